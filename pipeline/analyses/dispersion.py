"""Whether the waves' lengths suit their periods. A wrong `rate` is the usual reason if they do not.

The check shows only if it fails. It needs a vertical velocity beside the surface, or three gauges.
"""

from typing import Any

import numpy as np
import scipy
import xarray as xr

from ...theory import wavenumber
from ...theory.base import Array, ratio
from ...theory.dispersion import pressure_ratio
from ...theory.transect import travel_phase
from ..checks import Check, CheckDefinition
from ..interfaces import Analysis, AnalysisResult, Burst, Context
from ..kernels.series import detrended, hann
from ..kernels.uncertainty import frequency_scatter, half_width
from ..measurements import Measurement
from ..results import BurstSummary, Fields, quantity
from .velocity.direction import REACH, Pair, paired

RATE_RATIO = "rate_ratio"
_ALLOWED = 1.45  # factor, for oblique waves, a bed that has moved, and finite height
_TRIED = 2 ** (np.arange(-72, 73) / 24)  # factors on the rate
_CLEARLY = 10.0  # times less misfit, for another rate to count
_LEAST_MISFIT = 0.002  # share of the variance, which errors of gain could leave
_LOWEST = 0.1  # m above the bed; below that, w shows the bed more than the waves
_DISPERSION = CheckDefinition(
    "the waves obey the dispersion relation",
    "1",
    "linear theory",
    "Roughly the rate at which w would match the surface, or the gauges each other, over the "
    f"stated rate. It is the median of the bursts, and the allowance is a factor of {_ALLOWED}.",
    id="dispersion",
    about="record",
    title="The waves' lengths suit their periods",
    advice="Check `rate` and the units of time. If they are right, check the depth, the sensor's "
    "height above the bed, and the gauges' positions.",
)


def dispersion_checks(bursts: xr.Dataset) -> list[Check]:
    """A failed check if the bursts' `RATE_RATIO` is far from 1, and otherwise none."""
    if RATE_RATIO not in bursts or not bursts[RATE_RATIO].count():
        return []
    found = float(bursts[RATE_RATIO].median())
    if 1 / _ALLOWED < found < _ALLOWED:
        return []
    return [_DISPERSION.verdict("fail", found, 1, _ALLOWED - 1 if found > 1 else 1 - 1 / _ALLOWED)]


def rate_by_gauges(elevation: Array, rate: float, x: Array, depth: Array, peak: float) -> Fields:
    """The factor on the rate with which a shoreward and a seaward wave best fit close gauges."""
    if len(x) < 3:
        return {}
    frequency = scipy.fft.rfftfreq(elevation.shape[-1], 1 / rate)
    lines = scipy.fft.rfft(detrended(elevation) * hann(elevation.shape[-1]))
    near = np.flatnonzero(np.abs(frequency / peak - 1) < 0.3)
    near = near[np.argsort(-np.sum(np.abs(lines[:, near]) ** 2, axis=0))[:16]]
    if not len(near):
        return {}
    lines, tried = lines[:, near].T, np.outer(_TRIED, frequency[near])
    phase = travel_phase(x, depth, tried.ravel()).reshape(*tried.shape, len(x))
    basis = np.linalg.qr(np.stack([np.cos(phase), np.sin(phase)], axis=-1)).Q
    fitted = np.sum(np.abs(np.einsum("tlgw,lg->tlw", basis, lines)) ** 2, axis=(1, 2))
    misfit = 1 - fitted / np.sum(np.abs(lines) ** 2)
    stated = misfit[np.abs(np.log(_TRIED)) < np.log(_ALLOWED)].min()
    is_clear = stated > max(_CLEARLY * misfit.min(), _LEAST_MISFIT)
    return _labelled((), _TRIED[misfit.argmin()] if is_clear else 1.0)


def _rate_by_w(pair: Pair) -> float:
    """The water rises with the surface, whichever way the waves go: w is a quarter cycle ahead."""
    point, surface = pair
    if surface is None or not surface.depth > point.height > _LOWEST:
        return np.nan
    u, v, head, _ = pair.series()
    series = np.array([u, v, point.flow[2][pair.shared], head])
    if not (len(u) > 1 and np.isfinite(series).all() and surface.depth >= surface.head_height):
        return np.nan
    frequency = scipy.fft.rfftfreq(len(u), 1 / point.rate)
    inside = np.abs(frequency / point.orbital_motion.mean_frequency - 1) < 0.4
    u, v, w, head = scipy.fft.rfft(detrended(series) * hann(len(u)))[:, inside]
    k, depth = wavenumber(frequency[inside], surface.depth), surface.depth
    rise = 2j * np.pi * frequency[inside] * head / pressure_ratio(k, surface.head_height, depth)
    rise *= np.tanh(k * point.height) * pressure_ratio(k, point.height, depth) / np.tanh(k * depth)
    # A tilt, a slope or a housing adds some of u and v to w.
    basis = np.array([rise, u, v])
    weights = np.linalg.pinv(basis.copy().view(float).T)
    factors = weights @ w.copy().view(float)
    left = (weights[0] * (w - factors @ basis).view(float)).reshape(-1, 2).sum(axis=1)
    # A Hann window makes about two neighbouring lines one.
    error = np.sqrt(2) * half_width(frequency_scatter(left))
    return float(factors[0]) if ratio(error, factors[0], np.inf) ** 2 < 0.2**2 else np.nan


def _labelled(dims: tuple[str, ...], values: Any) -> Fields:
    return {RATE_RATIO: quantity(dims, values, "1", "rate that suits the waves, over the stated")}


def _summarise(burst: Burst, context: Context[Any]) -> BurstSummary | None:
    velocity = burst.velocity
    if not velocity.has("w"):
        return None
    # A wrong sign is not this check's business.
    found = np.abs([_rate_by_w(pair) for pair in paired(burst, REACH)]).reshape(velocity.shape)
    if np.isnan(found).all():
        return None
    return BurstSummary(_labelled(velocity.dims, found), velocity.coords)


def _check(bursts: xr.Dataset, context: Context[Any]) -> AnalysisResult:
    return AnalysisResult(bursts.drop_vars(RATE_RATIO), dispersion_checks(bursts))


ANALYSIS = Analysis(
    _summarise,
    _check,
    name="dispersion",
    needs=(Measurement.VELOCITY,),
    partner_needs=(Measurement.ELEVATION,),
)
