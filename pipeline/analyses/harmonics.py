"""The amplitude of each harmonic of regular waves. Other seas get no result."""

import numpy as np
import xarray as xr

from ...records.layout import sampling_rate
from ...records.quantities.shape import HARMONIC, HARMONICS
from ..interfaces import Analysis, AnalysisResult, Burst, Context
from ..kernels.harmonics import fundamental, harmonics
from ..measurements import Measurement
from ..measurements.flags import usable
from ..measurements.points import fact, point_coords, point_dims
from ..plotting import TitledFigure, legend_above, panels
from ..results import (
    burst_mean,
    interval_mean,
    point_table,
    quantity,
    tabled,
    with_pooled,
)

_SHOWN = 3


def harmonic_axis() -> xr.Variable:
    return quantity("harmonic", np.arange(1, HARMONICS + 1), "1", "number of the harmonic")


def summarise(burst: Burst, context: Context) -> xr.Dataset | None:
    record, dims = burst.record, point_dims(burst.record)
    rate, surface = sampling_rate(record), np.atleast_2d(usable(record, "elevation")).astype(float)
    # The most seaward sound point gives the period, as breaking makes the waves less regular.
    seaward = np.argsort(np.broadcast_to(fact(record, "x"), len(surface)), kind="stable")
    sound = [point for point in seaward if np.isfinite(surface[point]).all()]
    frequency = fundamental(surface[sound[0]], rate) if sound else np.nan
    if np.isnan(frequency):
        return None
    found = np.array([harmonics(series, rate, frequency)[:2] for series in surface])
    amplitude, ci = np.moveaxis(found if dims else found[0], -2, 0)[..., :HARMONICS]
    values = {"harmonic_amplitude": amplitude, "harmonic_amplitude_ci": ci}
    return xr.Dataset(
        tabled((*dims, "harmonic"), values) | tabled((), {"harmonic_period": 1 / frequency}),
        point_coords(record) | {"harmonic": harmonic_axis()},
    )


def pool_and_check(bursts: xr.Dataset, context: Context) -> AnalysisResult:
    def cells(at: xr.Dataset) -> dict[str, str]:
        return {
            f"harmonic {n} (m)": interval_mean(at.sel(harmonic=n), "harmonic_amplitude", 4)
            for n in range(1, _SHOWN + 1)
        }

    results = with_pooled(bursts, context.deployment, lambda part: burst_mean(part, *HARMONIC))
    return AnalysisResult(results, table=point_table(results, cells))


def along_the_row(results: xr.Dataset, context: Context) -> TitledFigure | None:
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
    (along_the_row,),
    name="harmonics",
    needs=(Measurement.ELEVATION,),
    gives=HARMONIC,
)
