"""Wave theory as plain array functions whose arguments broadcast.

Units are SI. x points shoreward, z is height above the local bed, and slope is −dh/dx, so it is
positive on a beach. A field is Re[F·exp(i(ωt − kx))]: a positive phase is a lead.

`amplitude` is that of a regular wave. A random sea has the same energy at √2 times its standard
deviation.
"""

from .blocking import sphere_blocking
from .boundary_layer import (
    apparent_roughness,
    grant_madsen,
    mean_current,
    ripple_roughness,
    wave_friction_velocity,
    wave_profile,
)
from .dispersion import group_speed, phase_speed, wavenumber
from .long_waves import forced_long_wave
from .orbital import bound_velocity_transfer, pressure_transfer, slope_parameter, velocity_transfer
from .shoaling import energy_flux, radiation_stress, set_down, shoaled_amplitude, unbroken_slope
from .stress import breaking_dissipation, breaking_height, friction_dissipation, wave_shear_stress

__all__ = [
    "apparent_roughness",
    "bound_velocity_transfer",
    "breaking_dissipation",
    "breaking_height",
    "energy_flux",
    "forced_long_wave",
    "friction_dissipation",
    "grant_madsen",
    "group_speed",
    "mean_current",
    "phase_speed",
    "pressure_transfer",
    "radiation_stress",
    "ripple_roughness",
    "set_down",
    "shoaled_amplitude",
    "slope_parameter",
    "sphere_blocking",
    "unbroken_slope",
    "velocity_transfer",
    "wave_friction_velocity",
    "wave_profile",
    "wave_shear_stress",
    "wavenumber",
]
