"""How the report of a twin opens: the errors of the simulation."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from ...records.printing import number, percent, unit
from ...records.quantities import QUANTITIES
from ...theory.base import Array, ratio
from ..analyses.twin import COMPARED
from ..engine.groups import Group
from ..interfaces import Table

_RELATIVE = ("hm0", "hm0_sea_swell", "hm0_infragravity", "tm01", "orbital_velocity")


def twin_of(groups: Sequence[Group]) -> Group | None:
    joint = (group for group in groups if not group.setup)
    return next((group for group in joint if "simulated_hm0" in group.findings.dataset), None)


def in_words(results: xr.Dataset) -> str:
    errors = _errors(results, "hm0")
    if np.isnan(errors).all():
        return "The twin has no Hm0 to compare, outside the swash."
    _, worst = np.unravel_index(np.nanargmax(np.abs(errors)), errors.shape)
    return (
        f"The twin's Hm0 differs from the measured by {percent(_rms(errors))} rms, and most at "
        f"x = {number(float(results['x'][worst]), 5)} m."
    )


def error_table(results: xr.Dataset) -> Table:
    """A row for each result that both sides have, over all bursts and sensors."""
    rows = []
    for name, label in COMPARED.items():
        errors = _errors(results, name)
        if np.isnan(errors).all():
            continue
        mean, rms = float(np.nanmean(errors)), _rms(errors)
        if name in _RELATIVE:
            sizes = f"{mean:+.1%}".replace("-", "−"), f"{rms:.1%}"
        else:
            units = unit(QUANTITIES[name].units)
            sizes = number(mean, 2, "+") + units, number(rms, 2) + units
        sensors = str(np.isfinite(errors).any(axis=0).sum())
        headings = "twin less measured", "mean", "rms", "sensors"
        rows.append(dict(zip(headings, (label, *sizes, sensors), strict=True)))
    return rows


def _errors(results: xr.Dataset, name: str) -> Array:
    """Return simulated less measured, as (burst, sensor). NaN in the swash and at the driver."""
    simulated, measured = (results[f"{side}_{name}"].values for side in ("simulated", "measured"))
    errors = ratio(simulated, measured, np.nan) - 1 if name in _RELATIVE else simulated - measured
    if turn := QUANTITIES[name].turn:
        errors = (errors + turn / 2) % turn - turn / 2
    compared = (results["swash"].values == 0) & (results["gauge"].values > 1)
    return np.where(compared, errors, np.nan)


def _rms(errors: Array) -> float:
    return float(np.sqrt(np.nanmean(errors**2)))
