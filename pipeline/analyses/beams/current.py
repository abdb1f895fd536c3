"""The current by height and its mean over the depth, and their picture through time."""

from typing import Any

import numpy as np
import xarray as xr

from ....records.layout import ATTRIBUTES
from ....records.quantities.flow import COLUMN
from ....theory.base import Array
from ...checks import CheckDefinition
from ...interfaces import Analysis, AnalysisResult, Burst, Context
from ...kernels.uncertainty import mean_half_width
from ...measurements import Measurement
from ...plotting import GREY, INK, TitledFigure, colour_map, observed, own_styles, panels, time_axis
from ...results import (
    BurstSummary,
    Fields,
    interval_mean,
    mean_fields,
    point_table,
    quantity,
    rounded,
    with_parts,
    with_pooled,
)
from ...systematic.margin import together
from ...systematic.velocity import mounting_errors
from ..waves import check_share

_EDGES = {"depth_mean_bottom": "lowest", "depth_mean_top": "highest"}
_SOME_CELLS = CheckDefinition(
    "some cells give a current",
    "1",
    "quality control",
    "Share of bursts in which every cell is left out.",
    id="usable_cells",
    about="record",
    title="Some cells give a current",
    advice="The water may be too shallow for the blanking and the cell size, or the echo too weak. "
    "Check the depth, the pressure's `quantity`, and the head's height.",
    sense="most",
    share=True,
)


def summarise(burst: Burst, context: Context[Any]) -> BurstSummary:
    beams = burst.beams
    flow = np.array(list(beams.components.values()))
    kept = np.isfinite(flow[0, :, 0])
    height, half = beams.height[kept], beams.number("cell_size") / 2
    column = np.full((3, flow.shape[-1]), np.nan)
    if kept.any():  # each cell stands for the water that is nearest to it
        middles = (height[1:] + height[:-1]) / 2
        ends = height[[0, -1]] + np.sign(height[-1] - height[0] or 1) * np.array([-half, half])
        weights = np.diff(np.r_[ends[0], middles, ends[1]])
        column = (weights / weights.sum()) @ flow[:, kept]

    variables = _means(flow, ("u_mean", "v_mean", "w_mean"), context)
    variables |= _means(column, ("depth_mean_u", "depth_mean_v"), context)
    edges = (height.min() - half, height.max() + half) if kept.any() else (np.nan, np.nan)
    for (name, which), edge in zip(_EDGES.items(), edges, strict=True):
        variables[name] = quantity((), edge, "m", f"{which} height that the depth mean covers")
    duration = len(beams.time) / beams.rate
    variables["duration"] = quantity((), duration, "s", "length of the part that is analysed")
    return BurstSummary(
        variables, {"height": xr.Variable("height", beams.height, ATTRIBUTES["height"])}
    )


def _means(flow: Array, names: tuple[str, ...], context: Context[Any]) -> Fields:
    """The means of u, v and w (3, ..., time), as far as they are named, with their intervals."""
    mean = flow.mean(axis=-1, dtype=float)
    sampling = *mean_half_width(flow[:2], large_eddies=True), mean_half_width(flow[2])
    systematic = together(error @ mean for error in mounting_errors(context.instrument))
    variables: Fields = {}
    for n, name in enumerate(names):
        value = xr.Variable(("height",)[: mean.ndim - 1], mean[n], COLUMN[name].attributes)
        variables |= with_parts(name, value, sampling[n], systematic[n])
    return variables


def pool_and_check(bursts: xr.Dataset, context: Context[Any]) -> AnalysisResult:
    def pool(part: xr.Dataset) -> Fields:
        return mean_fields(part, *COLUMN, *_EDGES, varying=COLUMN)

    def cells(at: xr.Dataset) -> dict[str, str]:
        row = {f"depth-mean {n} (m/s)": interval_mean(at, f"depth_mean_{n}", 3) for n in "uv"}
        row["from height (m)"] = rounded(at.interval_depth_mean_bottom)
        return row | {"to height (m)": rounded(at.interval_depth_mean_top)}

    results = with_pooled(bursts, context.deployment, pool)
    check = check_share(_SOME_CELLS, np.isnan(bursts["depth_mean_u"].values))
    return AnalysisResult(results, [check], point_table(results, cells))


def by_time_and_height(results: xr.Dataset, context: Context[Any]) -> TitledFigure | None:
    results = results.isel(burst=np.isfinite(results["duration"].values)).sortby("height")
    if not results["u_mean"].count():
        return None
    start, height = results["time"].values, results["height"].values
    # Each burst's column lasts until the next, unless the pause is unusually long.
    steps = np.diff(start)
    width = np.maximum(results["duration"].values, np.median(steps) if len(steps) else 0)
    end = np.minimum(start + width, np.r_[start[1:], np.inf])
    time, label = time_axis(np.column_stack([start, end]).ravel())
    half = np.diff(height).min() / 2 if len(height) > 1 else 0.25
    levels = np.r_[height - half, height[-1] + half]
    limit = max(float(np.abs(results[name]).max()) for name in ("u_mean", "v_mean"))
    top = min(levels[-1], 1.25 * float(results["depth_mean_top"].max()))

    figure, axes = panels(2, 2, 2.1, sharey=True, sharex="col", width_ratios=[4, 1])
    figure.set_figwidth(9.5)
    for (picture, profile), name in zip(axes, "uv", strict=True):
        means = results[f"{name}_mean"].transpose("height", "burst")
        columns = np.ma.masked_invalid(means.values.repeat(2, axis=1)[:, :-1])
        left_out = np.ma.masked_array(np.zeros(columns.shape), ~np.ma.getmaskarray(columns))
        columns[:, 1::2] = left_out[:, 1::2] = np.ma.masked
        picture.pcolormesh(time, levels, left_out, cmap="Greys", vmin=-1, vmax=3)
        mesh = picture.pcolormesh(
            time, levels, columns, cmap=colour_map("balance"), vmin=-limit, vmax=limit
        )
        if "mean_depth" in results and results["mean_depth"].count():
            depth, waves = (results[key].values.repeat(2) for key in ("mean_depth", "hm0"))
            picture.plot(time, depth, color=INK)
            for side in (-0.5, 0.5):
                picture.plot(time, depth + side * waves, color=INK, linewidth=0.6, linestyle="--")
            top = max(top, 1.04 * np.nanmax(depth + waves / 2))
        picture.set(ylabel="height (m)", ylim=(0, top), title=name)
        scatter = means.std("burst") if len(start) > 1 else results[f"{name}_mean_ci"][0]
        observed(
            profile, height, means.mean("burst"), scatter, True, own_styles(context)[0]["color"]
        )
        profile.axvline(0, color=GREY, linewidth=0.7)
    figure.colorbar(mesh, ax=axes[:, 1], label="mean velocity (m/s)")
    axes[1, 0].set_xlabel(label)
    axes[1, 1].set_xlabel("mean (m/s)")
    band = "standard deviation between bursts" if len(start) > 1 else "95% interval"
    caption = (
        "Each column is one burst. The line is the mean surface, and the dashes are Hm0/2 above "
        f"and below it. Grey cells are left out. On the right is the mean profile, with its {band}."
    )
    return TitledFigure("The current by time and height", caption, figure)


ANALYSIS = Analysis(
    summarise,
    pool_and_check,
    (by_time_and_height,),
    name="current_profile",
    needs=(Measurement.BEAM_VELOCITY,),
    gives=COLUMN,
    topic="flow",
)
