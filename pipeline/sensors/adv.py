"""An acoustic Doppler velocimeter (ADV): from its record to the velocity and the surface."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import scipy
import xarray as xr

from ...records.deployment import Deployment
from ...records.errors import InputError
from ...records.layout import make_record, sampling_rate
from ...records.readers import Recording
from ...records.setups.adv import AdvSetup
from ...theory.base import GRAVITY, Array
from ..interfaces import Context, Sensor
from ..kernels.current import current_under_surface
from ..kernels.pressure import pressure_cutoff
from ..measurements import Measurement
from ..measurements.flags import Flagged, Reason
from .air import dry_samples
from .doppler_files import NOISE_CORRELATION, axes_of, doppler_variables, unwrap_beams
from .placement import Placement, placements
from .pressure_port import (
    OUT_OF_WATER,
    PortBurst,
    PortReader,
    clean_head,
    corrected_level,
    has_pressure,
    port_bursts,
    port_facts,
)
from .repair import (
    MAX_DRY,
    dead_channel,
    longest_spike,
    repaired,
    typical_period,
    unsaturated,
)
from .rotation import axes_in_shore, shoreward_bearing, turned
from .steady_part import Watched, liveliest, on_steady_part

NO_ECHO = "no coherent echo, as from a sensor in air"
BURIED = "the bed has risen over the sampling volume"
_SILENCE = 10.0  # s without an echo in any beam, which means air and not a patch of bubbles
_PERIODS = (1.0, 25.0)  # s; bounds on what counts as the wave period, where there are no waves


def still_depths(setup: AdvSetup, deployment: Deployment) -> Array:
    """The surveyed depth at each sensor; NaN where it is not known."""
    if setup.depth:
        return np.broadcast_to(setup.depth, len(setup.x))
    return deployment.site.depth_at(np.array(setup.x))


def ingest(recording: Recording, setup: AdvSetup, deployment: Deployment) -> Iterator[xr.Dataset]:
    sensors, axes = len(setup.x), axes_of(recording, setup, deployment)
    port, first = None, recording.bursts[0]
    if "pressure" in first.extras:
        if len(first.extras["pressure"]) != sensors:
            raise InputError(
                f"{setup.name}: the record has {len(first.extras['pressure'])} series of pressure, "
                f"but `x` has {sensors}. Give the `x` of each sensor, or check source.pressure"
            )
        depths = np.nan_to_num(still_depths(setup, deployment))
        levels = np.nan_to_num(first.extras["pressure"]).mean(axis=1)
        deepest = int(np.argmax(depths if depths.any() else levels))
        series = (burst.extras["pressure"][deepest] for burst in recording.bursts)
        place = deployment, setup.port_heights[deepest], depths[deepest] or None
        port = PortReader.for_recording(
            recording, series, recording.facts["pressure_units"], setup, *place
        )
    for burst in recording.bursts:
        variables = doppler_variables(recording, burst, setup, "gauge", sensors)
        if port:
            variables |= port.variables(burst.time, burst.extras["pressure"], ("gauge", "time"))
        yield make_record(burst.time, variables, axes=axes)
    components = ", ".join("xyz"[: len(first.values) // sensors])
    where = f" at each of {sensors} sensors" if sensors > 1 else ""
    recording.notes.append(f"Took the velocities as {components} in {axes} axes{where}.")


def clean(record: xr.Dataset, context: Context[AdvSetup]) -> xr.Dataset:
    setup, site, rate = context.setup, context.deployment.site, sampling_rate(record)
    time, x = record.variables["time"].values, np.array(setup.x)
    placed = placements(time, context)
    rise = placed[0].bed_rise
    heights, bursts = setup.heights - rise, _port_bursts(record, context)
    heads = [(clean_head(each, setup.processing, context.burst_samples), each) for each in bursts]
    flows = [
        turned(
            _velocity(record, sensor, heights[sensor], heads[sensor] if heads else None, context),
            axes_in_shore(record, setup, site, sensor),
        )
        for sensor in range(len(setup.x))
    ]

    still = still_depths(setup, context.deployment)
    variables: dict[str, tuple[Any, ...]] = {"velocity_height": ("gauge", heights)}
    for name, parts in zip("uvw", zip(*flows, strict=True), strict=False):
        variables |= Flagged.joined(parts).variables(name, "gauge")
    depths = felt_at = still - rise  # the mean depth, and the height at which the waves are felt
    currents = np.zeros(len(x))
    if heads:
        measured = [
            _wave_current(flow, *head, setup) for flow, head in zip(flows, heads, strict=True)
        ]
        currents = np.nan_to_num(measured)
        ports = [
            corrected_level(*head, setup.processing, current)
            for head, current in zip(heads, currents.tolist(), strict=True)
        ]
        level, datum = Flagged.joined([each.level for each in ports]), np.nan_to_num(still) - rise
        depths = felt_at = np.where(level.problems == "", level.values.mean(axis=-1), np.nan)
        level = replace(level, values=level.values - datum[:, None])
        facts = {
            "datum": datum,
            **port_facts(record, setup, placed),
            "cutoff": [each.cutoff for each in ports],
            "gain": [each.gain for each in ports],
            "wave_current": measured,
        }
        variables |= level.variables("elevation", "gauge")
        variables |= {name: ("gauge", np.array(values)) for name, values in facts.items()}
        if "depth" not in record:
            weight = site.density * GRAVITY * np.array([each.head for each in ports])
            variables["gauge_pressure"] = ("gauge", "time"), weight
            felt_at = setup.port_heights - rise
    points = zip(heights, felt_at, depths, currents, strict=True)
    bands = [_wave_band(setup, rate, *point) for point in points]
    variables["wave_band"] = (("gauge", "edge"), np.array(bands))
    places: dict[str, Array] = {"gauge": np.arange(1, len(x) + 1), "x": x}
    if np.isfinite(still).any():
        places["still_depth"] = still
    return make_record(
        time,
        variables,
        {name: ("gauge", values) for name, values in places.items()},
        y=setup.y,
        max_gain=setup.processing.max_gain,
        bearing=shoreward_bearing(record, setup, site),
        axes=record.attrs.get("axes", "instrument"),
    )


def _wave_current(flow: list[Flagged], head: Flagged, burst: PortBurst, setup: AdvSetup) -> float:
    """The current along the waves (m/s); NaN if the velocity or the pressure gives no numbers."""
    if any(each.problems[0] for each in (*flow[:2], head)):
        return np.nan
    u = flow[0].values[0]
    v = flow[1].values[0] if len(flow) > 1 else np.zeros_like(u)
    port = burst.place.height
    top = pressure_cutoff(port, port + float(head.values.mean()), setup.processing.max_gain)
    return current_under_surface(np.stack([u, v]), head.values[0], burst.rate, top).speed


def _port_bursts(record: xr.Dataset, context: Context[AdvSetup]) -> list[PortBurst]:
    """The head of water over each sensor's port; none if the record has no pressure."""
    if not has_pressure(record):
        return []
    if "depth" not in record:
        return port_bursts(record, context)
    # A record of the surface holds wherever the port was, so only the bed can leave it dry.
    rate, on_bed = sampling_rate(record), Placement(0.0)
    return [
        PortBurst(level, rate, dry_samples(level, rate, True, on_bed, "gauge"), on_bed, True)
        for level in record.variables["depth"].values
    ]


