"""Pressure and velocity at any height, from their values in a few layers.

A polynomial in σ, the height over the depth, goes through the layers' values. It serves for long
waves. Short ones fade with depth faster than a few layers can show, so at each frequency the
layers are weighed anew, such that both a free wave and a harmonic bound to the peak have the
cosh or sinh of potential flow.
"""

from typing import Literal

import numpy as np
import scipy

from ...theory.base import Array
from ...theory.dispersion import cosh_ratio, wavenumber
from .modes import free_kappa, mode
from .planning import Plan

Variable = Literal["head", "u", "w"]

_RIDGE = 1e-5  # where the two waves are alike, this keeps their weights small


def polynomial_weights(variable: Variable, layers: int, sigma: Array) -> Array:
    """(level, time) weights: of interfaces for the head, and of layers for u and w."""
    edges = np.linspace(0, 1, layers + 1)[:, None]
    powers = 2 * np.arange(layers + (variable == "head")) + (variable == "w")
    if variable == "head":
        basis = edges**powers
    elif variable == "u":
        basis = layers * np.diff(edges ** (powers + 1), axis=0) / (powers + 1)
    else:
        basis = (edges[1:] ** powers + edges[:-1] ** powers) / 2
    return np.linalg.inv(basis.T) @ sigma ** powers[:, None]


def short_wave_correction(
    variable: Variable, plan: Plan, levels: Array, depth: float, sigma: float
) -> Array:
    """What to add to the polynomial, at the mean `depth` and `sigma`, given (level, time)."""
    count, interval = levels.shape[1], plan.stride * plan.time_step
    margin = min(count - 1, round(5 / (plan.peak_frequency * interval)))
    varying = levels - levels.mean(axis=1, keepdims=True)
    padded = np.pad(varying, ((0, 0), (margin, margin)), "reflect", reflect_type="odd")
    padded *= scipy.signal.windows.tukey(padded.shape[1], 2 * margin / padded.shape[1])
    size = scipy.fft.next_fast_len(padded.shape[1], real=True)
    frequency = scipy.fft.rfftfreq(size, interval)
    table = np.linspace(0, frequency[-1], 600)[1:]
    weights = _extra_weights(variable, plan, table, depth, sigma)
    lines = scipy.fft.rfft(padded, size) * [np.interp(frequency, table, each) for each in weights]
    return scipy.fft.irfft(lines.sum(axis=0), size)[margin : margin + count]


def _extra_weights(
    variable: Variable, plan: Plan, frequency: Array, depth: float, sigma: float
) -> Array:
    free = wavenumber(frequency, depth) * depth
    at_peak_speed = wavenumber(plan.peak_frequency, depth) * depth * frequency / plan.peak_frequency
    bound = np.minimum(at_peak_speed, free)
    carried = free_kappa(frequency, depth, plan.layers, plan.time_step)
    true = np.stack([free, bound], axis=1)
    # Near the peak the two are one wave, and share the layers' small error in its length.
    modelled = true * (carried / free)[:, None] ** ((true / free[:, None]) ** 4)
    shape = mode(modelled, plan.layers)
    exact = cosh_ratio(true * sigma, true)
    if variable == "head":
        values = shape.head
    elif variable == "u":
        values, exact = shape.layer_head, exact * true / modelled
    else:
        values = (shape.rise[1:] + shape.rise[:-1]) / 2
        exact = exact * np.tanh(true * sigma) / np.tanh(true)
    known = np.moveaxis(values, 0, -1)  # (frequency, wave, level)
    missing = exact - known @ polynomial_weights(variable, plan.layers, np.array([sigma]))[:, 0]
    gram = known @ known.transpose(0, 2, 1) + _RIDGE * np.diag([0.01, 1])
    return (known.transpose(0, 2, 1) @ np.linalg.solve(gram, missing[..., None]))[..., 0].T
