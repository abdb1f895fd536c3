"""Compare one burst of a profile with the measured surface (Zou, Hay & Bowen 2003).

It gives the offset between the two clocks, the transfer functions from the surface to u and w, and
the moments that theory predicts from the surface.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy
import xarray as xr

from ....theory import wavenumber
from ....theory.base import Array, ratio
from ...interfaces import Burst, Context
from ...kernels.fourier import BandGrid, butterworth_gain
from ...kernels.lag import Lag, find_lag
from ...kernels.spectra import CrossSpectra, paired
from ...kernels.uncertainty import Z95
from ...kernels.wave_statistics import moments_with_scatter
from ...measurements.points import SurfacePoint, nearest_point
from ...measurements.profile import VelocityProfile
from ...results import Fields, frequency_axis, quantity, with_ci
from .model import MOMENTS, Column, Layer, band_moments, model_axis
from .profiles import band_variables, bicoherence, bispectrum_sums

# One burst's spectra times its degrees of freedom, to be summed over an interval.
SPECTRUM_SUMS = ("weight", "weighted_surface", "weighted_signal", "weighted_cross")
TRANSFERS = tuple(
    f"{name}_{part}"
    for name in "uw"
    for part in ("gain", "gain_ci", "phase", "phase_ci", "coherence")
)
_LEVELS = np.geomspace(0.002, 1, 40)  # fractions of the depth, for predictions up to the surface
_EXAMPLE_SAMPLES, _EXAMPLE_PERIODS = 800, 20
_MIN_CORRELATION = 0.5  # below this a lag means nothing


@dataclass(frozen=True)
class _Theory:
    """The theory that was fitted to the profile, for a surface that is measured `apart` from it."""

    column: Column
    slope: float
    layer: Layer
    apart: float  # m; positive if the profile is shoreward

    def travel(self, frequency: Array) -> Array:
        return np.exp(-1j * wavenumber(frequency, self.column.depth) * self.apart)

    def models(self, frequency: Array) -> Array:
        return self.column.models(frequency, self.slope, self.layer) * self.travel(frequency)

    def to_free_stream(self, frequency: Array) -> Array:
        height = self.column.height[self.column.top].mean(keepdims=True)
        u = self.column.without_housings(frequency, self.slope, self.layer, height)[0, 0]
        return u * self.travel(frequency)


def summarise(burst: Burst, context: Context[Any]) -> xr.Dataset | None:
    profile, own = burst.profile.upward, burst.summary
    if own is None or "theory_z0" not in own or np.isnan(own.theory_z0):
        return None
    time, rate, bands = profile.time, profile.rate, profile.bands
    candidates = [nearest_point(other.surface.points, profile.x) for other in burst.partners]
    surface = max(candidates, key=lambda point: _overlap(time, point).sum())
    column, apart = Column.from_profile(profile, float(own.depth)), profile.x - surface.x
    # Beyond a quarter wavelength, spread and shoaling make the surface's waves other waves.
    distance = np.hypot(apart, profile.instrument.y - surface.y)
    if not distance * wavenumber(bands.waves[0], column.depth) <= np.pi / 2:
        return None
    if _overlap(time, surface).sum() < context.segment_samples:
        return None
    fitted = own.theory_z0, own.theory_friction_velocity, own.bed_offset, own.relaxation
    z0, friction, bed_offset, relaxation = map(float, fitted)
    layer = Layer(z0, friction, bed_offset, relaxation, tuple(own.ripple_terms.values))
    theory = _Theory(column, float(np.tan(np.radians(float(own.theory_slope_deg)))), layer, apart)

    curve = scipy.interpolate.CubicSpline(surface.time, surface.elevation)
    lag = _clock_lag(profile, theory, curve, _overlap(time, surface))
    shifted = time + np.nan_to_num(lag.seconds)
    shared = _overlap(shifted, surface)
    elevation, flow = curve(shifted[shared]), profile.flow.compress(shared, axis=-1)

    welch = profile.welch(elevation)
    spectra = paired(welch, profile.welch(flow))
    expected = theory.models(spectra.frequency).astype("c8")
    offset = quantity((), lag.seconds, "s", "how far the other clock was still ahead")
    variables = {
        **with_ci("clock_offset", offset, lag.ci),
        "stream_correlation": quantity(
            (), lag.correlation, "1", "correlation of u with its prediction"
        ),
        "depth": own["depth"].variable,
        **band_variables(profile),
        "dof": quantity((), spectra.dof, "1", "degrees of freedom of the spectra"),
        "spectrum": quantity(
            "frequency", spectra.reference, "m2 s", "variance density of the surface"
        ),
        **_spectrum_sums(spectra),
        **transfer_variables(spectra),
        "cutoff": xr.Variable((), np.nan_to_num(surface.number("cutoff"), nan=np.inf)),
        "has_cell": xr.Variable("height", np.ones(len(column.height))),
        "expected": xr.Variable(("model", "axis", "height", "frequency"), expected),
        **bispectrum_sums(
            welch._replace(coefficients=welch.coefficients[None]), ["elevation"], "m3 s2"
        ),
    }

    grid = BandGrid.of(len(elevation), rate, bands.moments)
    waves, measured = grid.amplitudes(elevation), grid.amplitudes(flow)
    predicted = waves * theory.models(grid.frequency)
    gain = butterworth_gain(grid.frequency, bands.waves, rate)
    # The blocks hold the same waves for both, so what is left is the error of the comparison.
    streams = column.free_stream(np.stack([measured, predicted[0]]))
    scatter = moments_with_scatter(grid.analytic(streams))[1][:, 1:]
    variables["third_scatter"] = xr.Variable((), np.linalg.norm(np.diff(scatter)))
    aloft = column.sloping_and_flat(grid.frequency, theory.slope, layer, _LEVELS * column.depth)
    variables |= _predictions(grid, gain, measured, predicted, waves * np.stack([*aloft, aloft[0]]))
    variables |= _example(profile, grid, waves, measured, predicted[0])

    coords = {
        "frequency": frequency_axis(spectra.frequency),
        "model": model_axis(),
        "level": quantity("level", _LEVELS, "1", "height as a fraction of the depth"),
    }
    return burst.profile.labelled(xr.Dataset(variables | bicoherence(variables), coords))


def _overlap(time: Array, surface: SurfacePoint) -> Array:
    """Return a mask of the times at which the surface's record has usable data."""
    return surface.covers(time) & np.isfinite(surface.elevation).all()


