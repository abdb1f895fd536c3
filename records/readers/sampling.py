"""From time-stamped rows to a sampling rate and evenly sampled runs.

Rows are put in order, and missing rows become NaN, wherever that needs no guess.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..source import Source
from .recording import Floats, Ints, Piece, count, fault, oldest_first

# A gap is missing rows, not a pause, up to this many samples or this share of a burst.
FEW_ROWS = 10
_FEW_SHARE = 0.01
# How far a stamp may lie from its even time, in steps. At 0.5 its sample would be in doubt.
_JITTER = 0.4
# How far a declared rate may be from the stamps', as between a nominal and a true clock.
_RATE_TOLERANCE = 0.005
_UNEVEN = (
    "Correct the times or resample the record. If it is even and only its stamps are rough, "
    "give `rate` and `columns` without `time`."
)
_WINDOW = 32  # rows over which rough stamps are averaged
_MOST_LOST = 0.005  # of the rows that share stamps


@dataclass(frozen=True)
class _Rows:
    """Rows of one or more files, each with its time and the place it came from."""

    seconds: Floats
    values: Floats
    paths: list[Path]
    files: Ints
    lines: Ints
    noun: str = "line"

    @classmethod
    def gather(cls, pieces: list[Piece], notes: list[str]) -> "_Rows":
        """Join the pieces from the earliest to the latest."""
        order = sorted(range(len(pieces)), key=lambda n: pieces[n].seconds.min())
        if order != sorted(order):
            notes.append("Put the files in the order of their times.")
        ordered = [oldest_first(pieces[n], notes) for n in order]
        return cls(
            np.hstack([piece.seconds for piece in ordered]),
            np.hstack([piece.values for piece in ordered]),
            [piece.path for piece in pieces],
            np.repeat(order, [len(piece.lines) for piece in ordered]),
            np.hstack([piece.lines for piece in ordered]),
            pieces[0].noun,
        )

    @property
    def name(self) -> str:
        """The files, for a note."""
        first, last = self.paths[0].name, self.paths[-1].name
        return first if first == last else f"{first} to {last}"

    def take(self, rows: np.ndarray) -> "_Rows":
        seconds, values, files = self.seconds[rows], self.values[:, rows], self.files[rows]
        return replace(self, seconds=seconds, values=values, files=files, lines=self.lines[rows])

    def fault(self, row: int, message: str, **keys: float) -> InputError:
        return fault(self.paths[self.files[row]], self.lines[row], message, self.noun, **keys)


class _Fit(NamedTuple):
    """Even times for rows."""

    step: float  # s
    places: Ints  # of each row in its run, from 0
    errors: Floats  # s by which each row's stamp is later than its even time


def find_runs(
    pieces: list[Piece], declared: float | None, burst_samples: int | None, notes: list[str]
) -> tuple[float, list[tuple[float, Floats]]]:
    """The rate (Hz), and the start and values of each run between pauses.

    The pieces' times must count from one zero.
    """
    samples = _Rows.gather(pieces, notes)
    try:
        return _even_runs(_put_in_order(samples, declared, notes), declared, burst_samples, notes)
    except InputError:
        start = _start_of_bunches(samples.seconds, declared) if declared else None
        if start is None or declared is None:
            raise
    notes.append(f"{samples.name}: the stamps came in bunches. Spaced the rows at {declared:g} Hz.")
    return declared, [(start, samples.values)]


def _start_of_bunches(seconds: Floats, rate: float) -> float | None:
    """The first time, if a computer stamped rows late that it got in bunches, and lost none.

    The least delay then stays the same, where a lost row would add a step to it.
    """
    count = len(seconds) // (2 * _WINDOW)
    if count < 3 or (np.diff(seconds) < 0).any():
        return None
    late = (seconds - seconds[0]) * rate - np.arange(len(seconds))
    least = np.array([part.min() for part in np.array_split(late, count)])
    changes = np.abs(np.r_[np.diff(least), least[2:] - least[:-2]])
    steady = changes.max() < 0.5 and np.ptp(least) < 0.5 + len(seconds) / 5000  # clocks drift
    return float(seconds[0] + least[0] / rate) if steady else None


def _even_runs(
    samples: _Rows, declared: float | None, burst_samples: int | None, notes: list[str]
) -> tuple[float, list[tuple[float, Floats]]]:
    if len(samples.seconds) == 1:
        if declared is None:
            raise InputError(f"{samples.paths[0]} has only one time, so no rate. Give `rate`.")
        return declared, [(float(samples.seconds[0]), samples.values)]
    try:
        fit, late = _fit_even_steps(samples, declared, burst_samples), np.zeros(len(samples.lines))
    except InputError:
        if not (rough := _fit_rough_steps(samples.seconds, burst_samples)):
            raise
        # Rough stamps are a computer's, which come late, so the earliest of them are the best.
        fit, late = rough, rough.errors - np.quantile(rough.errors, 0.01)
    error = np.abs(fit.errors).max()

    # The stamps cannot tell apart rates that differ by less than their rounding over a run.
    rounding = 2 * error + 4 * np.spacing(np.abs(samples.seconds).max())
    doubt = max(rounding / (fit.step * fit.places.max()), 1e-12)
    rate = _choose_rate(samples, fit.step, doubt, declared, notes)
    if error > 1e-3 * fit.step:
        notes.append(
            f"{samples.name}: evened out time stamps that were up to {1e3 * error:.3g} ms off."
        )
    lost = np.maximum(np.diff(fit.places) - 1, 0)
    if lost.any():
        notes.append(
            f"{samples.name}: put NaN for {count(int(lost.sum()), 'missing row')} in "
            f"{count(int(np.count_nonzero(lost)), 'gap')}, "
            f"from {samples.noun} {samples.lines[(lost > 0).argmax() + 1]}."
        )
    starts = np.flatnonzero(fit.places == 0)
    if len(starts) > 1:
        notes.append(
            f"{samples.name}: started a new burst after {count(len(starts) - 1, 'pause')}."
        )
    runs = []
    for first, last in pairwise([*starts, len(fit.places)]):
        values = np.full((len(samples.values), fit.places[last - 1] + 1), np.nan)
        values[:, fit.places[first:last]] = samples.values[:, first:last]
        runs.append((float(samples.seconds[first] - late[first]), values))
    return rate, runs


def unroll_rows(
    pieces: Iterator[Piece], source: Source, channels: int | None, notes: list[str]
) -> Iterator[Piece]:
    """Read the columns as consecutive samples of one channel, if the file shows that they are."""
    first = next(pieces)
    pieces, width = chain([first], pieces), len(first.names)
    whole = first.values[:, np.isfinite(first.values).all(axis=0)]
    if first.extras or source.coordinates or channels == width or min(whole.shape) < 2:
        return pieces
    along, down = (np.abs(np.diff(whole, axis=axis)).mean() for axis in (0, 1))
    to_next = np.abs(whole[0, 1:] - whole[-1, :-1]).mean()
    room = 0.0  # for so many rows' samples, from one stamp to the next
    if first.stamps and source.rate:
        steps = np.diff(first.seconds)
        room = np.mean(steps[steps <= 1.75 * abs(np.median(steps))]) * source.rate / width
    bursts = room > 1.02 and width >= _WINDOW
    # Sensors may differ alike all round, but each changes less from one row to the next.
    if abs(room - 1) <= 0.02:
        unlike_sensors = width > 4 or along < down
    else:
        unlike_sensors = min(whole.shape) > 4 and 2 * along < down
    if not (bursts or (unlike_sensors and to_next <= 1.5 * along)):
        return pieces
    notes.append(f"{first.path.name}: took each row as {width} samples, one after another.")

    def unroll(piece: Piece) -> Piece:
        values, seconds = piece.values.T.ravel(), None
        if bursts and source.rate:
            seconds = np.add.outer(piece.seconds, np.arange(width) / source.rate).ravel()
        elif piece.stamps:
            rate, runs = find_runs([piece], source.rate and source.rate / width, None, notes)
            values = np.hstack([rows.T.ravel() for _, rows in runs])
            seconds = np.hstack([at + np.arange(rows.size) / (rate * width) for at, rows in runs])
        lines = np.linspace(piece.lines[0], piece.lines[-1], len(values)).round().astype(int)
        piece = replace(piece, names=[""], values=values[None], sizes=piece.sizes[:1], lines=lines)
        return piece if seconds is None else piece.with_times(seconds)

    return map(unroll, pieces)


def _fit_even_steps(samples: _Rows, declared: float | None, burst_samples: int | None) -> _Fit:
    """Give each row its place by rounding its step to a whole number of usual steps."""
    steps = np.diff(samples.seconds)
    step = _usual_step(steps, declared)
    strides = np.rint(steps / step)
    if (strides < 1).any():
        row = int((strides < 1).argmax())
        message = f"the time steps by {steps[row]:g} s, not the usual {step:g} s. {_UNEVEN}"
        raise samples.fault(row + 1, message)
    pauses = _find_pauses(strides, burst_samples)
    gaps = (strides > 1) & ~pauses
    if gaps.sum() > max(3, len(steps) / 10):
        # So many "gaps" are more likely coarse stamps: 8 Hz written in tenths looks like 10 Hz.
        message = f"the first of {gaps.sum()} steps longer than the usual {step:g} s. {_UNEVEN}"
        raise samples.fault(int(gaps.argmax()) + 1, message)
    fit = _fit_line(samples.seconds, strides, pauses)
    errors = np.abs(fit.errors)
    if errors.max() > _JITTER * fit.step:
        message = f"the time is {errors.max():.3g} s off even steps of {fit.step:.6g} s."
        raise samples.fault(int(errors.argmax()), f"{message} {_UNEVEN}")
    return fit


def _fit_rough_steps(seconds: Floats, burst_samples: int | None) -> _Fit | None:
    """Fit stamps that wander by up to a step about a steady rate. None if they do not.

    One step says little here. Rows were lost where the stamps fall behind the count and stay so.
    """
    from scipy.ndimage import maximum_filter1d

    steps = np.diff(seconds)
    if len(steps) < 2 * _WINDOW:
        return None
    step = steps[steps < 2.5 * np.median(steps)].mean()
    sums = np.r_[0, np.cumsum((seconds - seconds[0]) / step - np.arange(len(seconds)))]
    edge = np.arange(1, len(seconds))
    low, high = np.maximum(edge - _WINDOW, 0), np.minimum(edge + _WINDOW, len(seconds))
    behind = (sums[high] - sums[edge]) / (high - edge) - (sums[edge] - sums[low]) / (edge - low)
    evidence = behind / np.sqrt(1 / (high - edge) + 1 / (edge - low))
    gaps = (behind > 0.7) & (evidence == maximum_filter1d(evidence, _WINDOW))
    strides = 1 + np.where(gaps, np.rint(behind), 0)
    fit = _fit_line(seconds, strides, _find_pauses(strides, burst_samples))
    errors = np.abs(fit.errors) / fit.step
    return fit if np.quantile(errors, 0.98) < 0.75 and errors.max() < 2 else None


def _fit_line(seconds: Floats, strides: Floats, pauses: np.ndarray) -> _Fit:
    """Fit one step to all runs, given the number of steps from each row to the next."""
    starts = np.r_[0, np.flatnonzero(pauses) + 1]
    sizes = np.diff(starts, append=len(seconds))
    places = np.r_[0, np.cumsum(np.where(pauses, 0, strides))]
    places -= np.repeat(places[starts], sizes)
    elapsed = seconds - np.repeat(seconds[starts], sizes)

    def about_mean(values: Floats) -> Floats:
        return values - np.repeat(np.add.reduceat(values, starts) / sizes, sizes)

    index, time = about_mean(places), about_mean(elapsed)
    step = float(index @ time / (index @ index))
    return _Fit(step, places.astype(int), time - step * index)


def _find_pauses(strides: Floats, burst_samples: int | None) -> np.ndarray:
    """Which steps, given in samples, are pauses: long ones, and any gap that ends a full burst."""
    gaps = np.flatnonzero(strides > 1)
    unbroken = np.diff(np.r_[-1, gaps, len(strides)]).max()
    full = min(burst_samples, 10 * len(strides)) if burst_samples else unbroken
    pauses = strides - 1 > max(FEW_ROWS, _FEW_SHARE * full)
    if burst_samples:
        place, start = np.r_[0, np.cumsum(strides)], 0
        for gap in gaps:
            if pauses[gap] or (place[gap] - start + 1) % burst_samples == 0:
                pauses[gap], start = True, place[gap + 1]
    return pauses


def _usual_step(steps: Floats, declared: float | None) -> float:
    """The mean of the single steps. Their median would carry the stamps' rounding."""
    guess = float(np.quantile(steps, 0.5, method="lower"))
    if declared and 0.6 < guess * declared < 1.4:
        guess = 1 / declared
    return float(steps[np.abs(steps - guess) < 0.5 * guess].mean())


