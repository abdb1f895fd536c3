"""The truth of separate instruments that see the surface together, as one row of gauges."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import scipy
import xarray as xr

from ...pipeline.analyses.cross_shore import ARRAY
from ...pipeline.analyses.cross_shore.gathering import LEAST_SHARE, row_places
from ...pipeline.interfaces import Context, Processor
from ...records.deployment import Deployment, Setup
from ...records.quantities import PLACE
from ...theory.base import Array
from .definition import Truth

ROW = ARRAY.name
_SERIES = ("elevation", "reflected_elevation", "depth")
ROW_SERIES = (*_SERIES, "still_depth")  # all that it needs of each truth


def _truth(raw: Any, truth: xr.Dataset, context: Context[Any]) -> dict[str, Array]:
    return {str(name): variable.values for name, variable in truth.variables.items()}


def _with_depth(truth: xr.Dataset) -> xr.Dataset:
    """A gauge's truth has only the depth of still water."""
    if "depth" in truth or "still_depth" not in truth:
        return truth
    return truth.assign(depth=truth["elevation"] + truth["still_depth"])


ROW_TRUTH = Truth(_truth, lambda *_: {}).with_quantities(
    {
        name: replace(row, along="gauge") if row.along == PLACE else row
        for name, row in ARRAY.analysis.gives.items()
    },
)


@dataclass(frozen=True)
class SensorRow:
    members: Sequence[Setup]
    lead: Setup  # whose bursts are the row's
    deployment: Deployment

    @classmethod
    def of(
        cls, deployment: Deployment, processors: Sequence[Processor], duration: float
    ) -> Self | None:
        """None unless the instruments, with those processors, stand at several places."""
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

    def truth(self, lead: xr.Dataset, truths: Mapping[str, Sequence[xr.Dataset]]) -> xr.Dataset:
        """During the `lead`'s burst, from the members' by name. One that is absent then is NaN."""
        rate, (start, end) = self.context.setup.rate, lead["time"].values[[0, -1]]
        time, places = np.arange(start, end + 0.01 / rate, 1 / rate), row_places(self.members)
        series = np.full((len(_SERIES), len(places), len(time)), np.nan)
        for row, place in enumerate(places):
            for burst in map(_with_depth, truths[place.instrument]):
                own = burst["time"].values
                inside = (time >= own[0] - 0.01 / rate) & (time <= own[-1] + 0.01 / rate)
                for n, name in enumerate(_SERIES):
                    if inside.any() and name in burst:
                        values = np.atleast_2d(burst[name].values)[place.point]
                        spline = scipy.interpolate.CubicSpline(own, values)
                        series[n, row, inside] = spline(time[inside])
        covered = np.isfinite(series[0])
        present = covered.mean(axis=-1) >= LEAST_SHARE
        shared = covered[present].all(axis=0)
        shared = shared if shared.sum() > 1 else covered[present].any(axis=0)
        series = np.where(present[:, None], series, np.nan)[..., shared]
        known = {
            name: (("gauge", "time"), values)
            for name, values in zip(_SERIES, series, strict=True)
            if name != "reflected_elevation" or name in lead
        }
        x = "gauge", [place.x for place in places]
        coords = {"time": time[shared], "gauge": np.arange(len(places)) + 1, "x": x}
        return xr.Dataset(known, coords, lead.attrs)

    def aligned(self, results: xr.Dataset) -> xr.Dataset:
        """With a gauge for every point that was planned, even if its instrument gave nothing."""
        if "sensor" not in results.coords:
            return results
        labels = [place.label for place in row_places(self.members)]
        numbers = [labels.index(label) + 1 for label in results["sensor"].values]
        numbered = results.drop_vars("sensor").assign_coords(gauge=numbers)
        return numbered.reindex(gauge=np.arange(len(labels)) + 1)