def _clock_lag(profile: VelocityProfile, theory: _Theory, surface: Any, shared: Array) -> Lag:
    """Return the lag of the free stream that the `surface`, a function of time, predicts."""
    grid = BandGrid.of(shared.sum(), profile.rate, profile.bands.waves)
    stream = theory.column.free_stream(profile.flow)[shared]
    pair = grid.amplitudes(np.stack([stream, surface(profile.time[shared])]))
    pair[1] *= theory.to_free_stream(grid.frequency)
    measured, predicted = grid.analytic(pair, grid.samples).real
    lag = find_lag(measured, predicted, profile.rate, profile.options.max_clock_lag)
    if lag.correlation > _MIN_CORRELATION:
        return lag
    return Lag(np.nan, np.nan, lag.correlation)


def _spectrum_sums(spectra: CrossSpectra) -> Fields:
    """Return SPECTRUM_SUMS, with zero where a cell has no spectrum."""
    weight = np.float32(spectra.dof) * np.isfinite(spectra.cross)
    terms: tuple[Any, ...] = (np.float32(1), spectra.reference, spectra.signal, spectra.cross)
    return {
        name: xr.Variable(("axis", "height", "frequency"), weight * np.nan_to_num(term))
        for name, term in zip(SPECTRUM_SUMS, terms, strict=True)
    }


