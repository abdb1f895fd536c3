"""Find what a run would refuse, by simulating a few samples of each instrument."""

import numpy as np
import xarray as xr

from ...instruments.base import Emulator, Scene
from ...pipeline.engine.graph import with_window
from ...pipeline.interfaces import Context
from ...records.deployment import MIN_SAMPLES, Site, Wind
from ...synthetic.conditions import steady_stretches
from ...synthetic.seas import Ndbc, Span
from ...theory.base import Array
from ..config.schema import Campaign
from ..simulation.flow import conditions_of, emulators_of, flow_of, with_model

_MOST_BURSTS = 2000  # that are looked at
_MOST_INTERVALS = 12  # that are rehearsed
_STAND_IN_DEPTH = 10  # times the profile's first, so that every sensor is under water


def refuse_as_a_run_would(campaign: Campaign) -> None:
    """Run no code that the campaign names, and solve no nonlinear sea."""
    campaign, emulators = with_model(campaign), emulators_of(campaign)
    flow, deployment = flow_of(_without_the_solver(campaign)), campaign.deployment()
    moments = [_times_in_bursts(campaign, emulator) for emulator in emulators]
    _refuse_gaps_in_a_buoy(campaign, np.concatenate(moments))
    for emulator, setup, times in zip(emulators, deployment.instruments, moments, strict=True):
        ends = [emulator.stamps(n) for n in (0, emulator.burst_count(campaign.total_duration) - 1)]
        records = [xr.Dataset(coords={"time": stamps}) for stamps in ends]
        with_window(Context(setup, deployment, emulator.burst_samples), records)
        if not type(emulator).__module__.startswith("seatrial."):
            continue
        for start in _rehearsal_starts(campaign, times):
            scene = Scene(flow, campaign.housing, campaign.seed, emulator.name, 0, start)
            _shortened(emulator, start).emulate(scene)


def _without_the_solver(campaign: Campaign) -> Campaign:
    """The nonlinear sea has checked its own range, and allows any sensor to dry."""
    if not (campaign.site.profile and campaign.nonlinear):
        return campaign
    site = Site(density=campaign.site.density, depth=_STAND_IN_DEPTH * campaign.site.profile[0][1])
    intervals = tuple(each.model_copy(update={"wind": None}) for each in campaign.interval)
    changes = {"site": site, "beach": None, "wind": Wind(), "interval": intervals}
    return campaign.model_copy(update=changes)


def _times_in_bursts(campaign: Campaign, emulator: Emulator) -> Array:
    """Times through its bursts, at each of which a rehearsal would fit."""
    last = emulator.burst_count(campaign.total_duration) - 1
    bursts = np.unique(np.linspace(0, last, _MOST_BURSTS).round())
    room = max(emulator.burst_duration - MIN_SAMPLES / emulator.rate, 0)
    starts = np.array([emulator.burst_start(int(n)) for n in bursts])
    return np.ravel(starts[:, None] + np.linspace(0, room, 3))


def _rehearsal_starts(campaign: Campaign, times: Array) -> list[float]:
    """The first in each interval; and the end, which a record may not reach."""
    ends = np.cumsum([interval.duration or np.inf for interval in campaign.intervals])
    parts = [part for part in np.split(times, np.searchsorted(times, ends[:-1])) if len(part)]
    parts = parts[:: -(-len(parts) // _MOST_INTERVALS)]
    return sorted({times[-1], *(part[0] for part in parts)})


def _shortened(emulator: Emulator, start: float) -> Emulator:
    short = {"first_burst": start, "burst_duration": MIN_SAMPLES / emulator.rate}
    effects = dict(emulator)["effects"].model_copy(update={"user": {}})
    return emulator.model_copy(update=short | {"effects": effects})


def _refuse_gaps_in_a_buoy(campaign: Campaign, times: Array) -> None:
    conditions = conditions_of(campaign)
    if not any(isinstance(each.sea, Ndbc) for each in conditions):
        return
    stretches = steady_stretches(conditions, campaign.state_duration)
    for index in np.unique(np.searchsorted([s.start for s in stretches], times, "right") - 1):
        stretch = stretches[index]
        span = Span(stretch.start, stretch.duration, stretch.conditions.depth)
        stretch.conditions.sea.lines(span, np.random.default_rng(0))
