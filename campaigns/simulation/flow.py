"""From a campaign to the flow that its instruments sample, if that can and may be simulated."""

import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, cast

import numpy as np

from ...instruments.base import Emulator
from ...records.deployment import places_of
from ...records.errors import InputError
from ...synthetic.conditions import Conditions
from ...synthetic.flow import LocalFlow
from ...synthetic.profile import Beach, NonlinearFlow, ProfileFlow
from ...synthetic.profile.runs import Run, Solved
from ...synthetic.seas import Record
from ...synthetic.surf.scheme.state import channels
from ..config.bounds import ask_for_less
from ..config.kinds import kinds
from ..config.schema import Campaign
from .model import MOST_STATES, chosen

if TYPE_CHECKING:
    from ..truth.row import SensorRow

VALUE_BYTES = 4  # data volume counts each raw value as this, whatever a file makes of it
_MAX_STATES = 10**6
# Bytes of memory for each cycle of the fastest wave in a sea state, under a profiler.
_CYCLE_BYTES = 4000
# Bytes that even the shortest burst takes: its files' headers and cache entries, and its tasks and
# results in the process that hands them out.
_BURST_DISK, _BURST_MEMORY = 80_000, 20_000


def flow_of(campaign: Campaign, solved: Iterable[Solved] = ()) -> LocalFlow:
    """A nonlinear sea takes what it can from `solved`, and solves the rest when it is sampled."""
    campaign = with_model(campaign)
    if campaign.nonlinear:
        return _nonlinear(campaign, solved)
    conditions, site = conditions_of(campaign), campaign.site
    shared = (campaign.tide, site.density, campaign.state_duration, campaign.seed)
    if site.profile:
        return ProfileFlow(conditions, campaign.beach or Beach(), site.profile, *shared)
    return LocalFlow(conditions, *shared)


def _nonlinear(campaign: Campaign, solved: Iterable[Solved] = ()) -> NonlinearFlow:
    site, places = campaign.site, _every_place(campaign)
    assert site.profile
    shared = (campaign.tide, site.density, campaign.state_duration, campaign.seed)
    beach = campaign.beach or Beach()
    return NonlinearFlow(conditions_of(campaign), beach, site.profile, *shared, places, solved)


def _every_place(campaign: Campaign) -> list[float]:
    return [x for each in campaign.instrument for x in places_of(each)]


def nonlinear_runs(campaign: Campaign) -> Iterator[Run]:
    yield from _nonlinear(campaign).distinct_runs(MOST_STATES)


def with_model(campaign: Campaign) -> Campaign:
    """With the sea that is to run on its profile as `beach.model`."""
    if not campaign.site.profile:
        return campaign
    beach = chosen(campaign.beach or Beach(), nonlinear_runs(campaign), campaign.name)
    return campaign.model_copy(update={"beach": beach})


def conditions_of(campaign: Campaign) -> list[Conditions]:
    """The truth in each interval: the survey plus its errors."""
    conditions = []
    for interval in campaign.intervals:
        duration, surveyed, sea = interval.duration, interval.depth, interval.sea
        if campaign.site.profile:
            surveyed = campaign.site.profile[0][1]
        if duration is None or surveyed is None or sea is None:
            missing = "duration" if duration is None else "sea" if sea is None else "site.depth"
            raise InputError(
                f"{campaign.name}: a simulation needs `{missing}`. To process recorded files "
                "instead, name them in the instrument's `source`"
            )
        assert interval.bed and interval.turbulence and interval.current
        depth = surveyed + interval.bed.depth_error
        if depth <= campaign.tide.amplitude:
            raise InputError(
                f"{campaign.name}: a depth of {depth:g} m leaves no water at low tide; check "
                "depth, bed.depth_error and tide.amplitude"
            )
        if sea.nominal_height * 2 * max(1, sea.growth) / (1 + sea.growth) > depth:
            raise InputError(
                f"{campaign.name}: waves {sea.nominal_height:g} m high cannot stand in "
                f"{depth:g} m of water; heights and depths are in metres"
            )
        slope = math.tan(math.radians((interval.slope_deg or 0) + interval.bed.slope_error_deg))
        tables = sea, interval.bed, interval.turbulence, interval.current
        reflector = _reflector(campaign, surveyed, slope)
        conditions.append(Conditions(duration, depth, slope, *tables, reflector))
    return conditions


def _reflector(campaign: Campaign, depth: float, slope: float) -> tuple[float, float] | None:
    beach = campaign.beach
    if campaign.site.profile or not (beach and beach.short_wave_reflection):
        return None
    if slope:
        raise InputError(
            f"{campaign.name}: beach.short_wave_reflection needs a level bed, or a site.profile"
        )
    last = max(_every_place(campaign))
    if beach.reflector_x is not None and last > beach.reflector_x:
        raise InputError(
            f"{campaign.name}: x = {last:g} m is behind beach.reflector_x = {beach.reflector_x:g} m"
        )
    return beach.reflector(depth)


