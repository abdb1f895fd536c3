"""What one burst of a profile shows by itself: ⟨uw⟩, the moments, the undertow and the bed.

Whatever needs a variable that the record lacks, or a depth that is not known, is NaN.
`layer_problem` says why there is no u* and no z0.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ....records.deployment import Site
from ....theory import wavenumber
from ....theory.base import KARMAN, Array, ratio
from ....theory.dispersion import cosh_ratio
from ...interfaces import Burst, Context
from ...kernels.fourier import BandGrid, butterworth_gain
from ...kernels.spectra import Segments, bispectrum
from ...kernels.uncertainty import (
    REPLICATES,
    Z95,
    block_means,
    frequency_scatter,
    half_width,
    mean_half_width,
    student,
)
from ...kernels.wave_statistics import moments_with_scatter
from ...measurements.flags import Reason
from ...measurements.profile import VelocityProfile
from ...results import (
    SAMPLING,
    SYSTEMATIC,
    Fields,
    frequency_axis,
    labels,
    quantity,
    tabled,
    with_ci,
    with_parts,
)
from ...systematic.margin import Margin, together
from ..surveyed import bed_under
from .fit import (
    BedFit,
    Fitted,
    Observed,
    Orbit,
    fit_bed,
    incoherent_part,
    is_regular,
    neighbour_scatter,
)
from .model import IRREGULARITY, MODELS, MOMENTS, Column, Layer, band_moments, model_axis

SPECTRA = ("u_spectrum", "w_spectrum")
BISPECTRUM_SUMS = ("bispectrum_real", "bispectrum_imag", "pair_power", "sum_power")
BISPECTRA = (*BISPECTRUM_SUMS[:2], "bicoherence", "biphase", "biphase_ci")
BANDS = ("band_low", "band_high", "moment_band_low", "moment_band_high")
NO_DEPTH = "the depth is not known; give site.depth, or add a sensor of the surface"

_BY_MODEL, _BY_PAIR = ("model", "height"), ("signal", "f1", "f2")
_THICKNESS = "thickness of the wave boundary layer"
_IN_BAND = 0.5  # the share of the current's turbulent stress; it is spread over two decades
_LAYER_REACH = 3  # thicknesses; above this, the layer changes u by under 1%
_STRONG_CURRENT = 3  # orbital amplitudes; the eddies of such a current are as large as the waves
_QUALITY = {
    "removed": Reason.MISSING | Reason.LOW_CORRELATION | Reason.AMBIGUOUS | Reason.SPIKE,
    "unwrapped": Reason.UNWRAPPED,
    "echo": Reason.BED_ECHO,
}


def summarise(burst: Burst, context: Context[Any]) -> xr.Dataset | None:
    profile, site = burst.profile.upward, context.deployment.site
    if not len(profile.free_stream_cells) or profile.in_wave_band.sum() < REPLICATES:
        return None
    depth, surveyed = bed_under(burst, profile.x, context.deployment)
    column, grid = Column.from_profile(profile, depth), profile.grid
    flow = grid.amplitudes(profile.flow)
    stream = column.free_stream(flow)

    fit, orbit, slope = BedFit(), Orbit(), np.nan
    predicted = np.full((len(MODELS), *flow.shape), complex(np.nan))
    fitted, bed_shift = None, np.zeros_like(flow)
    problem = _why_no_theory(profile, depth)
    if not problem:
        orbit, in_band = _orbit_at_bed(profile, column, stream), profile.in_wave_band
        waves = grid.frequency[in_band], flow[..., in_band]
        observed = Observed(column, *waves, orbit, profile.bed_uncertainty)
        fit = fit_bed(observed, profile.options, site)
        problem = _why_no_layer(profile, fit, orbit)
        # Theory takes the surveyed slope if there is one, so that it need not agree by design.
        slope = np.tan(np.radians(surveyed)) if np.isfinite(surveyed) else fit.slope.value
        slope = float(np.nan_to_num(slope))
        models = column.models(grid.frequency, slope, fit.layer)
        predicted = stream * column.relative_to_stream(models)
        fitted, bed_shift = _fitted_flow(profile, column, stream, fit)

    errors = _SetupErrors.around(flow, column, fit.layer, bed_shift, site)
    gain = butterworth_gain(grid.frequency, profile.bands.waves, profile.rate)
    variance = np.sum(np.abs(gain * stream) ** 2) / 2
    eddies = _current_stress(column.height, profile.flow[0], orbit, fit.layer)
    slope_error = np.hypot(fit.slope.systematic, eddies / variance)
    fit = fit._replace(slope=fit.slope._replace(systematic=slope_error))
    welch = profile.welch(profile.flow)

    variables = {
        "depth": quantity((), depth, "m", "mean depth"),
        "theory_slope_deg": quantity(
            (), np.degrees(np.arctan(slope)), "degree", "slope used by theory"
        ),
        "surveyed_slope_deg": quantity((), surveyed, "degree", "surveyed slope"),
        "stream_variance": quantity(
            (), variance, "m2 s-2", "variance of the free stream in the wave band"
        ),
        "current_stress": quantity(
            (), eddies, "m2 s-2", "the most of the current's turbulent stress in the wave band"
        ),
        **band_variables(profile),
        **_bed(fit, orbit, problem),
        **_stress(grid, gain, errors, predicted, fitted, column),
        **_moments(grid, gain, errors, predicted),
        **_mean_flow(profile, column),
        **_quality(profile),
        "w_wave_share": _wave_share(flow[1], predicted[0, 1]),
        **_velocity_bispectra(welch, column),
        "dof": quantity((), welch.dof, "1", "degrees of freedom of the spectra"),
    }
    for name, density in zip("uw", welch.density(), strict=True):
        variables[f"{name}_spectrum"] = quantity(
            ("height", "frequency"), density, "m2 s-1", f"variance density of {name}"
        )
    if column.beam_spread.any():  # slanted beams see different eddies, and average them away
        w_rms, eddy_share = variables["w_rms"], 1 - variables["w_wave_share"].fillna(1)
        margin = Margin([variables["w_rms" + SYSTEMATIC].values], (w_rms * eddy_share / 2).values)
        systematic = margin.beside(variables["w_rms" + SAMPLING].values)
        variables |= with_parts("w_rms", w_rms, variables["w_rms" + SAMPLING], systematic)
    if profile.dim == "cell":  # the analysis of cells gives these, with intervals of its own
        for name in ("undertow", "u_skewness", "u_asymmetry"):
            del variables[name + SAMPLING], variables[name + SYSTEMATIC]
    coords = {"frequency": frequency_axis(welch.frequency), "model": model_axis()}
    return burst.profile.labelled(xr.Dataset(variables | bicoherence(variables), coords))


def band_variables(profile: VelocityProfile) -> Fields:
    """Return the BANDS that were used."""
    variables = {}
    for name, edge in zip(BANDS, np.ravel(profile.bands), strict=True):
        band, end = name.rsplit("_", 1)
        words = f"{end} end of the {band} that was used"
        variables[name] = quantity((), edge, "Hz", words, sampling_rate=profile.rate)
    return variables


# The boundary layer


def _why_no_theory(profile: VelocityProfile, depth: float) -> str:
    """Return why the theory cannot be computed at all; empty if it can."""
    highest = profile.height[np.isfinite(profile.flow[..., 0]).any(axis=0)].max()
    if np.isnan(highest):
        return "the bed was not found, so the heights are not known"
    if np.isnan(depth):
        return NO_DEPTH
    if highest >= depth:
        return "the top cell is above the surface; check site.depth and the units of the heights"
    return ""


def _why_no_layer(profile: VelocityProfile, fit: BedFit, orbit: Orbit) -> str:
    """Return why the fitted z0 and u* mean nothing; empty if they are results."""
    heights = profile.height[np.isfinite(profile.flow[..., 0]).any(axis=0)]
    current = profile.flow[0, profile.free_stream_cells].mean()
    if abs(current) > _STRONG_CURRENT * orbit.amplitude:
        return "the current is much stronger than the waves"
    if len(heights) < 3:
        return "the fit needs three heights or more"
    # In w alone, the layer looks much like an error in the bed's level and slope.
    lowest = profile.height[np.isfinite(profile.flow[0, :, 0])].min()
    if lowest > _LAYER_REACH * orbit.thickness(fit.layer):
        return "the lowest cell of u is far above the wave boundary layer"
    if not fit.fixes_z0:
        return "the data do not fix z0 to a factor of 10; measure closer to the bed, or for longer"
    return ""


def _orbit_at_bed(profile: VelocityProfile, column: Column, stream: Array) -> Orbit:
    grid = profile.grid
    power = np.abs(stream) ** 2
    if "v" in profile.components:  # oblique waves stir the layer with their whole speed
        v = profile.components["v"][column.top]
        v = v[np.isfinite(v[:, 0])]
        if len(v):
            power = power + np.abs(grid.amplitudes(v.mean(axis=0))) ** 2
    k = wavenumber(grid.frequency, column.depth)
    power = power * cosh_ratio(0.0, k * column.height[column.top].mean()) ** 2
    energy = block_means(np.abs(grid.analytic(stream)) ** 2)
    return Orbit(
        float(np.sqrt(power.sum())),
        float(np.average(grid.frequency, weights=power)),
        energy.std(ddof=1) / energy.mean() / (2 * np.sqrt(REPLICATES)),
    )


def _fitted_flow(
    profile: VelocityProfile, column: Column, stream: Array, fit: BedFit
) -> tuple[Array, Array]:
    """Return the flow of the fitted model, and its change if the bed is lower at 95% odds."""
    frequency, slope = profile.grid.frequency, float(np.nan_to_num(fit.slope.value))

    def flow_over(layer: Layer) -> Array:
        return stream * column.relative_to_stream(column.models(frequency, slope, layer)[0])

    plane = fit.layer._replace(offset=0.0, ripples=(0.0,) * 4)
    lower = plane._replace(offset=0.95 * profile.bed_uncertainty)
    return flow_over(fit.layer), flow_over(lower) - flow_over(plane)


def _current_stress(height: Array, u: Array, orbit: Orbit, layer: Layer) -> float:
    """In ⟨uw⟩ it looks like the stress of a slope. An undertow has its shear near the bed only."""
    if np.isnan(layer.z0):
        return np.nan
    mean = np.abs(u.mean(axis=-1, dtype=float))
    top = max(orbit.thickness(layer), layer.z0)
    outer = np.isfinite(mean) & (height > 1.5 * top)
    # Grant and Madsen's profile is a quadratic in u*c, which is solved in each cell.
    square, line = np.log(top / layer.z0) / layer.friction_velocity, np.log(height[outer] / top)
    speed = KARMAN * mean[outer]
    friction = 2 * speed / (line + np.sqrt(line**2 + 4 * square * speed))
    return _IN_BAND * float(friction.max(initial=0)) ** 2


def _bed(fit: BedFit, orbit: Orbit, problem: str) -> Fields:
    layer, thickness = fit.layer, orbit.thickness(fit.layer)
    log_z0, speed, depth = np.log10(layer.z0), layer.friction_velocity, thickness
    if problem:
        log_z0 = speed = depth = np.nan

    def result(name: str, found: Fitted, value: Any, size: Any, units: str, text: str) -> Fields:
        """`size` is the change of `value` with the fitted number."""
        variable = quantity((), value, units, text)
        return with_parts(name, variable, size * found.sampling, size * found.systematic)

    slope, friction = np.degrees(np.arctan(fit.slope.value)), fit.log_friction_velocity
    amplitude = quantity((), orbit.amplitude, "m s-1", "orbital amplitude at the bed")
    ripples = "the sand's fitted height, slope/k, and d/dln k of each"
    return {
        **result("slope_deg", fit.slope, slope, np.degrees(1), "degree", "fitted bed slope"),
        **result("log10_z0", fit.log_z0, log_z0, 1 / np.log(10), "1", "log10 of z0 in metres"),
        **result("friction_velocity", friction, speed, speed, "m s-1", "peak friction velocity"),
        **result("layer_thickness", friction, depth, depth, "m", _THICKNESS),
        **result("relaxation", fit.relaxation, layer.relaxation, 1, "1", "relaxation α"),
        "z0": quantity((), 10**log_z0, "m", "fitted roughness length, where the data fix it"),
        "layer_problem": labels((), problem, "why there is no friction velocity and no z0"),
        "theory_z0": quantity((), layer.z0, "m", "roughness length used by theory"),
        "theory_friction_velocity": quantity(
            (), layer.friction_velocity, "m s-1", "peak friction velocity used by theory"
        ),
        "theory_thickness": quantity((), thickness, "m", f"{_THICKNESS} used by theory"),
        "ripple_terms": quantity("ripple_term", list(layer.ripples), "m", ripples),
        **with_ci("orbital_velocity", amplitude, student(REPLICATES - 1) * orbit.error * amplitude),
        "bed_offset": quantity((), layer.offset, "m", "fitted depth of the bed below zero height"),
    }


# The profiles


@dataclass(frozen=True)
class _SetupErrors:
    """Changes to the measured `flow` (2, height, frequency), each at its 95% size."""

    flow: Array
    shifts: list[Array]  # independent of each other
    housings: Array  # what the declared ones are known to add

    @classmethod
    def around(
        cls, flow: Array, column: Column, layer: Layer, bed_shift: Array, site: Site
    ) -> "_SetupErrors":
        """From the setup's uncertainties, the ripples and the level of the bed."""
        nodes, weights = np.polynomial.hermite_e.hermegauss(7)
        k = column.ripple_wavenumber * np.exp(IRREGULARITY * nodes)[:, None]
        stated = np.sqrt(np.average((k * np.exp(-k * column.height)) ** 2, 0, weights))
        # Ripples count as stated, or as fitted if those are steeper.
        fitted = np.abs(column.ripple_shares(layer, column.height))
        ripples = np.nan_to_num(np.fmax(Z95 * site.relief * stated, fitted))
        # Each entry of the matrix once, for all the sources together.
        sizes = np.linalg.norm(column.errors, axis=0)
        sizes[:, :, 0] = np.hypot(sizes[:, :, 0], ripples.T)
        shifts = [column.change_by(sizes * part, flow) for part in (np.eye(2), np.tri(2, k=-1))]
        housings = column.change_by((column.blocking - np.eye(3))[:, ::2, ::2], flow)
        return cls(flow, [*shifts, bed_shift], housings)

    def margins(self, statistic: Callable[[Array], Array]) -> tuple[Array, Array]:
        """Return the systematic part of its interval: as measured, and less the housings."""
        value = statistic(self.flow)
        changes = [statistic(self.flow + shift) - value for shift in self.shifts]
        bias = value - statistic(self.flow - self.housings) if self.housings.any() else 0.0
        return together(changes, bias), together(changes)


