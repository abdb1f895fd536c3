"""Figures of surface spectra and statistics."""

import numpy as np
import xarray as xr

from ...interfaces import Context
from ...kernels.spectra import density_limits
from ...plotting import (
    BLUE,
    COLOURS,
    GREY,
    TitledFigure,
    colour_map,
    evenly,
    legend_above,
    log_axis,
    panels,
    plain,
    time_axis,
    wrapped_panels,
)

_STATISTICS = {
    "hm0": "Hm0 (m)",
    "tp": "Tp (s)",
    "mean_level": "mean level (m)",
    "skewness": "skewness",
    "asymmetry": "asymmetry",
}
_MAX_CURVES = 6


def spectra(results: xr.Dataset, context: Context) -> TitledFigure | None:
    density = results["interval_spectrum"].isel(frequency=slice(1, None))
    if not (density > 0).any():
        return None
    dof, frequency = results["interval_dof"], density["frequency"].values
    across = "gauge" if results.sizes.get("gauge", 1) > 1 else "interval"
    other = {
        name: int(density.sum([d for d in density.dims if d != name]).argmax(str(name)))
        for name in density.dims
        if name not in (across, "frequency")
    }
    density, dof = density.isel(other), dof.isel(other)
    alive = np.flatnonzero((density > 0).any("frequency"))
    chosen = evenly(alive, _MAX_CURVES)

    figure, axes = panels(1, 1, 3.2)
    figure.set_figwidth(7.5)
    ax = axes[0, 0]
    shades = colour_map("thermal")(np.linspace(0.05, 0.8, len(chosen)))
    for index, colour in zip(chosen, shades if across == "gauge" else COLOURS, strict=False):
        curve = density.isel({across: index})
        if not np.isfinite(curve).all():
            continue
        label = plain(curve[across].values) if density.sizes[across] > 1 else None
        if across == "gauge":
            label = f"x = {float(curve.x):g} m" if "x" in curve.coords else f"gauge {label}"
        low, high = density_limits(float(dof.isel({across: index})))
        ax.fill_between(frequency, low * curve, high * curve, color=colour, alpha=0.15, linewidth=0)
        ax.plot(frequency, curve, color=colour, label=label, linewidth=1)
    log_axis(ax, "x")
    log_axis(ax)
    top = float(density.max())
    ax.set(xlabel="frequency (Hz)", ylabel="variance density (m²/Hz)", ylim=(1e-5 * top, 3 * top))
    # A spectrum may end far below the Nyquist frequency.
    ax.set_xlim(right=1.3 * float(density["frequency"].where(density > 1e-5 * top).max()))
    caption = "Means over the bursts of an interval. Bands are 95% intervals."
    if "cutoff" in results and (cutoff := float(results["cutoff"].min())) < frequency[-1]:
        ax.axvline(cutoff, color=GREY, linestyle="--", linewidth=1, label="lowest cut-off")
        caption += " Above the cut-off, pressure is not fully corrected for depth."
    legend_above(figure, 4 if len(chosen) < 5 else 3)
    return TitledFigure("Surface spectra", caption, figure)


def statistics(results: xr.Dataset, context: Context) -> TitledFigure | None:
    across_gauges = results.sizes.get("gauge", 1) > 1
    several = across_gauges or results.sizes["burst"] > 1
    if not several or results["hm0"].isnull().all():
        return None
    if across_gauges:
        along = results["x" if "x" in results.coords else "gauge"].values
        label = "x (m)" if "x" in results.coords else "gauge"
        series = {
            plain(name): ("interval_", results.isel(interval=n))
            for n, name in enumerate(results["interval"].values[:_MAX_CURVES])
        }
    else:
        along, label = time_axis(results["time"].values)
        series = {"": ("", results.isel(gauge=0, missing_dims="ignore"))}

    figure, axes = wrapped_panels(len(_STATISTICS), 3, 2.2)
    for ax, (name, title) in zip(axes, _STATISTICS.items(), strict=True):
        for (text, (prefix, data)), colour in zip(series.items(), COLOURS, strict=False):
            ci = data.get(f"{prefix}{name}_ci") if len(along) <= 100 else None
            ax.errorbar(
                along,
                data[prefix + name],
                ci,
                fmt="o",
                color=colour if text else BLUE,
                markersize=3 if len(along) <= 100 else 1,
                linewidth=0.8,
                label=text if len(series) > 1 else None,
            )
        ax.set(xlabel=label, ylabel=title)
        if name in ("hm0", "tp"):  # from zero, or sampling variability would look like change
            ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    legend_above(figure)
    caption = "Bars are 95% intervals. Asymmetry is negative for waves pitched forward."
    return TitledFigure("Wave statistics", caption, figure)
