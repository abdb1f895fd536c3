"""Figures of the surface, the flow and the turbulence, at a point or along a row of points."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..interfaces import Context
from ..kernels.spectra import density_limits
from ..plotting import (
    BLUE,
    GREY,
    INK,
    VERMILION,
    Axes,
    TitledFigure,
    colour_map,
    evenly,
    legend_above,
    log_axis,
    own_styles,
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
_BY_BURST = {
    "dissipation": "ε (m²/s³)",
    "turbulent_kinetic_energy": "kinetic energy (m²/s²)",
    "reynolds_uw": "⟨u′w′⟩ (m²/s²)",
    "reynolds_vw": "⟨v′w′⟩ (m²/s²)",
}
_MOST = 6  # curves or panels
_MOST_SHADES = 3  # of one colour, that can be told apart where spectra cross
_BARS = "Bars are 95% intervals."


def wave_statistics(results: xr.Dataset, context: Context) -> TitledFigure | None:
    if results["hm0"].isnull().all():
        return None
    caption = f"{_BARS} Asymmetry is negative for waves pitched forward."
    return _panel_for_each(results, context, _STATISTICS, "Wave statistics", caption)


def motion(results: xr.Dataset, context: Context) -> TitledFigure | None:
    caption = f"{_BARS} Directions are anticlockwise from u."
    return _panel_for_each(results, context, _MOTION, "Waves and current", caption)


def _panel_for_each(
    results: xr.Dataset, context: Context, headings: Mapping[str, str], title: str, caption: str
) -> TitledFigure | None:
    """Draw each result along a row for each interval, or through time at a single point."""
    if results.sizes.get("gauge", 1) > 1:
        place, label = ("x", "x (m)") if "x" in results.coords else ("gauge", "gauge")
        along, prefix = results[place].values, "interval_"
        curves = [results.isel(interval=n) for n in evenly(range(results.sizes["interval"]), _MOST)]
    else:
        (along, label), prefix = time_axis(results["time"].values), ""
        curves = [results.isel(gauge=0, missing_dims="ignore")]
    names = [name for name in headings if prefix + name in results]
    names = [n for n in names if curves[0][prefix + n].ndim == 1 and results[prefix + n].count()]
    if len(along) < 2 or not names:
        return None
    figure, axes = wrapped_panels(len(names), 2 if len(names) == 4 else 3, 2.2)
    few = len(along) <= 100
    style = {"linestyle": "none", "markersize": 3 if few else 1, "linewidth": 0.8}
    for ax, name in zip(axes, names, strict=True):
        for data, own in zip(curves, own_styles(context, len(curves)), strict=True):
            ci = data.get(f"{prefix}{name}_ci") if few else None
            legend = plain(data["interval"].values) if len(curves) > 1 else None
            ax.errorbar(along, data[prefix + name], ci, label=legend, **own, **style)
        ax.set(xlabel=label, ylabel=headings[name])
        if name in ("hm0", "tp"):  # from zero, or sampling variability would look like change
            ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
        if name == "velocity_ratio":
            ax.axhline(1, color=GREY, linewidth=0.8)
    legend_above(figure)
    return TitledFigure(title, caption, figure)


def surface_spectra(results: xr.Dataset, context: Context) -> TitledFigure | None:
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
    chosen = evenly(alive, _MOST)

    figure, axes = panels(1, 1, 3.2)
    figure.set_figwidth(7.5)
    ax = axes[0, 0]
    colours = [style["color"] for style in own_styles(context, len(chosen))]
    if len(chosen) > _MOST_SHADES:
        colours = list(colour_map("thermal")(np.linspace(0.05, 0.8, len(chosen))))
    for index, colour in zip(chosen, colours, strict=True):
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
    cutoff = float(results["cutoff"].min()) if "cutoff" in results else np.nan
    if cutoff < frequency[-1]:
        ax.axvline(cutoff, color=GREY, linestyle="--", linewidth=1, label="lowest cut-off")
        caption += " Above the cut-off, pressure is not fully corrected for depth."
    legend_above(figure, 4 if len(chosen) < 5 else 3)
    return TitledFigure("Surface spectra", caption, figure)


def velocity_spectra(
    results: xr.Dataset,
    curves: Mapping[str, str],
    inertial_band: tuple[float, float] | None,
    title: str,
    caption: str,
) -> TitledFigure | None:
    """Two spectra, with a panel for each point of a row, or else for each interval.

    It follows figure 4 of Trowbridge & Agrawal (1995).
    """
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
    shown = evenly(alive, _MOST)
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


def inertial_range(results: xr.Dataset, context: Context[Any]) -> TitledFigure | None:
    cases = []
    for interval, gauge in np.ndindex(results.sizes["interval"], results.sizes.get("gauge", 1)):
        at = results.isel(interval=interval, gauge=gauge, missing_dims="ignore")
        if at["interval_turbulence_spectrum"].count():
            cases.append(at)
    if not cases:
        return None
    shown = evenly(np.arange(len(cases)), 3)
    figure, axes = panels(1, len(shown), 3.0, sharey=True)
    figure.set_figwidth(max(figure.get_figwidth(), 6.5))
    for ax, at in zip(axes.flat, (cases[n] for n in shown), strict=True):
        turbulence_spectrum(ax, at)
        gauge = f", gauge {int(at['gauge'])}" if results.sizes.get("gauge", 1) > 1 else ""
        ax.set_title(plain(at["interval"].values) + gauge)
        ax.label_outer()
    legend_above(figure)
    caption = (
        "The spectrum of w, as the mean over an interval's bursts. The fit includes the sensor's "
        "averaging and aliasing. A band is shaded only where there is a dissipation."
    )
    return TitledFigure("Inertial range", caption, figure)


def turbulence_spectrum(ax: Axes, at: xr.Dataset) -> None:
    """Draw the spectrum of w at one place and interval, with its fit and its noise."""
    at = at.rename(turbulence_frequency="f")
    measured, fit = (at[f"interval_turbulence_{name}"].dropna("f") for name in ("spectrum", "fit"))
    ax.plot(measured["f"], measured, ".-", color=BLUE, linewidth=0.8, label="measured")
    low, high = float(at.interval_fit_low), float(at.interval_fit_high)
    if at.interval_dissipation > 0:
        fit = fit.sel(f=slice(low / 2, None))
        ax.plot(fit["f"], fit, color=VERMILION, label="inertial range plus noise")
        ax.axvspan(low, high, color=GREY, alpha=0.15, linewidth=0, label="fitted band")
    noise = float(at.interval_noise_floor)
    if noise > 0:
        ax.axhline(noise**2 / float(at["f"][-1]), color=INK, ls=":", lw=1, label="noise")
    log_axis(ax, "x")
    log_axis(ax)
    ax.set(xlabel="frequency (Hz)", ylabel="variance density (m²/s²/Hz)")


def by_burst(results: xr.Dataset, context: Context[Any]) -> TitledFigure | None:
    names = [name for name in _BY_BURST if name in results and results[name].count()]
    if not names or results[names[0]].size < 2:
        return None
    figure, axes = panels(1, len(names))
    gauges = evenly(np.arange(results.sizes.get("gauge", 1)), _MOST)
    for ax, name in zip(axes.flat, names, strict=True):
        for gauge, own in zip(gauges, own_styles(context, len(gauges)), strict=True):
            at = results.isel(gauge=gauge, missing_dims="ignore")
            label = f"gauge {int(at['gauge'])}" if len(gauges) > 1 else None
            style = own | {"linestyle": "none", "markersize": 3, "linewidth": 0.8, "label": label}
            ax.errorbar(at["burst"], at[name], at[f"{name}_ci"], **style)
        ax.set(xlabel="burst", ylabel=_BY_BURST[name])
        ax.locator_params("x", integer=True, min_n_ticks=1)
        ax.ticklabel_format(axis="y", scilimits=(-2, 3))
        ax.axhline(0, color=GREY, linewidth=0.8)
    legend_above(figure, _MOST)
    return TitledFigure("Turbulence by burst", _BARS, figure)
