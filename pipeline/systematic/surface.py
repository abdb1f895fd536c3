"""The systematic errors of wave heights, periods and levels, and of what the waves carry."""

from typing import Any

import numpy as np

from ...records.quantities.radiation import BY_DIRECTION
from ...records.specification import Specification
from ...theory.base import Array, ratio
from ...theory.dispersion import pressure_ratio, wavenumber
from ..kernels.harmonics import second_order_error
from ..kernels.uncertainty import excess_over
from .margin import Margin, Margins, Values, together

ORDERS = (-1, 0, 1, 2)  # of the spectral moments whose errors a pressure port's summary has
HARMONICS = [f"{way}harmonic_amplitude" for way in ("", "incident_", "reflected_")]
_BANDS = ("hm0_infragravity", "hm0_swell", "hm0_sea")
# The results that follow the short waves' height, and the power of it in each.
_OF_SHORT_WAVES = {"short_hm0": 1} | dict.fromkeys(
    ("energy_flux", "energy_flux_x", "energy_flux_x_sea", "sxx", "syy"), 2
)
_LONG_PAIRS = (("incoming_hm0", "outgoing_hm0"), tuple(BY_DIRECTION))
# The share of a gauge's error of zero in each result. Its meniscus makes harmonics, which a split
# by direction amplifies.
_ZERO_SHARES = dict(zip(HARMONICS, (0.25, 0.35, 0.35), strict=True)) | {"phase_averaged_height": 1}
_SHAPES = ("skewness", "asymmetry")
_LEAK = 0.005  # of Hm0, which a record's ends and its repairs spread into every band
_END_LEAK = 0.02  # the same into the long waves, from untapered ends or from lost crests
_SPLIT_ERROR = 0.1  # of the long waves' height, as they are neither quite free nor quite bound
_LONG_WAVES = 0.04  # Hz, the width of their band at sea
_SMALL_SPIKES = 0.04  # the share of the second moment that they may make
_SMALL_WAVES = 0.02  # the share of it in waves that may or may not cross zero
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


def add_surface_errors(margins: Margins, values: Values, instrument: Specification) -> None:
    """Add to `margins`, which hold the error of scale in each result that has one."""
    if not (instrument.port_heights or instrument.heights):
        for name in margins.keys() & _ZERO_SHARES:
            margins[name].shifts.append(_ZERO_SHARES[name] * instrument.uncertainty.level)
    if "sxx" in values:
        for name, shifts in _radiation_shifts(values, instrument).items():
            margins[name].shifts.extend(shifts)
    if "hm0_ci" in values:
        margins |= _wave_margins(values, instrument)
    if "moment_bound" in values:  # these follow the surface that was found from the pressure
        of_hm0 = _bound_errors(values) @ _EXPONENTS["hm0"]
        for name in margins.keys() & _OF_SHORT_WAVES:
            if of_hm0.shape == values[name].shape:
                margins[name].shifts.append(_OF_SHORT_WAVES[name] * of_hm0 * values[name])
    for name, error in _long_wave_errors(values).items():
        margins[name].shifts.append(error)
    if "harmonic_amplitude" in values and "cutoff" in values and instrument.port_heights:
        error = _harmonic_error(values, instrument)
        margins["harmonic_amplitude"].shifts.append(error)
        if "phase_averaged_height" in margins:
            # Even harmonics lift the trough as much as the crest.
            odd = np.nansum(error[..., ::2], axis=-1)
            margins["phase_averaged_height"].shifts.append(2 * odd)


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
    for name in _BANDS[:2]:
        margins[name].shifts.append(excess_over(values[name], floor))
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
    errors["tm02"].shifts.append(_SMALL_SPIKES * _EXPONENTS["tm02"][3])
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


def _harmonic_error(values: Values, instrument: Specification) -> Array:
    """The error (m) of each harmonic of regular waves, which is corrected for depth as if free."""
    amplitude = values["harmonic_amplitude"]
    port = np.reshape(instrument.port_heights, (*amplitude.shape[1:-1], 1))
    first = 1 / values["harmonic_period"].reshape(-1, *[1] * (amplitude.ndim - 1))
    depth, cutoff = (values[name][..., None] for name in ("mean_depth", "cutoff"))
    known = np.isfinite(first + cutoff) & (depth > port)
    first, cutoff, depth = (np.where(known, each, abs(port) + 1) for each in (first, cutoff, depth))
    number = values["harmonic"]
    k, corrected = wavenumber(first, depth), np.fmin(number * first, cutoff)
    bound, free = number * k, wavenumber(corrected, depth)
    change = ratio(pressure_ratio(free, port, depth), pressure_ratio(bound, port, depth), np.nan)
    of_depth = _gain_change(corrected, port, depth, instrument.uncertainty.level)
    shifts = amplitude * (change - 1), amplitude * of_depth
    return together([*shifts, second_order_error(amplitude, k)])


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
    return _gain_change(frequency, port, depth, depth_error)


def _gain_change(frequency: Array, port: Array, depth: Array, depth_error: Array | float) -> Array:
    depths = depth, depth + depth_error
    here, deeper = (pressure_ratio(wavenumber(frequency, h), port, h) for h in depths)
    return here / deeper - 1
