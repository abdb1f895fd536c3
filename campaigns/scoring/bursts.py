"""Compare what each processing chain gives for one burst with the truth, as sums over samples."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import scipy
import xarray as xr

from ...pipeline.engine.bursts import Cleaned
from ...pipeline.engine.summaries import Summary, load
from ...pipeline.interfaces import Context
from ...records.errors import InputError
from ...records.quantities import Quantity
from ...records.settings import unknown
from ...records.user_code import UserFunction
from ...theory.base import Array, ratio
from ..truth.definition import Truth
from ..truth.pairing import Analysed, Result, SimulatedBurst, nearest_places, paired, true_places
from .scores import BUILT_IN, FLAGGED, Detection

ANY = "any"  # stands for all the faults together
_ROWS_FITTED = 7
_LEAST_SAMPLES = 32  # for a fit


class Fit(NamedTuple):
    """result ≈ gain·truth(t − lag) + leak·other + offset, on samples that no fault reached.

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
class ErrorSums:
    """Sums over the values of one series or quantity. They add over bursts."""

    expected: float = 0  # the number of true values
    given: float = 0  # the number of those that the chain gave
    error: float = 0
    squares: float = 0  # of the error
    signal: float = 0  # the squared scale of the truth
    loss: float = 0  # `squares`, plus the signal of the values that were not given
    cross: float = 0  # of a quantity: result × truth
    true_squares: float = 0
    # Of a series: the count, loss and signal where each fault is, and the loss of each channel.
    by_fault: dict[str, Array] = field(default_factory=dict)
    by_channel: dict[int, float] = field(default_factory=dict)
    fits: list[Fit] = field(default_factory=list)

    @property
    def relative(self) -> float:
        """The rms error over the signal's scale. Giving no value at all scores 1."""
        return float(np.sqrt(self.loss / self.signal)) if self.signal else np.nan

    def __add__(self, other: Self) -> "ErrorSums":
        total: dict[str, Any] = {}
        for name, mine in vars(self).items():
            theirs = vars(other)[name]
            if isinstance(mine, dict):
                total[name] = {key: mine.get(key, 0) + theirs.get(key, 0) for key in mine | theirs}
            else:
                total[name] = mine + theirs
        return ErrorSums(**total)


class ChainSums(NamedTuple):
    errors: dict[str, ErrorSums]
    faults: dict[str, Detection]  # empty if the chain gives no flags
    values: Mapping[str, Array] = {}  # of its quantities


class BurstSums(NamedTuple):
    chains: dict[str, ChainSums]
    missing: ChainSums  # what counts against a chain that gives nothing
    crashes: dict[str, str]  # the chains that raised an exception, and its message
    unknown: dict[str, list[str]]  # for each chain, a remark on each result that has no truth
    known: Mapping[str, Array]  # the true quantities, with their scales and places


class BuiltIn(NamedTuple):
    """What the built-in pipeline made of a burst."""

    results: Mapping[str, Result]
    cleaned: Cleaned | None = None
    summary: Summary | None = None


