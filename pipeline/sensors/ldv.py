"""Cleaning one block of an LDV: the bed, false returns, the speed limit and outliers.

No gap is filled, so the samples stay as uneven as they came.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...records.deployment import Deployment
from ...records.errors import DOUBT, InputError
from ...records.layout import ATTRIBUTES, make_record, sampling_rate
from ...records.readers import Recording
from ...records.readers.cells import component_of
from ...records.readers.recording import quote
from ...records.setups.ldv import USUAL_DWELL, LdvProcessing, LdvSetup
from ...theory.base import Array, real
from ..interfaces import Context, Sensor
from ..measurements import Measurement
from ..measurements.flags import Flagged, Reason
from ..measurements.samples import FEWEST_SAMPLES, NOISY_AXIS, NOISY_BLOCK, find_dwells
from ..results import quantity
from .repair import dead_channel, masked

_HISTOGRAM_BINS = 8


def ingest(recording: Recording, setup: LdvSetup, deployment: Deployment) -> Iterator[xr.Dataset]:
    axes = _axes(recording, setup)
    lengths = [float(np.ptp(burst.time)) for burst in recording.bursts]
    if not setup.has_file_for_each_height(lengths):
        _check_rounds(lengths, setup, recording.notes)
        for burst in recording.bursts:
            velocity = {"axis_velocity": (("axis", "time"), burst.values)}
            yield make_record(burst.time, velocity, {**setup.itinerary(burst.time), **axes})
        return

    heights = np.array(setup.heights, np.float32)
    stations = _stations_of_files(recording, heights)
    for first in range(0, len(recording.bursts), len(heights)):
        files = [recording.bursts[first + n] for n in range(len(heights))]
        station = np.repeat(stations, [len(file.time) for file in files]).astype(np.int32)
        places = {
            "station": ("time", station + 1),
            "visit": ("time", np.ones_like(station)),
            "nominal_height": ("time", heights[station]),
        }
        velocity = {"axis_velocity": (("axis", "time"), np.hstack([f.values for f in files]))}
        time = np.hstack([file.time for file in files])
        yield make_record(time, velocity, {**places, **axes}, clocks="one for each height")


def _axes(recording: Recording, setup: LdvSetup) -> dict[str, tuple[Any, ...]]:
    """The coordinates along `axis`. Without `components`, a name such as "W (m/s)" is vertical."""
    count, vertical = len(recording.labels), setup.measures_w
    named = "".join(component_of(label) or "?" for label in recording.labels)
    if not setup.components and (named == "uvw" or named[1:] == "w"):
        vertical = True
        recording.notes.append(f"Took {quote(recording.labels[-1])} as the vertical velocity.")
    if count - vertical > 2:
        raise InputError(
            f"{setup.name}: the record has {count} columns of values, and an LDV has one or two "
            "horizontal axes; choose them with source.columns, or set `components` if one is w"
        )
    axes: dict[str, tuple[Any, ...]] = {"axis": ("axis", np.arange(count) + 1)}
    if vertical:
        axes["axis_tilt"] = ("axis", 90.0 * (np.arange(count) == count - 1))
    return axes


def _check_rounds(lengths: list[float], setup: LdvSetup, notes: list[str]) -> None:
    """Refuse several bursts that are too short to be rounds of the heights."""
    heights, dwell = len(setup.heights or ()), setup.dwell
    if heights < 2 or len(lengths) < 2:
        return
    if max(lengths) <= (heights - 1) * dwell:
        raise InputError(
            f"{setup.name}: the {len(lengths)} files last up to {max(lengths):.4g} s, too short to "
            f"visit all {heights} heights with dwell = {dwell:g} s. If each file is one height, "
            "give a file for every height, and leave out `dwell`"
        )
    if dwell == USUAL_DWELL and len(lengths) % heights == 0:
        notes.append(
            f"{DOUBT}took each file to go round the heights, with {dwell:g} s at each. If each "
            "is one height, set `dwell` to their length."
        )


def _stations_of_files(recording: Recording, heights: Array) -> Array:
    """The station of each file in a round: by a height in its name, or else in their order."""
    names, stations = recording.facts.get("file_names", []), np.arange(len(heights))
    in_names = [re.findall(r"\d+(?:[.,p]\d+)?", name) for name in names]
    for texts in zip(*in_names, strict=False) if len(names) == len(heights) else ():
        numbers = np.array([re.sub("[,p]", ".", text) for text in texts], float)
        counts_files = (np.diff(numbers) == 1).all()
        are_heights = any(
            np.allclose(np.sort(numbers) * metres, np.sort(heights)) for metres in (1, 0.01, 0.001)
        )
        if are_heights and not counts_files:
            stations = np.argsort(heights)[numbers.argsort().argsort()]
    if names:
        pairs = zip(names, heights[stations], strict=False)
        listed = ", ".join(f"{quote(name)} at {height:g} m" for name, height in pairs)
        recording.notes.append(f"Took each file as one height: {listed}.")
    return stations


def clean(record: xr.Dataset, context: Context[LdvSetup]) -> xr.Dataset:
    setup, options, time = context.setup, context.setup.processing, record["time"].values
    raw = record["axis_velocity"].values
    directions, tilts = _orientation(record, setup)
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
        # Among uneven times there are no empty slots, but only the arrivals of the other axes.
        steps = np.diff(time[dwell.samples])
        slots = values.shape[1] if len(steps) and np.ptp(steps) < steps.mean() / 2 else 0
        least = max(options.min_valid * slots, FEWEST_SAMPLES)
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
        "axis", directions, "degree", "anticlockwise from shoreward"
    )
    coords["axis_tilt"] = xr.Variable("axis", tilts, ATTRIBUTES["axis_tilt"])
    if "clocks" in record.attrs:
        cleaned.attrs["clocks"] = record.attrs["clocks"]
    return cleaned.assign_coords(coords)


def _orientation(record: xr.Dataset, setup: LdvSetup) -> tuple[Array, Array]:
    """Each axis's direction and its angle above the horizontal (°)."""
    shape = record["axis_velocity"].shape
    vertical = setup.measures_w
    if not setup.components and "axis_tilt" in record.variables:
        vertical = bool(record["axis_tilt"][-1])
    level = setup.directions(shape[0] - vertical)
    if not setup.components and vertical:  # axes_deg may count that axis too
        level = level[: shape[0] - 1]
    if len(shape) != 2 or shape[0] != len(level) + vertical:
        raise InputError("axis_velocity must hold one axis for each of `components` or axes_deg")
    return np.r_[level, [0.0] * vertical], np.r_[0 * level, [90.0] * vertical]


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
    along="station",
    # It is given only while the other axis is sound, so the block still counts.
    expected_problems=(NOISY_AXIS,),
)