def _choose_rate(
    samples: _Rows, step: float, doubt: float, declared: float | None, notes: list[str]
) -> float:
    """The declared rate if the stamps allow it, or else the roundest that they do."""
    if declared and abs(declared * step - 1) <= doubt:
        return declared
    roundings = (
        rate
        for digits in range(15)
        for rate in (float(f"{1 / step:.{digits}e}"), 1 / float(f"{step:.{digits}e}"))
    )
    rate = next((each for each in roundings if abs(each * step - 1) <= doubt), 1 / step)
    if declared and abs(declared * step - 1) > _RATE_TOLERANCE + doubt:
        raise InputError(
            f"{samples.paths[0]}: the time column gives {rate:g} Hz, but rate = {declared:g}. "
            "Correct or remove `rate`, or set `time_format` if the times are not in seconds."
        )
    instead = f", in place of the declared {declared:g} Hz" if declared else ""
    notes.append(f"{samples.name}: took the rate, {rate:.8g} Hz, from the times{instead}.")
    return rate


def _put_in_order(samples: _Rows, rate: float | None, notes: list[str]) -> _Rows:
    """Rows in strictly rising time: copies dropped, strays sorted, shared stamps spread."""
    steps = np.diff(samples.seconds)
    if (steps > 0).all():
        return samples
    samples = _drop_wild_stamps(samples, notes)
    steps = np.diff(samples.seconds)
    ordered = samples.take(np.argsort(samples.seconds, kind="stable"))
    repeats = np.flatnonzero(np.diff(ordered.seconds) == 0) + 1
    this, other = ordered.values[:, repeats], ordered.values[:, repeats - 1]
    differs = ~((this == other) | (np.isnan(this) & np.isnan(other))).all(axis=0)
    coarse = (steps >= 0).all() and len(repeats) > max(2, len(steps) / 10)
    if coarse and rate and steps.any() and np.median(steps[steps > 0]) * rate > 1.25:
        return _spread_shared_stamps(samples, rate, notes)
    hour_back = (steps < 0) & (np.abs(steps + 3600) < 1.5 * np.median(np.abs(steps)) + 1)
    summer = " If summer time ended there, set `time_zone`." if hour_back.any() else ""
    if differs.any():
        row = repeats[differs.argmax()]
        name = ordered.paths[ordered.files[row - 1]].name
        earlier = f"{ordered.noun} {ordered.lines[row - 1]} of {name}"
        remedy = (
            "If the stamps are coarser than the sampling, give `rate` as well."
            if coarse
            else "Correct the time or delete a row; if the clock was reset, split the file there."
        )
        message = f"the time repeats that of {earlier}, with other values. {remedy}{summer}"
        keys = {"rate": _likely_rate(steps)} if coarse and steps.any() else {}
        raise ordered.fault(row, message, **keys)
    if len(repeats):
        notes.append(
            f"{samples.name}: dropped {count(len(repeats), 'repeated row')}, "
            f"from {ordered.noun} {ordered.lines[repeats[0]]}."
        )
        ordered = ordered.take(np.delete(np.arange(len(ordered.seconds)), repeats))

    # Rows that were only swapped close up when sorted. After a reset or a typo, a hole remains.
    if len(back := np.flatnonzero(steps < 0)):
        sorted_steps = np.diff(ordered.seconds)
        stretch = np.r_[0, np.cumsum(sorted_steps > 2.5 * np.median(sorted_steps))]
        before, after = (
            stretch[np.searchsorted(ordered.seconds, samples.seconds[rows])]
            for rows in (back, back + 1)
        )
        copied = np.isin(samples.seconds[back + 1], samples.seconds[_copies(samples.seconds)])
        if (unsure := (before != after) & ~copied).any():
            row = back[unsure.argmax()]
            raise samples.fault(
                row + 1,
                f"the time goes back by {-steps[row]:g} s. Correct it or the row before it; "
                f"if the clock was reset, split the file there.{summer}",
            )
        if moved := int((~copied).sum()):
            notes.append(f"{samples.name}: sorted rows out of order in {count(moved, 'place')}.")
    return ordered


