"""Emulate nearshore wave instruments, and process their records or yours.

Nothing is written unless you give an `output`. Each name loads on first use.

Examples
--------
>>> import seatrial as st
>>> site, sea = st.Site(depth=4), st.Jonswap(hm0=0.8, tp=7)
>>> raw, truth = st.measure(st.Pressure(height=0.2), site=site, sea=sea, duration=1024, seed=1)
>>> round(st.process(raw).hm0.item(), 1)
0.8
"""

from collections.abc import Callable
from functools import wraps
from importlib import import_module
from typing import Any

# The public names, by the module that has them. Editors and type checkers read __init__.pyi,
# which docs/tools/stub.py writes from this table.
_MODULES = {
    "campaigns": "Outcome archive check design inspect list_campaigns list_studies new replay run "
    "score simulate",
    "campaigns.config.schema": "Interval Limits",
    "campaigns.notebook": "analyse measure process read",
    "instruments.adcp": "Adcp",
    "instruments.adv": "Adv",
    "instruments.aquadopp_hr": "AquadoppHR",
    "instruments.bass": "Bass",
    "instruments.cdp": "Cdp",
    "instruments.ldv": "Ldv",
    "instruments.pressure": "Pressure",
    "instruments.sounder": "Sounder",
    "instruments.velocity_profile": "VelocityProfile",
    "instruments.wave_gauges": "WaveGauges",
    "pipeline": "arrival_weights cross_spectra dissipation fill_gaps find_spikes fit_current "
    "fit_wave_layer individual_waves orbits reynolds_stress slotted_correlation slotted_spectrum "
    "phase_average spectrum surface_from_pressure third_moments unwrap_velocity wave_statistics",
    "records.deployment": "Housing Site Tide Wind",
    "records.errors": "InputError QualityWarning",
    "synthetic.beach": "Beach",
    "synthetic.conditions": "Bed Current Ripples",
    "synthetic.seas": "Bichromatic Jonswap Ndbc Record Regular Spectrum Tunnel TwoPeak",
    "synthetic.turbulence": "Turbulence",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}
_FOLDERS = ("campaigns", "cli", "instruments", "pipeline", "records", "synthetic", "theory")
# In seatrial.campaigns these have a default output folder, as the commands do.
_WRITERS = ("check", "design", "replay", "run", "score", "simulate")

__all__ = sorted([*_HOMES, "__version__", "theory"])


def __getattr__(name: str) -> object:
    if name in _FOLDERS:
        return import_module(f".{name}", __name__)
    if name == "__version__":
        return import_module(".records", __name__).seatrial_version()
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    found = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    return globals().setdefault(name, _without_default_output(found) if name in _WRITERS else found)


def __dir__() -> list[str]:
    return __all__


def _without_default_output(verb: Callable[..., Any]) -> Callable[..., Any]:
    """Return the verb, with its own signature and help, but writing only to a given `output`."""
    from inspect import signature

    @wraps(verb)
    def in_memory(*arguments: Any, **keywords: Any) -> Any:
        given = signature(verb).bind(*arguments, **keywords).arguments
        return verb(**given | {"output": given.get("output") or False})

    in_memory.__module__ = __name__  # where pickle looks for it
    return in_memory
