"""The acoustic sounder: from range to elevation and depth."""

from collections.abc import Iterable, Iterator
from typing import Literal

import numpy as np
import xarray as xr

from ...records.deployment import Deployment
from ...records.errors import InputError
from ...records.layout import make_record, sampling_rate
from ...records.readers import Recording
from ...records.setups.surface import SounderSetup
from ...theory.base import Array
from ..interfaces import Context, Sensor
from ..measurements import Measurement
from ..measurements.flags import Flagged, Reason
from .depth import datum_of, sounding_at
from .elevation import clean_elevation, refuse_wrong_units
from .parts import Watched, on_steady_part


def ingest(
    recording: Recording, setup: SounderSetup, deployment: Deployment
) -> Iterator[xr.Dataset]:
    depth = datum_of(setup, deployment)
    held = setup.quantity or ("range" if setup.looking == "down" else None)
    if not held and (held := _held(burst.values[0] for burst in recording.bursts)):
        recording.notes.append(f'The files were taken as {held}; if they are not, set "quantity".')
    for burst in recording.bursts:
        values = burst.values[0]
        refuse_wrong_units(setup.name, recording.units, values, depth)
        yield make_record(
            burst.time, {"surface_range" if held == "range" else "elevation": ("time", values)}
        )


def _held(bursts: Iterable[Array]) -> Literal["range", "elevation"] | None:
    """A range stays well above zero through the tide, and an elevation does not."""
    alive = (values[np.isfinite(values) & (values != 0)] for values in bursts)
    levels = [np.quantile(known, [0.05, 0.5, 0.95]) for known in alive if len(known)]
    if not levels:
        return None
    low, middle, high = np.transpose(levels)
    clear = (low > 0) & (middle > (high - low) / 2)
    return "range" if clear.mean() > 0.9 else "elevation"


def _elevation(record: xr.Dataset, context: Context[SounderSetup]) -> Flagged:
    setup = context.setup
    if "surface_range" not in record:
        if "elevation" not in record:
            raise InputError("the record has neither surface_range nor elevation")
        return Flagged.of(record["elevation"].values[None])
    distance, datum = record["surface_range"].values[None], datum_of(setup, context.deployment)
    upward = np.cos(np.radians(setup.tilt_deg)) * (-1 if setup.looking == "down" else 1)
    series = Flagged.of(distance * upward + setup.height - (datum or 0.0))
    return series.rejected(distance <= 0, Reason.OUT_OF_RANGE)


def watch(record: xr.Dataset, context: Context[SounderSetup]) -> list[Watched]:
    return [Watched(_elevation(record, context).values[0])]


def clean(record: xr.Dataset, context: Context[SounderSetup]) -> xr.Dataset:
    setup, deployment, time = context.setup, context.deployment, record["time"].values
    datum, ranged = datum_of(setup, deployment) or 0.0, "surface_range" in record
    series = _elevation(record, context)
    series = clean_elevation(series, sampling_rate(record), setup.processing, context.burst_samples)
    cleaned = make_record(time, series.variables("elevation", None), x=setup.x, y=setup.y)
    if ranged:
        return sounding_at(cleaned.assign_attrs(datum=datum), setup, deployment)
    return cleaned.assign_attrs(datum=datum or np.nan, surveyed_depth=np.nan)


SENSOR = Sensor((), on_steady_part(clean, watch), (Measurement.ELEVATION,), ingest)
