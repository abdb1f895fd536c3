"""The turbulent velocity at any points and times: u′ = Re Σ A·exp(ik·(x − X(t))).

Eddies move with the water at their own height, X(t). If every height had its own X, shear would
soon part neighbouring points. So there are levels, each with its own modes and its own X, and a
point blends the two levels round it. What it sees does not depend on what else is sampled.

In the wave boundary layer, the large eddies are then stretched along the waves and tied to w′, so
that they carry a stress which turns with the flow. The small eddies stay isotropic.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..theory.base import Array, ratio
from .streams import stream
from .turbulence import (
    LARGEST,
    POINT,
    Averaging,
    Column,
    Eddies,
    Modes,
    Turbulence,
    amplitudes,
    draw_modes,
)

_ZERO_LEVEL, _LEVEL_RATIO = 0.004, 3.0  # m, and from each level to the next
_LOWEST_LEVEL = -3  # 0.15 mm
_STRETCHED, _STRESSED = 0.5, 2.0  # kL below which the wave layer's eddies are so
_IN_LAYER = 0.005  # the wave layer's least share of the energy, for that to be done
_MODES_PER_FOLD = {True: 40, False: 120}  # of k, at each level: under waves, and without
_SMALLEST = 60.0  # kL up to which there are modes, however small L is
_SWEEPS = 16  # sinusoids in the motion that large eddies give to small ones
_UNSTEADINESS = 0.5  # an eddy's own frequency, over ε^(1/3)·k^(2/3)
_BLOCK = 2**15  # modes × samples at once, which stay in the processor's cache


def eddies(
    turbulence: Turbulence,
    column: Column,
    key: tuple[int, int],
    times: Array,
    points: tuple[Array, ...],
    averaging: Averaging = POINT,
) -> Eddies:
    """The turbulence at `points` (x, y, z) in one column. `key` is the seed and the sea state.

    The points share the column's drift, so they should lie well within a wavelength of it.
    """
    place = np.array(points, float)
    scales = turbulence.scales(column, place[2])
    cos, sin = np.cos(column.current_direction), np.sin(column.current_direction)
    turn = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    paths = None if averaging.path is None else np.broadcast_to(averaging.path, place.shape)
    layer, in_layer = column.wave_layer, scales.wave_share > _IN_LAYER
    # u′, v′ and w′, and in the wave layer the three series of `_large_eddies` as well.
    rows = 6 if in_layer.any() else 3
    total = np.zeros((2 if averaging else 1, rows, place.shape[1], len(times)), np.float32)
    moments = np.zeros((4, place.shape[1]))

    blends = list(_level_weights(place[2], scales.energy > 0))
    if blends:
        heights = _ZERO_LEVEL * _LEVEL_RATIO ** np.array([level for level, _, _ in blends])
        travelled, speeds = column.drift(times, np.minimum(heights, column.depth))
    for n, (level, near, weight) in enumerate(blends):
        own = _Level(turbulence, column, heights[n], (*key, level))
        k = turn @ own.modes.wavevector
        shape = amplitudes(own.modes, scales.outer_scale[near], scales.shear[near])
        size = (weight * np.sqrt(scales.energy[near]))[:, None]
        plain = np.tensordot(turn, shape, 1) * (size * np.exp(1j * place[:, near].T @ k))
        if layer and in_layer[near].any():
            sizes = np.outer(scales.outer_scale[near], np.linalg.norm(k, axis=0))
            large = _large_eddies(plain, sizes, layer.direction)
            products = np.concatenate([large * large.conj(), large[2:] * plain[2:].conj()])
            moments[:, near] += products.real.sum(axis=-1) / 2
            plain = np.concatenate([plain, large])
        versions = [plain]
        if averaging:
            kept = np.exp(-np.sum(k**2, axis=0) * averaging.width**2 / 2)
            if paths is not None:
                flat = np.sinc(paths[:, near].T @ k / (2 * np.pi))
                kept = kept * (flat**2 if averaging.triangular else flat)
            versions.append(plain * kept)
        swept, sweeping = own.sweep(times)
        track = np.vstack([travelled[:, n] + swept, times])
        step = (speeds[:, n] + sweeping) * averaging.duration if averaging.duration else None
        total[:, : len(plain), near] += _sum_modes(
            np.vstack([-k, own.frequency]), np.array(versions), track, step
        )

    wave_pulse = np.ones(total.shape[-2:], np.float32)
    if layer and in_layer.any():
        cycle = layer.cycle(place[2, in_layer], times)
        wave_pulse[in_layer] = layer.pulse(place[2, in_layer], cycle)
    pulse = scales.pulse(column, times, wave_pulse)
    gain = np.sqrt(pulse)
    velocity, stress = total[:, :3] * gain, -np.outer([cos, sin], scales.stress)
    if layer and in_layer.any():
        along, across, covariance = _stretched(
            total[:, 3:, in_layer],
            moments[:, in_layer, None].astype(np.float32),
            scales.wave_excess[:, in_layer, None].astype(np.float32) * wave_pulse[in_layer],
            -scales.wave_stress[in_layer, None].astype(np.float32) * cycle * np.abs(cycle),
            gain[in_layer],
        )
        cos, sin = float(np.cos(layer.direction)), float(np.sin(layer.direction))
        velocity[:, 0, in_layer] += cos * along - sin * across
        velocity[:, 1, in_layer] += sin * along + cos * across
        stress[:, in_layer] += np.outer([cos, sin], covariance.mean(axis=-1))
    dissipation = scales.dissipation[:, None].astype(np.float32) * pulse * gain
    return Eddies(velocity[0], velocity[-1], dissipation, stress)


def _large_eddies(modes: Array, sizes: Array, direction: float) -> Array:
    """From the modes of u′, v′ and w′, those of large eddies along `direction`, across it and up.

    `sizes` is kL. The first two are a quarter of a cycle on, so they add to the rest in variance.
    """
    (u, v, w), cos, sin = modes, np.cos(direction), np.sin(direction)
    level = 1j * np.array([cos * u + sin * v, cos * v - sin * u]) / (1 + (sizes / _STRETCHED) ** 2)
    return np.array([*level, w / (1 + (sizes / _STRESSED) ** 2)])


def _stretched(
    large: Array, moments: Array, excess: Array, covariance: Array, gain: Array
) -> tuple[Array, Array, Array]:
    """The velocities along and across the waves that add `excess` variance, and `covariance`.

    `large` is (version, 3, point, time). `moments` are its three variances, and the covariance of
    the third with w′ before w′ is multiplied by `gain`. The covariance that is reached comes last.
    """
    excess, with_w = np.maximum(excess, 0), gain * moments[3]
    most = np.sqrt(excess[0] / moments[2])
    tie = np.clip(ratio(covariance, with_w, 0.0), -most, most)
    along = np.sqrt(np.maximum(excess[0] - tie**2 * moments[2], 0) / moments[0])
    across = np.sqrt(excess[1] / moments[1])
    return along * large[:, 0] + tie * large[:, 2], across * large[:, 1], tie * with_w


def eddies_in_columns(
    turbulence: Turbulence,
    column_at: Callable[[float, float], Column],
    places: Array,
    key: tuple[int, int],
    times: Array,
    points: tuple[Array, ...],
    averaging: Averaging = POINT,
) -> Eddies:
    """`eddies`, for points that each belong to the column at their `places` (x and y, point)."""
    columns, which = np.unique(places + 0.0, axis=1, return_inverse=True)
    groups, found = [np.flatnonzero(which.ravel() == n) for n in range(columns.shape[1])], []
    for (x, y), group in zip(columns.T, groups, strict=True):
        own = averaging
        if averaging.path is not None and averaging.path.shape[1] > 1:
            own = replace(averaging, path=averaging.path[:, group])
        some = tuple(each[group] for each in points)
        found.append(eddies(turbulence, column_at(x, y), key, times, some, own))
    if len(found) == 1:
        return found[0]
    order = np.argsort(np.concatenate(groups))
    parts = zip(zip(*found, strict=True), (1, 1, 0, 1), strict=True)
    return Eddies(*(np.concatenate(each, axis).take(order, axis) for each, axis in parts))


def _level_weights(z: Array, stirred: Array) -> Iterator[tuple[int, Array, Array]]:
    """Each level in reach, its points, and their weights. A point's squared weights sum to 1."""
    place = np.log(np.maximum(z, 1e-9) / _ZERO_LEVEL) / np.log(_LEVEL_RATIO)
    place = np.maximum(place, _LOWEST_LEVEL)
    for level in np.unique([np.floor(place[stirred]), np.ceil(place[stirred])]):
        near = np.flatnonzero(stirred & (np.abs(place - level) < 1))
        yield int(level), near, np.cos(np.pi / 2 * (place[near] - level))


