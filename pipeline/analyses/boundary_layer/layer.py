"""Fitting the boundary layer to the profiles of wave amplitude, phase and mean current.

The profiles are means over the records of one interval.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy
import xarray as xr

from ....records.deployment import Site
from ....records.options.samples import SamplesProcessing
from ....theory.base import Array, ratio
from ....theory.boundary_layer import grant_madsen
from ...interfaces import Context
from ...kernels.uncertainty import Z95, student
from ...kernels.wave_layer import Bounded, CurrentFit, WaveLayerFit, fit_current, fit_wave_layer
from ...results import Fields, labels, mean_fields, quantity, with_ci, with_parts
from .statistics import RECORD, RecordMean, bed_stations, record_mean

GAIN_ALLOWANCE = 0.1  # an axis within this of the meter keeps its own calibration
_FEWEST_RECORDS = 3  # at a station, to know its error
_LEAST_ERROR = 0.003  # of a response; the correction for separation is no better
_OUTER = 0.9  # an amplitude above this share of the top station's is all but the stream's
_ROUGHEST = 0.01  # z0 of steep ripples, as a share of the orbital excursion
_LEAST_ALIGNMENT = 0.5  # cosine of the angle between the current and the axis that measures it
# Along the valley of the fit's misfit: ln z0 per change of the bed's level in thicknesses, and
# ln z0 per ln u*.
_Z0_PER_BLUR, _Z0_PER_FRICTION = 45.0, 7.5
_RELIEF_POINTS = 32  # the outermost is 2.15 standard deviations out
_NEEDS_DEPTH = "the sensors stand apart, so the phase needs a depth"
_NEEDS_HEIGHTS = (
    f"it needs two heights in the water, each with {_FEWEST_RECORDS} usable records, and waves "
    "that both instruments see"
)
_CURVE_POINTS = 120
_FITTED = {
    "z0": ("m", "roughness length"),
    "bed_offset": ("m", "Δ, the effective bed above the nominal one"),
    "friction_velocity": ("m s-1", "u*cw, of the wave layer"),
    "layer_thickness": ("m", "δcw, the wave layer's thickness"),
    "current_friction_velocity": ("m s-1", "u*c, of the current"),
    "apparent_roughness": ("m", "roughness felt by the current"),
    "relaxation": ("1", "relaxation α"),
}


@dataclass(frozen=True)
class Profile:
    """a·exp(iφ) with standard errors along and across it, and stations on the last axis."""

    response: Array
    error: Array
    cross_error: Array
    correlation: Array  # of the two errors
    count: Array

    @property
    def amplitude_ci(self) -> Array:
        return student(self.count - 1) * self.error

    @property
    def phase_ci(self) -> Array:
        return student(self.count - 1) * ratio(self.cross_error, np.abs(self.response), np.nan)


@dataclass(frozen=True)
class Layer:
    """The profiles and the fits of one interval."""

    height: Array
    top: int
    top_is_outside: bool  # the wave layer, however rough the bed
    phase_known: bool
    orbital_velocity: float
    frequency: float
    forcing: Fields  # the meter's mean waves and current, with their intervals
    axes: Profile  # each axis relative to its own top station
    profile: Profile  # both together
    gain: RecordMean  # of each axis, against the meter
    scatter: RecordMean  # of the samples less the meter, on the axes that kept their calibration
    wave_scatter: Array  # the part of it that the distance between the sensors explains
    means: RecordMean  # in true m/s
    current_direction: float
    current_axis: int | None
    waves: WaveLayerFit
    current: CurrentFit
    current_if_known: CurrentFit  # were α known


def fit_layer(part: xr.Dataset, options: SamplesProcessing, site: Site) -> Layer:
    """Average the records of one interval, and fit the wave layer and the current to them."""
    height, in_bed = part["nominal_height"].values, bed_stations(part)
    top, bed = int(np.nan_to_num(height).argmax()), max(height[in_bed], default=None)
    water = xr.DataArray(~in_bed, dims="station") & part["in_phase"].notnull()
    used = water.any(RECORD) if water.any() else part["orbital_velocity"].notnull()
    forcing = part.isel(burst=used.values)
    speed = float(np.sqrt((forcing["orbital_velocity"] ** 2).mean()))
    frequency = float(forcing["mean_frequency"].mean())
    thickest = grant_madsen(speed, frequency, _ROUGHEST * speed / (2 * np.pi * frequency)).thickness
    outside = bool(height[top] - (bed or 0) > thickest)

    axes, sign = _axis_profiles((part["in_phase"] + 1j * part["quadrature"]).where(water), top)
    profile, known = _combine_axes(axes), bool(part["phase_known"].all())
    gain = RecordMean(*(row[:, top] for row in record_mean(part["std_ratio"].where(water))))
    gain = gain._replace(mean=np.where(np.isnan(axes.response[:, top]), np.nan, sign * gain.mean))
    off = np.abs(np.abs(gain.mean) - 1) > GAIN_ALLOWANCE + gain.ci
    factor = np.where(off & outside, gain.mean, sign)
    means = record_mean(part["mean"].where(water) / xr.DataArray(factor, dims="axis"))
    calibrated = (part["sound_axis"] == 1) & xr.DataArray(factor == 1, dims="axis")
    scatter = record_mean(part["scatter"].where(water & calibrated))

    direction = float(np.arctan2(forcing["v_mean"].mean(), forcing["u_mean"].mean()))
    alignment = np.cos(np.radians(part["axis_direction"].values) - direction)
    has_profile = np.sum(means.records >= _FEWEST_RECORDS, axis=1) > 1
    fitness = np.where(has_profile, np.abs(alignment), 0)
    axis = int(fitness.argmax()) if fitness.max() > _LEAST_ALIGNMENT else None

    def fit_waves(profile: Profile) -> WaveLayerFit:
        if not known:
            return WaveLayerFit("inconclusive", _NEEDS_DEPTH)
        present = np.isfinite(profile.response + height)
        if present.sum() < 2:
            return WaveLayerFit("inconclusive", _NEEDS_HEIGHTS)
        bands = forcing["band_frequency"].mean("burst").values
        return fit_wave_layer(
            height,
            profile.response,
            speed,
            frequency,
            model=options.model,
            error=profile.error,
            phase_error=ratio(profile.cross_error, np.abs(profile.response), np.nan),
            correlation=profile.correlation,
            error_dof=profile.count[present].min() - 1,
            free_gain=True,
            lowest_bed=bed,
            spectrum=(bands, np.ones(len(bands))),
            relaxation_range=site.relaxation_range,
            fit_relaxation=options.fit_relaxation,
        )

    waves = fit_waves(profile)
    corrected = _remove_ripple_bias(height, profile, waves)
    if corrected is not None:
        waves = fit_waves(corrected)

    def current(waves: WaveLayerFit) -> CurrentFit:
        if axis is None:
            return CurrentFit("inconclusive", "no axis with data lies along the current")
        enough = means.records[axis] >= _FEWEST_RECORDS
        return fit_current(
            height,
            np.where(enough, means.mean[axis], np.nan) / alignment[axis],
            waves,
            error=np.maximum(means.error[axis], 1e-6) / abs(alignment[axis]),
            error_dof=means.records[axis][enough].min() - 1,
        )

    return Layer(
        height=height,
        top=top,
        top_is_outside=outside,
        phase_known=known,
        orbital_velocity=speed,
        frequency=frequency,
        forcing=mean_fields(forcing, "orbital_velocity", "mean_frequency", "u_mean", "v_mean"),
        axes=axes,
        profile=profile,
        gain=gain,
        scatter=RecordMean(*(row[:, top] for row in scatter)),
        wave_scatter=forcing["wave_scatter"].mean("burst").values,
        means=means,
        current_direction=float(np.degrees(direction)),
        current_axis=axis,
        waves=waves,
        current=current(waves),
        current_if_known=current(waves.if_known or waves),
    )


def _axis_profiles(records: xr.DataArray, top: int) -> tuple[Profile, Array]:
    """Each axis's profile, scaled to an amplitude of 1 at its top station, and its sign.

    That takes out the axis's gain, and also the few per cent by which the meter's own turbulence
    flattens a regression on it. An axis that shares no waves with the meter has no profile.
    """
    in_phase, quadrature = record_mean(records.real), record_mean(records.imag)
    vector = in_phase.mean + 1j * quadrature.mean
    middle, has_waves = np.angle(vector), np.abs(vector) > np.hypot(in_phase.ci, quadrature.ci)
    # Ripples carry a low station along the profile, which is straighter in amplitude and phase
    # than in the complex plane.
    size = abs(records)
    turned = records * xr.DataArray(np.exp(-1j * middle), dims=RECORD[:2])
    lead = turned.copy(data=np.angle(turned))
    amplitude, phase, both = record_mean(size), record_mean(lead), record_mean(size + lead)
    covariance = (both.error**2 - amplitude.error**2 - phase.error**2) / 2
    correlation = ratio(covariance, amplitude.error * phase.error, 0.0)
    correlation = np.where(
        correlation**2 * amplitude.records > 4, np.clip(correlation, -0.95, 0.95), 0
    )  # if it is clear

    mean = amplitude.mean * np.exp(1j * (middle + phase.mean))
    sign = np.where(has_waves[:, top] & (mean[:, top].real < 0), -1.0, 1.0)
    scale = ratio(1.0, np.where(has_waves, amplitude.mean, np.nan)[:, top, None], np.nan)
    scale = np.where(amplitude.records >= _FEWEST_RECORDS, scale, np.nan)
    errors = scale * np.stack([amplitude.error, amplitude.mean * phase.error])
    outer = scale * amplitude.mean > _OUTER
    along, across = np.maximum(_with_common_scatter(errors, amplitude.records, outer), _LEAST_ERROR)
    response = mean * (scale * sign[:, None])
    return Profile(response, along, across, correlation, amplitude.records), sign


def _with_common_scatter(errors: Array, count: Array, outer: Array) -> Array:
    """Raise the outer stations' errors (2, axis, station) to what their common scatter implies.

    They see much the same turbulence, and one that is small by sampling would rule the fit.
    """
    variance = np.where(outer, errors**2 * count, 0)
    common = ratio(variance.sum(axis=(0, 2)), 2 * outer.sum(axis=1), 0.0)[:, None]
    return np.maximum(errors, np.sqrt(ratio(outer * common, count, 0.0)))


def _combine_axes(axes: Profile) -> Profile:
    """The axes' mean. Each has one weight at all heights, so their scales cannot bend it."""
    present = np.isfinite(axes.response)
    along, across = (np.where(present, part, 0) for part in (axes.error, axes.cross_error))
    weight = present * ratio(present.sum(axis=1), np.sum(along**2 + across**2, axis=1), 0)[:, None]
    weight = ratio(weight, weight.sum(axis=0), np.nan)
    along, across = weight * along, weight * across
    error, cross_error = np.linalg.norm([along, across], axis=1)
    correlation = np.sum(axes.correlation * along * across, axis=0) / (error * cross_error)
    # Welch and Satterthwaite's degrees of freedom.
    parts = along**2 + across**2
    dof = parts.sum(axis=0) ** 2 / np.sum(parts**2 / np.maximum(axes.count - 1, 1), axis=0)
    response = np.sum(weight * np.nan_to_num(axes.response), axis=0)
    return Profile(response, error, cross_error, correlation, dof + 1)


