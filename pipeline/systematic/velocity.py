"""Systematic errors in the statistics of velocity.

Each source is a matrix E, by which the sensor reads (1 + E)·(u, v, w) for the true flow.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ...records.deployment import Housing, Setup
from ...records.errors import InputError
from ...records.frames import blocking_matrix
from ...records.setups.adv import AdvSetup
from ...records.setups.bass import BassSetup
from ...theory.base import Array
from ..interfaces import Context
from .margins import Margin, scale_uncertainty

# Powers of the scale. ε goes as the cube of the eddies, over the speed that carries them.
_POWERS = {
    "dissipation": 2,
    "structure_dissipation": 3,
    "turbulent_kinetic_energy": 2,
    "noise_floor": 1,
}
# ⟨u′²⟩ − ⟨w′²⟩ in a wall layer, over the kinetic energy and over the stress (Nezu & Nakagawa 1993).
_PER_ENERGY, _PER_STRESS = 0.77, 3.7
_STEP = 1e-3  # of an uncertainty, for a derivative
Response = Callable[[Array], Array]  # from E (..., place, 3, 3) to the change in a result


def mounting_errors(setup: Setup) -> list[Array]:
    """Scale, tilt, roll and heading."""
    tilt, heading = (
        np.radians(getattr(setup, f"{name}_uncertainty_deg", 0.0)) for name in ("tilt", "heading")
    )
    about = np.cross(np.eye(3)[:, None], np.eye(3))  # a small turn about each axis
    return [
        scale_uncertainty(setup) * np.eye(3),
        tilt * about[1],
        tilt * about[0],
        heading * about[2],
    ]


def housing_errors(housings: Sequence[Housing], x: Any, y: Any, z: Any) -> list[Array]:
    """For each housing's radius, x, y and height, as (place, 3, 3)."""
    errors = []
    for housing in housings:
        declared = blocking_matrix([housing], x, y, z)
        # The disturbance goes as the cube of the radius.
        errors.append((declared - np.eye(3)) * 3 * housing.radius_margin / housing.radius)
        for key in ("x", "y", "height"):
            place = getattr(housing, key) + _STEP * housing.position_uncertainty
            moved = housing.model_copy(update={key: place})
            errors.append((blocking_matrix([moved], x, y, z) - declared) / _STEP)
    return errors


def parts(bursts: xr.Dataset, context: Context[Any]) -> dict[str, Margin]:
    setup, scale = context.setup, scale_uncertainty(context.setup)
    found = {
        n: Margin([p * scale * bursts[n].values]) for n, p in _POWERS.items() if f"{n}_ci" in bursts
    }
    if "dissipation" in found and "height" in bursts["dissipation"].dims:
        found["dissipation"] = found["dissipation"]._replace(bias=_without_v(bursts))
    if not isinstance(setup, AdvSetup | BassSetup):
        return found
    places = setup.x, setup.y, setup.height
    housings = context.deployment.housings
    try:
        blocking = blocking_matrix(housings, *places) - np.eye(3)
        errors = mounting_errors(setup) + housing_errors(housings, *places)
    except InputError:  # a sensor within its own housing, of which potential flow says nothing
        blocking, errors = np.zeros((3, 3)), mounting_errors(setup)
    # How much of the time a path lies in a wake depends on the flow's direction: from none to all.
    wake = getattr(setup, "wake_loss", 0.0) / 2
    known, errors = blocking - wake * np.eye(3), [*errors, wake * np.eye(3)]
    if "wave_spread" in bursts:
        found["wave_spread"] = Margin([np.degrees(wake)], _false_spread(bursts))
    zeros = _zeros(setup)
    for name, response in _responses(bursts).items():
        if name in bursts:
            bias, *shifts = (response(e).reshape(bursts[name].shape) for e in (known, *errors))
            found[name] = Margin([*shifts, zeros.get(name, 0.0)], bias)
    return found


def _without_v(bursts: xr.Dataset) -> Array:
    """An unseen flow along the shore raises the spectra, and hardly the structure function."""
    typical = bursts["isotropy"].where(bursts["isotropy"].count("height") > 0, 1).median("height")
    return (bursts["dissipation"] * (1 - typical.clip(0, 1) ** 1.5)).values


def _false_spread(bursts: xr.Dataset) -> Array:
    """Eddies and noise read as spread. They are the velocity that pressure leaves unexplained."""
    spread, correlation = bursts["wave_spread"].values, bursts["pressure_correlation"].values
    moment = 1 - np.radians(spread) ** 2 / 2
    clean = 2 * moment**2 / (1 + moment**4)  # the squared correlation of a normal spread alone
    floor = 2 * np.maximum(clean - correlation**2, 0) * np.degrees(1) ** 2
    return np.asarray(spread - np.sqrt(np.maximum(spread**2 - floor, 0)))


def _zeros(setup: AdvSetup | BassSetup) -> dict[str, float]:
    if not isinstance(setup, BassSetup):
        return {}
    u, v, w = setup.zero_uncertainty * np.linalg.norm(np.linalg.pinv(setup.paths()), axis=1)
    return {"u_mean": u, "undertow": u, "v_mean": v, "w_mean": w}


def _responses(bursts: xr.Dataset) -> dict[str, Response]:
    def given(name: str) -> Array:
        """(burst, place), and zero where it is not known."""
        shape = bursts.sizes["burst"], bursts.sizes.get("gauge", 1)
        known = name in bursts
        return np.nan_to_num(bursts[name].values).reshape(shape) if known else np.zeros(shape)

    def between(first: Array, second: Array, size: Any = 1.0) -> Response:
        return lambda e: size * np.einsum("...i,...ij,...j->...", first, e, second)

    mean = np.stack([given(f"{name}_mean") for name in "uvw"], axis=-1)
    axis, (x, y, z) = np.radians(given("orbital_axis")), np.eye(3)
    along, across = (
        np.stack([np.cos(angle), np.sin(angle), 0 * angle], axis=-1)
        for angle in (axis, axis + np.pi / 2)
    )
    turned = between(across, along, np.degrees(1))
    stress = given("reynolds_uw")[..., None] * x + given("reynolds_vw")[..., None] * y
    energy = given("turbulent_kinetic_energy")
    excess = np.where(
        energy > 0, _PER_ENERGY * energy, _PER_STRESS * np.linalg.norm(stress, axis=-1)
    )

    def covariance(level: Array) -> Response:
        terms = between(z, level, excess), between(level, stress), between(z, z, stress @ level)
        return lambda e: np.sum([term(e) for term in terms], axis=0)

    return {
        "u_mean": between(x, mean),
        "undertow": between(x, mean),
        "v_mean": between(y, mean),
        "w_mean": between(z, mean),
        "orbital_velocity": between(along, along, given("orbital_velocity")),
        "orbital_amplitude": between(along, along, given("orbital_amplitude")),
        "orbital_axis": turned,
        **{f"{waves}_direction": turned for waves in ("wave", "swell", "sea")},
        "reynolds_uw": covariance(x),
        "reynolds_vw": covariance(y),
    }
