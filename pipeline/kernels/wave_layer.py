"""Fitting a wave boundary layer to measured profiles (Trowbridge & Agrawal 1995).

The waves' amplitude and phase give the roughness and the bed level. The mean current above the
layer then gives its friction velocity and the apparent roughness.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...records.errors import InputError
from ...theory.base import KARMAN, Array, ratio, real
from ...theory.boundary_layer import (
    WaveLayer,
    apparent_roughness,
    grant_madsen,
    layer_scale,
    mean_current,
    wave_friction_velocity,
    wave_profile,
)
from .uncertainty import Z95, student

Model = Literal["grant_madsen", "relaxing"]
RELAXATION = {"grant_madsen": 0.0, "relaxing": 2.0}
# The search covers these z0, as shares of the orbital excursion u∞/ω.
_ROUGHNESS_RANGE = (1e-8, 0.2)
# An interval wider than a factor of 10 each way spans flat sand to large ripples.
_WIDEST_INTERVAL = 100.0
_GRID = 33
_RELAXATIONS = 7  # values of α that are tried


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
    relaxation: Bounded = UNKNOWN
    """α, and the values that the data allow."""
    if_known: "WaveLayerFit | None" = field(default=None, repr=False)
    """Where α was uncertain, the same fit as if it were not."""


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


@dataclass(frozen=True)
class _Forcing:
    relaxation: float
    orbital_velocity: float
    frequency: float
    band_frequency: Array
    band_share: Array

    def layer(self, z0: Array) -> WaveLayer:
        if not self.relaxation:
            return grant_madsen(self.orbital_velocity, self.frequency, z0)
        friction = wave_friction_velocity(
            self.orbital_velocity, self.frequency, z0, self.relaxation
        )
        return WaveLayer(friction, 2 * layer_scale(self.frequency, friction))

    def response(self, height: ArrayLike, z0: Array, offset: Array) -> Array:
        """The response with heights on a new last axis, averaged over the bands."""
        each = (..., None, None)
        bands = wave_profile(
            real(height)[..., None] - offset[each],
            self.band_frequency,
            z0[each],
            real(self.layer(z0).friction_velocity)[each],
            self.relaxation,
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
    phases: Literal["over_stream", "over_top", "unknown"] = "over_stream",
    lowest_bed: float | None = None,
    spectrum: tuple[ArrayLike, ArrayLike] | None = None,
    relaxation_range: tuple[float, float] | None = None,
    fit_relaxation: bool = False,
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
    averaged. `phases` says what they are leads over: the flow above the layer, or that at the
    highest height. If they are unknown, the response is the amplitude alone.

    Intervals come from the profile likelihood, since z0 and Δ trade off along a curve. The fit is
    inconclusive if that of z0 is open or wider than a factor of 10 each way. They span each α in
    `relaxation_range` that the data allow. The values are for `model`, or with `fit_relaxation` for
    the mean of those α, weighted by their likelihood.
    """
    forcing = _forcing(model, orbital_velocity, frequency, spectrum)
    z, measured, along, across, tie = _usable_stations(
        height, response, error, phase_error, correlation
    )
    known_phases = {"over_stream": z.size, "over_top": z.size - 1, "unknown": 0}[phases]
    dof = z.size + known_phases - (3 if free_gain else 2)
    if np.unique(z).size < 2:
        return WaveLayerFit("inconclusive", "the fit needs at least two heights with data")
    excursion = orbital_velocity / (2 * np.pi * frequency)
    deepest = excursion if lowest_bed is None else z[0] - lowest_bed
    if not deepest > 0:
        raise InputError(f"lowest_bed must be below the lowest height, {z[0]:g} m")
    # The unknowns are the logarithms of z0 and of the lowest station's clearance.
    lower, upper = np.log(excursion * np.array(_ROUGHNESS_RANGE))
    bounds = np.array([[lower, min(lower, np.log(deepest) - 1)], [upper, np.log(deepest)]])
    turn = np.exp(-1j * np.angle(measured))

    def scaled(values: Array) -> Array:
        first, second = (values * turn).real / along, (values * turn).imag / across
        return np.concatenate([first, (second - tie * first) / np.sqrt(1 - tie**2)], -1)

    def as_measured(model: Array) -> Array:
        if phases == "over_top":
            return model * np.exp(-1j * np.angle(model[..., -1:]))
        return np.abs(model) if phases == "unknown" else model

    def solve(under: _Forcing, log_z0: Array, log_clearance: Array) -> tuple[Array, Array]:
        shape = scaled(as_measured(under.response(z, np.exp(log_z0), z[0] - np.exp(log_clearance))))
        gain = np.ones(shape.shape[:-1])
        if free_gain:
            gain = shape @ scaled(measured) / np.maximum(np.sum(shape**2, -1), 1e-300)
        return scaled(measured) - gain[..., None] * shape, gain

    def cost(log_z0: Array, log_clearance: Array) -> Array:
        return np.sum(solve(forcing, log_z0, log_clearance)[0] ** 2, -1)

    def optimum(alpha: float, start: ArrayLike) -> _Optimum:
        under = replace(forcing, relaxation=alpha)
        found = scipy.optimize.least_squares(
            lambda x: solve(under, *map(real, x))[0], start, bounds=bounds
        )
        rise = _allowed_rise(found.fun, dof, None if error is None else error_dof)
        return _Optimum(under, found.x, 2 * float(found.cost), rise)

    log_z0, log_clearance, costs = _scan(cost, bounds, limit=0.0, passes=1)
    row, column = np.unravel_index(costs.argmin(), costs.shape)
    best = optimum(forcing.relaxation, [log_z0[row, 0], log_clearance[row, column]])
    others = [
        optimum(alpha, best.place)
        for alpha in _relaxations_to_try(relaxation_range, forcing.relaxation)
    ]
    if others and fit_relaxation:
        best = optimum(_mean_relaxation(others), best.place)
        forcing = best.forcing
    gain = solve(forcing, *map(real, best.place))[1]

    log_z0, log_clearance, costs = _scan(cost, bounds, best.cost + best.rise, passes=3)
    inside = costs <= best.cost + best.rise
    own = np.array([np.broadcast_to(log_z0, inside.shape)[inside], log_clearance[inside]])
    own = np.column_stack([own, best.place])

    def profile(height: ArrayLike) -> Array:
        z0, clearance = map(real, np.exp(best.place))
        return forcing.response(height, z0, z[0] - clearance)

    def fitted(*parts: tuple[_Forcing, Array]) -> WaveLayerFit:
        """From the allowed places under each α. The last place is the best."""
        columns = []
        for under, places in parts:
            roughness, clearance = np.exp(np.clip(places.T, *bounds).T)
            columns.append(np.array([roughness, z[0] - clearance, *under.layer(roughness)]))
        region = np.hstack(columns)
        reason = _why_not_fixed(region[0], np.exp(bounds[:, 0]))
        z0, offset, friction, thickness, alpha = (
            Bounded(np.nan if reason else float(each[-1]), float(each.min()), float(each.max()))
            for each in (*region, np.array([under.relaxation for under, _ in parts]))
        )
        return WaveLayerFit(
            "inconclusive" if reason else "fitted",
            reason,
            z0=z0,
            bed_offset=offset,
            friction_velocity=friction,
            thickness=thickness,
            gain=float(gain),
            misfit=float(np.sqrt(np.mean(np.abs(measured - gain * as_measured(profile(z))) ** 2))),
            chi_square=np.nan if error is None else best.cost,
            degrees_of_freedom=dof,
            region=region,
            profile=None if reason else profile,
            relaxation=alpha,
        )

    if not others:
        return fitted((forcing, own))
    # Under another α the region has much the same shape, and what is left of the allowed rise.
    lowest = min(best, *others, key=lambda each: each.cost)
    shape, limit = own - best.place[:, None], lowest.cost + lowest.rise
    moved = [
        (each.forcing, each.place[:, None] + shape * np.sqrt((limit - each.cost) / best.rise))
        for each in others
        if each.cost < limit
    ]
    return replace(fitted(*moved, (forcing, own)), if_known=fitted((forcing, own)))


