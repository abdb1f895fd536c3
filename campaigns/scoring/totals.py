"""Add up the bursts into each chain's score, and find the likely causes of its errors."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...records.deployment import Setup
from ...records.printing import number, percent, unit
from ...records.quantities import Quantity
from ...theory.base import ratio
from ..truth.definition import Series, Truth
from .bursts import ANY, BurstSums, ChainSums, ErrorSums, Fit
from .scores import BREAKS, FLAGGED, ChainScore, Detection, Error, SweepScore

_NEGLIGIBLE = 0.005  # relative error that needs no explanation
_MUCH = 0.25  # of the squared error
_CONCENTRATED = 4  # times the mean squared error of the other samples


class Swept(NamedTuple):
    """One burst, as the campaign has it and then with each value of one key."""

    key: str
    meaning: str
    values: list[Any]
    baseline: BurstSums
    bursts: list[BurstSums]


def chain_scores(
    setup: Setup, reference: Truth, bursts: Sequence[BurstSums], sweeps: Sequence[Swept]
) -> list[ChainScore]:
    """Return the score of each chain on one instrument, from the best."""
    units = {name: series.units for name, series in reference.series.items()}
    units |= {name: quantity.units for name, quantity in reference.quantities.items()}
    totals = {chain: _total(bursts, chain) for chain in bursts[0].chains}
    given = {}
    for chain, sums in totals.items():
        given[chain] = [name for name in units if name in sums.errors and sums.errors[name].signal]
        if sums.faults:
            given[chain].append(FLAGGED)
    # A chain that gave nothing at all comes last, and does not stop the others being ranked.
    active = [names for names in given.values() if names] or [[]]
    shared = _basis([name for name in active[0] if all(name in names for names in active)])
    overall = {chain: _overall(bursts, chain, shared) for chain in totals}

    scores = []
    for chain, sums in totals.items():
        basis, rank = shared or _basis(given[chain]), None
        if np.isfinite(overall[chain]):
            rank = 1 + sum(other < overall[chain] for other in overall.values())
        errors = {n: _error(sums.errors[n], units[n]) for n in given[chain] if n != FLAGGED}
        causes = _diagnose(sums, reference, setup.rate) if given[chain] else ["It gave no result."]
        swept = [_sweep_score(s, chain, basis) for s in sweeps if chain in s.baseline.chains]
        error = _overall(bursts, chain, basis)
        scores.append(
            ChainScore(setup.name, chain, rank, error, basis, errors, sums.faults, causes, swept)
        )
    return sorted(scores, key=lambda score: score.rank or 0)


def _basis(names: list[str]) -> list[str]:
    """Flags count toward the overall error only if there is nothing else."""
    return [name for name in names if name != FLAGGED] or names


def _total(bursts: Sequence[BurstSums], chain: str, wanted: Sequence[str] = ()) -> ChainSums:
    """What a chain gives in any burst, or is `wanted`, counts as missing where it is absent."""
    own = [burst.chains[chain] for burst in bursts]
    names = dict.fromkeys([*(name for sums in own for name in sums.errors), *wanted])
    has_flags = FLAGGED in names or any(sums.faults for sums in own)
    total = ChainSums({}, {})
    for sums, burst in zip(own, bursts, strict=True):
        errors = burst.missing.errors | sums.errors
        for name in names:
            if name in errors:
                total.errors[name] = total.errors.get(name, ErrorSums()) + errors[name]
        if has_flags:
            for fault, found in (sums.faults or burst.missing.faults).items():
                total.faults[fault] = total.faults.get(fault, Detection(0, 0, None, None)) + found
    return total


def _overall(bursts: Sequence[BurstSums], chain: str, names: Sequence[str]) -> float:
    sums = _total(bursts, chain, names)
    if list(names) == [FLAGGED]:
        found = sums.faults[ANY]
        return (found.planted - found.hits + (found.false_alarms or 0)) / max(found.planted, 1)
    errors = [sums.errors[name].relative for name in names if name in sums.errors]
    errors = [error for error in errors if np.isfinite(error)]
    return float(np.mean(errors)) if errors else np.nan


def _error(sums: ErrorSums, units: str) -> Error:
    square, bias = (float(ratio(total, sums.given, np.nan)) for total in (sums.squares, sums.error))
    return Error(sums.relative, square**0.5, bias, units, sums.given / sums.expected)


def _sweep_score(swept: Swept, chain: str, basis: list[str]) -> SweepScore:
    baseline, *errors = (
        np.nan if chain in burst.crashes else _overall([burst], chain, basis)
        for burst in (swept.baseline, *swept.bursts)
    )
    found = swept.key, swept.meaning, swept.values, errors, baseline
    for value, burst, error in zip(swept.values, swept.bursts, errors, strict=True):
        if chain in burst.crashes:
            return SweepScore(*found, breaks_at=value, crash=burst.crashes[chain])
        lost = _lost_results(swept.baseline, burst, chain)
        if lost or error > baseline + BREAKS:
            return SweepScore(*found, breaks_at=value, lost=lost)
    return SweepScore(*found, breaks_at=None)


def _lost_results(baseline: BurstSums, burst: BurstSums, chain: str) -> list[str]:
    """The results that a chain gave at first, and now fails to give although they have a truth.

    Among many results, one that is lost hardly moves the mean error.
    """
    given = [name for name, sums in baseline.chains[chain].errors.items() if sums.given]
    now = _total([burst], chain, given).errors
    return [name for name in given if name in now and now[name].expected and not now[name].given]


def _diagnose(total: ChainSums, reference: Truth, rate: float) -> list[str]:
    """Return the likely causes in words, those of the largest errors first."""
    found = []
    for name, sums in sorted(total.errors.items(), key=lambda e: -np.nan_to_num(e[1].relative)):
        if not sums.relative > _NEGLIGIBLE:
            continue
        if name in reference.series:
            causes = list(_causes_in_series(sums, reference.series[name], rate))
        else:
            causes = list(_causes_in_quantity(sums, reference.quantities[name]))
        if sums.loss - sums.squares > _MUCH * sums.loss:
            missing = percent(1 - sums.given / sums.expected)
            causes.append(f"has no result for {missing} of its values.")
        found += [f"{name} {cause}" for cause in causes]
    return [*found, *_causes_in_flags(total.faults)]


def _causes_in_quantity(sums: ErrorSums, quantity: Quantity) -> Iterator[str]:
    if sums.true_squares:
        gain = sums.cross / sums.true_squares
        explained = (gain - 1) ** 2 * sums.true_squares > 0.9 * sums.squares
        if explained and abs(gain + 1) < 0.3 and sums.true_squares > 0.01 * sums.signal:
            yield "has the wrong sign."
        elif explained and sums.given >= 3 and abs(gain - 1) > 0.02:
            yield f"is {number(gain)} times the truth throughout."
    # Another definition explains a small error, and another convention a large one of angle.
    error = np.sqrt(sums.squares / sums.signal)
    suspect = error > _MUCH if quantity.turn else _NEGLIGIBLE < error < _MUCH
    if suspect and quantity.differences:
        yield f"may differ from the truth by definition. {quantity.differences}"


def _causes_in_series(sums: ErrorSums, series: Series, rate: float) -> Iterator[str]:
    if sums.fits:
        yield from _causes_in_fit(Fit(*np.median(sums.fits, axis=0)), series, rate)
    for fault, (count, loss, signal) in sums.by_fault.items():
        share, samples = loss / sums.loss, count / sums.expected
        # Wraps fall on crests, where any wrong gain does most harm too.
        fair = max(samples, signal / sums.signal)
        if share > _MUCH and share * (1 - fair) > _CONCENTRATED * fair * (1 - share):
            hint = ": they are not being unwrapped" if fault == "wrapped" else ""
            yield (
                f"has {percent(share)} of its squared error on the {percent(samples)} of samples "
                f"with the fault '{fault}'{hint}."
            )
    losses = sums.by_channel
    quarter = sorted(losses, key=lambda channel: -losses[channel])[: len(losses) // 4]
    worst = sorted(channel for channel in quarter if losses[channel] > 2 * sums.loss / len(losses))
    share = sum(losses[channel] for channel in worst) / sums.loss
    if share > 1 - _MUCH:
        channels = ", ".join(map(str, worst))
        yield f"has {percent(share)} of its squared error in these channels, from 1: {channels}."


def _causes_in_fit(fit: Fit, series: Series, rate: float) -> Iterator[str]:
    if fit.gain < 0 and fit.gain_share > _MUCH:
        yield f"has the wrong sign: it is {number(fit.gain)} times the truth."
    elif abs(fit.gain - 1) > 0.02 and fit.gain_share > _MUCH:
        yield f"is {number(fit.gain)} times the truth; check units and calibration."
    # Noise can dwarf the error of a small lag, which is a fault all the same.
    if abs(fit.lag) >= 0.5 and abs(fit.gain) > 0.1 and fit.lag_share > _MUCH / 10:
        yield (
            f"{'lags' if fit.lag > 0 else 'leads'} the truth by {abs(fit.lag):.1f} samples "
            f"({abs(fit.lag) / rate:.2g} s); check indices and one-way filters."
        )
    if fit.leak_share > _MUCH:
        yield (
            f"holds {number(fit.leak, 2)} times {series.leak}, as a tilt of "
            f"{np.degrees(np.arctan(abs(fit.leak))):.2g}° or a housing nearby would cause."
        )
    if fit.offset_share > _MUCH and not series.about_mean:
        yield f"is offset by {number(fit.offset, 2, '+')}{unit(series.units)}."


def _causes_in_flags(faults: dict[str, Detection]) -> Iterator[str]:
    for fault, found in faults.items():
        if fault != ANY and found.hits < found.planted / 2:
            missed = percent(1 - found.hits / found.planted)
            yield f"The flags miss {missed} of the samples with the fault '{fault}'."
        alarms, sound = found.false_alarms or 0, found.sound or 0
        if fault == ANY and alarms > max(found.hits, 0.005 * sound):
            share = percent(alarms / sound)
            yield f"Most flags are false alarms: they take {share} of the sound samples."
