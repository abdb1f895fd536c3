"""The sea of a stand-in: a first guess from the record, and corrections from what it then shows.

A record's results have errors of their own. So they are not planted as they are: the sea is
corrected until the stand-in's results are like them.
"""

import cmath
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ....synthetic.seas import Regular, Sea, Spectrum
from ....theory.base import GRAVITY, KARMAN, Array, ratio
from .waves import Observed, smoothed

TAIL_SLOPES = (4.0, 5.0)  # of the spectrum that the sensor does not see: Toba's, and Phillips's
TAIL_LEVELS = (0.8, 1.25)
_TAIL_POINTS = 40
_STEEPEST = 0.03  # Phillips's α; no wind sea has more
_MOST_CHANGE = 4.0  # of a density or a dissipation rate, in one correction
_MOST_OBLIQUE, _WIDEST = 80.0, 45.0  # degrees
_MOST_SHAPE = {"regular": 0.8, "random": 1.2}  # √(skewness² + asymmetry²) of second-order waves
_MOST_REFLECTION = 0.99
_USUAL_Z0 = 3.6e-4  # m
_CALM = 1e-6  # m, the height of the waves where there are none
_SLOWEST = 1e-3  # m/s
_CORRECTED = ("direction_deg", "spread_deg", "skewness", "asymmetry", "reflection", "transmission")


