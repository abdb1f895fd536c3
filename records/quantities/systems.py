"""The direction and spread of swell and of wind sea, as they were planted."""

from functools import partial

import numpy as np
import scipy

from ...theory import wavenumber
from ...theory.base import Array
from .base import PLACE, Quantity
from .flow import CONVENTION, RADIAN
from .true_burst import TrueBurst

WIDEST = 88.0  # degrees from shoreward, beyond which no wave is planted
_QUANTILES = (np.arange(2000) + 0.5) / 2000


def _moment(system: str, burst: TrueBurst) -> Array:
    """a₁ + i·b₁ at each point, of the directions that are drawn, refracted at the peak period."""
    planted, places = burst.planted, burst["u"].shape[:-1]
    if f"{system}_period" not in planted:
        return np.full(places, np.nan + 0j)
    period, mean, spread = (planted[f"{system}_{key}"] for key in ("period", "direction", "spread"))
    draws = scipy.special.ndtri(_QUANTILES)
    sine = np.sin(np.radians(np.clip(mean + spread * draws, -WIDEST, WIDEST)))
    if "model" not in planted:  # on a profile they run straight ashore
        rise = np.tan(np.radians(planted["slope_deg"])) * np.reshape(burst.setup.positions, (-1, 1))
        k = [wavenumber(1 / period, planted["depth"] - each) for each in (0, rise)]
        sine = np.clip(sine * k[0] / k[1], -1, 1)
    return np.resize(np.exp(1j * np.arcsin(sine)).mean(axis=-1), places)


def _direction(system: str, burst: TrueBurst) -> Array:
    return np.angle(_moment(system, burst), deg=True)


def _spread(system: str, burst: TrueBurst) -> Array:
    return np.degrees(np.sqrt(2 * np.maximum(1 - np.abs(_moment(system, burst)), 0)))


def _rows(system: str, words: str, key: str) -> dict[str, Quantity]:
    row = partial(Quantity, "degree", PLACE, True, RADIAN)
    return {
        f"{system}_direction": row(
            long_name=f"where the {words} travels to, anticlockwise from u",
            definition=f"The mean of the directions planted by `{key}direction_deg` and "
            f"`{key}spread_deg` of a `two_peak` sea, refracted to the sensor",
            truth=partial(_direction, system),
            turn=360.0,
            differences=CONVENTION,
        ),
        f"{system}_spread": row(
            long_name=f"directional spread of the {words}",
            definition="√(2(1 − m₁)) of those directions",
            truth=partial(_spread, system),
        ),
    }


SYSTEMS = _rows("swell", "swell", "") | _rows("sea", "wind sea", "sea_")
