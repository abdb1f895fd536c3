"""The smallest change of one setting that clears a warning, found by predicting again."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...instruments.base import Emulator
from ...records.errors import InputError
from ...records.presets import PRESETS
from ...records.printing import percent
from ..config.files import changed
from ..config.schema import Campaign
from ..kinds.predictions import HOUSINGS, Expected, Remedy
from ..simulation.flow import conditions_of, emulators_of
from .expectations import Seas, badness, expectations

Predictions = dict[str, Expected]  # the worst of each, by name
_ROUND = (1, 1.2, 1.5, 1.8, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 9)
_MINUTES = (1, 2, 5, 10, 15, 20, 30, 40, 60, 90, 120, 180, 240, 360, 480, 720, 1440)
_REACH = 100  # the greatest factor by which a setting is changed


def advise(campaign: Campaign, place: int, seas: Seas, name: str) -> tuple[str, dict[str, Any]]:
    """Return the cure for a warning of the instrument at `place`, in words and as overrides.

    If nothing clears a share, the words say what cuts it most.
    """
    before = _predict(campaign, place, seas)
    remedies, least, nearest = before[name].remedies, 0.8 * before[name].value, ""
    if not remedies:
        return "", {}
    for words, overrides, after in _try_remedies(campaign, place, seas, remedies):
        if any(_is_worse(before.get(key), each) for key, each in after.items()):
            continue
        if name not in after or not after[name].warning:
            return f"{words}.", overrides
        if after[name].units == "share" and after[name].value < least:
            least, nearest = after[name].value, f" {words} for {percent(after[name].value)}."
    return f"No one setting mends it.{nearest}", {}


def _predict(campaign: Campaign, place: int, seas: Seas) -> Predictions:
    found = [each for _, each in expectations(campaign, emulators_of(campaign)[place], seas)]
    return {each.name: each for each in sorted(found, key=badness)}


def _is_worse(before: Expected | None, after: Expected) -> bool:
    """A new warning is no cure, and nor is lifting a sensor out of the water."""
    if before is None:
        return after.name == "submerged" or (after.name == "cover" and bool(after.warning))
    drier = before.name == "submerged" and after.value < before.value
    return drier or bool(after.warning and not before.warning)


def _try_remedies(
    campaign: Campaign, place: int, seas: Seas, remedies: Sequence[Remedy]
) -> Iterator[tuple[str, dict[str, Any], Predictions]]:
    emulator = emulators_of(campaign)[place]
    handle = place + 1 if "." in emulator.name else emulator.name
    for remedy in remedies:
        path = remedy.key if remedy.key == HOUSINGS else f"instrument.{handle}.{remedy.key}"
        for value in _values_to_try(campaign, emulator, remedy):
            try:
                other = changed(campaign, {path: value})
                if not other.instrument[place].burst_count(other.total_duration):
                    continue
                same = {n: [sea.with_housings(other.housing) for sea in seas[n]] for n in seas}
                after = _predict(other, place, same)
            except InputError:
                continue
            yield _in_words(remedy, value), {path: value}, after


def _present_value(campaign: Campaign, emulator: Emulator, key: str) -> Any:
    """None if the instrument has no such key, or it is not set."""
    if key == HOUSINGS:
        return max((housing.height for housing in campaign.housing), default=None)
    if key == "burst_interval":
        return emulator.burst_interval or emulator.burst_duration
    value: Any = emulator
    for name in key.split("."):
        value = dict(value or {}).get(name)
    return value


def _values_to_try(campaign: Campaign, emulator: Emulator, remedy: Remedy) -> list[Any]:
    """Round values on one side of the present one, from the nearest."""
    now = _present_value(campaign, emulator, remedy.key)
    if now is False:
        return [True]
    if now is None or now is True or callable(now):
        return []
    if remedy.key == "x":  # the last gauge of a row is moved
        *rest, last = sorted(now)
        depth = conditions_of(campaign)[0].depth
        places = [round(rest[-1] + gap, 6) for gap in _round_numbers(depth / 10, 10 * depth)]
        return [[*rest, x] for x in sorted(places, key=lambda x: abs(x - last))]
    if remedy.up:
        return sorted(v for v in _usual(emulator, remedy.key, np.max(now)) if v > np.max(now))
    lower = [v for v in _usual(emulator, remedy.key, np.min(now)) if v < np.min(now)]
    return sorted(lower, reverse=True)


def _usual(emulator: Emulator, key: str, now: float) -> Sequence[float]:
    """The values that a key usually takes."""
    preset = PRESETS.get(emulator.preset or "")
    if key == "velocity_range" and preset:
        return list(preset.velocity_ranges)
    if key == "rate":
        return preset.rates if preset else [2**n for n in range(10)]
    if key.startswith("burst_"):
        return [60 * minutes for minutes in _MINUTES]
    if key.endswith("segment_samples"):
        return [2**n for n in range(4, 21)]
    if key.endswith("height") and not 0 < now < 0.1:
        return _round_numbers(0.1, 100)
    return _round_numbers((now or 0.1) / _REACH, (now or 1.0) * _REACH)


def _round_numbers(low: float, high: float) -> list[float]:
    decades = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))) + 1)
    numbers = [float(f"{digits}e{decade}") for decade in decades for digits in _ROUND]
    return [number for number in numbers if low <= number <= high]


def _in_words(remedy: Remedy, value: Any) -> str:
    if value is True:
        return f"Switch {remedy.key} on"
    if remedy.key == "x":
        return f"Move the last gauge to x = {value[-1]:g} m"
    what = "the housings" if remedy.key == HOUSINGS else remedy.key
    return f"{'Raise' if remedy.up else 'Lower'} {what} to {value:g} {remedy.units}".strip()
