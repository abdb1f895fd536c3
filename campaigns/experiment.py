"""Simulate a campaign, process it as `run` does, and hold the results beside their truth.

`score` and `design` both start here.
"""

import tempfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from ..pipeline.engine.bursts import Record
from ..pipeline.engine.groups import Group
from ..pipeline.engine.runner import Runner, in_this_process
from ..records.errors import InputError
from .config.schema import Campaign
from .kinds import kinds
from .processing import RawBursts, process_bursts
from .simulation.emulation import emulate, emulate_in_memory
from .simulation.flow import checked_size, conditions_of
from .store.index import RecordFiles, burst_file
from .truth.pairing import Comparison
from .truth.row import ROW, SensorRow

_IN_MEMORY = 200e6  # bytes of output up to which no folder is needed; each worker may hold one
_OF_DIRECTION = (
    *("orbital_axis", "minor_share", "wave_direction", "wave_spread", "sxy", "energy_flux_y"),
    *("swell_direction", "swell_spread", "sea_direction", "sea_spread"),
)
_OF_LONG_WAVES = ("infragravity", "long_hm0", "incoming_hm0", "outgoing_hm0")  # parts of names


@dataclass(frozen=True)
class Experiment:
    """A campaign's records and their truth, by instrument's key, and the pipeline's results."""

    campaign: Campaign  # as the pipeline was told it
    raw: Mapping[str, Sequence[Record]]
    truth: Mapping[str, Sequence[Record]]
    groups: Mapping[str, Group]
    error: InputError | None  # why there are no results, if so

    def comparison(self, name: str) -> Comparison | None:
        """Return that of an instrument, or of the row; None if it has no truth."""
        deployment = self.campaign.deployment()
        results = {key: group.findings.dataset for key, group in self.groups.items()}
        for setup in deployment.instruments:
            if setup.name == name and (reference := kinds()[setup.kind].truth):
                records = self.raw[setup.key], self.truth[setup.key]
                return Comparison.of_instrument(setup, deployment, reference, *records, results)
        row = sensor_row(self.campaign) if name == ROW else None
        if row is None:
            return None
        members = {setup.key: self.comparison(setup.name) for setup in row.members}
        known = {key: comparison for key, comparison in members.items() if comparison}
        return row.comparison(known, results.get(ROW, xr.Dataset())) if known == members else None


@contextmanager
def experiment(
    planted: Campaign,
    told: Campaign | None = None,
    *,
    source: Path | None = None,
    scratch: Path | None = None,
    in_memory: bool = False,
    run: Runner = in_this_process,
    wanted: Collection[str] = (),
    analysed: Collection[str] | None = None,
) -> Iterator[Experiment]:
    """Simulate `planted`, or take its records from the folder `source`, and process them.

    `told` is the campaign as the pipeline gets it, if a replay has corrected that. Large records
    wait in a temporary folder under `scratch`, unless they must stay `in_memory`. `wanted` and
    `analysed` are as for `process_bursts`.
    """
    told, size = told or planted, checked_size(planted, scheduled=source is None)
    with ExitStack() as stack:
        folder = None
        if size > min(_IN_MEMORY, 1e9 * planted.limits.memory_gb / 2) and not in_memory:
            folder = Path(
                stack.enter_context(tempfile.TemporaryDirectory("", "seatrial-", scratch))
            )
        if source is None and folder:
            emulate(planted, folder, run)
            source = folder
        raw: RawBursts
        truth: RawBursts
        if source is None:
            raw, truth = emulate_in_memory(planted, run)
        else:
            raw, truth = (_files_in(source / part, planted) for part in ("raw", "truth"))
        yield processed(told, raw, truth, folder, run, wanted, analysed)


def processed(
    told: Campaign,
    raw: RawBursts,
    truth: RawBursts,
    folder: Path | None = None,
    run: Runner = in_this_process,
    wanted: Collection[str] = (),
    analysed: Collection[str] | None = None,
) -> Experiment:
    """Process simulated records. If the pipeline refuses them all, that is a result too."""
    groups, error = [], None
    try:
        groups = process_bursts(told, raw, folder, run, wanted=wanted, analysed=analysed)
    except InputError as refusal:
        error = refusal
    return Experiment(
        told,
        {key: records.bursts for key, records in raw.items()},
        {key: records.bursts for key, records in truth.items()},
        {group.key: group for group in groups},
        error,
    )


def _files_in(folder: Path, campaign: Campaign) -> dict[str, RecordFiles]:
    files = {}
    for setup in campaign.instrument:
        numbers = range(setup.burst_count(campaign.total_duration))
        paths = [folder / setup.key / burst_file(n) for n in numbers]
        files[setup.key] = RecordFiles(paths, setup.burst_samples)
    return files


def sensor_row(campaign: Campaign) -> SensorRow | None:
    """Return the instruments whose records are also analysed together, if there are such."""
    processors = [kinds()[each.kind].processor_for(each) for each in campaign.instrument]
    return SensorRow.of(campaign.deployment(), processors, campaign.total_duration)


def not_simulated(quantity: str, campaign: Campaign) -> str:
    """Say which process behind a quantity the campaign's sea lacks; nothing if it has them all."""
    if campaign.site.profile:
        return _not_on_profile(quantity, campaign)
    if quantity == "setup":
        return "over a plane bed the waves do not break, so there is no set-up"
    if quantity in ("undertow", "v_mean"):
        for interval in campaign.intervals:
            assert interval.current and interval.bed
            if interval.current.friction_velocity or interval.bed.streaming:
                return ""
        return "over a plane bed there is no mean flow without a [current] or bed.streaming"
    return ""


def _not_on_profile(quantity: str, campaign: Campaign) -> str:
    conditions = conditions_of(campaign)
    headings = [heading for each in conditions for heading in each.sea.headings(np.ones(1))]
    if quantity in _OF_DIRECTION and not any(each.sea.oblique for each in conditions):
        return "the waves run straight ashore, without sea.direction_deg or sea.spread_deg"
    if quantity in ("v_mean", "depth_mean_v", "reynolds_vw"):
        driven = (
            abs(each.wind[1]) > 1e-12 or each.current.friction_velocity for each in conditions
        )
        if not (any(driven) or any(each.direction_deg for each in headings)):
            return "there is no alongshore current without sea.direction_deg, [wind] or [current]"
    if any(part in quantity for part in _OF_LONG_WAVES) and any(h.spread_deg for h in headings):
        return "a spread sea is given the long waves of a long-crested one, which are too high"
    return ""
