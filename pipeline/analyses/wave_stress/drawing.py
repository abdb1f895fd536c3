"""What the profiler's figures share: a column for each interval, and a style for each theory."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from ...plotting import BLUE, GREEN, VERMILION, Axes, plain
from ...results import pooled_alone

STYLES: dict[str, dict[str, Any]] = {
    "sloping": {"color": BLUE, "linestyle": "-", "label": "sloping bed"},
    "flat": {"color": VERMILION, "linestyle": "-.", "label": "flat bed"},
    "unblocked": {"color": GREEN, "linestyle": "--", "label": "sloping bed, housings ignored"},
}
_MAX_COLUMNS = 4


def intervals(results: xr.Dataset) -> list[xr.Dataset]:
    """A few intervals, spread over the campaign, with the prefix taken off their variables."""
    pooled = pooled_alone(results)
    chosen = np.unique(np.linspace(0, results.sizes["interval"] - 1, _MAX_COLUMNS).round())
    return [pooled.isel(interval=int(n)) for n in chosen]


def columns(axes: np.ndarray, parts: list[xr.Dataset]) -> Iterator[tuple[np.ndarray, xr.Dataset]]:
    for column, part in zip(axes.T, parts, strict=True):
        column[0].set_title(plain(part["interval"].values))
        yield column, part


def theory_profiles(ax: Axes, values: xr.DataArray, height: Any, *more: str) -> None:
    for model in ("sloping", "flat", *more):
        ax.plot(values.sel(model=model), height, **STYLES[model])
