"""Commercial instruments, set in their vendors' terms. docs/presets.md says what is assumed."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from .errors import unknown

Table = dict[str, Any]
_DBAR = 1e4  # Pa
_ACCURACY = 0.0005  # of a logger's full scale
_AIR = 0.05  # m, by which the air's pressure may put a level out
_TO_BEAM = math.cos(math.radians(15))  # a velocimeter's beams are 15° from its axis


@dataclass(frozen=True)
class Preset:
    kind: str
    rates: tuple[float, ...]  # Hz; the usual ones, from the lowest that it has to the highest
    keys: Callable[[Table], Table]  # its defaults, given the user's own keys
    # The true vertical range (m/s) at each nominal one.
    velocity_ranges: Mapping[float, float] = field(default_factory=dict)
    pressure_port: bool = True
    # At each nominal range, the distances (m) from the sampling volume to a boundary at which the
    # echo of an earlier pulse arrives together with that of the water.
    weak_spots: Mapping[float, tuple[float, ...]] = field(default_factory=dict)
    weak_spot_width: float = 0.005  # m, to each side
    noise_share: float = 0.0  # horizontal noise at 25 Hz over the nominal range, if it is stated

    def nominal_range(self, ambiguity: float) -> float:
        """The nominal range (m/s) whose beams wrap nearest to `ambiguity`."""
        true = self.velocity_ranges
        return min(true, key=lambda each: abs(math.log(true[each] * _TO_BEAM / ambiguity)))


def _vector(given: Table) -> Table:
    endurance = {"memory_mb": 3886, "sample_bytes": 24, "second_bytes": 28, "battery_wh": 50}
    return {
        "rate": 16,
        "sample_volume": 0.0149,
        "endurance": endurance | {"power_w": 1.0},
        "effects": {"sample_volume": {"width": 0.0043}, "pressure_noise": {"std": 15.0}},
    }


def _vectrino(given: Table) -> Table:
    effects = {"sample_volume": {"width": 0.002}, "weak_spots": {"loss": 0.5}}
    return {"rate": 25, "sample_volume": 0.007, "effects": effects}


def _vectrino_profiler(given: Table) -> Table:
    effects = {"noise": {"std": 0.0}, "beams": {"level_db": 17.0}, "weak_spots": {"loss": 0.5}}
    return {"rate": 25, "cell_size": 0.002, "sample_volume": 0.006, "effects": effects}


def _aquadopp(given: Table) -> Table:
    return {
        "rate": 4,
        "endurance": {"memory_mb": 4000, "sample_bytes": 56, "cell_bytes": 12, "battery_wh": 50},
        "effects": {"clock": {"drift_ppm": 1.7}},
    }


def _logger(rate: float, full_scale: float, step: float, **endurance: float) -> Any:
    """`step` is the resolution, as a share of the full scale (dbar)."""

    def keys(given: Table) -> Table:
        scale = given.get("pressure_range", full_scale)
        pascals = _DBAR * (scale if isinstance(scale, int | float) and scale > 0 else full_scale)
        effects = {
            "clock": {"drift_ppm": 1.9},
            "noise": {"std": step * pascals},
            "quantisation": {"step": step * pascals},
        }
        return {
            "rate": rate,
            "pressure_range": scale,
            "gain_uncertainty": 0.002,  # mostly that of the water's density
            "level_uncertainty": round(math.hypot(_AIR, _ACCURACY * pascals / _DBAR), 4),
            "endurance": endurance,
            "effects": effects,
        }

    return keys


def _adcp(kilohertz: float, reach: float, beams: Table, cells: Table, **endurance: float) -> Any:
    """`reach` is the usual range (m). A ping's noise in a cell of 1 m is 20 m/s over the kHz."""

    def keys(given: Table) -> Table:
        effects = {
            "doppler_noise": {"std": round(20 / kilohertz, 3)},
            "fading": {"reach": reach},
            "ringing": {"distance": round(40 / kilohertz, 3)},
        }
        return {"rate": 2, **beams, **cells, "endurance": endurance, "effects": effects}

    return keys


_SIGNATURE: Table = {"beams": 5, "beam_angle_deg": 25, "beam_azimuths_deg": (0, 270, 180, 90)}
_AWAC: Table = {"beams": 3, "beam_angle_deg": 25, "beam_azimuths_deg": (0, 240, 120)}
_RDI: Table = {"beam_azimuths_deg": (0, 180, 90, 270)}

