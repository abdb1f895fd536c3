"""Waves that go shoreward and seaward. The sea itself knows which way each wave goes."""

from functools import partial

import numpy as np

from ...theory.base import Array, ratio
from .base import PLACE, Quantity
from .shape import HARMONICS, mean_wave
from .true_burst import NotKnown, TrueBurst

_WHERE = "at the most seaward of the gauges that measure reflection"


def _travelling(seaward: bool, burst: TrueBurst) -> Array:
    """The surface of the waves that go one way."""
    if "reflected_elevation" in burst.known:
        back = burst["reflected_elevation"]
    elif burst.planted.get("reflection", 0.0) == 0:
        back = np.zeros_like(burst.surface)
    else:
        raise NotKnown("reflected_elevation")
    x, named = burst["x"], burst.option("reflection_gauges")
    first = min(np.subtract(named, 1), key=x.__getitem__) if named else burst.first
    return np.asarray((back if seaward else burst.surface - back)[first])


def _hm0(seaward: bool, burst: TrueBurst) -> Array:
    waves = _travelling(seaward, burst)
    return 4 * burst.filtered(waves, burst.longest_short_wave, np.inf).std()


def _long_hm0(seaward: bool, burst: TrueBurst) -> Array:
    back = burst["reflected_elevation"]
    waves = back if seaward else burst.surface - back
    return 4 * burst.filtered(waves, 0, burst.longest_short_wave).std(axis=-1)


def _long(seaward: bool, name: str) -> Quantity:
    way = "seaward" if seaward else "shoreward"
    return Quantity(
        "m",
        PLACE,
        long_run=True,
        scale="long_hm0 scale",
        long_name=f"height of {name} long waves",
        definition=f"4σ below half the peak frequency of the part that goes {way}, as the surface "
        "and the discharge at that one point give it",
        truth=partial(_long_hm0, seaward),
    )


def _amplitudes(seaward: bool, burst: TrueBurst) -> Array:
    amplitudes = mean_wave(burst, _travelling(seaward, burst))
    if burst.planted.get("model") == "nonlinear":  # its discharge does not tell bound from free
        amplitudes[1:] = np.nan
    return amplitudes


def _coefficient(burst: TrueBurst) -> Array:
    planted = burst.planted.get("reflection", 0.0)
    if planted and burst.planted.get("model") == "nonlinear":
        band = burst.longest_short_wave, 4 * burst.longest_short_wave
        back, ahead = (
            burst.filtered(_travelling(way, burst), *band).std() for way in (True, False)
        )
        planted = ratio(back, ahead, np.nan)
    return np.asarray(planted)


def _harmonics(seaward: bool, way: str) -> Quantity:
    return Quantity(
        "m",
        scale=lambda burst: _amplitudes(False, burst)[:1],
        long_name=f"amplitude of a harmonic of the {way} regular waves",
        definition=f"Of the mean {way} wave, bound and free parts together, at the same gauge",
        truth=partial(_amplitudes, seaward),
        harmonics=HARMONICS,
    )


REFLECTION = {
    "incoming_hm0": _long(False, "incoming"),
    "outgoing_hm0": _long(True, "outgoing"),
    "reflection": Quantity(
        "1",
        scale=1.0,
        long_name="reflection coefficient of short waves",
        definition="The planted `beach.short_wave_reflection`. In the nonlinear sea, the seaward "
        "over the shoreward waves' σ, from half to twice the peak frequency",
        truth=_coefficient,
    ),
    "reflection_resolved": Quantity(
        "1",
        long_name="share of variance it covers",
        definition="1: ideally the spacing tells the directions apart at every frequency",
        truth=lambda burst: 1.0,
    ),
    "incident_hm0": Quantity(
        "m",
        long_run=True,
        long_name="height of the incident short waves",
        definition=f"4σ of the waves that go shoreward, above half the peak frequency, {_WHERE}",
        truth=partial(_hm0, False),
    ),
    "reflected_hm0": Quantity(
        "m",
        long_run=True,
        scale=lambda burst: np.maximum(_hm0(True, burst), 0.1 * _hm0(False, burst)),
        long_name="height of the reflected short waves",
        definition="The same of the waves that go seaward",
        truth=partial(_hm0, True),
    ),
    "incident_height": Quantity(
        "m",
        long_name="height of the incident regular waves",
        definition="Twice the amplitude of their first harmonic, as `sea.height` is",
        truth=lambda burst: 2 * _amplitudes(False, burst)[0],
    ),
    "incident_harmonic_amplitude": _harmonics(False, "incident"),
    "reflected_harmonic_amplitude": _harmonics(True, "reflected"),
}
