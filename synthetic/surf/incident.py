"""The waves that enter at the profile's first point, from a synthetic sea or a measured record.

Both take an evenly sampled elevation (m) whose first sample is at time `start` on the run's clock.
The run starts from rest at −`plan.spin_up`, and keeps nothing before 0, so a solution shows no
trace of the start. Where the series does not cover the run, its mirror image is used.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...records.errors import InputError
from ...theory.base import GRAVITY, Array, real
from ...theory.dispersion import group_speed, wavenumber
from ..synthesis import synthesise
from .planning import Plan
from .vertical import free_kappa, mode

_LONG = 0.5  # long waves lie below this share of the peak frequency
TOP = 10.0  # nothing enters above this multiple of it
_RAMP = 3.0  # peak periods over which the sea rises from rest, and fades after the end
_SATURATION = 0.5  # a bound harmonic levels off at this share of the wave that forces it


@dataclass(frozen=True, eq=False)
class Incident:
    """The incoming wave at the middle of each of a plan's steps."""

    elevation: Array  # (step,), m, at the first point
    flux: Array  # (layer, step), m²/s, through the first cell's seaward face


def synthetic_sea(
    plan: Plan,
    elevation: ArrayLike,
    rate: float,
    start: float = 0.0,
    *,
    bound_long_waves: bool = True,
    keep_variance: bool = True,
) -> Incident:
    """Free, first-order waves. Give them from −`plan.spin_up` to a little past the duration.

    Their bound harmonics are added, so waves have their shape from the first point on, and the
    grid need not start further out. So are their `bound_long_waves`, as in the open sea or from a
    board with second-order control; without, a free long wave cancels those at the first point.
    With `keep_variance` the sea, bound waves included, has the variance of `elevation`, as
    a random sea's Hm0 asks. Without it `elevation` is the first harmonic, as for regular waves.
    """
    sea = _Lines(plan, rate, start)
    free = given = sea.transform(elevation)
    harmonics, long = sea.bound(free, bound_long_waves)
    if keep_variance and given.any():
        for _ in range(3):
            free = free * np.linalg.norm(given) / np.linalg.norm(free + harmonics + long)
            harmonics, long = sea.bound(free, bound_long_waves)
    return sea.incident(free, harmonics, long)


def measured_sea(
    plan: Plan,
    elevation: ArrayLike,
    rate: float,
    start: float = 0.0,
    *,
    velocity: ArrayLike | None = None,
) -> Incident:
    """A record from the first point. Its short waves are taken to be all incoming.

    Its long waves are partly on their way out. With the shoreward `velocity` (m/s) at the same
    place and times, at any height, the incoming ones are kept. Without it they are replaced by
    those that theory binds to the short waves.
    """
    sea = _Lines(plan, rate, start)
    whole = sea.transform(elevation)
    short = whole * ~sea.is_long
    harmonics, long = sea.bound(short)
    harmonics, long = sea.bound(short - harmonics)
    if velocity is None:
        return sea.incident(short - harmonics, harmonics, long)
    if np.shape(velocity) != np.shape(elevation):
        raise InputError("the velocity and the elevation that drive a sea differ in length")
    # Whatever goes out adds nothing to Q + √(gh)·η, which is all that the boundary feels.
    celerity = np.sqrt(GRAVITY * sea.depth)
    flux = sea.depth * sea.transform(velocity) + sea.stokes_flux(short)
    incoming = (whole + flux / celerity) / 2 * sea.is_long
    return sea.incident(short - harmonics + incoming, harmonics, 0 * long)


