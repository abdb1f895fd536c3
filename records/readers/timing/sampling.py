"""From rising time stamps to a sampling rate and evenly sampled runs."""

import numpy as np

from ...errors import InputError
from ..recording import Floats, Run
from ..wording import count
from .ordering import Samples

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


def find_runs(
    samples: Samples, declared: float | None, burst_samples: int | None, notes: list[str]
) -> tuple[float, list[Run]]:
    """The rate (Hz) and the runs between pauses, with NaN for a few missing rows."""
    seconds = samples.seconds
    steps = np.diff(seconds)
    if not len(steps):
        if declared is None:
            raise InputError(f"{samples.paths[0]} has only one time, so no rate. Give `rate`.")
        return declared, [Run(float(seconds[0]), samples.values)]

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

    starts = np.r_[0, np.flatnonzero(pauses) + 1]
    run = np.r_[0, np.cumsum(pauses)]
    place = np.r_[0, np.cumsum(np.where(pauses, 0, strides))]
    place -= place[starts][run]
    elapsed = seconds - seconds[starts][run]

    def centred(values: Floats) -> Floats:
        return values - (np.bincount(run, values) / np.bincount(run))[run]

    index, time = centred(place), centred(elapsed)
    step = float(index @ time / (index @ index))
    errors = np.abs(time - step * index)
    if errors.max() > _JITTER * step:
        message = f"the time is {errors.max():.3g} s off even steps of {step:.6g} s. {_UNEVEN}"
        raise samples.fault(int(errors.argmax()), message)

    # The stamps cannot tell apart rates that differ by less than their rounding over a run.
    doubt = (2 * errors.max() + 4 * np.spacing(np.abs(seconds).max())) / (step * place.max())
    rate = _choose_rate(samples, step, max(doubt, 1e-12), declared, notes)
    if errors.max() > 1e-3 * step:
        notes.append(
            f"{samples.name}: evened out time stamps that were up to "
            f"{1e3 * errors.max():.2g} ms off."
        )
    if gaps.any():
        notes.append(
            f"{samples.name}: put NaN for {count(int((strides[gaps] - 1).sum()), 'missing row')} "
            f"in {count(int(gaps.sum()), 'gap')}, "
            f"from {samples.noun} {samples.lines[gaps.argmax() + 1]}."
        )
    if pauses.any():
        notes.append(
            f"{samples.name}: started a new burst after {count(len(starts) - 1, 'pause')}."
        )

    runs = []
    for rows in np.split(np.arange(len(seconds)), starts[1:]):
        values = np.full((len(samples.values), int(place[rows[-1]]) + 1), np.nan)
        values[:, place[rows].astype(int)] = samples.values[:, rows]
        runs.append(Run(float(seconds[rows[0]]), values))
    return rate, runs


def _find_pauses(strides: Floats, burst_samples: int | None) -> np.ndarray:
    """Which steps, given in samples, are pauses: long ones, and any gap that ends a full burst."""
    gaps = np.flatnonzero(strides > 1)
    unbroken = np.diff(np.r_[-1, gaps, len(strides)]).max()
    pauses = strides - 1 > max(FEW_ROWS, _FEW_SHARE * (burst_samples or unbroken))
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
    samples: Samples, step: float, doubt: float, declared: float | None, notes: list[str]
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