def _remove_ripple_bias(height: Array, profile: Profile, waves: WaveLayerFit) -> Profile | None:
    """The profile without the bias that passing ripples give its lowest station, if they do.

    A crest slows the flow there by more than a trough speeds it. Turbulence scatters a record
    alike in amplitude and phase, so the amplitude's excess scatter gives the ripples' size.
    """
    if waves.profile is None:
        return None
    lowest = np.argmin(np.where(np.isfinite(profile.response), height, np.inf))
    excess = (profile.count * (profile.error**2 - profile.cross_error**2))[lowest]
    clearance = height[lowest] - waves.bed_offset.value
    if excess <= 0 or clearance > waves.thickness.value / 2:
        return None
    # Of the rms relief, which stays clear of the focus.
    sizes = np.linspace(0, 0.45 * (clearance - waves.z0.value), 16)
    relief = scipy.special.ndtri((np.arange(_RELIEF_POINTS) + 0.5) / _RELIEF_POINTS)
    heights = height[lowest] + np.outer(sizes, relief)
    met = waves.gain * waves.profile(heights.ravel()).reshape(heights.shape)
    means = np.abs(met).mean(axis=1) * np.exp(1j * np.angle(met).mean(axis=1))
    response = profile.response.copy()
    response[lowest] -= np.interp(excess, np.abs(met).var(axis=1), means) - means[0]
    return replace(profile, response=response)


