"""What the stated uncertainties of an instrument add to the intervals of its results.

Each source of error is moved to the end of its own 95% interval, and its effect is taken to first
order. The sources are independent. The error that an analysis states for its method is one more.
A fit does this for its own results, which are left alone here.

For velocity, each source is a matrix E: the sensor reads (1 + E)·(u, v, w) for the true flow.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..records.deployment import Housing
from ..records.errors import InputError
from ..records.frames import blocking_matrix
from ..records.quantities.radiation import BY_DIRECTION, RADIATION
from ..records.specification import Specification
from ..theory.base import Array, ratio
from ..theory.dispersion import pressure_ratio, wavenumber
from .context import Context
from .kernels.uncertainty import excess_over
from .results import METHOD, SYSTEMATIC, Fields, with_parts

Z95 = 1.96  # standard deviations in the half-width of a 95% interval
_ONE_SIDED = 1.645 / Z95

ORDERS = (-1, 0, 1, 2)  # of the spectral moments whose errors a pressure port's summary has
_BANDS = ("hm0_infragravity", "hm0_swell", "hm0_sea")
_HARMONICS = [f"{way}harmonic_amplitude" for way in ("", "incident_", "reflected_")]
_SPLIT = [
    f"{part}_hm0"
    for part in ("short", "long", "incoming", "outgoing", "incident", "reflected", "transmitted")
]
_OTHER_SIZES = (
    *("incident_height", "phase_averaged_height", "orbital_profile"),
    *(f"{name}_turbulent_rms" for name in "uvw"),
)
_OF_SHORT_WAVES = {"short_hm0", "energy_flux", "energy_flux_x", "energy_flux_x_sea", "sxx", "syy"}
_LONG_PAIRS = (("incoming_hm0", "outgoing_hm0"), tuple(BY_DIRECTION))
# The power of the scale in each result. ε goes as the cube of the eddies' velocity, over the speed
# that carries them.
_POWERS = dict.fromkeys((*_HARMONICS, *_SPLIT, *BY_DIRECTION, *_OTHER_SIZES), 1) | {
    **{name: 2 for name in RADIATION if name not in BY_DIRECTION},
    "energy_flux": 2,
    "dissipation": 2,
    "structure_dissipation": 3,
    "turbulent_kinetic_energy": 2,
    "noise_floor": 1,
}
# The share of a gauge's error of zero in each result. Its meniscus makes harmonics.
_ZERO_SHARES = dict.fromkeys(_HARMONICS, 0.25) | {
    "phase_averaged_height": 1.0,
    "wave_level": 1.0,
    "setup": 2**0.5,
}
_SHAPES = ("skewness", "asymmetry")
_LEAK = 0.005  # of Hm0, which a record's ends and its repairs spread into every band
_END_LEAK = 0.02  # the same into the long waves, from untapered ends or from lost crests
_SPLIT_ERROR = 0.1  # of the long waves' height, as they are neither quite free nor quite bound
_LONG_WAVES = 0.04  # Hz, the width of their band at sea
_SMALL_WAVES = 0.04  # share of the second moment that may be small waves, or small spikes
_SMEARING = 0.2  # of a spectrum's step, by which its steep side moves the peak up
_TAIL_ERROR = 0.5  # of what is lost above the cut-off, as the tail may fall as f⁻⁴ or as f⁻⁵
_SECOND_ORDER = 0.4  # times Hm0/h: what a linear correction for depth does to the waves' shape
_BOUND_ERROR = 0.5  # of the correction for bound harmonics
# The error from the phases of bound harmonics, over that which they give Hm0.
_PHASE_FACTORS = {"h_third": 2, "h_rms": 2, "h_max": 4, "skewness": 2, "asymmetry": 2}
# Each result's relative change with the moments of ORDERS. Crossings follow the zeroth and second.
_EXPONENTS = {
    "hm0": (0, 0.5, 0, 0),
    "te": (1, -1, 0, 0),
    "tm01": (0, 1, -1, 0),
    "tm02": (0, 0.5, 0, -0.5),
    "t_zero": (0, 0.5, 0, -0.5),
    "t_third": (0, 0.5, -0.5, 0),
    "waves": (0, -0.5, 0, 0.5),
    "h_rms": (0, 0.75, 0, -0.25),
    "h_third": (0, 0.55, 0, -0.05),
    "h_max": (0, 0.5, 0, 0),
}

# ⟨u′²⟩ − ⟨w′²⟩ in a wall layer, over the kinetic energy and over the stress (Nezu & Nakagawa 1993).
_PER_ENERGY, _PER_STRESS = 0.77, 3.7
_STEP = 1e-3  # of an uncertainty, for a derivative
_PROFILE_DIMS = {"cell", "height", "station"}  # a profile's analyses allow for its mounting

Values = Mapping[Any, Array]  # the bursts' results by name
Response = Callable[[Array], Array]  # from E (..., point, 3, 3) to the change in a result


class Margin(NamedTuple):
    """The errors of one result: independent ones at their 95% size, and a bias that is left in."""

    shifts: list[Any]
    bias: Any = 0.0

    def times(self, size: Any) -> "Margin":
        return Margin([size * shift for shift in self.shifts], size * self.bias)

    def beside(self, sampling: Any) -> Array:
        """Return the systematic part that gives a 95% interval, in quadrature with `sampling`."""
        chance, bias, *shifts = map(np.nan_to_num, (sampling, self.bias, *self.shifts))
        total = together([chance, *shifts], bias)
        return np.asarray(np.sqrt(np.maximum(total**2 - chance**2, 0)))


def with_systematic(bursts: xr.Dataset, context: Context[Any]) -> xr.Dataset:
    """Return the bursts' results, with both parts in each interval that the instrument bears on."""
    instrument = context.instrument
    values = {name: variable.values for name, variable in bursts.variables.items()}
    margins = {
        name: Margin([power * instrument.uncertainty.scale * values[name]])
        for name, power in _POWERS.items()
        if f"{name}_ci" in values
    }
    if not (instrument.port_heights or instrument.heights):
        for name, share in _ZERO_SHARES.items():
            if f"{name}_ci" in values:
                zero = share * instrument.uncertainty.level
                margins.setdefault(name, Margin([])).shifts.append(zero)
    if "incident_harmonic_amplitude" in margins:
        leak = _LEAK * values["incident_harmonic_amplitude"][..., :1]
        for name in ("incident_harmonic_amplitude", "reflected_harmonic_amplitude"):
            margins[name].shifts.append(leak)
    if "sxx" in values:
        for name, shifts in _radiation_shifts(values, instrument).items():
            margins[name].shifts.extend(shifts)
    if "water_level" in values:
        head = values["water_level"] - values["bed_level"] - values.get("port_height", 0.0)
        stated = instrument.uncertainty
        margins["water_level"] = Margin([stated.level, stated.scale * head])
    if "hm0_ci" in values:
        margins |= _wave_margins(values, instrument)
    if "moment_bound" in values:  # these follow the surface that was found from the pressure
        of_hm0 = _bound_errors(values) @ _EXPONENTS["hm0"]
        for name in margins.keys() & _OF_SHORT_WAVES:
            if of_hm0.shape == values[name].shape:
                margins[name].shifts.append(_POWERS[name] * of_hm0 * values[name])
    for name, error in _long_wave_errors(values).items():
        margins[name].shifts.append(error)
    if "harmonic_amplitude" in values and "cutoff" in values and instrument.port_heights:
        error = _bound_harmonic_error(values, instrument)
        margins["harmonic_amplitude"].shifts.append(error)
        if "phase_averaged_height" in margins:
            margins["phase_averaged_height"].shifts.append(2 * np.nansum(error, axis=-1))
    if "dissipation" in margins and "height" in bursts.variables["dissipation"].dims:
        margins["dissipation"] = margins["dissipation"]._replace(bias=_bias_without_v(bursts))
    if "wave_spread" in values and "pressure_correlation" in values:
        wake, false_spread = np.degrees(instrument.uncertainty.wake_loss), _false_spread(values)
        for name in ("wave_spread", "swell_spread", "sea_spread"):
            if name in values:
                margins[name] = Margin([wake], excess_over(values[name], false_spread))
    if instrument.x and instrument.heights and not _PROFILE_DIMS & set(bursts.dims):
        shape = bursts.sizes["burst"], bursts.sizes.get("gauge", 1)
        margins |= _velocity_margins(values, shape, instrument, context.deployment.housings)
    elif "orbital_profile" in values:  # each cell's flow, and the waves in the mean of the cells
        for shape in (values["u_mean"].shape, values["orbital_axis"].shape):
            alike = {name: each for name, each in values.items() if each.shape == shape}
            margins |= _velocity_margins(alike, (*shape, 1)[:2], instrument, ())
    stated_errors = [str(name) for name in values if str(name).endswith(METHOD)]
    for name in stated_errors:
        margins.setdefault(name.removesuffix(METHOD), Margin([])).shifts.append(values[name])

    added: Fields = {}
    for name, margin in margins.items():
        if name + SYSTEMATIC not in values:
            sampling = values.get(f"{name}_ci", 0.0)
            added |= with_parts(name, bursts.variables[name], sampling, margin.beside(sampling))
    if stated_errors:
        bursts = bursts.drop_vars(stated_errors)
    return bursts.assign(added) if added else bursts


