"""The phase of the short waves from each gauge to the next, which shows a misplaced gauge."""

import numpy as np
import scipy

from ....theory.transect import travel_phase
from ...kernels.jackknife import Estimate
from ...kernels.uncertainty import frequency_scatter, half_width
from ...results import Fields, described
from .row import Row

BAND = (0.75, 1.25)  # in peak frequencies; bound harmonics lie above it


def phase_steps(row: Row) -> Fields:
    """Seaward of the surf zone only, as bores outrun linear waves."""
    step, miss, ci = np.full((3, row.x.size), np.nan)
    if (count := row.unbroken) > 1:
        frequency = scipy.fft.rfftfreq(row.elevation.shape[-1], 1 / row.rate)
        near = (frequency >= BAND[0] * row.peak) & (frequency <= BAND[1] * row.peak)
        lines = scipy.fft.rfft(row.elevation[:count])[:, near]
        turn = np.diff(travel_phase(row.x[:count], row.depth[:count], frequency[near])).T
        terms = lines[:-1] * lines[1:].conj() * np.exp(-1j * turn)
        total = terms.sum(axis=-1)
        step[1:count] = np.average(turn, axis=-1, weights=np.abs(terms))
        miss[1:count] = np.angle(total)
        ci[1:count] = half_width(frequency_scatter((terms / total[:, None]).imag))
        ci += 2 * np.pi * row.peak * row.clock_error
    return described(
        "phase_step", "gauge", step, "rad", "linear theory's phase lag behind the gauge before"
    ) | described("phase_miss", "gauge", Estimate(miss, ci), "rad", "measured lag less that")
