"""The truth of each kind of instrument, joined with the quantities that its analyses give."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ...pipeline.interfaces import Context, Processor
from ...pipeline.measurements.flags import Reason
from ...records.quantities import Quantity, TrueBurst
from ...records.quantities.true_burst import NotKnown
from ...theory.base import Array
from . import adv, aquadopp_hr, bass, cdp, ldv, pressure, sounder, wave_gauges
from .base import Truth

TRUTHS = {
    "adv": adv.TRUTH,
    "aquadopp_hr": aquadopp_hr.TRUTH,
    "bass": bass.TRUTH,
    "cdp": cdp.TRUTH,
    "ldv": ldv.TRUTH,
    "pressure": pressure.TRUTH,
    "sounder": sounder.TRUTH,
    "wave_gauges": wave_gauges.TRUTH,
}


def with_quantities(truth: Truth, processor: Processor) -> Truth:
    rows: dict[str, Quantity] = {}
    for analysis in (processor.analysis, *processor.joint):
        rows |= {name: row for name, row in analysis.gives.items() if name not in rows}
    return with_rows(truth, rows | dict(truth.quantities))


def with_rows(truth: Truth, rows: Mapping[str, Quantity]) -> Truth:
    return replace(
        truth,
        truth=partial(_known, truth, rows),
        answer=partial(_answer, truth, rows),
        quantities={
            name: replace(row, scale=f"{name} scale") if callable(row.scale) else row
            for name, row in rows.items()
        },
    )


def _known(
    given: Truth,
    rows: Mapping[str, Quantity],
    raw: xr.Dataset,
    truth: xr.Dataset,
    context: Context[Any],
) -> dict[str, Array]:
    known = dict(given.truth(raw, truth, context))
    series = _of_waves(known, truth, context)
    burst = TrueBurst(series, truth.attrs, context.setup, context.segment_samples)
    for name, row in rows.items():
        for key, find in {name: row.truth, f"{name} scale": row.scale}.items():
            if key not in known and callable(find):
                try:
                    known[key] = series[key] = np.asarray(find(burst), float)
                except NotKnown:  # such as in a folder that an earlier version wrote
                    shape = np.shape(known.get(row.along or "", 0))
                    known[key] = np.full((*shape, *filter(None, [row.harmonics])), np.nan)
    return known


def _of_waves(
    known: Mapping[str, Array], truth: xr.Dataset, context: Context[Any]
) -> dict[str, Array]:
    """What the quantities are defined on: with the planted tide, and only the `wet` part."""
    series = dict(known)
    series["density"] = np.array(context.deployment.site.density)
    if "reflected_elevation" in truth:
        series["reflected_elevation"] = truth["reflected_elevation"].values
    if "elevation" in known and np.shape(known["elevation"])[-1:] == (truth.sizes.get("time"),):
        series["tide"] = context.deployment.tide.level(truth["time"].values)
    if "wet" in known:
        for name in ("elevation", "depth", "tide"):
            values = series.pop(name)[known["wet"]]
            series |= {name: values} if len(values) else {}
    return series


def _answer(
    given: Truth,
    rows: Mapping[str, Quantity],
    raw: xr.Dataset,
    cleaned: xr.Dataset,
    summary: xr.Dataset | None,
    context: Context[Any],
) -> dict[str, Array]:
    found = {name: summary[name].values for name in rows if summary and name in summary}
    if "trimmed" in cleaned.attrs:
        cleaned = _untrimmed(cleaned, raw["time"].values, context)
    return found | given.answer(raw, cleaned, summary, context)


def _untrimmed(cleaned: xr.Dataset, stamps: Array, context: Context[Any]) -> xr.Dataset:
    """With every sample of the raw record. Those that were cut off are flagged, as if dry."""
    reasons = {str(name): int(Reason.DRY) for name in cleaned if str(name).endswith("_reason")}
    return cleaned.reindex(time=stamps - context.setup.clock_error(stamps), fill_value=reasons)
