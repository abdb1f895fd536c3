"""A stand-in for one recorded burst: a campaign with the same instrument, depth and waves."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, repeat
from typing import Any, Self

import numpy as np
import xarray as xr

from ....instruments.base import Emulated, Emulator
from ....pipeline.measurements import Measurement
from ....records.deployment import Profile, Site
from ....records.errors import InputError
from ....records.layout import Records
from ....records.netcdf import as_stored
from ....synthetic.beach import Beach
from ....synthetic.flow import Flow
from ....synthetic.streams import stream
from ....theory.base import GRAVITY
from ...config.schema import Campaign
from ...experiment import Experiment, processed
from ...kinds import kinds
from ...simulation.emulation import emulated
from ...simulation.flow import MOST_OBLIQUE, checked_size, chosen, flow_of, nonlinear_runs
from ...studies.options import IDEAL
from .faults import GAPS, NOISE, SPIKES, Faults
from .instrument import as_recorded, emulator_like
from .recorded import RecordedBurst
from .sea import StandInSea
from .waves import Observed

SEEDS = 8
_CORRECTIONS = 2
_STATE_WAVES = 200  # in a sea state; the cost of its bound waves grows as the square of this
_SAME_DEPTH = 0.05  # as a share of it
_UNBROKEN = 0.25  # Hm0 over the depth, at which a sea enters the profile


@dataclass(frozen=True)
class StandIn:
    burst: RecordedBurst
    observed: Observed  # in the record
    site: Site
    beach: Beach | None  # if it runs on the profile
    emulator: Emulator
    told: dict[str, Any]  # the keys in which the processing's setup differs from the emulator's
    sea: StandInSea
    faults: Faults

    @classmethod
    def of(cls, burst: RecordedBurst, profile: Profile | None, stated: Campaign) -> Self:
        """Make a first guess, on a `profile` or on a plane bed. `stated` is the user's campaign."""
        observed = Observed.of(burst.cleaned, burst.results, burst.setup, burst.site)
        depth = _depth(burst, observed)
        measures = set(kinds()[burst.setup.kind].processor.measures)
        sea = StandInSea.first_guess(observed, depth, Measurement.VELOCITY in measures)
        if sea.calm and np.isnan(observed.current):
            raise InputError("no waves stand clear of its noise")
        if np.isnan(observed.direction_deg) and (given := stated.intervals[burst.interval].sea):
            sea = replace(sea, direction_deg=given.direction_deg, spread_deg=given.spread_deg)
        beach = None
        if profile:
            if sea.calm or sea.turned:
                raise InputError("no waves travel shoreward")
            profile = _part_of_profile(profile, burst, depth, observed.point, sea.hm0)
            site = burst.site.model_copy(update={"profile": profile})
            sea, beach = sea.before_shoaling(), stated.beach or Beach()
        elif not sea.calm and sea.waves(shaped=False).nominal_height > depth:
            raise InputError(
                "its waves are higher than the water is deep, which needs site.profile"
            )
        else:
            site = _plane_bed(burst, depth, observed.point)
        made = cls(burst, observed, site, beach, *emulator_like(burst, site), sea, Faults.of(burst))
        return made._with_model() if beach else made

    def _with_model(self) -> Self:
        assert self.beach
        runs = chain.from_iterable(repeat(list(nonlinear_runs(self.campaign(0))), SEEDS))
        beach = chosen(self.beach, runs, self.emulator.name)
        if beach.model != "nonlinear":
            raise InputError(beach.why or "[beach] asks for the linear sea")
        return replace(self, beach=beach)

    def campaign(self, seed: int) -> Campaign:
        deployment, duration = self.burst.deployment, self.emulator.burst_duration
        steady = duration if self.beach or self.sea.calm else _STATE_WAVES / self.sea.peak
        tables: dict[str, Any] = {
            "name": "the stand-in",
            "seed": seed,
            "duration": duration,
            "state_duration": float(np.clip(steady, 10, 86400)),
            "site": self.site,
            "housing": deployment.housings,
            "instrument": [self.emulator],
            **self.sea.flow(on_profile=bool(self.beach)),
        }
        if self.beach:
            wind = deployment.intervals[self.burst.interval].wind
            waves = self.sea.waves(shaped=False, most_oblique=MOST_OBLIQUE)
            return Campaign(**tables, sea=waves, beach=self.beach, wind=wind)
        if not self.site.slope_deg:
            last = max([*self.burst.x, *(self.site.structure or ())])
            tables["beach"] = self.sea.reflectors(bool(self.site.structure))
            tables["beach"]["reflector_x"] = last + 10 * (self.site.depth or 0)
        return Campaign(**tables, sea=self.sea.waves(shaped=True))

    def corrected(self) -> Self:
        """Correct the sea and find the noise, so that the stand-in's results are the record's."""
        stand_in = self
        for seed in range(SEEDS, SEEDS + _CORRECTIONS):
            campaign = stand_in.campaign(seed)
            checked_size(campaign)
            if campaign.sea and campaign.sea.random:  # the spectrum is then the planted one
                steady = campaign.sea.model_copy(update={"random_amplitudes": False})
                campaign = campaign.model_copy(update={"sea": steady})
            flawless = stand_in.flawless(campaign, attainable_flow(campaign))
            stand_in = replace(stand_in, faults=self.faults.with_noise_beyond(flawless.raw))
            done = stand_in.process(campaign, stand_in.with_faults(flawless, seed), flawless.truth)
            if done.error:
                raise InputError(f"its stand-in gives no results: {done.error}")
            sea = stand_in.sea.corrected(self.observed, stand_in.observe(done))
            stand_in = replace(stand_in, sea=sea)
        return stand_in

    def flawless(self, campaign: Campaign, flow: Flow) -> Emulated:
        """Simulate the burst, still without the record's faults."""
        emulator = campaign.instrument[0]
        assert isinstance(emulator, Emulator)
        made = emulated(campaign, flow, emulator, 0)
        raw = as_recorded(made, self.burst)
        if any(raw[name].shape != gaps.shape for name, gaps in self.faults.gaps.items()):
            raise InputError("the emulator cannot lay out its cells as the record has them")
        return Emulated(raw, made.truth)

    def with_faults(
        self, flawless: Emulated, seed: int, without: Collection[str] = ()
    ) -> xr.Dataset:
        without = (NOISE, SPIKES, GAPS) if IDEAL in without else without
        return as_stored(self.faults.added_to(flawless.raw, stream(seed, "noise"), without))

    def process(self, campaign: Campaign, raw: xr.Dataset, truth: xr.Dataset) -> Experiment:
        setup = campaign.instrument[0].model_copy(update=self.told)
        told, samples = campaign.model_copy(update={"instrument": (setup,)}), raw.sizes["time"]
        records, truths = ({setup.key: Records([each], samples)} for each in (raw, truth))
        return processed(told, records, truths)

    def observe(self, done: Experiment) -> Observed:
        """Read a processed stand-in as the record was read."""
        setup, comparison = done.campaign.instrument[0], done.comparison(self.emulator.name)
        assert comparison
        found = {name: comparison.of_burst(name, 0) for name in self.burst.results}
        results = {name: result for name, result in found.items() if result}
        return Observed.of(done.groups[setup.key].bursts[0].load(), results, setup, self.site)


