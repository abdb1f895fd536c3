"""Named arrays, whatever their format, and how to tell which of them a source means."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..units import Dimension
from .recording import quote
from .values import dimension_of

Key = tuple[slice, ...]

_EARTH = ("eastward_sea_water_velocity", "northward_sea_water_velocity")
_UP = "upward_sea_water_velocity"
# CF standard names, the likeliest first. Those in one tuple are components of one quantity.
_STANDARD: dict[Dimension, list[tuple[str, ...]]] = {
    "length": [
        ("water_surface_height_above_reference_datum",),
        ("sea_surface_height_above_mean_sea_level",),
        ("sea_surface_height_above_geoid",),
        ("sea_surface_elevation",),
        ("sea_surface_height",),
        ("sea_floor_depth_below_sea_surface",),
    ],
    "pressure": [("sea_water_pressure_due_to_sea_water",), ("sea_water_pressure",)],
    "velocity": [("sea_water_x_velocity", "sea_water_y_velocity", _UP), (*_EARTH, _UP)],
}
_BEST_PACKING = 1100  # values in a byte, which is just beyond zlib's limit
_INDEXED = re.compile(r"(.+?)\s*\[\s*(\d+)\s*\]")


@dataclass(frozen=True)
class Variable:
    """Numbers that are read on demand, with NaN for the missing ones."""

    name: str
    shape: tuple[int, ...]
    read: Callable[[Key], np.ndarray]
    dims: tuple[str, ...] = ()  # empty if the format does not name its dimensions
    attrs: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def held(cls, name: str, values: np.ndarray, *more: Any) -> "Variable":
        return cls(name, values.shape, values.__getitem__, *more)

    def whole(self) -> np.ndarray:
        return self.read((slice(None),) * len(self.shape))

    def says(self, attribute: str) -> str:
        return str(self.attrs.get(attribute, "")).strip()

    @property
    def is_time(self) -> bool:
        return " since " in self.says("units").lower()

    @property
    def is_series(self) -> bool:
        """Whether it could be a measured series, and not a coordinate or a constant."""
        coordinate = self.dims == (self.name.rpartition(".")[2],)
        other = coordinate or self.is_time or "flag_meanings" in self.attrs
        return max(self.shape, default=0) > 1 and not other

    @property
    def points_east(self) -> bool:
        return self.says("standard_name") == _EARTH[0]


@dataclass(frozen=True)
class Choice:
    """A variable, or with `number` (from 1) only one of the series in it."""

    variable: Variable
    number: int | None = None


@dataclass(frozen=True)
class Archive:
    """The variables of a file or Dataset. Members of groups and structures have dotted names."""

    path: Path
    variables: dict[str, Variable]
    attrs: Mapping[str, Any] = field(default_factory=dict)
    unreadable: tuple[str, ...] = ()  # variables that are not plain numbers
    labels: Mapping[str, list[str]] = field(default_factory=dict)  # coordinates that are words

    @property
    def from_mhkit(self) -> bool:
        return "coord_sys" in self.attrs and "inst_model" in self.attrs

    def where(self, variable: Variable) -> str:
        """The start of a message about a variable."""
        return f"{self.path}: {quote(variable.name)}"

    def contents(self) -> str:
        """A sentence for messages."""
        names = ", ".join(quote(name) for name in list(self.variables)[:40])
        return f"Its variables are {names}." if names else "It holds no arrays of numbers."


def choose(archive: Archive, wanted: str | int, key: str) -> Choice:
    """A variable by its name in any case, or by its standard name; "eta[2]" is one series."""
    if isinstance(wanted, int):
        raise InputError(
            f"{archive.path} holds variables, not columns, so `{key}` takes names such as "
            f'"eta", or "eta[{wanted}]" for one series of a matrix. {archive.contents()}'
        )
    indexed = None if wanted in archive.variables else _INDEXED.fullmatch(wanted)
    name = (indexed[1] if indexed else wanted).strip().strip("/").replace("/", ".")
    variables = archive.variables.values()
    found = (
        [each for each in variables if each.name == name]
        or [each for each in variables if each.name.casefold() == name.casefold()]
        or [each for each in variables if each.says("standard_name") == name]
    )
    if len(found) == 1:
        return Choice(found[0], int(indexed[2]) if indexed else None)
    if name in archive.unreadable:
        raise InputError(
            f"{archive.path}: {quote(name)} is not an array of numbers. Replace any words in it by "
            "NaN; for a MATLAB datetime or table, use datenum or table2array."
        )
    raise InputError(
        f"{archive.path} has {len(found) or 'no'} variables called {quote(name)}. "
        f"{archive.contents()} Correct `{key}`."
    )


def check_stored(path: Path, name: str, shape: tuple[int, ...]) -> None:
    """Refuse a variable with more values than its file can hold, however well they are packed."""
    size = path.stat().st_size
    if math.prod(shape) > _BEST_PACKING * size + 2**20:
        raise InputError(
            f"{path}: {quote(name)} should have {math.prod(shape):,} values, but the file has only "
            f"{size:,} bytes, so they were never written. Write or copy the file again."
        )


def standard_names(dimension: Dimension) -> list[str]:
    return [name for names in _STANDARD[dimension] for name in names]


def usual_variables(archive: Archive, dimension: Dimension) -> list[Variable]:
    """The variables that hold the quantity, if the file leaves no doubt; otherwise none."""
    series = [each for each in archive.variables.values() if each.is_series]
    for names in _STANDARD[dimension]:
        found = [[each for each in series if each.says("standard_name") == n] for n in names]
        if any(len(some) > 1 for some in found):
            return []
        if found[0]:
            present = next((n for n, some in enumerate(found) if not some), len(found))
            return [some[0] for some in found[:present]]
    alike = [each for each in series if dimension_of(each.says("units")) == dimension]
    if archive.from_mhkit and dimension == "velocity" and "vel" in archive.variables:
        return [archive.variables["vel"]]
    if len(alike) == 1 and not alike[0].says("standard_name"):
        return alike
    return series if len(series) == 1 and not series[0].says("standard_name") else []
