"""One simulation reduced to its estimates, their truth and its verdicts, with no file kept."""

import tempfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import dask
import numpy as np
import xarray as xr
from dask.delayed import Delayed

from ...pipeline.checks import Check
from ...pipeline.engine.bursts import Record
from ...pipeline.engine.cache import Cache
from ...pipeline.engine.graph import Job, process
from ...pipeline.engine.stores import InFolder, InMemory
from ...pipeline.interfaces import Context
from ...pipeline.results import burst_mean
from ...records.deployment import Deployment, Setup
from ...records.errors import InputError
from ...records.netcdf import write_record
from ...records.user_code import UserCodeError
from ...theory.base import Array, ratio
from ..config.files import CampaignLike, load
from ..config.kinds import kinds
from ..config.schema import Campaign
from ..simulation.emulation import emulated, provenance
from ..simulation.flow import (
    VALUE_BYTES,
    checked_size,
    emulators_of,
    flow_of,
    sensor_row,
    with_model,
)
from ..store.folder import burst_file
from ..truth.base import Truth
from ..truth.row import ROW, ROW_SERIES, ROW_TRUTH, SensorRow
from .drawing import Uncertain

_IN_MEMORY = 200e6  # bytes of output up to which a trial needs no folder; each worker holds one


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


@dataclass(frozen=True)
class Trial:
    estimates: list[Estimate] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)  # as in validation.json
    raw_bytes: int = 0  # of the raw records' values, at four bytes each
    problem: str = ""  # why the pipeline gave nothing, if so

    @property
    def passed(self) -> bool:
        """What --strict asks."""
        return not (self.problem or self.skipped or any(c.status == "fail" for c in self.checks))


def trial(
    campaign: CampaignLike | Campaign,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    scratch: Path | None = None,
    wanted: Collection[str] = (),
) -> Trial:
    """Simulate and process in this process: in memory, or if large in a folder under `scratch`.

    A campaign that cannot be simulated raises InputError. Records that the pipeline cannot use are
    a result. `overrides` are for a campaign that is not yet loaded. If only some quantities
    are `wanted`, the other analyses and their checks are left out.
    """
    if not isinstance(campaign, Campaign):
        campaign = load(campaign, overrides)
    elif overrides:
        raise ValueError("a loaded campaign takes no overrides")
    if seed is not None:
        campaign = campaign.model_copy(update={"seed": seed})
    if isinstance(campaign, Uncertain):
        campaign = campaign.realised()
    size, campaign = checked_size(campaign), with_model(campaign)
    if size <= min(_IN_MEMORY, 1e9 * campaign.limits.memory_gb / 2):
        return _trial_in(campaign, None, wanted)
    with tempfile.TemporaryDirectory(prefix="seatrial-", dir=scratch) as folder:
        return _trial_in(campaign, Path(folder), wanted)


def _trial_in(campaign: Campaign, folder: Path | None, wanted: Collection[str]) -> Trial:
    deployment, origin, flow = campaign.deployment(), provenance(campaign), flow_of(campaign)
    jobs, truths, raw_bytes = [], {}, 0
    row = sensor_row(campaign)
    surfaces: dict[str, list[xr.Dataset]] = {each.name: [] for each in (row.members if row else ())}
    for emulator, setup in zip(emulators_of(campaign), deployment.instruments, strict=True):
        kind, records = kinds()[setup.kind], list[Record]()
        context = Context(setup, deployment, emulator.burst_samples)
        by_interval: dict[int, list[dict[str, Array]]] = {}
        for index in range(emulator.burst_count(campaign.total_duration)):
            raw, truth = emulated(campaign, flow, emulator, index)
            raw_bytes += VALUE_BYTES * sum(variable.size for variable in raw.data_vars.values())
            if folder:
                records.append(file := folder / "raw" / setup.key / burst_file(index))
                write_record(raw, file, origin)
            else:
                records.append(raw)
            if setup.name in surfaces:
                surfaces[setup.name].append(truth[[n for n in ROW_SERIES if n in truth]])
            if reference := kind.truth:
                known = reference.truth(raw, truth, context)
                interval = deployment.interval_at(truth["time"].values.mean())
                by_interval.setdefault(interval, []).append(_statistics(known, reference))
        truths[setup.key] = by_interval
        jobs.append(Job(setup, kind.processor_for(setup, wanted), records, emulator.burst_samples))

    store = InFolder(Cache(folder), origin) if folder else InMemory()
    try:
        groups = process(jobs, deployment, store, _in_turn, drawn=False)
    except UserCodeError:
        raise
    except InputError as error:
        groups, problem = [], str(error)
    else:
        problem = ""
    results = {group.key: group.findings.dataset for group in groups}
    estimates = [
        estimate
        for setup in deployment.instruments
        for interval, bursts in truths[setup.key].items()
        if (reference := kinds()[setup.kind].truth)
        for estimate in _estimates(setup, reference, deployment, interval, bursts, results)
    ]
    estimates += _of_the_row(row, surfaces, results) if row else []
    skipped = [line for group in groups for line in group.skipped]
    checks = [check for group in groups for check in group.checks]
    return Trial(estimates, checks, skipped, raw_bytes, problem)


def _statistics(known: Mapping[str, Array], reference: Truth) -> dict[str, Array]:
    rows = reference.quantities.items()
    return {key: known[key] for name, row in rows for key in filter(None, (name, row.along))}


def _of_the_row(
    row: SensorRow, truths: Mapping[str, list[xr.Dataset]], groups: Mapping[str, xr.Dataset]
) -> Iterator[Estimate]:
    context, by_interval = row.context, dict[int, list[dict[str, Array]]]()
    for lead in truths[row.lead.name]:
        known = ROW_TRUTH.truth(lead, row.truth(lead, truths), context)
        interval = row.deployment.interval_at(lead["time"].values.mean())
        by_interval.setdefault(interval, []).append(_statistics(known, ROW_TRUTH))
    results = {ROW: row.aligned(groups[ROW])} if ROW in groups else {}
    for interval, bursts in by_interval.items():
        yield from _estimates(context.setup, ROW_TRUTH, row.deployment, interval, bursts, results)


def _in_turn(stage: str, tasks: Sequence[Delayed]) -> list[Any]:
    return list(dask.compute(*tasks, scheduler="synchronous", callbacks=()))


def _estimates(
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
