"""Find the part of a flume run to analyse.

At the gauges, a run goes through these stages: still water, the ramp, incident waves alone, the
arrival of the reflection, the return of that from the wave board, and the end of the waves. The
window lies between the arrival of the reflection and whichever of the last two comes first.
Random waves run for too long to avoid the return from the board, and need not: it is just more
incident waves.
"""

from typing import NamedTuple

import numpy as np
import scipy

from ...theory import group_speed
from ...theory.base import Array, ratio
from .reflection import close_gauges, split_lines
from .series import QUARTILE, detrended
from .steadiness import bridged, cuts_a_lone_wave

_STEPS = 2  # of the envelopes, in one period
_FEWEST_REGULAR, _FEWEST_RANDOM = 2.5, 10  # periods between the ends of a steady stage
_STEADY = 0.015  # of the incident height: the most by which anything moves in a steady stage
_ROUGH = 0.05  # the same, in a stage that is only roughly steady
_SAME_HEIGHT = 0.05  # incident heights that differ by less have had nothing back from the board
_FAINT = 0.05  # a reflection below this may be only the gauges' errors
_RANDOM_BAND = (0.6, 1.6)  # in peak frequencies
_LATE = "the reflected waves arrive only after the steady part"
_RETURNED = "waves return from the board before the reflection is steady"
_UNSTEADY = "the regular waves never become steady"


class Flume(NamedTuple):
    """Where the gauges are. x increases, and what is not known is NaN."""

    x: Array
    depth: Array
    front: Array  # the indices of the gauges that may split incident from reflected waves
    behind: Array  # and of those behind a structure
    structure: float = np.nan  # the x of its front


class Envelopes(NamedTuple):
    """Amplitudes (m) through a run. Waves that the gauges cannot separate are NaN."""

    time: Array  # s from the first sample
    incident: Array  # or the waves at the first gauge, if `reflected` is NaN
    reflected: Array
    transmitted: Array


class Window(NamedTuple):
    start: float  # s from the first sample
    end: float
    envelopes: Envelopes
    doubt: str = ""
    steady: bool = False  # whether regular waves were seen to be so all through it


class _Stage(NamedTuple):
    """A time in which regular waves are steady."""

    first: int  # step of the envelopes
    last: int
    height: float  # incident amplitude
    coefficient: complex  # of reflection, with its phase
    transmission: float
    doubt: str = ""

    @property
    def reflection(self) -> float:
        return abs(self.coefficient)

    @property
    def steps(self) -> int:
        return self.last - self.first


def find_window(elevation: Array, rate: float, flume: Flume) -> Window | None:
    """Return the window of `elevation` (gauge, time), or None if it holds no train of waves."""
    live = np.flatnonzero(np.isfinite(elevation).mean(axis=-1) > 0.5)
    if not np.isin(flume.front, live).any():
        return None
    surface: Array = np.zeros(elevation.shape)
    surface[live] = detrended(np.array([bridged(row) for row in elevation[live]]))
    frequency = _peak_frequency(surface[flume.front], rate)
    duration = elevation.shape[-1] / rate
    if not 4 / duration < frequency < rate / 4:
        return None
    if rate > 6 * frequency:
        surface = np.array([_without_spikes(row, rate / frequency) for row in surface])

    time, phasors = _demodulate(surface, rate, frequency)
    # A gauge that is not connected must not enter the split.
    highest = np.abs(phasors).max(axis=-1)
    front, behind = (
        some[highest[some] > 0.2 * highest[some].max(initial=0)]
        for some in (flume.front, flume.behind)
    )
    flume = flume._replace(front=front, behind=behind)

    window = None
    regular = _is_regular(phasors[front[highest[front].argmax()]])
    if regular:
        gaps = _demodulate(np.isnan(elevation[[*front, *behind]]), rate, frequency, 0)[1]
        phasors[:, np.abs(gaps).max(axis=0) > 0.02] = np.nan
        window = _regular_window(time, phasors, frequency, flume)
    if window is None:
        window = _random_window(surface, rate, frequency, flume)
        if window and regular:
            window = window._replace(doubt=_UNSTEADY)
    if window is None:
        return None

    # An envelope starts and ends a period inside the record.
    start = window.start if window.start > 1.1 / frequency else 0.0
    end = window.end if window.end < duration - 1.6 / frequency else duration
    swing, part = np.abs(surface[front[0]]), slice(round(start * rate), round(end * rate))
    is_dwarfed = swing.max() > 4 * swing[part].max() and not regular
    if is_dwarfed or cuts_a_lone_wave(elevation[front[0]], part, round(rate / frequency)):
        return None  # one large wave, and the ripples that follow it
    return window._replace(start=start, end=end)


