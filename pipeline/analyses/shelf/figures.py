"""Figures of swell across a shelf."""

import numpy as np
import xarray as xr

from ....records.deployment import Deployment
from ....theory.shoaling import layer_shoaling, ripple_shoaling
from ...plotting import (
    BLUE,
    GREEN,
    GREY,
    INK,
    VERMILION,
    TitledFigure,
    colour_map,
    legend_above,
    panels,
    plain,
)
from ...results import plus_minus

_NUMBERS = (0, 1, 3, 5, 10)
_LEVELLED = 0.05  # levels that differ by more than this share of Hm0 show the survey's errors


def _highest(results: xr.Dataset) -> tuple[xr.Dataset, str]:
    shelf = results.isel(interval=int(results["hm0"].max("station").argmax("interval")))
    shelf = shelf.isel(station=shelf["hm0"].notnull().values).sortby("x")
    which = f" Interval {shelf['interval'].item()}, which has the highest waves."
    return shelf, which if results.sizes["interval"] > 1 else ""


def transect(results: xr.Dataset, deployment: Deployment) -> TitledFigure:
    shelf, which = _highest(results)
    x, along = shelf["x"].values / 1e3, shelf["path_x"].values / 1e3
    figure, axes = panels(2, 2, 2.5, sharex=True)
    figure.set_figwidth(9.5)
    (height, steepness), (bed, level) = axes
    for ax, here, path in ((height, 1, 1), (steepness, shelf["depth"], shelf["path_depth"])):
        ax.plot(along, shelf["path_lossless_hm0"] / path, ":", color=GREY, label="no friction")
        ax.plot(along, shelf["path_hm0"] / path, color=BLUE, label="fitted friction")
        seen, ci = shelf["hm0"] / here, shelf["hm0_ci"] / here
        ax.errorbar(x, seen, ci, fmt="o", color=INK, markersize=3, label="from the records")
        if shelf["reference_hm0"].notnull().any():
            given = shelf["reference_hm0"] / here
            ax.plot(x, given, "s", color=VERMILION, fillstyle="none", label="reference")
    height.set(ylabel="Hm0 (m)", ylim=(0, None))
    steepness.set(ylabel="Hm0 / depth", ylim=(0, None))

    bed.plot(along, shelf["path_depth"], color=INK)
    bed.plot(x, shelf["depth"], "o", color=INK, markersize=3)
    for name, *place in zip(shelf["station"].values, x, shelf["depth"].values, strict=True):
        bed.annotate(plain(name), place, (-4, 4), textcoords="offset points", ha="right")
    bed.margins(x=0.08)
    bed.set(xlabel="x (km)", ylabel="depth (m)", ylim=(1.05 * float(shelf["path_depth"].max()), 0))
    level.plot(along, 1e3 * shelf["path_set_down"], color=BLUE)
    level.plot(x, 1e3 * shelf["set_down"], "x", color=GREEN, label="set-down formula")
    if abs(shelf["wave_level"]).max() < _LEVELLED * shelf["hm0"].max():
        level.plot(x, 1e3 * shelf["wave_level"], "o", color=INK, markersize=3)
    level.set(xlabel="x (km)", ylabel="mean level (mm)")
    legend_above(figure, 5)

    friction = plus_minus(shelf["friction_constant"], shelf["friction_constant_ci"], 3)
    caption = f"The first station's spectrum, carried over ripples with P·ρ/ρ' = {friction}."
    if (breaks := float(shelf["breaking_depth"])) > 0:
        caption += f" It breaks in {breaks:.2g} m of water, where the curves end and set-up begins."
    elif breaks == 0:
        caption += " It reaches the shore unbroken, so there is no set-up."
    return TitledFigure("Swell across the shelf", caption + which, figure)


def shoaling_laws(results: xr.Dataset, deployment: Deployment) -> TitledFigure:
    shelf, which = _highest(results)
    figure, axes = panels(2, 3, 2.3, sharex=True)
    y = np.linspace(0.002, 1, 300)
    shades = colour_map("thermal")(np.linspace(0.15, 0.85, len(_NUMBERS)))
    curves = [(n, f"N = {n}", {"color": c}) for n, c in zip(_NUMBERS, shades, strict=True)]
    # The last stretch that has a station at both ends, as in the paper's example.
    if np.isfinite(own := float(shelf["friction_number"][-2])):
        label = f"from {plain(shelf['station'].values[-2])}: N = {own:.2g}"
        curves.append((own, label, {"color": INK, "linestyle": "--"}))  # type: ignore[arg-type]
    for number, label, style in curves:
        layer, ripples = layer_shoaling(y, number), ripple_shoaling(y, number)
        shown = (layer, ripples, ripples**2 / y, layer / y, ripples / y, (ripples / y) ** 2)
        for ax, values in zip(axes.flat, shown, strict=True):
            ax.plot(y, values, label=label, **style)
    titles = (
        *("amplitude, constant layer", "amplitude, ripples", "set-down, ripples"),
        *("a/h, constant layer", "a/h, ripples", "set-down/h, ripples"),
    )
    for ax, title in zip(axes.flat, titles, strict=True):
        ax.set(title=title, xlim=(0, 1), ylim=(0, 3))
    figure.supxlabel("relative depth h/h0", fontsize="medium")
    figure.supylabel("ratio to the value at h0", fontsize="medium")
    legend_above(figure, 6)
    caption = (
        "Shoaling against friction on a plane slope in shallow water, as in figures 1 to 4 of "
        "Longuet-Higgins (2005). N is friction over shoaling at h0. Shoreward the amplitude "
        "only falls if N > 1, the set-down if "
        "N > 3, and a/h if N > 5."
    )
    return TitledFigure("Shoaling laws", caption + which, figure)
