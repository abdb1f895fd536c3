"""Figures of a profile by itself, and of a profile against the surface.

Most have a column for each of a few intervals, and one style of line for each theory.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ....records.options.profile import ProfileProcessing
from ...interfaces import Context
from ...kernels.spectra import density_limits, peak_frequency
from ...measurements.profile import along_height
from ...plotting import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    VERMILION,
    Axes,
    TitledFigure,
    colour_map,
    evenly,
    legend_above,
    log_axis,
    observed,
    panels,
    plain,
    time_axis,
)
from ...results import pooled_alone
from .transfer_checks import ORDERS, free_and_forced

_STYLES: dict[str, dict[str, Any]] = {
    "sloping": {"color": BLUE, "linestyle": "-", "label": "sloping bed"},
    "flat": {"color": VERMILION, "linestyle": "-.", "label": "flat bed"},
    "unblocked": {"color": GREEN, "linestyle": "--", "label": "sloping bed, housings ignored"},
}
_MAX_COLUMNS = 4
_HEIGHT = "height above the bed (cm)"
_FROM_STREAM = "Theory starts from the measured free stream, the surveyed slope and the fitted z0."
_OBSERVED = "observed, with 95% interval"
_TRANSFERS = {
    "w_gain": "|w/η| (1/s)",
    "w_phase": "lead of w (°)",
    "u_gain": "|u/η| (1/s)",
    "u_phase": "lead of u (°)",
}


def _intervals(results: xr.Dataset) -> list[xr.Dataset]:
    """Return a few intervals, spread over the campaign, without the prefix of their variables."""
    pooled = pooled_alone(results)
    chosen = evenly(np.arange(results.sizes["interval"]), _MAX_COLUMNS)
    return [pooled.isel(interval=n) for n in chosen]


def _columns(axes: np.ndarray, parts: list[xr.Dataset]) -> Iterator[tuple[np.ndarray, xr.Dataset]]:
    for column, part in zip(axes.T, parts, strict=True):
        if len(parts) > 1:
            column[0].set_title(plain(part["interval"].values))
        yield column, part


def _theory_profiles(ax: Axes, values: xr.DataArray, height: Any, unblocked: bool = False) -> None:
    for model, style in _STYLES.items():
        if values.count() and (unblocked or model != "unblocked"):
            ax.plot(values.sel(model=model), height, **style)


def _measured(results: xr.Dataset) -> str:
    """Return the components that have results, with w first."""
    return "wu" if results["w_rms"].count() else "u"


def _third_moments(results: xr.Dataset) -> dict[str, str]:
    moments = ("skewness", "asymmetry")
    return {f"{name}_{m}": f"{m} of {name}" for name in _measured(results) for m in moments}


# The profile by itself


def stress(results: xr.Dataset, context: Context[Any]) -> TitledFigure | None:
    reached = np.flatnonzero(results["uw"].count("burst"))
    if not len(reached):
        return None
    results = results.isel(height=slice(reached[-1] + 2))
    parts, z = _intervals(results), 100 * results["height"].values
    figure, axes = panels(1, len(parts), 3.4, sharex=True, sharey=True)
    figure.set_figwidth(max(figure.get_figwidth(), 6.5))  # for its legend
    echo = z[results["u_echo"].mean("burst").values > 0.5]
    for (ax,), part in _columns(axes, parts):
        observed(ax, z, 1e3 * part.uw, 1e3 * part.uw_ci, profile=True)
        ax.set_xlabel("⟨uw⟩ (10⁻³ m²/s²)")
        if len(echo):
            top = echo.max() + z[0] / 2
            ax.axhspan(0, top, color=ORANGE, alpha=0.2, linewidth=0, label="bed echo")
        if not part.uw_theory.count():
            continue
        _theory_profiles(ax, 1e3 * part.uw_theory, z, unblocked=bool(context.deployment.housings))
        bores = float(part.uw_bore_gradient) * z / 100
        if bores[-1] > 0.05 * abs(part.uw_theory).max():
            breaking = part.uw_theory.sel(model="sloping") + bores
            ax.plot(1e3 * breaking, z, "--", color=BLUE, label="sloping bed, with bores of B = 1")
        thickness = 100 * float(part.theory_thickness)
        ax.axhline(thickness, color=GREY, linestyle=":", label="top of the layer")
    axes[0, 0].set(ylabel=_HEIGHT, ylim=(0, 1.02 * z[-1]))
    legend_above(figure, 3)
    caption = f"After Zou, Bowen & Hay (2006), fig. 12. {_FROM_STREAM}"
    return TitledFigure("Wave shear stress", caption, figure)


def _profiles(results: xr.Dataset, rows: dict[str, str], title: str, caption: str) -> TitledFigure:
    parts, z = _intervals(results), 100 * results["height"].values
    figure, axes = panels(len(rows), len(parts), 2.1, sharex="row", sharey=True)
    for column, part in _columns(axes, parts):
        for ax, (name, label) in zip(column, rows.items(), strict=True):
            observed(ax, z, part[name], part[f"{name}_ci"], profile=True)
            _theory_profiles(ax, part[f"{name}_theory"], z)
            ax.axvline(0, color=GREY, linewidth=0.6)
            ax.set_xlabel(label)
    figure.supylabel(_HEIGHT, fontsize=9)
    legend_above(figure)
    return TitledFigure(title, f"{caption} {_FROM_STREAM}", figure)


def rms(results: xr.Dataset, context: Context[Any]) -> TitledFigure:
    rows = {f"{name}_rms": f"rms of {name} (m/s)" for name in _measured(results)}
    caption = "After Zou, Hay & Bowen (2003), fig. 8. What is observed includes turbulence."
    return _profiles(results, rows, "Rms velocity in the wave band", caption)


def third_moments(results: xr.Dataset, context: Context[Any]) -> TitledFigure:
    caption = "After Zou, Hay & Bowen (2003), fig. 10. Turbulence dilutes both near the bed."
    return _profiles(results, _third_moments(results), "Skewness and asymmetry", caption)


def bed(results: xr.Dataset, context: Context[Any]) -> TitledFigure | None:
    if not (results["slope_deg"].count() or results["z0"].count()):
        return None
    figure, ((left, right),) = panels(1, 2)
    time, since = time_axis(results["time"].values)
    style = {"fmt": "o", "color": INK, "markersize": 3, "linewidth": 0.8}
    fitted = "fitted, with 95% interval"
    left.errorbar(time, results.slope_deg, results.slope_deg_ci, label=fitted, **style)
    surveyed = results["surveyed_slope_deg"].values
    if np.isfinite(surveyed).any():
        slack, label = (
            context.deployment.site.slope_uncertainty_deg,
            "surveyed, with its uncertainty",
        )
        left.plot(time, surveyed, "_-", color=BLUE, drawstyle="steps-mid", label=label)
        limits = surveyed - slack, surveyed + slack
        left.fill_between(time, *limits, step="mid", color=BLUE, alpha=0.12, linewidth=0)
    z0, factor = 1e3 * results["z0"].values, 10 ** results["log10_z0_ci"].values
    if np.isfinite(z0).any():
        right.errorbar(time, z0, [z0 - z0 / factor, z0 * factor - z0], **style)
        log_axis(right)
        right.set_ylim(
            10 ** np.floor(np.log10(np.nanmin(z0 / factor))),
            10 ** np.ceil(np.log10(np.nanmax(z0 * factor))),
        )
    left.set(xlabel=since, ylabel="bed slope (°)")
    right.set(xlabel=since, ylabel="roughness length z0 (mm)")
    legend_above(figure)
    caption = "z0 is left out where the data do not fix it within a factor of 10."
    return TitledFigure("The fitted bed", caption, figure)


def bispectra(results: xr.Dataset, context: Context[Any]) -> TitledFigure:
    part = max(_intervals(results), key=lambda p: float(p.u_rms.max()))
    signals = part.sizes["signal"] if "w" in _measured(results) else 1
    figure, axes = panels(2, signals, 2.4, sharex=True, sharey=True)
    f, significant = part["f1"].values, part.bicoherence > 6 / part.dof
    for n, (upper, lower) in enumerate(axes.T):
        strength = upper.pcolormesh(
            f, f, part.bicoherence[n], cmap=colour_map("amp"), vmin=0, vmax=1
        )
        phase = lower.pcolormesh(
            f, f, part.biphase.where(significant)[n], cmap="twilight_shifted", vmin=-180, vmax=180
        )
        height = 100 * float(results["signal_height"].mean("burst")[n])
        upper.set_title(f"{str(part.signal.values[n])[0]} at {height:.3g} cm")
        lower.set_xlabel("f₁ (Hz)")
        lower.patch.set(hatch="////", edgecolor="#cccccc")  # any plain colour passes for a phase
    for ax in axes[:, 0]:
        ax.set_ylabel("f₂ (Hz)")
    figure.colorbar(strength, ax=axes[0], label="squared bicoherence")
    figure.colorbar(phase, ax=axes[1], label="biphase (°)", ticks=[-180, -90, 0, 90, 180])
    caption = (
        f"Interval “{part['interval'].values}”. Biphase is shown where bicoherence is significant "
        "at 95%: 0° is skewed, and −90° is pitched forward."
    )
    return TitledFigure("Bispectra", caption, figure)


def quality(results: xr.Dataset, context: Context[Any]) -> TitledFigure | None:
    words = {"removed": "removed and filled", "unwrapped": "unwrapped", "echo": "in the bed's echo"}
    shown = [word for word in words if any(results[f"{c}_{word}"].max() > 0 for c in "uw")]
    if not shown:
        return None
    figure, (row,) = panels(1, len(shown), sharey=True)
    z = 100 * results["height"].values
    for ax, word in zip(row, shown, strict=True):
        for name in _measured(results):
            share = 100 * results[f"{name}_{word}"].mean("burst")
            ax.plot(share, z, "-" if name == "u" else "--", label=name)
        ax.set_xlabel(f"samples {words[word]} (%)")
    row[0].set_ylabel(_HEIGHT)
    legend_above(figure)
    caption = "Removed samples were missing, poorly correlated, ambiguous or spikes."
    return TitledFigure("Quality control by height", caption, figure)


# The profile against the surface


def _coherent(part: xr.Dataset, name: str, context: Context[Any]) -> xr.DataArray:
    least = context.options(ProfileProcessing).min_coherence
    return part[name].where(part[f"{name[0]}_coherence"] > least)


def _most_energetic(results: xr.Dataset) -> xr.Dataset:
    return max(_intervals(results), key=lambda part: float(part.spectrum.sum()))


def _two_heights(results: xr.Dataset) -> list[xr.Dataset]:
    """Return the most energetic interval's waves, at a third and two thirds of the top of u."""
    part = _most_energetic(results)
    high = min(float(part.moment_band_high), 1.4 * float(part.band_high))
    part = part.sel(frequency=slice(float(part.moment_band_low), high))
    part = part.dropna("height", how="all", subset=["u_gain"])
    return [part.sel(height=n * float(part.height[-1]) / 3, method="nearest") for n in (1, 2)]


