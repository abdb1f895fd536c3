"""The nonlinear and the linear sea behind one face, and the statistics that judge them."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import scipy

from seatrial.synthetic import surf
from seatrial.synthetic.conditions import Bed
from seatrial.synthetic.profile.currents import Currents, Forcing
from seatrial.synthetic.profile.linear import solve_profile
from seatrial.synthetic.profile.linear_waves import Basin
from seatrial.synthetic.synthesis import synthesise
from seatrial.theory.base import Array


@dataclass(frozen=True)
class Trial:
    """A profile, and one period of the surface at its first point."""

    x: Array
    depth: Array
    peak: float  # Hz
    elevation: Array
    rate: float
    gauges: Array
    kind: str  # measured, random or regular
    velocity: Array | None = None  # measured with the elevation
    cutoff: float = 0.0  # Hz, below which the wave board reflects

    @property
    def times(self) -> Array:
        return np.arange(self.elevation.size) / self.rate


class Seen(NamedTuple):
    """As (gauge, time)."""

    elevation: Array
    u: Array  # 0.1 m above the bed; NaN from the linear sea, which has none


@dataclass(frozen=True)
class Nonlinear:
    options: dict[str, Any] = field(default_factory=dict)  # of `surf.plan`

    def solve(self, trial: Trial) -> surf.Solution:
        series, rate, duration = trial.elevation, trial.rate, trial.times[-1]
        height = np.ptp(series) if trial.kind == "regular" else 4 * series.std()
        plan = surf.plan(trial.x, trial.depth, trial.peak, height, duration, **self.options)
        if trial.kind == "measured":
            sea = surf.measured_sea(plan, series, rate, velocity=trial.velocity)
        else:
            before = int(plan.spin_up * rate) + 1
            series = np.pad(series, before, "wrap")
            random = trial.kind == "random"
            sea = surf.synthetic_sea(plan, series, rate, -before / rate, keep_variance=random)
        return surf.solve(plan, sea, trial.gauges, absorption_cutoff=trial.cutoff)

    def __call__(self, trial: Trial) -> Seen:
        solution, where = self.solve(trial), (trial.times, trial.gauges)
        u, currents = solution.velocity(*where, 0.1)[0], Currents.of(solution, Forcing(), Bed().z0)
        for row, x in zip(u, trial.gauges, strict=True):
            row += currents.at(x, Bed().z0).velocity(np.array([0.1]), 0.0)[0] - row.mean()
        return Seen(solution.elevation(*where), u)


def linear(trial: Trial) -> Seen:
    basin = Basin(
        profile=tuple(zip(trial.x.tolist(), trial.depth.tolist(), strict=True)),
        second_order=trial.kind != "measured",
        absorption_cutoff=trial.cutoff,
    )
    period = trial.elevation.size / trial.rate
    amplitude = 2 * scipy.fft.rfft(trial.elevation, norm="forward")[1:]
    frequency = np.arange(1, amplitude.size + 1) / period
    keep = (frequency < 5 * trial.peak) & (np.abs(amplitude) > 1e-9)
    waves = solve_profile(basin, frequency[keep], amplitude[keep], period, trial.peak)
    lines = waves.elevation_lines(trial.gauges)
    series = synthesise(waves.lines.frequency[1:], lines[:, 1:], period, trial.times)
    return Seen(series + lines[:, :1].real, np.full_like(series, np.nan))


def random_sea(shares: Array, hm0: float, size: int, seed: int) -> Array:
    """A series whose lines, from the first above 0 Hz, have these shares of the variance."""
    phase = np.random.default_rng(seed).uniform(0, 2 * np.pi, shares.size)
    lines = np.append(0, hm0 / 4 * np.sqrt(shares / 2) * np.exp(1j * phase))
    return scipy.fft.irfft(lines, size, norm="forward")


def band(series: Array, rate: float, low: float, high: float = np.inf) -> Array:
    frequency = scipy.fft.rfftfreq(series.shape[-1], 1 / rate)
    lines = scipy.fft.rfft(series) * ((frequency >= low) & (frequency < high))
    return scipy.fft.irfft(lines, series.shape[-1])


def skewness(series: Array) -> Array:
    varying = series - series.mean(axis=-1, keepdims=True)
    return np.mean(varying**3, axis=-1) / varying.std(axis=-1) ** 3


def asymmetry(series: Array) -> Array:
    """Negative for waves that are pitched forward."""
    return skewness(scipy.signal.hilbert(series).imag)


def correlation(first: Array, second: Array) -> Array:
    return np.array([np.corrcoef(a, b)[0, 1] for a, b in zip(first, second, strict=True)])
