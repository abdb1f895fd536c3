"""What a row of sensors across the shore shows of groups, long waves, level and reflection."""

from dataclasses import replace

import numpy as np
import xarray as xr

from ....records.quantities.reflection import REFLECTION
from ....records.quantities.waves import ROW
from ...interfaces import Analysis, AnalysisResult, ArrayAnalysis, Burst, Context
from ...measurements import Measurement
from ...results import ENDINGS, burst_mean, point_table, rounded, with_pooled
from ...systematic import with_systematic
from . import figures, maps
from .checks import pooled, row_checks
from .gathering import gathered
from .groups import MAPS
from .reflection import SPECTRA, no_reflection, reflection_table, why_no_reflection, with_hertz
from .summary import summarise_row

_POOLED = (
    *("short_hm0", "long_hm0", "incoming_hm0", "outgoing_hm0", "reflection_gauge"),
    *("reflection", "incident_hm0", "reflected_hm0", "incident_height", "setup"),
)
_AVERAGED = (*SPECTRA, "incident_harmonic_amplitude", "reflected_harmonic_amplitude")


def _of_one_instrument(burst: Burst, context: Context) -> xr.Dataset | None:
    return summarise_row(burst.record, context)


def _of_several(burst: Burst, context: Context) -> xr.Dataset | None:
    record = gathered(burst, context)
    return None if record is None else summarise_row(record, context)


def _conclude(bursts: xr.Dataset, context: Context) -> AnalysisResult:
    bursts = with_systematic(bursts, context)  # of several instruments, as for the leading one
    analysed = "short_hm0" in bursts

    def pool(part: xr.Dataset) -> xr.Dataset:
        why = no_reflection(why_no_reflection(part))
        if not analysed:
            return xr.Dataset(why)
        means = pooled(part).sortby("gauge")
        names = [name + end for name in _POOLED for end in ENDINGS if name + end in means]
        spectra = burst_mean(part, *(name for name in _AVERAGED if name in part))
        return means[names].assign(why).assign(spectra.data_vars)

    means = {name: f"interval_{name}" for name in MAPS if name in bursts}
    results = with_hertz(with_pooled(bursts, context.deployment, pool).rename(means))
    checks = row_checks(bursts, context.deployment) if analysed else []
    table = point_table(results, _cells) if analysed else []
    return AnalysisResult(results, checks, table, {"reflection": reflection_table(results)})


def _cells(at: xr.Dataset) -> dict[str, str]:
    row = {"sensor": str(at["sensor"].values)} if "sensor" in at.coords else {}
    for name in ("short", "long", "incoming", "outgoing"):
        row[f"{name} Hm0 (m)"] = rounded(at.get(f"interval_{name}_hm0", np.nan))
    return row | {"set-up (m)": rounded(at.get("interval_setup", np.nan), 2)}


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
    gives=ROW | REFLECTION,
    topic="across the shore",
)
ARRAY = ArrayAnalysis(
    "cross_shore", replace(ANALYSIS, summarise=_of_several, needs=(Measurement.ELEVATION,))
)