def _peak_frequency(surface: Array, rate: float) -> float:
    """The frequency (Hz) of the highest Fourier line."""
    size = scipy.fft.next_fast_len(4 * surface.shape[-1], real=True)
    power = sum(np.abs(scipy.fft.rfft(row, size)) ** 2 for row in surface)
    return float(np.argmax(power) * rate / size)


def _without_spikes(series: Array, period: float) -> Array:
    """Only spikes as large as the waves matter here. The `period` is in samples."""
    smooth = scipy.ndimage.median_filter(series, 3 + 2 * int(period / 15))
    return np.where(np.abs(series - smooth) > np.quantile(np.abs(series), 0.98), smooth, series)


def _demodulate(
    surface: Array, rate: float, frequency: float, harmonic: int = 1
) -> tuple[Array, Array]:
    """Times, and each gauge's complex amplitude over the two periods round each of them."""
    period, size = rate / frequency, surface.shape[-1]
    reach = int(period)
    taper = np.cos(np.pi / 2 * np.arange(-reach, reach + 1) / period) ** 2
    centres = np.arange(reach, size - reach - 0.5, period / _STEPS).round().astype(int)
    turned = surface * np.exp(-2j * np.pi * harmonic * np.arange(size) / period)
    pieces = np.lib.stride_tricks.sliding_window_view(turned, len(taper), axis=-1)
    return centres / rate, 2 * pieces[:, centres - reach] @ taper / taper.sum()


def _usual(amplitude: Array) -> float:
    """The amplitude below which half of the energy lies. Still water does not lower it."""
    ranked = np.sort(amplitude[np.isfinite(amplitude)])
    return float(ranked[np.searchsorted(np.cumsum(ranked**2), np.sum(ranked**2) / 2)])


def _is_regular(phasor: Array) -> bool:
    """Whether the waves keep their phase, and come in no groups."""
    height = np.abs(phasor) / _usual(np.abs(phasor))
    sides = np.sign(height - 0.85)[np.abs(height - 0.85) > 0.1]
    groups = np.sum(np.diff(sides) > 0)
    return bool(groups < 5 and abs(phasor.sum()) > 0.6 * np.abs(phasor).sum())


def _two_ways(
    lines: Array, frequency: Array, peak: float, flume: Flume, gauges: Array
) -> tuple[Array, Array]:
    """Shoreward and seaward waves. If the gauges cannot split them: the first gauge's, and NaN."""
    unknown = np.full(lines.shape[-1], np.nan)
    if not len(gauges):
        return unknown, unknown
    if len(gauges) > 1 and np.isfinite(flume.x[gauges] + flume.depth[gauges]).all():
        near = gauges[close_gauges(flume.x[gauges], flume.depth[gauges], peak)]
        if len(near) > 1:
            fit = split_lines(lines[near], frequency, flume.x[near], flume.depth[near])
            power = np.nan_to_num(np.abs(lines[near[0]]) ** 2)
            if np.sum(power * ~fit.singular) > power.sum() / 2:
                return np.where(fit.singular, 0, fit.incoming), np.where(
                    fit.singular, 0, fit.outgoing
                )
    return lines[gauges[0]], unknown