def series(results: xr.Dataset, context: Context[Any]) -> TitledFigure:
    figure, axes = panels(3, 1, 1.3, sharex=True)
    figure.set_figwidth(9.5)
    labels = {"elevation": "η (m)", "u": "u (m/s)", "w": "w (m/s)"}
    for (ax,), (name, label) in zip(axes, labels.items(), strict=True):
        ax.plot(results.elapsed, results[f"example_{name}"], color=GREY, lw=2, label="observed")
        if name != "elevation":
            predicted = results[f"example_{name}_predicted"]
            ax.plot(results.elapsed, predicted, color=BLUE, lw=1, label="predicted from η")
        ax.set_ylabel(label)
    axes[-1, 0].set_xlabel("time (s)")
    legend_above(figure)
    caption = (
        f"After Zou, Hay & Bowen (2003), fig. 3: the most energetic burst, "
        f"{100 * float(results.example_height):.3g} cm above the bed, band-passed."
    )
    return TitledFigure("Velocities predicted from the surface", caption, figure)


def by_frequency(results: xr.Dataset, context: Context[Any]) -> TitledFigure:
    parts = _two_heights(results)
    figure, axes = panels(5, 2, 1.5, sharex=True, sharey="row")
    for column, part in zip(axes.T, parts, strict=True):
        column[0].set_title(f"{100 * float(part.height):.3g} cm above the bed")
        for ax, (name, label) in zip(column, _TRANSFERS.items(), strict=False):
            observed(ax, part.frequency, _coherent(part, name, context), part[f"{name}_ci"])
            for model in ("sloping", "flat"):
                ax.plot(part.frequency, part[f"{name}_theory"].sel(model=model), **_STYLES[model])
            ax.set_ylabel(label if part is parts[0] else "")
        for name, line in (("u", "--"), ("w", ":")):
            coherence = part[f"{name}_coherence"]
            column[-1].plot(
                part.frequency, coherence, line, color=INK, label=f"coherence of {name}"
            )
        column[-1].set(xlabel="frequency (Hz)", ylim=(0, 1.05))
    axes[-1, 0].set_ylabel("γ²")
    least = context.options(ProfileProcessing).min_coherence
    legend_above(figure, 3)
    caption = (
        f"After Zou, Hay & Bowen (2003), fig. 4: “{parts[0]['interval'].values}”. Points need a "
        f"squared coherence above {least:g}. Both theories allow for the known housings."
    )
    return TitledFigure("Transfer functions by frequency", caption, figure)


