"""Putting the bursts of separate instruments on one time axis, as one row of gauges."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from ....records.layout import make_record
from ....records.specification import Specification
from ....theory import wavenumber
from ....theory.base import Array
from ...interfaces import Burst
from ...kernels.series import runs_of, without_tide
from ...measurements.flags import Flagged
from ...measurements.points import MeasuredPoint, Surface, SurfacePoint, VelocityPoint
from ...results import labels, quantity
from .row import ShorewardFlow, cross_shore_velocity, weighted_peak

_WIDEST_GAP = 10  # wavelengths between neighbours; wave groups lose their pattern over more
_OFF_LINE = 1  # wavelengths alongshore, beyond which a sensor is not on the row's line
LEAST_SHARE = 0.5  # of the leading burst that a sensor must cover


class Place(NamedTuple):
    x: float
    instrument: str
    point: int
    label: str


def places_in_row(instruments: Iterable[Specification]) -> list[Place]:
    """Return every point of the instruments, from the sea to the shore."""
    places = []
    for instrument in instruments:
        if not instrument.simultaneous:
            continue
        for point, x in enumerate(instrument.x):
            label = f"{instrument.name} {point + 1}" if len(instrument.x) > 1 else instrument.name
            places.append(Place(x, instrument.name, point, label))
    return sorted(places)


class Gathered(NamedTuple):
    surface: Surface  # NaN at a point that cannot join the row
    flows: list[ShorewardFlow | None]
    clock_error: float  # s, between two of its points
    in_line: Array  # which points see the same waves. The others give only their level.


def gather(burst: Burst) -> Gathered | None:
    """Return the surface at every point of the burst and its partners, while they all record."""
    context = burst.context
    places = places_in_row(setup.specification() for setup in context.deployment.instruments)
    pieces: dict[tuple[str, int], list[SurfacePoint]] = {}
    velocities: dict[SurfacePoint, VelocityPoint | None] = {}
    for each in (burst, *burst.partners):
        velocities.update(zip(each.surface.points, cross_shore_velocity(each), strict=True))
        for n, point in enumerate(each.surface.points):
            if np.isfinite(point.elevation).all() and point.depth > 0:
                pieces.setdefault((each.context.instrument.name, n), []).append(point)
    found = {row: pieces[place[1:3]] for row, place in enumerate(places) if place[1:3] in pieces}
    if len(found) < 2:
        return None

    rate, span = min(some[0].rate for some in found.values()), burst.surface.time[[0, -1]]
    time = span[0] + np.arange(int((span[1] - span[0]) * rate + 1e-6) + 1) / rate
    series = {
        row: _resample(some, [point.elevation for point in some], time, rate)
        for row, some in found.items()
    }
    kept = [row for row, values in series.items() if np.isfinite(values).mean() >= LEAST_SHARE]
    chain = _longest_chain(kept, {row: some[0] for row, some in found.items()})
    kept = [row for row in kept if row in chain or found[row][0].whole.has("bed_level")]
    starts, lengths = runs_of(np.isfinite(sum(series[row] for row in kept) + 0 * time))
    if len(kept) < 2 or not len(starts):
        return None
    shared = slice(starts[lengths.argmax()], starts[lengths.argmax()] + lengths.max())

    elevation = np.full((len(places), lengths.max()), np.nan)
    datum, surveyed, bed, port, level_error = np.full((5, len(places)), np.nan)
    flows: list[ShorewardFlow | None] = [None] * len(places)
    for row in kept:
        flows[row] = _flow([velocities[point] for point in found[row]], time[shared], rate)
        point, elevation[row] = found[row][0], series[row][shared]
        datum[row], bed[row] = point.number("datum"), point.number("bed_level")
        port[row], level_error[row] = (
            point.number("port_height"),
            point.whole.level_error[point.index],
        )
        if point.whole.has("surveyed_depth"):
            surveyed[row] = point.number("surveyed_depth")
        else:  # a gauge's datum is the still water in which it was zeroed
            surveyed[row] = datum[row] or np.nan
    x, names = np.array([place.x for place in places]), [place.label for place in places]
    coords = {"gauge": np.arange(len(x)) + 1, "x": x}
    variables = Flagged.of(elevation).variables("elevation", "gauge")
    clocks = sorted(found[row][0].whole.instrument.uncertainty.clock for row in kept)
    facts = {"datum": datum, "bed_level": bed, "port_height": port}
    if any(found[row][0].whole.has("surveyed_depth") for row in kept):
        facts["surveyed_depth"] = surveyed
    record = make_record(
        time[shared],
        variables | {name: ("gauge", values) for name, values in facts.items()},
        {name: ("gauge", values) for name, values in coords.items()},
    ).assign_coords(sensor=labels("gauge", names, "instrument and its point"))
    record["level_error"] = quantity("gauge", level_error, "m", "error of the mean level")
    in_line = np.isin(np.arange(len(places)), chain)
    return Gathered(Surface(record, context), flows, sum(clocks[-2:]), in_line)


def _flow(pieces: Sequence[VelocityPoint | None], time: Array, rate: float) -> ShorewardFlow | None:
    """Return the velocity at those times, if each burst of this point has it."""
    sound = [piece for piece in pieces if piece is not None]
    if len(sound) < len(pieces):
        return None
    flows = [np.nan_to_num(piece.flow[:2]) for piece in sound]  # v may not be recorded
    velocity = np.array(
        [_resample(sound, series, time, rate) for series in zip(*flows, strict=True)]
    )
    return ShorewardFlow(without_tide(velocity, rate), sound[0].height)


def _resample(
    pieces: Sequence[MeasuredPoint], series: Sequence[Array], time: Array, rate: float
) -> Array:
    """Return one point's `series` from several bursts at those times; NaN between the bursts."""
    order, step = np.argsort([piece.time[0] for piece in pieces]), 1 / pieces[0].rate
    stamps = np.concatenate([pieces[n].time for n in order])
    values = np.concatenate([series[n] for n in order])
    edges = np.flatnonzero(np.abs(np.diff(stamps) - step) > step / 2) + 1
    result = np.full(len(time), np.nan)
    for when, surface in zip(np.split(stamps, edges), np.split(values, edges), strict=True):
        if 1.01 * rate * step < 1:  # or what the slowest sensor cannot hold would alias
            sections = scipy.signal.butter(8, 0.45 * rate, fs=1 / step, output="sos")
            surface = scipy.signal.sosfiltfilt(sections, surface, padlen=min(len(when) - 1, 200))
        inside = (time >= when[0] - step / 100) & (time <= when[-1] + step / 100)
        result[inside] = scipy.interpolate.CubicSpline(when, surface)(time[inside])
    return result


def _longest_chain(rows: list[int], at: dict[int, SurfacePoint]) -> list[int]:
    """The longest chain of neighbours that are near enough to see the same wave groups."""
    if not rows:
        return rows
    first = at[rows[0]]
    peak = weighted_peak(first.segments)
    length = 2 * np.pi / wavenumber(peak, first.depth)
    line = np.median([at[row].y for row in rows])
    rows = [row for row in rows if abs(at[row].y - line) <= _OFF_LINE * length]
    breaks = np.flatnonzero(np.diff([at[row].x for row in rows]) > _WIDEST_GAP * length) + 1
    return max(np.split(np.array(rows, int), breaks), key=len).tolist()
