"""Records to results: quality control, analysis, checks against theory, and the report.

The names here work on plain arrays, with time as the last axis.
"""

from .kernels.despike import find_spikes
from .kernels.gaps import fill_gaps
from .kernels.moments import third_moments
from .kernels.spectra import cross_spectra
from .kernels.unwrap import unwrap_velocity

__all__ = ["cross_spectra", "fill_gaps", "find_spikes", "third_moments", "unwrap_velocity"]
