"""An ADCP: from its beams to the current in each cell, less the cells that the surface spoils."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...records.deployment import Deployment
from ...records.errors import DOUBT, InputError
from ...records.frames import instrument_axes
from ...records.layout import ATTRIBUTES, beam_coordinates, make_record, sampling_rate
from ...records.readers import Recording
from ...records.readers.recording import ATTITUDE
from ...records.setups.adcp import USUAL_ANGLE, AdcpSetup, beam_vectors, last_clear_range
from ...theory.base import Array, ratio
from ..interfaces import Context, Sensor
from ..kernels.cleaning import fill_gaps
from ..kernels.spikes import find_spikes
from ..kernels.unwrap import wrap_step
from ..measurements import Measurement
from ..measurements.flags import Flagged, Reason
from . import adcp_surface
from .adcp_surface import Surfaces
from .doppler_files import check_speeds
from .pressure_port import OUT_OF_WATER, PortReader, has_pressure, port_bursts
from .repair import by_channel, dead_channel, masked, unwrapped
from .steady_part import Watched, on_steady_part
from .surface import datum_of

SURFACE_ECHO = "above the surface or in its sidelobe echo, at least in the troughs"
BED_ECHO = "in the bed or in its sidelobe echo"
WEAK_ECHO = "the echo is too weak, as beyond the instrument's range"
NO_SAMPLES = "no samples in this cell"
_FULL_COUNTS = 128  # of RDI's correlation
_GAUGE = ATTRIBUTES["gauge_pressure"]
_LONGEST_FILL = 2.0  # s over which a straight line is better than the mean


class Head(NamedTuple):
    """How the beams point during one burst."""

    angle: Array  # of each from the instrument's axis (°)
    beams: Array  # their unit vectors (beam, xyz), in the instrument's axes
    axes: Array  # those in the shore's, as (axis, xyz, time or 1)
    bearing: float  # of u, clockwise from true north (°); NaN if it is not known

    @property
    def direction(self) -> Array:
        """The beams' mean unit vectors in the shore's axes."""
        left, _, right = np.linalg.svd(self.axes.mean(axis=-1))
        return np.asarray(self.beams @ left @ right)

    @property
    def upward(self) -> float:
        """1 if it looks up, and −1 if it looks down."""
        return float(np.sign(self.axes[2, 2].mean()))

    @property
    def swing_deg(self) -> float:
        """The rms angle by which it moves."""
        return float(np.degrees(np.sqrt(self.axes.var(axis=-1).sum() / 2)))


def ingest(recording: Recording, setup: AdcpSetup, deployment: Deployment) -> Iterator[xr.Dataset]:
    facts, first = recording.facts, recording.bursts[0]
    ranges, count = np.unique(facts["range"]), len(set(facts["beam"]))
    if count * len(ranges) != len(first.values):
        raise InputError(f"{setup.name}: every beam must have cells at the same ranges")
    geometry = _stated_geometry(recording, setup, count)
    port = None
    if "pressure" in first.extras:
        series = (burst.extras["pressure"][0] for burst in recording.bursts)
        place = setup.first_port_height(setup.height), datum_of(setup, deployment)
        units = facts["pressure_units"]
        port = PortReader.for_recording(recording, series, units, setup, deployment, *place)
    by_compass = "heading" in first.extras and not setup.stated_angles
    if by_compass and deployment.site.shoreward_deg is None:
        recording.notes.append("Without site.shoreward_deg, u is toward the east and v the north.")

    dims, shape = ("beam", "range", "time"), (count, len(ranges), -1)
    stated = {"ambiguity": facts["ambiguity"]} if "ambiguity" in facts else {}
    for burst in recording.bursts:
        check_speeds(burst.values, recording, setup)
        cells = {"beam_velocity": burst.values}
        cells |= {key: burst.extras[key] for key in burst.extras.keys() & {"amplitude"}}
        if "correlation" in burst.extras:
            cells["correlation"] = _as_fraction(burst.extras["correlation"])
        variables: dict[str, tuple[Any, ...]] = {
            name: (dims, values.reshape(shape).astype(np.float32)) for name, values in cells.items()
        }
        for name in ("surface_range", *ATTITUDE):
            if name in burst.extras:
                variables[name] = ("time", burst.extras[name][0])
        if port:
            variables |= port.variables(burst.time, burst.extras["pressure"][0], ("time",))
        if "gauge_pressure" in variables:  # an ADCP's has one name, and its attributes tell which
            variables["pressure"] = (*variables.pop("gauge_pressure"), _GAUGE)[:3]
        coordinates = beam_coordinates(count, ranges) | geometry
        yield make_record(burst.time, variables, coordinates, **stated)


def _stated_geometry(recording: Recording, setup: AdcpSetup, count: int) -> dict[str, Any]:
    """The beams' angles, if the files state them. The setup must not say otherwise."""
    facts = recording.facts
    if not 3 <= count <= 5:
        raise InputError(f"{setup.name}: the record has {count} beams, and an ADCP has 3 to 5")
    if "beam_angle" not in facts:
        if setup.beams not in (None, count):
            raise InputError(f"{setup.name}: the record has {count} beams, not {setup.beams}")
        azimuths = _layout(setup, count)[1][: min(count, 4)]
        if setup.beam_angle_deg is None:
            recording.notes.append(
                f"{DOUBT}took the beams to be {USUAL_ANGLE:g}° from the axis. Set beam_angle_deg."
            )
        if setup.beam_azimuths_deg is None:
            listed = ", ".join(f"{each:g}" for each in azimuths)
            recording.notes.append(
                f"{DOUBT}took the beams to lean to {listed}° from x. Vendors number them in other "
                "ways: set beam_azimuths_deg."
            )
        return {}
    angle = facts["beam_angle"][0]
    if abs((setup.beam_angle_deg or angle) - angle) > 1:
        raise InputError(
            f"{setup.name}: the file has beams at {angle:g}°, but the instrument has them at "
            f"{setup.beam_angle_deg:g}°. Remove beam_angle_deg, or choose the right preset"
        )
    azimuths = np.array(facts["beam_azimuth"])[np.array(facts["beam_angle"]) > 0]
    given = np.array(setup.beam_azimuths_deg or azimuths)
    if len(given) != len(azimuths) or np.cos(np.radians(given - azimuths)).min() < 0.999:
        raise InputError(
            f"{setup.name}: the file's beams lean to {azimuths.tolist()}°. Remove "
            "beam_azimuths_deg, or choose the right preset"
        )
    return {name: ("beam", np.array(facts[name])) for name in ("beam_angle", "beam_azimuth")}


