"""Correlation maps over position and lag, after Janssen, Battjes & van Dongeren (2003)."""

import numpy as np
import xarray as xr

from ....theory.base import Array
from ...interfaces import Context
from ...plotting import INK, Axes, Figure, TitledFigure, colour_map, legend_above, panels
from .figures import highest_burst

_IN, _OUT, _AER = "incoming at the group speed", "outgoing at √(gh)", "amplitude evolution"
_DASHES = {_IN: "--", _OUT: ":", _AER: "-"}


def groups(results: xr.Dataset, context: Context) -> TitledFigure | None:
    if (found := _highest_interval(results)) is None:
        return None
    row, which = found
    figure, axes = panels(1, 2, 3.4, sharey=True, width_ratios=[3, 1])
    _map(
        axes[0, 0],
        row,
        "envelope",
        "envelope against that at the first gauge",
        {_IN: row["group_travel"].values},
    )
    axes[0, 1].plot(row["group_likeness"], row["x"], "o", color=INK, markersize=2.2, clip_on=False)
    axes[0, 1].set(xlabel="highest correlation", xlim=(0, 1.05))
    caption = (
        "The squared envelope at each gauge against that at the first, as in figures 3 and 4 of "
        "Janssen et al. (2003). The ridge fades where breaking destroys the pattern of groups."
    )
    return TitledFigure("Wave groups", caption + which, _finished(figure, axes))


def long_waves(results: xr.Dataset, context: Context) -> TitledFigure | None:
    if (found := _highest_interval(results)) is None:
        return None
    row, which = found
    inward, back = _paths(row)
    edge = max(int((row["surf_zone"] == 0).sum()) - 1, 0)
    figure, axes = panels(1, 2 if edge else 1, 3.4, sharey=True)
    for ax, name, at in zip(axes[0], ("long_wave", "inshore_long_wave"), (0, edge), strict=False):
        title = f"long waves against those at x = {float(row['x'][at]):g} m"
        _map(ax, row, name, title, {_IN: inward - inward[at], _OUT: back - inward[at]})
    caption = (
        "Long waves at each gauge against those at a reference, as in figure 5 of Janssen et al. "
        "(2003). The lines follow a wave to the shoreline and back."
    )
    return TitledFigure("Long waves", caption + which, _finished(figure, axes))


def forcing(results: xr.Dataset, context: Context) -> TitledFigure | None:
    if (found := _highest_interval(results)) is None:
        return None
    row, which = found
    inward, back = _paths(row)
    figure, axes = panels(1, 2, 3.4, sharey=True)
    local = {_AER: row["trough_lag_aer"].values, _OUT: back - inward}
    _map(axes[0, 0], row, "local", "long waves against the local envelope", local)
    _map(
        axes[0, 1], row, "forcing", "against the first gauge's envelope", {_IN: inward, _OUT: back}
    )
    caption = (
        "Long waves against the squared envelope, as in figure 7 of Janssen et al. (2003). Blue is "
        "a trough under high waves; at a positive lag the long wave is behind."
    )
    return TitledFigure("Long waves and their groups", caption + which, _finished(figure, axes))


def _highest_interval(results: xr.Dataset) -> tuple[xr.Dataset, str] | None:
    """The burst of highest waves, with the mean maps of its interval."""
    if (found := highest_burst(results, "carrier")) is None:
        return None
    row, indices = found[0], results["interval_index"].values
    row = row.isel(interval=np.searchsorted(np.unique(indices), row["interval_index"].item()))
    mean = f" The mean of interval {row['interval'].item()}, with lines for burst {int(row.burst)}."
    return row, mean if len(indices) > 1 else ""


def _paths(row: xr.Dataset) -> tuple[Array, Array]:
    """When a group that passed the first gauge reaches each, and when its long wave is back."""
    inward, free = row["group_travel"].values, row["free_travel"].values
    return inward, inward[-1] + 2 * float(row["shore_travel"]) + free[-1] - free


def _map(ax: Axes, row: xr.Dataset, name: str, title: str, paths: dict[str, Array]) -> None:
    values = row[f"interval_{name}_correlation"].dropna("lag", how="all")
    lag, x = values["lag"].values, row["x"].values
    ax.pcolormesh(lag, x, values.values, cmap=colour_map("balance"), vmin=-1, vmax=1)
    for label, path in paths.items():
        if np.isfinite(path).any():
            ax.plot(path, x, _DASHES[label], color=INK, linewidth=1, label=label)
    ax.set(title=title, xlabel="lag (s)", xlim=lag[[0, -1]], ylim=x[[0, -1]])


def _finished(figure: Figure, axes: Array) -> Figure:
    figure.set_figwidth(9.5)
    axes[0, 0].set_ylabel("x (m)")
    figure.colorbar(axes[0, 0].collections[0], ax=axes, label="correlation", pad=0.02)
    legend_above(figure)
    return figure