def _regular_window(time: Array, phasors: Array, frequency: float, flume: Flume) -> Window | None:
    line = np.array([frequency])
    incident, reflected = _two_ways(phasors, line, frequency, flume, flume.front)
    transmitted = np.abs(_two_ways(phasors, line, frequency, flume, flume.behind)[0])
    envelopes = Envelopes(time, np.abs(incident), np.abs(reflected), transmitted)
    height, split = envelopes.incident, np.isfinite(reflected).any()
    if not split:  # any one gauge may stand in a node
        height = np.abs(phasors[flume.front]).max(axis=0)
    if not np.any(height > 0):
        return None
    running = height > 0.3 * _usual(height)

    # What must be steady, each as a share of the incident height.
    with np.errstate(divide="ignore", invalid="ignore"):
        coefficient, passed = reflected / incident, transmitted / height
        others = [coefficient.real, coefficient.imag] if split else np.abs(phasors) / height
        state = np.array([np.log(height), *others, passed])
    state = state[np.isfinite(state).any(axis=-1)]
    # While the incident waves rise or fall, the gauges differ, and that looks like a reflection.
    clear = np.nan_to_num(envelopes.reflected - 2 * np.abs(np.gradient(height)))
    most_reflected = scipy.ndimage.minimum_filter1d(clear, 2 * _STEPS).max()

    def choose(leeway: float) -> _Stage | None:
        stages = [
            _Stage(
                steps.start,
                steps.stop - 1,
                _middle(height[steps]),
                complex(_middle(coefficient[steps].real), _middle(coefficient[steps].imag)),
                _middle(passed[steps]),
            )
            for steps in _steady_stages(state, running, leeway)
        ]
        if stages and split:
            return _reflecting_stage(stages, most_reflected)
        return max(stages, key=lambda each: each.steps, default=None)

    # After a short ramp the height swings for a while, and the right stage is only roughly steady.
    stage, rough = choose(_STEADY), choose(_ROUGH)
    if rough and (stage is None or (split and _was_missed(rough, stage))):
        stage = rough
    if stage is None:
        return None
    doubt = stage.doubt
    if split and _had_another_height(height[: stage.first] / stage.height):
        doubt = doubt or _RETURNED
    # Each step stands for the period round it. Only a short stage needs that at its ends.
    more = 0.5 / frequency if stage.steps < 8 * _STEPS else 0.0
    start, end = time[stage.first] - more, time[stage.last] + more

    # Waves that were not seen to arrive are given the time that they need.
    full = time[np.argmax(height > (1 - 2 * _STEADY) * stage.height)]
    if full > 2 / frequency:
        faint = not stage.reflection > _FAINT
        back = full + _travel(flume, 2 * flume.structure - flume.x[flume.front[0]], frequency)
        latest = end - (_FEWEST_REGULAR + 1) / frequency
        if faint and back > latest:
            doubt = doubt or (_LATE if split else "")
        elif faint:
            start = max(start, back)
        everywhere = full + _travel(flume, flume.x[-1], frequency)
        start = max(start, min(everywhere, (start + end) / 2, latest))
    return Window(start, end, envelopes, doubt, steady=True)


def _was_missed(rough: _Stage, steady: _Stage) -> bool:
    if rough.doubt or steady.doubt:
        return not rough.doubt
    return rough.last < steady.first and abs(rough.height / steady.height - 1) > _STEADY


def _had_another_height(before: Array) -> bool:
    """Whether the waves had ended their ramp at a height far from 1. A front overshoots by 20%."""
    before = scipy.ndimage.median_filter(before[np.isfinite(before)], 3 * _STEPS + 1)
    highest = np.maximum.accumulate(before)
    falling = (highest > 0.5) & (before < highest - 2 * _STEADY)
    if not falling.any():
        return False
    return bool(np.abs(np.r_[highest[-1], before[falling.argmax() :]] - 1).max() > 0.2)


def _middle(values: Array) -> float:
    """The median of those that are known; zero if none is."""
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else 0.0