def as_dataset(layer: Layer, context: Context[Any]) -> xr.Dataset:
    """The variables of results.nc. X_low and X_high are the ends of a lopsided 95% interval."""
    waves, current, axes, dims = layer.waves, layer.current, layer.axes, RECORD[:2]
    scale = 1 / waves.gain if waves.status == "fitted" else 1.0
    amplitude = quantity(dims, scale * np.abs(axes.response), "1", "amplitude over the stream's")
    phase = quantity(dims, np.angle(axes.response, deg=True), "degree", "lead over the stream")
    mean = quantity(dims, layer.means.mean, "m s-1", "mean velocity, with a wrong gain undone")
    gain = quantity("axis", layer.gain.mean, "1", "gain against the meter, at the top station")
    scatter = quantity(
        "axis", layer.scatter.mean, "m s-1", "std of the samples less the meter, at the top"
    )
    variables = {
        **with_ci("amplitude", amplitude, scale * axes.amplitude_ci),
        **with_ci("phase", phase, np.degrees(axes.phase_ci)),
        **with_ci("mean", mean, layer.means.ci),
        **with_ci("gain", gain, layer.gain.ci),
        **with_ci("scatter", scatter, layer.scatter.ci),
        "records": quantity(dims, axes.count, "1", "number of usable records"),
        **_forcing_variables(layer, context),
        "current_axis": quantity(
            (), 0 if layer.current_axis is None else layer.current_axis + 1, "1", "axis for u*c"
        ),
        "misfit": quantity((), waves.misfit, "1", "rms of measured less fitted a·exp(iφ)"),
        "problem": labels((), waves.reason or current.reason, "why a fit gives no numbers"),
    }
    sampling = _fitted_values(waves.if_known or waves, layer.current_if_known)
    del sampling["relaxation"]
    variables |= bounded_variables(estimates(layer, context))
    for name, variable in bounded_variables(sampling).items():
        if name not in sampling:
            variable.attrs["long_name"] += ", from sampling alone"
            variables[f"{name}_sampling"] = variable
    return xr.Dataset(variables | _curves(layer))


