"""Records to results: quality control, analysis, checks against theory, and the report.

The names here work on plain arrays, with time as the last axis.
"""

from .kernels.crossings import individual_waves
from .kernels.current_profile import fit_current
from .kernels.despike import find_spikes
from .kernels.direction import orbits
from .kernels.gaps import fill_gaps
from .kernels.moments import third_moments
from .kernels.pressure import surface_from_pressure
from .kernels.spectra import cross_spectra
from .kernels.uneven import arrival_weights, slotted_correlation, slotted_spectrum
from .kernels.unwrap import unwrap_velocity
from .kernels.wave_layer import fit_wave_layer

__all__ = [
    "arrival_weights",
    "cross_spectra",
    "fill_gaps",
    "find_spikes",
    "fit_current",
    "fit_wave_layer",
    "individual_waves",
    "orbits",
    "slotted_correlation",
    "slotted_spectrum",
    "surface_from_pressure",
    "third_moments",
    "unwrap_velocity",
]