def _as_fraction(correlation: Array) -> Array:
    """From a fraction, a percentage or RDI's counts."""
    highest = np.nan_to_num(correlation).max()
    full = 1 if highest <= 1 else 100 if highest <= 100 else _FULL_COUNTS
    return np.minimum(correlation / full, 1)


def _layout(setup: AdcpSetup, count: int) -> tuple[Array, Array]:
    try:
        return setup.beam_layout(count)
    except ValueError as error:
        raise InputError(f"{setup.name}: {error}") from None


def _head(record: xr.Dataset, context: Context[AdcpSetup]) -> Head:
    setup, bearing = context.setup, context.deployment.site.shoreward_deg
    if "beam_angle" in record.variables:
        angle, azimuth = record["beam_angle"].values, record["beam_azimuth"].values
    else:
        angle, azimuth = _layout(setup, record.sizes["beam"])
    if np.count_nonzero(angle) < 3:
        raise InputError("the record has fewer than three slanted beams")
    if setup.stated_angles or "heading" not in record:
        if setup.declination_deg:
            raise InputError("declination_deg is for a record that is turned by its compass")
        axes = instrument_axes(*(setup.stated_angles or (0, 0, 0)))[..., None]
    else:
        bearing = 90.0 if bearing is None else bearing
        heading, pitch, roll = (record[name].values.astype(float) for name in ATTITUDE)
        axes = instrument_axes(pitch, bearing - setup.declination_deg - heading, roll)
        axes = fill_gaps(axes, len(heading), smooth=False)
        if np.isnan(axes).any():
            raise InputError("the compass has no readings; give heading_deg instead")
    return Head(angle, beam_vectors(angle, azimuth), axes, np.nan if bearing is None else bearing)


def _with_port_names(record: xr.Dataset, setup: AdcpSetup) -> xr.Dataset:
    """Give gauge pressure the name by which a port knows it."""
    if "pressure" not in record.variables:
        return record
    stated = record.variables["pressure"].attrs.get("standard_name") == _GAUGE["standard_name"]
    is_gauge = setup.quantity == "gauge" if setup.quantity else stated
    return record.rename_vars(pressure="gauge_pressure") if is_gauge else record


