"""A summary is what an analysis makes of one burst. This saves, loads and stacks summaries.

In an output folder they wait on disk, so that memory does not grow with the campaign.
"""

import json
import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...records.atomic import replacing
from ...theory.base import Array, ratio
from ..interfaces import Analysis
from ..results import BurstSummary, as_summary, concatenated

_BATCH = 64  # summaries that are open at once


@dataclass(frozen=True)
class SummaryFile:
    """A saved summary. It is in NumPy's format, which is ten times faster here than netCDF."""

    path: Path
    checksum: str


Summary = SummaryFile | BurstSummary


def save(summary: BurstSummary, path: Path) -> None:
    """Write two arrays, a layout and all the bytes, because each array costs time to open."""
    values = bytearray()

    def put(given: Any) -> tuple[str, tuple[int, ...], int]:
        array = np.asarray(given)
        if array.dtype == object:
            array = array.astype(str)
        start = len(values)
        values.extend(array.tobytes())
        return array.dtype.str, array.shape, start

    def attributes(given: Mapping[Any, Any]) -> dict[str, Any]:
        return {k: v if isinstance(v, str) else put(v) for k, v in given.items()}

    variables = {
        name: [variable.dims, put(variable.values), attributes(variable.attrs)]
        for name, variable in (summary.data_vars | summary.coords).items()
    }
    layout = json.dumps([variables, list(summary.coords), attributes(summary.attrs)]).encode()
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savez(file, layout=np.frombuffer(layout, "u1"), values=np.frombuffer(values, "u1"))


def load(summary: Summary) -> xr.Dataset:
    return xr.Dataset(*select(summary))


def select(
    summary: Summary, only: Collection[str] | None = None, without: Collection[str] = ()
) -> BurstSummary:
    """Return all its coordinates, and the chosen data variables."""

    def wanted(name: Any) -> bool:
        return name not in without and (only is None or name in only)

    if not isinstance(summary, SummaryFile):
        data_vars, coords, attrs = as_summary(summary)
        return BurstSummary({k: v for k, v in data_vars.items() if wanted(k)}, coords, attrs)
    with np.load(summary.path) as file:
        (layout, coords, attrs), values = json.loads(file["layout"].tobytes()), file["values"]

    def array(dtype: str, shape: list[int], start: int) -> Array:
        return np.frombuffer(values, dtype, math.prod(shape), start).reshape(shape).copy()

    def attributes(kept: Mapping[str, Any]) -> dict[str, Any]:
        return {k: v if isinstance(v, str) else array(*v)[()] for k, v in kept.items()}

    variables = {
        name: xr.Variable(dims, array(*place), attributes(more))
        for name, (dims, place, more) in layout.items()
        if name in coords or wanted(name)
    }
    coordinates = {name: variables.pop(name) for name in coords}
    return BurstSummary(variables, coordinates, attributes(attrs))


def stacked(summaries: Sequence[Summary], analysis: Analysis) -> xr.Dataset:
    """Return the summaries along `burst`, as `Analysis.conclude` gets them."""
    large = {*analysis.streamed, *analysis.averaged}
    batches = [
        _join([select(summary, without=large) for summary in summaries[start : start + _BATCH]])
        for start in range(0, len(summaries), _BATCH)
    ]
    bursts = _join(list(map(as_summary, batches))) if len(batches) > 1 else batches[0]
    if not analysis.averaged:
        return bursts
    return bursts.assign(_interval_means(summaries, analysis.averaged, bursts))


def rows(
    summaries: Iterable[Summary], names: Collection[str], like: xr.Dataset
) -> Iterator[xr.Dataset]:
    """Yield those variables of one burst after another, on the axes of `like`."""
    if not names:
        return
    axes = {dim: like.variables[dim].values for dim in like.indexes if dim != "burst"}
    for summary in summaries:
        row = select(summary, names)
        shared = [dim for dim in axes if dim in row.coords and row.coords[dim].ndim]
        if not all(np.array_equal(row.coords[dim].values, axes[dim]) for dim in shared):
            row = as_summary(xr.Dataset(*row).reindex({dim: axes[dim] for dim in shared}))
        yield xr.Dataset(row.data_vars, {n: row.coords[n] for n in ("burst", "interval_index")})


def fill_values(variables: Mapping[Any, xr.Variable]) -> dict[Any, Any]:
    """Return what stands for an absent value in each variable where that is not NaN."""
    fills: dict[Any, Any] = {"interval_index": -1}
    for name, variable in variables.items():
        if variable.dtype.kind in "UO":
            fills[name] = ""
        elif variable.dtype.kind == "b":
            fills[name] = 0
    return fills


def _join(parts: list[BurstSummary]) -> xr.Dataset:
    fills = fill_values(parts[0].data_vars | parts[0].coords)
    return concatenated(parts, "burst", ["time", "interval_index"], join="outer", fill_value=fills)


def _interval_means(
    summaries: Sequence[Summary], names: Collection[str], bursts: xr.Dataset
) -> dict[str, xr.Variable]:
    """Average over each interval's bursts that have a value."""
    intervals = np.unique(bursts["interval_index"].values)
    means: dict[str, xr.Variable] = {}
    counts = {}
    for row in rows(summaries, names, bursts):
        place = np.searchsorted(intervals, row.variables["interval_index"].values)
        for name in map(str, row.data_vars):
            variable = row.variables[name]
            values = variable.values
            if name not in means:
                zeros = np.zeros((len(intervals), *values.shape), np.result_type(values, float))
                means[name] = xr.Variable(("interval", *variable.dims), zeros, variable.attrs)
                counts[name] = np.zeros(zeros.shape, np.int32)
            present = ~np.isnan(values)
            means[name].values[place] += np.where(present, values, 0)
            counts[name][place] += present
    for name, count in counts.items():
        means[name].values[...] *= ratio(1.0, count, np.nan)
    return means
