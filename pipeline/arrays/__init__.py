"""The public array functions. Each is a kernel of plain arrays, with labels, units and dask."""

# ruff: noqa: F401

from .cleaning import fill_gaps, find_spikes, unwrap_velocity
from .flow import dissipation, fit_current, fit_wave_layer, reynolds_stress
from .spectra import arrival_weights, cross_spectra, slotted_correlation, slotted_spectrum, spectrum
from .waves import individual_waves, orbits, surface_from_pressure, third_moments, wave_statistics
