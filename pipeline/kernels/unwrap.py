"""Undoing the wrapping of a pulse-coherent velocity."""

import math
from functools import cache, reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ...theory.base import Array, ratio
from .series import Values, share_of

_TURN = 2 * np.pi
_SCRAPS = 0.01  # the share of ambiguous samples from which a record counts as broken up
_BLOCKS = 50  # each should hold a few waves
_SLIP = 0.75 * np.pi
_NEIGHBOURS = 7
_WRAPS = np.arange(-3, 4)
_ROUGHEST = 1.3  # rad, the rms step beyond which too many steps are over half a turn
_TAILS = 5  # degrees of freedom of the steps, which eddies and spikes make far from normal
_SURE = 0.8
_BY_CHANCE = 1e-4  # how seldom spikes may pass for wraps


class Unwrapped(NamedTuple):
    """Velocities, and a mask of those whose number of wraps the record cannot settle."""

    velocity: Values
    ambiguous: Values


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
        lost, slipped = np.count_nonzero(np.isnan(turns)), _slipped(phase + _TURN * turns)
        if slipped or lost > np.count_nonzero(np.isnan(row)) + _SCRAPS * len(row):
            other = _likeliest_turns(phase)
            fewer = np.isnan(other).sum() < lost + slipped * len(row) / 5
            turns = other if fewer and not _slipped(phase + _TURN * other) else turns
        unknown = np.isnan(turns)
        ambiguous[channel], turns[unknown] = unknown & np.isfinite(row), 0
        row += 2 * half * turns
    return Unwrapped(result, ambiguous)


def wrap_step(velocity: Array, expected: float | None = None, alone: bool = False) -> float | None:
    """Return the step by which the rows of (..., row, time) wrap, going by their jumps.

    Wraps all have one size, where spikes have many. If no size stands out, or if the jumps agree
    with the `expected` step, that is returned. With `alone`, a jump counts only if the other rows
    go on smoothly, as the other beams of a velocimeter do.
    """
    changes = np.nan_to_num(np.diff(velocity))
    sizes = np.abs(changes)
    usual = float(np.median(sizes[sizes > 0])) if sizes.any() else np.inf
    large = sizes > 3 * usual
    trend = np.where(sizes > 5 * usual, 0, changes)
    if alone:
        large &= sizes.sum(axis=-2, keepdims=True) < 1.5 * sizes
    # A wrap comes while the flow speeds up, which would make it look smaller.
    corrected = changes[..., 2:-2] - (trend[..., :-4] + trend[..., 4:]) / 2
    jumps = np.sort(np.abs(corrected[large[..., 2:-2]]))

    def between(low: Array, high: Array) -> Array:
        """The number of wraps of such a size. Each jumps there and back."""
        return (np.searchsorted(jumps, high) - np.searchsorted(jumps, low)) // 2

    # Spikes would be as common among somewhat smaller jumps.
    steps = jumps[jumps > 6 * usual]
    scatter = np.clip(3 * usual, 0.02 * steps, 0.15 * steps)
    found, smaller = between(steps - scatter, steps + scatter), between(0.45 * steps, 0.75 * steps)
    share = scatter / (scatter + 0.1 * steps)  # that spikes may have, with a margin
    clear = scipy.special.bdtrc(found - 1, found + smaller, share) < _BY_CHANCE
    if not clear.any():
        return expected
    best = np.argmax(found * clear)
    step = float(np.median(jumps[np.abs(jumps - steps[best]) <= scatter[best]]))
    return expected if expected and abs(step - expected) < scatter[best] else step


def along_a_beam(alone: Unwrapped, limit: Array) -> Unwrapped:
    """Improve cells (cell, time) that were unwrapped one by one, and run from the bed up.

    They share their waves, so a doubtful cell is unwrapped again without those. And the current
    grows smoothly from the bed, so it may be a whole wrap faster than a cell alone can tell.
    """
    velocity, ambiguous = (each.copy() for each in alone)
    sure = np.isfinite(velocity) & ~ambiguous
    sound = share_of(sure) > _SURE

    def means() -> Array:
        return ratio(np.where(sure, velocity, 0).mean(axis=-1), share_of(sure), 0.0)

    doubtful = np.flatnonzero(share_of(ambiguous) > _SCRAPS / 5)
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
    cells, wrap = np.flatnonzero(sound), 2 * limit[sound, None]
    whole = np.rint((np.unwrap(phase) - phase) / _TURN)
    velocity[cells[whole != 0]] += (wrap * whole[:, None])[whole != 0]
    if len(cells) >= _NEIGHBOURS:
        scaled = velocity[cells]
        scaled[~sure[cells]] = np.nan
        scaled /= wrap
        times, turns = _out_of_line(scaled)
        velocity[np.ix_(cells, times)] -= wrap * turns
    return Unwrapped(velocity, ambiguous)


