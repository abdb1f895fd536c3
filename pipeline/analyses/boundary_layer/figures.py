"""Figures of velocity samples and the boundary layer, after Trowbridge & Agrawal (1995).

The histograms follow their figures 8 and 9, the comparisons with a current meter 5 and 6, and
the profiles 10 to 12.
"""

from typing import Any

import numpy as np
import xarray as xr

from ....records.options.samples import SamplesProcessing
from ....theory.base import KARMAN
from ...interfaces import Context
from ...plotting import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    VERMILION,
    Axes,
    TitledFigure,
    colour_map,
    legend_above,
    log_axis,
    panels,
    plain,
)
from ...results import by_interval

_MAX_INTERVALS = 3
_MAX_STATIONS = 8
_MAX_POINTS = 3000
_BARS: dict[str, Any] = {"fmt": "o", "markersize": 3.5, "linewidth": 0.9, "capsize": 2}


def _best_axis(at: xr.Dataset) -> xr.Dataset:
    """One interval, on the axis with the most usable records."""
    return at.isel(axis=int(np.argmax(at["interval_records"].sum("station").values)))


def _title(results: xr.Dataset, at: xr.Dataset) -> str:
    """Which axis `at` is, and which interval if `results` has several."""
    interval = f"{plain(at['interval'].values)}, " if results.sizes["interval"] > 1 else ""
    return f"{interval}axis {int(at['axis'])}"


def _top_down(results: xr.Dataset) -> np.ndarray:
    return np.argsort(-results["nominal_height"].values)


def valid_samples(results: xr.Dataset, context: Context[Any]) -> TitledFigure | None:
    if results["false_share"].count("burst").max() < 2:
        return None
    options, block = context.options(SamplesProcessing), results["burst"].values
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


def histograms(results: xr.Dataset, context: Context[Any]) -> TitledFigure | None:
    if results.sizes["station"] < 2 or not (results["interval_histogram"] > 0).any():
        return None
    columns = min(results.sizes["interval"], _MAX_INTERVALS)
    stations = _top_down(results)[-_MAX_STATIONS:]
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


def spectra(results: xr.Dataset, context: Context[Any]) -> TitledFigure | None:
    results = results.sel(frequency=results["frequency"] > 0)
    shown = np.flatnonzero((results["interval_spectrum"] > 0).any(["axis", "station", "frequency"]))
    if not len(shown):
        return None
    figure, axes = panels(2, len(shown[:_MAX_INTERVALS]), 2.4)
    figure.set_figwidth(max(figure.get_figwidth(), 6.5))
    stations = _top_down(results)[:_MAX_STATIONS]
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


def agreement(results: xr.Dataset, context: Context[Any]) -> TitledFigure | None:
    parts = [part for _, part in by_interval(results, context.deployment)][:_MAX_INTERVALS]
    seen = np.flatnonzero(results["ldv_sample"].count(["burst", "pair"]))
    if not len(seen):
        return None
    name = context.instrument.label
    figure, axes = panels(len(seen), len(parts), 2.7)
    for column, part in zip(axes.T, parts, strict=True):
        for ax, axis in zip(column, seen, strict=True):
            on = part.isel(axis=axis)
            waves = on["in_phase"].notnull().any(["station", "visit"])
            sets = (("block not used", ~waves, GREY), (f"axis {axis + 1}", waves, COLOURS[axis]))
            for label, blocks, colour in sets:
                x, y = (
                    100 * on[f"{n}_sample"].where(blocks).values.ravel() for n in ("bass", "ldv")
                )
                if count := np.isfinite(x).sum():
                    few = np.flatnonzero(np.isfinite(x))[:: count // _MAX_POINTS + 1]
                    ax.plot(x[few], y[few], ".", color=colour, markersize=1.5, label=label)
            ax.axline((0, 0), slope=1, color=INK, linewidth=0.8, label="equal")
            title = f"{plain(on['interval'].values)}, axis {axis + 1}"
            ax.set(xlabel="meter (cm/s)", ylabel=f"{name} (cm/s)", title=title)
    legend_above(figure)
    caption = (
        "Simultaneous samples at the top station, before any gain is undone, and without those "
        "at the speed limit. Turbulence that the sensors do not share makes the "
        "scatter. A line inside an even cloud is flow among false returns."
    )
    return TitledFigure("Agreement with the current meter", caption, figure)


def valid_rate(results: xr.Dataset, context: Context[Any]) -> TitledFigure | None:
    top = int(np.nan_to_num(results["nominal_height"].values).argmax())
    names = {
        "std_ratio": (1, "std over the meter's"),
        "mean_difference": (100, "mean less the meter's (cm/s)"),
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
        limit = 100 * context.options(SamplesProcessing).min_valid
        ax.axvline(limit, color=GREY, linestyle="--", label="limit (min_valid)")
        ax.set(xlabel="valid slots (%)", ylabel=label, xlim=(0, None))
    legend_above(figure)
    caption = (
        "One point a record, at the top station. The means differ because the current grows with "
        "height."
    )
    return TitledFigure("What the valid rate does", caption, figure)


def _intervals_with_profile(results: xr.Dataset, name: str) -> list[xr.Dataset]:
    """The intervals in which `name` is known at two heights or more."""
    heights = results[name].notnull().any("axis").sum("station").values
    return [results.isel(interval=place) for place in np.flatnonzero(heights > 1)[:_MAX_INTERVALS]]


def _points(ax: Axes, at: xr.Dataset, name: str, height: xr.DataArray, factor: float = 1) -> None:
    for axis, colour in zip(at["axis"].values, COLOURS, strict=False):
        values, ci = (factor * at[f"interval_{name}{end}"].sel(axis=axis) for end in ("", "_ci"))
        if values.notnull().any():
            ax.errorbar(values, height, None, ci, color=colour, label=f"axis {axis}", **_BARS)


def wave_profiles(results: xr.Dataset, context: Context[Any]) -> TitledFigure | None:
    if not (intervals := _intervals_with_profile(results, "interval_amplitude")):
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


def current_profiles(results: xr.Dataset, context: Context[Any]) -> TitledFigure | None:
    if not (intervals := _intervals_with_profile(results, "interval_mean")):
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
