"""The one rule that pairs a result with its true value, for `score`, `design` and the report.

The true value is that of the part of a burst that is analysed (`processing.window`), at the place
that the result names. For several bursts it is the mean of theirs.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
import xarray as xr

from ...pipeline.engine.bursts import Record
from ...pipeline.engine.graph import with_window
from ...pipeline.interfaces import Context
from ...pipeline.results import burst_mean
from ...records.deployment import MIN_SAMPLES, Deployment, Setup
from ...records.netcdf import read_record
from ...records.quantities import Quantity
from ...theory.base import Array, ratio
from .definition import Truth

TrueValues = Mapping[str, Array]  # of one burst, by name


@dataclass(frozen=True)
class Estimate:
    """What the pipeline found for one interval. Numbers that are not known are NaN.

    `truth` belongs to the very waves that were recorded. If `long_run`, the 95% interval from `low`
    to `high` is meant to cover the mean of that over many seeds instead.
    """

    instrument: str
    quantity: str
    interval: str
    at: float | None  # in a profile, the height (m) or the gauge's number
    value: float
    low: float
    high: float
    truth: float
    units: str
    long_run: bool
    harmonic: int | None = None


class Result(NamedTuple):
    """A result and its 95% interval, as arrays (place, harmonic) with the axes that it has."""

    value: Any = np.nan
    low: Any = np.nan
    high: Any = np.nan
    places: Array | None = None  # None if the results do not label them
    truth: Any = np.nan  # at the same places, once it is paired


class Analysed(NamedTuple):
    """A simulated burst, cut to the part that is analysed."""

    whole: Any  # the raw record as a user's chain gets it
    part: slice  # of its samples
    raw: xr.Dataset
    truth: xr.Dataset


class SimulatedBurst(Protocol):
    """A burst's records or their files. It is small enough to be sent to a worker."""

    def load(self) -> Analysed | None:
        """Read the records. Return None if the burst is outside `processing.window`."""


@dataclass(frozen=True)
class InstrumentBurst:
    context: Context[Any]
    raw: Record
    truth: Record

    def load(self) -> Analysed | None:
        raw, truth = (read_record(r) if isinstance(r, Path) else r for r in (self.raw, self.truth))
        if not self.context.window:
            return Analysed(raw, slice(None), raw, truth)
        stamps = raw["time"].values
        time = stamps - self.context.setup.clock_error(stamps)
        part = slice(*np.searchsorted(time + 1e-6, self.context.window))
        if len(time[part]) < MIN_SAMPLES:
            return None
        if truth.sizes.get("time") == len(time):
            truth = truth.isel(time=part)
        return Analysed(raw, part, raw.isel(time=part), truth)


@dataclass(frozen=True)
class Comparison:
    """The results of one instrument, or of a row of them, and the bursts that hold their truth."""

    context: Context[Any]
    reference: Truth
    bursts: Sequence[SimulatedBurst]
    # Its own results, under None, and then its joint ones under the partner's kind.
    results: Sequence[tuple[str | None, xr.Dataset]]

    @classmethod
    def of_instrument(
        cls,
        setup: Setup,
        deployment: Deployment,
        reference: Truth,
        raw: Sequence[Record],
        truth: Sequence[Record],
        results: Mapping[str, xr.Dataset],
    ) -> Self:
        """`results` are the pipeline's, by the key of their group."""
        context = with_window(Context(setup, deployment, setup.burst_samples), raw)
        bursts = [InstrumentBurst(context, *pair) for pair in zip(raw, truth, strict=True)]
        keys: dict[str, str | None] = {setup.key: None}
        keys |= {f"{setup.key}_{other.key}": other.kind for other in deployment.instruments}
        held = [(partner, results[key]) for key, partner in keys.items() if key in results]
        return cls(context, reference, bursts, held)

    def only(self, names: Collection[str]) -> Self:
        """Return the comparison of those of the named quantities that it has."""
        kept = {name: row for name, row in self.reference.quantities.items() if name in names}
        return replace(self, reference=replace(self.reference, quantities=kept))

    def of_burst(self, name: str, burst: int) -> Result | None:
        """Return a burst's result. One that is fitted to a whole interval stands for each burst."""
        results = self._results_with(name)
        if "burst" not in results.coords or burst not in results["burst"]:
            return None
        row = list(results["burst"].values).index(burst)
        if name in results and "burst" in results[name].dims:
            found = _ends(results, name, burst=row)
            return _result(found, self._places(name, results))
        if f"interval_{name}" in results and results["interval_index"][row] >= 0:
            return self.of_interval(name, int(results["interval_index"][row]))
        return None

    def of_interval(self, name: str, interval: int) -> Result:
        """Return an interval's result: the pipeline's own, or else the mean of its bursts."""
        results, label = self._results_with(name), self.context.deployment.intervals[interval].name
        if f"interval_{name}" in results and label in results["interval"]:
            row = list(results["interval"].values).index(label)
            found = _ends(results, f"interval_{name}", interval=row)
        elif name in results and interval in results["interval_index"]:
            bursts = results.isel(burst=results["interval_index"].values == interval)
            means = burst_mean(bursts, name).data_vars
            found = {str(key).removeprefix(name): mean.values for key, mean in means.items()}
        else:
            return Result()
        return _result(found, self._places(name, results))

    def estimates(self, truths: Sequence[TrueValues]) -> Iterator[Estimate]:
        """Pair each interval's results with the `true_values` of its bursts."""
        name, intervals = self.context.setup.name, self.context.deployment.intervals
        for interval in sorted({int(true["interval"]) for true in truths}):
            label, its = intervals[interval].name, [t for t in truths if t["interval"] == interval]
            for key, quantity in self.reference.quantities.items():
                result = paired(key, quantity, self.of_interval(key, interval), its)
                for at, harmonic, numbers in entries(result, quantity):
                    about = quantity.units, quantity.long_run, harmonic
                    yield Estimate(name, key, label, at, *numbers, *about)

    def _results_with(self, name: str) -> xr.Dataset:
        """Its own results if they have numbers for a quantity, or else the first joint ones."""
        partner, keys = self.reference.quantities[name].partner, {name, f"interval_{name}"}
        having = [
            results
            for kind, results in self.results
            if partner in (None, kind) and keys & results.variables.keys()
        ]
        if having and self.reference.quantities[name].along == "station":
            return _along_stations(having[0], name)
        for results in having:
            if any(results.variables[key].count() for key in keys & results.variables.keys()):
                return results
        return having[0] if having else xr.Dataset()

    def _places(self, name: str, results: xr.Dataset) -> Array | None:
        along = self.reference.quantities[name].along
        return results.variables[along].values if along in results.variables else None


