"""One answer against its key, reduced to sums that add over bursts."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import scipy

from ...theory.base import Array, ratio
from .answers import FLAGGED, Key

ANY = "any"
_ROWS_FITTED = 7
_LEAST_SAMPLES = 32  # for a fit


class Fit(NamedTuple):
    """answer ≈ gain·truth(t − lag) + leak·other + offset, on samples that no fault reached.

    Each term comes with the share of the squared error that it alone would account for.
    """

    gain: float
    lag: float  # samples
    leak: float
    offset: float
    gain_share: float
    lag_share: float
    leak_share: float
    offset_share: float


@dataclass
class Mark:
    """Sums by name.

    A fault has planted, hit, sound and alarms. A result has n, answered, error, squares, signal
    and loss, which adds to squares the signal that has no answer. A quantity has cross and true
    as well, and a series has "n FAULT", "loss FAULT", "signal FAULT" and each channel's loss as
    "row N".
    """

    sums: Counter[str] = field(default_factory=Counter)
    fits: list[Fit] = field(default_factory=list)

    def add(self, other: "Mark") -> None:
        self.sums.update(other.sums)
        self.fits += other.fits


class Marks(NamedTuple):
    values: dict[str, Mark]
    faults: dict[str, Mark]  # empty if the chain gives no flags


def marked(answer: dict[str, Array], key: Key) -> Marks:
    values = {
        name: (_series if name in key.reference.series else _quantity)(name, given, key)
        for name, given in answer.items()
        if name in key.values
    }
    flags = {name: mask for name, mask in answer.items() if name.startswith(FLAGGED)}
    return Marks(values, _faults(flags, key) if flags else {})


def unanswered(key: Key) -> Marks:
    """What counts against a chain in a burst for which it says nothing."""
    nothing = {name: np.full(true.shape, np.nan) for name, true in key.values.items()}
    return marked(nothing | {FLAGGED: np.zeros(key.counted.shape, bool)}, key)


def _sums(error: Array, signal: Array) -> tuple[Counter[str], Array]:
    """And each sample's loss. `signal` is a squared scale, and NaN where nothing is expected."""
    answered = np.isfinite(error)
    loss = np.nan_to_num(np.where(answered, error**2, signal))
    totals = {
        "n": np.isfinite(signal).sum(),
        "answered": answered.sum(),
        "error": error[answered].sum(),
        "squares": loss[answered].sum(),
        "loss": loss.sum(),
        "signal": np.nansum(signal),
    }
    return Counter({name: float(total) for name, total in totals.items()}), loss  # type: ignore[misc]


def _quantity(name: str, given: Array, key: Key) -> Mark:
    true, quantity = key.values[name], key.reference.quantities[name]
    scale, given = quantity.scale, quantity.beside(given, true)
    assert not callable(scale)
    size = key.known[scale] if isinstance(scale, str) else scale or true
    sums = _sums(np.atleast_1d(given - true), np.atleast_1d(0 * true + size**2))[0]
    both = np.isfinite(given + true)
    sums.update({"cross": np.sum(given * true, where=both), "true": np.sum(true**2, where=both)})
    return Mark(sums)


def _series(name: str, given: Array, key: Key) -> Mark:
    series = key.reference.series[name]
    true, given = (np.atleast_2d(values).astype(float) for values in (key.values[name], given))
    if series.about_mean:
        given = given - _mean(given - true)
    signal = (true - _mean(true)) ** 2
    sums, loss = _sums(given - true, signal)
    for row in np.flatnonzero(np.isfinite(true).any(axis=-1)):
        sums[f"row {row + 1}"] = loss[row].sum()
    sound = np.isfinite(given + true)
    if not sound.any():
        return Mark(sums)
    # A sample with two faults, such as a spike that wraps, is put down to the rarer.
    left = np.isfinite(true)
    for fault in sorted(key.faults, key=lambda fault: key.faults[fault].sum()):
        spoilt = key.spoiling(name, fault) & left
        left &= ~spoilt
        parts = {"n": spoilt, "loss": loss, "signal": signal}
        sums.update({f"{part} {fault}": values[spoilt].sum() for part, values in parts.items()})
    sound &= left

    other = np.zeros(true.shape[-1])
    if series.leak:
        rows = np.atleast_2d(key.values[series.leak])
        other = next((row for row in rows if np.isfinite(row).all()), other)
    usable = np.flatnonzero(sound.sum(axis=-1) >= _LEAST_SAMPLES)
    chosen = usable[:: max(1, len(usable) // _ROWS_FITTED)]
    fits = [_fit(given[row], true[row], other, sound[row]) for row in chosen]
    return Mark(sums, [Fit(*np.median(fits, axis=0))] if fits else [])


def _mean(values: Array) -> Array:
    count = np.isfinite(values).sum(axis=-1, keepdims=True)
    return ratio(np.nansum(values, axis=-1, keepdims=True), count, np.nan)


def _fit(given: Array, true: Array, other: Array, sound: Array) -> Fit:
    known, size = np.isfinite(true), len(true)
    level = true[known].mean()
    waves = np.interp(np.arange(size), np.flatnonzero(known), true[known]) - level
    given = np.where(sound, given - level, 0)

    # Regular waves match at every half period, so of the near-best peaks, that nearest zero wins.
    lags = np.arange(-(size // 8), size // 8 + 1)
    centred = sound * (given - given[sound].mean())
    match = np.abs(scipy.signal.correlate(centred, waves, method="fft")[size - 1 + lags])
    peaks = lags[scipy.signal.find_peaks(match, height=0.9 * match.max())[0]]
    lag = float(peaks[np.argmin(np.abs(peaks))]) if len(peaks) else 0.0
    for _ in range(3):  # the slope's coefficient gives what remains of the lag
        shift = round(lag)
        moved = waves[np.clip(np.arange(size) - shift, 0, size - 1)]
        terms = np.stack([moved, np.gradient(moved), other - other.mean(), np.ones(size)], axis=1)
        gain, slope, leak, offset = np.linalg.lstsq(terms[sound], given[sound])[0]
        lag = shift - float(np.clip(ratio(slope, gain, 0.0), -size // 8, size // 8))
        if round(lag) == shift:
            break
    parts = np.stack(
        [(gain - 1) * waves, gain * (moved - waves), leak * terms[:, 2], offset + 0 * waves]
    )
    shares = ratio(np.sum(parts[:, sound] ** 2, axis=1), np.sum((given - waves)[sound] ** 2), 0.0)
    return Fit(gain, lag, leak, offset, *shares)


def _faults(flags: dict[str, Array], key: Key) -> dict[str, Mark]:
    """A flag of any kind is a hit. A false alarm is a flag on a sample with no fault at all."""
    raised = np.any(list(flags.values()), axis=0)
    faulty = np.any([*key.faults.values(), np.zeros_like(raised)], axis=0)
    sound, marks = key.counted & ~faulty, {}
    for fault, planted in (key.faults | {ANY: faulty}).items():
        sums = Counter(planted=int(planted.sum()), hit=int(np.sum(planted & raised)))
        own = raised if fault == ANY else flags.get(f"{FLAGGED}_{fault}")
        if own is not None:
            sums.update(sound=int(sound.sum()), alarms=int(np.sum(own & sound)))
        marks[fault] = Mark(sums)
    return marks
