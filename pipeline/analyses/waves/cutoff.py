"""How far up in frequency a pressure port can see the waves."""

import numpy as np
import xarray as xr

from ....records.cf import ATTRIBUTES
from ....theory.base import GRAVITY, ratio
from ...checks import Check, Question
from ...interfaces import Analysis, Burst, Context, Findings
from ...kernels.pressure import noise_floor
from ...kernels.spectra import segments
from ...kernels.tide import without_tide
from ...measurements import Measurement
from ...measurements.points import Point, fact, point_coords, point_dims, points
from ...results import burst_mean, point_table, quantity, rounded, with_pooled
from .doubts import in_none

_PEAK_LIMIT = 0.9
_RESOLVED = Question(
    "the spectral peak is below the cut-off",
    "1",
    "linear theory's attenuation of pressure with depth",
    "The highest ratio of peak frequency to cut-off. A peak at the cut-off is made by the "
    "correction: the waves are too short for this depth, or noise is being amplified.",
)
_MOST_NOISE = 0.1  # of the variance, which adds 5% to Hm0
_SIGNAL = Question(
    "the waves stand above the amplified noise",
    "1",
    "the sensor's noise, measured near the Nyquist frequency",
    f"Share of results in which noise is over {_MOST_NOISE:.0%} of the variance.",
)
_MOST_MISSED = 0.1, 0.25  # of the variance: in a sound result, and in one that is plainly wrong
_TAIL = 4.5  # a wind sea's spectrum falls as f⁻⁴ to f⁻⁵
_COMPLETE = Question(
    "little of the sea lies above the cut-off",
    "1",
    "a tail of f^(−4.5) from the density at the cut-off",
    "The variance that the correction misses, over that which it finds, in the worst burst. Hm0 "
    "reads low by half of it. Mount the sensor higher, raise max_gain, or set processing.band.",
)


def summarise(burst: Burst, context: Context) -> xr.Dataset:
    record, dims = burst.record, point_dims(burst.record)
    names = {"cutoff": "cutoff", "cutoff_gain": "gain"}
    variables = {name: (dims, fact(record, of), ATTRIBUTES[of]) for name, of in names.items()}
    shares = np.array([_shares(point, context) for point in points(record)]).T
    noise, missed = shares if dims else shares[:, 0]
    further = {
        "noise_share": quantity(dims, noise, "1", "share of the variance that is amplified noise"),
        "missed_share": quantity(dims, missed, "1", "variance lost above the cut-off, relative"),
    }
    return xr.Dataset({**variables, **further}, point_coords(record))


def _shares(point: Point, context: Context) -> tuple[float, float]:
    """Amplified noise, and what is lost above the cut-off, as shares of the variance."""
    surface, cutoff = point.series("elevation"), point["cutoff"]
    if not np.isfinite(surface.sum() + cutoff):
        return np.nan, np.nan
    head = point.record["gauge_pressure"].values / (context.deployment.site.density * GRAVITY)
    floor = noise_floor(head, point.rate, point["port_height"])
    welch = segments(without_tide(surface, point.rate), point.rate, context.segment_samples)
    frequency, step = welch.frequency[1:], welch.frequency[1]
    low, high = context.setup.processing.band or (0, np.inf)
    density = welch.density()[1:] * (frequency >= low) * (frequency <= high)
    noisy = np.minimum(ratio(floor.noise, np.interp(frequency, *floor[:2]), 0.0), 1)
    waves, below = density * (1 - noisy), (frequency <= cutoff) & (frequency > 0.85 * cutoff)
    missed = 0.0
    if below.any() and high > cutoff:
        # The median is not misled by the one line of a regular wave.
        edge = np.median(waves[below] * (frequency[below] / cutoff) ** _TAIL)
        tail = edge * cutoff / (_TAIL - 1) * (1 - (cutoff / high) ** (_TAIL - 1))
        missed = max(tail / step - waves[frequency > cutoff].sum(), 0)
    noise, lost = ratio(np.array([density @ noisy, missed]), density.sum(), np.nan)
    return float(noise), float(lost)


def conclude(bursts: xr.Dataset, context: Context) -> Findings:
    if bursts["cutoff"].isnull().all():  # the files held the surface already
        return Findings(bursts)
    results = with_pooled(bursts, context.deployment, lambda part: burst_mean(part, "cutoff"))
    table = point_table(results, lambda at: {"cut-off (Hz)": rounded(at.interval_cutoff)})
    return Findings(results, [_peak_check(bursts), *_share_checks(bursts, context)], table)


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
        complete = _COMPLETE.undecided("Hm0 may be over 5% low.", *numbers)
    return [in_none(_SIGNAL, bursts["noise_share"].values[known] > _MOST_NOISE), complete]


def _peak_check(bursts: xr.Dataset) -> Check:
    worst = float((1 / (bursts["tp"] * bursts["cutoff"])).fillna(0).max())
    if not worst:
        return _RESOLVED.undecided("No burst has a peak.")
    return _RESOLVED.verdict("pass" if worst <= _PEAK_LIMIT else "fail", worst, 0, _PEAK_LIMIT)


ANALYSIS = Analysis(
    summarise, conclude, name="cutoff", needs=(Measurement.PRESSURE,), topic="waves"
)