def _travel(flume: Flume, x: float, frequency: float) -> float:
    """Seconds from the first gauge to `x`, at its group speed; zero if that is not known."""
    first = flume.front[0]
    if not (flume.depth[first] > 0 and x > flume.x[first]):
        return 0.0
    return float((x - flume.x[first]) / group_speed(frequency, flume.depth[first]))


def _steady_stages(state: Array, running: Array, leeway: float) -> list[slice]:
    """The stretches in which every row of `state` stays level. NaN, from a gap, ends none."""
    lag = 2 * _STEPS  # steps this far apart share no samples
    bends = np.abs(state[:, 2 * lag :] - 2 * state[:, lag:-lag] + state[:, : -2 * lag])
    bends = bends[:, running[2 * lag :] & running[: -2 * lag]]
    noise = np.array([_middle(row) for row in bends]) / (QUARTILE * np.sqrt(6))
    allowed = leeway + 3 * np.minimum(noise, _STEADY)
    calm = ~running & np.isfinite(state[0])

    def around(step: int, level: Array, earliest: int) -> slice:
        away = calm | (np.abs(state - level[:, None]) > allowed[:, None]).any(axis=0)
        before, after = np.flatnonzero(away[:step]), np.flatnonzero(away[step + 1 :])
        first = before[-1] + 1 if len(before) else 0
        return slice(max(first, earliest), step + 1 + after[0] if len(after) else len(away))

    def level_of(steps: slice) -> Array:
        return np.array([_middle(row) for row in state[:, steps]])

    stages, free = [], 0
    for step in np.flatnonzero(running).tolist():
        if step < free:
            continue
        steps = around(step, state[:, step], free)
        if steps.stop - steps.start <= _STEPS * _FEWEST_REGULAR / 2:
            continue
        middle = (steps.start + steps.stop) // 2
        steps = around(middle, level_of(steps), free)
        middle = (steps.start + steps.stop) // 2
        # On a slow ramp the second half is higher than the first by all that is allowed. A stage
        # that lasts longer than the waves took to rise is no part of a ramp.
        length, level = steps.stop - steps.start, level_of(steps)
        trend = level_of(slice(middle, steps.stop)) - level_of(slice(steps.start, middle))
        rise = np.argmax(state[0] > level[0] - _STEADY) - np.argmax(running)
        is_level = np.all(np.abs(trend) < (allowed - leeway + _STEADY) / 3) or length > 1.5 * rise
        if length > _STEPS * _FEWEST_REGULAR and is_level:
            stages.append(steps)
            free = steps.stop
    return stages


def _reflecting_stage(stages: list[_Stage], most_reflected: float) -> _Stage:
    """The first stage that has the reflected and transmitted waves."""
    alike = _of_one_height(stages, _SAME_HEIGHT)
    arrived = [
        each
        for each in alike
        if each.reflection >= 0.6 * max(other.reflection for other in alike) - _STEADY
        and each.transmission >= 0.6 * max(other.transmission for other in alike) - _STEADY
    ]
    stage = _first_lasting(_of_one_height(arrived or alike[-1:], _STEADY))
    if most_reflected < (3 * stage.reflection + _FAINT) * stage.height:
        return stage
    for later in stages[len(alike) :]:
        if later.reflection * later.height > most_reflected / 3 and later.reflection < 1.1:
            return later._replace(doubt=_RETURNED)
    return stage._replace(doubt=_LATE)


def _of_one_height(stages: list[_Stage], change: float) -> list[_Stage]:
    """The stages before the first whose incident height has changed by that share."""
    for n, stage in enumerate(stages):
        if abs(stage.height / stages[0].height - 1) > change:
            return stages[:n]
    return stages


