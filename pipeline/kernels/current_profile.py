"""Fit the current's friction velocity above a wave boundary layer (Trowbridge & Agrawal 1995)."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ...records.errors import InputError
from ...theory.base import KARMAN, Array, ratio, real
from ...theory.wave_current import WaveLayer, apparent_roughness, mean_current
from .uncertainty import student
from .wave_layer import UNKNOWN, Bounded, WaveLayerFit, excess_variance


@dataclass(frozen=True)
class CurrentFit:
    """The result of `fit_current`, in SI. If inconclusive, at most u*c is given."""

    status: Literal["fitted", "inconclusive"]
    reason: str = ""
    friction_velocity: Bounded = UNKNOWN
    """u*c, with the sign of the current."""
    apparent_roughness: Bounded = UNKNOWN
    """The height at which the logarithmic profile above the wave layer would reach zero."""
    roughness_ratio: Bounded = UNKNOWN
    """The apparent roughness over z0."""
    model_ratio: Bounded = UNKNOWN
    """The apparent roughness over the one that Grant and Madsen predict from z0 and u*c."""
    bend: Bounded = UNKNOWN
    """By how much the current at the lowest height outruns that logarithmic profile, if the
    height is in the wave layer."""
    predicted_bend: float = np.nan
    profile: Callable[[ArrayLike], Array] | None = field(default=None, repr=False)
    """The current that z0, Δ and u*c predict at any nominal heights."""


def fit_current(
    height: ArrayLike,
    velocity: ArrayLike,
    layer: WaveLayerFit,
    *,
    error: ArrayLike | None = None,
    error_dof: float = np.inf,
) -> CurrentFit:
    """Fit u*c to the shear of the mean `velocity` (m/s) at the heights above the wave layer.

    Heights are on the scale that `layer` was fitted on. The profile's intercept is free, so the
    apparent roughness is a measurement, and tests the model. `error` is the standard error of each
    mean, known to `error_dof` degrees of freedom; without it the misfit sets the error, which
    takes three heights. The intervals include the uncertainty of z0 and Δ.
    """
    z, v = real(height), real(velocity)
    if z.ndim != 1 or z.shape != v.shape:
        raise InputError(f"give one velocity for each height, not {v.shape} for {z.shape}")
    sigma = np.broadcast_to(1.0 if error is None else real(error), z.shape)
    if np.any(sigma <= 0):
        raise InputError("errors must be positive; leave them out to take them from the misfit")
    if layer.status != "fitted":
        return CurrentFit("inconclusive", f"the wave layer is not known: {layer.reason}")
    order = np.flatnonzero(np.isfinite(z + v + sigma) & (z > layer.bed_offset.high))
    order = order[np.argsort(z[order])]
    z, v, sigma = z[order], v[order], sigma[order]
    outer = z - layer.bed_offset.value > layer.thickness.value
    if np.unique(z[outer]).size < (3 if error is None else 2):
        return CurrentFit("inconclusive", "too few heights lie above the wave layer")
    sign = 1.0 if v[outer].mean() >= 0 else -1.0
    v = sign * v

    # Once for each point of the wave fit's region, whose last is the best; then for each mean.
    weights, best = outer / sigma**2, layer.region[:, -1:]
    over_region, residual = _solve(z, v[None], weights, layer.region)
    dof = outer.sum() - 2
    variance = float(weights @ residual[-1] ** 2) / max(dof, 1)
    if error is None:
        sigma = sigma * np.sqrt(variance) * student(dof)
    else:
        sigma = sigma * np.sqrt(excess_variance(variance, dof, error_dof)) * student(error_dof)
    nudged = _solve(z, v + 1e-3 * np.diag(sigma), weights, best)[0]
    spread = 1e3 * np.linalg.norm(nudged - over_region[:, -1:], axis=1)
    friction, *logarithms, bend, predicted_bend = map(_bounded, over_region, spread)

    signed = friction if sign > 0 else Bounded(-friction.value, -friction.high, -friction.low)
    if not friction.low > friction.value / 2 > 0:
        return CurrentFit("inconclusive", "the current's shear is too weak to measure", signed)

    def profile(height: ArrayLike) -> Array:
        z0, offset, *scales = best[:, 0]
        return mean_current(real(height) - offset, signed.value, z0, WaveLayer(*scales))

    apparent, over_z0, over_model = (Bounded(*np.exp(part).tolist()) for part in logarithms)
    return CurrentFit(
        "fitted",
        friction_velocity=signed,
        apparent_roughness=apparent,
        roughness_ratio=over_z0,
        model_ratio=over_model,
        bend=UNKNOWN if outer[0] else bend,
        predicted_bend=np.nan if outer[0] else predicted_bend.value,
        profile=profile,
    )


def _solve(z: Array, v: Array, weights: Array, region: Array) -> tuple[Array, Array]:
    """The quantities of a CurrentFit (ratios as logarithms) and the residuals, for each trial."""
    z0, offset, *scales = region[..., None]
    waves, above = WaveLayer(*scales), z - offset

    def mean(values: Array) -> Array:
        return (values @ weights / weights.sum())[..., None]

    # In parts of the region a fitted height is inside the layer, where the shear is less.
    shape = np.log(above / waves.thickness) / KARMAN
    friction = real(np.inf)
    for _ in range(20):
        inside = np.clip(friction / waves.friction_velocity, 0.1, 1)
        x = shape * np.where(shape < 0, inside, 1)
        friction = mean((x - mean(x)) * v) / mean((x - mean(x)) ** 2)
    at_top = mean(v) - friction * mean(x)  # of the layer
    apparent = np.log(waves.thickness) - KARMAN * ratio(at_top, friction, np.nan)
    model = np.log(apparent_roughness(friction, z0, waves))
    bend = v[:, :1] - at_top - friction * shape[:, :1]
    predicted = friction * (x - shape)[:, :1]
    parts = friction, apparent, apparent - np.log(z0), apparent - model, bend, predicted
    return np.stack(parts)[..., 0], v - at_top - friction * x


def _bounded(values: Array, spread: float) -> Bounded:
    """Add in quadrature the range over the wave fit's region and the error of the means."""
    best = values[-1]
    below, above = np.hypot([best - values.min(), values.max() - best], spread)
    return Bounded(float(best), float(best - below), float(best + above))
