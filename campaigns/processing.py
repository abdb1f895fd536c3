"""Running the pipeline on raw/, and writing what it finds."""

import json
from pathlib import Path

from ..pipeline.graph import Job, process
from ..pipeline.groups import Group
from ..pipeline.report.page import render
from ..pipeline.runner import Runner
from ..pipeline.tables import write_tables
from ..records.errors import InputError
from ..records.netcdf import append_rows, read_record, write_groups
from .emulation import provenance
from .files import as_toml
from .folder import Holdings
from .kinds import kinds
from .outcome import Outcome
from .reuse import ledger_of
from .schema import FORMAT_VERSION, Campaign


def analyse(
    campaign: Campaign, raw: Path, holdings: dict[str, Holdings], folder: Path, run: Runner
) -> Outcome:
    """Write processed/, results.nc, validation.json, tables/ and report.html in `folder`."""
    return write_results(campaign, analysed_groups(campaign, raw, holdings, folder, run), folder)


def analysed_groups(
    campaign: Campaign, raw: Path, holdings: dict[str, Holdings], folder: Path, run: Runner
) -> list[Group]:
    deployment, origin, jobs = campaign.deployment(), provenance(campaign), []
    for setup in deployment.instruments:
        held = holdings[setup.key]
        files = [raw / setup.key / Path(name).name for name in held.files]
        processor = kinds()[setup.kind].processor_for(setup)
        jobs.append(Job(setup, processor, files, held.burst_samples, held.notes))
    return process(jobs, deployment, origin, ledger_of(folder), run)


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
    tables = {group.title: group.findings.table for group in groups if group.findings.table}
    return Outcome(folder, checks, skipped, notes, tables)


def holdings_of(
    campaign: Campaign, folder: Path, index: dict[str, Holdings]
) -> dict[str, Holdings]:
    """Each instrument's bursts: as indexed, or else whatever raw/ holds."""
    holdings = {}
    for setup in campaign.instrument:
        files = sorted(path.name for path in (folder / "raw" / setup.key).glob("*.nc"))
        if setup.key in index:
            holdings[setup.key] = index[setup.key]
        elif not files:
            raise InputError(f"{folder / 'raw' / setup.key} holds no records of {setup.name}")
        else:
            first = read_record(folder / "raw" / setup.key / files[0])
            holdings[setup.key] = Holdings(files, first.sizes.get("time", 0), [])
    return holdings
