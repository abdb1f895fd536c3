"""Which of a file's variables a source means."""

import re
from dataclasses import dataclass

from ...errors import InputError
from ...units import Dimension
from ..stated_units import dimension_of
from ..wording import quote
from .archive import Archive, Variable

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
_INDEXED = re.compile(r"(.+?)\s*\[\s*(\d+)\s*\]")


@dataclass(frozen=True)
class Choice:
    """A variable, or with `number` (from 1) only one of the series in it."""

    variable: Variable
    number: int | None = None


def choose(archive: Archive, wanted: str | int, key: str) -> Choice:
    """A variable by its name in any case, or by its standard name; "eta[2]" is one series."""
    if isinstance(wanted, int):
        raise InputError(
            f"{archive.path} holds variables, not columns, so `{key}` takes names such as "
            f'"eta", or "eta[{wanted}]" for one series of a matrix. {contents(archive)}'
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
            f"{archive.path}: {quote(name)} is not an array of numbers. Save it as one; for a "
            "MATLAB datetime or table, use datenum or table2array."
        )
    raise InputError(
        f"{archive.path} has {len(found) or 'no'} variables called {quote(name)}. "
        f"{contents(archive)} Correct `{key}`."
    )


def standard_names(dimension: Dimension) -> list[str]:
    return [name for names in _STANDARD[dimension] for name in names]


def usual_variables(archive: Archive, dimension: Dimension) -> list[Variable]:
    """The variables that hold the quantity, if the file leaves no doubt; otherwise none."""
    series = [each for each in archive.variables.values() if is_series(each)]
    for names in _STANDARD[dimension]:
        found = [[each for each in series if each.says("standard_name") == n] for n in names]
        if any(len(some) > 1 for some in found):
            return []
        if found[0]:
            present = next((n for n, some in enumerate(found) if not some), len(found))
            return [some[0] for some in found[:present]]
    alike = [each for each in series if dimension_of(each.says("units")) == dimension]
    if from_mhkit(archive) and dimension == "velocity" and "vel" in archive.variables:
        return [archive.variables["vel"]]
    if len(alike) == 1 and not alike[0].says("standard_name"):
        return alike
    return series if len(series) == 1 and not series[0].says("standard_name") else []


def is_series(variable: Variable) -> bool:
    """Whether it could be a measured series, as against a coordinate or a constant."""
    coordinate = variable.dims == (variable.name.rpartition(".")[2],)
    other = coordinate or is_time(variable) or "flag_meanings" in variable.attrs
    return max(variable.shape, default=0) > 1 and not other


def is_time(variable: Variable) -> bool:
    return " since " in variable.says("units").lower()


def points_east(variable: Variable) -> bool:
    return variable.says("standard_name") == _EARTH[0]


def from_mhkit(archive: Archive) -> bool:
    return "coord_sys" in archive.attrs and "inst_model" in archive.attrs


def contents(archive: Archive) -> str:
    names = [quote(name) for name in list(archive.variables)[:40]]
    return f"Its variables are {', '.join(names)}." if names else "It holds no arrays of numbers."
