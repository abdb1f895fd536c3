"""Make a campaign's flow, choose the sea on its profile, and refuse what cannot be simulated."""

import math
from collections.abc import Iterable, Iterator
from typing import cast

import numpy as np

from ...instruments.base import Emulator
from ...records.deployment import MIN_SAMPLES, Wind, places_of
from ...records.errors import InputError
from ...synthetic.beach import Beach
from ...synthetic.conditions import Conditions, Structure
from ...synthetic.flow import Flow, Timeline
from ...synthetic.plane import PlaneFlow
from ...synthetic.profile.linear import LinearFlow
from ...synthetic.profile.nonlinear import NonlinearFlow
from ...synthetic.profile.runs import Run, Solved
from ...synthetic.seas import Direction, Record, Tunnel
from ...synthetic.surf import OutOfRange
from ...theory import phase_speed
from ..config.schema import Campaign, ask_for_less

VALUE_BYTES = 4  # data volume counts each raw value as this, whatever a file makes of it
_MAX_STATES = 10**6
# Bytes of memory for each cycle of the fastest wave in a sea state, under a profiler.
_CYCLE_BYTES = 4000
# Bytes that even the shortest burst takes: its files' headers and cache entries, and its tasks and
# results in the process that hands them out.
_BURST_DISK, _BURST_MEMORY = 80_000, 20_000
AFFORDABLE = 120.0  # s of CPU, by the solver's own estimate, which is the same on every machine
MOST_OBLIQUE, _TURNING_BACK = 60.0, 70.0  # degrees: at a profile's start, and anywhere on it
MOST_STATES = 500  # that are checked before the work starts
_TOO_LONG = (
    "The sea on the profile is linear, because at this duration {why}. Its waves have no "
    "skewness, asymmetry or harmonics, and there is no run-up, undertow or velocity. To get "
    'those, set beach.model = "nonlinear", which takes about {cost} s of CPU for each hour of '
    'sea, or shorten the duration. To accept the linear sea, set beach.model = "linear".'
)


def flow_of(
    campaign: Campaign, solved: Iterable[Solved] = (), log: list[float] | None = None
) -> Flow:
    """The campaign's flow. The times at which it is sampled are added to `log`.

    A nonlinear sea takes what it can from `solved`, and solves the rest when it is sampled.
    """
    campaign, site = with_model(campaign), campaign.site
    if campaign.nonlinear:
        return nonlinear_flow(campaign, solved, log)
    shared = _timeline(campaign, log), site.density, campaign.seed
    if site.profile:
        return LinearFlow(*shared, campaign.beach or Beach(), site.profile)
    return PlaneFlow(*shared)


def nonlinear_flow(
    campaign: Campaign, solved: Iterable[Solved] = (), log: list[float] | None = None
) -> NonlinearFlow:
    site, beach = campaign.site, campaign.beach or Beach()
    assert site.profile
    shared = _timeline(campaign, log), site.density, campaign.seed
    return NonlinearFlow(*shared, beach, site.profile, _every_place(campaign), solved)


def _timeline(campaign: Campaign, log: list[float] | None) -> Timeline:
    state_duration = campaign.state_duration
    if campaign.site.profile and campaign.beach and campaign.beach.signal_period:
        state_duration = math.inf  # a board's signal runs on through its interval
    return Timeline(conditions_of(campaign), state_duration, campaign.tide, log)


def _every_place(campaign: Campaign) -> list[float]:
    return [x for each in campaign.instrument for x in places_of(each)]


def nonlinear_runs(campaign: Campaign) -> Iterator[Run]:
    yield from nonlinear_flow(campaign).distinct_runs(MOST_STATES)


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
            needed = {"duration": duration, "sea": sea, "site.depth": surveyed}
            missing = next(key for key, value in needed.items() if value is None)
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
        if isinstance(sea, Direction):
            raise InputError(
                f"{campaign.name}: to be simulated, [sea] needs more than a direction; give its "
                "hm0 and tp, or another kind",
                key="sea.hm0",
            )
        if isinstance(sea, Tunnel) and (campaign.beach or slope or interval.bed.streaming):
            raise InputError(
                f"{campaign.name}: a tunnel has a level bed and no waves. Give its height as "
                "site.depth, and remove any profile, slope, [beach] and bed.streaming"
            )
        tables = sea, interval.bed, interval.turbulence, interval.current
        reflector = _reflector(campaign, surveyed, slope)
        structure = _structure(campaign, slope)
        wind = _wind(campaign, interval.wind or campaign.wind)
        conditions.append(Conditions(duration, depth, slope, *tables, reflector, structure, wind))
    return conditions


