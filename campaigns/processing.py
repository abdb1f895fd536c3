"""The one path from a campaign's raw bursts to cleaned records and results. Every verb uses it."""

from collections.abc import Collection, Mapping
from pathlib import Path

from ..pipeline.analyses.user import added_analysis
from ..pipeline.engine.bursts import WorkFolder
from ..pipeline.engine.graph import Job, process
from ..pipeline.engine.groups import Group
from ..pipeline.engine.runner import Runner, in_this_process
from ..pipeline.programme import process_runs
from ..records.deployment import DEFAULT_START
from ..records.layout import Records
from ..records.netcdf import Provenance
from .config.schema import FORMAT_VERSION, Campaign, idle_keys
from .kinds import kinds
from .store.index import RecordFiles
from .store.reuse import cache_of

RawBursts = Mapping[str, Records | RecordFiles]  # of each instrument, by its key


def process_bursts(
    campaign: Campaign,
    raw: RawBursts,
    folder: Path | None = None,
    run: Runner = in_this_process,
    *,
    wanted: Collection[str] = (),
    analysed: Collection[str] | None = None,
) -> list[Group]:
    """Clean and analyse raw bursts. Return a group for each instrument and each joint analysis.

    With a `folder`, the bursts must be files. The cleaned records then go to its processed/, so
    that memory does not grow with the bursts.

    Two arguments save work, and change no number. `wanted` names the only quantities that are
    needed. `analysed` has the keys of the only instruments whose results are needed; the others
    are still cleaned, because they may measure the depth or be partners.
    """
    deployment, jobs = campaign.deployment(), list[Job]()
    for setup in deployment.instruments:
        records = raw[setup.key]
        notes = list(records.notes)
        if not jobs:  # notes on the whole campaign go with its first instrument
            notes += idle_keys(campaign)
        jobs.append(
            Job(
                setup,
                kinds()[setup.kind].processor_for(setup, wanted),
                records.bursts,
                records.burst_samples,
                notes,
                analysed=analysed is None or setup.key in analysed,
                added=None if wanted else added_analysis(setup.processing),
            )
        )
    work = WorkFolder(cache_of(folder), provenance(campaign)) if folder else None
    return (process_runs if campaign.has_runs else process)(jobs, deployment, work, run)


def provenance(campaign: Campaign) -> Provenance:
    """Return what every file of the campaign says about its origin."""
    seed = None if campaign.recorded else campaign.seed
    return Provenance(campaign.name, campaign.start or DEFAULT_START, FORMAT_VERSION, seed)