def _forcing_variables(layer: Layer, context: Context[Any]) -> Fields:
    """The waves and the current at the meter, with the intervals that its setup widens."""
    assert context.partner_instrument
    stated, forcing = context.partner_instrument.uncertainty, layer.forcing
    speed = quantity((), layer.orbital_velocity, "m s-1", "u∞, at the bed")
    words = "where it flows to, anticlockwise from shoreward"
    direction = quantity((), layer.current_direction, "degree", words)
    (u, v), (u_ci, v_ci) = ([forcing[f"{n}_mean{end}"].values for n in "uv"] for end in ("", "_ci"))
    across = np.hypot(u * v_ci, v * u_ci), stated.velocity_zero[0] * np.hypot(u, v)
    sampling, zero = np.degrees(np.minimum(ratio(across, u**2 + v**2, np.inf), np.pi))
    return (
        with_parts("orbital_velocity", speed, forcing["orbital_velocity_ci"], stated.scale * speed)
        | with_parts("current_direction", direction, sampling, np.hypot(zero, stated.heading_deg))
        | {name: forcing[name] for name in ("mean_frequency", "mean_frequency_ci")}
    )


def bounded_variables(found: dict[str, Bounded]) -> dict[str, xr.Variable]:
    """Each fitted value as NAME, and the ends of its 95% interval as NAME_low and NAME_high."""
    variables = {}
    for name, (value, low, high) in found.items():
        units, long_name = _FITTED[name]
        variables[name] = quantity((), value, units, long_name)
        for end, limit in (("low", low), ("high", high)):
            text = f"{end} end of the 95% interval of {long_name}"
            variables[f"{name}_{end}"] = quantity((), limit, units, text)
    return variables


