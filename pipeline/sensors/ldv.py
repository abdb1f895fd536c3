"""Quality control of one LDV block. No gap is filled: the samples stay as uneven as they came."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ...records.deployment import Deployment
from ...records.errors import InputError
from ...records.layout import make_record, sampling_rate
from ...records.readers import Recording
from ...records.setups.ldv import LdvProcessing, LdvSetup
from ...theory.base import Array
from ..interfaces import Context, Sensor
from ..kernels.ldv_screens import at_the_limit, false_share, motionless_share, outliers
from ..measurements import Measurement
from ..measurements.flags import Flagged, Reason
from ..measurements.stays import BAD_BLOCK, BURIED, FEWEST_SAMPLES, stays_of
from ..results import quantity
from .repair import dead_channel
from .user_stages import masked


def ingest(recording: Recording, setup: LdvSetup, deployment: Deployment) -> Iterator[xr.Dataset]:
    if len(recording.labels) > 2:
        raise InputError(
            f"{setup.name}: the files have {len(recording.labels)} columns of values, and an LDV "
            "has one or two axes; choose them with source.columns"
        )
    for burst in recording.bursts:
        axes = {"axis": ("axis", np.arange(len(burst.values)) + 1)}
        velocity = {"axis_velocity": (("axis", "time"), burst.values)}
        yield make_record(burst.time, velocity, {**setup.itinerary(burst.time), **axes})


def clean(record: xr.Dataset, context: Context[LdvSetup]) -> xr.Dataset:
    setup, options, time = context.setup, context.setup.processing, record["time"].values
    raw = record["axis_velocity"].values
    if raw.ndim != 2 or len(raw) != len(setup.directions(len(raw))):
        raise InputError("axis_velocity must hold one axis for each of axes_deg, and two at most")
    series = Flagged.of(raw)
    series = series.set_aside([dead_channel(row) for row in series.values])
    noise = np.array([false_share(time, row) for row in series.values])
    noisy = noise > options.max_noise
    # Validation settings act on every axis, and a flawed fibre on one.
    sound = ~noisy & (series.problems == "")
    series = series.set_aside(np.where(noisy, BURIED if sound.any() else BAD_BLOCK, ""))

    def find(rows: Array) -> Array:
        return outliers(rows[0], options.spike_threshold)[None]

    rate = sampling_rate(record)
    in_bed, sparse, wild = np.zeros((3, *raw.shape), bool)
    for stay in stays_of(record, setup):
        values = series.values[:, stay.slots]
        valid = np.isfinite(values).sum(axis=1)
        least = max(options.min_valid * values.shape[1], FEWEST_SAMPLES)
        if _in_bed(values[sound if sound.any() else noisy], options):
            in_bed[:, stay.slots] = True
            continue
        sparse[:, stay.slots] = (valid < least)[:, None]
        for axis in np.flatnonzero(sound):
            wild[axis, stay.slots] = masked(options.despike, find, values[[axis]], rate)[0]

    present = np.isfinite(series.values)
    saturated = np.stack([at_the_limit(row) for row in series.values]) & sound[:, None]
    # Histograms need the samples of records that give no statistics, so those keep their values.
    series = series.marked(in_bed & present, Reason.IN_BED)
    series = series.marked(sparse & present, Reason.TOO_FEW_VALID)
    series = series.rejected(saturated & ~in_bed, Reason.SATURATED).rejected(wild, Reason.SPIKE)
    left = (present & ~in_bed & ~sparse).any(axis=1)
    series = series.set_aside(np.where(left, "", "every record is motionless or too sparse"))

    cleaned = make_record(time, series.variables("axis_velocity", "axis"))
    cleaned["false_share"] = quantity("axis", noise, "1", "share of samples that are false returns")
    kept = {name: record[name].variable for name in ("station", "visit") if name in record.coords}
    return cleaned.assign_coords(
        kept | {"axis": quantity("axis", np.arange(len(raw)) + 1, "1", "axis")}
    )


def _in_bed(values: Array, options: LdvProcessing) -> bool:
    """One axis may lie across the flow, so all that have samples must be motionless."""
    enough = values[np.isfinite(values).sum(axis=1) >= FEWEST_SAMPLES]
    shares = [motionless_share(row, options.still_speed) for row in enough]
    return min(shares, default=0) > 0.5


SENSOR = Sensor(
    needs=("axis_velocity",),
    clean=clean,
    measures=(Measurement.VELOCITY_SAMPLES,),
    ingest=ingest,
    # It is given only while the other axis is sound, so the block still counts.
    expected_problems=(BURIED,),
)
