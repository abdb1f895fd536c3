"""All that is predicted for an instrument, through the tide and in every interval."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ...instruments.base import Emulator
from ...pipeline.plotting import Drawing
from ...pipeline.report.side_view import SideView, draw, plane
from ...records.deployment import Setup
from ...records.errors import InputError
from ..config.schema import Campaign
from ..kinds import kinds
from ..kinds.linear_sea import LinearSea, highest
from ..kinds.predictions import DOWN, UP, Expected, Predictor, Remedy
from ..simulation.flow import VALUE_BYTES, conditions_of, emulators_of

Seas = Mapping[str, list[LinearSea]]  # by interval: at mean level, then at low and high water
DAY = 86400.0


def predictor_of(setup: Setup) -> Predictor:
    return kinds()[setup.kind].preflight


def seas_of(campaign: Campaign) -> dict[str, list[LinearSea]]:
    tide, seas, start = campaign.tide.amplitude, {}, 0.0
    for interval, conditions in zip(campaign.intervals, conditions_of(campaign), strict=True):
        sea = LinearSea.highest_of(
            conditions, start, campaign.state_duration, campaign.site, campaign.beach
        )
        seas[interval.name] = [
            replace(sea, level=level, housings=campaign.housing)
            for level in dict.fromkeys((0.0, -tide, tide))
        ]
        start += conditions.duration
    return seas


def expectations(
    campaign: Campaign, emulator: Emulator, seas: Seas
) -> list[tuple[str | None, Expected]]:
    """Return each prediction with its interval, or None if it holds for the whole campaign."""
    bursts = emulator.burst_count(campaign.total_duration)
    whole = [
        Expected("bursts", "bursts in all", bursts),
        Expected("data_volume", "raw data in all", bursts * burst_bytes(emulator), "byte"),
        *endurance(emulator, campaign),
    ]
    found: list[tuple[str | None, Expected]] = [(None, each) for each in whole]
    try:
        for name, levels in seas.items():
            found += [(name, each) for each in _through_the_tide(emulator, levels)]
            risks = on_a_moving_bed(emulator, levels[-1], campaign.tide.amplitude)
            found += [(name, each) for each in risks]
    except InputError as error:
        raise InputError(f"{emulator.name}: {error}") from None
    return found


def burst_bytes(emulator: Emulator) -> int:
    return VALUE_BYTES * emulator.burst_samples * predictor_of(emulator).values(emulator)


def clearance(emulator: Emulator, waves: LinearSea) -> float:
    """Return the still water over its highest part (m); infinite for gauges through the surface."""
    sketch = predictor_of(emulator).sketch
    if sketch is None:
        return np.inf
    hardware, samples, _ = sketch(emulator, waves)
    return min((waves.depth(x) - max(z, 0) for x, z in (*hardware, *samples)), default=np.inf)


def _through_the_tide(emulator: Emulator, levels: list[LinearSea]) -> list[Expected]:
    """At mean level, unless low or high water is worse. An intertidal sensor is at high water."""
    predict, tide = predictor_of(emulator).predict, levels[-1].level
    over = clearance(emulator, levels[0])
    if over > tide:
        rows: dict[str, list[Expected]] = {}
        for waves in levels:
            for each in predict(emulator, waves):
                rows.setdefault(each.name, []).append(each)
        return [max(same, key=badness) for same in rows.values()]
    share = float(np.arccos(np.clip(-over / tide, -1, 1)) / np.pi) if tide else 0.0
    wet = Expected("submerged", "share of the tide under water (intertidal)", share, "share")
    if share:
        return [wet, *predict(emulator, levels[-1])]
    never = "It stands above high water, and will give no numbers."
    return [wet.warn_if(True, never, Remedy("height", DOWN))]


def on_a_moving_bed(emulator: Emulator, waves: LinearSea, tide: float) -> Iterator[Expected]:
    """Predict burial and drying, if the site gives `bed_change`. `waves` are at high water.

    Sand buries a sensor that was set over the surveyed bed. One that is set, or reset, over the
    highest bed stands higher by as much, and may dry.
    """
    if not waves.site.bed_change:
        return
    rise, instrument = waves.site.bed_change[1], emulator.specification()
    # A port that is buried on purpose is left out.
    if heights := [z for z in (*instrument.heights, *instrument.port_heights) if z >= 0]:
        left = min(heights) - rise
        yield Expected("burial", "height above the highest bed", left, "m").warn_if(
            left <= 0 < rise,
            "It may be buried. Only a pressure port works in the sand, and it needs its bed_level.",
            Remedy("height", UP),
            Remedy("pressure_height", UP),
        )

    sketch = predictor_of(emulator).sketch
    if sketch is None:
        return
    hardware, samples, _ = sketch(emulator, waves)
    points = [*hardware, *samples] or [(x, 0.0) for x in instrument.x]
    shares = [_share_exposed(waves, x, max(z, 0), rise, tide) for x, z in points]
    meaning = "share of the tide in air or exposed in troughs, on the highest bed"
    yield Expected("drying", meaning, max(shares, default=0.0), "share").warn_if(
        any(shares), "It may dry, and give no waves then.", Remedy("height", DOWN)
    )


def bed_warnings(campaign: Campaign) -> list[str]:
    """Return a line for each risk of burial or drying, in the first interval's sea."""
    if not campaign.site.bed_change:
        return []
    levels = next(iter(seas_of(campaign).values()))
    return [
        f"{emulator.name}: {each.warning}"
        for emulator in emulators_of(campaign)
        for each in on_a_moving_bed(emulator, levels[-1], campaign.tide.amplitude)
        if each.warning
    ]


