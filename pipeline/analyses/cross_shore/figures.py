"""Figures of a row of gauges: heights, levels, lags, reflection and correlation maps."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ....records.deployment import Site
from ....theory import group_speed
from ....theory.base import Array
from ....theory.long_waves import forced_long_wave, shoaling_exponent
from ...interfaces import Context
from ...plotting import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    VERMILION,
    Axes,
    Figure,
    TitledFigure,
    colour_map,
    legend_above,
    observed,
    panels,
)
from .reflection import PROBLEM, SPECTRA

_MODELS: dict[Any, tuple[str, str, str]] = {
    "elr": ("exact linear (ELR)", INK, "-"),
    "aer": ("amplitude evolution (AER)", VERMILION, "--"),
    "lerc": ("corrected equilibrium (LERC)", GREEN, "-."),
    "ler": ("local equilibrium (LER)", BLUE, ":"),
}
_IN, _OUT, _AER = "incoming at the group speed", "outgoing at √(gh)", "amplitude evolution"
_DASHES = {_IN: "--", _OUT: ":", _AER: "-"}


def _draw(
    drawing: Callable[[xr.Dataset, Site], TitledFigure | None],
    needs: str,
    results: xr.Dataset,
    context: Context[Any],
) -> TitledFigure | None:
    """Draw the burst with the highest waves, of those that have the result `needs`."""
    if needs not in results or results[needs].isnull().all():
        return None
    if needs == "carrier" and context.deployment.site.structure:  # it is no beach for long waves
        return None
    height = results["short_hm0"].max("gauge").where(results[needs].notnull())
    row = results.isel(burst=int(height.argmax("burst")))
    interval = np.searchsorted(np.unique(results["interval_index"]), row["interval_index"].item())
    row = row.isel(gauge=row["short_hm0"].notnull().values, interval=interval).sortby("x")
    drawn = drawing(row, context.deployment.site)
    if drawn is None or results.sizes["burst"] == 1:
        return drawn
    which = f" Burst {int(row['burst'])}, which has the highest waves."
    if drawing in (_groups, _long_waves, _forcing):
        interval_name = row["interval"].item()
        which = f" The mean of interval {interval_name}, with lines for burst {int(row.burst)}."
    return replace(drawn, caption=drawn.caption + which)


def _profiles(row: xr.Dataset, site: Site) -> TitledFigure | None:
    x, surveyed = row["x"].values, site.profile
    figure, axes = panels(2, 2, 2.5, sharex=True)
    figure.set_figwidth(9.5)
    (short, long), (bed, level) = axes
    short.plot(x, row["short_hm0"], "o", color=INK, markersize=2.2)
    if given := site.reference_hm0:
        short.plot(*np.transpose(given), "s", color=VERMILION, fillstyle="none", label="reference")
    short.set(ylabel="short-wave Hm0 (m)", ylim=(0, 1.08 * short.get_ylim()[1]))

    long.plot(x, row["long_hm0"], "o", color=INK, markersize=2.2, label="measured")
    for way, colour in (("incoming", BLUE), ("outgoing", VERMILION)):
        if f"{way}_hm0" in row:
            observed(long, x, row[f"{way}_hm0"], row[f"{way}_hm0_ci"], colour=colour, label=way)
    long.set(ylabel="long-wave Hm0 (m)", ylim=(0, 1.08 * long.get_ylim()[1]))

    bed.plot(*(np.transpose(surveyed) if surveyed else (x, row["row_depth"])), color=INK)
    bed.plot(x, 0 * x, "|", color=INK)
    bed.set(xlabel="x (m)", ylabel="still-water depth (m)")
    bed.yaxis.set_inverted(True)

    if row["zeroed"]:
        level.plot(x, 1e3 * row["wave_level"], "o", color=INK, markersize=2.2)
    level.plot(x, 1e3 * row["set_down"], color=GREEN, label="set-down formula")
    level.plot(x, 1e3 * row["set_up"], "--", color=ORANGE, label="momentum balance")
    level.set(xlabel="x (m)", ylabel="mean level (mm)")
    if not row["zeroed"]:
        level.set_title("theory only: the gauges have another zero")
    surf = x[row["surf_zone"].values > 0]
    if surf.size:
        for ax in axes.flat:
            ax.axvspan(surf[0], x[-1], color=GREY, alpha=0.15, linewidth=0, label="surf zone")
    legend_above(figure, 6)
    caption = (
        f"Long waves lie below {float(row['peak_frequency']) / 2:.3g} Hz; bands are 95% intervals. "
        "The set-down formula does not apply in the surf zone. Ticks mark the gauges."
    )
    return TitledFigure("Across the shore", caption, figure)


def _lags(row: xr.Dataset, site: Site) -> TitledFigure | None:
    outside = row.isel(gauge=row["surf_zone"].values == 0)
    if not outside.sizes["gauge"]:
        return None
    figure, ((lag, sign),) = panels(1, 2, 2.8)
    observed(lag, outside["x"], outside["trough_lag"], outside["trough_lag_ci"])
    alone = outside["incoming_trough_lag"]
    if alone.notnull().any():
        lag.plot(outside["x"], alone, color=BLUE, label="incoming waves alone")
    lag.plot(row["x"], row["trough_lag_aer"], "--", color=VERMILION, label=_MODELS["aer"][0])
    lag.plot(row["x"], row["trough_lag_spectral"], color=VERMILION, label="summed over the groups")
    lag.set(xlabel="x (m)", ylabel="lag of the trough (s)")
    observed(sign, row["x"], row["zero_lag_correlation"], row["zero_lag_correlation_ci"])
    sign.axhline(0, color=GREY, linewidth=0.8)
    sign.set(xlabel="x (m)", ylabel="correlation with the envelope", ylim=(-1, 1))
    legend_above(figure)
    caption = (
        "How far the long wave's trough is behind its group, seaward of the surf zone, as in "
        "figure 9 of Janssen et al. (2003); and their correlation at zero lag. The model has the "
        "bands' centroids, "
        f"{2 * np.pi * float(row['carrier']):.3g} and "
        f"{2 * np.pi * float(row['group_frequency']):.3g} rad/s."
    )
    return TitledFigure("Lag of the long waves", caption, figure)


def _models(row: xr.Dataset, site: Site) -> TitledFigure | None:
    row = row.isel(gauge=row["surf_zone"].values == 0)
    carrier, group = float(row["carrier"]), float(row["group_frequency"])
    first, last = row["row_depth"].values[[0, -1]]
    if not first > last > 0:
        return None
    slope = (first - last) / float(np.ptp(row["x"].values))
    # The plane starts deep enough for the models to set out from equilibrium.
    depth = np.geomspace(max(2 * first, 0.5 / carrier**2), last, 200)
    x, scale = (depth[0] - depth) / slope, 2 * np.pi * group * depth / group_speed(carrier, depth)
    figure, axes = panels(1, 2, 2.8, sharex=True)
    phase, growth = axes[0]
    for model, (label, colour, dashes) in _MODELS.items():
        wave = forced_long_wave(1, carrier, group, x, depth, model)
        phase.plot(scale, wave.phase_lag / np.pi, dashes, color=colour, label=label)
        if model != "lerc":
            growth.plot(scale, shoaling_exponent(wave.amplitude, depth), dashes, color=colour)
    alpha, ci = float(row["incoming_exponent"]), float(row["incoming_exponent_ci"])
    within = scale[depth <= first]
    growth.fill_between(within, alpha - ci, alpha + ci, color=GREY, alpha=0.3, label="measured")
    phase.set(xlabel="κh", ylabel="phase lag / π")
    growth.set(xlabel="κh", ylabel="shoaling exponent α", ylim=(0, 2.6))
    legend_above(figure, 3)
    caption = (
        f"Two lossless wave trains at this sea's centroids, on a plane of the row's mean slope, "
        f"{slope:.3g}, as in figure 8 of Janssen et al. (2003). κ is the groups' wavenumber."
    )
    return TitledFigure("Models of the forced long wave", caption, figure)


def _reflection(row: xr.Dataset, site: Site) -> TitledFigure | None:
    peak = float(row["peak_frequency"])
    shown = row.sel(frequency=slice(0, 3.5 * peak))
    figure, axes = panels(1, 1, 2.6)
    figure.set_figwidth(7.5)
    ax, frequency = axes[0, 0], shown["frequency"].values
    ax.plot(frequency, shown[SPECTRA[0]], "o-", color=BLUE, markersize=2.2, label="incident")
    ax.plot(frequency, shown[SPECTRA[1]], "--", color=VERMILION, label="reflected")
    half = 0.75 * peak / row.sizes["relative_frequency"]
    for centre in row["reflection_frequency"].values[row["singular"].values > 0]:
        ax.axvspan(centre - half, centre + half, color=GREY, alpha=0.3, lw=0, label="singular")
    ax.set(xlabel="frequency (Hz)", ylabel="variance density (m²/Hz)", xlim=(0, 3.5 * peak))
    legend_above(figure)
    places = ", ".join(f"{x:g}" for x in row["x"].values[row["reflection_gauge"].values > 0])
    caption = str(row[PROBLEM].values) or (
        f"From the gauges at x = {places} m, which resolve {float(row['reflection_resolved']):.0%} "
        "of the variance. At a singular frequency their spacing cannot tell the directions apart. "
        "There, and above twice the peak, the overall coefficient divides the waves."
    )
    return TitledFigure("Reflection of short waves", caption, figure)


def _groups(row: xr.Dataset, site: Site) -> TitledFigure | None:
    figure, axes = panels(1, 2, 3.4, sharey=True, width_ratios=[3, 1])
    title = "envelope against that at the first gauge"
    _map(axes[0, 0], row, "envelope", title, {_IN: row["group_travel"].values})
    axes[0, 1].plot(row["group_likeness"], row["x"], "o", color=INK, markersize=2.2, clip_on=False)
    axes[0, 1].set(xlabel="highest correlation", xlim=(0, 1.05))
    caption = (
        "The squared envelope at each gauge against that at the first, as in figures 3 and 4 of "
        "Janssen et al. (2003). The ridge fades where breaking destroys the pattern of groups."
    )
    return TitledFigure("Wave groups", caption, _finish_map(figure, axes))


def _long_waves(row: xr.Dataset, site: Site) -> TitledFigure | None:
    inward, back = _paths(row)
    edge = max(int((row["surf_zone"] == 0).sum()) - 1, 0)
    figure, axes = panels(1, 2 if edge else 1, 3.4, sharey=True)
    for ax, name, at in zip(axes[0], ("long_wave", "inshore_long_wave"), (0, edge), strict=False):
        title = f"long waves against those at x = {float(row['x'][at]):g} m"
        _map(ax, row, name, title, {_IN: inward - inward[at], _OUT: back - inward[at]})
    caption = (
        "Long waves at each gauge against those at a reference, as in figure 5 of Janssen et al. "
        "(2003). The lines follow a wave to the shoreline and back."
    )
    return TitledFigure("Long waves", caption, _finish_map(figure, axes))


def _forcing(row: xr.Dataset, site: Site) -> TitledFigure | None:
    inward, back = _paths(row)
    figure, axes = panels(1, 2, 3.4, sharey=True)
    local = {_AER: row["trough_lag_aer"].values, _OUT: back - inward}
    _map(axes[0, 0], row, "local", "long waves against the local envelope", local)
    _map(
        axes[0, 1], row, "forcing", "against the first gauge's envelope", {_IN: inward, _OUT: back}
    )
    caption = (
        "Long waves against the squared envelope, as in figure 7 of Janssen et al. (2003). Blue is "
        "a trough under high waves; at a positive lag the long wave is behind."
    )
    return TitledFigure("Long waves and their groups", caption, _finish_map(figure, axes))


def _paths(row: xr.Dataset) -> tuple[Array, Array]:
    """When a group that passed the first gauge reaches each, and when its long wave is back."""
    inward, free = row["group_travel"].values, row["free_travel"].values
    return inward, inward[-1] + 2 * float(row["shore_travel"]) + free[-1] - free


def _map(ax: Axes, row: xr.Dataset, name: str, title: str, paths: dict[str, Array]) -> None:
    values = row[f"interval_{name}_correlation"].dropna("lag", how="all")
    lag, x = values["lag"].values, row["x"].values
    ax.pcolormesh(lag, x, values.values, cmap=colour_map("balance"), vmin=-1, vmax=1)
    for label, path in paths.items():
        if np.isfinite(path).any():
            ax.plot(path, x, _DASHES[label], color=INK, linewidth=1, label=label)
    ax.set(title=title, xlabel="lag (s)", xlim=lag[[0, -1]], ylim=x[[0, -1]])


def _finish_map(figure: Figure, axes: Array) -> Figure:
    figure.set_figwidth(9.5)
    axes[0, 0].set_ylabel("x (m)")
    figure.colorbar(axes[0, 0].collections[0], ax=axes, label="correlation", pad=0.02)
    legend_above(figure)
    return figure


FIGURES = (
    partial(_draw, _profiles, "zeroed"),
    *(partial(_draw, each, "carrier") for each in (_groups, _long_waves, _forcing, _lags)),
    partial(_draw, _models, "incoming_exponent"),
    partial(_draw, _reflection, "reflection_resolved"),
)