def _wind(campaign: Campaign, wind: Wind) -> tuple[float, float]:
    if wind.speed and not campaign.site.profile:
        raise InputError(
            f"{campaign.name}: [wind] drives a current only on a site.profile. Over site.depth, "
            "give that current as [current]",
            key="wind.speed",
        )
    stress = wind.stress(campaign.site.density)
    return stress.real, stress.imag


def _reflector(campaign: Campaign, depth: float, slope: float) -> tuple[float, float] | None:
    beach = campaign.beach
    if campaign.site.profile or not (beach and beach.short_wave_reflection):
        return None
    if slope:
        raise InputError(
            f"{campaign.name}: beach.short_wave_reflection needs a level bed, or a site.profile"
        )
    end = campaign.site.structure[1] if campaign.site.structure else None
    if beach.reflector_x is not None and end is not None and end > beach.reflector_x:
        raise InputError(f"{campaign.name}: beach.reflector_x must lie behind site.structure")
    last = max(_every_place(campaign))
    if beach.reflector_x is not None and last > beach.reflector_x:
        raise InputError(
            f"{campaign.name}: x = {last:g} m is behind beach.reflector_x = {beach.reflector_x:g} m"
        )
    return beach.reflector(depth, end or 0.0)


def _structure(campaign: Campaign, slope: float) -> Structure | None:
    site, beach = campaign.site, campaign.beach or Beach()
    if site.profile or not site.structure:
        return None
    if beach.structure_reflection is None or beach.structure_transmission is None:
        raise InputError(
            f"{campaign.name}: to simulate site.structure, give beach.structure_reflection and "
            "beach.structure_transmission",
            key="beach.structure_reflection",
        )
    if slope:
        raise InputError(f"{campaign.name}: site.structure needs a level bed, or a site.profile")
    for x in _every_place(campaign):
        if site.structure[0] < x < site.structure[1]:
            raise InputError(f"{campaign.name}: x = {x:g} m is inside site.structure")
    return Structure(*site.structure, beach.structure_reflection, beach.structure_transmission)


def _refuse_off_profile(campaign: Campaign, conditions: list[Conditions]) -> None:
    """Refuse what the profile's model would otherwise ignore."""
    assert campaign.site.profile
    repeats = campaign.beach and campaign.beach.signal_period
    for condition in conditions:
        sea = condition.sea
        unused = {
            "sea.bound_waves": sea.bound_waves,
            "sea.skewness": sea.skewness,
            "sea.asymmetry": sea.asymmetry,
            "bed.slope_error_deg": condition.bed.slope_error_deg,
            "bed.streaming": condition.bed.streaming,
        }
        given = [key for key, value in unused.items() if value]
        if given:
            raise InputError(
                f"{campaign.name}: on a site.profile the model gives the waves' shape, and the "
                f"profile gives the slope; remove {', '.join(given)}"
            )
        _refuse_directions(campaign, condition)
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


def _refuse_directions(campaign: Campaign, conditions: Conditions) -> None:
    """Refuse waves and currents that a beach which is uniform along the shore cannot carry."""
    assert campaign.site.profile
    current, sea = conditions.current, conditions.sea
    if current.friction_velocity and abs(current.direction_deg) != 90:
        raise InputError(
            f"{campaign.name}: on a site.profile a current can only run along the shore, and the "
            "waves give the undertow; set current.direction_deg to 90 or -90",
            key="current.direction_deg",
        )
    if current.friction_velocity and not conditions.bed.z0:
        raise InputError(f"{campaign.name}: a current needs a rough bed; set bed.z0 above zero")
    angle = max(abs(each.direction_deg) for each in sea.headings(np.ones(1)))
    if angle > MOST_OBLIQUE:
        raise InputError(
            f"{campaign.name}: on a site.profile waves may arrive at up to {MOST_OBLIQUE:g}° from "
            f"shoreward, and these come at {angle:g}°; start the profile in shallower water, "
            "where they have turned further",
            key="sea.direction_deg",
        )
    depth = np.transpose(campaign.site.profile)[1] + conditions.bed.depth_error
    depth -= campaign.tide.amplitude
    peak = 1 / sea.planted(0.0, depth[0]).get("peak_period", 1e3) if angle else 1.0
    faster = phase_speed(peak, depth.max()) / phase_speed(peak, depth[0])
    if faster * math.sin(math.radians(angle)) > math.sin(math.radians(_TURNING_BACK)):
        raise InputError(
            f"{campaign.name}: waves at {angle:g}° would be turned back by deeper water further "
            "along site.profile; start it at its deepest point",
            key="sea.direction_deg",
        )


