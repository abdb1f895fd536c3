"""Fit the current's friction velocity above a wave boundary layer (Trowbridge & Agrawal 1995)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...records.errors import InputError
from ...theory.base import KARMAN, Array, real
from ...theory.wave_current import WaveLayer, apparent_roughness, mean_current
from .wave_layer import UNKNOWN, Estimate, WaveLayerFit


@dataclass(frozen=True)
class CurrentFit:
    """The result of `fit_current`, in SI."""

    status: Literal["fitted", "inconclusive"]
    reason: str = ""
    friction_velocity: Estimate = UNKNOWN
    """u*c, with the sign of the current."""
    apparent_roughness: Estimate = UNKNOWN
    inner_velocity: Estimate = UNKNOWN
    """The velocity predicted at the lowest height, if that is in the wave layer."""
    inner_logarithmic: Estimate = UNKNOWN
    """The same, if the outer logarithmic profile ran on down without bending."""


def fit_current(
    height: ArrayLike,
    velocity: ArrayLike,
    layer: WaveLayerFit,
    *,
    error: ArrayLike | None = None,
    error_dof: float = np.inf,
) -> CurrentFit:
    """Fit u*c to the mean `velocity` (m/s) at those nominal heights that are above the wave layer.

    `error` is the standard error of each mean, known to `error_dof` degrees of freedom; without it
    the misfit sets the error. The intervals include the uncertainty of z0 and Δ in `layer`, which
    the paper's leave out and which is usually the larger part.
    """
    z, v = real(height), real(velocity)
    if z.ndim != 1 or z.shape != v.shape:
        raise InputError(f"give one velocity for each height, not {v.shape} for {z.shape}")
    sigma = np.broadcast_to(1.0 if error is None else real(error), z.shape)
    if np.any(sigma <= 0):
        raise InputError("errors must be positive; leave them out to take them from the misfit")
    if layer.status != "fitted":
        return CurrentFit("inconclusive", f"the wave layer is not known: {layer.reason}")
    usable = np.isfinite(z + v + sigma)
    outer = usable & (z - layer.bed_offset.value > layer.thickness.value)
    if outer.sum() < (2 if error is None else 1):
        return CurrentFit("inconclusive", "too few heights lie above the wave layer")

    # One row for each point of the wave fit's confidence region. The last is the best fit.
    z0, offset, *scales = layer.region[..., None]
    waves, lowest = WaveLayer(*scales), z[usable].min()
    z, v, sigma = z[outer], v[outer], sigma[outer]

    def profile(friction: Array) -> Array:
        return mean_current(z - offset, friction, z0, waves) / sigma

    friction = np.full(z0.shape, KARMAN * v.mean())
    step = 1e-6 * layer.friction_velocity.value
    for _ in range(30):  # Gauss–Newton, on a profile that is convex in |u*c|
        slope = (profile(friction + step) - profile(friction - step)) / (2 * step)
        residual = v / sigma - profile(friction)
        information = np.maximum(np.sum(slope**2, -1, keepdims=True), 1e-300)
        friction = friction + np.sum(slope * residual, -1, keepdims=True) / information

    variance = float(residual[-1] @ residual[-1]) / max(z.size - 1, 1)
    if error is None:
        spread = np.sqrt(variance) * scipy.stats.t.ppf(0.975, z.size - 1)
    else:
        spread = np.sqrt(max(variance, 1.0)) * scipy.stats.t.ppf(0.975, error_dof)
    trials = friction + spread / np.sqrt(information[-1]) * np.array([0, -1, 1])
    apparent = apparent_roughness(trials, z0, waves)
    inner = logarithmic = UNKNOWN
    if lowest - layer.bed_offset.value < layer.thickness.value:
        inner = _combine(mean_current(lowest - offset, trials, z0, waves))
        logarithmic = _combine(trials / KARMAN * np.log((lowest - offset) / apparent))
    roughness = Estimate(*np.exp(_combine(np.log(apparent))).tolist())
    return CurrentFit("fitted", "", _combine(trials), roughness, inner, logarithmic)


def _combine(values: Array) -> Estimate:
    """Add in quadrature the range over the wave fit (rows) and over the means' error (columns)."""
    best = values[-1, 0]
    below = np.hypot(best - values[:, 0].min(), best - values[-1].min())
    above = np.hypot(values[:, 0].max() - best, values[-1].max() - best)
    return Estimate(float(best), float(best - below), float(best + above))
