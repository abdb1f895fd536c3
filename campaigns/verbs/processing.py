"""Running the pipeline, on records in memory or on raw/, and writing what it finds."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import xarray as xr

from ...pipeline.engine.groups import Group
from ...pipeline.engine.runner import Runner, task
from ...pipeline.report.page import Part, parts_of
from ...pipeline.report.tables import write_tables
from ...records.errors import InputError
from ...records.layout import Records as Records
from ...records.netcdf import Provenance, Rows, read_record, results_as_stored, write_results
from ..config.kinds import kinds
from ..config.schema import FORMAT_VERSION, Campaign
from ..figures import Figures
from ..processing import process_bursts
from ..simulation.emulation import provenance
from ..simulation.solving import PICTURE
from ..store.folder import RawIndex
from ..store.reuse import cache_of
from ..truth.crossing import crossing
from ..truth.recovered import recovered
from ..workers import in_this_process
from .contents import records_in_memory
from .outcome import Outcome
from .reporting import write_report


def analyse_in_memory(
    campaign: Campaign, records: Mapping[str, Records], run: Runner = in_this_process
) -> Outcome:
    """Process each instrument's records, which are given by its key. Nothing is written."""
    outcome = outcome_of(campaign, groups_of_records(campaign, records, run))
    return replace(outcome, raw=records_in_memory(campaign, records))


def groups_of_records(
    campaign: Campaign, records: Mapping[str, Records], run: Runner = in_this_process
) -> list[Group]:
    return process_bursts(campaign, records, None, run)


def groups_of_files(
    campaign: Campaign, raw: Path, indexes: dict[str, RawIndex], folder: Path | None, run: Runner
) -> list[Group]:
    files = {key: index.records(raw / key) for key, index in indexes.items()}
    return process_bursts(campaign, files, folder, run)


def outcome_of(campaign: Campaign, groups: Sequence[Group], parts: Sequence[Part] = ()) -> Outcome:
    parts = parts or parts_of(groups, campaign.deployment())
    return Outcome(
        None,
        [check for group in groups for check in group.checks],
        [line for group in groups for line in group.skipped],
        [f"{group.title}: {note}" for group in groups for note in group.notes],
        {title: rows for group in groups for title, rows in group.tables.items()},
        figures=Figures((part.title, draw) for part in parts for draw in part.drawings),
        _main=parts[0].tables,
        _results=partial(_results, groups, provenance(campaign)),
    )


def written(
    campaign: Campaign,
    groups: Sequence[Group],
    folder: Path,
    run: Runner,
    report: bool,
    source: Path | None = None,
    notes: Sequence[str] = (),
) -> Outcome:
    """Write results.nc, validation.json, tables/ and report.html in `folder`.

    `source` is the folder of the records, whose truth the report shows if they have one.
    """
    simulated = _simulated(campaign, groups, source, folder, run) if report and source else []
    parts = parts_of(groups, campaign.deployment(), simulated)
    outcome, origin = outcome_of(campaign, groups, parts), provenance(campaign)
    verdicts = {
        "format_version": FORMAT_VERSION,
        "checks": [check.as_json() for check in outcome.checks],
        "skipped": outcome.skipped,
    }
    (folder / "validation.json").write_text(
        json.dumps(verdicts, indent=1, allow_nan=False), "utf-8"
    )
    if report:
        writing = task(_write_data, groups, folder, origin)
        write_report(campaign, groups, parts, notes, folder, run, meanwhile=writing)
    else:
        _write_data(groups, folder, origin)
    return replace(outcome, notes=[*notes, *outcome.notes])


def _write_data(groups: Sequence[Group], folder: Path, origin: Provenance) -> None:
    write_results(*_contents(groups), folder / "results.nc", origin)
    write_tables(groups, origin.start, folder / "tables")


def _simulated(
    campaign: Campaign, groups: Sequence[Group], source: Path, folder: Path, run: Runner
) -> list[Part]:
    if campaign.recorded:
        return [crossing(folder / "twin" / PICTURE)]
    references = {
        setup.key: reference
        for setup in campaign.instrument
        if (source / "truth" / setup.key).is_dir() and (reference := kinds()[setup.kind].truth)
    }
    beside = recovered(groups, references, campaign.deployment(), source, cache_of(folder), run)
    return [beside, crossing(source / "truth" / PICTURE)]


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