def _first_lasting(stages: list[_Stage]) -> _Stage:
    """Join neighbours that hardly differ. Return the first of eight periods, or the longest."""
    joined = stages[:1]
    for stage in stages[1:]:
        last = joined[-1]
        changes = (
            stage.height / last.height - 1,
            stage.coefficient - last.coefficient,
            stage.transmission - last.transmission,
        )
        if np.abs(changes).max() < 1.5 * _STEADY and stage.first - last.last <= 4 * _STEPS:
            joined[-1] = last._replace(last=stage.last)
        else:
            joined.append(stage)
    enough = min(max(each.steps for each in joined), 8 * _STEPS)
    return next(each for each in joined if each.steps >= enough)


def _random_window(surface: Array, rate: float, peak: float, flume: Flume) -> Window | None:
    """From when the incident, reflected and transmitted waves all run, until the first stop."""
    size, duration = 2 * surface.shape[-1], surface.shape[-1] / rate
    frequency = scipy.fft.rfftfreq(size, 1 / rate)
    band = (frequency > _RANDOM_BAND[0] * peak) & (frequency < _RANDOM_BAND[1] * peak)
    # The cut ends of a record would pass for reflected waves, unless they are tapered.
    taper = scipy.signal.windows.tukey(surface.shape[-1], min(_FEWEST_RANDOM / peak / duration, 1))
    lines, tapered = (
        2 * scipy.fft.rfft(each, size, norm="forward")[:, band]
        for each in (surface, surface * taper)
    )
    waves = (
        _two_ways(lines, frequency[band], peak, flume, flume.front)[0],
        _two_ways(tapered, frequency[band], peak, flume, flume.front)[1],
        _two_ways(lines, frequency[band], peak, flume, flume.behind)[0],
    )
    count = int(_STEPS * peak * duration)
    time = np.arange(count) * duration / count
    energy = np.abs(scipy.fft.ifft(np.array(waves), 2 * count, norm="forward"))[:, :count] ** 2

    first, last = _running(energy[0])
    if last - first < _STEPS * _FEWEST_RANDOM:
        return None
    start, end, doubt = time[first], time[last - 1], ""
    if first:
        start = min(start + _travel(flume, flume.x[-1], peak), (start + end) / 2)
    usual = np.median(energy[:, last - (last - first) // 4 : last], axis=-1)
    for other in energy[1:][usual[1:] > usual[0] * _FAINT**2]:
        arrival = _running(other[:last])[0]
        if arrival > first and last - arrival < 2 * _STEPS * _FEWEST_RANDOM < last - first:
            doubt = _LATE
        elif arrival > _STEPS * _FEWEST_RANDOM / 2:
            start = max(start, time[arrival])
    smooth = scipy.ndimage.uniform_filter1d(energy, _STEPS * _FEWEST_RANDOM, mode="nearest")
    return Window(start, end, Envelopes(time, *np.sqrt(np.abs(smooth))), doubt)


def _running(energy: Array) -> tuple[int, int]:
    """The first step at which random waves are at full height, and the step after the last."""
    first, last = 0, len(energy)
    for _ in range(3):
        level = energy[first:last].mean()
        first, last = _richest(energy - level / 3)
    low_first, low_last = _richest(energy - level / 10)
    # A ramp goes on for about as long as it took from a tenth to a third of the energy.
    early, late = (
        int(np.clip(1.2 * steps, 0, 0.15 * (last - first)))
        for steps in (first - low_first, low_last - last)
    )

    def is_a_lull(outside: Array) -> bool:
        still = ratio(outside[: 2 * _STEPS].sum(), 2 * _STEPS * level, 0.0) < 0.05
        return len(outside) < _STEPS * _FEWEST_RANDOM and not still

    return (
        0 if is_a_lull(energy[:first]) else first + early,
        len(energy) if is_a_lull(energy[last:][::-1]) else last - late,
    )


def _richest(values: Array) -> tuple[int, int]:
    """The stretch with the largest sum, as its first index and the one after its last."""
    sums = np.r_[0, np.cumsum(values)]
    last = max(int(np.argmax(sums - np.minimum.accumulate(sums))), 1)
    return int(np.argmin(sums[:last])), last
