"""Turbulence. Its true values come from the eddies alone, which the truth holds apart."""

from functools import partial

import numpy as np
import scipy

from ...theory.base import Array
from .base import PLACE, Quantity
from .true_burst import TrueBurst


def _covariance(first: str, second: str, burst: TrueBurst) -> Array:
    a, b = (scipy.signal.detrend(burst[f"{name}_turbulent"]) for name in (first, second))
    return np.mean(a * b, axis=-1)


def _stress_size(burst: TrueBurst) -> Array:
    """Where the eddies carry no stress, a tenth of √(⟨u′²⟩⟨w′²⟩) stands in for it."""
    stress = np.hypot(_covariance("u", "w", burst), _covariance("v", "w", burst))
    possible = np.sqrt(_covariance("u", "u", burst) * _covariance("w", "w", burst))
    return np.maximum(stress, possible / 10)


def _dissipation(method: str) -> Quantity:
    return Quantity(
        "m2 s-3",
        PLACE,
        long_name=f"dissipation rate ε, from the {method}",
        standard_name="specific_turbulent_kinetic_energy_dissipation_in_sea_water",
        definition="The mean ε with which the eddies were made",
        truth=lambda burst: burst["dissipation"],
    )


SPECTRAL = {
    "dissipation": _dissipation("inertial range"),
    "noise_floor": Quantity(
        "m s-1",
        PLACE,
        long_name="white noise in one sample of w, or along a profiler's beam",
        definition="The rms of the recorded velocity less the noise-free one, away from faults",
        truth=lambda burst: burst["noise_floor"],
    ),
}
STRUCTURE = {"structure_dissipation": _dissipation("structure function")}
ENERGY = {
    "turbulent_kinetic_energy": Quantity(
        "m2 s-2",
        PLACE,
        long_run=True,
        long_name="turbulent kinetic energy",
        standard_name="specific_turbulent_kinetic_energy_of_sea_water",
        definition="½(⟨u′²⟩ + ⟨v′²⟩ + ⟨w′²⟩) of the eddies alone, about their linear trend",
        truth=lambda burst: sum(_covariance(name, name, burst) for name in "uvw") / 2,
    )
}
STRESS = {
    f"reynolds_{name}w": Quantity(
        "m2 s-2",
        PLACE,
        long_run=True,
        scale=_stress_size,
        long_name=f"covariance of turbulent {name} and w",
        definition=f"⟨{name}′w′⟩ of the eddies alone, about their linear trend",
        truth=partial(_covariance, name, "w"),
    )
    for name in "uv"
}