def transfer_variables(spectra: CrossSpectra, expected: Array | None = None) -> Fields:
    """Return TRANSFERS; and with `expected`, the spectra and each model's gain and phase too."""
    dims = ("height", "frequency")
    variables: Fields = {}
    for axis, name in enumerate("uw"):
        transfer, error, coherence, density = (
            part[axis]
            for part in (spectra.transfer, spectra.error, spectra.coherence, spectra.signal)
        )
        gain = quantity(dims, np.abs(transfer), "s-1", f"gain from the surface to {name}")
        phase = quantity(
            dims, np.angle(transfer, deg=True), "degree", f"lead of {name} on the surface"
        )
        margin = Z95 * np.minimum(error, np.pi / Z95)
        variables |= with_ci(f"{name}_gain", gain, margin * gain.values)
        variables |= with_ci(f"{name}_phase", phase, np.degrees(margin))
        variables[f"{name}_coherence"] = quantity(
            dims, coherence, "1", f"squared coherence of {name} with the surface"
        )
        if expected is not None:
            modelled, theory = ("model", *dims), expected[:, axis]
            variables |= {
                f"{name}_spectrum": quantity(
                    dims, density, "m2 s-1", f"variance density of {name}"
                ),
                f"{name}_gain_theory": quantity(
                    modelled, np.abs(theory), "s-1", f"theory's gain to {name}"
                ),
                f"{name}_phase_theory": quantity(
                    modelled, np.angle(theory, deg=True), "degree", f"theory's lead of {name}"
                ),
            }
    return variables


def _predictions(
    grid: BandGrid, gain: Array, measured: Array, predicted: Array, aloft: Array
) -> Fields:
    """Moments of the velocities predicted from the surface, and of those measured meanwhile."""
    moments = partial(band_moments, grid, gain)
    sets = {
        "": (("height",), moments(measured), "measured while the surface was"),
        "_predicted": (("model", "height"), moments(predicted), "predicted from the surface"),
        "_column": (("model", "level"), moments(aloft), "predicted up to the surface, unblocked"),
    }
    power = np.sum(np.abs(gain * measured) ** 2, axis=-1)
    skill = 1 - ratio(np.sum(np.abs(gain * (predicted - measured)) ** 2, axis=-1), power, np.nan)
    variables = {}
    for axis, name in enumerate("uw"):
        variables[f"{name}_skill"] = quantity(
            ("model", "height"),
            skill[:, axis],
            "1",
            f"share of the variance of {name} that is predicted",
        )
        for row, (moment, units) in enumerate(MOMENTS.items()):
            for suffix, (dims, values, how) in sets.items():
                variables[f"{name}_{moment}{suffix}"] = quantity(
                    dims, values[row, ..., axis, :], units, f"{moment} of {name} {how}"
                )
    return variables


def _example(
    profile: VelocityProfile, grid: BandGrid, waves: Array, measured: Array, predicted: Array
) -> Fields:
    """Series of the surface, and of u and w as measured and as predicted, for a figure."""
    with_u = np.flatnonzero(np.isfinite(measured[0, :, 0]))
    heights = profile.height[with_u]
    cell = with_u[np.argmin(np.abs(heights - heights.max() / 3))]
    seconds = np.linspace(0, _EXAMPLE_PERIODS * profile.bands.period, _EXAMPLE_SAMPLES)
    phases = np.exp(2j * np.pi * np.outer(grid.frequency, seconds))
    phases[:, seconds > grid.samples / profile.rate] = np.nan
    series = (np.stack([waves, *measured[:, cell], *predicted[:, cell]]) @ phases).real
    return {
        "example": xr.Variable(("trace", "elapsed"), series.astype(np.float32)),
        "example_duration": xr.Variable((), seconds[-1]),
        "example_height": quantity((), profile.height[cell], "m", "height of the example series"),
    }