def stand_ins_for(burst: RecordedBurst, stated: Campaign, notes: list[str]) -> Iterator[StandIn]:
    """Yield first guesses: one for all the instrument's points if that can be, or one for each."""
    name, site = burst.setup.name, burst.site
    if site.profile and not np.allclose(site.depth_at(burst.x), site.profile[0][1], _SAME_DEPTH):
        try:
            yield StandIn.of(burst, site.profile, stated)
            return
        except InputError as error:
            notes.append(f"{name}: {burst.label} has a level bed and not the profile: {error}.")
    above = burst.depths + np.tan(np.radians(site.slope_deg or 0)) * burst.x
    known = above[np.isfinite(above)]
    together = len(burst.x) == 1 or np.allclose(known, known[:1], _SAME_DEPTH)
    for part in [burst] if together else burst.points():
        try:
            yield StandIn.of(part, None, stated)
        except InputError as error:
            notes.append(no_stand_in(part, error))


def attainable_flow(campaign: Campaign) -> Flow:
    """The campaign's flow, with as much of its skewness and asymmetry as these waves can have."""
    sea = campaign.sea
    assert sea
    if not sea.shaped:
        return flow_of(campaign)
    times = np.linspace(0, campaign.total_duration, 200)
    for share in (1, 0.75, 0.5, 0.25):
        shape = {key: share * dict(sea)[key] for key in ("skewness", "asymmetry")}
        flow = flow_of(campaign.model_copy(update={"sea": sea.model_copy(update=shape)}))
        with suppress(InputError):
            flow.elevation(times)
            break
    return flow


def no_stand_in(burst: RecordedBurst, error: object) -> str:
    return f"{burst.setup.name}: {burst.label} has no stand-in: {error}."


def _depth(burst: RecordedBurst, observed: Observed) -> float:
    """At the point that was observed. The surface itself can be measured without knowing it."""
    depth = float(burst.depths[observed.point])
    if depth > 0:
        return depth
    if observed.signal != "surface" or np.isfinite(depth):
        raise InputError("the depth is not known. Give it, as in --set site.depth=4")
    peak = observed.frequency[np.argmax(observed.frequency * observed.density)]
    return float(GRAVITY / (4 * np.pi * peak**2))  # half a wavelength


def _plane_bed(burst: RecordedBurst, depth: float, point: int) -> Site:
    site = burst.site
    slope = 0.0 if burst.gauge or burst.setup.specification().depths else site.slope_deg or 0.0
    changes = {
        "profile": None,
        "depth": depth + float(np.tan(np.radians(slope)) * burst.x[point]),
        "slope_deg": slope or (None if site.slope_deg is None else 0.0),
        "structure": None if len(burst.x) == 1 else site.structure,
    }
    return site.model_copy(update=changes)


def _part_of_profile(
    profile: Profile, burst: RecordedBurst, depth: float, point: int, hm0: float
) -> Profile:
    """The profile at the burst's water level, from where the waves have not yet broken."""
    x, still = np.transpose(profile)
    if burst.x.min() < x[0] or burst.x.max() > x[-1]:
        raise InputError("the instrument is off site.profile")
    depths = still + depth - np.interp(burst.x[point], x, still)
    before = np.linspace(x[0], burst.x.min(), 200)
    deep = before[np.interp(before, x, depths) >= hm0 / _UNBROKEN]
    # The sea needs about a wavelength to take the shape that the bed gives it.
    start = max(deep.max(initial=x[0]) - 10 * depth, x[0])
    rest = zip(x[x > start].tolist(), depths[x > start].tolist(), strict=True)
    return ((float(start), float(np.interp(start, x, depths))), *rest)
