"""A trial: one simulation, reduced to its estimates, their truth and its checks."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...pipeline.checks import Check
from ...records.netcdf import read_record
from ...records.user_code import UserCodeError
from ..config.files import CampaignLike, load
from ..config.schema import Campaign
from ..experiment import ROW, experiment
from ..simulation.flow import VALUE_BYTES, with_model
from ..truth.pairing import Estimate as Estimate
from ..truth.pairing import true_values
from .drawing import Uncertain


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
    paired: Collection[str] = (),
) -> Trial:
    """Simulate and process in this process: in memory, or if large in a folder under `scratch`.

    A campaign that cannot be simulated raises InputError. Records that the pipeline cannot use are
    a result. `overrides` are for a campaign that is not yet loaded. If only some quantities
    are `wanted`, the other analyses and their checks are left out. If only some are `paired` with
    their truth, all the checks are still made.
    """
    if not isinstance(campaign, Campaign):
        campaign = load(campaign, overrides)
    elif overrides:
        raise ValueError("a loaded campaign takes no overrides")
    if seed is not None:
        campaign = campaign.model_copy(update={"seed": seed})
    if isinstance(campaign, Uncertain):
        campaign = campaign.realised()
    estimates, raw_bytes = [], 0
    with experiment(with_model(campaign), scratch=scratch, wanted=wanted) as done:
        if isinstance(done.error, UserCodeError):
            raise done.error
        for name in dict.fromkeys([*(setup.name for setup in campaign.instrument), ROW]):
            comparison = done.comparison(name)
            if comparison and (wanted or paired):
                comparison = comparison.only(wanted or paired)
            if comparison and comparison.reference.quantities:
                about = comparison.reference, comparison.context
                truths = [true_values(burst, *about) for burst in comparison.bursts]
                estimates += comparison.estimates([true for true in truths if true])
        for records in done.raw.values():
            first = read_record(records[0]) if isinstance(records[0], Path) else records[0]
            raw_bytes += VALUE_BYTES * len(records) * sum(v.size for v in first.data_vars.values())
    skipped = [line for group in done.groups.values() for line in group.skipped]
    checks = [check for group in done.groups.values() for check in group.checks]
    return Trial(estimates, checks, skipped, raw_bytes, str(done.error or ""))
