"""How far up in frequency a pressure port can see the waves, and what the cut-off costs."""

from typing import Any

import numpy as np
import xarray as xr

from ...records.errors import DOUBT
from ...records.layout import ATTRIBUTES
from ...records.options.surface import PressureProcessing
from ...records.printing import percent
from ...theory.base import Array, ratio
from ..checks import Check, CheckDefinition, check_share
from ..interfaces import Analysis, AnalysisResult, Burst, Context
from ..kernels.pressure import (
    SURF,
    NoiseFloor,
    depth_gain,
    noise_floor,
    pressure_cutoff,
    surface_from_pressure,
)
from ..kernels.series import median, without_tide
from ..kernels.spectra import Segments, segments
from ..measurements import Measurement
from ..measurements.points import SurfacePoint
from ..results import BurstSummary, mean_fields, point_table, quantity, rounded, with_pooled
from ..systematic.surface import ORDERS

PEAK_LIMIT = 0.9
_RESOLVED = CheckDefinition(
    "the spectral peak is below the cut-off",
    "1",
    "linear theory's attenuation of pressure with depth",
    "The highest ratio of peak frequency to cut-off. A peak at the cut-off is made by the "
    "correction: the waves are too short for this depth, or noise is being amplified.",
    id="peak_below_cutoff",
    about="record",
    title="The spectral peak is below the pressure cut-off",
    advice="The waves are too short to reach the sensor, or noise is amplified. First check that "
    "the depth is right. Then mount the sensor higher, or set processing.cutoff.",
    sense="most",
)
MOST_NOISE = 0.1  # of the variance, which adds 5% to Hm0
_SIGNAL = CheckDefinition(
    "the waves stand above the amplified noise",
    "1",
    "the sensor's noise, measured near the Nyquist frequency",
    f"Share of results in which noise is over {MOST_NOISE:.0%} of the variance.",
    id="amplified_noise",
    about="record",
    title="The waves are larger than the amplified noise",
    advice="The sea is too calm for this sensor at this depth. Lower processing.max_gain, or "
    "mount the sensor higher.",
    sense="most",
    share=True,
)
MOST_MISSED = 0.1, 0.25  # of the variance: in a sound result, and in one that is plainly wrong
_MOST_GAIN = 100.0  # too noisy for a result, but enough to see what one misses
_FEWEST_PERIODS = 100  # of the cut-off, or such a gain makes waves of the burst's ends
_SHEAR = 0.4  # share by which a logarithmic current, over the depth, may exceed that near the bed
_OVERLAP = 0.75  # of the segments, whatever the options say
_TAIL = 4.5  # a wind sea's spectrum falls as f⁻⁴ to f⁻⁵
_COMPLETE = CheckDefinition(
    "little of the sea lies above the cut-off",
    "1",
    "a tail of f^(−4.5) from the density at the cut-off, or the pressure above it",
    "The variance that the correction misses, over that which it finds, in the worst burst. Hm0 "
    "reads low by half of it. Mount the sensor higher, raise max_gain, or set processing.band.",
    id="energy_above_cutoff",
    about="record",
    title="Little wave energy lies above the pressure cut-off",
    advice="Short waves do not reach the sensor, so Hm0 is too low. Mount it higher, raise "
    "processing.max_gain, or set processing.band.",
    sense="most",
    share=True,
)


def summarise(burst: Burst, context: Context) -> BurstSummary:
    surface, dims = burst.surface, burst.surface.dims
    names = {"cutoff": "cutoff", "cutoff_gain": "gain"}
    if surface.has("wave_current"):
        names["wave_current"] = "wave_current"
    variables = {
        name: xr.Variable(dims, surface.per_point(of), ATTRIBUTES[of]) for name, of in names.items()
    }
    errors = surface.gather([_moment_errors(point, context) for point in surface.points])
    noise, missed, bound, shear = errors.swapaxes(0, -2)
    variance, moments = ORDERS.index(0), (*dims, "moment")
    variables |= {
        "noise_share": quantity(
            dims, noise[..., variance], "1", "share of the variance that is amplified noise"
        ),
        "missed_share": quantity(
            dims, missed[..., variance], "1", "variance lost above the cut-off, relative"
        ),
        "moment_bias": quantity(
            moments, noise - missed, "1", "relative error of a spectral moment"
        ),
        "moment_bound": quantity(moments, bound, "1", "its change if all harmonics were free"),
    }
    if surface.has("wave_current"):
        variables["moment_shear"] = quantity(moments, shear, "1", "its change in a faster current")
    order = quantity("moment", np.array(ORDERS), "1", "order of the spectral moment")
    return BurstSummary(variables, surface.coords | {"moment": order})