def by_height(results: xr.Dataset, context: Context[Any]) -> TitledFigure:
    parts, z = _intervals(results), 100 * results["height"].values
    figure, axes = panels(4, len(parts), 2.0, sharex="row", sharey=True)
    for column, whole in _columns(axes, parts):
        band = whole.sel(frequency=slice(float(whole.band_low), float(whole.band_high)))
        peak = 0.0
        if band.frequency.size:
            peak = peak_frequency(band.frequency.values, band.spectrum.values)
        part = whole.sel(frequency=np.nan_to_num(peak), method="nearest")
        column[0].set_title(f"{column[0].get_title()}, {float(part.frequency):.2f} Hz")
        for ax, (name, label) in zip(column, _TRANSFERS.items(), strict=True):
            observed(ax, z, _coherent(part, name, context), part[f"{name}_ci"], profile=True)
            _theory_profiles(ax, part[f"{name}_theory"], z)
            ax.set_xlabel(label)
    figure.supylabel(_HEIGHT, fontsize=9)
    legend_above(figure)
    caption = "After Zou, Hay & Bowen (2003), fig. 5."
    return TitledFigure("Transfer functions at the peak", caption, figure)


def spectra(results: xr.Dataset, context: Context[Any]) -> TitledFigure:
    parts = _two_heights(results)
    names = _measured(results)
    figure, axes = panels(len(names), 2, 2.0, sharex=True, sharey="row")
    for column, part in zip(axes.T, parts, strict=True):
        column[0].set_title(f"{100 * float(part.height):.3g} cm above the bed")
        low, high = density_limits(float(part.dof))
        for ax, name in zip(column, names, strict=True):
            density = part[f"{name}_spectrum"]
            limits = low * density, high * density
            ax.fill_between(part.frequency, *limits, color=INK, alpha=0.18, linewidth=0)
            ax.plot(part.frequency, density, "o", color=INK, markersize=2.2, label=_OBSERVED)
            for model in ("sloping", "flat"):
                gain = part[f"{name}_gain_theory"].sel(model=model)
                ax.plot(part.frequency, gain**2 * part.spectrum, **_STYLES[model])
            log_axis(ax)
            ax.set_ylabel(f"spectrum of {name} (m²/s)" if part is parts[0] else "")
        column[-1].set_xlabel("frequency (Hz)")
    legend_above(figure)
    caption = f"After Zou, Hay & Bowen (2003), fig. 6, for “{parts[0]['interval'].values}”."
    return TitledFigure(
        "Velocity spectra, observed and predicted from the surface", caption, figure
    )


