"""Undoing the wrapping of a pulse-coherent velocity."""

from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ...theory.base import Array, ratio

_TURN = 2 * np.pi
_SCRAPS = 0.01  # the share of ambiguous samples from which a record counts as broken up
_BLOCKS = 50  # each should hold a few waves
_NEIGHBOURS = 7
_WRAPS = np.arange(-3, 4)
_ROUGHEST = 1.3  # rad, the rms step beyond which too many steps are over half a turn
_TAILS = 5  # degrees of freedom of the steps, which eddies and spikes make far from normal
_SURE = 0.8


class Unwrapped(NamedTuple):
    """Velocities, and a mask of those whose number of wraps the record cannot settle."""

    velocity: Array
    ambiguous: Array


def unwrap_velocity(velocity: ArrayLike, limit: ArrayLike) -> Unwrapped:
    """Unwrap (..., time), which folds at ±`limit` and may hold NaN and spikes.

    Each stretch that is continuous in time gets the offset that brings its mean nearest zero, so
    the mean current along the beam must be well inside the limit. A stretch too short for its mean
    to tell is ambiguous, and is returned as it came. Where strong eddies leave only short
    stretches, the sizes of the jumps between them are weighed too.
    """
    result = np.array(velocity, np.result_type(np.asarray(velocity), np.float32))
    limits = np.broadcast_to(limit, result.shape)
    ambiguous = np.zeros(result.shape, bool)
    for channel in np.ndindex(result.shape[:-1]):
        row, half = result[channel], limits[channel]
        phase = (np.pi * row / half).astype(np.float32)
        turns = np.rint((_guide(phase) - phase) / _TURN)
        lost, slipped = np.isnan(turns).sum(), _slipped(phase + _TURN * turns)
        if slipped or lost > np.isnan(row).sum() + _SCRAPS * len(row):
            other = _likeliest_turns(phase)
            fewer = np.isnan(other).sum() < lost + slipped * len(row) / 5
            turns = other if fewer and not _slipped(phase + _TURN * other) else turns
        ambiguous[channel] = np.isnan(turns) & np.isfinite(row)
        row += 2 * half * np.nan_to_num(turns)
    return Unwrapped(result, ambiguous)


def along_a_beam(alone: Unwrapped, limit: Array) -> Unwrapped:
    """Improve cells (cell, time) that were unwrapped one by one, and run from the bed up.

    They share their waves, so a doubtful cell is unwrapped again without those. And the current
    grows smoothly from the bed, so it may be a whole wrap faster than a cell alone can tell.
    """
    velocity, ambiguous = (each.copy() for each in alone)
    sure = np.isfinite(velocity) & ~ambiguous
    sound = sure.mean(axis=-1) > _SURE

    def means() -> Array:
        return ratio(np.sum(velocity, axis=-1, where=sure), sure.sum(axis=-1), 0.0)

    doubtful = np.flatnonzero(ambiguous.mean(axis=-1) > _SCRAPS / 5)
    if sound.sum() > 2 and len(doubtful):
        varying = np.where(sure, velocity - means()[:, None], 0)
        shared = ratio(varying[sound].sum(axis=0), sure[sound].sum(axis=0), 0.0)
        for n in doubtful:
            waves = shared * ratio(varying[n] @ shared, sure[n] @ shared**2, 1.0)
            rest = (velocity[n] - waves + limit[n]) % (2 * limit[n]) - limit[n]
            again = unwrap_velocity(rest, limit[n])
            if again.ambiguous.sum() < ambiguous[n].sum():
                turns = np.rint((again.velocity + waves - velocity[n]) / (2 * limit[n]))
                velocity[n] += 2 * limit[n] * turns * ~again.ambiguous
                ambiguous[n], sure[n] = again.ambiguous, np.isfinite(rest) & ~again.ambiguous

    phase = (np.pi * means() / limit)[sound]
    velocity[sound] += (2 * limit[sound] * np.rint((np.unwrap(phase) - phase) / _TURN))[:, None]
    if sound.sum() >= _NEIGHBOURS:
        turns = _out_of_line(np.where(sure, velocity, np.nan)[sound] / (2 * limit[sound, None]))
        velocity[sound] -= 2 * limit[sound, None] * turns
    return Unwrapped(velocity, ambiguous)