class _Optimum(NamedTuple):
    """The best fit under one α."""

    forcing: _Forcing
    place: Array  # the logarithms of z0 and of the clearance
    cost: float
    rise: float  # that is allowed above it


def _relaxations_to_try(span: tuple[float, float] | None, own: float) -> list[float]:
    if span is None or span[0] == span[1] == own:
        return []
    return np.unique(np.linspace(*span, _RELAXATIONS)).tolist()


def _mean_relaxation(tried: list[_Optimum]) -> float:
    lowest = min(tried, key=lambda each: each.cost)
    excess = np.array([each.cost - lowest.cost for each in tried]) / max(lowest.rise, 1e-300)
    weights = np.exp(-(Z95**2) / 2 * excess)
    return float(np.average([each.forcing.relaxation for each in tried], weights=weights))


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
    return _Forcing(RELAXATION[model], speed, frequency, bands, variance / variance.sum())


def _usable_stations(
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
    variance = _excess_variance(variance, dof, error_dof)
    return variance * repeats * scipy.stats.t.ppf(0.975, error_dof) ** 2


def _excess_variance(variance: float, dof: float, error_dof: float) -> float:
    """The reduced χ² `variance` if chance exceeds it less than one time in 20, and otherwise 1."""
    return variance if variance > scipy.stats.f.ppf(0.95, dof, min(error_dof, 1e6)) else 1.0


def _scan(
    cost: Callable[[Array, Array], Array], bounds: Array, limit: float, passes: int
) -> tuple[Array, Array, Array]:
    """Grids that close in on cost ≤ limit. Each row has its own, to follow a narrow valley."""
    rows = np.linspace(bounds[0, 0], bounds[1, 0], _GRID)
    for remaining in reversed(range(passes)):
        columns = np.tile(np.linspace(bounds[0, 1], bounds[1, 1], _GRID), (_GRID, 1))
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
    ends = np.stack([inside.argmax(-1) - 1, _GRID - inside[..., ::-1].argmax(-1)], -1)
    span = np.take_along_axis(grid, ends.clip(0, _GRID - 1), -1)
    return np.linspace(span[..., 0], span[..., 1], _GRID, axis=-1)


def _why_not_fixed(z0: Array, searched: Array) -> str:
    """Why these allowed values do not fix z0, or nothing if they do."""
    low, high = z0.min(), z0.max()
    if high > _WIDEST_INTERVAL * low:
        return f"any z0 from {low:.2g} to {high:.2g} m fits; measure closer to the bed, or longer"
    if low < 1.01 * searched[0] or high > 0.99 * searched[1]:
        return "the best z0 is outside the model's range; check the units and the sign of the phase"
    return ""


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
    over_region, residual = _solve_current(z, v[None], weights, layer.region)
    dof = outer.sum() - 2
    variance = float(weights @ residual[-1] ** 2) / max(dof, 1)
    if error is None:
        sigma = sigma * np.sqrt(variance) * student(dof)
    else:
        sigma = sigma * np.sqrt(_excess_variance(variance, dof, error_dof)) * student(error_dof)
    nudged = _solve_current(z, v + 1e-3 * np.diag(sigma), weights, best)[0]
    spread = 1e3 * np.linalg.norm(nudged - over_region[:, -1:], axis=1)
    friction, *logarithms, bend, predicted_bend = map(_with_interval, over_region, spread)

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


def _solve_current(z: Array, v: Array, weights: Array, region: Array) -> tuple[Array, Array]:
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


def _with_interval(values: Array, spread: float) -> Bounded:
    """Add in quadrature the range over the wave fit's region and the error of the means."""
    best = values[-1]
    below, above = np.hypot([best - values.min(), values.max() - best], spread)
    return Bounded(float(best), float(best - below), float(best + above))
