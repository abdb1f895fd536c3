"""The free and bound waves of one sea state over a plane bed, as Fourier lines at x = 0."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from ..records.errors import InputError
from ..records.quantities.flow import WIDEST
from ..theory.base import GRAVITY, Array
from ..theory.dispersion import cosh_ratio, wavenumber
from ..theory.orbital import sum_coupling
from .seas import Sea, Span
from .streams import stream
from .synthesis import synthesise


@dataclass(frozen=True)
class Waves:
    """One value a line. Complex amplitudes go with exp(iω(t − origin))."""

    frequency: Array
    order: Array  # 1 for a free wave, 2 for a bound one
    wavenumber: Array
    direction: Array  # rad
    elevation: Array  # m
    potential: Array  # at the surface, in the phase of u; m²/s
    kinetic: Array  # the part of ½|u|² at this frequency; m²/s²
    period: float | None
    origin: float
    current: Array | float = 0.0  # along the line's direction; m/s
    side: Array | int = 0  # where the line is: −1 before a structure, 1 behind it, 0 everywhere

    @property
    def intrinsic_frequency(self) -> Array:
        """The frequency (Hz) that is seen while drifting with the current."""
        return self.frequency - self.wavenumber * self.current / (2 * np.pi)

    def in_current(self, flow: Array, depth: float) -> "Waves":
        """The same surface at x = 0 in a uniform `flow` (u, v), less the waves that it blocks.

        A bound wave changes in length as its parents' mean does.
        """
        if not flow.any():
            return self
        along = flow[0] * np.cos(self.direction) + flow[1] * np.sin(self.direction)
        parent = self.frequency / self.order
        change = wavenumber(parent, depth, along) / wavenumber(parent, depth, self.current)
        passes = np.isfinite(change)
        moved = replace(
            self,
            wavenumber=self.wavenumber * np.where(passes, change, 1),
            current=np.where(passes, along, self.current),
        ).scaled(passes, passes)
        faster = self.intrinsic_frequency / moved.intrinsic_frequency
        return replace(moved, potential=moved.potential * faster)

    def series(self, coefficients: Array, times: Array) -> Array:
        return synthesise(self.frequency, coefficients, self.period, times - self.origin)

    def variance(self, coefficients: Array) -> float:
        """The sum of the variances of the series of `coefficients` (series, line)."""
        _, line = np.unique(self.frequency, return_inverse=True)
        return float(
            sum(np.sum(np.abs(_sum_by_index(line, each)) ** 2) for each in coefficients) / 2
        )

    def scaled(self, free: Array | complex, bound: Array | complex) -> "Waves":
        factor = np.where(self.order == 1, free, bound)
        return replace(
            self,
            elevation=factor * self.elevation,
            potential=factor * self.potential,
            kinetic=factor * self.kinetic,
        )

    def with_reflection(self, coefficient: float, x: float, flow: Array, depth: float) -> "Waves":
        """With their mirror image in a wall at `x`. Bound waves go as the square of free ones.

        The two trains do not force each other.
        """
        back = replace(self, direction=np.pi - self.direction).in_current(flow, depth)
        turn = np.exp(-1j * (self.wavenumber + back.wavenumber) * np.cos(self.direction) * x)
        return self.joined(back.scaled(coefficient * turn, coefficient**2 * turn))

    def joined(self, other: "Waves") -> "Waves":
        """These lines, followed by those of `other`."""
        return replace(
            self,
            frequency=np.r_[self.frequency, other.frequency],
            order=np.r_[self.order, other.order],
            wavenumber=np.r_[self.wavenumber, other.wavenumber],
            direction=np.r_[self.direction, other.direction],
            elevation=np.r_[self.elevation, other.elevation],
            potential=np.r_[self.potential, other.potential],
            kinetic=np.r_[self.kinetic, other.kinetic],
            current=np.hstack([np.full(len(w.frequency), w.current) for w in (self, other)]),
            side=np.hstack([np.full(len(w.frequency), w.side) for w in (self, other)]),
        )

    def bed_orbit(self, depth: float) -> tuple[float, float]:
        """Amplitude (m/s) and frequency (Hz) of the one wave that stands for all at the bed."""
        at_bed = self.wavenumber * self.potential * cosh_ratio(0.0, self.wavenumber * depth)
        frequency, line = np.unique(self.frequency, return_inverse=True)
        power = np.abs(_sum_by_index(line, at_bed)) ** 2
        if not power.any():
            return 0.0, float(self.frequency[0])
        return float(np.sqrt(power.sum())), float(np.average(frequency, weights=power))


def free_waves(sea: Sea, span: Span, scale: float, seed: int, index: int) -> Waves:
    """The `index`th sea state, without a current and with heights `scale` times the stated ones."""
    lines = sea.lines(span, stream(seed, "sea", index))
    lines = replace(lines, amplitude=scale * lines.amplitude)
    # Regular waves and records keep their directions from one sea state to the next.
    rng = stream(seed, "directions", index if sea.random else 0)
    direction = draw_directions(sea, lines.frequency, rng)
    return Waves(
        lines.frequency,
        np.ones(len(direction), int),
        wavenumber(lines.frequency, span.depth),
        direction,
        lines.amplitude,
        GRAVITY * lines.amplitude / (2 * np.pi * lines.frequency),
        np.zeros_like(lines.amplitude),
        lines.period,
        lines.origin,
    )


def with_bound_waves(free: Waves, sea: Sea, flow: Array, depth: float) -> Waves:
    """Add the waves that the `free` ones force in a uniform `flow` (u, v), if the sea has them."""
    if not (sea.shaped or sea.bound_waves):
        return free

    waves = free.joined(_bound_waves(free, flow, depth))
    first, second = (_analytic_signal(waves, order) for order in (1, 2))
    if sea.shaped:
        factor = _shaping_factor(first, second, sea.skewness or 0.0, sea.asymmetry or 0.0)
        keep = first.real.std() / (first + factor * second).real.std() if sea.random else 1.0
        return waves.scaled(keep, keep * factor)
    keep = 1.0
    if sea.random:  # bound waves grow as the square of the free ones, and Hm0 must not change
        keep = scipy.optimize.brentq(
            lambda a: (a * first + a * a * second).real.std() - first.real.std(), 0, 2
        )
    return waves.scaled(keep, keep**2)


def draw_directions(sea: Sea, frequency: Array, rng: np.random.Generator) -> Array:
    """Where two systems overlap, each line falls to one of them, by their shares there."""
    scatter, lot = rng.normal(size=len(frequency)), rng.random(len(frequency))
    share, mean, spread = map(np.array, zip(*sea.headings(frequency), strict=True))
    system = np.sum(lot >= np.cumsum(share, axis=0)[:-1], axis=0)
    return np.radians(np.clip(mean[system] + spread[system] * scatter, -WIDEST, WIDEST))


def _sum_by_index(index: Array, values: Array, size: int = 0) -> Array:
    index, values = index.ravel(), values.ravel()
    return np.bincount(index, values.real, size) + 1j * np.bincount(index, values.imag, size)


def _interacting(free: Waves) -> Array:
    """The lines that force bound waves. Stokes's expansion fails for long waves and the tail."""
    if free.period is None:
        return np.arange(len(free.frequency))
    power = np.abs(free.elevation) ** 2
    before = (np.cumsum(power) - power) / power.sum()
    return np.flatnonzero((before < 0.99) & (free.frequency > free.frequency[power.argmax()] / 2))


