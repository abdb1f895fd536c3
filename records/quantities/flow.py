"""The mean current, the orbital motion and the waves' direction at a point."""

from functools import partial
from typing import Any

import numpy as np
import scipy

from ...theory.base import Array, ratio
from .base import PLACE, Quantity
from .true_burst import TrueBurst

RADIAN = float(np.degrees(1))  # what makes the error of an angle relative
CONVENTION = (
    "The truth is where the waves go, in degrees anticlockwise from shoreward. A nautical "
    "direction is where they come from, clockwise from north."
)


def _speed(burst: TrueBurst) -> Array:
    return np.sqrt(sum(np.mean(burst[name] ** 2, axis=-1) for name in "uvw"))


def _mean(name: str, way: str) -> Quantity:
    return Quantity(
        "m s-1",
        PLACE,
        long_run=True,
        scale=_speed,
        long_name=f"mean {way} velocity",
        definition=f"The mean of {name}, without the housings",
        truth=lambda burst: burst[name].mean(axis=-1),
    )


def _rms(burst: TrueBurst) -> Array:
    return np.sqrt(np.mean(burst.orbits**2, axis=-1).sum(axis=0))


def _ellipse(burst: TrueBurst) -> Array:
    """Its angle is twice the major axis's, and its size is 1 for long-crested waves."""
    u, v = burst.orbits
    return np.mean((u + 1j * v) ** 2, axis=-1) * ratio(1.0, _rms(burst) ** 2, np.nan)


def _minor_share(burst: TrueBurst) -> Array:
    return (1 - np.abs(_ellipse(burst))) / (1 + np.abs(_ellipse(burst)))


def _moment(order: int, burst: TrueBurst) -> Array:
    frequency, density = scipy.signal.periodogram(burst.orbits, burst.setup.rate)
    return ratio(density.sum(axis=0) @ frequency**order, density.sum(axis=(0, -1)), np.nan)


def _first_moment(burst: TrueBurst) -> Array:
    """a₁ + i·b₁, averaged over the wave band with the surface's spectrum as the weight."""
    # Eddies would pass for spread, most where the waves hardly reach the sensor.
    surface, part = burst["elevation"], "_wave" * ("u_wave" in burst.known)
    u, v = burst.filtered(np.stack([burst["u" + part], burst["v" + part]]), *burst.wave_band)
    frequency, (pp, pu, pv, uu, vv) = burst.cross_spectrum(
        np.stack([surface, surface, surface, u, v]), np.stack([surface, u, v, u, v])
    )
    low, high = (np.expand_dims(edge, -1) for edge in burst.wave_band)
    weight = pp.real * ((frequency >= low) & (frequency <= high))
    moments = (pu.real + 1j * pv.real) * ratio(weight, np.sqrt((pp * (uu + vv)).real), 0.0)
    return moments.sum(axis=-1) * ratio(1.0, weight.sum(axis=-1), np.nan)


def _row(units: str, long_name: str, definition: str, truth: Any, **more: Any) -> Quantity:
    return Quantity(units, PLACE, long_name=long_name, definition=definition, truth=truth, **more)


CURRENT = {
    f"{name}_mean": _mean(name, way)
    for name, way in {"u": "shoreward", "v": "alongshore", "w": "upward"}.items()
}

_AXIS = _row(
    "degree",
    "axis of the orbital motion, anticlockwise from u",
    "The direction of the greatest variance of u and v in the wave band",
    lambda burst: np.angle(_ellipse(burst), deg=True) / 2,
    long_run=True,
    scale=RADIAN,
    turn=180.0,
)

DIRECTION = {
    "orbital_velocity": _row(
        "m s-1",
        "rms horizontal velocity in the wave band",
        "√(⟨u²⟩ + ⟨v²⟩) in the wave band: as set, or else ⅓ to 4 times the peak frequency",
        _rms,
        long_run=True,
    ),
    "orbital_axis": _AXIS,
    "wave_direction": _row(
        "degree",
        "where the waves travel to, anticlockwise from u",
        "The angle of the first directional moment (Kuik, van Vledder & Holthuijsen 1988)",
        lambda burst: np.angle(_first_moment(burst), deg=True),
        long_run=True,
        scale=RADIAN,
        turn=360.0,
        differences=CONVENTION,
    ),
    "wave_spread": _row(
        "degree",
        "directional spread, from the first moments",
        "√(2(1 − m₁)), with m₁ the size of that moment, without the turbulence",
        lambda burst: np.degrees(np.sqrt(2 * np.maximum(1 - np.abs(_first_moment(burst)), 0))),
        long_run=True,
        scale=RADIAN,
        differences="The truth is from the first moments. The second ones often give less.",
    ),
}

ORBITAL = {
    "orbital_amplitude": _row(
        "m s-1",
        "u∞: √2 × rms speed in the wave band",
        "√2 times `orbital_velocity`",
        lambda burst: np.sqrt(2) * _rms(burst),
    ),
    "orbital_axis": _AXIS,
    "minor_share": _row(
        "1",
        "minor over major variance",
        "The variance across the orbital axis over that along it",
        _minor_share,
        scale=1.0,
    ),
    "mean_frequency": _row(
        "Hz",
        "mean frequency in the wave band",
        "m1/m0 of the spectrum of u plus v in the wave band",
        partial(_moment, 1),
    ),
    "spectral_width": _row(
        "1",
        "Longuet-Higgins's width ν² in the wave band",
        "m0·m2/m1² − 1 of that spectrum",
        lambda burst: _moment(2, burst) / _moment(1, burst) ** 2 - 1,
        scale=1.0,
    ),
}
