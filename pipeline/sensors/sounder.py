"""The acoustic sounder: from range to elevation and depth."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import xarray as xr

from ...records.deployment import Deployment
from ...records.errors import InputError
from ...records.layout import make_record, sampling_rate
from ...records.readers import Recording
from ...records.setups.surface import SounderSetup
from ..interfaces import Context, Sensor
from ..measurements import Measurement
from ..measurements.flags import Flagged, Reason
from .depth import datum_of, sounding_at
from .elevation import clean_elevation, refuse_wrong_units


def ingest(
    recording: Recording, setup: SounderSetup, deployment: Deployment
) -> Iterator[xr.Dataset]:
    held, depth = setup.quantity, datum_of(setup, deployment)
    for burst in recording.bursts:
        values = burst.values[0]
        refuse_wrong_units(setup.name, recording.units, values, depth)
        held = held or _held(values)
        yield make_record(
            burst.time, {"surface_range" if held == "range" else "elevation": ("time", values)}
        )
    if held and not setup.quantity:
        recording.notes.append(f'The files were taken as {held}; if they are not, set "quantity".')


def _held(values: np.ndarray) -> Literal["range", "elevation"] | None:
    """A range stays well above zero, and an elevation does not. A dead burst does not tell."""
    known = values[np.isfinite(values) & (values != 0)]
    if not len(known):
        return None
    low, middle, high = np.quantile(known, [0.05, 0.5, 0.95])
    return "range" if low > 0 and middle > (high - low) / 2 else "elevation"


def clean(record: xr.Dataset, context: Context[SounderSetup]) -> xr.Dataset:
    setup, deployment, time = context.setup, context.deployment, record["time"].values
    datum, ranged = datum_of(setup, deployment) or 0.0, "surface_range" in record
    if ranged:
        distance = record["surface_range"].values[None]
        series = Flagged.of(distance * np.cos(np.radians(setup.tilt_deg)) + setup.height - datum)
        series = series.rejected(distance <= 0, Reason.OUT_OF_RANGE)
    elif "elevation" in record:
        series = Flagged.of(record["elevation"].values[None])
    else:
        raise InputError("the record has neither surface_range nor elevation")
    series = clean_elevation(series, sampling_rate(record), setup.processing, context.burst_samples)
    cleaned = make_record(time, series.variables("elevation", None), x=setup.x, y=setup.y)
    if ranged:
        return sounding_at(cleaned.assign_attrs(datum=datum), setup, deployment)
    return cleaned.assign_attrs(datum=datum or np.nan, surveyed_depth=np.nan)


SENSOR = Sensor((), clean, (Measurement.ELEVATION,), ingest)