def _bound_waves(free: Waves, flow: Array, depth: float) -> Waves:
    """Sum every pair's forced wave into one line a frequency, with the pairs' mean wavenumber."""
    chosen = _interacting(free)
    f, a, angle = free.frequency[chosen], free.elevation[chosen], free.direction[chosen]
    k, intrinsic = free.wavenumber[chosen], free.intrinsic_frequency[chosen]
    at_bed = k * free.potential[chosen] * cosh_ratio(0.0, k * depth)
    if free.period is None:
        frequency = np.unique(np.add.outer(f, f))
    else:
        frequency = np.arange(round(2 * f[0] * free.period), round(2 * f[-1] * free.period) + 1)
        frequency = frequency / free.period
    edges = (frequency[1:] + frequency[:-1]) / 2

    sums = np.zeros((6, len(frequency)), complex)
    for start in range(0, len(f), 128):  # in strips, to bound memory
        rows = slice(start, start + 128)
        coupling = sum_coupling(intrinsic[rows, None], intrinsic, depth)
        product = np.outer(a[rows], a)
        weight = np.abs(coupling.elevation * product) ** 2
        terms = (
            coupling.elevation * product,
            coupling.potential * product,
            np.outer(at_bed[rows], at_bed) / 4,
            weight * coupling.wavenumber,
            weight * np.add.outer(k[rows] * np.exp(1j * angle[rows]), k * np.exp(1j * angle)),
            weight,
        )
        line = np.searchsorted(edges, np.add.outer(f[rows], f))
        sums += [_sum_by_index(line, term, len(frequency)) for term in terms]

    present = sums[5].real > 0
    elevation, potential, kinetic, weighted_k, heading, weight = sums[:, present]
    order, mean_k = np.full(present.sum(), 2), weighted_k.real / weight.real
    lines = frequency[present], order, mean_k, np.angle(heading), elevation, potential, kinetic
    along = flow[0] * np.cos(np.angle(heading)) + flow[1] * np.sin(np.angle(heading))
    return Waves(*lines, free.period, free.origin, along)


def _analytic_signal(waves: Waves, order: int) -> Array:
    """η + i·Hilbert(η) of one order, at enough instants for its third moments."""
    if waves.period is None:
        # An irrational step spreads the instants evenly over the phases of every line.
        times = np.arange(20_000) * np.sqrt(2) / waves.frequency.min()
    else:
        count = int(4 * waves.frequency.max() * waves.period)
        times = np.arange(count) * waves.period / count
    amplitude = np.where(waves.order == order, waves.elevation, 0)
    real, imaginary = waves.series(np.stack([amplitude, -1j * amplitude]), times)
    return real + 1j * imaginary


def _shaping_factor(first: Array, second: Array, skewness: float, asymmetry: float) -> complex:
    """The complex multiple of the bound waves that gives the wanted third moments."""

    def miss(parts: Array) -> list[float]:
        signal = first + complex(*parts) * second
        cube = signal.real.std() ** 3
        return [
            np.mean(signal.real**3) / cube - skewness,
            np.mean(signal.imag**3) / cube - asymmetry,
        ]

    solution = scipy.optimize.least_squares(miss, [0.0, 0.0], x_scale=first.std() / second.std())
    if np.hypot(*solution.fun) > 1e-3:
        reached = np.hypot(*(solution.fun + np.array([skewness, asymmetry])))
        raise InputError(
            f"second-order waves cannot give this sea a skewness of {skewness:g} and an asymmetry "
            f"of {asymmetry:g}; keep √(skewness² + asymmetry²) below {reached:.2f}"
        )
    return complex(*solution.x)