def _share_exposed(waves: LinearSea, x: float, height: float, rise: float, tide: float) -> float:
    """`waves` is the sea at high water. Breaking keeps a trough within 0.4 of the depth."""
    if waves.depth(x) - rise <= height:
        return 1.0
    needed = min(height + float(highest(waves.surface(x))), height / 0.6)  # depth
    spare = waves.depth(x) - tide - rise - needed  # at mean level
    return float(np.arccos(np.clip(spare / tide, -1, 1)) / np.pi) if tide else float(spare <= 0)


def badness(expected: Expected) -> tuple[bool, float]:
    """A key that sorts one prediction's values from the best to the worst."""
    if expected.name in ("cover", "burial", "usable_cells"):
        return bool(expected.warning), -expected.value
    return (True, expected.value) if expected.warning else (False, 0.0)


def endurance(setup: Setup, campaign: Campaign) -> Iterator[Expected]:
    """Predict how long memory and battery last, where their figures are known."""
    supply = setup.endurance
    if not supply:
        return
    duty = setup.burst_duration / (setup.burst_interval or setup.burst_duration)
    needed = days_needed(setup, campaign)

    def lasts(name: str, days: float, *remedies: Remedy) -> Expected:
        return Expected(name, f"{name} lasts", days, "days").warn_if(
            days < needed * (1 - 1e-9),
            f"The deployment takes {needed:.3g} days.",
            Remedy("burst_interval", UP, "s"),
            Remedy("rate", DOWN, "Hz"),
            Remedy("burst_duration", DOWN, "s"),
            *remedies,
        )

    if supply.memory_mb:
        sample = supply.sample_bytes + predictor_of(setup).cells(setup) * supply.cell_bytes
        per_second = duty * (setup.rate * sample + supply.second_bytes)
        yield lasts("memory", 1e6 * supply.memory_mb / per_second / DAY)
    if supply.battery_wh and supply.power_w:
        hours = supply.battery_wh / (duty * supply.power_w + (1 - duty) * supply.sleep_w)
        yield lasts("battery", hours / 24, Remedy("endurance.battery_wh", UP, "Wh"))
    elif supply.battery_wh or supply.power_w:
        missing = f"not known; give endurance.{'power_w' if supply.battery_wh else 'battery_wh'}"
        yield Expected("battery", "battery lasts", np.nan, "days", detail=missing)


def shortage(campaign: Campaign) -> tuple[float, str]:
    """Return the share of the deployment that every supply lasts, and which runs out first."""
    found = [(1.0, "")]
    for setup in campaign.instrument:
        for each in endurance(setup, campaign):
            if each.warning:
                days, needed = each.value, days_needed(setup, campaign)
                words = f"the {each.name} of {setup.name} lasts {days:.3g} of {needed:.3g} days"
                found.append((days / needed, words))
    return min(found)


def days_needed(setup: Setup, campaign: Campaign) -> float:
    if setup.endurance and setup.endurance.days:
        return setup.endurance.days
    last = setup.burst_start(setup.burst_count(campaign.total_duration) - 1)
    return (last + setup.burst_duration - setup.first_burst) / DAY


def layout_of(campaign: Campaign, seas: Seas) -> Drawing:
    """Draw the planned deployment at mean level, in the interval with the highest sea."""

    interval = max(seas, key=lambda name: seas[name][0].variance.sum())
    waves, profile = seas[interval][0], campaign.site.profile
    sketches = {}
    for emulator in emulators_of(campaign):
        if sketch := predictor_of(emulator).sketch:
            sketches[emulator.name] = sketch(emulator, waves)
    bed = [(x, waves.depth(x)) for x, _ in profile or ()]
    view = SideView(
        sketches,
        bed or plane(waves.conditions.depth, waves.conditions.slope),
        bool(profile),
        campaign.housing,
        waves.hm0,
        campaign.tide.amplitude,
        f"The sea is that of the interval {interval!r}.",
        0.0 if profile else waves.layer(0)[1],
        campaign.site.structure,
    )
    return partial(draw, view)
