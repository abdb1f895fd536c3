"""The flow in each cell of a profiler that looks down at the bed, and the waves' direction.

The direction comes from the mean over the cells, and the profiler's own pressure.
"""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ....records.options.profile import CellProcessing
from ....records.quantities.flow import CELLS, CURRENT, VELOCITY_SHAPE
from ....theory.base import GRAVITY, Array, ratio
from ....theory.dispersion import pressure_ratio, wavenumber
from ...interfaces import Analysis, AnalysisResult, Burst, Context
from ...kernels.direction import orbits
from ...measurements import Measurement
from ...plotting import TitledFigure, colour_map, evenly, legend_above, panels
from ...results import burst_mean, point_table, quantity, rounded, with_ci, with_pooled
from .. import figures
from . import currents, direction

_MAX_CURVES = 6
_MOST_GAIN = 10.0  # of the pressure, on the way to the surface
_ECHO = {
    "valid_share": "share of samples with enough correlation",
    "echo_level": "mean echo level in decibels",
}


def summarise(burst: Burst, context: Context[Any]) -> xr.Dataset:
    profile, band = burst.profile, context.options(CellProcessing).wave_band
    rate, bed = profile.rate, profile.number("bed_range")
    flow = {name: values.astype(float) for name, values in profile.components.items()}
    usable = np.isfinite(flow["u"] + flow["v"]).all(axis=-1)
    u, v = (ratio(flow[name][usable].sum(axis=0), usable.sum(), np.nan) for name in "uv")
    pressure = profile.values("gauge_pressure") if profile.has("gauge_pressure") else u * np.nan
    of_mean = [
        partial(orbits, u, v, pressure, rate, band, weight=_to_surface(pressure, rate, context))
    ]
    whole = direction.orbit_variables((), of_mean, profile.number("bearing"))
    rms, interval = np.transpose(
        [orbits(*cell, pressure, rate, band).rms for cell in zip(flow["u"], flow["v"], strict=True)]
    )
    orbital = quantity("cell", rms, "m s-1", "rms horizontal velocity in the wave band")
    variables = {
        "bed_range": quantity((), bed, "m", "distance from the transducers to the bed"),
        "cells": quantity((), float(usable.sum()), "1", "cells that give numbers"),
        **{name: each for name, each in whole.items() if not name.startswith("variance_ratio")},
        **currents.mean_flow("cell", flow),
        **currents.shape("cell", flow["u"], rate, context),
        **with_ci("orbital_profile", orbital, interval),
    }
    for name, words in _ECHO.items():
        variables[name] = quantity("cell", profile.values(name), "1", words)
    return profile.with_places(xr.Dataset(variables))


def _to_surface(pressure: Array, rate: float, context: Context[Any]) -> Array | float:
    """The surface's variance over the pressure's at each Fourier line, or 1 without a depth.

    It is 0 where the waves hardly reach the port.
    """
    cover = pressure.mean() / (context.deployment.site.density * GRAVITY)
    if not (cover > 0 and context.instrument.heights):
        return 1.0
    height = context.instrument.heights[0]
    k = wavenumber(np.fft.rfftfreq(len(pressure), 1 / rate).clip(1e-6), cover + height)
    felt = pressure_ratio(k, height, cover + height)
    return (felt > 1 / _MOST_GAIN) / np.maximum(felt, 1 / _MOST_GAIN) ** 2


def pool_and_check(bursts: xr.Dataset, context: Context[Any]) -> AnalysisResult:
    def pool(part: xr.Dataset) -> xr.Dataset:
        means = burst_mean(part, "bed_range", "cells", "orbital_profile")
        return direction.pooled(part).assign(
            {**currents.pooled(part), **currents.pooled_shape(part), **means}
        )

    def cells(at: xr.Dataset) -> dict[str, str]:
        own = {"bed range (m)": at.interval_bed_range, "cells": at.interval_cells}
        return {heading: rounded(value) for heading, value in own.items()} | direction.cells(at)

    results = with_pooled(bursts, context.deployment, pool)
    checks = [direction.shoreward_check(results, context.deployment.site)]
    return AnalysisResult(results, checks, point_table(results, cells))


def profiles(results: xr.Dataset, context: Context) -> TitledFigure | None:
    chosen = evenly(np.arange(results.sizes["burst"]), _MAX_CURVES)
    columns = {
        "echo_level": "echo level (dB)",
        "valid_share": "share of good samples",
        "orbital_profile": "orbital rms (m/s)",
    }
    figure, axes = panels(1, 3, 3.2, sharey=True)
    shades = colour_map("thermal")(np.linspace(0.05, 0.8, len(chosen)))
    for index, colour in zip(chosen, shades, strict=True):
        burst = results.isel(burst=index)
        for ax, name in zip(axes.flat, columns, strict=True):
            ax.plot(burst[name], results["range"], color=colour, label=f"burst {int(burst.burst)}")
            ax.axhline(float(burst.bed_range), color=colour, linewidth=0.7, linestyle="--")
            ax.set_xlabel(columns[name])
    axes[0, 0].set_ylabel("range (m)")
    axes[0, 0].invert_yaxis()
    legend_above(figure, _MAX_CURVES)
    caption = "Dashes mark the bed. Cells in its echo or beyond it give no velocity."
    return TitledFigure("Profiles down to the bed", caption, figure)


ANALYSIS = Analysis(
    summarise,
    pool_and_check,
    (profiles, figures.motion),
    name="velocity_cells",
    needs=(Measurement.VELOCITY_CELLS,),
    gives=CELLS | CURRENT | VELOCITY_SHAPE,
)