def _stress(
    grid: BandGrid,
    gain: Array,
    errors: _SetupErrors,
    predicted: Array,
    fitted: Array | None,
    column: Column,
) -> Fields:
    """⟨uw⟩. Its interval is the error in measuring these waves, not their sampling variability."""

    def terms(flow: Array) -> Array:
        return gain**2 * (flow[..., 0, :, :] * flow[..., 1, :, :].conj()).real / 2

    def total(flow: Array) -> Array:
        return terms(flow).sum(axis=-1)

    flow, stream = errors.flow, column.free_stream(errors.flow)
    if fitted is None or is_regular(stream):
        noise = incoherent_part(flow, stream, grid.frequency)
        scatter = neighbour_scatter(gain**2 * flow[::-1] / 2, noise).sum(axis=1)
    else:
        scatter = frequency_scatter(terms(flow) - terms(fitted))
    stress, theory = total(flow), total(predicted)
    shifts = [total(flow + column.change_by(error, flow)) - stress for error in column.errors]
    corrected = stress
    if (column.blocking != np.eye(3)).any():
        corrected = stress - theory[0] + theory[2]
    as_measured, unblocked = errors.margins(total)
    uw = quantity("height", stress, "m2 s-2", "wave shear stress <uw>")
    uw_corrected = quantity("height", corrected, "m2 s-2", "<uw> less the housings' part")
    return {
        **with_parts("uw", uw, half_width(scatter), as_measured),
        "uw_theory": quantity(_BY_MODEL, theory, "m2 s-2", "<uw> predicted from the free stream"),
        **with_parts("uw_corrected", uw_corrected, half_width(scatter), unblocked),
        "uw_scatter": xr.Variable(("replicate", "height"), scatter),
        "uw_shifts": xr.Variable(("source", "height"), np.array(shifts)),
    }