def _fitted_values(waves: WaveLayerFit, current: CurrentFit) -> dict[str, Bounded]:
    of_waves = waves.z0, waves.bed_offset, waves.friction_velocity, waves.thickness
    found = *of_waves, current.friction_velocity, current.apparent_roughness, waves.relaxation
    return dict(zip(_FITTED, found, strict=True))


def estimates(layer: Layer, context: Context[Any]) -> dict[str, Bounded]:
    """Return the fitted values, with their `widened` intervals."""
    orbit = _forcing_variables(layer, context)["orbital_velocity_ci"] / layer.orbital_velocity
    scales = float(orbit.fillna(0)), context.instrument.uncertainty.scale
    return widened(_fitted_values(layer.waves, layer.current), context.deployment.site, *scales)


def widened(
    found: dict[str, Bounded], site: Site, wave_scale: float, current_scale: float, blur: float = 0
) -> dict[str, Bounded]:
    """Add fixed ripples to the intervals, and the calibrations of the waves and the current.

    `blur` (m) is an error in the bed's level, which the fit trades for z0 and u*.
    """
    found = dict(found)
    # A crest lifts the bed, and squeezes the layer above it.
    lift = Z95 * site.relief
    squeeze = lift * 2 * np.pi / site.ripple_wavelength
    traded = float(np.nan_to_num(_Z0_PER_BLUR * blur / found["layer_thickness"].value))
    wave_scale = np.hypot(wave_scale, traded / _Z0_PER_FRICTION)
    shares = {
        "z0": np.hypot(squeeze, traded),
        "friction_velocity": wave_scale,
        "layer_thickness": wave_scale,
        "current_friction_velocity": current_scale,
    }
    margins = {name: share * abs(found[name].value) for name, share in shares.items()}
    for name, margin in (margins | {"bed_offset": np.hypot(lift, blur)}).items():
        value, low, high = found[name]
        if np.isfinite(value):
            below, above = np.hypot([value - low, high - value], margin)
            floor = low * np.exp(-shares[name]) if name in shares and low > 0 else -np.inf
            found[name] = Bounded(value, max(value - below, floor), value + above)
    return found


def _curves(layer: Layer) -> dict[str, xr.Variable]:
    waves, current = layer.waves, layer.current
    height, mean = np.full((2, _CURVE_POINTS), np.nan)
    response = height + 0j
    if waves.profile:
        bed = waves.bed_offset.value
        reach = 1.3 * (layer.height[layer.top] - bed)
        height = bed + np.geomspace(1.01 * waves.z0.value, reach, _CURVE_POINTS)
        response = waves.profile(height)
        if current.profile:
            mean = current.profile(height)
    return {
        "fit_height": quantity("level", height, "m", "nominal height of the fitted curves"),
        "fit_amplitude": quantity("level", np.abs(response), "1", "fitted amplitude"),
        "fit_phase": quantity("level", np.angle(response, deg=True), "degree", "fitted lead"),
        "fit_current": quantity("level", mean, "m s-1", "current that u*c and z0 predict"),
    }
