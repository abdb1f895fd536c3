"""A pressure sensor: from its record to the depth and the surface."""

from collections.abc import Iterator
from dataclasses import replace

import xarray as xr

from ...records.deployment import Deployment
from ...records.errors import DOUBT
from ...records.layout import make_record, sampling_rate
from ...records.readers import Recording
from ...records.setups.pressure import PressureSetup
from ...theory.base import GRAVITY
from ..interfaces import Context, Sensor
from ..measurements import Measurement
from .pressure_port import OUT_OF_WATER, PortReader, dry_samples, level_from_head, pressure_head
from .steady_part import Watched, on_steady_part
from .surface import datum_of, depth_attributes

_HIGH = 5.0  # m; few loggers are higher, but many are that many centimetres up


def ingest(
    recording: Recording, setup: PressureSetup, deployment: Deployment
) -> Iterator[xr.Dataset]:
    series = (burst.values[0] for burst in recording.bursts)
    depth = datum_of(setup, deployment)
    port = PortReader.for_recording(
        recording, series, recording.units, setup, deployment, setup.height, depth
    )
    if not setup.height and port.held != "surface":
        recording.notes.append("The sensor was taken to lie on the bed; if not, set `height`.")
    if setup.height >= _HIGH and depth is None:
        recording.notes.append(
            f"{DOUBT}the sensor is said to be {setup.height:g} m above the bed. `height` is in "
            "metres. If it is right, give the `depth` too."
        )
    for burst in recording.bursts:
        yield make_record(burst.time, port.variables(burst.time, burst.values[0], ("time",)))


def clean(record: xr.Dataset, context: Context[PressureSetup]) -> xr.Dataset:
    setup, deployment, time = context.setup, context.deployment, record.variables["time"].values
    density, datum = deployment.site.density, datum_of(setup, deployment) or 0.0
    head, converted = pressure_head(record, setup, density, setup.height), "depth" in record
    port = level_from_head(
        head,
        sampling_rate(record),
        setup.height,
        converted,
        setup.processing,
        context.burst_samples,
        context.current or 0.0,
    )
    elevation = replace(port.level, values=port.level.values - datum)
    variables = elevation.variables("elevation", None)
    if not converted:
        variables["gauge_pressure"] = ("time", density * GRAVITY * port.head)
    place = {"x": setup.x, "y": setup.y, "port_height": setup.height}
    limits = {"cutoff": port.cutoff, "gain": port.gain, "max_gain": setup.processing.max_gain}
    if context.current is not None:
        limits["wave_current"] = context.current
    depths = depth_attributes(elevation, time, setup, deployment)
    return make_record(time, variables, None, **place, **limits, **depths)


def watch(record: xr.Dataset, context: Context[PressureSetup]) -> list[Watched]:
    head = pressure_head(
        record, context.setup, context.deployment.site.density, context.setup.height
    )
    return [Watched(head, dry_samples(head, sampling_rate(record), "depth" in record))]


SENSOR = Sensor(
    needs=(),
    clean=on_steady_part(clean, watch),
    measures=(Measurement.ELEVATION, Measurement.PRESSURE),
    ingest=ingest,
    expected_problems=(OUT_OF_WATER,),
)
