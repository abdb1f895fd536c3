"""The amplitude of each harmonic of regular waves. Other seas get no result."""

import numpy as np
import xarray as xr

from ...records.quantities.waves import HARMONIC, HARMONICS
from ...records.specification import CLOCK_RATE_ERROR
from ..interfaces import Analysis, AnalysisResult, Burst, Context
from ..kernels.harmonics import PRECISION, fundamental, harmonics
from ..kernels.uncertainty import Estimate
from ..measurements import Measurement
from ..plotting import TitledFigure, legend_above, panels
from ..results import (
    BurstSummary,
    interval_mean,
    mean_fields,
    method_error,
    point_table,
    quantity,
    tabled,
    with_pooled,
)

_SHOWN = 3


def harmonic_axis() -> xr.Variable:
    return quantity("harmonic", np.arange(1, HARMONICS + 1), "1", "number of the harmonic")


def summarise(burst: Burst, context: Context) -> BurstSummary | None:
    surface, rate = burst.surface, burst.surface.rate
    rows = np.atleast_2d(surface.elevation).astype(float)
    # The most seaward sound point gives the period, as breaking makes the waves less regular.
    seaward = np.argsort(np.atleast_1d(surface.x), kind="stable")
    sound = [point for point in seaward if np.isfinite(rows[point]).all()]
    frequency = fundamental(rows[sound[0]], rate) if sound else np.nan
    if np.isnan(frequency):
        return None
    head = surface.points[sound[0]].pressure_head
    if head is not None:  # a correction for depth shifts the waves at the record's ends
        felt = fundamental(head.astype(float), rate)
        if abs(felt - frequency) < rate / len(head):
            frequency = felt
    found = [harmonics(series, rate, frequency) for series in rows]
    values = {
        "harmonic_amplitude": surface.gather([each.amplitude[:HARMONICS] for each in found]),
        "harmonic_amplitude_ci": surface.gather([each.ci[:HARMONICS] for each in found]),
    }
    variables = tabled((*surface.dims, "harmonic"), values)
    # The error of the phase grows to the record's ends (the bound of Cramér and Rao).
    first, duration = found[sound[0]], rows.shape[-1] / rate
    turns = np.hypot(np.sqrt(3) / np.pi * first.ci[0] / first.amplitude[0], PRECISION)
    period = Estimate(1 / frequency, turns / duration / frequency**2)
    variables |= tabled((), {"harmonic_period": period})
    variables |= method_error("harmonic_period", (), CLOCK_RATE_ERROR / frequency)
    return BurstSummary(variables, surface.coords | {"harmonic": harmonic_axis()})


def pool_and_check(bursts: xr.Dataset, context: Context) -> AnalysisResult:
    def cells(at: xr.Dataset) -> dict[str, str]:
        return {
            f"harmonic {n} (m)": interval_mean(at.sel(harmonic=n), "harmonic_amplitude", 4)
            for n in range(1, _SHOWN + 1)
        }

    results = with_pooled(bursts, context.deployment, lambda part: mean_fields(part, *HARMONIC))
    return AnalysisResult(results, table=point_table(results, cells))


def plot_along_row(results: xr.Dataset, context: Context) -> TitledFigure | None:
    if results.sizes.get("gauge", 1) < 2 or "x" not in results.coords:
        return None
    known = results["interval_harmonic_amplitude"].dropna("interval", how="all")
    first = known.isel(interval=0).sortby("x")
    figure, ((ax,),) = panels(1, 1)
    for n in range(1, _SHOWN + 1):
        ax.plot(first["x"], first.sel(harmonic=n), ".-", label=f"harmonic {n}")
    ax.set(xlabel="x (m)", ylabel="amplitude (m)", ylim=(0, None))
    legend_above(figure)
    caption = "Means over the bursts of the first interval with regular waves."
    return TitledFigure("Harmonics", caption, figure)


ANALYSIS = Analysis(
    summarise,
    pool_and_check,
    (plot_along_row,),
    name="harmonics",
    needs=(Measurement.ELEVATION,),
    gives=HARMONIC,
)
