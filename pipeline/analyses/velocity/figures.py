"""Figures of the flow at a point. The spectra follow figure 4 of Trowbridge & Agrawal (1995)."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from ...interfaces import Context
from ...plotting import (
    BLUE,
    GREY,
    VERMILION,
    Axes,
    TitledFigure,
    evenly,
    legend_above,
    log_axis,
    panels,
    plain,
    time_axis,
    wrapped_panels,
)

_MOTION = {
    "u_mean": "mean u (m/s)",
    "v_mean": "mean v (m/s)",
    "orbital_amplitude": "u∞ (m/s)",
    "mean_frequency": "mean frequency (Hz)",
    "orbital_axis": "orbital axis (°)",
    "wave_direction": "direction of travel (°)",
    "wave_spread": "spread (°)",
    "pressure_correlation": "corr(u, p)",
    "velocity_ratio": "measured/predicted variance",
    "bed_range": "range to the bed (m)",
}
_MAX_PANELS = 6


def motion(results: xr.Dataset, context: Context) -> TitledFigure | None:
    across = results.sizes.get("gauge", 1) > 1
    if across:
        interval = int(results["interval_orbital_amplitude"].sum("gauge").argmax("interval"))
        data, prefix = results.isel(interval=interval), "interval_"
        along, label = results["x"].values, "x (m)"
    else:
        data, prefix = results.isel(gauge=0, missing_dims="ignore"), ""
        along, label = time_axis(results["time"].values)
    names = [
        name
        for name in _MOTION
        if prefix + name in data and data[prefix + name].ndim == 1 and data[prefix + name].count()
    ]
    if len(along) < 2 or not names:
        return None
    columns = 2 if len(names) == 4 else min(len(names), 3)
    figure, axes = panels(-(-len(names) // columns), columns, 2.2)
    for ax, name in zip(axes.flat, names, strict=False):
        few = len(along) <= 100
        ci = data.get(f"{prefix}{name}_ci") if few else None
        values = data[prefix + name]
        ax.errorbar(
            along, values, ci, fmt="o", color=BLUE, markersize=3 if few else 1, linewidth=0.8
        )
        ax.set(xlabel=label, ylabel=_MOTION[name])
        if name == "velocity_ratio":
            ax.axhline(1, color=GREY, linewidth=0.8)
    for ax in axes.flat[len(names) :]:
        ax.remove()
    caption = "Bars are 95% intervals."
    if "orbital_axis" in names:
        caption += " Directions are anticlockwise from u."
    return TitledFigure("Waves and current", caption, figure)


def spectra(
    results: xr.Dataset,
    curves: Mapping[str, str],
    inertial_band: tuple[float, float] | None,
    title: str,
    caption: str,
) -> TitledFigure | None:
    """Two spectra, with a panel for each point of a row, or else for each interval."""
    results = results.sel(frequency=results["frequency"] > 0)
    first = f"interval_{next(iter(curves))}"
    across = "gauge" if results.sizes.get("gauge", 1) > 1 else "interval"
    if across == "gauge":
        strength = results[first].sum([across, "frequency"])
        results = results.isel(interval=int(strength.argmax("interval")))
        caption += f" Interval {plain(results['interval'].item())}, which has the strongest flow."
    else:
        results = results.isel(gauge=0, missing_dims="ignore")
    alive = np.flatnonzero((results[first] > 0).any("frequency"))
    if not len(alive):
        return None
    shown = evenly(alive, _MAX_PANELS)
    figure, axes = wrapped_panels(len(shown), 3, 2.8, sharex=True, sharey=True)
    figure.set_figwidth(max(figure.get_figwidth(), 6.5))
    for ax, place in zip(axes, shown, strict=True):
        at = results.isel({across: place})
        for (name, label), colour in zip(curves.items(), (BLUE, VERMILION), strict=True):
            density = at[f"interval_{name}"]
            if (density > 0).any():
                ax.plot(at["frequency"], density, color=colour, label=label, linewidth=1)
        _inertial_line(ax, at[first], inertial_band)
        log_axis(ax, "x")
        log_axis(ax)
        ax.set_title(f"x = {float(at.x):g} m" if across == "gauge" else plain(at[across].values))
    top = float(results[first].max())
    axes[0].set_ylim(1e-6 * top, 3 * top)
    figure.supxlabel("frequency (Hz)", fontsize=9)
    figure.supylabel("variance density (m²/s²/Hz)", fontsize=9)
    legend_above(figure)
    return TitledFigure(title, caption, figure)


def _inertial_line(ax: Axes, density: xr.DataArray, band: tuple[float, float] | None) -> None:
    inside = density.sel(frequency=slice(*band)) if band else density[:0]
    if inside.size:
        frequency = inside["frequency"].values
        level = 3 * float((inside * frequency ** (5 / 3)).mean())
        ax.plot(frequency, level * frequency ** (-5 / 3), "--", color=GREY, label="slope −5/3")
