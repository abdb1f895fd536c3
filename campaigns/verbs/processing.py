"""Running the pipeline on raw/, and writing what it finds."""

import json
from pathlib import Path

from ...pipeline.engine.graph import Job, process
from ...pipeline.engine.groups import Group
from ...pipeline.engine.runner import Runner
from ...pipeline.engine.stores import InFolder
from ...pipeline.report.page import render
from ...pipeline.report.tables import write_tables
from ...records.errors import InputError
from ...records.netcdf import append_rows, read_record, write_groups
from ..config.files import as_toml
from ..config.kinds import kinds
from ..config.schema import FORMAT_VERSION, Campaign
from ..simulation.emulation import provenance
from ..store.folder import RawIndex
from ..store.reuse import cache_of
from .outcome import Outcome


def analyse(
    campaign: Campaign, raw: Path, indexes: dict[str, RawIndex], folder: Path, run: Runner
) -> Outcome:
    """Write processed/, results.nc, validation.json, tables/ and report.html in `folder`."""
    return write_results(campaign, analysed_groups(campaign, raw, indexes, folder, run), folder)


def analysed_groups(
    campaign: Campaign, raw: Path, indexes: dict[str, RawIndex], folder: Path, run: Runner
) -> list[Group]:
    deployment, origin, jobs = campaign.deployment(), provenance(campaign), []
    for setup in deployment.instruments:
        held = indexes[setup.key]
        files = [raw / setup.key / Path(name).name for name in held.files]
        processor = kinds()[setup.kind].processor_for(setup)
        jobs.append(Job(setup, processor, files, held.burst_samples, held.notes))
    return process(jobs, deployment, InFolder(cache_of(folder), origin), run)


def write_results(campaign: Campaign, groups: list[Group], folder: Path) -> Outcome:
    origin = provenance(campaign)
    checks = [check for group in groups for check in group.checks]
    skipped = [line for group in groups for line in group.skipped]
    verdicts = {
        "format_version": FORMAT_VERSION,
        "checks": [check.as_json() for check in checks],
        "skipped": skipped,
    }
    write_groups(
        {group.key: group.findings.dataset for group in groups}, folder / "results.nc", origin
    )
    for group in groups:
        if group.streamed and group.summaries:
            append_rows(folder / "results.nc", group.key, group.rows())
    (folder / "validation.json").write_text(
        json.dumps(verdicts, indent=1, allow_nan=False), "utf-8"
    )
    write_tables(groups, origin.start, folder / "tables")
    (folder / "report.html").write_text(render(groups, origin, as_toml(campaign)), "utf-8")
    notes = [f"{group.title}: {note}" for group in groups for note in group.notes]
    tables = {title: rows for group in groups for title, rows in group.tables.items()}
    return Outcome(folder, checks, skipped, notes, tables)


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
