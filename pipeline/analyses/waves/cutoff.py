"""How far up in frequency a pressure port can see the waves."""

import xarray as xr

from ....records.cf import ATTRIBUTES
from ...checks import Check, Question
from ...interfaces import Analysis, Burst, Context, Findings
from ...measurements import Measurement
from ...measurements.points import fact, point_coords, point_dims
from ...results import burst_mean, point_table, rounded, with_pooled

_PEAK_LIMIT = 0.9
_RESOLVED = Question(
    "the spectral peak is below the cut-off",
    "1",
    "linear theory's attenuation of pressure with depth",
    "The highest ratio of peak frequency to cut-off. A peak at the cut-off is made by the "
    "correction: the waves are too short for this depth, or noise is being amplified.",
)


def summarise(burst: Burst, context: Context) -> xr.Dataset:
    record, dims = burst.record, point_dims(burst.record)
    names = {"cutoff": "cutoff", "cutoff_gain": "gain"}
    variables = {name: (dims, fact(record, of), ATTRIBUTES[of]) for name, of in names.items()}
    return xr.Dataset(variables, point_coords(record))


def conclude(bursts: xr.Dataset, context: Context) -> Findings:
    if bursts["cutoff"].isnull().all():  # the files held the surface already
        return Findings(bursts)
    results = with_pooled(bursts, context.deployment, lambda part: burst_mean(part, "cutoff"))
    table = point_table(results, lambda at: {"cut-off (Hz)": rounded(at.interval_cutoff)})
    return Findings(results, [_peak_check(bursts)], table)


def _peak_check(bursts: xr.Dataset) -> Check:
    worst = float((1 / (bursts["tp"] * bursts["cutoff"])).fillna(0).max())
    if not worst:
        return _RESOLVED.undecided("No burst has a peak.")
    return _RESOLVED.verdict("pass" if worst <= _PEAK_LIMIT else "fail", worst, 0, _PEAK_LIMIT)


ANALYSIS = Analysis(
    summarise, conclude, name="cutoff", needs=(Measurement.PRESSURE,), topic="waves"
)
