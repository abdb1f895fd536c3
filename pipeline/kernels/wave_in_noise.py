"""Pick wave-like samples out of noise, and measure them against a reference sensor."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...records.errors import InputError
from ...theory.base import Array, real

FEWEST_SAMPLES = 20


class WaveMatch(NamedTuple):
    """How a record follows a reference: values ≈ mean + Re(response × reference)."""

    response: complex  # a·exp(iφ), with φ > 0 for a lead
    mean: float
    scatter: float  # standard deviation about that line
    signal: Array  # the probability that each sample is flow and not noise
    evidence: float  # twice the log likelihood gained by following the reference


def match_wave(
    values: ArrayLike, reference: ArrayLike, weights: ArrayLike | None = None
) -> WaveMatch:
    """Regress `values` on the analytic signal `reference`, taken at the same instants.

    Each sample is either flow, scattered normally about the line, or noise spread evenly over the
    record's range; expectation–maximisation finds the line and the share of each. The gain is
    free, so a miscalibrated axis is recovered too. For pure noise `evidence` is near χ² with a
    few degrees of freedom, and for a wave it grows with the number of samples.
    """
    y, wave = real(values), np.asarray(reference, complex)
    w = np.ones(y.shape) if weights is None else real(weights)
    if y.ndim != 1 or not y.shape == wave.shape == w.shape or not np.isfinite(y + wave + w).all():
        raise InputError("values, reference and weights must be numbers, and of the same length")
    if y.size < FEWEST_SAMPLES or np.ptp(y) == 0:
        return WaveMatch(complex(np.nan, np.nan), np.nan, np.nan, np.zeros(y.shape), 0.0)
    design = np.column_stack([np.ones(y.size), wave.real, -wave.imag])
    (mean, in_phase, quadrature), scatter, signal, likelihood = _mixture(design, y, w / w.mean())
    evidence = 2 * (likelihood - _mixture(design[:, :1], y, w / w.mean())[-1])
    return WaveMatch(complex(in_phase, quadrature), float(mean), scatter, signal, evidence)


def _mixture(design: Array, y: Array, weights: Array) -> tuple[Array, float, Array, float]:
    """Coefficients, scatter, each sample's probability of being flow, and the log likelihood."""
    span = np.ptp(y)
    signal, likelihood = np.full(y.size, 0.5), -np.inf
    for _ in range(200):
        w = weights * signal
        weighted = design.T * w
        coefficients = np.linalg.lstsq(weighted @ design, weighted @ y)[0]
        squares = (y - design @ coefficients) ** 2
        # The floor stops the line from collapsing onto a few equal, quantised values.
        variance = max(w @ squares / w.sum(), (1e-3 * span) ** 2)
        share = np.clip(w.mean(), 1e-6, 1 - 1e-6)
        flow = share * np.exp(-squares / (2 * variance)) / np.sqrt(2 * np.pi * variance)
        density = flow + (1 - share) / span
        signal = flow / density
        previous, likelihood = likelihood, float(np.log(density).sum())
        if abs(likelihood - previous) < 1e-5 * y.size:
            break
    return coefficients, float(np.sqrt(variance)), signal, likelihood