class _Level:
    """The modes that move with the water at one height."""

    def __init__(
        self, turbulence: Turbulence, column: Column, height: float, key: tuple[int, int, int]
    ) -> None:
        seed, *names = key
        scales = turbulence.scales(column, height * _LEVEL_RATIO ** np.array([0.0, -0.5, 0.5]))
        outer, speed = scales.outer_scale[0], np.sqrt(scales.energy[0])
        self.modes: Modes = draw_modes(
            LARGEST / scales.outer_scale.max(),
            max(turbulence.top_wavenumber, _SMALLEST / outer),
            _MODES_PER_FOLD[column.wavy],
            stream(seed, "turbulence", *names),
        )
        rng = stream(seed, "eddy motion", *names)
        turnover = max(speed / outer, 1e-9)
        self._rates = turnover * np.exp(rng.uniform(-1, 1.5, (3, _SWEEPS, 1)))
        self._starts = rng.uniform(0, 2 * np.pi, (3, _SWEEPS, 1))
        self._speed = speed * np.sqrt(2 / _SWEEPS)
        # Eddies also change as they go, so a wave does not bring the same ones back for ever.
        size = np.linalg.norm(self.modes.wavevector, axis=0) * outer
        self.frequency = _UNSTEADINESS * turnover * size ** (2 / 3) * rng.normal(size=len(size))

    def sweep(self, times: Array) -> tuple[Array, Array]:
        """The displacement and velocity (3, time) with which large eddies carry the small ones."""
        angle = _to_angle((self._rates * times + self._starts) / (2 * np.pi))
        swept = np.sum(np.sin(angle) / self._rates, axis=1)
        return self._speed * swept, self._speed * np.cos(angle).sum(axis=1)


