"""An interval's records, pooled into profiles, and the boundary layer fitted to them."""

from dataclasses import dataclass, replace

import numpy as np
import scipy
import xarray as xr

from ....records.deployment import Site
from ....records.setups.ldv import LdvSetup
from ....theory.base import Array, ratio
from ....theory.wave_current import grant_madsen
from ...kernels.current_profile import CurrentFit, fit_current
from ...kernels.uncertainty import student
from ...kernels.wave_layer import WaveLayerFit, fit_wave_layer
from .records import RECORD, Pooled, over_records
from .statistics import bed_stations

GAIN_ALLOWANCE = 0.1  # an axis within this of the meter keeps its own calibration
_FEWEST_RECORDS = 3  # at a station, to know its error
_LEAST_ERROR = 0.003  # of a response; the correction for separation is no better
_OUTER = 0.9  # an amplitude above this share of the top station's is all but the stream's
_ROUGHEST = 0.01  # z0 of steep ripples, as a share of the orbital excursion
_LEAST_ALIGNMENT = 0.5  # cosine of the angle between the current and the axis that measures it
_RELIEF_POINTS = 32  # the outermost is 2.15 standard deviations out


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
    """All that is found of one interval."""

    height: Array
    top: int
    top_is_outside: bool  # the wave layer, however rough the bed
    phase_known: bool
    orbital_velocity: float
    frequency: float
    axes: Profile  # each axis relative to its own top station
    profile: Profile  # both together
    gain: Pooled  # of each axis, against the meter
    scatter: Pooled  # of LDV less meter, on the axes that kept their calibration
    wave_scatter: Array  # the part of it that the distance between the sensors explains
    means: Pooled  # in true m/s
    current_direction: float
    current_axis: int | None
    waves: WaveLayerFit
    current: CurrentFit
    current_if_known: CurrentFit  # were α known


def analyse(part: xr.Dataset, setup: LdvSetup, site: Site) -> Layer:
    height, buried = part["nominal_height"].values, bed_stations(part)
    top, bed = int(np.nan_to_num(height).argmax()), max(height[buried], default=None)
    water = xr.DataArray(~buried, dims="station") & part["in_phase"].notnull()
    used = water.any(RECORD) if water.any() else part["orbital_velocity"].notnull()
    forcing = part.isel(burst=used.values)
    speed = float(np.sqrt((forcing["orbital_velocity"] ** 2).mean()))
    frequency = float(forcing["mean_frequency"].mean())
    thickest = grant_madsen(speed, frequency, _ROUGHEST * speed / (2 * np.pi * frequency)).thickness
    outside = bool(height[top] - (bed or 0) > thickest)

    axes, sign = _axis_profiles((part["in_phase"] + 1j * part["quadrature"]).where(water), top)
    profile, known = _together(axes), bool(part["phase_known"].all())
    gain = Pooled(*(row[:, top] for row in over_records(part["std_ratio"].where(water))))
    gain = gain._replace(mean=np.where(np.isnan(axes.response[:, top]), np.nan, sign * gain.mean))
    off = np.abs(np.abs(gain.mean) - 1) > GAIN_ALLOWANCE + gain.ci
    factor = np.where(off & outside, gain.mean, sign)
    means = over_records(part["mean"].where(water) / xr.DataArray(factor, dims="axis"))
    calibrated = (part["sound_axis"] == 1) & xr.DataArray(factor == 1, dims="axis")
    scatter = over_records(part["scatter"].where(water & calibrated))

    direction = float(np.arctan2(forcing["v_mean"].mean(), forcing["u_mean"].mean()))
    alignment = np.cos(np.radians(part["axis_direction"].values) - direction)
    fitness = np.abs(alignment) * (np.sum(means.records >= _FEWEST_RECORDS, axis=1) > 1)
    axis = int(fitness.argmax()) if fitness.max() > _LEAST_ALIGNMENT else None

    if not known:
        waves = WaveLayerFit("inconclusive", "the sensors stand apart, so the phase needs a depth")
    else:
        bands = forcing["band_frequency"].mean("burst").values
        waves = _fit_waves(height, profile, speed, frequency, bands, bed, setup, site)
        if (level := _over_a_level_bed(height, profile, waves)) is not None:
            waves = _fit_waves(height, level, speed, frequency, bands, bed, setup, site)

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
        axes=axes,
        profile=profile,
        gain=gain,
        scatter=Pooled(*(row[:, top] for row in scatter)),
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
    in_phase, quadrature = over_records(records.real), over_records(records.imag)
    vector = in_phase.mean + 1j * quadrature.mean
    middle, wavy = np.angle(vector), np.abs(vector) > np.hypot(in_phase.ci, quadrature.ci)
    # Ripples carry a low station along the profile, which is straighter in amplitude and phase
    # than in the complex plane.
    size = abs(records)
    turned = records * xr.DataArray(np.exp(-1j * middle), dims=RECORD[:2])
    lead = turned.copy(data=np.angle(turned))
    amplitude, phase, both = over_records(size), over_records(lead), over_records(size + lead)
    covariance = (both.error**2 - amplitude.error**2 - phase.error**2) / 2
    tie = ratio(covariance, amplitude.error * phase.error, 0.0)
    tie = np.where(tie**2 * amplitude.records > 4, np.clip(tie, -0.95, 0.95), 0)  # if it is clear

    mean = amplitude.mean * np.exp(1j * (middle + phase.mean))
    sign = np.where(wavy[:, top] & (mean[:, top].real < 0), -1.0, 1.0)
    scale = ratio(1.0, np.where(wavy, amplitude.mean, np.nan)[:, top, None], np.nan)
    scale = np.where(amplitude.records >= _FEWEST_RECORDS, scale, np.nan)
    errors = scale * np.stack([amplitude.error, amplitude.mean * phase.error])
    outer = scale * amplitude.mean > _OUTER
    along, across = np.maximum(_steadied(errors, amplitude.records, outer), _LEAST_ERROR)
    response = mean * (scale * sign[:, None])
    return Profile(response, along, across, tie, amplitude.records), sign