def _moment_errors(point: SurfacePoint, context: Context) -> Array:
    """The relative change in each moment by noise, the cut-off, bound harmonics, and shear."""
    head, port, cutoff = point.pressure_head, point.head_height, point.number("cutoff")
    if head is None or not np.isfinite(point.elevation.sum() + cutoff):
        return np.full((4, len(ORDERS)), np.nan)
    options, current = context.options(PressureProcessing), point.current

    def welch(series: Array) -> Segments:
        return segments(series, point.rate, context.segment_samples, _OVERLAP)

    def density_with(**limits: Any) -> Array:
        linear = surface_from_pressure(head, point.rate, port, current=current, **limits).elevation
        return welch(without_tide(linear, point.rate)).density()[1:]

    is_shared = context.overlap == _OVERLAP and point.waves is point.detided
    transform = point.segments if is_shared else welch(point.detided)
    frequency = transform.frequency[1:]
    low, high = options.band or (0, np.inf)
    inside = (frequency >= low) & (frequency <= high)
    weights = frequency ** np.array(ORDERS)[:, None] * inside
    density = transform.density()[1:] * inside
    floor = noise_floor(head, point.rate, port, current)
    noisy = np.minimum(ratio(floor.noise, np.interp(frequency, *floor[:2]), 0.0), 1)
    waves, above = density * (1 - noisy), frequency > cutoff

    missed, below = np.zeros(len(ORDERS)), ~above & (frequency > 0.85 * cutoff)
    if below.any() and high > cutoff:
        # The median is not misled by the one line of a regular wave.
        edge = median(waves[below] * (frequency[below] / cutoff) ** _TAIL)
        tail = edge * (frequency / cutoff) ** -_TAIL
        missed = np.maximum(weights @ ((tail - waves) * above), 0)

    free = density
    if 4 * point.elevation.std() > SURF[0] * point.depth:  # harmonics lie above the cut-off
        if options.bound_harmonics:
            hold = options.above_cutoff
            free = density_with(cutoff=cutoff, max_gain=options.max_gain, above_cutoff=hold)
    elif cutoff * len(head) / point.rate >= _FEWEST_PERIODS:  # a second, shorter sea may lie there
        least = MOST_MISSED[0] * density.sum()
        # The rough estimate, which errs high, spares most bursts a second correction for depth.
        if 2 * _rough_variance_above(floor, cutoff, point) > least * frequency[0]:
            whole = density_with(max_gain=_MOST_GAIN, above_cutoff="drop") * (1 - noisy)
            seen = weights @ (np.maximum(whole - waves, 0) * above)
            if seen[ORDERS.index(0)] > least:
                missed = np.maximum(missed, seen)
    shear = weights @ (density * _change_by_shear(np.minimum(frequency, cutoff), point))
    changes = [weights @ (density * noisy), missed, weights @ (free - density), shear]
    return ratio(np.array(changes), weights @ density, np.nan)


def _change_by_shear(frequency: Array, point: SurfacePoint) -> Array:
    """The density's relative change, as the waves feel a faster current than is measured."""
    if not point.current:
        return np.zeros(len(frequency))
    # To first order, and from the weaker side, on which no wave is blocked.
    frequency, place = np.unique(frequency, return_inverse=True)
    currents = point.current * np.array([[1], [1 - _SHEAR]])
    here, weaker = depth_gain(frequency, point.head_height, point.depth, currents)
    return np.nan_to_num((here / weaker) ** 2 - 1)[place]


def _rough_variance_above(floor: NoiseFloor, cutoff: float, point: SurfacePoint) -> float:
    """The surface's variance (m²) from the cut-off up to `_MOST_GAIN`, by the head's spectrum."""
    port, depth, current = point.head_height, point.depth, point.current
    step, top = floor.frequency[0], pressure_cutoff(port, depth, _MOST_GAIN, current)
    inside = (floor.frequency > cutoff - step) & (floor.frequency < top + step)
    gain = depth_gain(np.minimum(floor.frequency[inside], top), port, depth, current)
    return float(np.maximum(floor.density[inside] - floor.noise, 0) @ gain**2 * step)


def pool_and_check(bursts: xr.Dataset, context: Context) -> AnalysisResult:
    if np.isnan(bursts["cutoff"].values).all():  # the record held the surface already
        return AnalysisResult(bursts)
    results = with_pooled(bursts, context.deployment, lambda part: mean_fields(part, "cutoff"))
    table = point_table(results, lambda at: {"cut-off (Hz)": rounded(at.interval_cutoff)})
    return AnalysisResult(results, [_peak_check(bursts), *_share_checks(bursts, context)], table)


def _share_checks(bursts: xr.Dataset, context: Context) -> list[Check]:
    known = np.isfinite(bursts["noise_share"].values)
    if not known.any():
        return []
    missed = bursts["missed_share"].values[known]
    numbers = missed.max(), 0, MOST_MISSED[0]
    if missed.max() <= MOST_MISSED[0]:
        complete = _COMPLETE.verdict("pass", *numbers)
    elif np.median(missed) > MOST_MISSED[1] and not context.options(PressureProcessing).cutoff:
        complete = _COMPLETE.verdict("fail", *numbers)
    else:
        low = percent(round(1 - (1 + missed.max()) ** -0.5, 2))
        why = f"{DOUBT}short waves do not reach the sensor, so Hm0 may be {low} too low, or more."
        complete = _COMPLETE.undecided(why, *numbers)
    return [check_share(_SIGNAL, bursts["noise_share"].values[known] > MOST_NOISE), complete]


def _peak_check(bursts: xr.Dataset) -> Check:
    worst = np.fmax(1 / (bursts["tp"].values * bursts["cutoff"].values), 0).max()
    if not worst:
        return _RESOLVED.undecided("No burst has a peak.")
    return _RESOLVED.verdict("pass" if worst <= PEAK_LIMIT else "fail", worst, 0, PEAK_LIMIT)


ANALYSIS = Analysis(
    summarise, pool_and_check, name="cutoff", needs=(Measurement.PRESSURE,), topic="waves"
)