def _out_of_line(turns: Array) -> Array:
    """The whole turns by which each sample (cell, time) differs from the cells around it."""
    result = np.zeros_like(turns)
    times = np.flatnonzero((np.abs(np.diff(turns, axis=0)) > 0.7).any(axis=0))
    near = sliding_window_view(turns[:, times], _NEIGHBOURS, axis=0)
    near = np.sort(near[np.clip(np.arange(len(turns)) - _NEIGHBOURS // 2, 0, len(near) - 1)])
    middle = np.isfinite(near).sum(axis=-1, keepdims=True) // 2
    apart = turns[:, times] - np.take_along_axis(near, middle, -1)[..., 0]
    result[:, times] = np.where((np.abs(apart) > 0.7) & (middle[..., 0] > 1), np.rint(apart), 0)
    return result


def _slipped(track: Array) -> bool:
    """Whether a stretch seems a whole turn off, as after a bore's front that was too steep."""
    known = track[np.isfinite(track)]
    if len(known) < 2 * _BLOCKS or np.ptp(known) < _TURN:
        return False
    means = known[: len(known) // _BLOCKS * _BLOCKS].reshape(_BLOCKS, -1).mean(axis=1)
    return bool(np.abs(means - np.median(means)).max() > 0.75 * np.pi)


def _guide(phase: Array) -> Array:
    """A smooth, unwrapped phase; NaN where it is not known."""
    valid = np.isfinite(phase)
    if not (np.abs(phase) > np.pi / 2).any():
        return np.zeros_like(phase)
    filled = np.where(valid, phase, 0)
    phasor = np.empty(len(phase), np.complex64)
    phasor.real, phasor.imag = np.cos(filled) * valid, np.sin(filled)
    # Smoothing hides spikes, if the record is sampled finely enough to allow it.
    step = abs(np.vdot(phasor[:-1], phasor[1:]))
    width = next((n for n in (5, 3) if abs(np.vdot(phasor[:-n], phasor[n:])) > 0.7 * step), 1)
    padded = np.pad(phasor, width // 2, "symmetric")
    smooth = reduce(np.add, (padded[n : n + len(phase)] for n in range(width)))
    index = np.flatnonzero(np.abs(smooth) > 0.35 * width)
    guide = np.full(len(phase), np.nan, np.float32)
    if len(index) <= 2 * width:
        return guide

    angle = np.angle(smooth[index])
    steps = np.diff(angle)
    steps -= _TURN * np.rint(steps / _TURN)
    track = angle[0] + np.r_[0, np.cumsum(steps, dtype=float)]
    travel = np.abs(track[width:] - track[:-width])
    rank = int(0.99 * len(travel))
    fastest = np.partition(travel, rank)[rank] / width
    broken = (np.abs(steps) > 0.75 * np.pi) | (np.diff(index) * fastest > 1.25 * np.pi)
    stretches = np.split(np.arange(len(index)), np.flatnonzero(broken) + 1)

    longest = track[max(stretches, key=len)]
    if len(longest) < max(len(phase) / 20, 4):
        return guide
    total = np.cumsum(longest - _TURN * np.rint(longest.mean() / _TURN))
    for stretch in stretches:
        offset = _TURN * np.rint(track[stretch].mean() / _TURN)
        # The next offset must need a mean beyond any that so many samples show elsewhere.
        span = min(len(stretch), len(total) // 2)
        plausible = 1.25 * np.abs(total[span:] - total[:-span]).max() / span
        if _TURN - abs(track[stretch].mean() - offset) > plausible:
            where = np.arange(index[stretch[0]], index[stretch[-1]] + 1)
            known = track[stretch] - offset
            whole = len(where) == len(stretch)
            guide[where] = known if whole else np.interp(where, index[stretch], known)
    return guide


def _likeliest_turns(phase: Array) -> Array:
    """Wraps of a rough record, taken as a first-order autoregression; NaN where not sure."""
    turns, index = np.full(len(phase), np.nan), np.flatnonzero(np.isfinite(phase))
    seen, gaps = phase[index].astype(float), np.diff(index)
    if (gaps == 1).sum() < 100:
        return turns
    # A normal variable's phasor has a mean of exp(−variance/2), however often it wraps.
    step = -2 * np.log(np.clip(np.cos(np.diff(seen)[gaps == 1]).mean(), 1e-3, 0.99))
    if step > _ROUGHEST**2:
        return turns
    centre = np.exp(1j * seen).mean()
    mean, variance = np.angle(centre) * (abs(centre) > 0.1), -2 * np.log(max(abs(centre), 0.02))
    for _ in range(2):  # the phasor says little of a wide distribution, and the first pass more
        wraps, chance = _decoded(seen - mean, gaps, max(variance, step), step)
        mean, variance = (seen + _TURN * wraps).mean(), (seen + _TURN * wraps).var()
    turns[index] = np.where(chance > _SURE, wraps, np.nan)
    return turns


def _decoded(seen: Array, gaps: Array, variance: float, step: float) -> tuple[Array, Array]:
    """Each sample's likeliest wraps and their probability, by the forward-backward algorithm."""
    track, memory = np.unwrap(seen), (1 - step / (2 * variance)) ** gaps
    broken = np.r_[True, (np.abs(np.diff(track)) > np.pi / 2) | (gaps > 1)]
    starts, stretch = np.flatnonzero(broken), np.cumsum(broken) - 1
    track -= _TURN * np.rint(track[starts] / _TURN)[stretch]
    options = track[:, None] + _TURN * _WRAPS
    scatter = variance * (1 - memory**2)

    drift = (options[1:] - memory[:, None] * options[:-1]) ** 2 / (2 * scatter[:, None])
    cost = np.add.reduceat(
        np.r_[options[:1] ** 2 / (2 * variance), drift * ~broken[1:, None]], starts
    )
    own = np.exp(cost.min(axis=1, keepdims=True) - cost) + 1e-100
    before = starts[1:] - 1
    jump = options[before + 1, None] - memory[before, None, None] * options[before, :, None]
    links = (1 + jump**2 / ((_TAILS - 2) * scatter[before, None, None])) ** (-(_TAILS + 1) / 2)
    links *= own[1:, None]

    forward, backward = own.copy(), np.ones_like(own)
    for n, link in enumerate(links):
        forward[n + 1] = (ahead := forward[n] @ link) / ahead.sum()
        backward[-n - 2] = (behind := links[-n - 1] @ backward[-n - 1]) / behind.sum()
    chance = forward * backward
    best = options[np.arange(len(seen)), chance.argmax(axis=1)[stretch]]
    return np.rint((best - seen) / _TURN), (chance.max(axis=1) / chance.sum(axis=1))[stretch]