def _drop_wild_stamps(samples: _Rows, notes: list[str]) -> _Rows:
    """Leave out the odd row whose time is far outside the record, between two that are not."""
    seconds = samples.seconds
    reach = FEW_ROWS * np.median(np.diff(seconds))
    outside = (seconds < seconds[0] - reach) | (seconds > seconds[-1] + reach)
    rows = np.flatnonzero(outside[1:-1] & ~outside[2:] & ~outside[:-2]) + 1
    if not (reach > 0 and 0 < len(rows) <= len(seconds) / 100):
        return samples
    notes.append(
        f"{samples.name}: left out {count(len(rows), 'row')} with a time far outside the record, "
        f"from {samples.noun} {samples.lines[rows[0]]}."
    )
    return samples.take(np.delete(np.arange(len(seconds)), rows))


def _likely_rate(steps: Floats) -> float:
    """That of rows which share their stamps."""
    ticks = np.flatnonzero(steps > 0)
    rows = np.mean(np.diff(ticks)) if len(ticks) > 1 else len(steps) / 2
    return float(f"{rows / np.median(steps[ticks]):.2g}")


def _copies(seconds: Floats) -> np.ndarray:
    """The rows whose time has come before."""
    return np.delete(np.arange(len(seconds)), np.unique(seconds, return_index=True)[1])


