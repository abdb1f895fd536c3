"""Forced against free waves at the harmonics of the peak (Zou, Hay & Bowen 2003, fig. 14)."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ....records.setups.cdp import CdpSetup
from ....theory import bound_velocity_transfer, velocity_transfer
from ....theory.base import Array
from ...checks import Check, CheckDefinition
from ...interfaces import Context
from ...kernels.spectra import CrossSpectra
from ...plotting import BLUE, INK, VERMILION, TitledFigure, legend_above, panels
from ...results import Fields, quantity, with_ci
from .drawing import intervals

ORDERS = (2, 3)
_WIDTH = 0.15  # of each harmonic's band, either way, as a share of its frequency
_LEVELS = np.linspace(0, 1, 41)

_BETWEEN = CheckDefinition(
    "the second harmonic of u lies between a free and a forced wave",
    "1",
    "Zou, Hay & Bowen (2003), fig. 14",
    "The gain from the surface to u around twice the peak frequency, in the upper bins, over a "
    "free wave's. The expected value is the nearest that a mixture of the two can give. The "
    "allowance is 5%. A miss suggests a filter in either instrument, or a wrong depth.",
    id="u_second_harmonic",
    about="theory",
    title="The second harmonic of u lies between a free and a forced wave",
    advice="One instrument may filter its signal, or the depth may be wrong.",
)


def _peak(spectra: CrossSpectra, surface: Array) -> float:
    """By Young's (1995) weighted mean."""
    weight = (np.nan_to_num(surface / np.nanmax(surface)).astype(float)) ** 4
    return float(np.average(spectra.frequency, weights=weight))


def _both(frequency: Array, order: int, height: Array, depth: float) -> Array:
    """|u/η| and |w/η| as (free or forced, u or w, ...). The peak and a harmonic force the next."""
    free = velocity_transfer(frequency, height, depth)
    first = frequency / order
    return np.abs([free, bound_velocity_transfer(first, frequency - first, height, depth)])


def harmonics(part: xr.Dataset, spectra: CrossSpectra, sloping: Array) -> Fields:
    """One interval's gain of u over that of `sloping`, and what forced waves would make of it."""
    surface, depth = part["spectrum"].mean("burst").values, float(part["depth"].mean())
    peak, frequency = _peak(spectra, surface), spectra.frequency
    bins = np.flatnonzero(np.isfinite(spectra.transfer[0, :, 1]))
    bins = bins[len(bins) // 2 :]
    height = float(part["height"].values[bins].mean()) if len(bins) else np.nan
    found = np.full((3, len(ORDERS)), np.nan)
    for n, order in enumerate(ORDERS):
        lines = np.abs(frequency / (order * peak) - 1) <= _WIDTH
        if len(bins) and lines.any() and frequency[-1] >= (1 + _WIDTH) * order * peak:
            cells, weight = np.ix_(bins, lines), surface[lines] / surface[lines].sum()
            shares = spectra.transfer[0][cells] / sloping[0][cells]
            errors = (spectra.error[0][cells] * np.abs(shares)).mean(axis=0)
            free, forced = _both(frequency[lines], order, np.array(height), depth)[:, 0]
            # Bins share their eddies, and a Hann window makes about two lines one.
            ci = 1.96 * np.sqrt(min(2, lines.sum())) * np.linalg.norm(weight * errors)
            found[:, n] = abs(shares.mean(axis=0) @ weight), ci, (forced / free) @ weight
    gain = quantity("order", found[0], "1", "gain to u at a harmonic, over a free wave's")
    return {
        **with_ci("harmonic_gain", gain, found[1]),
        "harmonic_gain_forced": quantity("order", found[2], "1", "the same for a forced wave"),
        "harmonic_height": quantity((), height, "m", "height of those gains"),
        "peak_frequency": quantity((), peak, "Hz", "peak frequency of the surface"),
    }


def checks(found: Fields) -> Iterator[Check]:
    seen, ci, forced = (found[f"harmonic_gain{end}"].values[0] for end in ("", "_ci", "_forced"))
    if np.isfinite(seen):
        nearest = np.clip(seen, min(1, forced), max(1, forced))
        yield _BETWEEN.agrees(seen, nearest, ci, 0.05, precision=0.15)


def figure(results: xr.Dataset, context: Context[CdpSetup]) -> TitledFigure | None:
    part = max(intervals(results), key=lambda p: float(p.spectrum.sum()))
    if not part.harmonic_gain.count():
        return None
    drawn, axes = panels(len(ORDERS), 2, 2.3, sharey=True)
    depth, height = float(part.depth), float(part.harmonic_height)
    for row, order, n in zip(axes, ORDERS, range(len(ORDERS)), strict=True):
        frequency = np.array(order * float(part.peak_frequency))
        free, forced = _both(frequency, order, depth * _LEVELS, depth)
        for axis, (ax, name) in enumerate(zip(row, "uw", strict=True)):
            ax.plot(free[axis], depth * _LEVELS, color=BLUE, label="free")
            ax.plot(forced[axis], depth * _LEVELS, "--", color=VERMILION, label="forced")
            ax.set_xlabel(f"|{name}/η| at {order} × the peak frequency (1/s)")
        unit = np.interp(height, depth * _LEVELS, free[0])
        gain, ci = unit * part.harmonic_gain[n], unit * part.harmonic_gain_ci[n]
        label = "observed, with 95% interval"
        row[0].errorbar(gain, height, xerr=ci, fmt="o", color=INK, markersize=3, label=label)
    drawn.supylabel("height above the bed (m)", fontsize=9)
    legend_above(drawn, 3)
    caption = (
        f"After Zou, Hay & Bowen (2003), fig. 14, for interval “{part['interval'].values}”. A "
        "forced wave is longer than a free one, and so reaches deeper. The curves are for a flat "
        "bed, and the forced ones are of second order."
    )
    return TitledFigure("Forced and free waves", caption, drawn)
