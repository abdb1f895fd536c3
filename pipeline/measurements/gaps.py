"""Gaps that are too long to fill. They are left out of a burst, and the rest of it is analysed.

A sensor's `repaired` flags them as TOO_FEW_VALID. `with_gaps_marked` then decides which times are
`analysed`. An analysis gets those times `joined`, or their `longest_piece`, and so sees no gap.
"""

from typing import Any

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from ...records.deployment import MIN_SAMPLES
from ...theory.base import Array, ratio
from ..kernels.series import median, runs_of
from ..kernels.steadiness import longest, rhythm
from .flags import Flagged, Reason, flagged

ANALYSED = "analysed"
_SERIES = ("elevation", "u", "v", "w")
_LEAST_KEPT = 0.25  # of a burst
_FEWEST_WAVES = 4  # in a piece between gaps
_RAGGED = 0.01  # of a burst, by which one cell's gap may outlast that of the others


def with_gaps_marked(record: xr.Dataset, most_lost: float) -> xr.Dataset:
    """Make the long gaps of a processed record NaN, and add the mask of the times to analyse.

    All channels lose the same times, so that they can still be compared. A channel is set aside if
    its own gaps would cost the others more than the share `most_lost`.
    """
    names = [name for name in _SERIES if f"{name}_reason" in record.variables]
    if not any(flagged(record, name, Reason.TOO_FEW_VALID).any() for name in names):
        return record
    series = [Flagged.held_in(record, name) for name in names]
    is_profile = not set(record.variables[names[-1]].dims) <= {"gauge", "time"}
    lost = _times_to_leave_out(series, is_profile, most_lost)

    changed: dict[str, Any] = {}
    for name, channels in zip(names, series, strict=True):
        gaps, old = _gaps(channels), record.variables[name]
        problems = [_describe(row, record) if (row & ~lost).any() else "" for row in gaps]
        channels = channels.rejected(gaps, Reason.TOO_FEW_VALID).set_aside(problems)
        changed |= channels.variables(name, str(old.dims[0]) if old.ndim > 1 else None)
        changed[name] = old.copy(data=channels.values.reshape(old.shape))
        if name == "elevation" and "gauge_pressure" in record.variables:
            pressure = record.variables["gauge_pressure"]
            changed["gauge_pressure"] = pressure.where(~gaps.reshape(old.shape))
    if lost.any():
        words = {"units": "1", "long_name": "1 where the burst is analysed, and 0 in long gaps"}
        changed[ANALYSED] = "time", (~lost).astype(np.int8), words
    return record.assign(changed)


def _gaps(channels: Flagged) -> Array:
    return (channels.reasons & int(Reason.TOO_FEW_VALID)) != 0


def _times_to_leave_out(series: list[Flagged], is_profile: bool, most_lost: float) -> Array:
    """A mask of the gaps that most channels share, and of the other gaps that cost little."""
    each = [_gaps(channels)[channels.problems == ""] for channels in series]
    gaps = np.vstack(each)
    # In a profile, most cells of one component are enough. It has cells to spare for other gaps.
    voters = each if is_profile else [gaps]
    lost = np.any([some.sum(axis=0) > len(some) / 2 for some in voters], axis=0)
    if is_profile:
        most_lost = _RAGGED if lost.any() else 0.0
    limit = lost.mean() + most_lost
    for row in gaps[np.argsort(gaps.sum(axis=1))]:
        if (lost | row).mean() <= limit:
            lost = lost | row
    if not lost.any():
        return np.asarray(lost)

    sound = np.vstack([channels.values[channels.problems == ""] for channels in series])
    shortest = max(_FEWEST_WAVES * _period(sound[:, longest(~lost)]), MIN_SAMPLES)
    for start, length in zip(*runs_of(~lost), strict=True):
        lost[start : start + length] = length < shortest
    # With too little left, the channels that have gaps are set aside, and the others stay whole.
    return np.asarray(lost & (lost.mean() <= 1 - _LEAST_KEPT))


