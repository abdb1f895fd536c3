"""The smallest change of one setting that clears a warning, found by predicting again."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ...instruments.base import Emulator
from ...records.errors import InputError
from ...records.presets import PRESETS
from ..config.files import changed
from ..config.schema import Campaign
from ..simulation.flow import conditions_of, emulators_of
from ..store.report import percent
from .base import Expected
from .predicting import Seas, badness, expectations

_RANGE = ("+velocity_range", "+ambiguity", "+extended_range", "-pulse_lag")
_SCHEDULE = ("+burst_interval", "-rate", "-burst_duration")
_HOUSINGS = "housing.*.height"
# For each warning, the keys to try in turn, and whether to raise or to lower them.
_KEYS = {
    "wrapped": (*_RANGE, "+processing.unwrap", "-height"),
    "wrapped_inclined": (*_RANGE, "+processing.unwrap"),
    "wrapped_vertical": (*_RANGE, "+processing.unwrap"),
    "correlation": _RANGE,
    "noise": ("-velocity_range", "-ambiguity", "-pressure_range", "-rate", "+height"),
    "beyond_cutoff": ("+pressure_height", "+height", "+rate", "+processing.max_gain"),
    "cover": ("-height",),
    "submerged": ("-height",),
    "aliased": ("+rate",),
    "dof": ("-processing.segment_samples", "+burst_duration"),
    "resolution": ("+processing.segment_samples", "+burst_duration"),
    "above_layer": ("+height",),
    "range_past_bed": ("+below_bed", "+cells"),
    "cells": ("+height", "-blanking"),
    "bins": ("+inclined_top",),
    "u_bins_in_layer": ("-bin_size", "-baseline"),
    "blocking_u": (f"+{_HOUSINGS}",),
    "blocking_w": (f"+{_HOUSINGS}",),
    "singular": ("+x",),
    "memory": _SCHEDULE,
    "battery": (*_SCHEDULE, "+endurance.battery_wh"),
}
_UNITS = {
    "Hz": ("rate",),
    "s": ("pulse_lag", "burst_interval", "burst_duration"),
    "m/s": ("velocity_range", "ambiguity"),
    "dbar": ("pressure_range",),
    "Wh": ("battery_wh",),
    "": ("cells", "segment_samples", "max_gain"),
}
_ROUND = (1, 1.2, 1.5, 1.8, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 9)
_MINUTES = (1, 2, 5, 10, 15, 20, 30, 40, 60, 90, 120, 180, 240, 360, 480, 720, 1440)
_REACH = 100  # the greatest factor by which a setting is changed


def remedy(campaign: Campaign, place: int, seas: Seas, name: str) -> tuple[str, dict[str, Any]]:
    """In words and as overrides. If nothing clears a share, the words say what cuts it most."""
    before = _worst(campaign, place, seas)
    least, nearest = 0.8 * before[name].value, ""
    for words, overrides, after in _tried(campaign, place, seas, name):
        if any(_worse(before.get(key), each) for key, each in after.items()):
            continue
        if name not in after or not after[name].warning:
            return f"{words}.", overrides
        if after[name].units == "share" and after[name].value < least:
            least, nearest = after[name].value, f" {words} for {percent(after[name].value)}."
    return f"No one setting mends it.{nearest}" * (name in _KEYS), {}


def _worse(before: Expected | None, after: Expected) -> bool:
    """To lift a sensor out of the water is no cure."""
    if before is None:
        return after.name == "submerged" or (after.name == "cover" and bool(after.warning))
    drier = before.name == "submerged" and after.value < before.value
    return drier or bool(after.warning and not before.warning)


def _worst(campaign: Campaign, place: int, seas: Seas) -> dict[str, Expected]:
    found = expectations(campaign, emulators_of(campaign)[place], seas)
    return {each.name: each for each in sorted((each for _, each in found), key=badness)}


def _tried(
    campaign: Campaign, place: int, seas: Seas, name: str
) -> Iterator[tuple[str, dict[str, Any], dict[str, Expected]]]:
    emulator = emulators_of(campaign)[place]
    handle = place + 1 if "." in emulator.name else emulator.name
    for way in _KEYS.get(name, ()):
        up, key = way[0] == "+", way[1:]
        path = key if key == _HOUSINGS else f"instrument.{handle}.{key}"
        for value in _values(campaign, emulator, key, up):
            with suppress(InputError):
                other = changed(campaign, {path: value})
                same = {n: [sea.for_campaign(other) for sea in some] for n, some in seas.items()}
                if other.instrument[place].burst_count(other.total_duration):
                    yield _worded(key, value, up), {path: value}, _worst(other, place, same)


def _now(campaign: Campaign, emulator: Emulator, key: str) -> Any:
    if key == _HOUSINGS:
        return max((housing.height for housing in campaign.housing), default=None)
    if key == "burst_interval":
        return emulator.burst_interval or emulator.burst_duration
    if key == "ambiguity" and (emulator.kind != "adv" or dict(emulator)["velocity_range"]):
        return None
    node: Any = emulator
    for name in key.split("."):
        node = getattr(node, name, None)
    return node


def _values(campaign: Campaign, emulator: Emulator, key: str, up: bool) -> Iterator[Any]:
    """Round values on one side of the present one, from the nearest."""
    now, preset = _now(campaign, emulator, key), PRESETS.get(emulator.preset or "")
    if now is None or isinstance(now, bool) or callable(now):
        yield from [True] * (now is False)
        return
    if key == "x":  # the last gauge is moved, nearer first
        *rest, last = sorted(now)
        depth = conditions_of(campaign)[0].depth
        gaps = sorted(_round(depth / 10, 10 * depth), key=lambda gap: abs(rest[-1] + gap - last))
        yield from ([*rest, round(rest[-1] + gap, 6)] for gap in gaps)
        return
    now = (max if up else min)(np.ravel(now))
    usual: Any = _round(max(now, 0.1 * (not now)) / _REACH, max(now, 1.0 * (not now)) * _REACH)
    if key == "velocity_range" and preset:
        usual = preset.velocity_ranges
    elif key == "rate":
        usual = preset.rates if preset else [2**n for n in range(10)]
    elif key.startswith("burst_"):
        usual = [60 * minutes for minutes in _MINUTES]
    elif key.endswith("segment_samples"):
        usual = [2**n for n in range(4, 21)]
    elif key.endswith("height"):
        usual = _round(0.1, 100) if now >= 0.1 or not now else usual
    yield from sorted((v for v in usual if (v > now if up else v < now)), reverse=not up)


def _round(low: float, high: float) -> list[float]:
    decades = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))) + 1)
    return [v for n in decades for m in _ROUND if low <= (v := float(f"{m}e{n}")) <= high]


def _worded(key: str, value: Any, up: bool) -> str:
    if value is True:
        return f"Switch {key} on"
    if key == "x":
        return f"Move the last gauge to x = {value[-1]:g} m"
    units = next((u for u, keys in _UNITS.items() if key.rpartition(".")[2] in keys), "m")
    what = "the housings" if key == _HOUSINGS else key
    return f"{'Raise' if up else 'Lower'} {what} to {value:g} {units}".strip()