@dataclass(frozen=True)
class BurstTruth:
    """All that is known of one burst, in the part that is analysed."""

    reference: Truth
    analysed: Analysed
    known: dict[str, Array]
    faults: dict[str, Array]  # masks, which are false wherever `judged` is
    judged: Array  # the samples on which flags are judged

    @classmethod
    def of(cls, analysed: Analysed, reference: Truth, context: Context[Any]) -> Self:
        truth = analysed.truth
        known = reference.truth(analysed.raw, truth, context)
        known = {name: np.asarray(values) for name, values in known.items()}
        planted = truth["faults"] if "faults" in truth else xr.zeros_like(truth["time"], int)
        bits = known.get("faults", planted.values)
        exempt = np.asarray(known.get("exempt", False))
        judged = np.broadcast_to(~exempt.T, bits.shape[::-1]).T
        meanings = planted.attrs.get("flag_meanings", "").split()
        faults = {name: (bits >> n & 1 == 1) & judged for n, name in enumerate(meanings)}
        return cls(reference, analysed, known, faults, judged)

    @property
    def values(self) -> dict[str, Array]:
        """The true series and quantities."""
        names = [*self.reference.series, *self.reference.quantities]
        return {name: self.known[name] for name in names if name in self.known}

    @property
    def quantities(self) -> dict[str, Array]:
        """The true quantities, with their scales and places."""
        rows = self.reference.quantities
        names = {*rows, *(key for row in rows.values() for key in (row.scale, row.along))}
        return {name: values for name, values in self.known.items() if name in names}

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Of all that a chain may give. Its series have every sample of the raw record."""
        masks = [FLAGGED, *(f"{FLAGGED}_{fault}" for fault in self.faults)]
        shapes = {name: values.shape for name, values in self.values.items()}
        shapes |= dict.fromkeys(masks, self.judged.shape)
        if self.analysed.part != slice(None):
            for name in filter(self.is_sampled, shapes):
                shapes[name] = (*shapes[name][:-1], self.analysed.whole.sizes["time"])
        return shapes

    def is_sampled(self, name: str) -> bool:
        return name in self.reference.series or name.startswith(FLAGGED)


def score_burst(
    burst: SimulatedBurst,
    reference: Truth,
    context: Context[Any],
    setup: Any,
    chains: Mapping[str, UserFunction | Mapping[str, Array]],
    built_in: BuiltIn,
) -> BurstSums | None:
    """Score each chain, and the built-in pipeline. Return None if the burst is not analysed.

    A chain is a function of the raw record and `setup`, or this burst's part of a file of results.
    """
    analysed = burst.load()
    if analysed is None:
        return None
    truth = BurstTruth.of(analysed, reference, context)
    nothing = {name: np.full(values.shape, np.nan) for name, values in truth.values.items()}
    missing = _compare(nothing | {FLAGGED: np.zeros(truth.judged.shape, bool)}, truth)
    sums = BurstSums({}, missing, {}, {}, truth.quantities)
    for name, chain in chains.items():
        try:
            given = chain(analysed.whole.copy(deep=True), setup) if callable(chain) else chain
            sums.chains[name] = _compare(_checked(given, truth, name), truth)
            sums.unknown[name] = _remarks_on_unknown(given, truth)
        except InputError as error:
            sums.chains[name], sums.crashes[name] = ChainSums({}, {}), str(error)
    sums.chains[BUILT_IN] = _compare(_built_in_values(built_in, truth, context), truth)
    return sums


def _built_in_values(built_in: BuiltIn, truth: BurstTruth, context: Context[Any]) -> dict[str, Any]:
    """Lay out the pipeline's series and results as a chain would give them."""
    reference, values = truth.reference, {}
    if built_in.cleaned:
        summary = None if built_in.summary is None else load(built_in.summary)
        values = reference.answer(truth.analysed.raw, built_in.cleaned.load(), summary, context)
    for name, result in built_in.results.items():
        quantity, true = reference.quantities[name], truth.known.get(name, np.nan)
        pair = paired(name, quantity, result, [truth.known])
        error = pair.value - pair.truth
        values[name] = true + in_rows_of_truth(error, pair.places, name, quantity, truth.known)
    cut = replace(truth, analysed=truth.analysed._replace(part=slice(None)))
    return _checked(values, cut, BUILT_IN)


def in_rows_of_truth(
    values: Array, places: Array | None, name: str, quantity: Quantity, known: Mapping[str, Array]
) -> Array:
    """Give each row of a true profile the one of `values` that is nearest to it."""
    shape = np.shape(known.get(name, np.nan))
    if not (quantity.along and shape and places is not None):
        return np.asarray(values)
    rows = nearest_places(true_places(quantity, [known], shape[0]), places)
    return np.where(rows >= 0, values[rows].T, np.nan).T


def scale_of(name: str, quantity: Quantity, known: Mapping[str, Array]) -> Array:
    """What makes a quantity's error relative, in the shape of its true value."""
    scale = quantity.scale
    assert not callable(scale)
    size = known[scale] if isinstance(scale, str) else scale or known[name]
    return np.where(np.isfinite(known[name]), np.abs(size), np.nan)