def _describe(gaps: Array, record: xr.Dataset) -> str:
    step = np.ptp(record.variables["time"].values) / (len(gaps) - 1)
    return f"a gap of {runs_of(gaps)[1].max() * step:.3g} s; long gaps take {gaps.mean():.0%} of it"


def _period(rows: Array) -> int:
    """The typical wave period in samples, of up to a few of the rows."""
    beats = [rhythm(row, 1e3) for row in rows[:: max(len(rows) // 5, 1)]]  # no tide at that rate
    periods = [max(beat.period, beat.repeat) for beat in beats if beat and beat.oscillates]
    return max(int(median(np.array(periods or [0]))), 4)


def pieces(record: xr.Dataset) -> list[xr.Dataset]:
    """Return the parts between the gaps, each with its own times."""
    if ANALYSED not in record.variables:
        return [record]
    runs = zip(*runs_of(record.variables[ANALYSED].values > 0), strict=True)
    return [record.drop_vars(ANALYSED).isel(time=slice(at, at + size)) for at, size in runs]


def longest_piece(record: xr.Dataset) -> xr.Dataset:
    return max(pieces(record), key=lambda piece: piece.sizes["time"])


def joined(record: xr.Dataset) -> xr.Dataset:
    """Return all the parts between the gaps as one shorter record, whose times run on evenly.

    Each part joins the one before where their waves match best, and fades in over half a wave.
    """
    if ANALYSED not in record.variables:
        return record
    kept = record.variables[ANALYSED].values > 0
    rows = np.vstack([record.variables[name].values for name in _SERIES if name in record])
    rows = rows[np.isfinite(rows[:, kept]).all(axis=-1)]
    rows = rows - _slope(rows, kept) * np.arange(len(kept))
    rows = ratio(rows, rows[:, kept].std(axis=-1, keepdims=True), 0.0)
    first, second, share = _splices(rows, kept)

    # A tide goes on rising in a gap. That rise is spread over the record, or it would be a step.
    source = first + share * (second - first)
    moved = np.linspace(source[0], source[-1], len(source)) - source
    result = record.drop_vars(ANALYSED).isel(time=first)
    blended = {}
    for name in result.data_vars:
        variable = record.variables[name]
        if variable.dims[-1:] == ("time",) and variable.dtype.kind == "f":
            values = variable.values
            mixed = values[..., first] * (1 - share) + values[..., second] * share
            mixed += np.nan_to_num(_slope(values, kept)) * (moved - moved.mean())
            blended[name] = variable.dims, mixed.astype(variable.dtype), variable.attrs
    time = record.variables["time"][first[0] : first[0] + len(first)]
    return result.assign(blended).assign_coords(time=time)


def _slope(values: Array, kept: Array) -> Array:
    """The trend per sample of (..., time) over the `kept` times, as (..., 1)."""
    place = np.flatnonzero(kept)
    ramp = place - place.mean()
    return np.asarray(values[..., place] @ ramp / (ramp @ ramp))[..., None]


def _splices(rows: Array, kept: Array) -> tuple[Array, Array, Array]:
    """For each joined sample, the two samples that it blends, and the share of the second."""
    starts, lengths = runs_of(kept)
    period = min(_period(rows[:, longest(kept)]), lengths.min() // _FEWEST_WAVES)
    fade = max(period // 2, 1)
    first = second = np.arange(starts[0], starts[0] + lengths[0])
    share = np.zeros(len(first))
    for start, length in zip(starts[1:], lengths[1:], strict=True):
        heads = sliding_window_view(rows[:, start : start + 2 * period], fade, axis=-1)
        misfit = np.sum((heads - rows[:, None, first[-fade:]]) ** 2, axis=(0, 2))
        piece = np.arange(start + misfit.argmin(), start + length)
        first, second = np.r_[first, piece[fade:]], np.r_[second[:-fade], piece]
        share = np.r_[share[:-fade], (np.arange(fade) + 0.5) / fade, np.zeros(len(piece) - fade)]
    return first, second, share
