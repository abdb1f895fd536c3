"""The bursts of a replay that get a stand-in: choosing them, and reading them from its folder."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr

from ....pipeline.interfaces import Context
from ....records.deployment import Deployment, Setup, Site, places_of
from ....records.layout import sampling_rate
from ....records.netcdf import read_record
from ....records.programme import Run
from ....theory.base import Array
from ...kinds import kinds
from ...store.paths import refuse_outside
from ...truth.definition import Truth
from ...truth.pairing import Comparison, Result

# Bursts are alike if these results have about the same logarithm. The first is the waves' size.
_SIZES = ("hm0", "orbital_velocity", "u_rms", "orbital_amplitude")
_CONDITIONS = ("tm01", "mean_frequency", "mean_depth", "depth", "samples")
_FLAGGED = 5.0  # what a burst of flagged samples alone differs by, beside those logarithms
_MOST_CANDIDATES = 400
_OF_EACH_POINT = {"x", "height", "pressure_height", "sensor_level", "depth"}
_OF_EACH_POINT |= {"heading_deg", "tilt_deg", "roll_deg"}


@dataclass(frozen=True)
class RecordedBurst:
    """One burst of one instrument, as it was recorded and as the pipeline processed it."""

    number: int
    setup: Setup
    deployment: Deployment
    whole: xr.Dataset  # the raw record, as a user's chain gets it
    cleaned: xr.Dataset
    results: Mapping[str, Result]
    depths: Array  # the mean depth at each point (m); NaN where it is not known
    gauge: int | None = None  # its number, if this is one point of a row

    @classmethod
    def read(
        cls,
        file: Path,
        number: int,
        setup: Setup,
        deployment: Deployment,
        results: Mapping[str, xr.Dataset],
    ) -> Self:
        """`file` is in the folder's raw/, and `results` are the groups of its results.nc."""
        processed = file.parents[2] / "processed" / setup.key / file.name
        refuse_outside(file.parents[2], [processed])
        whole, cleaned = read_record(file), read_record(processed)
        if "run" in whole.attrs:
            deployment = Run.of(whole.attrs).deployment(deployment)
            setup = next(each for each in deployment.instruments if each.key == setup.key)
        reference = _reference(setup)
        context = Context(setup, deployment, whole.sizes["time"])
        own = Comparison(context, reference, [], [(None, results[setup.key])])
        found = {name: own.of_burst(name, number) for name in reference.quantities}
        given = {name: r for name, r in found.items() if r and np.isfinite(r.value).any()}
        burst = cls(number, setup, deployment, whole, cleaned, given, np.empty(0))
        return replace(burst, depths=burst._depths(results[setup.key].sel(burst=number)))

    @property
    def reference(self) -> Truth:
        return _reference(self.setup)

    @cached_property
    def raw(self) -> xr.Dataset:
        """The part of the raw record that was analysed."""
        stamps = self.whole["time"].values
        time, analysed = stamps - self.setup.clock_error(stamps), self.cleaned["time"].values
        first = int(np.abs(time - analysed[0]).argmin())
        return self.whole.isel(time=slice(first, first + len(analysed)))

    @property
    def rate(self) -> float:
        return sampling_rate(self.cleaned)

    @property
    def x(self) -> Array:
        return np.broadcast_to(places_of(self.setup), self.cleaned.sizes.get("gauge", 1))

    @property
    def interval(self) -> int:
        return self.deployment.interval_at(float(self.cleaned["time"].mean()))

    @property
    def site(self) -> Site:
        """The site as it was surveyed for this burst."""
        site, survey = self.deployment.site, self.deployment.intervals[self.interval]
        return site.model_copy(update={"depth": survey.depth, "slope_deg": survey.slope_deg})

    @property
    def corrected_before(self) -> bool:
        """Whether it holds a surface that someone else found from its pressure."""
        return "depth" in self.whole

    @property
    def tracks_surface(self) -> bool:
        """Whether its surface is a profiler's tracking, which is simulated with an exact scale."""
        return self.cleaned.attrs.get("surface_source") == "tracking"

    @property
    def name(self) -> str:
        run = self.whole.attrs.get("run")
        return f"run {run}" if run else f"burst {self.number}"

    @property
    def label(self) -> str:
        return f"{self.name}, gauge {self.gauge}" if self.gauge else self.name

    def _depths(self, results: xr.Dataset) -> Array:
        """As this instrument or another measured them, or else as surveyed plus the tide."""
        surveyed = self.setup.specification().depths or self.site.depth_at(self.x)
        depths = surveyed + self.deployment.tide.level(self.cleaned["time"].values).mean()
        for name in ("depth", "mean_depth"):
            if name in results:
                depths = np.where(results[name].values > 0, results[name].values, depths)
        return np.broadcast_to(depths, len(self.x))

    def points(self) -> Iterator[Self]:
        """Yield each point of a row as an instrument of its own, with the results that it has."""
        quantities = self.reference.quantities
        for n in range(len(self.x)):
            keys: dict[str, Any] = {
                key: (value[n % len(value)],)
                for key, value in self.setup
                if key in _OF_EACH_POINT and value is not None
            }
            if "reflection_gauges" in dict(self.setup.processing):
                alone = {"reflection_gauges": None}
                keys["processing"] = self.setup.processing.model_copy(update=alone)
            results = {
                name: Result(result.value[[n]])
                for name, result in self.results.items()
                if quantities[name].along == "gauge"
            }
            yield replace(
                self,
                setup=self.setup.model_copy(update=keys),
                whole=self.whole.isel(gauge=[n]),
                cleaned=self.cleaned.isel(gauge=[n]),
                results=results,
                depths=self.depths[[n]],
                gauge=n + 1,
            )


