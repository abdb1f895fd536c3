"""From the pattern of a chain's errors to their likely cause."""

from collections.abc import Iterator

import numpy as np

from ...records.numerals import number, percent, unit
from ...records.quantities import Quantity
from ..truth.definition import Series, Truth
from .marking import ANY, Fit, Mark, Marks

_NEGLIGIBLE = 0.005  # relative error that needs no explanation
_MUCH = 0.25  # of the squared error
_CONCENTRATED = 4  # times the mean squared error of the other samples


def diagnosed(marks: Marks, reference: Truth, rate: float) -> list[str]:
    """The findings, those on the largest errors first."""
    found = []
    for name, mark in sorted(
        marks.values.items(), key=lambda item: -np.nan_to_num(relative(item[1]))
    ):
        if relative(mark) > _NEGLIGIBLE:
            series = reference.series.get(name)
            causes = _of_series(mark, series, rate) if series else _of_quantity(mark)
            found += [f"{name} {cause}" for cause in (*causes, *_of_silence(mark))]
            if not series and mark.sums["answered"]:
                found += _of_definition(name, reference.quantities[name], mark)
    return [*found, *_of_flags(marks.faults)]


def relative(mark: Mark) -> float:
    """The rms error over the signal's scale. Giving no answer at all scores 1."""
    sums = mark.sums
    return float(np.sqrt(sums["loss"] / sums["signal"])) if sums["signal"] else np.nan


def _of_definition(name: str, quantity: Quantity, mark: Mark) -> list[str]:
    """Another definition explains a small error, and another convention a large one of angle."""
    error = np.sqrt(mark.sums["squares"] / mark.sums["signal"])
    suspect = error > _MUCH if quantity.turn else _NEGLIGIBLE < error < _MUCH
    words = f"{name} may differ from the truth by definition. {quantity.differences}"
    return [words] if suspect and quantity.differences else []


def _of_silence(mark: Mark) -> Iterator[str]:
    sums = mark.sums
    if sums["loss"] - sums["squares"] > _MUCH * sums["loss"]:
        yield f"has no answer for {percent(1 - sums['answered'] / sums['n'])} of its values."


def _of_quantity(mark: Mark) -> Iterator[str]:
    sums = mark.sums
    if not sums["true"]:
        return
    gain = sums["cross"] / sums["true"]
    explained = (gain - 1) ** 2 * sums["true"] > 0.9 * sums["squares"]
    if explained and abs(gain + 1) < 0.3 and sums["true"] > 0.01 * sums["signal"]:
        yield "has the wrong sign."
    elif explained and sums["answered"] >= 3 and abs(gain - 1) > 0.02:
        yield f"is {number(gain)} times the truth throughout."


def _of_series(mark: Mark, series: Series, rate: float) -> Iterator[str]:
    sums = mark.sums
    if mark.fits:
        yield from _of_fit(Fit(*np.median(mark.fits, axis=0)), series, rate)
    for fault in [key[2:] for key in sums if key.startswith("n ") and sums[key]]:
        share, count = sums[f"loss {fault}"] / sums["loss"], sums[f"n {fault}"] / sums["n"]
        # Wraps fall on crests, where any wrong gain does most harm too.
        fair = max(count, sums[f"signal {fault}"] / sums["signal"])
        if share > _MUCH and share * (1 - fair) > _CONCENTRATED * fair * (1 - share):
            hint = ": they are not being unwrapped" if fault == "wrapped" else ""
            yield (
                f"has {percent(share)} of its squared error on the {percent(count)} of samples "
                f"with the fault '{fault}'{hint}."
            )
    rows = sorted((key for key in sums if key.startswith("row ")), key=lambda key: -sums[key])
    worst = [key for key in rows[: len(rows) // 4] if sums[key] > 2 * sums["loss"] / len(rows)]
    if (share := sum(sums[key] for key in worst) / sums["loss"]) > 1 - _MUCH:
        channels = ", ".join(sorted((key[4:] for key in worst), key=int))
        yield f"has {percent(share)} of its squared error in these channels, from 1: {channels}."


def _of_fit(fit: Fit, series: Series, rate: float) -> Iterator[str]:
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


def _of_flags(faults: dict[str, Mark]) -> Iterator[str]:
    for fault, mark in faults.items():
        sums = mark.sums
        if fault != ANY and sums["hit"] < sums["planted"] / 2:
            missed = percent(1 - sums["hit"] / sums["planted"])
            yield f"The flags miss {missed} of the samples with the fault '{fault}'."
        if fault == ANY and sums["alarms"] > max(sums["hit"], 0.005 * sums["sound"]):
            yield (
                f"Most flags are false alarms: they take {percent(sums['alarms'] / sums['sound'])} "
                "of the sound samples."
            )
