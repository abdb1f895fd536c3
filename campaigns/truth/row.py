"""The truth of separate instruments that see the surface together, as one row of gauges."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import scipy
import xarray as xr

from ...pipeline.analyses.cross_shore import ARRAY
from ...pipeline.analyses.cross_shore.gathering import LEAST_SHARE, places_in_row
from ...pipeline.interfaces import Context, Processor
from ...records.deployment import Deployment, Setup
from ...records.quantities import PLACE
from ...theory.base import Array
from .definition import Truth, true_series
from .pairing import Analysed, Comparison, SimulatedBurst

ROW = ARRAY.name
ROW_TRUTH = Truth().with_quantities(
    {
        name: replace(quantity, along="gauge") if quantity.along == PLACE else quantity
        for name, quantity in ARRAY.analysis.gives.items()
    }
)
_SERIES = ("elevation", "reflected_elevation", "depth")


@dataclass(frozen=True)
class SensorRow:
    """The instruments whose records are also analysed together."""

    members: Sequence[Setup]
    lead: Setup  # whose bursts are the row's
    deployment: Deployment

    @classmethod
    def of(
        cls, deployment: Deployment, processors: Sequence[Processor], duration: float
    ) -> Self | None:
        """Return None unless the instruments, with those processors, stand at several places."""
        pairs = zip(deployment.instruments, processors, strict=True)
        members = [setup for setup, its in pairs if setup.positions and ARRAY in its.arrays]
        taken = ROW in (setup.name for setup in deployment.instruments)
        if taken or len({setup.positions for setup in members}) < 2:
            return None
        lead = max(members, key=lambda s: s.burst_count(duration) * (s.burst_duration - 1 / s.rate))
        return cls(members, lead, deployment)

    @property
    def context(self) -> Context[Any]:
        """As if it were one instrument, at the rate of the slowest."""
        changes = {"name": ROW, "rate": min(setup.rate for setup in self.members)}
        setup = self.lead.model_copy(update=changes)
        return Context(setup, self.deployment, setup.burst_samples)

    def comparison(self, members: Mapping[str, Comparison], results: xr.Dataset) -> Comparison:
        """Join the comparisons of its `members`, by key. `results` are those of the row."""
        bursts = []
        for index in range(len(members[self.lead.key].bursts)):
            parts = {}
            for setup in self.members:
                its = members[setup.key]
                parts[setup.key] = [its.bursts[n] for n in self._during(index, setup, its)]
            bursts.append(_RowBurst(self, parts, {k: members[k].context for k in parts}))
        return Comparison(self.context, ROW_TRUTH, bursts, [(None, self._renumber(results))])

    def _during(self, index: int, setup: Setup, its: Comparison) -> list[int]:
        """A member's burst that is nearest to one of the row's, and then any that overlap it."""
        middles = [setup.burst_start(n) + setup.burst_duration / 2 for n in range(len(its.bursts))]
        apart = np.abs(self.lead.burst_start(index) + self.lead.burst_duration / 2 - np.r_[middles])
        overlapping = np.sum(apart < (setup.burst_duration + self.lead.burst_duration) / 2)
        return np.argsort(apart, kind="stable")[: max(overlapping, 1)].tolist()

    def _renumber(self, results: xr.Dataset) -> xr.Dataset:
        """Number bursts and gauges as planned, even if an instrument gave nothing."""
        if "sensor" not in results.coords:
            return results
        labels = [place.label for place in places_in_row(s.specification() for s in self.members)]
        gauges = [labels.index(label) + 1 for label in results["sensor"].values]
        step = self.lead.burst_interval or self.lead.burst_duration
        start = results["time"].values - self.lead.first_burst
        bursts = np.floor((start + min(step / 100, 1)) / step).astype(int)
        numbered = results.drop_vars("sensor").assign_coords(gauge=gauges, burst=bursts)
        return numbered.reindex(gauge=np.arange(len(labels)) + 1)


@dataclass(frozen=True)
class _RowBurst:
    """Its raw record is a tree of the members' nearest bursts."""

    row: SensorRow
    bursts: Mapping[str, Sequence[SimulatedBurst]]  # by the member's key
    contexts: Mapping[str, Context[Any]]

    def load(self) -> Analysed | None:
        loaded = {}
        for key, bursts in self.bursts.items():
            loaded[key] = [each for each in (burst.load() for burst in bursts) if each]
        if not loaded[self.row.lead.key]:
            return None
        tree = xr.DataTree.from_dict({key: some[0].whole for key, some in loaded.items() if some})
        truth = self._joined_truth(loaded)
        return Analysed(tree, slice(None), truth, truth)

    def _joined_truth(self, loaded: Mapping[str, Sequence[Analysed]]) -> xr.Dataset:
        """Interpolate onto the leader's times. A member that is absent then is NaN."""
        lead, rate = loaded[self.row.lead.key][0].truth, self.row.context.setup.rate
        start, end = lead["time"].values[[0, -1]]
        time, places = (
            np.arange(start, end + 0.01 / rate, 1 / rate),
            places_in_row(s.specification() for s in self.row.members),
        )
        keys = {setup.name: setup.key for setup in self.row.members}
        series = np.full((len(_SERIES), len(places), len(time)), np.nan)
        for row, place in enumerate(places):
            key = keys[place.instrument]
            for burst in loaded[key]:
                known = true_series(burst.raw, burst.truth, self.contexts[key])
                # The row's levels are above still water, and not each above its own datum.
                known |= {n: burst.truth[n].values for n in _SERIES if n in burst.truth}
                own = burst.truth["time"].values
                inside = (time >= own[0] - 0.01 / rate) & (time <= own[-1] + 0.01 / rate)
                for n, name in enumerate(_SERIES):
                    if inside.any() and name in known:
                        values = np.atleast_2d(known[name])[place.point]
                        spline = scipy.interpolate.CubicSpline(own, values)
                        series[n, row, inside] = spline(time[inside])
        covered: Array = np.isfinite(series[0])
        present = covered.mean(axis=-1) >= LEAST_SHARE
        shared = covered[present].all(axis=0)
        if shared.sum() < 2:
            shared = covered[present].any(axis=0)
        series = np.where(present[:, None], series, np.nan)[..., shared]
        variables = {
            name: (("gauge", "time"), values)
            for name, values in zip(_SERIES, series, strict=True)
            if name != "reflected_elevation" or name in lead
        }
        x = "gauge", [place.x for place in places]
        coords = {"time": time[shared], "gauge": np.arange(len(places)) + 1, "x": x}
        return xr.Dataset(variables, coords, lead.attrs)
