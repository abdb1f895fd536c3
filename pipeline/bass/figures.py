"""Figures of the BASS, after figures 3 and 4 of Trowbridge & Agrawal (1995)."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ...records.setups.bass import BassSetup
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

_MAX_PANELS = 3


def conditions(results: xr.Dataset, context: Context[BassSetup]) -> Plate | None:
    if results["u_mean"].count() < 2:
        return None
    figure, axes = panels(2, 2, 2.0, sharex=True)
    time, since = time_axis(results["time"].values)
    marks = {"marker": "o", "markersize": 3, "linestyle": ""}
    for name, label in (("u_mean", "shoreward"), ("v_mean", "alongshore")):
        axes[0, 0].plot(time, 100 * results[name], label=label, **marks)
    axes[0, 0].set_ylabel("mean velocity (cm/s)")
    others = {
        "u∞ (cm/s)": 100 * results["orbital_velocity"],
        "major axis (°)": results["direction"],
        "mean frequency (Hz)": results["mean_frequency"],
    }
    for ax, (label, values) in zip(axes.flat[1:], others.items(), strict=True):
        ax.plot(time, values, color=INK, **marks)
        ax.set_ylabel(label)
    for ax in axes[1]:
        ax.set_xlabel(since)
    legend_above(figure)
    caption = (
        "One point a burst. u∞ is √2 times the rms speed in the wave band. The major axis's "
        "direction is anticlockwise from shoreward."
    )
    return Plate("Waves and current", caption, figure)


def spectra(results: xr.Dataset, context: Context[BassSetup]) -> Plate | None:
    curves = {"horizontal_spectrum": ("u plus v", BLUE), "vertical_spectrum": ("w", VERMILION)}
    caption = "Means over the bursts of an interval."
    return _spectra(results, context, curves, "Velocity spectra", caption)


def against_pressure(results: xr.Dataset, context: Context[BassSetup]) -> Plate | None:
    curves = {
        "measured_spectrum": ("measured u plus v", BLUE),
        "predicted_spectrum": ("from pressure", VERMILION),
    }
    caption = "The two agree where waves rule. Pressure does not feel the turbulence around them."
    return _spectra(results, context, curves, "Velocity from pressure", caption)


def _spectra(
    results: xr.Dataset,
    context: Context[BassSetup],
    curves: dict[str, tuple[str, str]],
    title: str,
    caption: str,
) -> Plate | None:
    results = results.sel(frequency=results["frequency"] > 0)
    first = results[f"interval_{next(iter(curves))}"]
    shown = np.flatnonzero((first > 0).any("frequency"))[:_MAX_PANELS]
    if not len(shown):
        return None
    figure, axes = panels(1, len(shown), 3.0, sharey=True)
    for ax, place in zip(axes[0], shown, strict=True):
        at = results.isel(interval=place)
        for name, (label, colour) in curves.items():
            ax.plot(at["frequency"], at[f"interval_{name}"], color=colour, label=label, linewidth=1)
        _inertial_line(ax, first.isel(interval=place), context.setup.processing.inertial_band)
        log_axis(ax, "x")
        log_axis(ax)
        ax.set(xlabel="frequency (Hz)", title=plain(at["interval"].values))
    top = float(first.max())
    axes[0, 0].set(ylabel="variance density (m²/s²/Hz)", ylim=(1e-6 * top, 3 * top))
    legend_above(figure)
    return Plate(title, caption, figure)


def _inertial_line(ax: Axes, density: xr.DataArray, band: tuple[float, float] | None) -> None:
    inside = density.sel(frequency=slice(*band)) if band else density[:0]
    if inside.size:
        frequency = inside["frequency"].values
        level = 3 * float((inside * frequency ** (5 / 3)).mean())
        ax.plot(frequency, level * frequency ** (-5 / 3), "--", color=GREY, label="slope −5/3")
