"""Cleaning one block of an LDV: the bed, false returns, the speed limit and outliers.

No gap is filled, so the samples dwell as uneven as they came.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...records.deployment import Deployment
from ...records.errors import InputError
from ...records.layout import make_record, sampling_rate
from ...records.readers import Recording
from ...records.setups.ldv import LdvProcessing, LdvSetup
from ...theory.base import Array, real
from ..interfaces import Context, Sensor
from ..measurements import Measurement
from ..measurements.flags import Flagged, Reason
from ..measurements.samples import FEWEST_SAMPLES, NOISY_AXIS, NOISY_BLOCK, find_dwells
from ..results import quantity
from .repair import dead_channel, masked

_HISTOGRAM_BINS = 8


def ingest(recording: Recording, setup: LdvSetup, deployment: Deployment) -> Iterator[xr.Dataset]:
    if len(recording.labels) > 2:
        raise InputError(
            f"{setup.name}: the record has {len(recording.labels)} columns of values, and an LDV "
            "has one or two axes; choose them with source.columns"
        )
    axes = {"axis": ("axis", np.arange(len(recording.labels)) + 1)}
    if not _has_file_for_each_height(recording, setup):
        for burst in recording.bursts:
            velocity = {"axis_velocity": (("axis", "time"), burst.values)}
            yield make_record(burst.time, velocity, {**setup.itinerary(burst.time), **axes})
        return

    heights = np.array(setup.heights, np.float32)
    for first in range(0, len(recording.bursts), len(heights)):
        files = [recording.bursts[first + n] for n in range(len(heights))]
        station = np.repeat(np.arange(len(files), dtype=np.int32), [len(f.time) for f in files])
        places = {
            "station": ("time", station + 1),
            "visit": ("time", np.ones_like(station)),
            "nominal_height": ("time", heights[station]),
        }
        velocity = {"axis_velocity": (("axis", "time"), np.hstack([f.values for f in files]))}
        yield make_record(np.hstack([f.time for f in files]), velocity, {**places, **axes})


def _has_file_for_each_height(recording: Recording, setup: LdvSetup) -> bool:
    """Whether each file is one stop of the traverse, and not a whole round of the heights."""
    heights, files = len(setup.heights or ()), len(recording.bursts)
    if heights < 2 or files < 2:
        return False
    longest = max(float(np.ptp(burst.time)) for burst in recording.bursts)
    dwells = longest / (1.1 * setup.dwell)  # a file may run a little over its dwell
    if dwells > 1 and longest > (heights - 1) * setup.dwell:
        return False
    if dwells > 1 or files % heights:
        raise InputError(
            f"{setup.name}: the {files} files last up to {longest:.4g} s, too short to visit all "
            f"{heights} heights with dwell = {setup.dwell:g} s. If each file is one height, give "
            "a file for every height, and set `dwell` to their length"
        )
    return True


def clean(record: xr.Dataset, context: Context[LdvSetup]) -> xr.Dataset:
    setup, options, time = context.setup, context.setup.processing, record["time"].values
    raw = record["axis_velocity"].values
    if raw.ndim != 2 or len(raw) != len(setup.directions(len(raw))):
        raise InputError("axis_velocity must hold one axis for each of axes_deg, and two at most")
    _check_stations(record, setup)
    series = Flagged.of(raw)
    series = series.set_aside([dead_channel(row) for row in series.values])
    noise = np.array([false_share(time, row) for row in series.values])
    noisy = noise > options.max_noise
    # Validation settings act on every axis, and a flawed fibre on one.
    sound = ~noisy & (series.problems == "")
    series = series.set_aside(np.where(noisy, NOISY_AXIS if sound.any() else NOISY_BLOCK, ""))

    def find(rows: Array) -> Array:
        return outliers(rows[0], options.spike_threshold)[None]

    rate = sampling_rate(record)
    in_bed, sparse, spikes = np.zeros((3, *raw.shape), bool)
    for dwell in find_dwells(record):
        values = series.values[:, dwell.samples]
        valid = np.isfinite(values).sum(axis=1)
        least = max(options.min_valid * values.shape[1], FEWEST_SAMPLES)
        if _in_bed(values[sound if sound.any() else noisy], options):
            in_bed[:, dwell.samples] = True
            continue
        sparse[:, dwell.samples] = (valid < least)[:, None]
        for axis in np.flatnonzero(sound):
            spikes[axis, dwell.samples] = masked(options.despike, find, values[[axis]], rate)[0]

    present = np.isfinite(series.values)
    saturated = np.stack([at_the_limit(row) for row in series.values]) & sound[:, None]
    # Histograms need the samples of records that give no statistics, so those keep their values.
    series = series.marked(in_bed & present, Reason.IN_BED)
    series = series.marked(sparse & present, Reason.TOO_FEW_VALID)
    series = series.rejected(saturated & ~in_bed, Reason.SATURATED).rejected(spikes, Reason.SPIKE)
    left = (present & ~in_bed & ~sparse).any(axis=1)
    series = series.set_aside(np.where(left, "", "every record is motionless or too sparse"))

    cleaned = make_record(time, series.variables("axis_velocity", "axis"))
    cleaned["false_share"] = quantity("axis", noise, "1", "share of samples that are false returns")
    coords = {name: record[name].variable for name in ("station", "visit") if name in record.coords}
    coords["axis"] = quantity("axis", np.arange(len(raw)) + 1, "1", "axis")
    coords["axis_direction"] = quantity(
        "axis", setup.directions(len(raw)), "degree", "anticlockwise from shoreward"
    )
    return cleaned.assign_coords(coords)


def _check_stations(record: xr.Dataset, setup: LdvSetup) -> None:
    """The raw record may have been made when the campaign had other `heights`."""
    heights = max(len(setup.heights or ()), 1)
    if "station" not in record.coords:
        if heights > 1:
            raise InputError("the record was read as one station; read it again with `heights`")
    elif (stations := int(record["station"].max())) > heights:
        raise InputError(f"the record has {stations} stations; give a height for each")


def _in_bed(values: Array, options: LdvProcessing) -> bool:
    """One axis may lie across the flow, so all that have samples must be motionless."""
    enough = values[np.isfinite(values).sum(axis=1) >= FEWEST_SAMPLES]
    shares = [motionless_share(row, options.still_speed) for row in enough]
    return min(shares, default=0) > 0.5


def motionless_share(velocity: ArrayLike, width: float) -> float:
    """The share of samples in a histogram's peak within ±`width` of zero, above its shoulders.

    The bed returns zero velocity. Water passes through zero too, but fills the next bins as well.
    """
    speed = np.abs(real(velocity))
    speed = speed[np.isfinite(speed)]
    if speed.size == 0:
        return np.nan
    peak, shoulders = np.mean(speed <= width), np.mean((speed > width) & (speed <= 2 * width))
    return max(float(peak - shoulders), 0.0)


def false_share(time: ArrayLike, velocity: ArrayLike) -> float:
    """The share of samples that are false returns, spread evenly over the processor's range.

    They put a floor under the histogram, and they make samples close in time differ. Waves that
    fill the range do the first, and unresolved turbulence the second, so take the lesser share.
    It is right to within a factor of about 2, and near zero for a clean record.
    """
    t, v = real(time), real(velocity)
    t, v = t[np.isfinite(v)], v[np.isfinite(v)]
    if v.size < 3 * _HISTOGRAM_BINS:
        return np.nan
    low, high = np.quantile(v, [0.01, 0.99])
    near = np.abs(v - (low + high) / 2) <= high - low  # a few strays must not set the range
    t, v = t[near], v[near]
    if np.ptp(v) == 0:
        return 0.0
    emptiest = np.histogram(v, _HISTOGRAM_BINS)[0].min()
    floor = _HISTOGRAM_BINS * max(emptiest - 2 * np.sqrt(emptiest), 0) / v.size
    close = np.diff(t) <= np.quantile(np.diff(t), 1 / 3)
    jitter = np.mean(np.diff(v)[close] ** 2) / (np.ptp(v) ** 2 / 6)
    return float(min(floor, jitter))


def at_the_limit(velocity: ArrayLike) -> Array:
    """True for samples that pile up at the highest speed, as a processor's limit makes them."""
    speed = np.abs(real(velocity))
    levels, counts = np.unique(speed[np.isfinite(speed)], return_counts=True)
    # Rounding alone puts up to 2.4 times as many samples on a sinusoid's crest as just below it.
    if levels.size < 8 or counts[-1] <= 3 * counts[-4:-1].max() + 2:
        return np.zeros(speed.shape, bool)
    return speed == levels[-1]


def outliers(velocity: ArrayLike, threshold: float) -> Array:
    """True for samples over `threshold` robust standard deviations from the median."""
    v = real(velocity)
    known = v[np.isfinite(v)]
    if known.size == 0:
        return np.zeros(v.shape, bool)
    distance = np.abs(known - np.median(known))
    # The outer quantile stands in where most samples share a value, or the flow is lopsided.
    spread = max(np.median(distance) / 0.6745, np.quantile(distance, 0.9) / 1.645)
    return np.abs(v - np.median(known)) > threshold * (spread or np.inf)


SENSOR = Sensor(
    needs=("axis_velocity",),
    clean=clean,
    measures=(Measurement.VELOCITY_SAMPLES,),
    ingest=ingest,
    # It is given only while the other axis is sound, so the block still counts.
    expected_problems=(NOISY_AXIS,),
)
