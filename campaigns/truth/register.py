"""The truth of each kind of instrument, joined with the quantities that its analyses give."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ...pipeline.interfaces import Context, Processor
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
    rows |= truth.quantities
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
    burst = TrueBurst(known, truth.attrs, context.setup, context.segment_samples)
    for name, row in rows.items():
        for key, find in {name: row.truth, f"{name} scale": row.scale}.items():
            if key not in known and callable(find):
                try:
                    known[key] = np.asarray(find(burst), float)
                except NotKnown:  # such as in a folder that an earlier version wrote
                    known[key] = np.full(np.shape(known.get(row.along or "", 0)), np.nan)
    return known


def _answer(
    given: Truth,
    rows: Mapping[str, Quantity],
    raw: xr.Dataset,
    cleaned: xr.Dataset,
    summary: xr.Dataset | None,
    context: Context[Any],
) -> dict[str, Array]:
    found = {name: summary[name].values for name in rows if summary and name in summary}
    return found | given.answer(raw, cleaned, summary, context)