def watch(record: xr.Dataset, context: Context[AdvSetup]) -> list[Watched]:
    """Each sensor's pressure, if that works, and otherwise its velocity."""
    setup, rate, watched = context.setup, sampling_rate(record), []
    if record.sizes["gauge"] != len(setup.x):
        raise InputError(
            f"the record has {record.sizes['gauge']} sensors, but x has {len(setup.x)}"
        )
    ports = _port_bursts(record, context)
    for n, velocity in enumerate(record.variables["velocity"].values):
        # A port that is never wet may only have a wrong zero.
        if ports and not (dead_channel(ports[n].head) or ports[n].dry.all()):
            watched.append(Watched(ports[n].head, ports[n].dry, spoils=("elevation", *"uvw")))
            continue
        silent = None
        if "correlation" in record:
            limit = min(NOISE_CORRELATION, setup.processing.least_correlation(rate))
            weak = record.variables["correlation"].values[n].max(axis=0) < limit
            silent = scipy.ndimage.uniform_filter1d(1.0 * weak, round(_SILENCE * rate) + 1) > 0.8
        flow = liveliest(velocity if silent is None else np.where(silent, np.nan, velocity))
        watched.append(Watched(flow, silent, level=False, spoils=tuple("uvw")))
    return watched


def _wave_band(
    setup: AdvSetup, rate: float, height: float, port: float, depth: float, current: float
) -> tuple[float, float]:
    """By default from the top of the infragravity band to where the waves no longer reach."""
    options, top = setup.processing, rate / 2
    if depth > max(height, 0) and depth >= port:
        reach = pressure_cutoff(min(height, port), depth, options.max_gain, current)
        top = min(reach, options.cutoff or top, top)
    return options.wave_band or (options.band_edges[1], top)


