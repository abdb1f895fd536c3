"""The main results at each point of a deployment: the few that the summaries show."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from ...records.printing import number
from ...theory.base import Array
from ..engine.groups import Group

# The main results and their labels, by topic. Each topic has its own tables, in this order.
TOPICS = {
    "profile": {"uw": "wave ⟨uw⟩"},
    "bed": {
        "slope_deg": "bed slope",
        "z0": "roughness z0",
        "friction_velocity": "wave u*",
        "current_friction_velocity": "current u*",
    },
    "reflection": {
        "incident_height": "incident H",
        "incident_hm0": "incident Hm0",
        "harmonic_period": "period",
        "reflection": "reflection coefficient",
        "transmission": "transmission coefficient",
    },
    "surface": {
        "phase_averaged_height": "H",
        "hm0": "Hm0",
        "tp": "Tp",
        "cutoff": "cut-off",
        "mean_depth": "depth",
        "water_level": "water level",
        "long_hm0": "long-wave Hm0",
        "setup": "set-up",
        "friction_constant": "shelf's friction constant P·ρ/ρ'",
    },
    "orbits": {
        "wave_direction": "wave direction",
        "wave_from_direction": "waves from",
        "orbital_velocity": "rms orbital velocity",
        "orbital_amplitude": "orbital amplitude",
    },
    "current": {
        "undertow": "mean u",
        "v_mean": "mean v",
        "depth_mean_u": "depth-mean u",
        "depth_mean_v": "depth-mean v",
        "dissipation": "dissipation ε",
    },
}
LABELS = {name: label for labels in TOPICS.values() for name, label in labels.items()}
CELL_AXES = ("height", "range")  # a profile runs along one of these coordinates
_ON_A_SLOPE = ("long_hm0", "setup")  # over a level bed, nobody asks for these
_SLOPE = 1.25  # the greatest depth over the least, from which the bed counts as a slope

Rows = Literal["interval", "burst"]


@dataclass(frozen=True)
class Point:
    """The main results of one instrument or joint analysis, at one place or for its whole row."""

    group: Group
    x: float  # NaN for a whole row, and for a joint analysis without places
    gauge: int | None  # its index, if the group has several
    results: xr.Dataset  # all of them, at that gauge, and at one cell of a profile
    sources: dict[str, str]  # each main result, and its name in `results`
    cell: xr.DataArray | None = None  # the height or range of that cell
    in_cell: Sequence[str] = ()  # the main results that are those of that cell

    @property
    def name(self) -> str:
        if self.gauge is None:
            return self.group.title
        if np.isnan(self.x):
            return f"{self.group.title}, gauge {self.gauge + 1}"
        return f"{self.group.title}, x = {number(self.x, 5)} m"

    def units(self, name: str) -> str:
        return self.results.variables[f"interval_{self.sources[name]}"].attrs.get("units", "1")

    def columns(self, name: str, rows: Rows) -> dict[str, Array]:
        """Return a result's values under "", and its 95% interval under "_ci" or "_low", "_high".

        It is empty if the result has no value for each of those `rows`.
        """
        source, variables = self.sources[name], self.results.variables
        prefix = "interval_" if rows == "interval" else ""

        def values(key: str) -> Array | None:
            variable = variables.get(prefix + key)
            return variable.values if variable is not None and variable.dims == (rows,) else None

        found = {end: values(source + end) for end in ("", "_ci", "_low", "_high")}
        if found[""] is None:
            return {}
        if (decades := values(f"log10_{source}_ci")) is not None:
            factor = 10 ** decades.clip(max=99)
            return {"": found[""], "_low": found[""] / factor, "_high": found[""] * factor}
        return {end: each for end, each in found.items() if each is not None}


def points_of(groups: Sequence[Group]) -> list[Point]:
    """Return every point that has main results. A joint analysis adds only what is new."""
    points, given, sloping = [], set[str](), _on_a_slope(groups)
    for group in groups:
        results, cell, in_cell = _at_middle_cell(_with_prefix(group.findings.dataset))
        names = [name for name in LABELS if by_point(results, name)]
        names = [name for name in names if sloping or name not in _ON_A_SLOPE]
        sources = {
            main_name(name, results[f"interval_{name}"].attrs.get("long_name", "")): name
            for name in names
            if name != "orbital_amplitude"  # it is only √2 times the rms
        }
        if not group.setup:
            sources = {name: source for name, source in sources.items() if name not in given}
        given.update(sources, sources.values())
        for x, gauge, at, own in _places(group, results, sources):
            points.append(Point(group, x, gauge, at, own, cell, in_cell))
    return points


def main_name(name: str, long_name: str) -> str:
    """Some instruments call an amplitude `orbital_velocity`, which is elsewhere an rms."""
    if name == "orbital_velocity" and not long_name.startswith("rms"):
        return "orbital_amplitude"
    return name


def by_point(results: xr.Dataset, name: str) -> bool:
    """Whether there are pooled values, and they are not a profile."""
    pooled = results.variables.get(f"interval_{name}")
    if pooled is None:
        return False
    return set(pooled.dims) - {"gauge"} == {"interval"} and bool(pooled.count())


def cell_axis(profile: xr.DataArray) -> xr.DataArray | None:
    """Return the heights or ranges of a result along `interval` and cells; None for any other."""
    axes = (profile[name] for name in CELL_AXES if name in profile.coords)
    return next((a for a in axes if a.ndim == 1 and profile.dims == ("interval", *a.dims)), None)


def _with_prefix(results: xr.Dataset) -> xr.Dataset:
    """An overview has no bursts, so the names of its means do not start with interval_."""
    if "burst" in results.dims:
        return results
    names = (name + end for name in LABELS for end in ("", "_ci"))
    return results.rename({name: f"interval_{name}" for name in names if name in results.data_vars})


def _at_middle_cell(results: xr.Dataset) -> tuple[xr.Dataset, xr.DataArray | None, list[str]]:
    """Take a profiler's results at the middle one of its cells that most often give ⟨uw⟩.

    Return those, the cell's height or range, and the main results that belong to it. One cell has
    a true interval, and the middle one is clear of the bed's echo and of the housing.
    """
    axis = cell_axis(results["interval_uw"]) if "interval_uw" in results else None
    if axis is None or not results["interval_uw"].count():
        return results, None, []
    counts = results["interval_uw"].count("interval").values
    sound, (dim,) = np.flatnonzero(counts == counts.max()), axis.dims
    middle = sound[len(sound) // 2]
    pooled = (name for name in LABELS if f"interval_{name}" in results)
    profiles = [name for name in pooled if dim in results[f"interval_{name}"].dims]
    return results.isel({dim: middle}), axis[middle], profiles


def _on_a_slope(groups: Sequence[Group]) -> bool:
    datasets = (group.findings.dataset for group in groups)
    pooled = [each["interval_mean_depth"] for each in datasets if by_point(each, "mean_depth")]
    depths = [depth for each in pooled for depth in np.ravel(each.to_pandas().mean()) if depth > 0]
    return bool(depths) and max(depths) > _SLOPE * min(depths)


def _places(
    group: Group, results: xr.Dataset, sources: dict[str, str]
) -> Iterator[tuple[float, int | None, xr.Dataset, dict[str, str]]]:
    """Yield the x, gauge, results and sources of a whole row, and then of each of its gauges."""
    count = results.sizes.get("gauge", 1)
    positions = results["x"].values if "x" in results.coords else np.full(count, np.nan)
    if count == 1:
        x = group.setup.positions if group.setup and "x" not in results.coords else ()
        if sources:
            at = results.isel(gauge=0, missing_dims="ignore")
            yield float(x[0] if len(x) == 1 else np.ravel(positions)[0]), None, at, sources
        return
    each = {n: s for n, s in sources.items() if "gauge" in results[f"interval_{s}"].dims}
    if whole := {name: source for name, source in sources.items() if name not in each}:
        yield np.nan, None, results, whole
    if each:
        for gauge in range(count):
            yield float(positions[gauge]), gauge, results.isel(gauge=gauge), each


def summary_table(groups: Sequence[Group], start: datetime, rows: Rows) -> pd.DataFrame:
    """Return the main results, with a row for each point and each interval or burst.

    The units are in its `attrs["units"]`. A test programme has the table of its runs.
    """
    if groups and (runs := groups[0].runs) is not None:
        table = runs.to_dataframe().reset_index()
        table.attrs["units"] = {name: each.attrs.get("units", "1") for name, each in runs.items()}
        return table
    keys, frames, units = ["instrument", "gauge", "x", rows], [], {"x": "m"}
    if rows == "burst":
        keys.append("time")
    for point in points_of(groups):
        values = {}
        for name in point.sources:
            for end, column in point.columns(name, rows).items():
                values[name + end], units[name + end] = column, point.units(name)
        if not values:
            continue
        place = {"instrument": point.group.title, "x": point.x, rows: point.results[rows].values}
        if point.gauge is not None:
            place["gauge"] = point.gauge + 1
        if rows == "burst":
            seconds = pd.to_timedelta(point.results["time"].values, "s")
            place["time"] = start.replace(tzinfo=None) + seconds.round("us")
        if point.cell is not None:
            place[str(point.cell.name)], units[str(point.cell.name)] = float(point.cell), "m"
        frames.append(pd.DataFrame(place | values))
    table = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=keys)
    results = (name + end for name in LABELS for end in ("", "_ci", "_low", "_high"))
    table = table[[name for name in (*keys, *CELL_AXES, *results) if name in table]]
    table.attrs["units"] = {name: units[name] for name in table if name in units}
    return table
