"""Running the pipeline, on records in memory or on raw/, and writing what it finds."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import xarray as xr

from ...pipeline.engine.bursts import Record
from ...pipeline.engine.graph import Job, process
from ...pipeline.engine.groups import Group
from ...pipeline.engine.runner import Runner
from ...pipeline.engine.stores import InFolder, InMemory
from ...pipeline.report.page import render
from ...pipeline.report.tables import write_tables
from ...records.deployment import Setup
from ...records.errors import InputError
from ...records.layout import Records as Records
from ...records.netcdf import Provenance, Rows, read_record, results_as_stored, write_results
from ..config.files import as_toml
from ..config.idle import idle_keys
from ..config.kinds import kinds
from ..config.schema import FORMAT_VERSION, Campaign
from ..figures import Figures
from ..simulation.emulation import provenance
from ..store.folder import RawIndex
from ..store.reuse import cache_of
from ..workers import in_this_process
from .contents import records_in_memory
from .outcome import Outcome


def analyse_in_memory(
    campaign: Campaign, records: Mapping[str, Records], run: Runner = in_this_process
) -> Outcome:
    """Process each instrument's records, which are given by its key. Nothing is written."""
    outcome = outcome_of(campaign, groups_of_records(campaign, records, run))
    return replace(outcome, raw=records_in_memory(campaign, records))


def groups_of_records(
    campaign: Campaign, records: Mapping[str, Records], run: Runner = in_this_process
) -> list[Group]:
    deployment = campaign.deployment()
    jobs = [
        _job(campaign, s, records[s.key].bursts, records[s.key]) for s in deployment.instruments
    ]
    return process(jobs, deployment, InMemory(), run, drawn=False)


def groups_of_files(
    campaign: Campaign, raw: Path, indexes: dict[str, RawIndex], folder: Path | None, run: Runner
) -> list[Group]:
    """With a `folder`, this writes processed/ there and renders the figures for its report."""
    deployment = campaign.deployment()
    jobs = [
        _job(campaign, setup, indexes[setup.key].paths(raw / setup.key), indexes[setup.key])
        for setup in deployment.instruments
    ]
    store = InFolder(cache_of(folder), provenance(campaign)) if folder else InMemory()
    return process(jobs, deployment, store, run, drawn=bool(folder))


def _job(
    campaign: Campaign, setup: Setup, bursts: Sequence[Record], about: Records | RawIndex
) -> Job:
    processor = kinds()[setup.kind].processor_for(setup)
    idle = idle_keys(campaign) if setup.key == campaign.instrument[0].key else []
    return Job(setup, processor, bursts, about.burst_samples, [*about.notes, *idle])


def outcome_of(campaign: Campaign, groups: Sequence[Group]) -> Outcome:
    return Outcome(
        None,
        [check for group in groups for check in group.checks],
        [line for group in groups for line in group.skipped],
        [f"{group.title}: {note}" for group in groups for note in group.notes],
        {title: rows for group in groups for title, rows in group.tables.items()},
        figures=Figures((group.title, draw) for group in groups for draw in group.figures),
        _results=partial(_results, groups, provenance(campaign)),
    )


def written(campaign: Campaign, groups: Sequence[Group], folder: Path) -> Outcome:
    """Write results.nc, validation.json, tables/ and report.html in `folder`."""
    outcome, origin = outcome_of(campaign, groups), provenance(campaign)
    verdicts = {
        "format_version": FORMAT_VERSION,
        "checks": [check.as_json() for check in outcome.checks],
        "skipped": outcome.skipped,
    }
    write_results(*_contents(groups), folder / "results.nc", origin)
    (folder / "validation.json").write_text(
        json.dumps(verdicts, indent=1, allow_nan=False), "utf-8"
    )
    write_tables(groups, origin.start, folder / "tables")
    (folder / "report.html").write_text(render(groups, origin, as_toml(campaign)), "utf-8")
    return outcome


def _results(groups: Sequence[Group], origin: Provenance) -> xr.DataTree:
    return results_as_stored(*_contents(groups), origin)


def _contents(groups: Sequence[Group]) -> tuple[dict[str, xr.Dataset], Rows]:
    datasets = {group.key: group.findings.dataset for group in groups}
    return datasets, {group.key: group.rows() for group in groups}


def index_of(campaign: Campaign, folder: Path, index: dict[str, RawIndex]) -> dict[str, RawIndex]:
    """Each instrument's bursts: as indexed, or else whatever raw/ holds."""
    indexes = {}
    for setup in campaign.instrument:
        files = sorted(path.name for path in (folder / "raw" / setup.key).glob("*.nc"))
        if setup.key in index:
            indexes[setup.key] = index[setup.key]
        elif not files:
            raise InputError(f"{folder / 'raw' / setup.key} holds no records of {setup.name}")
        else:
            first = read_record(folder / "raw" / setup.key / files[0])
            indexes[setup.key] = RawIndex(files, first.sizes.get("time", 0), [])
    return indexes