def _spread_shared_stamps(samples: _Rows, rate: float, notes: list[str]) -> _Rows:
    """Give a time each to rows stamped more coarsely than they were sampled."""
    steps = np.diff(samples.seconds)
    tick = np.median(steps[steps > 0])
    seconds, lost = np.empty_like(samples.seconds), 0
    for rows in np.split(np.arange(len(seconds)), np.flatnonzero(steps > 1.5 * tick) + 1):
        stamps, place = samples.seconds[rows], np.arange(len(rows))
        missed = _missed_before(stamps, rate)
        if missed[-1] <= len(rows) * _MOST_LOST:  # More are a sign of a wrong rate.
            place, lost = place + missed, lost + int(missed[-1])
        lag = stamps - place / rate
        # Stamping keeps all rows within one tick of even times, though one may be a row late.
        astray = np.maximum.accumulate(lag) - np.minimum.accumulate(lag) > tick + 0.01 / rate
        if astray.any():
            raise samples.fault(
                rows[astray.argmax()],
                f"rows share stamps {tick:g} s apart, and by here their number does not fit "
                f"rate = {rate:g}. Correct `rate`, or put NaN rows where samples are missing.",
            )
        firsts = lag[1:][np.diff(stamps) > 0]
        usual = np.quantile(firsts, 0.75, method="higher") if len(firsts) else lag[0]
        seconds[rows] = (usual if tick * rate >= 2 else lag[0]) + place / rate
    notes.append(f"{samples.name}: spread rows that share stamps {tick:g} s apart at {rate:g} Hz.")
    if lost:
        notes.append(
            f"{samples.name}: took the last {count(lost, 'row')} of stamps with too few as lost, "
            "so the others of those stamps may be timed early by as many steps."
        )
    return replace(samples, seconds=seconds)


def _missed_before(stamps: Floats, rate: float) -> Ints:
    """How many rows were lost before each, going by the stamps that never catch up again."""
    firsts = np.flatnonzero(np.diff(stamps) > 0) + 1
    missed = np.zeros(len(stamps), int)
    if len(firsts):
        ahead = (stamps[firsts] - stamps[0]) * rate - firsts
        lasting = np.minimum.accumulate(ahead[::-1])[::-1]
        missed[firsts] = np.floor(lasting - lasting[0] + 0.01)
    return np.maximum.accumulate(missed)
