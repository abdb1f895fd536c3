"""What one burst of the profiler shows alone: profiles of the moments, and the fitted bed."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ....records.cf import ATTRIBUTES
from ....records.layout import sampling_rate
from ....records.setups.cdp import CdpSetup
from ....theory import wavenumber
from ....theory.base import KARMAN, Array
from ....theory.boundary_layer import layer_scale
from ....theory.dispersion import cosh_ratio
from ...interfaces import Burst, Context
from ...kernels.fourier import BandGrid, butterworth_gain
from ...kernels.gaps import share_of
from ...kernels.moments import moments_with_scatter
from ...kernels.spectra import segments
from ...kernels.uncertainty import REPLICATES, block_means, frequency_scatter, half_width
from ...measurements.flags import Reason, flagged
from ...results import Fields, frequency_axis, quantity, with_parts
from ...systematic.margins import together
from ..surveyed import bed_under
from ..velocity.shape import undertow
from .bispectra import bicoherence, bispectrum_sums
from .fit import BedFit, Fitted, Orbit, fit_bed
from .model import (
    MOMENTS,
    Column,
    Layer,
    band_moments,
    misread,
    model_axis,
    reference_bins,
    relative_to_stream,
    velocities,
)
from .systematic import Disturbances

SPECTRA = ("u_spectrum", "w_spectrum")
_HEIGHT, _MODELLED = ("height",), ("model", "height")
_THICKNESS = "thickness of the wave boundary layer"
_IN_BAND = 0.5  # the stress of the wall's eddies is spread over two decades of frequency
_REMOVED = Reason.MISSING | Reason.LOW_CORRELATION | Reason.AMBIGUOUS | Reason.SPIKE


def summarise(burst: Burst, context: Context[CdpSetup]) -> xr.Dataset | None:
    setup, record = context.setup, burst.record
    options, rate, flow = setup.processing, sampling_rate(record), velocities(record)
    grid = BandGrid.of(flow.shape[-1], rate, options.moment_band)
    in_band = (grid.frequency >= options.band[0]) & (grid.frequency <= options.band[1])
    top = reference_bins(flow[0])
    depth, surveyed = bed_under(burst, setup.x, context.deployment)
    if not (len(top) and in_band.sum() >= REPLICATES and depth > record["height"].max()):
        return None

    column, amplitudes = Column.of(record, depth, context), grid.amplitudes(flow)
    stream = amplitudes[0, top].mean(axis=0)
    lift = cosh_ratio(0.0, wavenumber(grid.frequency, depth) * column.height[top].mean())
    power = np.abs(stream * lift) ** 2
    energy = block_means(np.abs(grid.analytic(stream)) ** 2)
    orbit = Orbit(
        float(np.sqrt(power.sum())),
        float(np.average(grid.frequency, weights=power)),
        energy.std(ddof=1) / energy.mean() / (2 * np.sqrt(REPLICATES)),
    )
    banded = grid.frequency[in_band], amplitudes[..., in_band]
    fit = fit_bed(column, *banded, orbit, setup, context.deployment.site)

    # Theory takes the surveyed slope where there is one, so that agreement is not by construction.
    slope = fit.slope.value if np.isnan(surveyed) else float(np.tan(np.radians(surveyed)))
    predicted = stream * relative_to_stream(column.models(grid.frequency, slope, fit.layer), top)

    def fitted(layer: Layer) -> Array:
        model = column.blocked(column.free(grid.frequency, fit.slope.value, layer, column.height))
        return stream * relative_to_stream(model[None], top)[0]

    doubts = Disturbances.of(
        amplitudes, column, fit.layer, fitted, setup.bin_size, context.deployment.site
    )
    gain = butterworth_gain(grid.frequency, options.band, rate)
    variance = np.sum(np.abs(gain * stream) ** 2) / 2
    eddies = _current_stress(column.height, flow[0], orbit, fit.layer)
    fit = fit._replace(
        slope=fit.slope._replace(systematic=np.hypot(fit.slope.systematic, eddies / variance))
    )
    transform = segments(
        flow, rate, context.segment_samples, options.overlap, options.moment_band[1] * 1.5
    )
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
        **_bed(fit, orbit, record),
        **_stress(gain, doubts, predicted, fitted(fit.layer), column),
        **_moments(grid, gain, doubts, predicted),
        **_undertow(flow[0].astype(float), column),
        **_touched(record),
        "w_wave_share": _wave_share(amplitudes[1], predicted[0, 1]),
        **bispectrum_sums(transform, column.height, top),
        "dof": quantity((), transform.dof, "1", "degrees of freedom of the spectra"),
    }
    for name, density in zip("uw", transform.density(), strict=True):
        variables[f"{name}_spectrum"] = quantity(
            ("height", "frequency"), density, "m2 s-1", f"variance density of {name}"
        )
    coords = {
        "height": ("height", column.height, ATTRIBUTES["height"]),
        "frequency": frequency_axis(transform.frequency),
        "model": model_axis(),
    }
    return xr.Dataset(variables | bicoherence(variables), coords)


def _current_stress(height: Array, u: Array, orbit: Orbit, layer: Layer) -> float:
    """In ⟨uw⟩ it looks like the stress of a slope. An undertow has its shear near the bed only."""
    mean = np.abs(u.mean(axis=-1, dtype=float))
    top = max(2 * float(layer_scale(orbit.frequency, layer.friction_velocity)), layer.z0)
    outer = np.isfinite(mean) & (height > 1.5 * top)
    # Grant and Madsen's profile is a quadratic in u*c, which each bin solves.
    square, line = np.log(top / layer.z0) / layer.friction_velocity, np.log(height[outer] / top)
    speed = KARMAN * mean[outer]
    friction = 2 * speed / (line + np.sqrt(line**2 + 4 * square * speed))
    return _IN_BAND * float(friction.max(initial=0)) ** 2


def _bed(fit: BedFit, orbit: Orbit, record: xr.Dataset) -> Fields:
    layer, known = fit.layer, 1.0 if fit.fixed else np.nan
    thickness = 2 * layer_scale(orbit.frequency, layer.friction_velocity)

    def result(name: str, found: Fitted, value: Any, size: Any, units: str, text: str) -> Fields:
        """`size` is the change of `value` with the fitted number."""
        variable = quantity((), value, units, text)
        return with_parts(name, variable, size * found.sampling, size * found.systematic)

    slope, log_z0 = np.degrees(np.arctan(fit.slope.value)), known * np.log10(layer.z0)
    speed, depth = known * layer.friction_velocity, known * thickness
    friction = fit.log_friction_velocity
    return {
        **result("slope_deg", fit.slope, slope, np.degrees(1), "degree", "fitted bed slope"),
        **result("log10_z0", fit.log_z0, log_z0, 1 / np.log(10), "1", "log10 of z0 in metres"),
        **result("friction_velocity", friction, speed, speed, "m s-1", "peak friction velocity"),
        **result("layer_thickness", friction, depth, depth, "m", _THICKNESS),
        **result("relaxation", fit.relaxation, layer.relaxation, 1, "1", "relaxation α"),
        "z0": quantity((), 10**log_z0, "m", "fitted roughness length, where the data fix it"),
        "theory_z0": quantity((), layer.z0, "m", "roughness length used by theory"),
        "theory_friction_velocity": quantity(
            (), layer.friction_velocity, "m s-1", "peak friction velocity used by theory"
        ),
        "theory_thickness": quantity((), thickness, "m", f"{_THICKNESS} used by theory"),
        "ripple_terms": quantity(
            "ripple_term",
            list(layer.ripples),
            "m",
            "the sand's fitted height, slope/k, and d/dln k of each",
        ),
        "orbital_velocity": quantity((), orbit.amplitude, "m s-1", "orbital amplitude at the bed"),
        "bed_range": quantity((), record.attrs["bed_range"], "m", "range to the bed's bin"),
        "bed_offset": quantity((), layer.offset, "m", "fitted distance of the bed past that range"),
        "echo_bins_seen": quantity(
            (), record.attrs["echo_bins_seen"], "1", "bins of u whose echo level shows the bed"
        ),
        "echo_bins_expected": quantity(
            (), record.attrs["echo_bins_expected"], "1", "bins of u that the bed's echo can reach"
        ),
    }


def _undertow(u: Array, column: Column) -> Fields:
    found = undertow(_HEIGHT, u)
    mean, bias = found["undertow"], column.blocking[:, 0, 0] - 1
    systematic = np.abs(mean.values) * together(column.errors[..., 0, 0], bias)
    return with_parts("undertow", mean, found["undertow_ci"].values, systematic)


def _stress(
    gain: Array, doubts: Disturbances, predicted: Array, fitted: Array, column: Column
) -> Fields:
    """⟨uw⟩. Its interval is the error in measuring these waves, not their chance variation."""

    def terms(flow: Array) -> Array:
        return gain**2 * (flow[..., 0, :, :] * flow[..., 1, :, :].conj()).real / 2

    def total(flow: Array) -> Array:
        return terms(flow).sum(axis=-1)

    observed, (as_measured, unblocked) = doubts.flow, doubts.margins(total)
    shifts = [total(observed + misread(e, observed)) - total(observed) for e in column.errors]
    scatter = frequency_scatter(terms(observed) - terms(fitted))
    stress = quantity(_HEIGHT, total(observed), "m2 s-2", "wave shear stress <uw>")
    theory = total(predicted)
    corrected = quantity(
        _HEIGHT, stress.values - theory[0] + theory[2], "m2 s-2", "<uw> less the housings' part"
    )
    return {
        **with_parts("uw", stress, half_width(scatter), as_measured),
        "uw_theory": quantity(_MODELLED, theory, "m2 s-2", "<uw> predicted from the free stream"),
        **with_parts("uw_corrected", corrected, half_width(scatter), unblocked),
        "uw_scatter": xr.Variable(("replicate", "height"), scatter),
        "uw_shifts": xr.Variable(("source", "height"), np.array(shifts)),
    }


def _moments(
    grid: BandGrid, gain: Array, doubts: Disturbances, predicted: Array
) -> dict[str, xr.Variable]:
    (rms, rms_scatter), (third, third_scatter) = (
        moments_with_scatter(grid.analytic(weight * doubts.flow)) for weight in (gain, 1)
    )
    theory = band_moments(grid, gain, predicted)
    systematic = doubts.margins(partial(band_moments, grid, gain))[0]
    third[0], third_scatter[:, 0] = rms[0], rms_scatter[:, 0]
    variables = {
        "w_asymmetry_scatter": xr.Variable(("replicate", "height"), third_scatter[:, 2, 1])
    }
    for row, (moment, units) in enumerate(MOMENTS.items()):
        for axis, name in enumerate("uw"):
            value = quantity(_HEIGHT, third[row, axis], units, f"{moment} of {name}")
            parts = half_width(third_scatter[:, row, axis]), systematic[row, axis]
            variables |= with_parts(f"{name}_{moment}", value, *parts)
            variables[f"{name}_{moment}_theory"] = quantity(
                _MODELLED,
                theory[row, :, axis],
                units,
                f"{moment} of {name} predicted from the free stream",
            )
    return variables


def _wave_share(observed: Array, predicted: Array) -> xr.Variable:
    share = np.linalg.norm(predicted, axis=-1) / np.linalg.norm(observed, axis=-1)
    words = "share of the variance of w in moment_band that the free stream accounts for"
    return quantity(_HEIGHT, np.minimum(share**2, 1), "1", words)


def _touched(record: xr.Dataset) -> dict[str, xr.Variable]:
    variables = {}
    for name in "uw":
        for word, reason in {
            "removed": _REMOVED,
            "unwrapped": Reason.UNWRAPPED,
            "echo": Reason.BED_ECHO,
        }.items():
            share = np.full(record.sizes["bin"], np.nan)
            found = share_of(flagged(record, name, reason))
            share[: len(found)] = found
            meaning = "in the bed's echo" if word == "echo" else word
            variables[f"{name}_{word}"] = quantity(
                _HEIGHT, share, "1", f"share of {name} {meaning}"
            )
    return variables
