"""The instrument of a stand-in: the emulator that is set like the real one, and writes like it."""

from typing import Any

import numpy as np
import xarray as xr

from ....instruments.base import Emulated, Emulator
from ....pipeline.measurements.flags import Reason
from ....records.deployment import Site
from ....records.layout import ATTRIBUTES
from ....records.setups.pressure import Port
from ...kinds import kinds
from .recorded import RecordedBurst
from .waves import fact

# Keys that describe the files or the whole deployment, and those that a preset has filled in.
_NOT_COPIED = {"source", "barometer", "zero_in_air", "bed_level", "height_series", "endurance"}
_NOT_COPIED |= {"preset", "pressure_range", "velocity_range", "clock_offset", "clock_drift_ppm"}
_NOT_COPIED |= {"burst_interval", "first_burst", "bursts"}
# The record's own noise, spikes and gaps take the place of these, or else `level_uncertainty`.
_REPLACED = (
    *("noise", "doppler_noise", "pressure_noise", "surface_noise", "quantisation", "fading"),
    *("spikes", "bubbles", "surface_bubbles", "dropouts", "steep_faces", "weather"),
)
_UNWRAPPED = 20.0  # m/s; no beam's velocity reaches this ambiguity


def emulator_like(burst: RecordedBurst, site: Site) -> tuple[Emulator, dict[str, Any]]:
    """Return the emulator at `site`, and the keys in which the processing is told otherwise.

    Those are keys that only files can have, such as `compass`. `as_recorded` honours them.
    """
    setup, raw, emulator = burst.setup, burst.raw, kinds()[burst.setup.kind].emulator
    assert emulator
    keys = {key: value for key, value in setup if key not in _NOT_COPIED and value is not None}
    keys |= {"rate": burst.rate, "burst_duration": raw.sizes["time"] / burst.rate}
    keys["processing"] = _processing(burst)
    if "depth" in keys:
        keys["depth"] = site.depth_at(burst.x).tolist()
    if isinstance(setup, Port) and setup.port_height_readings:
        rise, placed = fact(burst.cleaned, "bed_rise"), setup.specification()
        keys["height"] = placed.heights[0] - rise
        if "pressure_height" in dict(setup):
            keys["pressure_height"] = placed.port_heights[0] - rise
    keys |= emulator.keys_from_record(setup, raw, burst.cleaned)

    wraps = any(
        (variable.values & Reason.UNWRAPPED).any()
        for name, variable in burst.cleaned.variables.items()
        if str(name).endswith("_reason")
    )
    simulated = _keys_for_a_simulation(burst, wraps)
    made = emulator(**keys | simulated)
    if "effects" in dict(made):
        made = made.without(*_REPLACED, *([] if wraps else ["wrapping"]))
    return made, {key: dict(setup)[key] for key in simulated}


def _processing(burst: RecordedBurst) -> Any:
    """The user's options, for a burst that is already cut. An emulator may declare `averaging`."""
    options = burst.setup.processing
    defaults = type(options).model_fields
    given: dict[str, Any] = {
        k: v for k, v in options if k != "averaging" or v != defaults[k].default
    }
    given.update(window=None, align=None)
    return type(options).model_construct(**given)


def _keys_for_a_simulation(burst: RecordedBurst, wraps: bool) -> dict[str, Any]:
    """The keys that must differ from the user's, for the emulator to give the same signal."""
    setup, raw, keys = burst.setup, burst.raw, dict[str, Any]()
    given = dict(setup)
    if isinstance(setup, Port):
        name = raw["pressure"].attrs.get("standard_name") if "pressure" in raw else None
        absolute = name and name != ATTRIBUTES["gauge_pressure"]["standard_name"]
        keys["quantity"] = "absolute" if absolute and setup.quantity != "gauge" else "gauge"
    if given.get("looking") == "down":
        keys |= {"looking": "up", "height": 0.0, "tilt_deg": 0.0}
    if given.get("compass"):
        keys["compass"] = False
    if raw.attrs.get("axes") == "earth" and "heading_deg" in given:
        keys["heading_deg"] = _north(burst) - 90
    if "ambiguity" in given and given["ambiguity"] is None:
        keys["ambiguity"] = raw.attrs.get("ambiguity") or (
            _fastest_beam(burst) if wraps else _UNWRAPPED
        )
    return keys


def _north(burst: RecordedBurst) -> float:
    """The compass's reading (°) for an instrument that points shoreward."""
    bearing = burst.site.shoreward_deg
    return (90.0 if bearing is None else bearing) - dict(burst.setup).get("declination_deg", 0.0)


def _fastest_beam(burst: RecordedBurst) -> float:
    """In a record that wraps, this is the ambiguity (m/s)."""
    raw = burst.raw
    if "beam_velocity" in raw:
        along = raw["beam_velocity"].values
    elif "beam_matrix" in raw:
        along = np.linalg.inv(raw["beam_matrix"].values) @ raw["velocity"].values
    else:
        along = burst.setup.beams() @ raw["velocity"].values  # type: ignore[attr-defined]
    return float(np.nanquantile(np.abs(along), 0.999))


def as_recorded(emulated: Emulated, burst: RecordedBurst) -> xr.Dataset:
    """Give a simulated record the variables of the real one, and no others.

    The processing and the user's chain then find what they find in the files.
    """
    (made, truth), real, given = emulated, burst.raw, dict(burst.setup)
    if "component" in real.dims:
        made = made.isel(component=slice(real.sizes["component"]))
    steady = {"air_pressure": given.get("air_pressure"), "heading": _north(burst)}
    steady |= dict.fromkeys(("zero_offset", "pitch", "roll"), 0.0)
    variables = {}
    for name, like in real.data_vars.items():
        if name == "surface_range" and given.get("looking") == "down":
            values = (given["height"] - made[name].values) / np.cos(np.radians(given["tilt_deg"]))
        elif name in made and made[name].dims == like.dims:
            values = made[name].values
        elif name == "elevation":
            depth = (truth["depth"] - truth["elevation"]).values
            values = made["surface_range"].values * np.cos(np.radians(given["tilt_deg"]))
            values = values + given["height"] - depth
        elif name == "depth":  # the results from this surface are not scored
            values = truth["depth"].values
        elif name in steady:
            values = np.full(like.shape, steady[str(name)])
        else:  # such as the echo's level, which the emulator lacks
            values = like.values
        attributes = made[name].attrs if name in made else ATTRIBUTES.get(str(name), {})
        variables[name] = like.dims, values, attributes
    labels = {name: each.variable for name, each in real.coords.items() if name not in made.coords}
    attributes = made.attrs | {
        key: real.attrs[key] for key in real.attrs.keys() & {"axes", "ambiguity"}
    }
    return xr.Dataset(variables, {**made.coords, **labels}, attributes)
