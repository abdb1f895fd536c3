"""Emulate nearshore wave instruments, and process their records or yours.

>>> import seatrial as st
>>> raw, truth = st.measure(st.Pressure(height=0.2), site=st.Site(depth=4),
...                         sea=st.Jonswap(hm0=0.8, tp=7), duration=1024, seed=1)
>>> results = st.process(raw)

Nothing is written unless you give an `output`. Each name loads on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import theory
    from .campaigns import (
        Outcome,
        check,
        design,
        inspect,
        list_campaigns,
        list_studies,
        new,
        replay,
        run,
        score,
        simulate,
    )
    from .campaigns.config.schema import Interval, Limits
    from .campaigns.notebook.measuring import measure
    from .campaigns.notebook.processing import analyse, process
    from .campaigns.notebook.reading import read
    from .instruments.adv import Adv
    from .instruments.aquadopp_hr import AquadoppHR
    from .instruments.bass import Bass
    from .instruments.cdp import Cdp
    from .instruments.ldv import Ldv
    from .instruments.pressure import Pressure
    from .instruments.sounder import Sounder
    from .instruments.wave_gauges import WaveGauges
    from .pipeline import (
        arrival_weights,
        cross_spectra,
        fill_gaps,
        find_spikes,
        fit_current,
        fit_wave_layer,
        individual_waves,
        orbits,
        slotted_correlation,
        slotted_spectrum,
        spectrum,
        surface_from_pressure,
        third_moments,
        unwrap_velocity,
        wave_statistics,
    )
    from .records.deployment import Housing, Site, Tide
    from .records.errors import InputError, QualityWarning
    from .synthetic.conditions import Bed
    from .synthetic.current import Current
    from .synthetic.profile import Beach
    from .synthetic.ripples import Ripples
    from .synthetic.seas import Bichromatic, Jonswap, Ndbc, Record, Regular, Spectrum, TwoPeak
    from .synthetic.turbulence import Turbulence

    __version__: str

__all__ = [
    "Adv",
    "AquadoppHR",
    "Bass",
    "Beach",
    "Bed",
    "Bichromatic",
    "Cdp",
    "Current",
    "Housing",
    "InputError",
    "Interval",
    "Jonswap",
    "Ldv",
    "Limits",
    "Ndbc",
    "Outcome",
    "Pressure",
    "QualityWarning",
    "Record",
    "Regular",
    "Ripples",
    "Site",
    "Sounder",
    "Spectrum",
    "Tide",
    "Turbulence",
    "TwoPeak",
    "WaveGauges",
    "__version__",
    "analyse",
    "arrival_weights",
    "check",
    "cross_spectra",
    "design",
    "fill_gaps",
    "find_spikes",
    "fit_current",
    "fit_wave_layer",
    "individual_waves",
    "inspect",
    "list_campaigns",
    "list_studies",
    "measure",
    "new",
    "orbits",
    "process",
    "read",
    "replay",
    "run",
    "score",
    "simulate",
    "slotted_correlation",
    "slotted_spectrum",
    "spectrum",
    "surface_from_pressure",
    "theory",
    "third_moments",
    "unwrap_velocity",
    "wave_statistics",
]

_FOLDERS = ("campaigns", "cli", "instruments", "pipeline", "records", "synthetic", "theory")
_WRITERS = ("check", "design", "replay", "run", "score", "simulate")
# The remaining names are the array functions of the pipeline.
_HOMES = {
    "campaigns": "Outcome inspect list_campaigns list_studies new",
    "campaigns.config.schema": "Interval Limits",
    "campaigns.notebook.measuring": "measure",
    "campaigns.notebook.processing": "analyse process",
    "campaigns.notebook.reading": "read",
    "instruments.adv": "Adv",
    "instruments.aquadopp_hr": "AquadoppHR",
    "instruments.bass": "Bass",
    "instruments.cdp": "Cdp",
    "instruments.ldv": "Ldv",
    "instruments.pressure": "Pressure",
    "instruments.sounder": "Sounder",
    "instruments.wave_gauges": "WaveGauges",
    "records.deployment": "Housing Site Tide",
    "records.errors": "InputError QualityWarning",
    "synthetic.conditions": "Bed",
    "synthetic.current": "Current",
    "synthetic.profile": "Beach",
    "synthetic.ripples": "Ripples",
    "synthetic.seas": "Bichromatic Jonswap Ndbc Record Regular Spectrum TwoPeak",
    "synthetic.turbulence": "Turbulence",
}


def _load(name: str) -> object:
    if name in _FOLDERS:
        return import_module(f".{name}", __name__)
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name == "__version__":
        return import_module(".records.version", __name__).seatrial_version()
    if name in _WRITERS:
        in_memory = import_module(".campaigns.notebook.verbs", __name__).in_memory
        return in_memory(getattr(_load("campaigns"), name))
    home = next((home for home, names in _HOMES.items() if name in names.split()), "pipeline")
    return getattr(import_module(f".{home}", __name__), name)


if not TYPE_CHECKING:  # so that a type checker still finds a misspelt name

    def __getattr__(name: str) -> object:
        return globals().setdefault(name, _load(name))


def __dir__() -> list[str]:
    return __all__
