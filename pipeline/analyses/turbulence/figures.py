"""Figures of turbulence."""

from typing import Any

import numpy as np
import xarray as xr

from ...interfaces import Context
from ...plotting import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    VERMILION,
    Axes,
    TitledFigure,
    evenly,
    legend_above,
    log_axis,
    observed,
    panels,
    plain,
)
from .inertial import CURVES, FREQUENCY

_MAX_PANELS = 3
_BY_BURST = {
    "dissipation": "ε (m²/s³)",
    "turbulent_kinetic_energy": "kinetic energy (m²/s²)",
    "reynolds_uw": "⟨u′w′⟩ (m²/s²)",
    "reynolds_vw": "⟨v′w′⟩ (m²/s²)",
}


def inertial_range(results: xr.Dataset, context: Context[Any]) -> TitledFigure | None:
    cases = []
    for interval, gauge in np.ndindex(results.sizes["interval"], results.sizes.get("gauge", 1)):
        at = results.isel(interval=interval, gauge=gauge, missing_dims="ignore")
        if at["interval_turbulence_spectrum"].count():
            cases.append(at)
    if not cases:
        return None
    shown = evenly(np.arange(len(cases)), _MAX_PANELS)
    figure, axes = panels(1, len(shown), 3.0, sharey=True)
    figure.set_figwidth(max(figure.get_figwidth(), 6.5))
    for ax, at in zip(axes.flat, (cases[n] for n in shown), strict=True):
        _spectrum(ax, at)
        gauge = f", gauge {int(at['gauge'])}" if results.sizes.get("gauge", 1) > 1 else ""
        ax.set_title(plain(at["interval"].values) + gauge)
        ax.label_outer()
    legend_above(figure)
    caption = (
        "The spectrum of w, as the mean over an interval's bursts. The fit includes the sensor's "
        "averaging and aliasing. A band is shaded only where there is a dissipation."
    )
    return TitledFigure("Inertial range", caption, figure)


def _spectrum(ax: Axes, at: xr.Dataset) -> None:
    measured, fit = (at[f"interval_{name}"].dropna(FREQUENCY) for name in CURVES)
    ax.plot(measured[FREQUENCY], measured, ".-", color=BLUE, linewidth=0.8, label="measured")
    low, high = float(at.interval_fit_low), float(at.interval_fit_high)
    if at.interval_dissipation > 0:
        fit = fit.sel({FREQUENCY: slice(low / 2, None)})
        ax.plot(fit[FREQUENCY], fit, color=VERMILION, label="inertial range plus noise")
        ax.axvspan(low, high, color=GREY, alpha=0.15, linewidth=0, label="fitted band")
    noise = float(at.interval_noise_floor)
    if noise > 0:
        ax.axhline(noise**2 / float(at[FREQUENCY][-1]), color=INK, ls=":", lw=1, label="noise")
    log_axis(ax, "x")
    log_axis(ax)
    ax.set(xlabel="frequency (Hz)", ylabel="variance density (m²/s²/Hz)")


def by_burst(results: xr.Dataset, context: Context[Any]) -> TitledFigure | None:
    names = [name for name in _BY_BURST if name in results and results[name].count()]
    if not names or results[names[0]].size < 2:
        return None
    figure, axes = panels(1, len(names))
    gauges = evenly(np.arange(results.sizes.get("gauge", 1)), len(COLOURS))
    for ax, name in zip(axes.flat, names, strict=True):
        for gauge in gauges:
            at = results.isel(gauge=gauge, missing_dims="ignore")
            label = f"gauge {int(at['gauge'])}" if len(gauges) > 1 else None
            style = {"fmt": "o", "markersize": 3, "linewidth": 0.8, "label": label}
            ax.errorbar(at["burst"], at[name], at[f"{name}_ci"], **style)
        ax.set(xlabel="burst", ylabel=_BY_BURST[name])
        ax.locator_params("x", integer=True, min_n_ticks=1)
        ax.ticklabel_format(axis="y", scilimits=(-2, 3))
        ax.axhline(0, color=GREY, linewidth=0.8)
    legend_above(figure, len(COLOURS))
    return TitledFigure("Turbulence by burst", "Bars are 95% intervals.", figure)


def profiles(results: xr.Dataset, context: Context[Any]) -> TitledFigure | None:
    along = "height" if "height" in results.dims else "cell"
    answers = results.interval_dissipation.notnull().astype(int)
    answers += results.interval_structure_dissipation.notnull()
    if not answers.any():
        return None
    interval = int(answers.sum(along).argmax("interval"))
    at, best = results.isel(interval=interval), answers.isel(interval=interval).values
    place = at["height" if along == "height" else "range"]
    fullest = np.flatnonzero(best == best.max())
    one = at.isel({along: fullest[len(fullest) // 2]})

    figure, axes = panels(1, 3, 3.2)
    profile, spectrum, structure = axes.flat
    for name, colour, label in (
        ("interval_dissipation", BLUE, "ε by spectrum"),
        ("interval_structure_dissipation", INK, "ε by structure function"),
    ):
        observed(profile, place, at[name], at[f"{name}_ci"], True, colour, label)
    log_axis(profile, "x")
    profile.set(xlabel="ε (m²/s³)", ylabel=f"{place.name} (m)")
    profile.yaxis.set_inverted(along == "cell")
    _spectrum(spectrum, one)
    structure.plot(one["separation"], one.interval_structure_function, "o", color=BLUE, ms=3)
    structure.plot(one["separation"], one.interval_structure_fit, color=VERMILION)
    structure.set(xlabel="separation (m)", ylabel="mean square difference (m²/s²)")
    structure.ticklabel_format(axis="y", scilimits=(-2, 3))
    legend_above(figure, 6)
    caption = (
        f"Interval {plain(at['interval'].values)}, with 95% intervals. The spectrum and the "
        f"structure function are at a {place.name} of {float(one[place.name]):.2f} m."
    )
    return TitledFigure("Dissipation in the cells", caption, figure)
