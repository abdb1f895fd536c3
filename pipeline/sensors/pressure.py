"""A pressure sensor: depth, and the surface by a bounded linear correction."""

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
from .depth import datum_of, sounding_at
from .parts import Watched, on_steady_part
from .port_files import PortReader, head_of
from .pressure_port import OUT_OF_WATER, dry_samples, sounded

_HIGH = 5.0  # m; few loggers are higher, but many are that many centimetres up


def ingest(
    recording: Recording, setup: PressureSetup, deployment: Deployment
) -> Iterator[xr.Dataset]:
    series = (burst.values[0] for burst in recording.bursts)
    place = deployment, setup.height, datum_of(setup, deployment)
    port = PortReader.of(recording, series, recording.units, setup, *place)
    if not setup.height and port.held != "surface":
        recording.notes.append("The sensor was taken to lie on the bed; if not, set `height`.")
    if setup.height >= _HIGH and place[-1] is None:
        recording.notes.append(
            f"{DOUBT}the sensor is said to be {setup.height:g} m above the bed. `height` is in "
            "metres. If it is right, give the `depth` too."
        )
    for burst in recording.bursts:
        yield make_record(burst.time, port.variables(burst.time, burst.values[0], ("time",)))


def clean(record: xr.Dataset, context: Context[PressureSetup]) -> xr.Dataset:
    setup, deployment, time = context.setup, context.deployment, record["time"].values
    density, datum = deployment.site.density, datum_of(setup, deployment) or 0.0
    head, converted = head_of(record, setup, density, setup.height), "depth" in record
    level, head, cutoff, gain = sounded(
        head,
        sampling_rate(record),
        setup.height,
        converted,
        setup.processing,
        context.burst_samples,
    )
    variables = replace(level, values=level.values - datum).variables("elevation", None)
    if not converted:
        variables["gauge_pressure"] = ("time", density * GRAVITY * head)
    place = {"x": setup.x, "y": setup.y, "datum": datum, "port_height": setup.height}
    limits = {"cutoff": cutoff, "gain": gain, "max_gain": setup.processing.max_gain}
    return sounding_at(make_record(time, variables, None, **place, **limits), setup, deployment)


def watch(record: xr.Dataset, context: Context[PressureSetup]) -> list[Watched]:
    head = head_of(record, context.setup, context.deployment.site.density, context.setup.height)
    return [Watched(head, dry_samples(head, sampling_rate(record), "depth" in record))]


SENSOR = Sensor(
    (),
    on_steady_part(clean, watch),
    (Measurement.ELEVATION, Measurement.PRESSURE),
    ingest,
    expected_problems=(OUT_OF_WATER,),
)
