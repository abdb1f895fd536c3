"""The short waves along a row: heights, energy flux, phase from gauge to gauge, and set-up."""

import numpy as np
import scipy
import xarray as xr

from ....records.layout import ATTRIBUTES
from ....theory import phase_speed
from ....theory.base import GRAVITY, Array, ratio
from ....theory.shoaling import radiation_stress
from ....theory.transect import travel_phase
from ...kernels.energy_balance import spectral_set_down
from ...kernels.uncertainty import (
    Estimate,
    frequency_scatter,
    half_width,
    mean_half_width,
    student,
    upper_reach,
)
from ...measurements.points import Surface
from ...results import Fields, described, method_error, tabled
from .row import Row

_DEMEANED = 0.02  # of the level that waves make: no gauge keeps its zero as well as this
_PHASE_BAND = (0.75, 1.25)  # in peak frequencies; bound harmonics lie above it


def heights(row: Row) -> Fields:
    """The heights of short and long waves, the energy flux, and where the surf zone is."""
    surf = (np.arange(row.x.size) >= row.unbroken).astype(float)
    squares = np.stack([row.energy, row.bands.low**2])
    variances = row.estimate(lambda keep: squares[..., keep].mean(axis=-1))
    short, long = ratio(variances.ci, variances.value, np.nan)  # relative errors
    long_height = 4 * row.bands.low.std(axis=-1)
    long_waves = upper_reach(Estimate(long_height, long_height * long / 2))
    return (
        tabled(
            "gauge", {"short_hm0": row.short_height, "short_hm0_ci": row.short_height * short / 2}
        )
        | tabled("gauge", {"long_hm0": long_waves})
        | tabled("gauge", {"energy_flux": row.flux, "energy_flux_ci": row.flux * short})
        | described("row_depth", "gauge", row.still_depth, "m", "depth without the waves' set-up")
        | described("surf_zone", "gauge", surf, "1", "1 in the surf zone, and 0 seaward of it")
        | described("peak_frequency", (), row.peak, "Hz", "twice the top of the long-wave band")
    )


def levels_on_datum(surface: Surface) -> Fields:
    """The water level at every point that is on the datum, and the set-up between them."""
    level = surface.water_level
    known = np.isfinite(level)
    if known.sum() < 2:
        return {}
    first, waves = int(np.where(known, surface.x, np.inf).argmin()), surface.waves
    fields = _level("water_level", level, waves, surface.level_error)
    fields |= _setup(level, waves, surface.level_error, first)
    bed = xr.Variable("gauge", surface.per_point("bed_level"), ATTRIBUTES["bed_level"])
    return fields | {"bed_level": bed}


def _level(name: str, level: Array, series: Array, error: Array) -> Fields:
    """The mean `level` of `series`. Its `error` is the same in every burst."""
    sampling, error = np.where(np.isfinite(level + error), [mean_half_width(series), error], np.nan)
    return tabled("gauge", {name: Estimate(level, sampling)}) | method_error(name, "gauge", error)


def _setup(level: Array, series: Array, error: Array, first: int) -> Fields:
    """The level above that at the point `first`."""
    both = np.hypot(error, error[first])
    both[first] = 0
    return _level("setup", level - level[first], series - series[first], both)


