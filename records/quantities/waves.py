"""Heights, periods and shape of the surface waves, and the mean level."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import scipy

from ...theory.base import Array, ratio
from .base import PLACE, Quantity
from .true_burst import TrueBurst

_LEAST_BAND = 0.05  # share of Hm0 below which a band's error is not taken relative to itself
_MOMENT = "sea_surface_wave_mean_period_from_variance_spectral_density_{}_frequency_moment"
_HEIGHT = "sea_surface_wave_significant_height"


def _hm0(burst: TrueBurst) -> Array:
    return 4 * burst.waves.std(axis=-1)


def _band_height(number: int, burst: TrueBurst) -> Array:
    low, high = (*burst.option("band_edges"), np.inf)[number : number + 2]
    # The taper keeps the record's cut ends from leaking into a faint band.
    frequency, density = scipy.signal.periodogram(
        burst.surface, burst.setup.rate, ("tukey", 0.05), detrend="linear"
    )
    inside = (frequency > 0) & (frequency >= low) & (frequency < high)
    variance = density[..., inside].sum(axis=-1) * frequency[1]
    return 4 * np.sqrt(variance) * (1 if inside.sum() > 1 else np.nan)


def _floored(height: Callable[[TrueBurst], Array], burst: TrueBurst) -> Array:
    return np.maximum(height(burst), _LEAST_BAND * _hm0(burst))


def _mean_period(order: int, burst: TrueBurst) -> Array:
    moments = [ratio(density @ f**order, density.sum(), np.nan) for f, density in burst.resolved]
    return np.reshape(moments, burst.surface.shape[:-1]) ** (-1 / order)


def _peak_period(burst: TrueBurst) -> Array:
    def of(frequency: Array, density: Array) -> float:
        if not density.any():
            return np.nan
        top = int(density.argmax())
        if not 0 < top < len(density) - 1:
            return float(1 / frequency[top])
        near = slice(top - 1, top + 2)
        logarithm = np.log(np.maximum(density[near], 1e-30 * density[top], dtype=float))
        bend, slope, _ = np.polyfit(frequency[near] - frequency[top], logarithm, 2)
        return float(1 / (frequency[top] - slope / (2 * bend)))

    return np.reshape([of(*spectrum) for spectrum in burst.resolved], burst.surface.shape[:-1])


def _by_wave(statistic: Callable[[Array, Array], Any], burst: TrueBurst) -> Array:
    """A statistic of the heights and periods of the waves, which are given highest first."""

    def of(surface: Array) -> float:
        before = np.flatnonzero((surface[:-1] > 0) & (surface[1:] <= 0))
        if len(before) < 4:
            return np.nan
        crossing = before + surface[before] / (surface[before] - surface[before + 1])
        height = np.array([np.ptp(surface[a + 1 : b + 1]) for a, b in pairwise(before)])
        order = np.argsort(-height)
        return float(statistic(height[order], np.diff(crossing)[order] / burst.setup.rate))

    return np.apply_along_axis(of, -1, burst.waves)


def _third(values: Array) -> float:
    return float(values[: round(len(values) / 3)].mean())


def _half(high: bool, burst: TrueBurst) -> Array:
    split = burst.longest_short_wave
    band = (split, np.inf) if high else (0, split)
    return 4 * burst.filtered(burst.surface, *band).std(axis=-1)


def _row(units: str, long_name: str, definition: str, truth: Any, **more: Any) -> Quantity:
    given: dict[str, Any] = {"along": PLACE, "long_run": True} | more
    return Quantity(units, long_name=long_name, definition=definition, truth=truth, **given)


def _band(number: int, name: str, standard_name: str = "") -> Quantity:
    height = partial(_band_height, number)
    definition = f"4√m0 in the {name} band of `processing.band_edges`"
    more = {"standard_name": standard_name, "scale": partial(_floored, height)}
    return _row("m", f"Hm0 of the {name} band", definition, height, **more)


def _period(order: int, formula: str, kind: str, moment: str) -> Quantity:
    definition = f"{formula} of the surface's Welch spectrum"
    truth, standard = partial(_mean_period, order), _MOMENT.format(moment)
    return _row("s", f"{kind} period {formula}", definition, truth, standard_name=standard)


def _crossing(units: str, long_name: str, statistic: Any, **more: Any) -> Quantity:
    definition = "Over the waves from one downward zero crossing to the next"
    return _row(units, long_name, definition, partial(_by_wave, statistic), **more)


SURFACE = {
    "hm0": _row(
        "m",
        "significant wave height",
        "Four times the standard deviation about the tide and a linear trend, in `processing.band`",
        _hm0,
        standard_name=_HEIGHT,
    ),
    "tp": _row(
        "s",
        "peak period",
        "The peak of the surface's Welch spectrum, by a parabola through its logarithm",
        _peak_period,
        long_run=False,
        standard_name="sea_surface_wave_period_at_variance_spectral_density_maximum",
    ),
    "tm01": _period(1, "m0/m1", "mean", "first"),
    "tm02": _period(2, "√(m0/m2)", "mean", "second"),
    "te": _period(-1, "m₋₁/m0", "energy", "inverse"),
    "hm0_infragravity": _band(0, "infragravity"),
    "hm0_swell": _band(1, "swell", "sea_surface_swell_wave_significant_height"),
    "hm0_sea": _band(2, "sea", "sea_surface_wind_wave_significant_height"),
    "h_third": _crossing(
        "m", "mean height of the highest third", lambda h, t: _third(h), standard_name=_HEIGHT
    ),
    "h_rms": _crossing("m", "root-mean-square wave height", lambda h, t: np.sqrt(np.mean(h**2))),
    "t_zero": _crossing(
        "s",
        "mean zero-crossing period",
        lambda h, t: t.mean(),
        standard_name="sea_surface_wave_mean_period",
    ),
    "t_third": _crossing(
        "s",
        "mean period of the highest third",
        lambda h, t: _third(t),
        standard_name="sea_surface_wave_significant_period",
    ),
    "h_max": _crossing(
        "m",
        "highest wave",
        lambda h, t: h[0],
        long_run=False,
        standard_name="sea_surface_wave_maximum_height",
    ),
    "waves": _crossing("1", "number of whole waves", lambda h, t: len(h), long_run=False),
    "skewness": _row(
        "1",
        "skewness of the surface",
        "⟨η³⟩/⟨η²⟩^(3/2), in `processing.band`",
        lambda burst: scipy.stats.skew(burst.waves, axis=-1),
        scale=1.0,
    ),
    "asymmetry": _row(
        "1",
        "asymmetry, negative if pitched forward",
        "The skewness of the surface's Hilbert transform",
        lambda burst: scipy.stats.skew(scipy.signal.hilbert(burst.waves).imag, axis=-1),
        scale=1.0,
    ),
    "mean_level": _row(
        "m",
        "mean level",
        "The mean of the surface above still water",
        lambda burst: burst["elevation"].mean(axis=-1),
        scale="hm0",
    ),
    "mean_depth": _row(
        "m",
        "mean depth",
        "The mean height of the surface above the bed",
        lambda burst: burst["depth"].mean(axis=-1),
    ),
}

ROW = {
    "short_hm0": _row(
        "m",
        "height of the short waves",
        "4√m0 above half the peak frequency at the most seaward point",
        partial(_half, True),
    ),
    "long_hm0": _row(
        "m",
        "long-wave height",
        "4√m0 below half that peak frequency",
        partial(_half, False),
        scale=partial(_floored, partial(_half, False)),
    ),
}

SPECTRUM = {
    "spectrum": Quantity(
        "m2 s",
        long_name="variance density of the surface",
        standard_name="sea_surface_wave_variance_spectral_density",
    ),
    "dof": Quantity("1", long_name="degrees of freedom of the spectrum"),
    "frequency": Quantity("Hz", long_name="frequency", standard_name="wave_frequency"),
}

TWIN = {
    "hm0_sea_swell": Quantity("m", long_name="Hm0 of the swell and sea bands together"),
    "setup": Quantity("m", long_name="set-up, from the most seaward sensor"),
    "correlation": Quantity("1", long_name="correlation of the measured and simulated series"),
}