def together(shifts: Iterable[Any], bias: ArrayLike = 0.0) -> Array:
    """Return the 95% half-width from independent `shifts`, and a `bias` that is not removed."""
    spread, size = np.sqrt(sum(np.square(shift) for shift in shifts)), np.abs(bias)
    return np.maximum(np.hypot(size, spread), size + _ONE_SIDED * spread)


def _wave_margins(values: Values, instrument: Specification) -> dict[str, Margin]:
    """The errors of the wave statistics and of the mean level."""
    scale = instrument.uncertainty.scale
    height = values.get("port_height", np.array(instrument.port_heights or instrument.heights))
    # A gauge's scale acts on the level alone, and another sensor's on all the water above it.
    reach = values["mean_depth"] - height if height.size else values["mean_level"]
    level_error = together([instrument.uncertainty.level, scale * np.nan_to_num(reach)])
    margins = {"mean_level": Margin([level_error]), "mean_depth": Margin([level_error])}

    scales: list[Any] = [scale]
    relative, floor = _noise_errors(values)
    if instrument.port_heights and "moment_bias" in values:
        scales.append(_gain_error(values, height, level_error))
        tracked = np.isnan(values["moment_bias"][..., 0])  # the bursts that did not use the port
        of_noise, relative, floor = relative, _correction_errors(values), tracked * floor
        for name, margin in of_noise.items():
            own, noise = relative[name], margin.times(tracked)
            bias = np.where(tracked, noise.bias, own.bias)
            relative[name] = Margin([*own.shifts, *noise.shifts], bias)
    for name in ("hm0", "h_third", "h_rms", "h_max", *_BANDS):
        relative.setdefault(name, Margin([])).shifts.extend(scales)
    # Segments are lengthened until they hold three periods.
    step = np.minimum(values["frequency"][1] * values["tp"], 1 / 3)
    relative["tp"] = Margin([], _SMEARING * step)

    margins |= {name: relative.pop(name) for name in _SHAPES if name in relative}
    margins |= {name: margin.times(values[name]) for name, margin in relative.items()}
    for name in _BANDS:
        margins[name].shifts.append(_LEAK * values["hm0"])
    margins["hm0_infragravity"].shifts.append(excess_over(values["hm0_infragravity"], floor))
    return margins