def _out_of_line(turns: Array) -> tuple[Array, Array]:
    """Some times, and the whole turns by which each cell then differs from those around it."""
    times = np.flatnonzero((np.abs(np.diff(turns, axis=0)) > 0.7).any(axis=0))
    near = sliding_window_view(turns[:, times], _NEIGHBOURS, axis=0)
    near = np.sort(near[np.clip(np.arange(len(turns)) - _NEIGHBOURS // 2, 0, len(near) - 1)])
    middle = np.isfinite(near).sum(axis=-1, keepdims=True) // 2
    apart = turns[:, times] - np.take_along_axis(near, middle, -1)[..., 0]
    return times, np.where((np.abs(apart) > 0.7) & (middle[..., 0] > 1), np.rint(apart), 0)


def _slipped(track: Array) -> bool:
    """Whether a stretch seems a whole turn off, as after a bore's front that was too steep."""
    known = track[np.isfinite(track)]
    if len(known) < 2 * _BLOCKS or np.ptp(known) < _TURN:
        return False
    means = known[: len(known) // _BLOCKS * _BLOCKS].reshape(_BLOCKS, -1).mean(axis=1)
    return bool(np.ptp(means) > _SLIP and np.abs(means - np.median(means)).max() > _SLIP)


def _guide(phase: Array) -> Array:
    """A smooth, unwrapped phase; NaN where it is not known."""
    if not (np.abs(phase) > np.pi / 2).any():
        return np.zeros_like(phase)
    index, track, width = _smoothed(phase)
    guide = np.full(len(phase), np.nan, np.float32)
    if len(index) <= 2 * width:
        return guide

    steps, gaps = track[1:] - track[:-1], index[1:] - index[:-1]
    wraps = np.rint(steps / _TURN)
    steps -= _TURN * wraps
    folds = np.flatnonzero(wraps != 0)
    turns = np.repeat(np.cumsum(wraps[folds]), np.diff(folds, append=len(steps)))
    track[len(track) - len(turns) :] -= _TURN * turns
    broken, travel = np.abs(steps) > 0.75 * np.pi, np.abs(track[width:] - track[:-width])
    if gaps.max() * travel.max() / width > 1.25 * np.pi:
        rank = int(0.99 * len(travel))
        broken |= gaps * (np.partition(travel, rank)[rank] / width) > 1.25 * np.pi
    ends = [0, *(np.flatnonzero(broken) + 1).tolist(), len(index)]
    stretches = [slice(*pair) for pair in pairwise(ends)]

    longest = max((track[stretch] for stretch in stretches), key=len)
    if len(longest) < max(len(phase) / 20, 4):
        return guide
    longest = longest - _TURN * np.rint(longest.mean() / _TURN)
    farthest, total = np.abs(longest).max(), cache(lambda: np.cumsum(longest, dtype=float))
    for stretch in stretches:
        mean, span = track[stretch].mean(), min(stretch.stop - stretch.start, len(longest) // 2)
        offset = _TURN * np.rint(mean / _TURN)
        # The next offset must need a mean beyond any that so many samples show elsewhere.
        room = (_TURN - abs(mean - offset)) / 1.25
        if room > farthest or room > np.abs(total()[span:] - total()[:-span]).max() / span:
            places, known = index[stretch], track[stretch] - offset
            guide[places] = known
            between = places[0] + np.flatnonzero(np.isnan(guide[places[0] : places[-1]]))
            guide[between] = np.interp(between, places, known)
    return guide


@np.errstate(invalid="ignore")  # an infinite phase is a missing one
def _smoothed(phase: Array) -> tuple[Array, Array, int]:
    """Where a running mean of the phasor is steady, its angle there, and its width in samples."""
    padded = np.empty((2, len(phase) + 4), np.float32)
    phasor = padded[:, 2:-2]
    np.cos(phase, out=phasor[0])
    np.sin(phase, out=phasor[1])
    phasor[:, np.flatnonzero(~np.isfinite(phase))] = 0
    padded[:, :2], padded[:, -2:] = phasor[:, 1::-1], phasor[:, :-3:-1]

    def likeness(lag: int) -> float:
        (a, b), (c, d) = phasor[:, :-lag], phasor[:, lag:]
        return math.hypot(a @ c + b @ d, a @ d - b @ c)

    # Smoothing hides spikes, if the record is sampled finely enough to allow it.
    step = likeness(1)
    width = next((n for n in (5, 3) if likeness(n) > 0.7 * step), 1)
    starts = range(2 - width // 2, 3 + width // 2)
    x, y = reduce(np.add, (padded[:, n : n + len(phase)] for n in starts))
    steady = x * x + y * y > (0.35 * width) ** 2
    return np.flatnonzero(steady), np.arctan2(y, x)[steady], width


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
