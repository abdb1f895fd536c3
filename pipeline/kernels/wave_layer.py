"""Fit roughness and bed level to a wave boundary layer's profile (Trowbridge & Agrawal 1995)."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...records.errors import InputError
from ...theory.base import Array, real
from ...theory.boundary_layer import layer_scale, wave_friction_velocity
from ...theory.wave_current import WaveLayer, grant_madsen, wave_profile

Model = Literal["grant_madsen", "relaxing"]
RELAXATION = {"grant_madsen": 0.0, "relaxing": 2.0}
# The search covers these z0, as shares of the orbital excursion u∞/ω.
ROUGHNESS_RANGE = (1e-8, 0.2)
# An interval wider than a factor of 10 each way spans flat sand to large ripples.
WIDEST_INTERVAL = 100.0
GRID = 33


class Bounded(NamedTuple):
    """A value and the ends of its lopsided 95% interval. It is NaN if the data do not fix it."""

    value: float
    low: float
    high: float


UNKNOWN = Bounded(np.nan, np.nan, np.nan)


@dataclass(frozen=True)
class WaveLayerFit:
    """The result of `fit_wave_layer`, in SI. If inconclusive, only the intervals are given."""

    status: Literal["fitted", "inconclusive"]
    reason: str = ""
    z0: Bounded = UNKNOWN
    bed_offset: Bounded = UNKNOWN
    """Δ, the level of the effective bed on the scale of the given heights."""
    friction_velocity: Bounded = UNKNOWN
    thickness: Bounded = UNKNOWN
    gain: float = np.nan
    misfit: float = np.nan
    """Root mean square of |measured − fitted| response."""
    chi_square: float = np.nan
    """Sum of squared residuals in units of the given errors; NaN if none were given."""
    degrees_of_freedom: int = 0
    region: Array = field(default_factory=lambda: np.empty((4, 0)), repr=False)
    """z0, Δ, u*cw and δcw at points that fill the confidence region, for derived intervals."""
    profile: Callable[[ArrayLike], Array] | None = field(default=None, repr=False)
    """The fitted response at any heights, without the gain."""


@dataclass(frozen=True)
class _Forcing:
    model: Model
    orbital_velocity: float
    frequency: float
    band_frequency: Array
    band_share: Array

    def layer(self, z0: Array) -> WaveLayer:
        if self.model == "grant_madsen":
            return grant_madsen(self.orbital_velocity, self.frequency, z0)
        friction = wave_friction_velocity(self.orbital_velocity, self.frequency, z0)
        return WaveLayer(friction, 2 * layer_scale(self.frequency, friction))

    def response(self, height: ArrayLike, z0: Array, offset: Array) -> Array:
        """The response with heights on a new last axis, averaged over the bands."""
        each = (..., None, None)
        bands = wave_profile(
            real(height)[..., None] - offset[each],
            self.band_frequency,
            z0[each],
            real(self.layer(z0).friction_velocity)[each],
            RELAXATION[self.model],
        )
        return bands @ self.band_share


def fit_wave_layer(
    height: ArrayLike,
    response: ArrayLike,
    orbital_velocity: float,
    frequency: float,
    *,
    model: Model = "grant_madsen",
    error: ArrayLike | None = None,
    phase_error: ArrayLike | None = None,
    correlation: ArrayLike = 0.0,
    error_dof: float = np.inf,
    free_gain: bool = False,
    lowest_bed: float | None = None,
    spectrum: tuple[ArrayLike, ArrayLike] | None = None,
) -> WaveLayerFit:
    """Fit z0 and the bed offset Δ to `response` = a·exp(iφ), measured at nominal `height` (m).

    The response is relative to the flow above the layer, whose amplitude is `orbital_velocity`
    (m/s; √2 times the standard deviation of a random sea) at the mean `frequency` (Hz). A positive
    phase is a lead. Heights with a NaN are left out.

    `error` and `phase_error` (rad; by default error/a) are standard errors, known to `error_dof`
    degrees of freedom, and `correlation` is that between the two. They are scaled up to match a
    misfit that chance cannot explain. Without them the misfit alone sets the error. `free_gain`
    also fits a factor common to all heights. The bed is sought between `lowest_bed` and the lowest
    height. `spectrum` is (frequency, variance) of the bands over which a random sea's response was
    averaged.

    Intervals come from the profile likelihood, since z0 and Δ trade off along a curve. The fit is
    inconclusive if that of z0 is open or wider than a factor of 10 each way.
    """
    forcing = _forcing(model, orbital_velocity, frequency, spectrum)
    z, measured, along, across, tie = _stations(height, response, error, phase_error, correlation)
    dof = 2 * z.size - 2 - free_gain
    if np.unique(z).size < 2:
        return WaveLayerFit("inconclusive", "the fit needs at least two heights with data")
    excursion = orbital_velocity / (2 * np.pi * frequency)
    deepest = excursion if lowest_bed is None else z[0] - lowest_bed
    if not deepest > 0:
        raise InputError(f"lowest_bed must be below the lowest height, {z[0]:g} m")
    # The unknowns are the logarithms of z0 and of the lowest station's clearance.
    lower, upper = np.log(excursion * np.array(ROUGHNESS_RANGE))
    bounds = np.array([[lower, min(lower, np.log(deepest) - 1)], [upper, np.log(deepest)]])
    turn = np.exp(-1j * np.angle(measured))

    def scaled(values: Array) -> Array:
        first, second = (values * turn).real / along, (values * turn).imag / across
        return np.concatenate([first, (second - tie * first) / np.sqrt(1 - tie**2)], -1)

    def solve(log_z0: Array, log_clearance: Array) -> tuple[Array, Array]:
        shape = scaled(forcing.response(z, np.exp(log_z0), z[0] - np.exp(log_clearance)))
        gain = np.ones(shape.shape[:-1])
        if free_gain:
            gain = shape @ scaled(measured) / np.maximum(np.sum(shape**2, -1), 1e-300)
        return scaled(measured) - gain[..., None] * shape, gain

    def cost(log_z0: Array, log_clearance: Array) -> Array:
        return np.sum(solve(log_z0, log_clearance)[0] ** 2, -1)

    log_z0, log_clearance, costs = _scan(cost, bounds, limit=0.0, passes=1)
    row, column = np.unravel_index(costs.argmin(), costs.shape)
    best = scipy.optimize.least_squares(
        lambda x: solve(*map(real, x))[0],
        [log_z0[row, 0], log_clearance[row, column]],
        bounds=bounds,
    ).x
    residual, gain = solve(*map(real, best))
    least = float(residual @ residual)
    limit = least + _allowed_rise(residual, dof, None if error is None else error_dof)

    log_z0, log_clearance, costs = _scan(cost, bounds, limit, passes=3)
    inside = costs <= limit
    z0 = np.exp(np.append(np.broadcast_to(log_z0, inside.shape)[inside], best[0]))
    offset = z[0] - np.exp(np.append(log_clearance[inside], best[1]))
    region = np.array([z0, offset, *forcing.layer(z0)])
    reason = _doubt(z0, np.exp(bounds[:, 0]))
    estimates = [
        Bounded(np.nan if reason else float(values[-1]), float(values.min()), float(values.max()))
        for values in region
    ]

    def profile(height: ArrayLike) -> Array:
        return forcing.response(height, real(z0[-1]), real(offset[-1]))

    return WaveLayerFit(
        "inconclusive" if reason else "fitted",
        reason,
        z0=estimates[0],
        bed_offset=estimates[1],
        friction_velocity=estimates[2],
        thickness=estimates[3],
        gain=float(gain),
        misfit=float(np.sqrt(np.mean(np.abs(measured - gain * profile(z)) ** 2))),
        chi_square=np.nan if error is None else least,
        degrees_of_freedom=dof,
        region=region,
        profile=None if reason else profile,
    )


def _forcing(
    model: Model, speed: float, frequency: float, spectrum: tuple[ArrayLike, ArrayLike] | None
) -> _Forcing:
    if model not in RELAXATION:
        raise InputError(f"model must be one of {', '.join(RELAXATION)}, not {model!r}")
    if not (0 < speed < np.inf and 0 < frequency < np.inf):
        raise InputError("orbital_velocity (m/s) and frequency (Hz) must be positive numbers")
    bands, variance = map(real, spectrum or ([frequency], [1.0]))
    if bands.shape != variance.shape or not (np.all(bands > 0) and variance.sum() > 0):
        raise InputError("spectrum must be positive frequencies and a variance for each")
    return _Forcing(model, speed, frequency, bands, variance / variance.sum())


def _stations(
    height: ArrayLike,
    response: ArrayLike,
    error: ArrayLike | None,
    phase_error: ArrayLike | None,
    correlation: ArrayLike,
) -> tuple[Array, ...]:
    """Usable stations from the lowest up: errors along and across each response, and their tie."""
    z, measured = real(height), np.asarray(response, complex)
    if z.ndim != 1 or z.shape != measured.shape:
        raise InputError(f"give one response for each height, not {measured.shape} for {z.shape}")
    if error is None and phase_error is not None:
        raise InputError("phase_error needs error, the standard error of the amplitude, as well")
    along = np.broadcast_to(1.0 if error is None else real(error), z.shape)
    across = along if phase_error is None else real(phase_error) * np.abs(measured)
    tie = np.broadcast_to(real(correlation), z.shape)
    if np.any(np.abs(tie) >= 1):
        raise InputError("correlation must be between −1 and 1")
    usable = np.flatnonzero(np.isfinite(z + measured + along + across + tie))
    if np.any(np.minimum(along, across)[usable] <= 0):
        raise InputError("errors must be positive; leave them out to take them from the misfit")
    order = usable[np.argsort(z[usable])]
    return z[order], measured[order], along[order], across[order], tie[order]


def _allowed_rise(residual: Array, dof: int, error_dof: float | None) -> float:
    """How far the sum of squares may rise above its least value, within a 95% interval."""
    variance = float(residual @ residual) / dof
    # In a dense profile the model's own error runs smoothly, and neighbours repeat each other.
    pairs = residual.reshape(2, -1)
    serial = np.sum([np.correlate(part, part, "full")[part.size :] for part in pairs], 0)
    serial = serial / max(variance * dof, 1e-300)
    repeats = 1 + 2 * float(serial @ np.cumprod(serial > 2 / np.sqrt(residual.size)))
    if error_dof is None:
        return variance * repeats * scipy.stats.t.ppf(0.975, max(dof / repeats, 1)) ** 2
    return (
        excess_variance(variance, dof, error_dof)
        * repeats
        * scipy.stats.t.ppf(0.975, error_dof) ** 2
    )


def excess_variance(variance: float, dof: float, error_dof: float) -> float:
    """The reduced χ² `variance` if chance exceeds it less than one time in 20, and otherwise 1."""
    return variance if variance > scipy.stats.f.ppf(0.95, dof, min(error_dof, 1e6)) else 1.0


def _scan(
    cost: Callable[[Array, Array], Array], bounds: Array, limit: float, passes: int
) -> tuple[Array, Array, Array]:
    """Grids that close in on cost ≤ limit. Each row has its own, to follow a narrow valley."""
    rows = np.linspace(bounds[0, 0], bounds[1, 0], GRID)
    for remaining in reversed(range(passes)):
        columns = np.tile(np.linspace(bounds[0, 1], bounds[1, 1], GRID), (GRID, 1))
        costs = cost(rows[:, None], columns)
        for _ in range(2):
            columns = _narrow(columns, costs, limit)
            costs = cost(rows[:, None], columns)
        if remaining:
            rows = _narrow(rows, costs.min(-1), limit)
    return rows[:, None], columns, costs


def _narrow(grid: Array, costs: Array, limit: float) -> Array:
    """A finer grid over the part of the last axis that is within the limit, or nearest to it."""
    inside = costs <= np.maximum(limit, costs.min(-1, keepdims=True))
    ends = np.stack([inside.argmax(-1) - 1, GRID - inside[..., ::-1].argmax(-1)], -1)
    span = np.take_along_axis(grid, ends.clip(0, GRID - 1), -1)
    return np.linspace(span[..., 0], span[..., 1], GRID, axis=-1)


def _doubt(z0: Array, searched: Array) -> str:
    """Why these allowed values do not fix z0, or nothing if they do."""
    low, high = z0.min(), z0.max()
    if high > WIDEST_INTERVAL * low:
        return f"any z0 from {low:.2g} to {high:.2g} m fits; measure closer to the bed, or longer"
    if low < 1.01 * searched[0] or high > 0.99 * searched[1]:
        return "the best z0 is outside the model's range; check the units and the sign of the phase"
    return ""
