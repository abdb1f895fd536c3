"""What the stated uncertainties of a setup add to the intervals of its results.

Each source is moved to the end of its own 95% interval, and its effect is taken to first order.
The sources are independent. A fit does this for its own results, which are left alone here.
"""

from typing import Any

import xarray as xr

from ..interfaces import Context
from ..results import SYSTEMATIC, Fields, with_parts
from . import surface, velocity


def with_systematic(bursts: xr.Dataset, context: Context[Any]) -> xr.Dataset:
    """The bursts' summaries, with both parts in each interval that the setup bears on."""
    added: Fields = {}
    for name, margin in (surface.parts(bursts, context) | velocity.parts(bursts, context)).items():
        if name + SYSTEMATIC not in bursts:
            value = bursts[name].variable
            sampling = bursts[f"{name}_ci"].values if f"{name}_ci" in bursts else 0.0
            added |= with_parts(name, value, sampling, margin.beside(sampling))
    return bursts.assign(added)
