"""What the pipeline found for an interval, paired with its true value."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...pipeline.results import burst_mean
from ...records.deployment import Deployment, Setup
from ...theory.base import Array, ratio
from .definition import Truth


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


def statistics(known: Mapping[str, Array], reference: Truth) -> dict[str, Array]:
    rows = reference.quantities.items()
    return {key: known[key] for name, row in rows for key in filter(None, (name, row.along))}


def estimates(
    setup: Setup,
    reference: Truth,
    deployment: Deployment,
    interval: int,
    bursts: list[dict[str, Array]],
    groups: Mapping[str, xr.Dataset],
) -> Iterator[Estimate]:
    label = deployment.intervals[interval].name
    wanted = [
        (name, quantity, harmonic)
        for name, quantity in reference.quantities.items()
        for harmonic in [*range(1, quantity.harmonics + 1)] or [0]
    ]
    for name, quantity, harmonic in wanted:
        results = _holding(name, setup, deployment, groups, quantity.partner)
        truth = _mean([quantity.beside(burst[name], bursts[0][name]) for burst in bursts])
        if harmonic:
            results = results.isel(harmonic=harmonic - 1, missing_dims="ignore")
            truth = truth[..., harmonic - 1] if np.ndim(truth) else truth  # NaN where it is dry
        places: Any = [None]
        if along := quantity.along:
            # A shorter profile is the last rows of the longest.
            true_places = _mean([burst[along] for burst in bursts])[-len(truth) :]
            order = np.argsort(true_places)
            places = (results[along].values if along in results else true_places[order]).tolist()
            truth = _interpolated(np.array(places), true_places[order], truth[order])
        found = _pooled(results, name, interval, label)
        turns = np.nan_to_num(quantity.beside(found[0], truth) - found[0])
        columns = np.broadcast_arrays(places, *(each + turns for each in found), truth)
        for at, value, low, high, true in zip(*(c.tolist() for c in columns), strict=True):
            yield Estimate(
                setup.name,
                name,
                label,
                at,
                value,
                low,
                high,
                true,
                quantity.units,
                quantity.long_run,
                harmonic or None,
            )


def _holding(
    name: str,
    setup: Setup,
    deployment: Deployment,
    groups: Mapping[str, xr.Dataset],
    partner: str | None,
) -> xr.Dataset:
    """The instrument's own results if they have numbers for it, or else the first joint ones."""
    others = [other for other in deployment.instruments if partner in (None, other.kind)]
    keys = [setup.key] * (not partner) + [f"{setup.key}_{other.key}" for other in others]
    candidates = [groups[key] for key in keys if key in groups]
    names = {name, f"interval_{name}"}
    having = [each for each in candidates if names & set(each.data_vars)]
    answered = (each for each in having if any(each[n].count() for n in names & set(each)))
    return next(answered, having[0] if having else xr.Dataset())


def _pooled(results: xr.Dataset, name: str, interval: int, label: str) -> tuple[Any, Any, Any]:
    """The value for an interval, and the ends of its 95% interval."""
    if f"interval_{name}" in results and label in results["interval"]:
        # Not Dataset.get, which spends long on suggestions for each name that it lacks.
        ends = {end: f"interval_{name}{end}" for end in ("", "_ci", "_low", "_high")}
        found = {e: results[n].sel(interval=label).values for e, n in ends.items() if n in results}
    elif name in results and interval in results["interval_index"]:
        mean = burst_mean(results.isel(burst=results["interval_index"].values == interval), name)
        found = {str(key).removeprefix(name): v.values for key, v in mean.data_vars.items()}
    else:
        return np.nan, np.nan, np.nan
    value, ci = found[""], found.get("_ci", np.nan)
    return value, found.get("_low", value - ci), found.get("_high", value + ci)


def _mean(bursts: list[Array]) -> Array:
    return ratio(np.nansum(bursts, axis=0), np.isfinite(bursts).sum(axis=0), np.nan)


def _interpolated(places: Array, known: Array, values: Array) -> Array:
    """Linear between the true places, and held for half a step beyond them."""
    known, values = known[np.isfinite(values)], values[np.isfinite(values)]
    if not len(known):
        return np.full(len(places), np.nan)
    reach = np.diff(known).min(initial=np.inf) / 2
    near = (places >= known[0] - reach) & (places <= known[-1] + reach)
    return np.where(near, np.interp(places, known, values), np.nan)