def _radiation_shifts(values: Values, instrument: Specification) -> dict[str, list[Any]]:
    """What a wrong heading, and the waves above the cut-off, do to the stress and the flux."""
    turn = np.radians(instrument.uncertainty.heading_deg)
    turned = {
        "sxx": 2 * values["sxy"],
        "syy": 2 * values["sxy"],
        "sxy": values["sxx"] - values["syy"],
        "energy_flux_x": values["energy_flux_y"],
        "energy_flux_y": values["energy_flux_x"],
    }
    # Such short waves carry about half as much for their variance as the rest.
    missed = values.get("missed_share", 0.0) / 2
    return {name: [turn * other, missed * values[name]] for name, other in turned.items()}


def _noise_errors(values: Values) -> tuple[dict[str, Margin], Array]:
    """The periods' relative errors from noise and spikes that were not removed, and the height (m)
    that those have among the long waves. They are at most the spectrum's last quarter.
    """
    frequency, spectrum = values["frequency"][1:], values["spectrum"][..., 1:]
    left = spectrum[..., 3 * len(frequency) // 4 :].mean(axis=-1)
    left = np.where(values["noise_density"] > 0, 0, left)
    weights = frequency[:, None] ** np.array(ORDERS, float)
    shares = ratio(left[..., None] * weights.sum(axis=0), spectrum @ weights, np.nan)
    bias = -np.log1p(-np.minimum(shares, 0.9))
    errors = {name: Margin([], bias @ _EXPONENTS[name]) for name in ("tm01", "tm02", "te")}
    errors["tm02"].shifts.append(_SMALL_WAVES * _EXPONENTS["tm02"][3])
    for name in ("t_zero", "waves", "h_rms"):  # the smallest waves come and go with the noise
        errors[name] = Margin([(bias[..., 3] + _SMALL_WAVES) * _EXPONENTS[name][3]])
    return errors, np.hypot(4 * np.sqrt(left * _LONG_WAVES), _END_LEAK * values["hm0"])


def _long_wave_errors(values: Values) -> dict[str, Array]:
    """What the short waves, the other direction and chance add to the heights of long waves.

    A height cannot be negative, so chance makes a small one too high in every burst.
    """
    leak = _END_LEAK * np.nan_to_num(values.get("short_hm0", values.get("hm0", 0.0)))
    errors = {}
    if "long_hm0_ci" in values:
        errors["long_hm0"] = excess_over(values["long_hm0"], leak)
    for pair in _LONG_PAIRS:
        if f"{pair[0]}_ci" in values:
            mixed = _SPLIT_ERROR * np.hypot(*(values[name] for name in pair))
            for name in pair:
                floor = np.hypot(leak, values[f"{name}_ci"])
                errors[name] = np.hypot(mixed, excess_over(values[name], floor))
    return errors


def _bound_harmonic_error(values: Values, instrument: Specification) -> Array:
    """The error (m) of each harmonic of regular waves, which is corrected for depth as if free."""
    amplitude = values["harmonic_amplitude"]
    port = np.reshape(instrument.port_heights, (*amplitude.shape[1:-1], 1))
    first = 1 / values["harmonic_period"].reshape(-1, *[1] * (amplitude.ndim - 1))
    depth, cutoff = (values[name][..., None] for name in ("mean_depth", "cutoff"))
    known = np.isfinite(first + cutoff) & (depth > port)
    first, cutoff, depth = (np.where(known, each, abs(port) + 1) for each in (first, cutoff, depth))
    number = values["harmonic"]
    bound, free = (
        number * wavenumber(first, depth),
        wavenumber(np.fmin(number * first, cutoff), depth),
    )
    change = ratio(pressure_ratio(free, port, depth), pressure_ratio(bound, port, depth), np.nan)
    return np.asarray(amplitude * np.abs(change - 1))


def _bound_errors(values: Values) -> Array:
    """The relative error of each moment from the allowance for bound harmonics."""
    return _BOUND_ERROR * np.log1p(np.maximum(values["moment_bound"], -0.9))


def _correction_errors(values: Values) -> dict[str, Margin]:
    """Relative errors from the correction for depth, which all lie in the highest band."""
    bias = -np.log1p(-np.minimum(values["moment_bias"], 0.9))
    bound = _bound_errors(values)
    errors = {
        name: Margin([_TAIL_ERROR * bias @ powers, bound @ powers], bias @ powers)
        for name, powers in _EXPONENTS.items()
    }
    if "moment_shear" in values:
        shear = np.log1p(np.nan_to_num(values["moment_shear"]))
        for name, powers in _EXPONENTS.items():
            errors[name].shifts.append(shear @ powers)
    # Crests and shape depend on the harmonics' phases too, which the moments do not show.
    phases = bound @ _EXPONENTS["hm0"]
    for name, factor in _PHASE_FACTORS.items():
        errors.setdefault(name, Margin([])).shifts.append(factor * phases)
    for name in _SHAPES:
        errors[name].shifts.append(_SECOND_ORDER * ratio(values["hm0"], values["mean_depth"], 0.0))
    share = ratio(values["hm0_sea"], values["hm0"], np.nan) ** 2
    errors["hm0_sea"] = errors["hm0"].times(ratio(1.0, share, np.nan))
    return errors


def _gain_error(values: Values, port: Array, depth_error: Array) -> Array:
    """The relative change in the correction for depth, if the depth is out by `depth_error`."""
    frequency, depth = np.minimum(1 / values["tm01"], values["cutoff"]), values["mean_depth"]
    known = np.isfinite(frequency) & (depth > port)
    frequency, depth = np.where(known, frequency, 0.0), np.where(known, depth, abs(port) + 1)
    depths = depth, depth + depth_error
    here, deeper = (pressure_ratio(wavenumber(frequency, h), port, h) for h in depths)
    return here / deeper - 1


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
    """Eddies and noise read as spread. They are the velocity that pressure leaves unexplained."""
    spread, correlation = values["wave_spread"], values["pressure_correlation"]
    moment = 1 - np.radians(spread) ** 2 / 2
    clean = 2 * moment**2 / (1 + moment**4)  # the squared correlation of a normal spread alone
    return np.degrees(np.sqrt(2 * np.maximum(clean - correlation**2, 0)))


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
