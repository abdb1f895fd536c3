"""An interval's profiles, reduced to the numbers that the checks compare."""

import numpy as np
import xarray as xr

from ....theory.base import Array
from ....theory.ranges import LINEAR, WAVE_LAYER, Regime
from ...kernels.uncertainty import REPLICATES, student
from ..surveyed import relative_height


def contrast(part: xr.Dataset, name: str, weights: Array) -> tuple[float, float, Array]:
    """The mean over bursts of a weighted sum over heights: seen, its interval, each model's."""
    used = np.flatnonzero(weights)

    def at_used(suffix: str) -> Array:
        return part.variables[name + suffix].values[..., used]

    whole = ~np.isnan(at_used("")).any(axis=-1)
    if not (count := whole.sum()) or not len(used):
        return np.nan, np.nan, np.full(part.sizes["model"], np.nan)
    observed, scatter, theory = (
        at_used(suffix)[whole] @ weights[used] for suffix in ("", "_scatter", "_theory")
    )
    ci = student((REPLICATES - 1) * count) * np.sqrt(np.sum(scatter**2)) / count
    if f"{name}_shifts" in part:
        shifts = (at_used("_shifts")[whole] @ weights[used]).mean(axis=0)
        ci = np.hypot(ci, np.linalg.norm(shifts))
    return float(observed.mean()), float(ci), theory.mean(axis=0)


def share(where: Array) -> Array:
    return where / max(where.sum(), 1)


def difference(first: Array, second: Array) -> Array:
    return (share(first) - share(second)) * (first.any() and second.any())


def common(part: xr.Dataset, name: str) -> Array:
    """Heights at which most bursts have a value."""
    return part[name].notnull().mean("burst").values > 0.75


def outside(part: xr.Dataset, mean: xr.Dataset) -> str:
    """Why the theory of unbroken waves and their layer does not hold, if so."""
    speed = float(part["stream_variance"].mean()) ** 0.5
    regime = Regime(
        relative_height=relative_height(speed, float(mean.depth)),
        current=float(abs(mean.undertow).max() / part["orbital_velocity"].mean()),
    )
    return LINEAR.exceeded(regime) or WAVE_LAYER.exceeded(regime)