def emulators_of(campaign: Campaign) -> tuple[Emulator, ...]:
    return cast(tuple[Emulator, ...], campaign.instrument)


def _refuse_off_the_clock(emulator: Emulator) -> None:
    align = emulator.processing.align
    if not align:
        return
    slots = (emulator.burst_interval or align) / align
    too_few = emulator.burst_samples < MIN_SAMPLES
    if abs(slots - round(slots)) > 1e-9 or emulator.burst_duration > align or too_few:
        raise InputError(
            f"{emulator.name}: processing.align must hold at least {MIN_SAMPLES} samples and a "
            "whole burst_duration, and burst_interval must be a multiple of it",
            key="processing.align",
            place=emulator.name,
        )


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
        _refuse_off_the_clock(emulator)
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
    if scheduled:
        memory = max(memory, _BURST_MEMORY * bursts)
    _check_limit(campaign, memory, "memory a worker", "memory_gb", campaign.limits.memory_gb)
    if in_memory:
        refuse_beyond_memory(campaign, memory + disk)
    else:
        _check_limit(campaign, disk, "disk", "disk_gb", campaign.limits.disk_gb)
    return disk


def _check_limit(campaign: Campaign, need: float, what: str, key: str, limit: float) -> None:
    if need > 1e9 * limit:
        raise InputError(
            f"{campaign.name} needs about {need / 1e9:.3g} GB of {what}, over the limit of "
            f"{limit:g} GB. {ask_for_less(key, math.ceil(need / 1e9))}"
        )


def solver_memory(campaign: Campaign) -> float:
    """Bytes of the nonlinear sea's solutions that the longest burst holds at once."""
    if not campaign.nonlinear:
        return 0.0
    run, places = next(nonlinear_runs(campaign)), _every_place(campaign)
    kept = run.plan.solution_bytes(len(run.nodes_near(np.array(places))))
    longest = max(each.burst_duration for each in campaign.instrument)
    runs = 1 if run.sea.solved_once else 2 + longest / run.sea.length
    return run.plan.incident_bytes + kept * runs


def refuse_beyond_memory(campaign: Campaign, need: float) -> None:
    """For a verb that writes nothing, and so holds `need` bytes at once."""
    if need > 1e9 * campaign.limits.memory_gb:
        raise InputError(
            f"{campaign.name} needs about {need / 1e9:.3g} GB to be held in memory, over "
            f"limits.memory_gb = {campaign.limits.memory_gb:g}. Give an `output` folder, so that "
            "the bursts wait on disk, or raise the limit"
        )


def chosen(beach: Beach, runs: Iterable[Run], name: str) -> Beach:
    """The beach with its model. `runs` are those that the nonlinear sea would take, made lazily.

    The instruments do not affect the choice, so that adding one changes no other's record.
    """
    if beach.model == "linear" or beach.why:
        return beach
    if keys := beach.keys_only_for("linear"):
        return beach.using("linear", f"beach.{keys[0]} is a key of that sea only")
    asked = beach.model or beach.keys_only_for("nonlinear")
    cpu_seconds = sea_seconds = 0.0
    try:
        for run in runs:
            cpu_seconds += run.plan.seconds
            sea_seconds += run.sea.length
            if cpu_seconds > AFFORDABLE and not asked:
                why = f"the nonlinear one would take over {AFFORDABLE:g} s of CPU"
                cost = round(3600 * cpu_seconds / sea_seconds)
                return beach.using("linear", why, _TOO_LONG.format(why=why, cost=cost))
    except OutOfRange as error:
        if asked:
            raise InputError(f"{name}: the nonlinear sea cannot run: {error}") from None
        return beach.using("linear", f"the nonlinear one cannot run: {error}")
    why = "[beach] asks for it" if asked else "it is valid here, and affordable"
    return beach.using("nonlinear", why)


def note_on(beach: Beach | None) -> list[str]:
    """A note on which sea runs on the profile, unless `beach.warnings` says that."""
    if not (beach and beach.model) or beach.warnings:
        return []
    why = beach.why or "[beach] asks for it"
    return [f"The sea on the profile is {beach.model} (beach.model), because {why}."]