def _refuse_off_profile(campaign: Campaign, conditions: list[Conditions]) -> None:
    """Refuse what the profile's model would otherwise ignore."""
    assert campaign.site.profile
    repeats = campaign.beach and campaign.beach.signal_period
    for condition in conditions:
        sea = condition.sea
        unused = {
            "sea.direction_deg": sea.direction_deg,
            "sea.spread_deg": sea.spread_deg,
            "sea.sea_direction_deg": getattr(sea, "sea_direction_deg", 0),
            "sea.sea_spread_deg": getattr(sea, "sea_spread_deg", 0),
            "sea.bound_waves": sea.bound_waves,
            "sea.skewness": sea.skewness,
            "sea.asymmetry": sea.asymmetry,
            "bed.slope_error_deg": condition.bed.slope_error_deg,
            "bed.streaming": condition.bed.streaming,
            "current.friction_velocity": condition.current.friction_velocity,
        }
        if given := [key for key, value in unused.items() if value]:
            raise InputError(
                f"{campaign.name}: on a site.profile the waves run straight ashore, and the model "
                f"gives their shape and current; remove {', '.join(given)}"
            )
        if repeats and (sea.growth != 1 or isinstance(sea, Record)):
            raise InputError(
                f"{campaign.name}: a sea that grows, or is a record, cannot repeat; remove "
                "beach.signal_period"
            )
    start, end = campaign.site.profile[0][0], campaign.site.profile[-1][0]
    for emulator in emulators_of(campaign):
        for x in places_of(emulator):
            if not start <= x <= end:
                raise InputError(
                    f"{emulator.name}: x = {x:g} m is off site.profile, which runs from "
                    f"{start:g} to {end:g} m"
                )


def emulators_of(campaign: Campaign) -> tuple[Emulator, ...]:
    return cast(tuple[Emulator, ...], campaign.instrument)


def sensor_row(campaign: Campaign) -> "SensorRow | None":
    """The instruments whose records are also analysed together, if there are such."""
    from ..truth.row import SensorRow  # brings in the pipeline, which is slow

    processors = [kinds()[each.kind].processor_for(each) for each in campaign.instrument]
    return SensorRow.of(campaign.deployment(), processors, campaign.total_duration)


def checked_size(campaign: Campaign, in_memory: bool = False, scheduled: bool = True) -> float:
    """Refuse what cannot be simulated, or exceeds the limits. Return the bytes of its output.

    Unless its bursts are `scheduled` to be simulated, the memory to keep track of them is left out.
    """
    if campaign.recorded:
        raise InputError(f"{campaign.name} names recorded files; use `seatrial replay`")
    conditions, duration = conditions_of(campaign), campaign.total_duration
    if duration / campaign.state_duration > _MAX_STATES:
        raise InputError(f"{campaign.name} has over a million sea states; raise state_duration")
    if campaign.site.profile:
        _refuse_off_profile(campaign, conditions)
        campaign = with_model(campaign)
    memory = disk = bursts = 0.0
    for emulator in emulators_of(campaign):
        if not emulator.burst_count(duration):
            raise InputError(
                f"{emulator.name}: no burst of {emulator.burst_duration:g} s fits into the "
                f"campaign's {duration:g} s; raise duration, or lower burst_duration"
            )
        working, stored = emulator.burst_cost()
        count = emulator.burst_count(duration)
        memory, bursts = max(memory, working), bursts + count
        disk += (stored + _BURST_DISK) * count
    fastest = max(c.sea.top_frequency for c in conditions)
    memory += _CYCLE_BYTES * fastest * campaign.state_duration
    memory += solver_memory(campaign)
    memory = max(memory, _BURST_MEMORY * bursts * scheduled)
    written = 0 if in_memory else disk
    for key, need, what in (("memory_gb", memory, "memory a worker"), ("disk_gb", written, "disk")):
        limit = getattr(campaign.limits, key)
        if need > 1e9 * limit:
            raise InputError(
                f"{campaign.name} needs about {need / 1e9:.3g} GB of {what}, over the limit of "
                f"{limit:g} GB. {ask_for_less(key, math.ceil(need / 1e9))}"
            )
    if in_memory:
        refuse_beyond_memory(campaign, memory + disk)
    return disk


def solver_memory(campaign: Campaign) -> float:
    """Bytes of the nonlinear sea's solutions that the longest burst holds at once."""
    if not campaign.nonlinear:
        return 0.0
    run, places = next(nonlinear_runs(campaign)), _every_place(campaign)
    kept = 4 * channels(run.plan.layers) * run.plan.samples * len(run.nodes_near(np.array(places)))
    longest = max(each.burst_duration for each in campaign.instrument)
    return run.plan.memory(0) + kept * (1 if run.repeats else 2 + longest / run.sea.length)


def refuse_beyond_memory(campaign: Campaign, need: float) -> None:
    """For a verb that writes nothing, and so holds `need` bytes at once."""
    if need > 1e9 * campaign.limits.memory_gb:
        raise InputError(
            f"{campaign.name} needs about {need / 1e9:.3g} GB to be held in memory, over "
            f"limits.memory_gb = {campaign.limits.memory_gb:g}. Give an `output` folder, so that "
            "the bursts wait on disk, or raise the limit"
        )