def _reference(setup: Setup) -> Truth:
    reference = kinds()[setup.kind].truth
    assert reference
    return reference


def representatives(results: xr.Dataset, count: int) -> dict[int, list[int]]:
    """Choose `count` of an instrument's bursts. Return the bursts that each one stands for.

    The first is the most typical, and the second has the highest waves. Each further one does most
    to bring every burst near to one that is chosen.
    """
    results = results.isel(burst=results["skipped"].values == "")
    numbers = results["burst"].values
    if not len(numbers):
        return {}
    size = _logarithms(results, _SIZES)[:1]
    flagged = results["flagged"].sel(reason=["missing", "low_correlation", "spike"]).sum("reason")
    faults = _FLAGGED * flagged.values / np.maximum(results["samples"].values, 1)
    regular = results["harmonic_period"].notnull() if "harmonic_period" in results else 0 * faults
    features = np.transpose([*size, *_logarithms(results, _CONDITIONS), faults, regular])

    highest = int(np.argmax(size[0])) if size else 0
    candidates = np.linspace(0, len(numbers) - 1, _MOST_CANDIDATES).round().astype(int)
    candidates = np.union1d(candidates, highest)
    distance = np.array([np.linalg.norm(features - features[n], axis=1) for n in candidates])
    chosen, nearest = list[int](), np.full(len(numbers), np.inf)
    while len(chosen) < min(count, len(candidates)):
        left = np.minimum(distance, nearest).sum(axis=1)
        left[chosen] = np.inf
        best, storm = int(left.argmin()), int(np.searchsorted(candidates, highest))
        chosen.append(storm if len(chosen) == 1 and storm not in chosen else best)
        nearest = np.minimum(nearest, distance[chosen[-1]])
    owner = distance[chosen].argmin(axis=0)
    owner[candidates[chosen]] = range(len(chosen))
    return {int(numbers[candidates[c]]): numbers[owner == n].tolist() for n, c in enumerate(chosen)}


def _logarithms(results: xr.Dataset, names: Sequence[str]) -> list[Array]:
    """Of each result that there is, as one number a burst. Where it is absent, it is the lowest."""
    found = []
    for name in names:
        if name in results and "burst" in results[name].dims:
            rows = results[name].values.reshape(results.sizes["burst"], -1).astype(float)
            values = np.ma.log(np.ma.masked_invalid(rows).mean(axis=1))
            if values.count():
                found.append(values.filled(values.min()))
    return found