def clean(record: xr.Dataset, context: Context[AdcpSetup]) -> xr.Dataset:
    record = _with_port_names(record, context.setup)
    head, ranges = _head(record, context), record["range"].values.astype(float)
    size = float(np.median(np.abs(np.diff(ranges)))) if len(ranges) > 1 else context.setup.cell_size
    surfaces = Surfaces.of(record, context, head.axes[2, 2])
    distance = surfaces.lowest_trough - surfaces.height if head.upward > 0 else surfaces.height
    spoilt = ranges > last_clear_range(distance, head.angle[:, None], size)
    beams = _clean_beams(record, context, spoilt, head)

    # Where a tilt puts each beam's cells, and the nearest of them to each nominal height.
    heights = surfaces.height + head.upward * ranges
    reached = surfaces.height + (head.direction[:, 2] / head.beams[:, 2])[:, None] * ranges
    nearest = np.abs(reached[:, None] - heights[:, None]).argmin(axis=-1)
    flow = _components(beams, nearest, head)

    vertical = None
    if head.angle[-1] == 0 and head.upward > 0:
        cells = slice(-len(ranges), None)
        vertical = Flagged(beams.values[cells], beams.reasons[cells], beams.problems[cells])
    variables, facts = surfaces.best(flow, vertical, reached[-1])
    for name, (dims, values, attributes) in beams.variables("beam_velocity", "height").items():
        by_beam = values.reshape(len(head.angle), -1, *values.shape[1:])
        variables[name] = (("beam", *dims), by_beam, attributes)
    for name, series in zip("uvw", flow, strict=True):
        variables |= series.variables(name, "height")
    variables["beam_direction"] = (("beam", "component"), head.direction)
    variables["beam_angle"] = ("beam", head.angle)

    coordinates = beam_coordinates(len(head.angle), ranges)
    coordinates["range"] = ("height", *coordinates["range"][1:])
    # The heights keep their labels when the bed moves.
    coordinates["height"] = ("height", (heights + surfaces.bed_rise).round(6))
    facts |= {"head_height": surfaces.height, "cell_size": size, "swing_deg": head.swing_deg}
    time, setup = record["time"].values, context.setup
    return make_record(
        time, variables, coordinates, x=setup.x, y=setup.y, bearing=head.bearing, **facts
    )


def _clean_beams(
    record: xr.Dataset, context: Context[AdcpSetup], spoilt: Array, head: Head
) -> Flagged:
    """All cells of one beam after another. Those that the boundary has `spoilt` are left out."""
    values = record["beam_velocity"].values.reshape(spoilt.size, -1).astype(np.float32)
    reason, problem = Reason.OUT_OF_RANGE, SURFACE_ECHO
    if head.upward < 0:
        reason, problem = Reason.BED_ECHO, BED_ECHO
    whole = Flagged.of(values).marked(spoilt.reshape(-1, 1), reason)
    whole = whole.set_aside(np.where(spoilt.ravel(), problem, ""))
    rows, options, rate = np.flatnonzero(~spoilt), context.setup.processing, sampling_rate(record)
    if not len(rows):
        return whole

    series = Flagged.of(values[rows])
    series = series.set_aside(np.where(np.isnan(series.values).all(axis=-1), NO_SAMPLES, ""))
    if "correlation" in record:
        weak = record["correlation"].values.reshape(values.shape)[rows] < options.min_correlation
        series = series.rejected(weak, Reason.LOW_CORRELATION)
        series = series.set_aside(np.where(weak.mean(axis=-1) > options.max_filled, WEAK_ECHO, ""))
    series = series.set_aside([dead_channel(row) for row in series.values])
    if options.unwrap:
        series = _unwrapped(
            series, context.setup.ambiguity or record.attrs.get("ambiguity"), options
        )
    find = partial(find_spikes, threshold=options.spike_threshold, max_run=2)
    series = series.rejected(masked(options.despike, find, series.values, rate), Reason.SPIKE)
    series = _filled(series, rate, options)

    reasons, problems = whole.reasons.copy(), whole.problems.copy()
    whole.values[rows], reasons[rows], problems[rows] = (
        series.values,
        series.reasons,
        series.problems,
    )
    short = record.sizes["time"] < context.burst_samples
    return Flagged(whole.values, reasons, problems).marked(short, Reason.SHORT_BURST)


