"""What a row of sensors across the shore shows of groups, long waves, level and reflection."""

from dataclasses import replace

import numpy as np
import xarray as xr

from ....records.quantities.waves import ROW
from ...interfaces import Analysis, ArrayAnalysis, Burst, Context, Findings
from ...measurements import Measurement
from ...results import plus_minus, point_table, rounded, with_pooled
from . import figures, maps
from .checks import pooled, row_checks
from .gathering import gathered
from .groups import MAPS
from .summary import summarise_row

_POOLED = ("short_hm0", "long_hm0", "incoming_hm0", "outgoing_hm0", "reflection_gauge")
_POOLED_TOO = ("reflection", "reflection_ci", "incoming_hm0_ci", "outgoing_hm0_ci")


def _of_one_instrument(burst: Burst, context: Context) -> xr.Dataset | None:
    return summarise_row(burst.record, context)


def _of_several(burst: Burst, context: Context) -> xr.Dataset | None:
    record = gathered(burst, context)
    return None if record is None else summarise_row(record, context)


def _conclude(bursts: xr.Dataset, context: Context) -> Findings:
    def pool(part: xr.Dataset) -> xr.Dataset:
        means = pooled(part).sortby("gauge")
        return means[[name for name in (*_POOLED, *_POOLED_TOO) if name in means]]

    means = {name: f"interval_{name}" for name in MAPS if name in bursts}
    results = with_pooled(bursts, context.deployment, pool).rename(means)
    return Findings(results, row_checks(bursts, context.deployment), point_table(results, _cells))


def _cells(at: xr.Dataset) -> dict[str, str]:
    row = {"sensor": str(at["sensor"].values)} if "sensor" in at.coords else {}
    for name in ("short", "long", "incoming", "outgoing"):
        row[f"{name} Hm0 (m)"] = rounded(at.get(f"interval_{name}_hm0", np.nan))
    used = at.get("interval_reflection_gauge", 0) > 0
    coefficient = plus_minus(at.interval_reflection, at.interval_reflection_ci, 3) if used else "–"
    return row | {"reflection": coefficient}


ANALYSIS = Analysis(
    _of_one_instrument,
    _conclude,
    (
        *(figures.profiles, maps.groups, maps.long_waves, maps.forcing),
        *(figures.lags, figures.models, figures.reflection),
    ),
    streamed=MAPS,
    averaged=MAPS,
    name="cross_shore",
    needs=(Measurement.ELEVATION, Measurement.ROW),
    gives=ROW,
    topic="across the shore",
)
ARRAY = ArrayAnalysis(
    "cross_shore", replace(ANALYSIS, summarise=_of_several, needs=(Measurement.ELEVATION,))
)