def _moments(grid: BandGrid, gain: Array, errors: _SetupErrors, predicted: Array) -> Fields:
    values, scatter = moments_with_scatter(grid.analytic(errors.flow))
    in_band, band_scatter = moments_with_scatter(grid.analytic(gain * errors.flow))
    values[0], scatter[:, 0] = in_band[0], band_scatter[:, 0]  # the rms is that of the wave band
    theory = band_moments(grid, gain, predicted)
    systematic = errors.margins(partial(band_moments, grid, gain))[0]
    variables = {"w_asymmetry_scatter": xr.Variable(("replicate", "height"), scatter[:, 2, 1])}
    for row, (moment, units) in enumerate(MOMENTS.items()):
        for axis, name in enumerate("uw"):
            words = f"{moment} of {name}"
            value = quantity("height", values[row, axis], units, words)
            parts = half_width(scatter[:, row, axis]), systematic[row, axis]
            variables |= with_parts(f"{name}_{moment}", value, *parts)
            variables[f"{name}_{moment}_theory"] = quantity(
                _BY_MODEL, theory[row, :, axis], units, f"{words} predicted from the free stream"
            )
    return variables


def _mean_flow(profile: VelocityProfile, column: Column) -> Fields:
    u = profile.flow[0].astype(float)
    mean = tabled("height", {"undertow": u.mean(axis=-1)})["undertow"]
    share = together(column.errors[..., 0, 0], column.blocking[:, 0, 0] - 1)
    sampling = mean_half_width(u, large_eddies=True)
    variables = with_parts("undertow", mean, sampling, np.abs(mean.values) * share)
    if "v" in profile.components:
        v = profile.components["v"].astype(float)
        sampling = mean_half_width(v, large_eddies=True)
        variables |= tabled("height", {"v_mean": v.mean(axis=-1), "v_mean_ci": sampling})
    return variables