def _unwrapped(series: Flagged, limit: float | None, options: Any) -> Flagged:
    """Unwrap the cells that jump. Without a `limit`, those that jump most show it."""
    jumps = np.fmax.reduce(np.abs(np.diff(series.values)), axis=-1) * (series.problems == "")
    if limit is None:
        step = wrap_step(series.values[np.argsort(np.nan_to_num(jumps))[-3:]])
        if step is None:
            return series
        limit = step / 2
    rows = np.flatnonzero(jumps > limit) if options.unwrap is True else np.arange(len(jumps))
    if not len(rows):
        return series
    values, ambiguous = series.values.copy(), np.zeros(series.values.shape, bool)
    values[rows], ambiguous[rows] = unwrapped(
        options.unwrap, values[rows], np.full(len(rows), limit)
    )
    moved = np.abs(values - series.values) > limit
    series = replace(series, values=values).marked(moved, Reason.UNWRAPPED)
    return series.rejected(ambiguous, Reason.AMBIGUOUS)


def _filled(series: Flagged, rate: float, options: Any) -> Flagged:
    """A long gap takes the cell's mean, so that the current is that of the other samples."""
    values, missing = series.values, np.isnan(series.values)
    if options.fill_gaps is True:
        longest = _LONGEST_FILL if options.max_gap is None else options.max_gap
        values = fill_gaps(values, max(int(longest * rate), 1), smooth=False)
        left = np.isnan(values)
        if left.any():
            mean = ratio(np.nansum(values, axis=-1), np.sum(~left, axis=-1), np.nan)
            values = np.where(left, mean[:, None].astype(values.dtype), values)
    elif options.fill_gaps:
        values = np.where(missing, by_channel(options.fill_gaps, values, rate), values)
    problems = np.select(
        [missing.mean(axis=-1) > options.max_filled, np.isnan(values).any(axis=-1)],
        [f"over {options.max_filled:.0%} of its samples are bad", "fill_gaps left gaps"],
        "",
    )
    filled = replace(series, values=values).marked(missing & np.isfinite(values), Reason.FILLED)
    return filled.set_aside(problems)


def _components(beams: Flagged, nearest: Array, head: Head) -> list[Flagged]:
    """u, v and w at each height, by least squares from the three or four slanted beams.

    A cell that the boundary's echo reaches in any beam is left out. Three sound beams are enough.
    """
    slanted, (_, cells) = np.flatnonzero(head.angle > 0), nearest.shape
    flow = np.full((3, cells, beams.values.shape[-1]), np.nan, np.float32)
    reasons, problems = np.zeros(flow.shape[1:], np.int32), np.full(cells, "", object)
    inverses: dict[bytes, Array] = {}
    for cell, rows in enumerate(nearest[slanted].T + slanted * cells):
        own = beams.problems[rows]
        sound = own == ""
        at_boundary = [text for text in own if text in (SURFACE_ECHO, BED_ECHO)]
        if at_boundary or sound.sum() < 3:
            problems[cell] = (at_boundary or own[~sound])[0]
            reasons[cell] = np.bitwise_or.reduce(beams.reasons[rows])
            continue
        if sound.tobytes() not in inverses:
            inverses[sound.tobytes()] = np.linalg.pinv(head.beams[slanted[sound]])
        in_its_axes = inverses[sound.tobytes()] @ beams.values[rows[sound]]
        flow[:, cell] = np.sum(head.axes * in_its_axes[:, None], axis=0)
        reasons[cell] = np.bitwise_or.reduce(beams.reasons[rows[sound]])
    return [Flagged(values, reasons, problems) for values in flow]


def watch(record: xr.Dataset, context: Context[AdcpSetup]) -> list[Watched]:
    """The pressure tells when the instrument is in place. One that is never wet may be wrong."""
    if not has_pressure(record):
        return []
    (port,) = port_bursts(_with_port_names(record, context.setup), context)
    return [] if dead_channel(port.head) or port.dry.all() else [Watched(port.head, port.dry)]


SENSOR = Sensor(
    needs=("beam_velocity", "range"),
    clean=on_steady_part(clean, watch),
    measures=(Measurement.BEAM_VELOCITY, Measurement.ELEVATION, Measurement.PRESSURE),
    ingest=ingest,
    health=adcp_surface.COMPARISON,
    expected_problems=(SURFACE_ECHO, BED_ECHO, WEAK_ECHO, NO_SAMPLES, OUT_OF_WATER),
)
