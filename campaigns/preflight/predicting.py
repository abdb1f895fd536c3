"""All that one instrument can expect, through the tide and in every interval."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import accumulate

import numpy as np

from ...instruments.base import Emulator
from ...records.errors import InputError
from ..config.schema import Campaign
from ..simulation.flow import VALUE_BYTES, conditions_of
from .base import Expected
from .endurance import endurance
from .linear_sea import LinearSea
from .register import predictor_of

Seas = Mapping[str, list[LinearSea]]  # by interval: at mean level, then at low and high water


def seas_of(campaign: Campaign) -> dict[str, list[LinearSea]]:
    conditions, tide = conditions_of(campaign), campaign.tide.amplitude
    starts = accumulate((each.duration for each in conditions), initial=0.0)
    return {
        interval.name: [replace(sea, level=level) for level in dict.fromkeys((0.0, -tide, tide))]
        for interval, each, start in zip(campaign.intervals, conditions, starts, strict=False)
        for sea in [LinearSea.of(campaign, each, start)]
    }


def expectations(
    campaign: Campaign, emulator: Emulator, seas: Seas
) -> list[tuple[str | None, Expected]]:
    """Each with its interval, or None if it holds for the whole campaign."""
    bursts = emulator.burst_count(campaign.total_duration)
    values = bursts * emulator.burst_samples * predictor_of(emulator).values(emulator)
    whole = [
        Expected("bursts", "bursts in all", bursts),
        Expected("data_volume", "raw data in all", VALUE_BYTES * values, "byte"),
        *endurance(emulator, campaign),
    ]
    found: list[tuple[str | None, Expected]] = [(None, each) for each in whole]
    try:
        for name, levels in seas.items():
            found += [(name, each) for each in _through_the_tide(emulator, levels)]
    except InputError as error:
        raise InputError(f"{emulator.name}: {error}") from None
    return found


def clearance(emulator: Emulator, waves: LinearSea) -> float:
    """Still water over its shallowest part (m). Gauges through the surface have no such part."""
    sketch = predictor_of(emulator).sketch
    parts = [point for some in (sketch(emulator, waves)[:2] if sketch else ()) for point in some]
    return min((waves.depth(x) - max(z, 0) for x, z in parts), default=np.inf)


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
    never = "It stands above high water, and will give no numbers." * (not share)
    wet = Expected("submerged", "share of the tide under water (intertidal)", share, "share", never)
    return [wet, *(predict(emulator, levels[-1]) if share else ())]


def badness(each: Expected) -> tuple[bool, float]:
    warned = bool(each.warning)
    return warned, -each.value if each.name == "cover" else each.value * warned
