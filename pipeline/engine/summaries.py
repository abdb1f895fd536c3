"""Summaries of bursts, which wait on disk so that memory does not grow with the campaign."""

import json
import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...records.atomic import replacing
from ...theory.base import Array, ratio
from ..interfaces import Analysis
from ..results import concatenated

_BATCH = 64  # summaries that are open at once


@dataclass(frozen=True)
class Stored:
    """A summary's file. It is NumPy's format, which is ten times faster here than netCDF."""

    path: Path
    checksum: str


Summary = Stored | xr.Dataset


def save(summary: xr.Dataset, path: Path) -> None:
    """As two arrays, a layout and all the bytes, since each array costs time to open."""
    values = bytearray()

    def put(given: Any) -> tuple[str, tuple[int, ...], int]:
        array = np.asarray(given)
        array = array.astype(str) if array.dtype == object else array
        start = len(values)
        values.extend(array.tobytes())
        return array.dtype.str, array.shape, start

    def attributes(given: dict[Any, Any]) -> dict[str, Any]:
        return {k: v if isinstance(v, str) else put(v) for k, v in given.items()}

    variables = {
        name: [variable.dims, put(variable.values), attributes(variable.attrs)]
        for name, variable in summary.variables.items()
    }
    layout = json.dumps([variables, list(summary.coords), attributes(summary.attrs)]).encode()
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savez(file, layout=np.frombuffer(layout, "u1"), values=np.frombuffer(values, "u1"))


def load(
    summary: Summary, only: Collection[str] | None = None, without: Collection[str] = ()
) -> xr.Dataset:
    """All its coordinates, and the chosen data variables."""

    def wanted(name: Any) -> bool:
        return name not in without and (only is None or name in only)

    if isinstance(summary, xr.Dataset):
        return summary.drop_vars([name for name in summary.data_vars if not wanted(name)])
    with np.load(summary.path) as file:
        (layout, coords, own), values = json.loads(file["layout"].tobytes()), file["values"]

    def array(dtype: str, shape: list[int], start: int) -> Array:
        return np.frombuffer(values, dtype, math.prod(shape), start).reshape(shape).copy()

    def attributes(kept: dict[str, Any]) -> dict[str, Any]:
        return {k: v if isinstance(v, str) else array(*v)[()] for k, v in kept.items()}

    variables = {
        name: xr.Variable(dims, array(*place), attributes(more))
        for name, (dims, place, more) in layout.items()
        if name in coords or wanted(name)
    }
    coordinates = {name: variables.pop(name) for name in coords}
    return xr.Dataset(variables, coordinates, attributes(own))


def stacked(summaries: Sequence[Summary], analysis: Analysis) -> xr.Dataset:
    """The summaries along `burst`, as `Analysis.conclude` gets them."""
    bulky = {*analysis.streamed, *analysis.averaged}
    batches = [
        _joined([load(summary, without=bulky) for summary in summaries[start : start + _BATCH]])
        for start in range(0, len(summaries), _BATCH)
    ]
    bursts = _joined(batches) if len(batches) > 1 else batches[0]
    return bursts.assign(_means(summaries, analysis.averaged, bursts))


def rows(
    summaries: Sequence[Summary], names: Collection[str], like: xr.Dataset
) -> Iterator[xr.Dataset]:
    """Those variables of one burst after another, on the coordinates of `like`."""
    axes = dict(like.indexes)
    for summary in summaries if names else ():
        row = load(summary, names)
        own = row.indexes
        other = {d: x for d, x in axes.items() if d in own and not x.equals(own[d])}
        yield row.reindex({dim: axis.values for dim, axis in other.items()}) if other else row


def blanks(dataset: xr.Dataset) -> dict[Any, Any]:
    """What an absent value looks like in each variable where that is not NaN."""
    kinds = {name: variable.dtype.kind for name, variable in dataset.variables.items()}
    return {name: "" if kind in "UO" else 0 for name, kind in kinds.items() if kind in "UOb"} | {
        "interval_index": -1
    }


def _joined(parts: list[xr.Dataset]) -> xr.Dataset:
    coords = ["time", "interval_index"]
    return concatenated(parts, "burst", coords, join="outer", fill_value=blanks(parts[0]))


def _means(
    summaries: Sequence[Summary], names: Collection[str], bursts: xr.Dataset
) -> dict[str, xr.Variable]:
    """Means over each interval's bursts, of those that have a value."""
    intervals = np.unique(bursts["interval_index"].values)
    means: dict[str, xr.Variable] = {}
    counts = {}
    for row in rows(summaries, names, bursts):
        place = np.searchsorted(intervals, row["interval_index"].values)
        for name in (name for name in names if name in row):
            values = row[name].values
            if name not in means:
                zeros = np.zeros((len(intervals), *values.shape), np.result_type(values, float))
                means[name] = xr.Variable(("interval", *row[name].dims), zeros, row[name].attrs)
                counts[name] = np.zeros(zeros.shape, np.int32)
            present = ~np.isnan(values)
            means[name].values[place] += np.where(present, values, 0)
            counts[name][place] += present
    for name, count in counts.items():
        means[name].values[...] *= ratio(1.0, count, np.nan)
    return means
