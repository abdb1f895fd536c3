"""For the report of a nonlinear sea: its waves as they cross the beach."""

from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from ...pipeline.plotting import BLUE, SAND, SKY, VERMILION, TitledFigure, colour_map, panels
from ...pipeline.report.page import Part
from ...records.errors import InputError
from ...records.netcdf import read_record

_DRY = 0.01  # of the offshore wave height; less water than this is not drawn


def crossing(file: Path) -> Part:
    """`file` is a surface.nc. The part is empty without one."""
    try:
        drawings = [partial(_draw, read_record(file))] if file.is_file() else []
    except InputError:
        drawings = []
    return Part("The simulated waves", drawings)


def _draw(surface: xr.Dataset) -> TitledFigure:
    x, bed = surface["x"].values, -surface["still_depth"].values
    time = surface["time"].values - surface["time"].values[0]
    height, level = surface["hm0"].values, surface["elevation"].values
    level = np.where(level - bed[:, None] > _DRY * height[0], level, np.nan)
    still = np.nanmean(level[0])
    reach = np.nanmax(np.abs(level - still))

    figure, ((side,), (chart,)) = panels(2, 1, 2.6, sharex=True)
    figure.set_figwidth(9.5)
    moment = int(np.nanargmax(np.nanstd(level, axis=0)))
    floor = bed.min() - 0.05 * np.ptp(bed)
    side.fill_between(x, bed, level[:, moment], color=SKY, alpha=0.25, linewidth=0)
    side.fill_between(x, floor, bed, color=SAND, linewidth=0)
    side.plot(
        x, level[:, moment], color=BLUE, linewidth=1, label=f"surface at {time[moment]:.0f} s"
    )
    share = surface["breaking_share"].values
    where = (share > 0.1 * share.max()) & (share > 0)
    if where.any():
        marks = np.where(where, still + 1.1 * reach, np.nan)
        side.plot(x, marks, color=VERMILION, linewidth=3, label="where waves break")
    side.set(ylabel="height (m)", ylim=(floor, still + 1.3 * reach), xlim=x[[0, -1]])
    side.legend(loc="lower right", frameon=True, edgecolor="none")

    limit = 0.7 * reach
    colours = {"cmap": colour_map("balance"), "vmin": -limit, "vmax": limit}
    mesh = chart.pcolormesh(x, time, (level - still).T, **colours)
    chart.set(xlabel="x, shoreward (m)", ylabel="time (s)", facecolor=SAND)
    figure.colorbar(mesh, ax=chart, label="elevation (m)", pad=0.01, extend="both")
    caption = (
        "The simulated surface, with the vertical stretched. In the lower panel each stripe is one "
        "wave, which bends upward where the wave slows down."
    )
    return TitledFigure("Waves crossing the beach", caption, figure)