def _checked(given: Any, truth: BurstTruth, chain: str) -> dict[str, Array]:
    """Return a chain's results in the truth's shapes, and cut to the part that is analysed."""
    if given is None:
        return {}
    shapes = truth.shapes
    if not isinstance(given, Mapping):
        raise InputError(
            f"{chain} must return a dict or a Dataset, not {type(given).__name__}. "
            f"Its names may be: {', '.join(shapes)}"
        )
    checked = {}
    for name in given:
        if name in shapes:
            values = as_array(given[name], shapes[name], chain, name)
            checked[name] = values[..., truth.analysed.part] if truth.is_sampled(name) else values
    return checked


def as_array(given: Any, shape: tuple[int, ...], chain: str, name: str) -> Array:
    """Return one of a chain's results in that shape, or say what is wrong with it."""
    try:
        if np.iscomplexobj(given):
            raise TypeError
        array: Array = np.squeeze(np.ma.filled(np.ma.asarray(given, float), np.nan))
    except (TypeError, ValueError):
        raise InputError(f"{chain}: {name} must be real numbers, not {given!r:.60}") from None
    squeezed = tuple(size for size in shape if size != 1)
    if array.shape != squeezed and array.shape[::-1] == squeezed:
        array = array.T
    if array.shape != squeezed:
        raise InputError(
            f"{chain}: {name} has shape {np.shape(given)}, and must have {shape}. Keep every "
            "sample and channel of the raw record, with NaN where there is no result"
        )
    array = np.where(np.isfinite(array), array, np.nan).reshape(shape)
    if not name.startswith(FLAGGED):
        return array
    if not np.isin(array[np.isfinite(array)], (0, 1)).all():
        raise InputError(f"{chain}: {name} must be true or 1 on a bad sample, and else false or 0")
    return array == 1


def _remarks_on_unknown(given: Mapping[Any, Any] | None, truth: BurstTruth) -> list[str]:
    shapes = truth.shapes
    remarks = [unknown("result", str(name), shapes) for name in given or () if name not in shapes]
    return [remark.rpartition(" Choose from")[0] for remark in remarks]


def _compare(given: dict[str, Array], truth: BurstTruth) -> ChainSums:
    errors, flags = {}, {}
    for name, values in given.items():
        if name.startswith(FLAGGED):
            flags[name] = values
        elif name in truth.reference.series:
            errors[name] = _compare_series(name, values, truth)
        else:
            errors[name] = _compare_quantity(name, values, truth)
    quantities = {name: given[name] for name in given if not truth.is_sampled(name)}
    return ChainSums(errors, _compare_flags(flags, truth) if flags else {}, quantities)


def _sum_errors(error: Array, signal: Array) -> tuple[ErrorSums, Array]:
    """Also return each value's loss. `signal` is NaN where no result is expected."""
    given = np.isfinite(error)
    loss = np.nan_to_num(np.where(given, error**2, signal))
    sums = ErrorSums(
        expected=int(np.isfinite(signal).sum()),
        given=int(given.sum()),
        error=float(error[given].sum()),
        squares=float(loss[given].sum()),
        signal=float(np.nansum(signal)),
        loss=float(loss.sum()),
    )
    return sums, loss


def _compare_quantity(name: str, given: Array, truth: BurstTruth) -> ErrorSums:
    true, quantity = truth.known[name], truth.reference.quantities[name]
    given, signal = quantity.beside(given, true), scale_of(name, quantity, truth.known) ** 2
    sums, _ = _sum_errors(np.atleast_1d(given - true), np.atleast_1d(signal))
    both = np.isfinite(given + true)
    sums.cross, sums.true_squares = np.sum(given * true, where=both), np.sum(true**2, where=both)
    return sums