def _wave_share(observed: Array, predicted: Array) -> xr.Variable:
    share = ratio(np.linalg.norm(predicted, axis=-1), np.linalg.norm(observed, axis=-1), np.nan)
    words = "share of the variance of w in moment_band that the free stream accounts for"
    return quantity("height", np.minimum(share**2, 1), "1", words)


def _quality(profile: VelocityProfile) -> Fields:
    variables = {}
    for name in "uw":
        for word, reasons in _QUALITY.items():
            meaning = "in the bed's echo" if word == "echo" else word
            variables[f"{name}_{word}"] = quantity(
                "height", profile.share_flagged(name, reasons), "1", f"share of {name} {meaning}"
            )
    return variables


# Bispectra


def _velocity_bispectra(welch: Segments, column: Column) -> Fields:
    """For the free stream, and for w in the second tenth and the last tenth of its cells."""
    u, w = welch.coefficients
    with_w = np.flatnonzero(np.isfinite(w[:, 0, 0]))
    tenths = np.array_split(with_w if len(with_w) else np.arange(len(w)), 10)
    tenths = [tenth for tenth in tenths if len(tenth)]
    low, high = tenths[min(1, len(tenths) - 1)], tenths[-1]
    signals = np.stack([u[column.top].mean(axis=0), w[low].mean(axis=0), w[high].mean(axis=0)])
    heights = [column.height[cells].mean() for cells in (column.top, low, high)]
    sums = bispectrum_sums(welch._replace(coefficients=signals), ["u", "w low", "w high"], "m3 s-1")
    words = "height of the signal above the bed"
    return sums | {"signal_height": quantity("signal", heights, "m", words)}


