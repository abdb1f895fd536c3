"""Mean flow, orbital motion and wave direction, as results and as a check."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from ...records.deployment import Site
from ...theory.base import Array
from ..checks import Check, Question
from ..kernels.direction import Orbits, folded, mean_direction
from ..kernels.uncertainty import mean_half_width
from ..results import Dims, burst_mean, plus_minus, quantity, with_ci

COMPONENTS = {"u": "shoreward", "v": "alongshore", "w": "upward"}
_ORBITS = {
    "rms": ("orbital_velocity", "m s-1", "rms horizontal velocity in the wave band"),
    "axis": ("orbital_axis", "degree", "axis of the orbital motion, anticlockwise from u"),
    "direction": ("wave_direction", "degree", "where the waves travel to, anticlockwise from u"),
    "spread": ("wave_spread", "degree", "directional spread, from the first moments"),
    "correlation": (
        "pressure_correlation",
        "1",
        "correlation of pressure with the velocity along the orbital axis",
    ),
    "variance_ratio": (
        "variance_ratio",
        "1",
        "velocity variance that linear theory gives from the pressure, over the measured one",
    ),
}
_TURNS = {"orbital_axis": 180.0, "wave_direction": 360.0}
LEAST_CORRELATION = 0.5  # below this, waves are not what moves the water

_SHOREWARD = Question(
    "waves travel toward the shore",
    "1",
    "linear theory: under a crest the water moves with the wave",
    "The lowest correlation of pressure with the shoreward orbital velocity. If it is negative, "
    "the x axis may point offshore: check heading_deg or site.shoreward_deg.",
)


def mean_flow(dims: Dims, flow: dict[str, Array]) -> dict[str, xr.Variable]:
    variables: dict[str, xr.Variable] = {}
    for name, values in flow.items():
        mean = quantity(dims, values.mean(axis=-1), "m s-1", f"mean {COMPONENTS[name]} velocity")
        variables |= with_ci(f"{name}_mean", mean, mean_half_width(values))
    return variables


def orbit_variables(dims: Dims, found: Sequence[Orbits], bearing: float) -> dict[str, xr.Variable]:
    """One of `found` for each place along `dims`. `bearing` is that of u, or NaN."""
    variables: dict[str, xr.Variable] = {}
    shape = (len(found),) if dims else ()
    for field, (name, units, long_name) in _ORBITS.items():
        values, intervals = np.transpose([getattr(each, field) for each in found])
        value = quantity(dims, values.reshape(shape), units, long_name)
        variables |= with_ci(name, value, intervals.reshape(shape))
    if np.isfinite(bearing):
        variables["wave_from_direction"] = _nautical(variables["wave_direction"], bearing)
    return variables


def _nautical(direction: xr.Variable, bearing: float) -> xr.Variable:
    return quantity(
        tuple(map(str, direction.dims)),
        (bearing - direction.values + 180) % 360,
        "degree",
        "where the waves come from, clockwise from true north",
        standard_name="sea_surface_wave_from_direction",
        bearing_of_u=bearing,
    )


def pooled_motion(bursts: xr.Dataset) -> xr.Dataset:
    """Means over one interval's bursts. Those of angles are circular."""
    names = [*(f"{name}_mean" for name in COMPONENTS), *(entry[0] for entry in _ORBITS.values())]
    means = burst_mean(bursts, *(name for name in names if name in bursts))
    for name, turn in _TURNS.items():
        angle = mean_direction(bursts[name].values, turn, bursts[name].dims.index("burst"))
        means[name] = means[name].copy(data=folded(angle, turn))
    if "wave_from_direction" in bursts:
        bearing = float(bursts["wave_from_direction"].attrs["bearing_of_u"])
        means["wave_from_direction"] = _nautical(means["wave_direction"].variable, bearing)
    return means


def shoreward_check(results: xr.Dataset, site: Site) -> Check:
    correlation, interval = (
        np.ravel(results[f"interval_pressure_correlation{end}"]) for end in ("", "_ci")
    )
    clear = np.abs(correlation) >= LEAST_CORRELATION
    if "wave_from_direction" in results and site.shoreward_deg is None:  # u is toward the east
        return _SHOREWARD.undecided("It needs site.shoreward_deg.")
    if not clear.any():
        return _SHOREWARD.undecided("It needs pressure and velocity that follow the same waves.")
    worst = np.argmin(np.where(clear, correlation, np.inf))
    return _SHOREWARD.shows(correlation[worst], 1, interval[worst], 0)


def motion_cells(at: xr.Dataset) -> dict[str, str]:
    """Entries of the summary table, for one interval and place."""
    columns = {
        "orbital_velocity": ("orbital rms (m/s)", 3),
        "wave_direction": ("direction (°)", 0),
        "wave_spread": ("spread (°)", 0),
        "pressure_correlation": ("corr(u, p)", 2),
    }
    return {
        heading: plus_minus(at[f"interval_{name}"], at[f"interval_{name}_ci"], digits)
        for name, (heading, digits) in columns.items()
    }