class _Lines:
    """Fourier lines on a period that holds the whole run."""

    def __init__(self, plan: Plan, rate: float, start: float) -> None:
        self.plan, self.depth, self.rate = plan, float(plan.depth[0]), rate
        self.times = (np.arange(plan.steps) + 0.5) * plan.time_step - plan.spin_up
        self.ramp = _RAMP / plan.peak_frequency
        self.first = int(np.floor((-plan.spin_up - start) * rate))
        self.origin = start + self.first / rate
        needed = (self.times[-1] + 2 * self.ramp - self.origin) * rate
        self.size = scipy.fft.next_fast_len(int(needed) + 1, real=True)
        self.period = self.size / rate
        self.frequency = np.arange(1, int(TOP * plan.peak_frequency * self.period)) / self.period
        self.is_long = self.frequency < _LONG * plan.peak_frequency

    def transform(self, series: ArrayLike) -> Array:
        values = real(series)
        if values.ndim != 1 or values.size < 2 or not np.isfinite(values).all():
            raise InputError("the record that drives a sea must be one series, without gaps")
        cycle = 2 * (values.size - 1)
        index = (self.first + np.arange(self.size)) % cycle
        piece = values[np.minimum(index, cycle - index)] - values.mean()
        piece *= scipy.signal.windows.tukey(self.size, 2 * self.ramp / self.period)
        found = 2 * scipy.fft.rfft(piece, norm="forward")[1 : (self.size + 1) // 2]
        return np.pad(found, (0, self.frequency.size))[: self.frequency.size]

    def bound(self, free: Array, long_waves: bool = True) -> tuple[Array, Array]:
        """The harmonics and the long waves of second-order theory.

        A pair of lines couples by the geometric mean of what each does alone. That is exact for
        a narrow spectrum and in shallow water, and takes one product in place of a double sum.
        """
        h, free = self.depth, free * ~self.is_long
        k, speed = wavenumber(self.frequency, h), group_speed(self.frequency, h)
        tanh = np.tanh(k * h)
        stokes = k * (3 - tanh**2) / (4 * tanh**3)
        stress = 2 * speed * k / (2 * np.pi * self.frequency) - 0.5
        set_down = GRAVITY * stress / (2 * (GRAVITY * h - speed**2))
        forcing = free * (self.frequency < 3 * self.plan.peak_frequency)
        square = self._analytic(forcing * np.sqrt(stokes)) ** 2
        # The theory grows without limit in shallow water, and real waves do not.
        limit = _SATURATION * np.abs(self._analytic(forcing)) + 1e-12 * h
        held = limit / np.hypot(limit, np.abs(square))
        harmonics = self._lines(held * square.real) * ~self.is_long
        if not long_waves:
            return harmonics, np.zeros_like(harmonics)
        groups = np.abs(self._analytic(forcing * np.sqrt(set_down))) ** 2
        return harmonics, self._lines(-held * groups) * self.is_long

    def stokes_flux(self, short: Array) -> Array:
        """The water that short waves carry between trough and crest (m²/s)."""
        slowness = wavenumber(self.frequency, self.depth) / (2 * np.pi * self.frequency)
        return self._lines(np.abs(self._analytic(short * np.sqrt(GRAVITY * slowness / 2))) ** 2)

    def incident(self, free: Array, harmonics: Array, long: Array) -> Incident:
        plan, h, omega = self.plan, self.depth, 2 * np.pi * self.frequency
        width = plan.faces[1] - plan.faces[0]
        kappa = free_kappa(self.frequency, h, plan.layers, plan.time_step)
        paired = 2 * wavenumber(self.frequency / 2, h) * h
        grouped = omega * h / group_speed(plan.peak_frequency, h)
        elevation, flux = 0j * free, np.zeros((plan.layers, free.size), complex)
        for lines, kh in ((free, kappa), (harmonics, paired), (long, grouped)):
            # Waves that are too short for the layers or the cells are left out.
            carried = lines * np.clip(5 * (1 - kh / min(3.5 * plan.layers, 1.2 * h / width)), 0, 1)
            share = mode(kh, plan.layers).layer_head
            lead = np.exp(1j * np.arcsin(np.minimum(kh * width / (2 * h), 1)))
            elevation += carried
            flux += carried * omega * h / kh * lead * share / share.sum(axis=0)
        series = synthesise(
            self.frequency, np.vstack([elevation, flux]), self.period, self.times - self.origin, 4
        )
        return Incident(series[0], series[1:])

    def _analytic(self, lines: Array) -> Array:
        size = scipy.fft.next_fast_len(3 * lines.size)
        return scipy.fft.ifft(np.append(0, lines), size, norm="forward")

    def _lines(self, series: Array) -> Array:
        return 2 * scipy.fft.rfft(series, norm="forward")[1 : self.frequency.size + 1]