PRESETS = {
    "nortek-vector": Preset(
        "adv",
        (1, 2, 4, 8, 16, 32, 64),
        _vector,
        {0.01: 0.04, 0.1: 0.104, 0.3: 0.30, 1: 0.6, 2: 1.0, 4: 1.5, 7: 2.5},
        weak_spots={
            0.1: (0.46,),
            0.3: (0.20,),
            1: (0.08, 0.20),
            2: (0.05, 0.09),
            4: (0.03, 0.06),
            7: (0.02, 0.04),
        },
        weak_spot_width=0.01,
    ),
    "nortek-vectrino": Preset(
        "adv",
        (1, 5, 10, 25, 50, 100, 200),
        _vectrino,
        {0.03: 0.08, 0.1: 0.13, 0.3: 0.27, 1: 0.54, 2.5: 0.94, 4: 1.5},
        pressure_port=False,
        weak_spots={
            0.03: (0.38, 0.75),
            0.1: (0.23, 0.45),
            0.3: (0.10, 0.23),
            1: (0.05, 0.12),
            2.5: (0.03, 0.10),
            4: (0.02, 0.05),
        },
        noise_share=0.01,
    ),
    "nortek-vectrino-profiler": Preset(
        "velocity_profile",
        (1, 5, 10, 25, 50, 100),
        _vectrino_profiler,
        # Its nominal range is the true horizontal one.
        {n / 10: n / 10 * math.tan(math.radians(15)) for n in range(1, 31)},
    ),
    "nortek-aquadopp-hr": Preset("aquadopp_hr", (1, 2, 4, 8), _aquadopp),
    "nortek-signature1000": Preset(
        "adcp",
        (1, 2, 4, 8, 16),
        _adcp(
            1000,
            25,
            _SIGNATURE,
            {"cell_size": 0.5, "blanking": 0.1, "cells": 40},
            memory_mb=16000,
            sample_bytes=190,
            cell_bytes=4,
            battery_wh=540,
        ),
    ),
    "nortek-signature500": Preset(
        "adcp",
        (1, 2, 4, 8),
        _adcp(
            500,
            60,
            _SIGNATURE,
            {"cell_size": 1.0, "blanking": 0.5, "cells": 50},
            memory_mb=16000,
            sample_bytes=190,
            cell_bytes=4,
            battery_wh=540,
        ),
    ),
    "nortek-awac": Preset(
        "adcp",
        (1, 2),
        _adcp(
            1000,
            25,
            _AWAC | {"surface_tracking": True},
            {"cell_size": 1.0, "blanking": 0.4, "cells": 20},
            memory_mb=4000,
            sample_bytes=120,
            cell_bytes=3,
            battery_wh=540,
        ),
    ),
    "rdi-workhorse": Preset(
        "adcp",
        (0.5, 1, 2),
        _adcp(
            600,
            50,
            _RDI | {"beams": 4, "beam_angle_deg": 20},
            {"cell_size": 0.5, "blanking": 0.88, "cells": 50},
            memory_mb=4000,
            sample_bytes=154,
            cell_bytes=5,
            battery_wh=450,
        ),
    ),
    "rdi-sentinel-v": Preset(
        "adcp",
        (0.5, 1, 2, 4),
        _adcp(
            492,
            60,
            _RDI | {"beams": 5, "beam_angle_deg": 25},
            {"cell_size": 1.0, "blanking": 1.0, "cells": 50},
            memory_mb=16000,
            sample_bytes=350,
            cell_bytes=4,
            battery_wh=510,
        ),
    ),
    "rbr-solo": Preset(
        "pressure",
        (1, 2, 4, 8, 16),
        _logger(4, 20, 1e-5, memory_mb=128, sample_bytes=4, battery_wh=9.4),
    ),
    "ossi-010-003c": Preset(
        "pressure", (2, 5, 10, 20, 30), _logger(10, 10, 3.3e-5, memory_mb=2000, sample_bytes=2)
    ),
}
# Two keys for one setting. Changing either takes the other away.
RIVALS = {"velocity_range": "ambiguity", "ambiguity": "velocity_range"}


def with_preset(table: Table, kind: str, fields: Mapping[str, Any]) -> Table:
    """Return an instrument's table with its preset's value for each key that it leaves out."""
    name = table.get("preset")
    if name is None:
        for key in ("velocity_range", "pressure_range"):
            if key in fields and table.get(key) is not None:
                raise ValueError(f"`{key}` is a vendor's setting, so it needs a `preset`")
        return table
    offered = [each for each in PRESETS if PRESETS[each].kind == kind]
    if not offered:
        raise ValueError(f"there is no preset of kind {kind}")
    if name not in offered:
        raise ValueError(unknown(f"preset of kind {kind}", name, offered))
    preset, simulated = PRESETS[name], "effects" in fields
    defaults = preset.keys(table) | _ambiguity(name, table)
    if not simulated:
        defaults = {k: v for k, v in defaults.items() if k not in ("rate", "endurance", "effects")}
    rate, (low, *_, high) = table.get("rate"), preset.rates
    if simulated and isinstance(rate, int | float) and not low <= rate <= high:
        raise ValueError(f"{name} samples at {low:g} to {high:g} Hz, not at rate = {rate:g}")
    merged = defaults | {k: v for k, v in table.items() if v is not None or k not in defaults}
    if isinstance(table.get("endurance"), dict):
        merged["endurance"] = defaults.get("endurance", {}) | table["endurance"]
    if "effects" in defaults:
        merged["effects"] = _effects(defaults["effects"], table.get("effects", True))
    return merged


def _ambiguity(name: str, table: Table) -> Table:
    ranges, nominal = PRESETS[name].velocity_ranges, table.get("velocity_range")
    if not ranges or (nominal is None and (table.get("ambiguity") or table.get("source"))):
        return {}
    if not isinstance(nominal, int | float) or nominal not in ranges:
        listed = ", ".join(f"{each:g}" for each in ranges)
        given = "" if nominal is None else f", not {nominal!r}"
        raise ValueError(f"{name} needs a `velocity_range` of {listed} m/s{given}")
    ambiguity = round(ranges[nominal] * _TO_BEAM, 3)
    if table.get("ambiguity") not in (None, ambiguity):
        raise ValueError(
            f"velocity_range = {nominal:g} means an ambiguity of {ambiguity:g} m/s; give only one"
        )
    return {"ambiguity": ambiguity}


def _effects(own: Table, given: Any) -> Any:
    """Merge the preset's effects with the user's. A preset sets sizes, and switches none on."""
    if not isinstance(given, bool | dict):
        return given
    merged = {"enabled": given} if isinstance(given, bool) else dict(given)
    for name, sizes in own.items():
        value = merged.get(name, merged.get("enabled", True))
        if isinstance(value, bool | dict):
            merged[name] = sizes | ({"enabled": value} if isinstance(value, bool) else value)
    return merged
