"""The one path from a campaign's raw bursts to cleaned records and results. Every verb uses it."""

from collections.abc import Collection, Mapping
from pathlib import Path

from ..pipeline.engine.graph import Job, process
from ..pipeline.engine.groups import Group
from ..pipeline.engine.runner import Runner, in_this_process
from ..pipeline.engine.stores import InFolder, InMemory
from ..records.layout import Records
from .config.idle import idle_keys
from .config.kinds import kinds
from .config.schema import Campaign
from .simulation.emulation import provenance
from .store.index import RecordFiles
from .store.reuse import cache_of


def process_bursts(
    campaign: Campaign,
    raw: Mapping[str, Records | RecordFiles],
    folder: Path | None = None,
    run: Runner = in_this_process,
    *,
    wanted: Collection[str] = (),
    analysed: Collection[str] | None = None,
) -> list[Group]:
    """Clean and analyse raw bursts. Return a group for each instrument and each joint analysis.

    `raw` has each instrument's bursts, by its key. With a `folder` they must be files, and the
    cleaned records go to its processed/, so that memory does not grow with the bursts.

    Two arguments save work, and change no number. `wanted` names the only quantities that are
    needed. `analysed` has the keys of the only instruments whose results are needed; the others
    are still cleaned, because they may measure the depth or be partners.
    """
    deployment, jobs = campaign.deployment(), list[Job]()
    for setup in deployment.instruments:
        records = raw[setup.key]
        processor = kinds()[setup.kind].processor_for(setup, wanted)
        notes = list(records.notes)
        if not jobs:
            notes += idle_keys(campaign)
        needed = analysed is None or setup.key in analysed
        jobs.append(Job(setup, processor, records.bursts, records.burst_samples, notes, needed))
    if folder is None:
        return process(jobs, deployment, InMemory(), run)
    return process(jobs, deployment, InFolder(cache_of(folder), provenance(campaign)), run)
