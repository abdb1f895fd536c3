"""A pressure sensor: from its record to the depth and the surface."""

from collections.abc import Iterator
from dataclasses import replace

import xarray as xr

from ...records.deployment import Deployment
from ...records.errors import DOUBT
from ...records.layout import make_record
from ...records.readers import Recording
from ...records.setups.pressure import PressureSetup
from ...theory.base import GRAVITY
from ..interfaces import Context, Sensor
from ..measurements import Measurement
from .pressure_port import (
    OUT_OF_WATER,
    PortReader,
    clean_head,
    corrected_level,
    port_bursts,
    port_facts,
)
from .steady_part import Watched, on_steady_part
from .surface import datum_of, depth_attributes

_HIGH = 5.0  # m; few loggers are higher, but many are that many centimetres up


def ingest(
    recording: Recording, setup: PressureSetup, deployment: Deployment
) -> Iterator[xr.Dataset]:
    series = (burst.values[0] for burst in recording.bursts)
    depth, height = datum_of(setup, deployment), setup.first_port_height(setup.height)
    port = PortReader.for_recording(
        recording, series, recording.units, setup, deployment, height, depth
    )
    if not (height or setup.port_height_readings) and port.held != "surface":
        recording.notes.append("The sensor was taken to lie on the bed; if not, set `height`.")
    if height >= _HIGH and depth is None:
        recording.notes.append(
            f"{DOUBT}the sensor is said to be {height:g} m above the bed. `height` is in "
            "metres. If it is right, give the `depth` too."
        )
    for burst in recording.bursts:
        yield make_record(burst.time, port.variables(burst.time, burst.values[0], ("time",)))


def clean(record: xr.Dataset, context: Context[PressureSetup]) -> xr.Dataset:
    setup, deployment, time = context.setup, context.deployment, record.variables["time"].values
    (burst,) = port_bursts(record, context)
    head = clean_head(burst, setup.processing, context.burst_samples)
    port = corrected_level(head, burst, setup.processing, context.current or 0.0)
    # The elevation keeps its zero when the bed moves.
    datum = (datum_of(setup, deployment) or 0.0) - burst.place.bed_rise
    elevation = replace(port.level, values=port.level.values - datum)
    variables = elevation.variables("elevation", None)
    if not burst.converted:
        variables["gauge_pressure"] = ("time", deployment.site.density * GRAVITY * port.head)
    facts = depth_attributes(elevation, time, setup, deployment) | {"datum": datum}
    facts |= {name: each.item() for name, each in port_facts(record, setup, [burst.place]).items()}
    limits = {"cutoff": port.cutoff, "gain": port.gain, "max_gain": setup.processing.max_gain}
    if context.current is not None:
        limits["wave_current"] = context.current
    return make_record(time, variables, None, x=setup.x, y=setup.y, **limits, **facts)


def watch(record: xr.Dataset, context: Context[PressureSetup]) -> list[Watched]:
    (burst,) = port_bursts(record, context)
    return [Watched(burst.head, burst.dry)]


SENSOR = Sensor(
    needs=(),
    clean=on_steady_part(clean, watch),
    measures=(Measurement.ELEVATION, Measurement.PRESSURE),
    ingest=ingest,
    expected_problems=(OUT_OF_WATER,),
)
