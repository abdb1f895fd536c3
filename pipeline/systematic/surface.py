"""Systematic errors in the statistics of the surface."""

from typing import Any

import numpy as np
import xarray as xr

from ...records.setups.pressure import Port
from ...theory import pressure_transfer
from ...theory.base import Array, ratio
from ..interfaces import Context
from .margins import Margin, scale_uncertainty, together

ORDERS = (-1, 0, 1, 2)  # of the spectral moments whose errors a pressure port's summary has
_BANDS = ("hm0_infragravity", "hm0_swell", "hm0_sea")
_HARMONICS = [f"{way}harmonic_amplitude" for way in ("", "incident_", "reflected_")]
_SPLIT = [
    f"{part}_hm0" for part in ("short", "long", "incoming", "outgoing", "incident", "reflected")
]
_SCALED = dict.fromkeys((*_HARMONICS, *_SPLIT, "incident_height"), 1) | {"energy_flux": 2}
_BY_THE_ZERO = dict.fromkeys(_HARMONICS, 0.25) | {"wave_level": 1.0, "setup": 2**0.5}
_SHAPES = ("skewness", "asymmetry")
_LEAK = 0.005  # of Hm0, which a record's ends and its repairs spread into every band
_TAIL_DOUBT = 0.5  # of what is lost above the cut-off, as the tail may fall as f⁻⁴ or as f⁻⁵
_BOUND_DOUBT = 0.5  # of the correction for bound harmonics
# Each result's relative change with the moments of ORDERS. Crossings follow the zeroth and second.
_EXPONENTS = {
    "hm0": (0, 0.5, 0, 0),
    "te": (1, -1, 0, 0),
    "tm01": (0, 1, -1, 0),
    "tm02": (0, 0.5, 0, -0.5),
    "t_zero": (0, 0.5, 0, -0.5),
    "t_third": (0, 0.5, -0.5, 0),
    "h_rms": (0, 0.65, 0, -0.15),
    "h_third": (0, 0.55, 0, -0.05),
}


def parts(bursts: xr.Dataset, context: Context[Any]) -> dict[str, Margin]:
    setup = context.setup
    scale, level = scale_uncertainty(setup), getattr(setup, "level_uncertainty", 0.0)
    mounted = getattr(setup, "port_heights", getattr(setup, "height", None))
    found = {
        name: Margin([power * scale * bursts[name].values])
        for name, power in _SCALED.items()
        if f"{name}_ci" in bursts
    }
    if mounted is None:  # gauges, each with its own zero, and a meniscus that makes harmonics
        for name, share in _BY_THE_ZERO.items():
            if f"{name}_ci" in bursts:
                found.setdefault(name, Margin([])).shifts.append(share * level)
    if "hm0_ci" not in bursts:
        return found

    # A gauge's scale acts on the level alone, and another sensor's on all the water above it.
    reach = bursts["mean_level"] if mounted is None else bursts["mean_depth"] - mounted
    sunk = together([level, scale * np.nan_to_num(reach.values)])
    found["mean_level"] = found["mean_depth"] = Margin([sunk])
    relative: dict[str, Margin] = {}
    scales: list[Any] = [scale]
    if isinstance(setup, Port) and "moment_bias" in bursts:
        scales.append(_deeper(bursts, mounted, sunk))
        relative = _of_a_port(bursts)
    for name in ("hm0", "h_third", "h_rms", *_BANDS):
        relative.setdefault(name, Margin([])).shifts.extend(scales)
    relative.setdefault("te", Margin([])).shifts.append(_unresolved(bursts))
    found |= {name: relative.pop(name) for name in _SHAPES if name in relative}
    found |= {name: margin.times(bursts[name].values) for name, margin in relative.items()}
    for name in _BANDS:
        found[name].shifts.append(_LEAK * bursts["hm0"].values)
    return found


def _unresolved(bursts: xr.Dataset) -> Array:
    """Half the share of m₋₁ in the spectrum's lowest lines, whose frequencies are known least."""
    frequency = bursts["frequency"].values
    terms = np.nan_to_num(bursts["spectrum"].values) * ratio(1.0, frequency, 0.0)
    return ratio(terms[..., :3].sum(axis=-1), 2 * terms.sum(axis=-1), 0.0)


def _of_a_port(bursts: xr.Dataset) -> dict[str, Margin]:
    """Relative errors from the correction for depth, which all lie in the highest band."""
    biased, freed = bursts["moment_bias"].values, bursts["moment_bound"].values
    true, other = -np.log1p(-np.minimum(biased, 0.9)), np.log1p(np.maximum(freed, -0.9))
    found = {
        name: Margin([_TAIL_DOUBT * true @ powers, _BOUND_DOUBT * other @ powers], true @ powers)
        for name, powers in _EXPONENTS.items()
    }
    # Crests and shape depend on the harmonics' phases too, which the moments do not show.
    phases = _BOUND_DOUBT * other @ _EXPONENTS["hm0"]
    for name in ("h_third", "h_rms", *_SHAPES):
        found.setdefault(name, Margin([])).shifts.append(2 * phases)
    share = ratio(bursts["hm0_sea"].values, bursts["hm0"].values, np.nan) ** 2
    return found | {"hm0_sea": found["hm0"].times(ratio(1.0, share, np.nan))}


def _deeper(bursts: xr.Dataset, port: Any, error: Array) -> Array:
    """The relative change in the correction for depth, if the depth is out by `error`."""
    frequency = np.minimum(1 / bursts["tm01"].values, bursts["cutoff"].values)
    depth = bursts["mean_depth"].values
    known = np.isfinite(frequency) & (depth > port)
    frequency, depth = np.where(known, frequency, 0.0), np.where(known, depth, port + 1.0)
    here, deeper = (pressure_transfer(frequency, port, h) for h in (depth, depth + error))
    return np.abs(here / deeper) - 1
