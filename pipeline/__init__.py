"""Records to results: quality control, analysis, checks against theory, and the report.

The names here work on DataArrays, and on plain arrays with time as the last axis. They load on
first use, because importing any part of the pipeline runs this file.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .arrays.cleaning import fill_gaps, find_spikes, unwrap_velocity
    from .arrays.flow import dissipation, fit_current, fit_wave_layer, reynolds_stress
    from .arrays.phase import phase_average
    from .arrays.spectra import (
        arrival_weights,
        cross_spectra,
        slotted_correlation,
        slotted_spectrum,
        spectrum,
    )
    from .arrays.waves import (
        individual_waves,
        orbits,
        surface_from_pressure,
        third_moments,
        wave_statistics,
    )

__all__ = [
    "arrival_weights",
    "cross_spectra",
    "dissipation",
    "fill_gaps",
    "find_spikes",
    "fit_current",
    "fit_wave_layer",
    "individual_waves",
    "orbits",
    "phase_average",
    "reynolds_stress",
    "slotted_correlation",
    "slotted_spectrum",
    "spectrum",
    "surface_from_pressure",
    "third_moments",
    "unwrap_velocity",
    "wave_statistics",
]
_MODULES = ("cleaning", "spectra", "waves", "flow", "phase")

if not TYPE_CHECKING:  # so that a type checker still finds a misspelt name

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        modules = (import_module(f".arrays.{each}", __name__) for each in _MODULES)
        return next(vars(module)[name] for module in modules if name in vars(module))


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