def _ends(results: xr.Dataset, name: str, **row: int) -> dict[str, Array]:
    """One row of a result and of its interval, by the endings of their names."""
    return {
        end: results.variables[name + end].isel(row).values
        for end in ("", "_ci", "_low", "_high")
        if name + end in results
    }


def _result(found: Mapping[str, Array], places: Array | None) -> Result:
    value, half_width = found[""], found.get("_ci", np.nan)
    low, high = found.get("_low", value - half_width), found.get("_high", value + half_width)
    return Result(value, low, high, places)


def _along_stations(results: xr.Dataset, name: str) -> xr.Dataset:
    """Velocity samples are compared along their first axis, as the mean over the visits."""
    keys = (start + name + end for start in ("", "interval_") for end in ("", "_ci"))
    results = results[[key for key in keys if key in results]]
    results = results.isel(axis=0, missing_dims="ignore")
    return results.mean("visit") if "visit" in results.dims else results


def true_values(burst: SimulatedBurst, reference: Truth, context: Context[Any]) -> TrueValues:
    """Return a burst's true quantities, their places and its interval; nothing if not analysed."""
    analysed = burst.load()
    if analysed is None:
        return {}
    known = reference.truth(analysed.raw, analysed.truth, context)
    quantities = reference.quantities
    names = {*quantities, *(quantity.along for quantity in quantities.values())} & known.keys()
    interval = context.deployment.interval_at(analysed.truth["time"].values.mean())
    return {name: known[name] for name in names if name} | {"interval": np.array(interval)}


def paired(name: str, quantity: Quantity, result: Result, truths: Sequence[TrueValues]) -> Result:
    """Add the true value to a result, at its places, as the mean over the bursts of `truths`."""
    values = [true.get(name, np.array(np.nan)) for true in truths]
    truth, places = _mean([quantity.beside(each, values[0]) for each in values]), result.places
    if quantity.along and np.ndim(truth):
        known = true_places(quantity, truths, len(truth))
        places = np.sort(known) if places is None else places
        truth = np.apply_along_axis(lambda row: _interpolate(places, known, row), 0, truth)
    value, low, high = result.value, result.low, result.high
    if quantity.turn:
        turns = np.nan_to_num(quantity.beside(value, truth) - value)
        value, low, high = value + turns, low + turns, high + turns
    value, low, high, truth = np.broadcast_arrays(value, low, high, truth)
    return Result(value, low, high, places, truth)


def true_places(quantity: Quantity, truths: Sequence[TrueValues], count: int) -> Array:
    """Return the places of a true profile. A shorter profile is the last rows of the longest."""
    if quantity.along is None or quantity.along not in truths[0]:
        return np.arange(count) + 1.0
    return _mean([true[quantity.along] for true in truths])[-count:]


def nearest_places(places: Array, others: Array) -> Array:
    """For each place, return the index of the nearest of `others`; −1 if over half a step away."""
    distance = np.abs(np.subtract.outer(places, others))
    half_step = np.diff(np.sort(others)).max(initial=0) / 2 if len(others) > 1 else np.inf
    return np.where(distance.min(axis=1) <= half_step * (1 + 1e-6), distance.argmin(axis=1), -1)


def _interpolate(places: Array, known: Array, values: Array) -> Array:
    """Linear between the true places, wherever the nearest of them has a value."""
    nearest = nearest_places(places, known)
    order = [n for n in np.argsort(known) if np.isfinite(values[n])]
    if not order:
        return np.full(len(places), np.nan)
    has_value = (nearest >= 0) & np.isfinite(values[nearest])
    return np.where(has_value, np.interp(places, known[order], values[order]), np.nan)


def _mean(bursts: Sequence[Array]) -> Array:
    return ratio(np.nansum(bursts, axis=0), np.isfinite(bursts).sum(axis=0), np.nan)


def entries(
    result: Result, quantity: Quantity
) -> Iterator[tuple[float | None, int | None, tuple[float, float, float, float]]]:
    """Yield the place, the harmonic, and the value, its interval and its truth."""
    numbers = np.stack([result.value, result.low, result.high, result.truth], axis=-1)
    harmonics = range(1, quantity.harmonics + 1) or [None]
    if numbers.ndim == 1:
        numbers = np.tile(numbers, (len(harmonics), 1))
    numbers = numbers.reshape(-1, len(harmonics), 4)
    places = [None] * len(numbers) if result.places is None else result.places.tolist()
    for column, harmonic in enumerate(harmonics):
        for at, row in zip(places, numbers[:, column].tolist(), strict=False):
            yield at, harmonic, tuple(row)