def bispectrum_sums(welch: Segments, names: list[str], units: str) -> Fields:
    """Return BISPECTRUM_SUMS for signals with those names."""
    result = bispectrum(welch)
    real, imaginary = result.value.real, result.value.imag
    return {
        "signal": labels("signal", names, "signal of the bispectrum"),
        "f1": frequency_axis(result.frequency, "f1"),
        "f2": frequency_axis(result.frequency, "f2"),
        "bispectrum_real": quantity(_BY_PAIR, real, units, "real part of the bispectrum"),
        "bispectrum_imag": quantity(_BY_PAIR, imaginary, units, "imaginary part of the bispectrum"),
        "pair_power": xr.Variable(_BY_PAIR, result.pair_power),
        "sum_power": xr.Variable(_BY_PAIR, result.sum_power),
    }


def bicoherence(sums: Mapping[Any, xr.Variable]) -> Fields:
    """Return the bicoherence and the biphase, from BISPECTRUM_SUMS and `dof`."""
    real, imaginary, pair_power, sum_power = (sums[name].values for name in BISPECTRUM_SUMS)
    value, dof = real + 1j * imaginary, float(sums["dof"])
    squared = ratio(np.abs(value) ** 2, pair_power * sum_power, np.nan)
    # The error of a cross-spectrum's phase. Beyond half a turn the phase is simply unknown.
    error = np.sqrt(ratio(np.maximum(1 - squared, 0), squared * dof, np.inf))
    biphase = quantity(_BY_PAIR, np.angle(value, deg=True), "degree", "biphase")
    coherent = quantity(_BY_PAIR, squared, "1", "squared bicoherence; above 6/dof is significant")
    ci = np.minimum(np.degrees(Z95 * error), 180)
    return {"bicoherence": coherent} | with_ci("biphase", biphase, ci)
