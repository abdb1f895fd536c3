"""Figures of what the profiler shows alone."""

import numpy as np
import xarray as xr

from ....records.setups.cdp import CdpSetup
from ...interfaces import Context
from ...plotting import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    TitledFigure,
    colour_map,
    legend_above,
    log_axis,
    observed,
    panels,
    time_axis,
)
from .drawing import columns, intervals, theory_profiles

_HEIGHT = "height above the bed (cm)"
_FROM_STREAM = "Theory starts from the measured free stream, the surveyed slope and the fitted z0."


def stress(results: xr.Dataset, context: Context[CdpSetup]) -> TitledFigure:
    reached = np.flatnonzero(results["u_removed"].notnull().any("burst"))
    results = results.isel(height=slice(reached[-1] + 2))
    parts, z = intervals(results), 100 * results["height"].values
    figure, axes = panels(1, len(parts), 3.4, sharex=True, sharey=True)
    echo = z[results["u_echo"].mean("burst").values > 0.5]
    for (ax,), part in columns(axes, parts):
        observed(ax, z, 1e3 * part.uw, 1e3 * part.uw_ci, profile=True)
        theory_profiles(
            ax, 1e3 * part.uw_theory, z, *["unblocked"][: len(context.deployment.housings)]
        )
        if (bores := float(part.uw_bore_gradient) * z[-1] / 100) > 0.05 * abs(part.uw_theory).max():
            breaking = part.uw_theory.sel(model="sloping") + bores * z / z[-1]
            ax.plot(1e3 * breaking, z, "--", color=BLUE, label="sloping bed, with bores of B = 1")
        ax.axhline(
            100 * float(part.theory_thickness), color=GREY, linestyle=":", label="top of the layer"
        )
        if len(echo):
            ax.axhspan(
                0, echo.max() + z[0] / 2, color=ORANGE, alpha=0.2, linewidth=0, label="bed echo"
            )
        ax.set_xlabel("⟨uw⟩ (10⁻³ m²/s²)")
    axes[0, 0].set(ylabel=_HEIGHT, ylim=(0, z[-1]))
    legend_above(figure, 3)
    return TitledFigure(
        "Wave shear stress", f"After Zou, Bowen & Hay (2006), fig. 12. {_FROM_STREAM}", figure
    )


def _profiles(results: xr.Dataset, rows: dict[str, str], title: str, caption: str) -> TitledFigure:
    parts, z = intervals(results), 100 * results["height"].values
    figure, axes = panels(len(rows), len(parts), 2.1, sharex="row", sharey=True)
    for column, part in columns(axes, parts):
        for ax, (name, label) in zip(column, rows.items(), strict=True):
            observed(ax, z, part[name], part[f"{name}_ci"], profile=True)
            theory_profiles(ax, part[f"{name}_theory"], z)
            ax.axvline(0, color=GREY, linewidth=0.6)
            ax.set_xlabel(label)
    figure.supylabel(_HEIGHT, fontsize=9)
    legend_above(figure)
    return TitledFigure(title, f"{caption} {_FROM_STREAM}", figure)


def rms(results: xr.Dataset, context: Context[CdpSetup]) -> TitledFigure:
    rows = {"w_rms": "rms of w (m/s)", "u_rms": "rms of u (m/s)"}
    caption = "After Zou, Hay & Bowen (2003), fig. 8. What is observed includes turbulence."
    return _profiles(results, rows, "Rms velocity in the wave band", caption)


def third_moments(results: xr.Dataset, context: Context[CdpSetup]) -> TitledFigure:
    rows = {f"{c}_{m}": f"{m} of {c}" for c in "wu" for m in ("skewness", "asymmetry")}
    caption = (
        "After Zou, Hay & Bowen (2003), fig. 10. Turbulence dilutes both moments near the bed."
    )
    return _profiles(results, rows, "Skewness and asymmetry", caption)


def bed(results: xr.Dataset, context: Context[CdpSetup]) -> TitledFigure:
    figure, ((left, right),) = panels(1, 2)
    time, since = time_axis(results["time"].values)
    style = {"fmt": "o", "color": INK, "markersize": 3, "linewidth": 0.8}
    left.errorbar(
        time, results.slope_deg, results.slope_deg_ci, label="fitted, with 95% interval", **style
    )
    surveyed = results["surveyed_slope_deg"].values
    slack = context.deployment.site.slope_uncertainty_deg
    if np.isfinite(surveyed).any():
        left.plot(
            time,
            surveyed,
            "_-",
            color=BLUE,
            drawstyle="steps-mid",
            label="surveyed, with its uncertainty",
        )
        left.fill_between(
            time,
            surveyed - slack,
            surveyed + slack,
            step="mid",
            color=BLUE,
            alpha=0.12,
            linewidth=0,
        )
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
    return TitledFigure(
        "The fitted bed",
        "z0 is left out where the data do not fix it within a factor of 10.",
        figure,
    )


def bispectra(results: xr.Dataset, context: Context[CdpSetup]) -> TitledFigure:
    part = max(intervals(results), key=lambda p: float(p.u_rms.max()))
    figure, axes = panels(2, part.sizes["signal"], 2.4, sharex=True, sharey=True)
    f, significant = part["f1"].values, part.bicoherence > 6 / part.dof
    for n, (upper, lower) in enumerate(axes.T):
        strength = upper.pcolormesh(
            f, f, part.bicoherence[n], cmap=colour_map("amp"), vmin=0, vmax=1
        )
        phase = lower.pcolormesh(
            f, f, part.biphase.where(significant)[n], cmap="twilight_shifted", vmin=-180, vmax=180
        )
        height = 100 * float(results["signal_height"].mean("burst")[n])
        upper.set_title(f"{str(part.signal.values[n])[0]} at {height:.0f} cm")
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


def quality(results: xr.Dataset, context: Context[CdpSetup]) -> TitledFigure:
    figure, (row,) = panels(1, 3, sharey=True)
    z = 100 * results["height"].values
    words = {"removed": "removed and filled", "unwrapped": "unwrapped", "echo": "in the bed's echo"}
    for ax, (word, label) in zip(row, words.items(), strict=True):
        for name, line in (("u", "-"), ("w", "--")):
            ax.plot(100 * results[f"{name}_{word}"].mean("burst"), z, line, label=name)
        ax.set_xlabel(f"samples {label} (%)")
    row[0].set_ylabel(_HEIGHT)
    legend_above(figure)
    caption = (
        "Removed samples were missing, poorly correlated, ambiguous or spikes. u needs both beams."
    )
    return TitledFigure("Quality control by height", caption, figure)


FIGURES = (stress, rms, third_moments, bed, bispectra, quality)
