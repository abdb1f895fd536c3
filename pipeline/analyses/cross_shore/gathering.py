"""Separate instruments' bursts, put on one time axis as if they were one row of gauges."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy
import xarray as xr

from ....records.deployment import Setup
from ....records.layout import make_record
from ....theory import wavenumber
from ....theory.base import Array
from ...interfaces import Burst, Context
from ...kernels.gaps import runs_of
from ...measurements.flags import Flagged
from ...measurements.points import Point, points
from ...results import labels
from .summary import peak_of

_WIDEST_GAP = 10  # wavelengths between neighbours; wave groups lose their pattern over more
_OFF_LINE = 1  # wavelengths alongshore, beyond which a sensor is not on the row's line
LEAST_SHARE = 0.5  # of the leading burst that a sensor must cover


class Place(NamedTuple):
    x: float
    instrument: str
    point: int
    label: str


def row_places(setups: Sequence[Setup]) -> list[Place]:
    """Every point of the instruments, from the sea."""
    return sorted(
        Place(x, each.name, n, f"{each.name} {n + 1}" if len(each.positions) > 1 else each.name)
        for each in setups
        for n, x in enumerate(each.positions)
    )


def gathered(burst: Burst, context: Context[Any]) -> xr.Dataset | None:
    """A processed record with a gauge for each point. One that cannot join the row is NaN."""
    setups = {setup.name: setup for setup in context.deployment.instruments}
    places = row_places(context.deployment.instruments)
    pieces: dict[tuple[str, int], list[Point]] = {}
    for record in (
        burst.record.assign_attrs(instrument=context.setup.name),
        *burst.partner_records,
    ):
        for n, point in enumerate(points(record)):
            if np.isfinite(point.series("elevation")).all() and point.depth > 0:
                pieces.setdefault((record.attrs["instrument"], n), []).append(point)
    found = {row: pieces[place[1:3]] for row, place in enumerate(places) if place[1:3] in pieces}
    if len(found) < 2:
        return None

    rate, span = min(some[0].rate for some in found.values()), burst.record["time"].values[[0, -1]]
    time = span[0] + np.arange(int((span[1] - span[0]) * rate + 1e-6) + 1) / rate
    series = {row: _resampled(some, time, rate) for row, some in found.items()}
    kept = [row for row, values in series.items() if np.isfinite(values).mean() >= LEAST_SHARE]
    kept = _in_line(kept, {row: some[0] for row, some in found.items()}, context)
    starts, lengths = runs_of(np.isfinite(sum(series[row] for row in kept) + 0 * time))
    if len(kept) < 2 or not len(starts):
        return None
    shared = slice(starts[lengths.argmax()], starts[lengths.argmax()] + lengths.max())

    elevation = np.full((len(places), lengths.max()), np.nan)
    datum, surveyed = np.full((2, len(places)), np.nan)
    for row in kept:
        point, elevation[row] = found[row][0], series[row][shared]
        datum[row] = point["datum"]
        # A gauge's datum is the still water in which it was zeroed.
        surveyed[row] = np.nan_to_num(point["surveyed_depth"], nan=point["datum"] or np.nan)
    x, names = np.array([place.x for place in places]), [place.label for place in places]
    coords = {"gauge": np.arange(len(x)) + 1, "x": x}
    variables = Flagged.of(elevation).variables("elevation", "gauge")
    clocks = sorted(setups[places[row].instrument].clock_uncertainty for row in kept)
    return make_record(
        time[shared],
        variables | {"datum": ("gauge", datum), "surveyed_depth": ("gauge", surveyed)},
        {name: ("gauge", values) for name, values in coords.items()},
        clock_error=sum(clocks[-2:]),
    ).assign_coords(sensor=labels("gauge", names, "instrument and its point"))


def _resampled(pieces: Sequence[Point], time: Array, rate: float) -> Array:
    """Consecutive bursts of one point at those times; NaN where they have no samples."""
    pieces, step = sorted(pieces, key=lambda piece: piece.time[0]), 1 / pieces[0].rate
    stamps = np.concatenate([piece.time for piece in pieces])
    values = np.concatenate([piece.series("elevation") for piece in pieces])
    edges = np.flatnonzero(np.abs(np.diff(stamps) - step) > step / 2) + 1
    result = np.full(len(time), np.nan)
    for when, surface in zip(np.split(stamps, edges), np.split(values, edges), strict=True):
        if 1.01 * rate * step < 1:  # or what the slowest sensor cannot hold would alias
            sections = scipy.signal.butter(8, 0.45 * rate, fs=1 / step, output="sos")
            surface = scipy.signal.sosfiltfilt(sections, surface, padlen=min(len(when) - 1, 200))
        inside = (time >= when[0] - step / 100) & (time <= when[-1] + step / 100)
        result[inside] = scipy.interpolate.CubicSpline(when, surface)(time[inside])
    return result


def _in_line(rows: list[int], at: dict[int, Point], context: Context[Any]) -> list[int]:
    """The longest chain of neighbours that are near enough to see the same wave groups."""
    if not rows:
        return rows
    first = at[rows[0]]
    peak = peak_of(first.series("elevation"), first.rate, context)
    length = 2 * np.pi / wavenumber(peak, first.depth)
    line = np.median([at[row]["y"] for row in rows])
    rows = [row for row in rows if abs(at[row]["y"] - line) <= _OFF_LINE * length]
    breaks = np.flatnonzero(np.diff([at[row]["x"] for row in rows]) > _WIDEST_GAP * length) + 1
    return max(np.split(np.array(rows, int), breaks), key=len).tolist()