def _steadied(errors: Array, count: Array, outer: Array) -> Array:
    """Raise the outer stations' errors (2, axis, station) to what their common scatter implies.

    They see much the same turbulence, and one that is small by chance would rule the fit.
    """
    variance = np.where(outer, errors**2 * count, 0)
    common = ratio(variance.sum(axis=(0, 2)), 2 * outer.sum(axis=1), 0.0)[:, None]
    return np.maximum(errors, np.sqrt(ratio(outer * common, count, 0.0)))


def _together(axes: Profile) -> Profile:
    """The axes' mean. Each has one weight at all heights, so their scales cannot bend it."""
    present = np.isfinite(axes.response)
    along, across = (np.where(present, part, 0) for part in (axes.error, axes.cross_error))
    weight = present * ratio(present.sum(axis=1), np.sum(along**2 + across**2, axis=1), 0)[:, None]
    weight = ratio(weight, weight.sum(axis=0), np.nan)
    along, across = weight * along, weight * across
    error, cross_error = np.linalg.norm([along, across], axis=1)
    tie = np.sum(axes.correlation * along * across, axis=0) / (error * cross_error)
    # Welch and Satterthwaite's degrees of freedom.
    parts = along**2 + across**2
    dof = parts.sum(axis=0) ** 2 / np.sum(parts**2 / np.maximum(axes.count - 1, 1), axis=0)
    response = np.sum(weight * np.nan_to_num(axes.response), axis=0)
    return Profile(response, error, cross_error, tie, dof + 1)


def _fit_waves(
    height: Array,
    profile: Profile,
    speed: float,
    frequency: float,
    bands: Array,
    bed: float | None,
    setup: LdvSetup,
    site: Site,
) -> WaveLayerFit:
    present = np.isfinite(profile.response + height)
    if present.sum() < 2:
        reason = (
            f"it needs two heights in the water, each with {_FEWEST_RECORDS} usable records, and "
            "waves that the LDV and the meter both see"
        )
        return WaveLayerFit("inconclusive", reason)
    return fit_wave_layer(
        height,
        profile.response,
        speed,
        frequency,
        model=setup.processing.model,
        error=profile.error,
        phase_error=ratio(profile.cross_error, np.abs(profile.response), np.nan),
        correlation=profile.correlation,
        error_dof=profile.count[present].min() - 1,
        free_gain=True,
        lowest_bed=bed,
        spectrum=(bands, np.ones(len(bands))),
        relaxation_range=site.relaxation_range,
        fit_relaxation=setup.processing.fit_relaxation,
    )


def _over_a_level_bed(height: Array, profile: Profile, waves: WaveLayerFit) -> Profile | None:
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