def _compare_series(name: str, given: Array, truth: BurstTruth) -> ErrorSums:
    series = truth.reference.series[name]
    true, given = (np.atleast_2d(values).astype(float) for values in (truth.known[name], given))
    if series.about_mean:
        given = given - _mean(given - true)
    signal = (true - _mean(true)) ** 2
    sums, loss = _sum_errors(given - true, signal)
    for row in np.flatnonzero(np.isfinite(true).any(axis=-1)):
        sums.by_channel[int(row) + 1] = loss[row].sum()
    if not sums.given:
        return sums
    # A sample with two faults, such as a spike that wraps, is put down to the rarer.
    clean: Array = np.isfinite(true)
    for fault in sorted(truth.faults, key=lambda fault: truth.faults[fault].sum()):
        mask: Any = np.atleast_2d(truth.faults[fault])
        if series.sources:
            mask = mask[series.sources(truth.analysed.truth)].any(axis=0)
        faulty, clean = clean & mask, clean & ~mask
        sums.by_fault[fault] = np.array([faulty.sum(), loss[faulty].sum(), signal[faulty].sum()])
    clean &= np.isfinite(given)
    other = np.zeros(true.shape[-1])
    if series.leak:
        rows = np.atleast_2d(truth.known[series.leak])
        other = next((row for row in rows if np.isfinite(row).all()), other)
    usable = np.flatnonzero(clean.sum(axis=-1) >= _LEAST_SAMPLES)
    chosen = usable[:: max(1, len(usable) // _ROWS_FITTED)]
    if len(chosen):
        fits = [_fit(given[row], true[row], other, clean[row]) for row in chosen]
        sums.fits.append(Fit(*np.median(fits, axis=0)))
    return sums


def _mean(values: Array) -> Array:
    count = np.isfinite(values).sum(axis=-1, keepdims=True)
    return ratio(np.nansum(values, axis=-1, keepdims=True), count, np.nan)


def _fit(given: Array, true: Array, other: Array, clean: Array) -> Fit:
    known, size = np.isfinite(true), len(true)
    level = true[known].mean()
    waves = np.interp(np.arange(size), np.flatnonzero(known), true[known]) - level
    given = np.where(clean, given - level, 0)
    # Regular waves match at every half period, so of the near-best peaks, that nearest zero wins.
    lags = np.arange(-(size // 8), size // 8 + 1)
    centred = clean * (given - given[clean].mean())
    match = np.abs(scipy.signal.correlate(centred, waves, method="fft")[size - 1 + lags])
    peaks = lags[scipy.signal.find_peaks(match, height=0.9 * match.max())[0]]
    lag = float(peaks[np.argmin(np.abs(peaks))]) if len(peaks) else 0.0
    for _ in range(3):  # the slope's coefficient gives what remains of the lag
        shift = round(lag)
        moved = waves[np.clip(np.arange(size) - shift, 0, size - 1)]
        terms = np.stack([moved, np.gradient(moved), other - other.mean(), np.ones(size)], axis=1)
        gain, slope, leak, offset = np.linalg.lstsq(terms[clean], given[clean])[0]
        lag = shift - float(np.clip(ratio(slope, gain, 0.0), -size // 8, size // 8))
        if round(lag) == shift:
            break
    parts = np.stack(
        [(gain - 1) * waves, gain * (moved - waves), leak * terms[:, 2], np.full(size, offset)]
    )
    shares = ratio(np.sum(parts[:, clean] ** 2, axis=1), np.sum((given - waves)[clean] ** 2), 0.0)
    return Fit(gain, lag, leak, offset, *shares)


def _compare_flags(flags: dict[str, Array], truth: BurstTruth) -> dict[str, Detection]:
    """A flag of any kind is a hit. A false alarm is a flag on a sample with no fault at all."""
    raised = np.any(list(flags.values()), axis=0)
    faulty = np.any([*truth.faults.values(), np.zeros_like(raised)], axis=0)
    sound, detections = truth.judged & ~faulty, {}
    for fault, planted in (truth.faults | {ANY: faulty}).items():
        found = Detection(int(planted.sum()), int(np.sum(planted & raised)), None, None)
        own = raised if fault == ANY else flags.get(f"{FLAGGED}_{fault}")
        if own is not None:
            found = replace(found, false_alarms=int(np.sum(own & sound)), sound=int(sound.sum()))
        detections[fault] = found
    return detections