def _velocity(
    record: xr.Dataset,
    sensor: int,
    height: float,
    port: tuple[Flagged, PortBurst] | None,
    context: Context[AdvSetup],
) -> Flagged:
    """One sensor's components, in the record's axes."""
    setup, options, rate = context.setup, context.setup.processing, sampling_rate(record)
    series = Flagged.of(record.variables["velocity"].values[sensor])
    count = len(series.values)
    series = series.set_aside([dead_channel(row) for row in series.values])
    if height <= 0:
        series = series.set_aside([BURIED] * count)
    if "correlation" in record:
        weakest = record.variables["correlation"].values[sensor].min(axis=0)
        if np.mean(weakest < min(NOISE_CORRELATION, options.least_correlation(rate))) > 0.5:
            series = series.set_aside([NO_ECHO] * count)
        series = series.rejected(weakest < options.least_correlation(rate), Reason.LOW_CORRELATION)
    if port and port[0].problems[0] in ("", OUT_OF_WATER):
        dry = _above_surface(height, *port, setup)
        series = series.rejected(dry, Reason.DRY)
        if dry.mean() > MAX_DRY:
            series = series.set_aside(
                [f"above the surface for {dry.mean():.0%} of the time"] * count
            )
    if options.unwrap:
        series = _unwrapped(series, record, setup)

    period = float(np.clip(typical_period(series.values[:2], rate), *_PERIODS))
    series = unsaturated(
        repaired(series, rate, period, options, longest_spike(period, rate), smooth=False)
    )
    return series.marked(record.sizes["time"] < context.burst_samples, Reason.SHORT_BURST)


def _above_surface(height: float, head: Flagged, burst: PortBurst, setup: AdvSetup) -> Array:
    """A mask of the samples at which the velocity at `height` was measured in air."""
    level = head.values[0] + burst.place.height
    if np.any(level < 2 * height):  # only then can the correction for depth matter
        level = corrected_level(head, burst, setup.processing).level.values[0]
    dry = level < height
    if height >= burst.place.height:
        dry |= (head.reasons[0] & Reason.DRY) != 0
    return np.asarray(dry)


def _unwrapped(series: Flagged, record: xr.Dataset, setup: AdvSetup) -> Flagged:
    if len(series.values) != 3 or record.attrs.get("axes") == "earth":
        if setup.ambiguity:
            raise InputError("unwrapping needs all three components in the instrument's axes")
        return series
    stated = 2 * setup.ambiguity if setup.ambiguity else None
    found = unwrap_beams(series.values, record, setup.beams(), setup.processing.unwrap, stated)
    series = replace(series, values=found.velocity).marked(found.moved, Reason.UNWRAPPED)
    return series.rejected(found.ambiguous, Reason.AMBIGUOUS)


SENSOR = Sensor(
    needs=("velocity",),
    clean=on_steady_part(clean, watch),
    measures=(Measurement.VELOCITY, Measurement.ELEVATION, Measurement.PRESSURE, Measurement.ROW),
    ingest=ingest,
    along="gauge",
)
