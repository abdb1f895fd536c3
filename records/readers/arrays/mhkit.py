"""What MHKiT's decoding of a Nortek file says of the instrument, and what it gets wrong."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...source import Source
from ..recording import ATTITUDE
from .archive import Archive, Key

_EXTRAS = {"pressure": "pressure", "correlation": "corr", "amplitude": "amp"}
_AXES = {"inst": "instrument"}
FINE_COUNTS = 0b10  # in a record's status: the velocities count 0.1 mm/s, and not 1 mm/s


def usual_extras(archive: Archive) -> dict[str, tuple[str]]:
    """The things that come with the velocity."""
    usual = _EXTRAS | {name: name for name in (*ATTITUDE, "status")}
    if str(archive.attrs.get("pressure_sensor")).lower() == "no":
        del usual["pressure"]
    return {key: (name,) for key, name in usual.items() if name in archive.variables}


def rounds_cells(attrs: Mapping[str, Any]) -> bool:
    """Whether the ranges rest on an HR profiler's cell size, rounded to a centimetre."""
    size = attrs.get("cell_size")
    return "hr_profile" in attrs and isinstance(size, float | np.floating) and _whole(100 * size)


def instrument_facts(archive: Archive, source: Source, notes: list[str]) -> dict[str, Any]:
    axes = str(archive.attrs["coord_sys"])
    facts: dict[str, Any] = {"axes": _AXES.get(axes, axes)}
    for fact, name in {"beam_matrix": "beam2inst_orientmat", "range": "range"}.items():
        if name in archive.variables:
            facts[fact] = archive.variables[name].whole().astype(float).tolist()
    size = getattr(source, "cell_size", None)
    if not rounds_cells(archive.attrs) or "range" not in facts:
        return facts
    rounded = float(archive.attrs["cell_size"])
    if size is None:
        notes.append(
            f"{archive.path.name}: MHKiT rounds the cell size to a centimetre, here to "
            f"{rounded:g} m, so the last cell's range may be {0.005 * len(facts['range']):.2g} m "
            "off. Read the raw file, or set `cell_size`."
        )
    elif abs(size - rounded) > 0.00501:
        raise InputError(
            f"{archive.path} has cells of {rounded:g} m, to the nearest centimetre, but "
            f"cell_size = {size:g}. Give it in metres."
        )
    else:
        facts["range"] = (facts["range"][0] + size * np.arange(len(facts["range"]))).tolist()
    return facts


def with_true_velocities(archive: Archive, notes: list[str]) -> Archive:
    """MHKiT takes a profile's counts for mm/s, even where the status says 0.1 mm/s."""
    velocity, status = (archive.variables.get(name) for name in ("vel", "status"))
    if not (velocity and status and "cell_size" in archive.attrs and len(status.shape) == 1):
        return archive
    if not (np.nan_to_num(status.read((slice(0, 64),))).astype(int) & FINE_COUNTS).any():
        return archive
    if not _whole(1000 * velocity.read(tuple(slice(0, 64) for _ in velocity.shape))):
        notes.append(
            f"{archive.path.name}: the instrument counted 0.1 mm/s, which MHKiT 1.1 takes for "
            "1 mm/s. If these velocities have not been corrected, set scale = 0.1."
        )
        return archive
    notes.append(f"{archive.path.name}: divided the velocities by 10, as they count 0.1 mm/s.")

    def read(key: Key) -> np.ndarray:
        return velocity.read(key) / 10

    return replace(archive, variables=archive.variables | {"vel": replace(velocity, read=read)})


def _whole(values: Any) -> bool:
    return not np.any(np.abs(values - np.rint(values)) > 0.004)
