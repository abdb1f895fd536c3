"""The summaries, all results by burst and by interval, and the checks, as CSV files."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..checks import TABLE_COLUMNS
from ..engine.groups import Group
from .points import Rows, summary_table

# A table has a row for each burst or interval, and for each of one of these.
_PLACES = ("gauge", "cell", "bin", "station")
_SUMMARIES: dict[str, Rows] = {"summary.csv": "interval", "summary_by_burst.csv": "burst"}
_ISO = "%Y-%m-%dT%H:%M:%S.%f"
_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def write_tables(groups: Sequence[Group], start: datetime, folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    checks = [check.as_json() for group in groups for check in group.checks]
    rows = ([check[name] for name in TABLE_COLUMNS] for check in checks)
    write_csv(folder / "checks.csv", TABLE_COLUMNS, rows)
    for name, by in _SUMMARIES.items():
        _write_summary(summary_table(groups, start, by), folder / name)
    for group in groups:
        if group.runs is not None:
            headings, columns = zip(*_columns(group.runs, start), strict=True)
            write_csv(folder / "runs.csv", headings, zip(*columns, strict=True))
        for name, table in _tables(group.findings.dataset):
            headings, columns = zip(*_columns(table, start), strict=True)
            write_csv(folder / f"{group.key}.{name}.csv", headings, zip(*columns, strict=True))


def _write_summary(table: pd.DataFrame, path: Path) -> None:
    units = table.attrs["units"] | {"time": "UTC"}
    headings = [_heading(name, units.get(name, "1")) for name in table]
    if "time" in table:
        table = table.assign(time=table["time"].astype("M8[us]").dt.strftime(_ISO))
    write_csv(path, headings, table.itertuples(index=False))


def _heading(name: object, units: str) -> str:
    return f"{name}" if units == "1" else f"{name} [{units}]"


def _tables(results: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    """Gauges share the main table, and each profile has its own."""
    dims = {name: set(results.variables[name].dims) for name in results.data_vars}
    for lead in ("burst", "interval"):
        shapes = {f"{lead}s": [{lead}, {lead, "gauge"}]}
        shapes |= {f"{lead}s.{place}s": [{lead, place}] for place in _PLACES[1:]}
        shapes[f"{lead}s.harmonics"] = [{lead, "harmonic"}, {lead, "gauge", "harmonic"}]
        for name, wanted in shapes.items():
            chosen = [key for key, each in dims.items() if each in wanted]
            if chosen:
                yield name, results[chosen]


def _columns(table: xr.Dataset, start: datetime) -> Iterator[tuple[str, Iterable[Any]]]:
    dims = ("run", "burst", "interval", *_PLACES, "harmonic")
    sizes = {dim: table.sizes[dim] for dim in dims if dim in table.dims}
    table = table.assign_coords(
        {d: np.arange(n) for d, n in sizes.items() if d not in table.coords}
    )
    for name in dict.fromkeys([*sizes, *table.coords, *table.data_vars]):
        variable = table.variables[name]
        values: Iterable[Any] = variable.set_dims(sizes).values.ravel().tolist()
        units = variable.attrs.get("units", "1")
        if name == "time":
            yield "time [UTC]", (_iso_time(start, seconds) for seconds in values)
        else:
            yield _heading(name, units), values


def _iso_time(start: datetime, seconds: float) -> str:
    if np.isnan(seconds):
        return ""
    moment = start.replace(tzinfo=None) + timedelta(seconds=seconds)
    return moment.isoformat(timespec="microseconds")


def write_csv(path: Path, headings: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    # Without the byte-order mark, Excel takes the file for its local code page.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(headings)
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:.7g}" if np.isfinite(value) else ""
    if isinstance(value, str) and value.lstrip(" \n").startswith(_FORMULA):
        return f"'{value}"  # or a spreadsheet would run it
    return value