def _to_angle(turns: Array) -> Array:
    """Angles within ±π in single precision, whose sines are many times faster."""
    turns -= np.rint(turns)
    angle = turns.astype(np.float32)
    angle *= np.float32(2 * np.pi)
    return angle


def _sum_modes(rates: Array, versions: Array, track: Array, step: Array | None) -> Array:
    """Re Σ A·exp(i·rates·track), from A as (version, 3, point, mode) to (version, 3, point, time).

    The last version is averaged along `step` (3, time), the way that the water goes in a sample.
    """
    count, samples = rates.shape[1], track.shape[1]
    weights = np.concatenate([versions.real, -versions.imag], -1, dtype=np.float32)
    weights = weights.reshape(len(versions), -1, 2 * count).swapaxes(1, 2).copy()
    total = np.empty((len(versions), samples, weights.shape[-1]), np.float32)
    turns, halves = rates / (2 * np.pi), (rates[:3] / 2).astype(np.float32)
    length = max(_BLOCK // count, 16)
    both = np.empty((length, 2, count), np.float32)
    for start in range(0, samples, length):
        block = slice(start, start + length)
        angle = _to_angle(track[:, block].T @ turns)
        waves = both[: len(angle)]
        np.cos(angle, out=waves[:, 0])
        np.sin(angle, out=waves[:, 1])
        for version in range(len(versions)):
            if version and step is not None:
                half = step[:, block].T.astype(np.float32) @ halves
                half += np.float32(1e-20)
                waves *= np.divide(np.sin(half), half, out=half)[:, None]
            np.matmul(waves.reshape(len(angle), -1), weights[version], out=total[version, block])
    return total.swapaxes(1, 2).reshape(*versions.shape[:-1], samples)
