"""The acoustic sounder: from range to elevation and depth."""

from collections.abc import Iterable, Iterator
from typing import Literal

import numpy as np
import xarray as xr

from ...records.deployment import Deployment
from ...records.errors import InputError
from ...records.layout import make_record, sampling_rate
from ...records.readers import Recording
from ...records.setups.sounder import SounderSetup
from ...theory.base import Array
from ..interfaces import Context, Sensor
from ..measurements import Measurement
from ..measurements.flags import Flagged, Reason
from .steady_part import Watched, on_steady_part
from .surface import clean_elevation, datum_of, depth_attributes, refuse_wrong_units


def ingest(
    recording: Recording, setup: SounderSetup, deployment: Deployment
) -> Iterator[xr.Dataset]:
    depth = datum_of(setup, deployment)
    held = "range" if setup.looking == "down" else setup.quantity
    if not held:
        held = _infer_quantity(burst.values[0] for burst in recording.bursts)
        if held:
            recording.notes.append(f'The record was taken as {held}; if it is not, set "quantity".')
    for burst in recording.bursts:
        values = burst.values[0]
        refuse_wrong_units(setup.name, recording.units, values, depth)
        yield make_record(
            burst.time, {"surface_range" if held == "range" else "elevation": ("time", values)}
        )


def _infer_quantity(bursts: Iterable[Array]) -> Literal["range", "elevation"] | None:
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
        return Flagged.of(record.variables["elevation"].values[None])
    distance, datum = (
        record.variables["surface_range"].values[None],
        datum_of(setup, context.deployment),
    )
    upward = np.cos(np.radians(setup.tilt_deg)) * (-1 if setup.looking == "down" else 1)
    series = Flagged.of(distance * upward + setup.height - (datum or 0.0))
    return series.rejected(distance <= 0, Reason.OUT_OF_RANGE)


def watch(record: xr.Dataset, context: Context[SounderSetup]) -> list[Watched]:
    return [Watched(_elevation(record, context).values[0])]


def clean(record: xr.Dataset, context: Context[SounderSetup]) -> xr.Dataset:
    setup, deployment, time = context.setup, context.deployment, record.variables["time"].values
    series = _elevation(record, context)
    series = clean_elevation(series, sampling_rate(record), setup.processing, context.burst_samples)
    if "surface_range" in record:
        depths = depth_attributes(series, time, setup, deployment)
    else:
        depths = {"datum": datum_of(setup, deployment) or np.nan, "surveyed_depth": np.nan}
    variables = series.variables("elevation", None)
    return make_record(time, variables, None, x=setup.x, y=setup.y, **depths)


SENSOR = Sensor(
    needs=(), clean=on_steady_part(clean, watch), measures=(Measurement.ELEVATION,), ingest=ingest
)
