"""How waves vary over the depth in a few layers, and their pressure and velocity at any height.

κ is wavenumber times depth, and σ is height over depth. A polynomial in σ goes through the layers'
values. It serves for long waves. Short ones fade with depth faster than a few layers can show, so
at each frequency the layers are weighed anew, such that both a free wave and a harmonic bound to
the peak have the cosh or sinh of potential flow.
"""

from typing import Literal, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...theory.base import GRAVITY, Array, real
from ...theory.dispersion import cosh_ratio, wavenumber
from .planning import Plan

Variable = Literal["head", "u", "w"]
_RIDGE = 1e-5  # where the two waves are alike, this keeps their weights small


class Mode(NamedTuple):
    """A wave's shape over the depth, as (level, κ), from the bed up."""

    head: Array  # pressure at each interface, over that at the surface
    layer_head: Array  # its mean in each layer; u is g/c times this, for each metre of η
    rise: Array  # w at each interface, over that at the surface
    frequency_number: Array  # ω²h/g


def mode(kappa: ArrayLike, layers: int) -> Mode:
    kappa = np.maximum(real(kappa), 1e-6)
    y = (kappa / (2 * layers)) ** 2
    # Each level is scaled by (1 − y) more than the last, so that nothing is divided by it.
    p, w = [np.ones_like(y)], [np.zeros_like(y)]
    for _ in range(layers):
        p, w = (
            [*(each * (1 - y) for each in p), (1 + y) * p[-1] + w[-1] / layers],
            [*(each * (1 - y) for each in w), (1 + y) * w[-1] + kappa**2 * p[-1] / layers],
        )
    head = np.array(p) / p[-1]
    return Mode(head, (head[1:] + head[:-1]) / 2, np.array(w) / w[-1], w[-1] / p[-1])


def free_kappa(frequency: ArrayLike, depth: float, layers: int, time_step: float) -> Array:
    """κ of a free wave. It stops rising near the highest frequency that the layers carry."""
    omega = 2 / time_step * np.sin(np.minimum(np.pi * real(frequency) * time_step, np.pi / 2))
    table = np.linspace(0, np.sqrt(20 * layers), 2000) ** 2
    speed = np.sqrt(mode(table, layers).frequency_number)
    return np.interp(omega * np.sqrt(depth / GRAVITY), speed, table)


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
