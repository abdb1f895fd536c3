"""Figures of the profiler's velocities against the sounder's surface."""

import numpy as np
import xarray as xr

from ....records.setups.cdp import CdpSetup
from ...interfaces import Context
from ...kernels.spectra import density_limits, peak_frequency
from ...plotting import BLUE, GREY, INK, TitledFigure, legend_above, log_axis, observed, panels
from .drawing import STYLES, columns, intervals, theory_profiles

_TRANSFERS = {
    "w_gain": "|w/η| (1/s)",
    "w_phase": "lead of w (°)",
    "u_gain": "|u/η| (1/s)",
    "u_phase": "lead of u (°)",
}


def _coherent(part: xr.Dataset, name: str, context: Context[CdpSetup]) -> xr.DataArray:
    return part[name].where(part[f"{name[0]}_coherence"] > context.setup.processing.min_coherence)


def _two_heights(results: xr.Dataset, context: Context[CdpSetup]) -> list[xr.Dataset]:
    """The most energetic interval's wave band, at a third and two thirds of u's bins."""
    low, high = context.setup.processing.moment_band
    part = max(intervals(results), key=lambda p: float(p.spectrum.sum()))
    part = part.sel(frequency=slice(low, min(high, 1.4 * context.setup.processing.band[1])))
    return [part.sel(height=n * context.setup.inclined_top / 3, method="nearest") for n in (1, 2)]


def series(results: xr.Dataset, context: Context[CdpSetup]) -> TitledFigure:
    figure, axes = panels(3, 1, 1.3, sharex=True)
    figure.set_figwidth(9.5)
    for (ax,), (name, label) in zip(
        axes, {"elevation": "η (m)", "u": "u (m/s)", "w": "w (m/s)"}.items(), strict=True
    ):
        ax.plot(
            results.elapsed, results[f"example_{name}"], color=GREY, linewidth=2, label="observed"
        )
        if name != "elevation":
            ax.plot(
                results.elapsed,
                results[f"example_{name}_predicted"],
                color=BLUE,
                linewidth=1,
                label="predicted from η",
            )
        ax.set_ylabel(label)
    axes[-1, 0].set_xlabel("time (s)")
    legend_above(figure)
    caption = (
        f"After Zou, Hay & Bowen (2003), fig. 3: the most energetic burst, "
        f"{100 * float(results.example_height):.0f} cm above the bed, band-passed."
    )
    return TitledFigure("Velocities predicted from the surface", caption, figure)


def by_frequency(results: xr.Dataset, context: Context[CdpSetup]) -> TitledFigure:
    parts = _two_heights(results, context)
    figure, axes = panels(5, 2, 1.5, sharex=True, sharey="row")
    for column, part in zip(axes.T, parts, strict=True):
        column[0].set_title(f"{100 * float(part.height):.0f} cm above the bed")
        for ax, (name, label) in zip(column, _TRANSFERS.items(), strict=False):
            observed(ax, part.frequency, _coherent(part, name, context), part[f"{name}_ci"])
            for model in ("sloping", "flat"):
                ax.plot(part.frequency, part[f"{name}_theory"].sel(model=model), **STYLES[model])
            ax.set_ylabel(label if part is parts[0] else "")
        for name, line in (("u", "--"), ("w", ":")):
            column[-1].plot(
                part.frequency,
                part[f"{name}_coherence"],
                line,
                color=INK,
                label=f"coherence of {name}",
            )
        column[-1].set(xlabel="frequency (Hz)", ylim=(0, 1.05))
    axes[-1, 0].set_ylabel("γ²")
    legend_above(figure, 3)
    caption = (
        f"After Zou, Hay & Bowen (2003), fig. 4: “{parts[0]['interval'].values}”. Points need a "
        f"squared coherence above {context.setup.processing.min_coherence:g}. Both theories allow "
        "for the known housings."
    )
    return TitledFigure("Transfer functions by frequency", caption, figure)


def by_height(results: xr.Dataset, context: Context[CdpSetup]) -> TitledFigure:
    parts, z = intervals(results), 100 * results["height"].values
    figure, axes = panels(4, len(parts), 2.0, sharex="row", sharey=True)
    for column, whole in columns(axes, parts):
        band = whole.sel(frequency=slice(*context.setup.processing.band))
        peak = (
            peak_frequency(band.frequency.values, band.spectrum.values)
            if band.frequency.size
            else 0
        )
        part = whole.sel(frequency=np.nan_to_num(peak), method="nearest")
        column[0].set_title(f"{column[0].get_title()}, {float(part.frequency):.2f} Hz")
        for ax, (name, label) in zip(column, _TRANSFERS.items(), strict=True):
            observed(ax, z, _coherent(part, name, context), part[f"{name}_ci"], profile=True)
            theory_profiles(ax, part[f"{name}_theory"], z)
            ax.set_xlabel(label)
    figure.supylabel("height above the bed (cm)", fontsize=9)
    legend_above(figure)
    return TitledFigure(
        "Transfer functions at the peak", "After Zou, Hay & Bowen (2003), fig. 5.", figure
    )


def spectra(results: xr.Dataset, context: Context[CdpSetup]) -> TitledFigure:
    parts = _two_heights(results, context)
    figure, axes = panels(2, 2, 2.0, sharex=True, sharey="row")
    for column, part in zip(axes.T, parts, strict=True):
        column[0].set_title(f"{100 * float(part.height):.0f} cm above the bed")
        low, high = density_limits(float(part.dof))
        for ax, name in zip(column, "wu", strict=True):
            density = part[f"{name}_spectrum"]
            ax.fill_between(
                part.frequency, low * density, high * density, color=INK, alpha=0.18, linewidth=0
            )
            ax.plot(
                part.frequency,
                density,
                "o",
                color=INK,
                markersize=2.2,
                label="observed, with 95% interval",
            )
            for model in ("sloping", "flat"):
                gain = part[f"{name}_gain_theory"].sel(model=model)
                ax.plot(part.frequency, gain**2 * part.spectrum, **STYLES[model])
            log_axis(ax)
            ax.set_ylabel(f"spectrum of {name} (m²/s)" if part is parts[0] else "")
        column[-1].set_xlabel("frequency (Hz)")
    legend_above(figure)
    caption = f"After Zou, Hay & Bowen (2003), fig. 6, for “{parts[0]['interval'].values}”."
    return TitledFigure(
        "Velocity spectra, observed and predicted from the surface", caption, figure
    )


def water_column(results: xr.Dataset, context: Context[CdpSetup]) -> TitledFigure:
    part = max(intervals(results), key=lambda p: float(p.spectrum.sum()))
    figure, (row,) = panels(1, 4, 3.0, sharey=True)
    for ax, (name, moment) in zip(
        row, [(c, m) for c in "wu" for m in ("skewness", "asymmetry")], strict=True
    ):
        ax.plot(
            part[f"{name}_{moment}"], part.height, "o", color=INK, markersize=2.2, label="observed"
        )
        theory_profiles(ax, part[f"{name}_{moment}_column"], part.level * part.depth)
        ax.axvline(0, color=GREY, linewidth=0.6)
        ax.set_xlabel(f"{moment} of {name}")
    log_axis(row[0])
    row[0].set_ylabel("height above the bed (m)")
    legend_above(figure)
    caption = (
        f"After Zou, Hay & Bowen (2003), fig. 9, for “{part['interval'].values}”. Theory starts "
        "from the measured surface, and leaves out the housings."
    )
    return TitledFigure("Third moments through the water column", caption, figure)


FIGURES = (series, by_frequency, by_height, spectra, water_column)
