"""Figures of an LDV on its own. The histograms follow figures 8 and 9 of the 1995 paper."""

import numpy as np
import xarray as xr

from ....records.setups.ldv import LdvSetup
from ...interfaces import Context
from ...plotting import (
    BLUE,
    COLOURS,
    GREY,
    VERMILION,
    TitledFigure,
    colour_map,
    legend_above,
    log_axis,
    panels,
    plain,
)

MAX_INTERVALS = 3
_MAX_STATIONS = 8


def _best_axis(at: xr.Dataset) -> xr.Dataset:
    """One interval, on the axis with the most usable records."""
    return at.isel(axis=int(np.argmax(at["interval_records"].sum("station").values)))


def _title(results: xr.Dataset, at: xr.Dataset) -> str:
    """Which axis `at` is, and which interval if `results` has several."""
    interval = f"{plain(at['interval'].values)}, " if results.sizes["interval"] > 1 else ""
    return f"{interval}axis {int(at['axis'])}"


def _downward(results: xr.Dataset) -> np.ndarray:
    return np.argsort(-results["nominal_height"].values)


def screens(results: xr.Dataset, context: Context[LdvSetup]) -> TitledFigure | None:
    if results["false_share"].count("burst").max() < 2:
        return None
    options, block = context.setup.processing, results["burst"].values
    figure, axes = panels(1, 2, 2.4)
    noise, valid = axes[0]
    for axis, colour in zip(results["axis"].values, COLOURS, strict=False):
        on = results.sel(axis=axis)
        noise.plot(block, 100 * on["false_share"], "o", markersize=3, label=f"axis {axis}")
        shares = on["valid_share"].where((on["sound_axis"] == 1) & (on["in_bed"] != 1))
        rows = shares.transpose("burst", ...).values.reshape(len(block), -1)
        valid.plot(block, 100 * rows, ".", color=colour, markersize=3)
    dropped = block[results["bad_block"].values == 1]
    for ax, limit in zip(axes[0], (options.max_noise, options.min_valid), strict=True):
        ax.axhline(100 * limit, color=GREY, linestyle="--", label="limit")
        if len(dropped):
            full = {"transform": ax.get_xaxis_transform(), "color": GREY, "alpha": 0.25}
            ax.bar(dropped, 1, 1, label="dropped", **full)
        ax.set(xlabel="block", ylim=(0, None))
    noise.set_ylabel("false returns (% of samples)")
    valid.set_ylabel("valid slots in a record (%)")
    legend_above(figure)
    caption = (
        "A block is dropped if every axis has too many false returns. A record in the water is "
        "dropped if too few of its slots are valid."
    )
    return TitledFigure("Blocks and records", caption, figure)


def histograms(results: xr.Dataset, context: Context[LdvSetup]) -> TitledFigure | None:
    if results.sizes["station"] < 2 or not (results["interval_histogram"] > 0).any():
        return None
    columns = min(results.sizes["interval"], MAX_INTERVALS)
    stations = _downward(results)[-_MAX_STATIONS:]
    figure, axes = panels(len(stations), columns, 0.9, sharex="col")
    speed = 100 * results["velocity"].values
    edges = np.append(speed, 2 * speed[-1] - speed[-2]) - (speed[1] - speed[0]) / 2
    for place, column in enumerate(axes.T):
        at = _best_axis(results.isel(interval=place))
        for ax, station in zip(column, stations, strict=True):
            on = at.isel(station=station)
            colour, where = (VERMILION, "bed") if on["interval_in_bed"] else (BLUE, "water")
            shares = 100 * on["interval_histogram"]
            ax.stairs(shares.fillna(0), edges, fill=True, color=colour, label=f"in the {where}")
            text = f"{100 * float(on['nominal_height']):g} cm"
            ax.text(0.02, 0.95, text, transform=ax.transAxes, va="top")
        reach = 1.05 * np.abs(speed[(at["interval_histogram"] > 0).any("station")]).max(initial=5)
        column[0].set_title(_title(results, at))
        column[-1].set(xlabel="velocity (cm/s)", xlim=(-reach, reach))
    figure.supylabel("share of slots (%)", fontsize=9)
    legend_above(figure)
    caption = "By nominal height. The bed returns zero velocity, most often with the focus on it."
    return TitledFigure("Where the bed is", caption, figure)


def spectra(results: xr.Dataset, context: Context[LdvSetup]) -> TitledFigure | None:
    results = results.sel(frequency=results["frequency"] > 0)
    shown = np.flatnonzero((results["interval_spectrum"] > 0).any(["axis", "station", "frequency"]))
    if not len(shown):
        return None
    figure, axes = panels(2, len(shown[:MAX_INTERVALS]), 2.4)
    figure.set_figwidth(max(figure.get_figwidth(), 6.5))
    stations = _downward(results)[:_MAX_STATIONS]
    wet = (results["interval_records"] > 0) & (results["interval_in_bed"] != 1)
    stations = stations[wet.any(["interval", "axis"]).values[stations]]
    shades = colour_map("thermal")(np.linspace(0.05, 0.85, len(stations)))
    for (upper, lower), place in zip(axes.T, shown, strict=False):
        at = _best_axis(results.isel(interval=place))
        for station, colour in zip(stations, shades, strict=True):
            on = at.isel(station=station)
            if on["interval_in_bed"] or not on["interval_records"]:
                continue
            height, density = 100 * float(on["nominal_height"]), on["interval_spectrum"]
            style = {"color": colour, "linewidth": 1}
            label = f"{height:g} cm" if np.isfinite(height) else None
            upper.plot(on["lag"], on["interval_covariance"], label=label, **style)
            lower.plot(on["frequency"], density.where(density > 0), **style)
        title = _title(results, at)
        upper.set(xlabel="lag (s)", ylabel="covariance (m²/s²)", title=title)
        lower.set(xlabel="frequency (Hz)", ylabel="variance density (m²/s²/Hz)")
        if (top := float(at["interval_spectrum"].max())) > 0:
            log_axis(lower, "x")
            log_axis(lower)
            lower.set_ylim(1e-4 * top, 2 * top)
    legend_above(figure, _MAX_STATIONS)
    caption = (
        "From every pair of samples, weighted against sampling bias. The estimate is unbiased "
        "rather than positive, so it breaks up where the samples are too few."
    )
    return TitledFigure("Slotted correlation and spectra", caption, figure)


FIGURES = (screens, histograms, spectra)
