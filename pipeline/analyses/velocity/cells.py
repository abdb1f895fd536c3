"""The flow in a profiler's cells, and its mean over them beside the pressure."""

import numpy as np
import xarray as xr

from ....records.layout import sampling_rate
from ....records.setups.adv import AquadoppHR
from ....theory.base import ratio
from ...interfaces import Analysis, AnalysisResult, Burst, Context
from ...kernels.direction import orbits
from ...measurements import Measurement
from ...measurements.flags import usable
from ...plotting import TitledFigure, colour_map, evenly, legend_above, panels
from ...results import burst_mean, point_table, quantity, rounded, with_ci, with_pooled
from . import currents, direction, figures, shape

_MAX_CURVES = 6


def summarise(burst: Burst, context: Context[AquadoppHR]) -> xr.Dataset:
    record, band = burst.record, context.setup.processing.wave_band
    rate, bed = sampling_rate(record), float(record.attrs["bed_range"])
    flow = {name: usable(record, name).astype(float) for name in "uvw"}
    sound = np.isfinite(flow["u"] + flow["v"]).all(axis=-1)
    u, v = (ratio(flow[name][sound].sum(axis=0), sound.sum(), np.nan) for name in "uv")
    pressure = record["gauge_pressure"].values if "gauge_pressure" in record else u * np.nan
    whole = direction.orbit_variables(
        (), [orbits(u, v, pressure, rate, band)], float(record.attrs["bearing"])
    )
    rms, interval = np.transpose(
        [orbits(*cell, pressure, rate, band).rms for cell in zip(flow["u"], flow["v"], strict=True)]
    )
    profile = quantity("cell", rms, "m s-1", "rms horizontal velocity in the wave band")
    height = bed - record["range"].values
    variables = {
        "bed_range": quantity((), bed, "m", "distance from the transducers to the bed"),
        "cells": quantity((), float(sound.sum()), "1", "cells that give numbers"),
        **{name: each for name, each in whole.items() if not name.startswith("variance_ratio")},
        "height": quantity(
            "cell", np.where(height > 0, height, np.nan), "m", "height above the bed"
        ),
        **currents.mean_flow("cell", flow),
        **shape.shape("cell", flow["u"], rate, context),
        **with_ci("orbital_profile", profile, interval),
        **{name: record[name].variable for name in ("valid_share", "echo_level")},
    }
    return xr.Dataset(variables, {"range": record["range"].variable})


def pool_and_check(bursts: xr.Dataset, context: Context[AquadoppHR]) -> AnalysisResult:
    def pool(part: xr.Dataset) -> xr.Dataset:
        means = burst_mean(part, "bed_range", "cells", "orbital_profile")
        return direction.pooled(part).assign(
            {**currents.pooled(part), **shape.pooled(part), **means}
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
)
