"""How far up in frequency a pressure port can see the waves."""

from typing import Any

import numpy as np
import xarray as xr

from ....records.cf import ATTRIBUTES
from ....records.errors import DOUBT
from ....records.numerals import percent
from ....theory.base import GRAVITY, Array, ratio
from ...checks import Check, CheckDefinition
from ...interfaces import Analysis, AnalysisResult, Burst, Context
from ...kernels.pressure import SURF, noise_floor, surface_from_pressure
from ...kernels.spectra import segments
from ...kernels.tide import without_tide
from ...measurements import Measurement
from ...measurements.points import Point, fact, point_coords, point_dims, points
from ...results import burst_mean, point_table, quantity, rounded, with_pooled
from ...systematic import ORDERS
from .doubts import in_none

_PEAK_LIMIT = 0.9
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
_MOST_NOISE = 0.1  # of the variance, which adds 5% to Hm0
_SIGNAL = CheckDefinition(
    "the waves stand above the amplified noise",
    "1",
    "the sensor's noise, measured near the Nyquist frequency",
    f"Share of results in which noise is over {_MOST_NOISE:.0%} of the variance.",
    id="amplified_noise",
    about="record",
    title="The waves are larger than the amplified noise",
    advice="The sea is too calm for this sensor at this depth. Lower processing.max_gain, or "
    "mount the sensor higher.",
    sense="most",
    share=True,
)
_MOST_MISSED = 0.1, 0.25  # of the variance: in a sound result, and in one that is plainly wrong
_MOST_GAIN = 100.0  # too noisy for a result, but enough to see what one misses
_FEWEST_PERIODS = 100  # of the cut-off, or such a gain makes waves of the burst's ends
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


def summarise(burst: Burst, context: Context) -> xr.Dataset:
    record, dims = burst.record, point_dims(burst.record)
    names = {"cutoff": "cutoff", "cutoff_gain": "gain"}
    variables = {name: (dims, fact(record, of), ATTRIBUTES[of]) for name, of in names.items()}
    shares = np.stack([_shares(point, context) for point in points(record)], axis=-2)
    noise, missed, bound = shares if dims else shares[:, 0]
    variance, moments = ORDERS.index(0), (*dims, "moment")
    further = {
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
    order = quantity("moment", list(ORDERS), "1", "order of the spectral moment")
    return xr.Dataset({**variables, **further}, point_coords(record) | {"moment": order})


def _shares(point: Point, context: Context) -> Array:
    """Amplified noise, what the cut-off loses, and what bound harmonics change, by moment."""
    surface, cutoff = point.series("elevation"), point["cutoff"]
    if not np.isfinite(surface.sum() + cutoff):
        return np.full((3, len(ORDERS)), np.nan)
    head = point.record["gauge_pressure"].values / (context.deployment.site.density * GRAVITY)
    floor = noise_floor(head, point.rate, point["port_height"])
    welch = segments(without_tide(surface, point.rate), point.rate, context.segment_samples)
    frequency = welch.frequency[1:]
    low, high = context.setup.processing.band or (0, np.inf)
    weights = frequency ** np.array(ORDERS)[:, None] * (frequency >= low) * (frequency <= high)
    density = welch.density()[1:] * (frequency >= low) * (frequency <= high)
    noisy = np.minimum(ratio(floor.noise, np.interp(frequency, *floor[:2]), 0.0), 1)
    waves, below = density * (1 - noisy), (frequency <= cutoff) & (frequency > 0.85 * cutoff)
    missed = np.zeros(len(ORDERS))
    if below.any() and high > cutoff:
        # The median is not misled by the one line of a regular wave.
        edge = np.median(waves[below] * (frequency[below] / cutoff) ** _TAIL)
        tail = edge * (frequency / cutoff) ** -_TAIL
        missed = np.maximum(weights @ ((tail - waves) * (frequency > cutoff)), 0)

    def density_with(**limits: Any) -> Array:
        linear = surface_from_pressure(head, point.rate, point["port_height"], **limits).elevation
        again = segments(without_tide(linear, point.rate), point.rate, context.segment_samples)
        return again.density()[1:]

    options, freed = context.setup.processing, density
    steep = 4 * surface.std() > SURF[0] * point.depth  # then harmonics lie above the cut-off
    if not steep and cutoff * len(surface) / point.rate >= _FEWEST_PERIODS:
        whole = density_with(max_gain=_MOST_GAIN, above_cutoff="drop") * (1 - noisy)
        seen = weights @ (np.maximum(whole - waves, 0) * (frequency > cutoff))
        if seen[ORDERS.index(0)] > _MOST_MISSED[0] * density.sum():  # a second, shorter sea
            missed = np.maximum(missed, seen)
    if steep and options.bound_harmonics:
        above = options.above_cutoff
        freed = density_with(cutoff=cutoff, max_gain=options.max_gain, above_cutoff=above)
    changes = [weights @ (density * noisy), missed, weights @ (freed - density)]
    return ratio(np.array(changes), weights @ density, np.nan)


def pool_and_check(bursts: xr.Dataset, context: Context) -> AnalysisResult:
    if bursts["cutoff"].isnull().all():  # the files held the surface already
        return AnalysisResult(bursts)
    results = with_pooled(bursts, context.deployment, lambda part: burst_mean(part, "cutoff"))
    table = point_table(results, lambda at: {"cut-off (Hz)": rounded(at.interval_cutoff)})
    return AnalysisResult(results, [_peak_check(bursts), *_share_checks(bursts, context)], table)


def _share_checks(bursts: xr.Dataset, context: Context) -> list[Check]:
    known = np.isfinite(bursts["noise_share"].values)
    if not known.any():
        return []
    missed = bursts["missed_share"].values[known]
    numbers = missed.max(), 0, _MOST_MISSED[0]
    if missed.max() <= _MOST_MISSED[0]:
        complete = _COMPLETE.verdict("pass", *numbers)
    elif np.median(missed) > _MOST_MISSED[1] and not context.setup.processing.cutoff:
        complete = _COMPLETE.verdict("fail", *numbers)
    else:
        low = percent(round(1 - (1 + missed.max()) ** -0.5, 2))
        why = f"{DOUBT}short waves do not reach the sensor, so Hm0 may be {low} too low, or more."
        complete = _COMPLETE.undecided(why, *numbers)
    return [in_none(_SIGNAL, bursts["noise_share"].values[known] > _MOST_NOISE), complete]


def _peak_check(bursts: xr.Dataset) -> Check:
    worst = float((1 / (bursts["tp"] * bursts["cutoff"])).fillna(0).max())
    if not worst:
        return _RESOLVED.undecided("No burst has a peak.")
    return _RESOLVED.verdict("pass" if worst <= _PEAK_LIMIT else "fail", worst, 0, _PEAK_LIMIT)


ANALYSIS = Analysis(
    summarise, pool_and_check, name="cutoff", needs=(Measurement.PRESSURE,), topic="waves"
)