def water_column(results: xr.Dataset, context: Context[Any]) -> TitledFigure:
    part = _most_energetic(results)
    moments = _third_moments(results)
    figure, (row,) = panels(1, len(moments), 3.0, sharey=True)
    for ax, (name, label) in zip(row, moments.items(), strict=True):
        ax.plot(part[name], part.height, "o", color=INK, markersize=2.2, label="observed")
        _theory_profiles(ax, part[f"{name}_column"], part.level * part.depth)
        ax.axvline(0, color=GREY, linewidth=0.6)
        ax.set_xlabel(label)
    log_axis(row[0])
    row[0].set_ylabel("height above the bed (m)")
    legend_above(figure)
    caption = (
        f"After Zou, Hay & Bowen (2003), fig. 9, for “{part['interval'].values}”. Theory starts "
        "from the measured surface, and leaves out the housings."
    )
    return TitledFigure("Third moments through the water column", caption, figure)


def forced_waves(results: xr.Dataset, context: Context[Any]) -> TitledFigure | None:
    part = _most_energetic(results)
    if not part.harmonic_gain.count():
        return None
    figure, axes = panels(len(ORDERS), 2, 2.3, sharey=True)
    depth, height = float(part.depth), float(part.harmonic_height)
    levels = np.linspace(0, depth, 41)
    for n, (row, order) in enumerate(zip(axes, ORDERS, strict=True)):
        frequency = np.array(order * float(part.peak_frequency))
        free, forced = free_and_forced(frequency, order, levels, depth)
        for axis, (ax, name) in enumerate(zip(row, "uw", strict=True)):
            ax.plot(free[axis], levels, color=BLUE, label="free")
            ax.plot(forced[axis], levels, "--", color=VERMILION, label="forced")
            ax.set_xlabel(f"|{name}/η| at {order} × the peak frequency (1/s)")
        unit = np.interp(height, levels, free[0])
        gain, ci = unit * part.harmonic_gain[n], unit * part.harmonic_gain_ci[n]
        row[0].errorbar(gain, height, xerr=ci, fmt="o", color=INK, markersize=3, label=_OBSERVED)
    figure.supylabel("height above the bed (m)", fontsize=9)
    legend_above(figure, 3)
    caption = (
        f"After Zou, Hay & Bowen (2003), fig. 14, for interval “{part['interval'].values}”. A "
        "forced wave is longer than a free one, and so reaches deeper. The curves are for a flat "
        "bed, and the forced ones are of second order."
    )
    return TitledFigure("Forced and free waves", caption, figure)


def _draw(figure: Any, results: xr.Dataset, context: Context[Any]) -> TitledFigure | None:
    """Draw a figure from the cells whose height is known."""
    results = along_height(results)
    results = results.isel(height=results["height"].values > 0)
    return figure(results, context) if results.sizes["height"] else None


_ALONE = (stress, rms, third_moments, bed, bispectra, quality)
_WITH_SURFACE = (series, by_frequency, by_height, spectra, water_column, forced_waves)
OF_PROFILE = tuple(partial(_draw, figure) for figure in _ALONE)
OF_TRANSFER = tuple(partial(_draw, figure) for figure in _WITH_SURFACE)