@dataclass(frozen=True)
class StandInSea:
    frequency: Array  # those that the sensor sees
    density: Array
    period: float  # of regular waves; NaN for random ones
    direction_deg: float
    spread_deg: float
    skewness: float
    asymmetry: float
    reflection: float
    transmission: float
    beach_reflection: float
    current: complex  # its friction velocity, along x + iy
    z0: float
    dissipation: float  # NaN if it follows from the flow
    eddy_rate: float = 1.0  # the factor on the dissipation that follows from the flow
    turned: bool = False  # by 180°, because simulated waves cannot travel seaward
    tail_slope: float = float(np.mean(TAIL_SLOPES))
    tail_level: float = 1.0  # a factor on the density that it takes from the last lines seen

    @classmethod
    def first_guess(cls, record: Observed, depth: float, at_one_height: bool) -> Self:
        density = record.surface_density(depth)
        frequency = record.frequency[: len(density)]
        # Bound harmonics would pass for free waves that are far too high.
        faint = record.reach(depth)[: len(density)] < 0.5
        steepest = _STEEPEST * GRAVITY**2 / (2 * np.pi) ** 4 / frequency**5
        density = np.where(faint, np.minimum(density, steepest), density)
        if np.isnan(record.period):  # or the planted peak would be a chance line
            density = smoothed(density)

        z0 = float(np.clip(np.nan_to_num(record.z0, nan=_USUAL_Z0), 1e-5, 1e-2))
        turned, current = bool(np.cos(np.radians(record.direction_deg)) < 0), 0j
        if abs(record.current) > _SLOWEST:
            current = KARMAN * record.current / max(np.log(record.current_height / z0), 1)
        given = {name: float(np.nan_to_num(vars(record)[name])) for name in _CORRECTED}
        given["direction_deg"] = (given["direction_deg"] + 90) % 180 - 90
        return cls(
            frequency,
            density,
            record.period,
            beach_reflection=float(np.nan_to_num(record.beach_reflection)),
            current=-current if turned else current,
            z0=z0,
            dissipation=record.dissipation if at_one_height else np.nan,
            turned=turned,
            **given,  # type: ignore[arg-type]
        )

    def corrected(self, record: Observed, stand_in: Observed) -> Self:
        """Change it by as much as its stand-in differs from the record."""
        changes: dict[str, Any] = {}
        for name in _CORRECTED:
            miss = float(np.nan_to_num(vars(record)[name] - vars(stand_in)[name]))
            if name == "direction_deg":
                miss = (miss + 90) % 180 - 90
            changes[name] = vars(self)[name] + miss
        if stand_in.signal == record.signal and not self.calm:
            wanted = record.density
            found = np.interp(record.frequency, stand_in.frequency, stand_in.density)
            if np.isfinite(self.period):
                factor = _factor(
                    wanted[self._first_harmonic].sum(), found[self._first_harmonic].sum()
                )
            else:
                factor = _factor(*(smoothed(each) for each in (wanted, found)))
                factor = factor[: len(self.density)]
            changes["density"] = self.density * factor
        changes["current"] = self.current * _factor(abs(record.current), abs(stand_in.current))
        stronger = float(_factor(record.dissipation, stand_in.dissipation))
        if np.isfinite(self.dissipation):
            changes["dissipation"] = self.dissipation * stronger
        else:
            changes["eddy_rate"] = self.eddy_rate * stronger
        return replace(self, **changes)

    @property
    def calm(self) -> bool:
        return len(self.frequency) < 3

    @property
    def peak(self) -> float:
        """Its frequency (Hz). Long waves may top the density in a surf zone, but not f·S(f)."""
        return float(self.frequency[np.argmax(self.frequency * self.density)])

    @property
    def hm0(self) -> float:
        return 4 * float(np.sqrt(np.trapezoid(self.density, self.frequency)))

    @property
    def _first_harmonic(self) -> Array:
        return np.flatnonzero(np.abs(self.frequency * self.period - 1) < 0.5)

    def before_shoaling(self) -> Self:
        """Without the harmonics and the long waves, which a beach will make again."""
        x = self.frequency / self.peak
        envelope = np.interp(self.peak, self.frequency, self.density) * np.minimum(x**4, x**-4)
        outside = (x < 0.5) | (x > 1.5)
        return replace(
            self, density=np.where(outside, np.fmin(self.density, envelope), self.density)
        )

    def spectrum(self) -> tuple[Array, Array]:
        """The frequencies and the density, with a tail beyond what the sensor sees."""
        last = self.frequency[-1]
        tail = np.geomspace(last, max(2 * last, 5 * self.peak), _TAIL_POINTS + 1)[1:]
        frequency, near = np.r_[self.frequency, tail], self.frequency > last / 1.2
        x = np.maximum(frequency / self.peak, 1)  # the shape is Pierson and Moskowitz's
        shape = x**-self.tail_slope * np.exp(-self.tail_slope / 4 * x**-4)
        level = self.tail_level * np.mean(self.density[near] / shape[: len(near)][near])
        return frequency, np.r_[self.density, level * shape[len(near) :]]

    def waves(self, shaped: bool, most_oblique: float = _MOST_OBLIQUE) -> Sea:
        """`shaped` waves are given their skewness and asymmetry. Others get them on a beach."""
        if self.calm:
            return Regular(height=_CALM, period=10)
        regular = np.isfinite(self.period)
        keys: dict[str, Any] = {
            "direction_deg": np.clip(self.direction_deg, -most_oblique, most_oblique),
            "spread_deg": 0 if regular else np.clip(self.spread_deg, 0, _WIDEST),
        }
        if shaped and self.frequency[-1] < 2 * self.peak:  # the sensor does not see their shape
            keys["bound_waves"] = True
        elif size := shaped * np.hypot(self.skewness, self.asymmetry):
            share = min(_MOST_SHAPE["regular" if regular else "random"] / size, 1)
            keys |= {"skewness": share * self.skewness, "asymmetry": share * self.asymmetry}
        if regular:
            variance = self.density[self._first_harmonic].sum() * self.frequency[0]
            return Regular(height=np.sqrt(8 * variance), period=self.period, **keys)
        frequency, density = (each.tolist() for each in self.spectrum())
        return Spectrum(frequency=frequency, density=density, random_amplitudes=True, **keys)

    def flow(self, on_profile: bool) -> dict[str, Any]:
        """The campaign's tables for the bed, the turbulence and the current."""
        turbulence = {"corner_frequency": self.eddy_rate}
        if np.isfinite(self.dissipation):
            turbulence = {"dissipation": min(self.dissipation, 10)}
        tables = {"bed": {"z0": self.z0}, "turbulence": turbulence}
        if on_profile:  # the waves drive it
            return tables
        speed, angle = cmath.polar(self.current)
        current = {"friction_velocity": min(speed, 0.5), "direction_deg": np.degrees(angle)}
        return tables | {"current": current}

    def reflectors(self, structure: bool) -> dict[str, float]:
        """The keys of [beach] over a level bed."""
        reflection = float(np.clip(self.reflection, 0, _MOST_REFLECTION))
        if not structure:
            return {"short_wave_reflection": reflection}
        return {
            "structure_reflection": reflection,
            "structure_transmission": np.clip(self.transmission, 0, np.sqrt(1 - reflection**2)),
            "short_wave_reflection": min(self.beach_reflection, _MOST_REFLECTION),
        }


def _factor(wanted: Array | float, found: Array | float) -> Array:
    """`wanted` over `found`, within limits; 1 where either is not known."""
    factor = np.nan_to_num(ratio(wanted, found, 1.0), nan=1.0)
    return np.asarray(np.clip(factor, 1 / _MOST_CHANGE, _MOST_CHANGE))
