"""Figures of orbital motion, direction and near-bed profiles."""

import cmocean
import numpy as np
import xarray as xr

from ..report.plotting import (
    BLUE,
    GREY,
    INK,
    VERMILION,
    Plate,
    legend_above,
    log_axis,
    panels,
    plain,
    time_axis,
)
from ..stages import Context

_MOTION = {
    "u_mean": "mean u (m/s)",
    "orbital_velocity": "orbital rms (m/s)",
    "wave_direction": "direction of travel (°)",
    "wave_spread": "spread (°)",
    "pressure_correlation": "corr(u, p)",
    "variance_ratio": "theory/measured variance",
    "bed_range": "range to the bed (m)",
}
_MAX_PANELS = _MAX_CURVES = 6


def _evenly(indices: np.ndarray, most: int) -> np.ndarray:
    return indices[np.unique(np.linspace(0, len(indices) - 1, most).round().astype(int))]


def linear(results: xr.Dataset, context: Context) -> Plate | None:
    spectra = results.isel(frequency=slice(1, None))
    measured, predicted = (
        spectra[f"interval_{name}velocity_spectrum"] for name in ("", "predicted_")
    )
    interval = int(measured.sum(["gauge", "frequency"]).argmax("interval"))
    measured, predicted = measured[interval], predicted[interval]
    alive = np.flatnonzero((measured > 0).any("frequency"))
    if not len(alive):
        return None
    chosen = _evenly(alive, _MAX_PANELS)
    columns = min(len(chosen), 3)
    figure, axes = panels(-(-len(chosen) // 3), columns, 2.6, sharex=True, sharey=True)
    figure.set_figwidth(max(figure.get_figwidth(), 6.5))
    for ax, sensor in zip(axes.flat, chosen, strict=False):
        ax.plot(spectra.frequency, measured[sensor], color=INK, linewidth=1, label="measured")
        if (predicted[sensor] > 0).any():
            label = "linear theory, from the pressure"
            ax.plot(spectra.frequency, predicted[sensor], color=VERMILION, linewidth=1, label=label)
        if results.sizes["gauge"] > 1:
            ax.set_title(f"gauge {sensor + 1}, x = {float(results.x[sensor]):g} m")
        log_axis(ax, "x")
        log_axis(ax)
    for ax in axes.flat[len(chosen) :]:
        ax.set_visible(False)
    top = float(measured.max())
    axes[0, 0].set_ylim(1e-5 * top, 3 * top)
    figure.supxlabel("frequency (Hz)", fontsize=9)
    figure.supylabel("variance density (m²/s²/Hz)", fontsize=9)
    legend_above(figure)
    which = (
        f" ({plain(results.interval.values[interval])})" if results.sizes["interval"] > 1 else ""
    )
    caption = (
        f"Horizontal velocity, averaged over the bursts{which}. Turbulence and noise add to it."
    )
    return Plate("Velocity spectra", caption, figure)


def motion(results: xr.Dataset, context: Context) -> Plate | None:
    across = results.sizes.get("gauge", 1) > 1
    if across:
        interval = int(results["interval_orbital_velocity"].sum("gauge").argmax("interval"))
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
        ax.errorbar(along, values, ci, fmt="o", color=BLUE, markersize=1 + 2 * few, linewidth=0.8)
        ax.set(xlabel=label, ylabel=_MOTION[name])
        if name == "variance_ratio":
            ax.axhline(1, color=GREY, linewidth=0.8)
    for ax in axes.flat[len(names) :]:
        ax.remove()
    caption = "Bars are 95% intervals."
    if "wave_direction" in names:
        caption += " Directions are anticlockwise from u."
    return Plate("Flow and wave direction", caption, figure)


def profiles(results: xr.Dataset, context: Context) -> Plate | None:
    chosen = _evenly(np.arange(results.sizes["burst"]), _MAX_CURVES)
    columns = {
        "echo_level": "echo level (dB)",
        "valid_share": "share of good samples",
        "orbital_profile": "orbital rms (m/s)",
    }
    figure, axes = panels(1, 3, 3.2, sharey=True)
    shades = cmocean.cm.thermal(np.linspace(0.05, 0.8, len(chosen)))
    for index, colour in zip(chosen, shades, strict=True):
        burst = results.isel(burst=index)
        for ax, name in zip(axes.flat, columns, strict=True):
            ax.plot(burst[name], results["range"], color=colour, label=f"burst {int(burst.burst)}")
            ax.axhline(float(burst.bed_range), color=colour, linewidth=0.7, linestyle="--")
            ax.set_xlabel(columns[name])
    axes[0, 0].set_ylabel("range (m)")
    axes[0, 0].invert_yaxis()
    legend_above(figure, _MAX_CURVES)
    caption = "Dashes mark the bed. Cells in its echo or beyond it give no velocity."
    return Plate("Profiles down to the bed", caption, figure)
