"""One simulation reduced to its estimates, their truth and its verdicts, with no file kept."""

import tempfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import dask
import xarray as xr
from dask.delayed import Delayed

from ...pipeline.checks import Check
from ...pipeline.engine.bursts import Record
from ...pipeline.engine.cache import Cache
from ...pipeline.engine.graph import Job, process
from ...pipeline.engine.stores import InFolder, InMemory
from ...pipeline.interfaces import Context
from ...records.errors import InputError
from ...records.netcdf import write_record
from ...records.user_code import UserCodeError
from ...theory.base import Array
from ..config.files import CampaignLike, load
from ..config.schema import Campaign
from ..kinds import kinds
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
from ..truth.estimates import Estimate as Estimate
from ..truth.estimates import estimates, statistics
from ..truth.row import ROW, ROW_SERIES, ROW_TRUTH, SensorRow
from .drawing import Uncertain

_IN_MEMORY = 200e6  # bytes of output up to which a trial needs no folder; each worker holds one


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
                by_interval.setdefault(interval, []).append(statistics(known, reference))
        truths[setup.key] = by_interval
        jobs.append(Job(setup, kind.processor_for(setup, wanted), records, emulator.burst_samples))

    store = InFolder(Cache(folder), origin) if folder else InMemory()
    try:
        groups = process(jobs, deployment, store, _in_turn)
    except UserCodeError:
        raise
    except InputError as error:
        groups, problem = [], str(error)
    else:
        problem = ""
    results = {group.key: group.findings.dataset for group in groups}
    found = [
        estimate
        for setup in deployment.instruments
        for interval, bursts in truths[setup.key].items()
        if (reference := kinds()[setup.kind].truth)
        for estimate in estimates(setup, reference, deployment, interval, bursts, results)
    ]
    found += _of_the_row(row, surfaces, results) if row else []
    skipped = [line for group in groups for line in group.skipped]
    checks = [check for group in groups for check in group.checks]
    return Trial(found, checks, skipped, raw_bytes, problem)


def _of_the_row(
    row: SensorRow, truths: Mapping[str, list[xr.Dataset]], groups: Mapping[str, xr.Dataset]
) -> Iterator[Estimate]:
    context, by_interval = row.context, dict[int, list[dict[str, Array]]]()
    for lead in truths[row.lead.name]:
        known = ROW_TRUTH.truth(lead, row.truth(lead, truths), context)
        interval = row.deployment.interval_at(lead["time"].values.mean())
        by_interval.setdefault(interval, []).append(statistics(known, ROW_TRUTH))
    results = {ROW: row.aligned(groups[ROW])} if ROW in groups else {}
    for interval, bursts in by_interval.items():
        yield from estimates(context.setup, ROW_TRUTH, row.deployment, interval, bursts, results)


def _in_turn(stage: str, tasks: Sequence[Delayed]) -> list[Any]:
    return list(dask.compute(*tasks, scheduler="synchronous", callbacks=()))
