"""The direction, spread and mean frequency of orbital motion, and its phase across a gap."""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...theory.base import Array, real


class PrincipalAxis(NamedTuple):
    """The ellipse of horizontal velocity variance."""

    direction: float  # degrees anticlockwise from x, within ±90
    major: float  # variance along the axis
    minor: float  # variance across it

    @property
    def spread(self) -> float:
        """The standard deviation (degrees) of a wrapped normal spread with this ellipse."""
        if not self.major > self.minor:
            return np.nan
        narrowness = (self.major - self.minor) / (self.major + self.minor)
        return float(np.degrees(np.sqrt(max(-np.log(narrowness) / 2, 0.0))))


def principal_axis(uu: float, vv: float, uv: float) -> PrincipalAxis:
    """The ellipse of the variances ⟨u²⟩, ⟨v²⟩ and the covariance ⟨uv⟩."""
    mean, radius = (uu + vv) / 2, float(np.hypot((uu - vv) / 2, uv))
    direction = float(np.degrees(np.arctan2(2 * uv, uu - vv) / 2))
    return PrincipalAxis(direction, mean + radius, max(mean - radius, 0.0))


def frequency_moments(frequency: ArrayLike, density: ArrayLike) -> tuple[float, float]:
    """Mean frequency (Hz) and Longuet-Higgins's width ν² of a spectrum on any grid.

    These are equations 2 and 1 of Trowbridge & Agrawal (1995). Pass the wave band alone: over an
    inertial range the second moment does not converge.
    """
    f, s = real(frequency), real(density)
    m0, m1, m2 = (float(np.trapezoid(s * f**order, f)) for order in range(3))
    return (m1 / m0, m0 * m2 / m1**2 - 1) if m1 > 0 else (np.nan, np.nan)


class OrbitalMotion(NamedTuple):
    """The one wave that stands for a random sea's horizontal motion."""

    axis: PrincipalAxis
    mean_frequency: float  # Hz
    width: float  # ν²

    @property
    def amplitude(self) -> float:
        """u∞: the amplitude of a sinusoid with the variance of both axes."""
        return float(np.sqrt(2 * (self.axis.major + self.axis.minor)))


def orbital_motion(flow: Array, rate: float, band: tuple[float, float]) -> OrbitalMotion:
    """Of the part of `flow` = (u, v), evenly sampled, that lies in `band` (Hz)."""
    frequency = scipy.fft.rfftfreq(flow.shape[-1], 1 / rate)
    inside = (frequency > 0) & (frequency >= band[0]) & (frequency <= band[1])
    if inside.sum() < 2 or not np.isfinite(flow).all():
        return OrbitalMotion(PrincipalAxis(np.nan, np.nan, np.nan), np.nan, np.nan)
    lines = scipy.fft.rfft(real(flow), norm="forward")[:, inside]
    (uu, uv), (_, vv) = 2 * (lines @ lines.conj().T).real
    moments = frequency_moments(frequency[inside], np.sum(np.abs(lines) ** 2, axis=0))
    return OrbitalMotion(principal_axis(uu, vv, uv), *moments)


def separation_transfer(
    k: ArrayLike, offset: tuple[float, float], direction: float, spread: float, component: float
) -> Array:
    """The expected ratio of a velocity component at `offset` (x, y in m) to the same at the origin.

    Waves of wavenumber `k` travel toward `direction` with a normal `spread`, and the component lies
    along `component`, all in degrees from x. Each direction counts by its share of that
    component's variance, so an alongshore axis sees the more oblique waves.
    """
    nodes, weights = np.polynomial.hermite_e.hermegauss(24)
    # The floor keeps a component at right angles to long-crested waves from dividing by zero.
    angle = np.radians(direction + max(spread, 1e-3) * nodes)
    weights = weights * np.cos(angle - np.radians(component)) ** 2
    distance = offset[0] * np.cos(angle) + offset[1] * np.sin(angle)
    return np.exp(-1j * real(k)[..., None] * distance) @ weights / weights.sum()
