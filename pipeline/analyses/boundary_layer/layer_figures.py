"""The LDV against a current meter: figures 5, 6 and 10–12 of Trowbridge & Agrawal (1995)."""

from typing import Any

import numpy as np
import xarray as xr

from ....records.setups.ldv import LdvSetup
from ....theory.base import KARMAN
from ...interfaces import Context
from ...plotting import (
    COLOURS,
    GREY,
    INK,
    Axes,
    TitledFigure,
    legend_above,
    log_axis,
    panels,
    plain,
)
from ...results import by_interval
from .figures import MAX_INTERVALS

_MAX_POINTS = 3000
_BARS: dict[str, Any] = {"fmt": "o", "markersize": 3.5, "linewidth": 0.9, "capsize": 2}


def agreement(results: xr.Dataset, context: Context[LdvSetup]) -> TitledFigure | None:
    parts = [part for _, part in by_interval(results, context.deployment)][:MAX_INTERVALS]
    seen = np.flatnonzero(results["ldv_sample"].count(["burst", "pair"]))
    if not len(seen):
        return None
    figure, axes = panels(len(seen), len(parts), 2.7)
    for column, part in zip(axes.T, parts, strict=True):
        for ax, axis in zip(column, seen, strict=True):
            on = part.isel(axis=axis)
            waves = on["in_phase"].notnull().any(["station", "visit"])
            sets = (("block not used", ~waves, GREY), ("used", waves, COLOURS[axis]))
            for label, blocks, colour in sets:
                x, y = (
                    100 * on[f"{n}_sample"].where(blocks).values.ravel() for n in ("bass", "ldv")
                )
                if count := np.isfinite(x).sum():
                    few = np.flatnonzero(np.isfinite(x))[:: count // _MAX_POINTS + 1]
                    label = f"axis {axis + 1}" if label == "used" else label
                    ax.plot(x[few], y[few], ".", color=colour, markersize=1.5, label=label)
            ax.axline((0, 0), slope=1, color=INK, linewidth=0.8, label="equal")
            title = f"{plain(on['interval'].values)}, axis {axis + 1}"
            ax.set(xlabel="meter (cm/s)", ylabel="LDV (cm/s)", title=title)
    legend_above(figure)
    caption = (
        "Simultaneous samples at the top station, before any gain is undone, and without those "
        "at the speed limit. Turbulence that the sensors do not share makes the "
        "scatter. A line inside an even cloud is flow among false returns."
    )
    return TitledFigure("LDV against meter", caption, figure)


def valid_rate(results: xr.Dataset, context: Context[LdvSetup]) -> TitledFigure | None:
    top = int(np.nan_to_num(results["nominal_height"].values).argmax())
    names = {
        "std_ratio": (1, "std, LDV/meter"),
        "mean_difference": (100, "mean, LDV − meter (cm/s)"),
    }
    records = results[[*names, "flow_share", "interval"]].isel(station=top)
    records = records.where(results["sound_axis"] == 1)
    if records["std_ratio"].count() < 4:
        return None
    figure, axes = panels(1, 2, 2.4)
    for ax, (name, (factor, label)) in zip(axes[0], names.items(), strict=True):
        for _, part in list(by_interval(records, context.deployment))[: len(COLOURS)]:
            x, y = 100 * part["flow_share"].values.ravel(), factor * part[name].values.ravel()
            ax.plot(x, y, "o", markersize=3, label=plain(part["interval"].values))
        limit = 100 * context.setup.processing.min_valid
        ax.axvline(limit, color=GREY, linestyle="--", label="limit (min_valid)")
        ax.set(xlabel="valid slots (%)", ylabel=label, xlim=(0, None))
    legend_above(figure)
    caption = (
        "One point a record, at the top station. The means differ because the current grows with "
        "height."
    )
    return TitledFigure("What the valid rate does", caption, figure)


def _profiled(results: xr.Dataset, name: str) -> list[xr.Dataset]:
    """The intervals in which `name` is known at two heights or more."""
    heights = results[name].notnull().any("axis").sum("station").values
    return [results.isel(interval=place) for place in np.flatnonzero(heights > 1)[:MAX_INTERVALS]]


def _points(ax: Axes, at: xr.Dataset, name: str, height: xr.DataArray, factor: float = 1) -> None:
    for axis, colour in zip(at["axis"].values, COLOURS, strict=False):
        values, ci = (factor * at[f"interval_{name}{end}"].sel(axis=axis) for end in ("", "_ci"))
        if values.notnull().any():
            ax.errorbar(values, height, None, ci, color=colour, label=f"axis {axis}", **_BARS)


def wave_profiles(results: xr.Dataset, context: Context[LdvSetup]) -> TitledFigure | None:
    if not (intervals := _profiled(results, "interval_amplitude")):
        return None
    figure, axes = panels(len(intervals), 2, 2.7, sharey=True)
    labels = {"amplitude": "relative amplitude a", "phase": "phase lead φ (°)"}
    for row, at in zip(axes, intervals, strict=True):
        for ax, (name, label) in zip(row, labels.items(), strict=True):
            _points(ax, at, name, 100 * at["nominal_height"])
            if np.isfinite(at["interval_z0"]):
                curve = at[f"interval_fit_{name}"], 100 * at["interval_fit_height"]
                ax.plot(*curve, color=INK, linewidth=1, label="fit")
                bed = (100 * float(at[f"interval_bed_offset_{end}"]) for end in ("low", "high"))
                ax.axhspan(*bed, color=GREY, alpha=0.3, linewidth=0, label="fitted bed")
            ax.set(xlabel=label, title=plain(at["interval"].values))
        row[0].set_ylabel("nominal height (cm)")
    legend_above(figure)
    caption = "Relative to the flow above the layer. Bars and the band are 95% intervals."
    return TitledFigure("The wave boundary layer", caption, figure)


def current_profiles(results: xr.Dataset, context: Context[LdvSetup]) -> TitledFigure | None:
    if not (intervals := _profiled(results, "interval_mean")):
        return None
    figure, axes = panels(1, len(intervals), 3.0)
    for ax, at in zip(axes[0], intervals, strict=True):
        bed, fitted = float(at["interval_bed_offset"]), np.isfinite(at["interval_z0"])
        _points(ax, at, "mean", 100 * (at["nominal_height"] - (bed if fitted else 0)), 100)
        if np.isfinite(roughness := float(at["interval_apparent_roughness"])):
            turn = at["axis_direction"] - at["interval_current_direction"]
            along = 100 * np.cos(np.radians(float(turn.sel(axis=int(at["interval_current_axis"])))))
            z = at["interval_fit_height"].values - bed
            ax.plot(along * at["interval_fit_current"], 100 * z, color=INK, label="Grant–Madsen")
            z = np.array([roughness, z[-1]])
            outer = float(at["interval_current_friction_velocity"]) / KARMAN * np.log(z / z[0])
            ax.plot(along * outer, 100 * z, "--", color=GREY, label="logarithmic")
        if fitted:
            top = 100 * float(at["interval_layer_thickness"])
            ax.axhline(top, color=GREY, linestyle=":", label="top of the wave layer")
            log_axis(ax)
        ylabel = "height above the fitted bed (cm)" if fitted else "nominal height (cm)"
        ax.set(xlabel="mean velocity (cm/s)", ylabel=ylabel, title=plain(at["interval"].values))
    legend_above(figure, 5)
    caption = (
        "Only the slope above the wave layer is fitted: the model's curve takes z0 and Δ from the "
        "waves. The logarithmic line reaches zero at the apparent roughness. Bars are 95% "
        "intervals."
    )
    return TitledFigure("The mean current", caption, figure)


FIGURES = (agreement, valid_rate, wave_profiles, current_profiles)
