"""The variables that an analysis across the shore returns."""

import xarray as xr
from numpy.typing import ArrayLike

from ..kernels.jackknife import Estimate
from ..results import Dims, quantity, with_ci

Fields = dict[str, xr.Variable]


def described(name: str, dims: Dims, values: ArrayLike | Estimate, units: str, text: str) -> Fields:
    """One variable of a result, and its 95% interval if `values` is an estimate."""
    if isinstance(values, Estimate):
        return with_ci(name, quantity(dims, values.value, units, text), values.ci)
    return {name: quantity(dims, values, units, text)}