def mean_levels(row: Row) -> Fields:
    """The set-down formula outside the surf zone, and the momentum balance within it."""
    frequency, variance = row.short_spectrum
    outside, inside = np.s_[: row.unbroken], np.s_[max(row.unbroken - 1, 0) :]
    set_down, set_up = np.full((2, row.x.size), np.nan)
    set_down[outside] = spectral_set_down(variance, frequency, row.depth)[outside]
    if row.unbroken < row.x.size:
        depth = row.depth[inside]
        stress = radiation_stress(np.sqrt(2 * variance[inside]), frequency, depth[:, None], 1)
        steps = -np.diff(stress.sum(axis=-1)) / (GRAVITY * (depth[1:] + depth[:-1]) / 2)
        set_up[inside] = row.level[inside][0] + np.append(0, np.cumsum(steps))

    fields = described("set_down", "gauge", set_down, "m", "mean level by the set-down formula")
    fields |= described("set_up", "gauge", set_up, "m", "mean level by the momentum balance")
    error, unknown = row.level_error, np.full(row.x.size, np.nan)
    # Levels that differ by more than waves can make them are on different datums.
    one_datum = np.isfinite(error).all() and np.ptp(row.level) <= row.short_height.max()
    fields |= _setup(row.level if one_datum else unknown, row.elevation, error, 0)
    fields |= _level(
        "wave_level", row.level, row.elevation, unknown if row.relative_levels else error
    )
    fields |= described("zeroed", (), float(row.zeroed), "1", "1 if waves could have made it")
    made = np.nanmax(np.abs([*set_down, *(set_up - row.level[inside][0]), 0.0]))
    demeaned = float(np.abs(row.level).max() < _DEMEANED * made)
    fields |= described("demeaned", (), demeaned, "1", "1 if the records' means were removed")
    # Flux lost to the bed leaves the level alone; flux lost in breaking raises it by D/(ρghc).
    lift = 1 / (row.density * GRAVITY * row.depth * phase_speed(row.peak, row.depth))
    rise = max(-np.trapezoid(lift[outside], row.flux[outside]), 0.0)
    fields |= described("breaking_rise", (), rise, "m", "most that early breaking adds to set_down")
    for name, theory, sign in (("set_down", set_down, -1), ("set_up", set_up, 1)):
        known = np.isfinite(theory) & row.zeroed
        expected = sign * np.ptp(theory[known]) if known.any() else np.nan
        slope, ci = _regression(theory[known], row.level[known])
        seen = Estimate(
            np.asarray(slope * expected), np.hypot(ci * abs(expected), 2**0.5 * error.max())
        )
        fields |= described(f"{name}_change", (), seen, "m", f"fitted change of level over {name}")
        fields |= described(f"{name}_change_theory", (), expected, "m", f"the range of {name}")
    return fields


def _regression(theory: Array, level: Array) -> tuple[float, float]:
    """A free intercept takes up a closed flume's shift of level; the scatter holds zero errors."""
    if len(theory) < 3 or not np.ptp(theory) > 0:
        return np.nan, np.nan
    fit = scipy.stats.linregress(theory, level)
    return fit.slope, float(student(len(theory) - 2) * fit.stderr)


def phase_steps(row: Row) -> Fields:
    """The phase from each gauge to the next, which shows a misplaced gauge.

    It is found seaward of the surf zone only, as bores are faster than linear waves.
    """
    step, miss, ci = np.full((3, row.x.size), np.nan)
    count = row.unbroken
    if count > 1:
        frequency = scipy.fft.rfftfreq(row.elevation.shape[-1], 1 / row.rate)
        near = (frequency >= _PHASE_BAND[0] * row.peak) & (frequency <= _PHASE_BAND[1] * row.peak)
        lines = scipy.fft.rfft(row.elevation[:count])[:, near]
        turn = np.diff(travel_phase(row.x[:count], row.depth[:count], frequency[near])).T
        terms = lines[:-1] * lines[1:].conj() * np.exp(-1j * turn)
        total = terms.sum(axis=-1)
        step[1:count] = np.average(turn, axis=-1, weights=np.abs(terms))
        miss[1:count] = np.angle(total)
        ci[1:count] = half_width(frequency_scatter((terms / total[:, None]).imag))
        ci += 2 * np.pi * row.peak * row.clock_error
    return described(
        "phase_step", "gauge", step, "rad", "linear theory's phase lag behind the gauge before"
    ) | described("phase_miss", "gauge", Estimate(miss, ci), "rad", "measured lag less that")
