"""The systematic errors of the statistics of velocity.

Each source is a matrix E: the sensor reads (1 + E)·(u, v, w) for the true flow.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ...records.deployment import Housing
from ...records.errors import InputError
from ...records.frames import blocking_matrix
from ...records.specification import Specification
from ...theory.base import Array
from ..context import Context
from ..kernels.uncertainty import excess_over
from .margin import Margin, Margins, Values

# ⟨u′²⟩ − ⟨w′²⟩ in a wall layer, over the kinetic energy and over the stress (Nezu & Nakagawa 1993).
_PER_ENERGY, _PER_STRESS = 0.77, 3.7
_RIVALLING = 0.1  # of the velocity's variance; harmonics and reflection leave less unexplained
_STEP = 1e-3  # of an uncertainty, for a derivative
_PROFILE_DIMS = {"cell", "height", "station"}  # a profile's analyses allow for its mounting

Response = Callable[[Array], Array]  # from E (..., point, 3, 3) to the change in a result


def add_velocity_errors(
    margins: Margins, values: Values, bursts: xr.Dataset, context: Context[Any]
) -> None:
    """Add to `margins`, which hold the error of scale. `values` are those of `bursts`."""
    instrument = context.instrument
    if "dissipation" in margins and "height" in bursts.variables["dissipation"].dims:
        margins["dissipation"] = margins["dissipation"]._replace(bias=_bias_without_v(bursts))
    wake = np.degrees(instrument.uncertainty.wake_loss)
    has_pressure = values.keys() >= {"wave_spread", "pressure_correlation"}
    false_spread = _false_spread(values) if has_pressure else None
    for name in ("wave_spread", "swell_spread", "sea_spread"):
        if name in values:
            bias = 0.0 if false_spread is None else excess_over(values[name], false_spread)
            margins[name] = Margin([wake], bias)
    if instrument.x and instrument.heights and not _PROFILE_DIMS & set(bursts.dims):
        shape = bursts.sizes["burst"], bursts.sizes.get("gauge", 1)
        margins |= _velocity_margins(values, shape, instrument, context.deployment.housings)
    elif "orbital_profile" in values:  # each cell's flow, and the waves in the mean of the cells
        for shape in (values["u_mean"].shape, values["orbital_axis"].shape):
            alike = {name: each for name, each in values.items() if each.shape == shape}
            margins |= _velocity_margins(alike, (*shape, 1)[:2], instrument, ())


def mounting_errors(instrument: Specification) -> list[Array]:
    """Return E for the errors of scale, tilt, roll and heading."""
    stated = instrument.uncertainty
    tilt, heading = np.radians(stated.tilt_deg), np.radians(stated.heading_deg)
    about = np.cross(np.eye(3)[:, None], np.eye(3))  # a small turn about each axis
    return [stated.scale * np.eye(3), tilt * about[1], tilt * about[0], heading * about[2]]


def housing_errors(housings: Sequence[Housing], x: Any, y: Any, z: Any) -> list[Array]:
    """Return E for the errors of each housing's radius, x, y and height, as (point, 3, 3)."""
    errors = []
    for housing in housings:
        declared = blocking_matrix([housing], x, y, z)
        # The disturbance goes as the cube of the radius.
        errors.append((declared - np.eye(3)) * 3 * housing.radius_margin / housing.radius)
        for key, place in {"x": housing.x, "y": housing.y, "height": housing.height}.items():
            moved = housing.model_copy(update={key: place + _STEP * housing.position_uncertainty})
            errors.append((blocking_matrix([moved], x, y, z) - declared) / _STEP)
    return errors


def _velocity_margins(
    values: Values, shape: tuple[int, int], instrument: Specification, housings: Sequence[Housing]
) -> dict[str, Margin]:
    """The errors of the statistics of velocity at points. `shape` is (burst, point)."""
    if not values.keys() & {"u_mean", "undertow", "orbital_axis", "sea_direction", "reynolds_uw"}:
        return {}
    place = instrument.x, instrument.y, instrument.heights
    try:
        blocking = blocking_matrix(housings, *place) - np.eye(3)
        errors = mounting_errors(instrument) + housing_errors(housings, *place)
    except InputError:  # a sensor within its own housing, of which potential flow says nothing
        blocking, errors = np.zeros((3, 3)), mounting_errors(instrument)
    # How much of the time a path lies in a wake depends on the flow's direction: from none to all.
    wake = instrument.uncertainty.wake_loss / 2
    known, errors = blocking - wake * np.eye(3), [*errors, wake * np.eye(3)]

    margins = {}
    u, v, w = instrument.uncertainty.velocity_zero
    zeros = {"u_mean": u, "undertow": u, "v_mean": v, "w_mean": w}
    for name, response in _responses(values, shape).items():
        if name in values:
            bias, *shifts = (response(e).reshape(values[name].shape) for e in (known, *errors))
            margins[name] = Margin([*shifts, zeros.get(name, 0.0)], bias)
    return margins


def _bias_without_v(bursts: xr.Dataset) -> Array:
    """An unseen flow along the shore raises the spectra, and hardly the structure function."""
    typical = bursts["isotropy"].where(bursts["isotropy"].count("height") > 0, 1).median("height")
    return (bursts["dissipation"] * (1 - typical.clip(0, 1) ** 1.5)).values


def _false_spread(values: Values) -> Array:
    """The spread (°) that eddies could make, where they rival the waves; elsewhere 0.

    They are then the velocity that pressure leaves unexplained.
    """
    spread, correlation = values["wave_spread"], values["pressure_correlation"]
    moment = 1 - np.radians(spread) ** 2 / 2
    clean = 2 * moment**2 / (1 + moment**4)  # the squared correlation of a normal spread alone
    unexplained = clean - correlation**2
    return np.degrees(np.sqrt(2 * np.where(unexplained > _RIVALLING, unexplained, 0)))


def _responses(values: Values, shape: tuple[int, int]) -> dict[str, Response]:
    """How each statistic of velocity changes with E."""

    def given(name: str) -> Array:
        """A result as (burst, point), and zero where it is not known."""
        return np.nan_to_num(values[name]).reshape(shape) if name in values else np.zeros(shape)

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
