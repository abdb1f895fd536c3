"""The public array functions: the kernels, with labels, units and dask added by `inputs.Inputs`."""

# ruff: noqa: F401

from .cleaning import fill_gaps, find_spikes, unwrap_velocity
from .fits import fit_current, fit_wave_layer
from .spectra import cross_spectra, spectrum
from .statistics import individual_waves, third_moments, wave_statistics
from .turbulence import dissipation, reynolds_stress
from .under_water import orbits, surface_from_pressure
from .uneven import arrival_weights, slotted_correlation, slotted_spectrum
