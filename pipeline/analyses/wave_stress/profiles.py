"""What one burst of the profiler shows alone: profiles of the moments, and the fitted bed."""

import numpy as np
import xarray as xr

from ....records.cf import ATTRIBUTES
from ....records.layout import sampling_rate
from ....records.setups.cdp import CdpSetup
from ....theory import wavenumber
from ....theory.base import Array
from ....theory.boundary_layer import layer_scale
from ....theory.dispersion import cosh_ratio
from ...interfaces import Burst, Context
from ...kernels.fourier import BandGrid, butterworth_gain
from ...kernels.moments import moments_with_scatter
from ...kernels.spectra import segments
from ...kernels.uncertainty import REPLICATES, block_means, frequency_scatter, half_width
from ...measurements.flags import Reason
from ...results import frequency_axis, quantity, with_ci
from ..surveyed import bed_under
from ..velocity.shape import undertow
from .bispectra import bispectrum_sums, with_bicoherence
from .model import (
    MOMENTS,
    BedFit,
    Column,
    band_moments,
    fit_bed,
    model_axis,
    reference_bins,
    relative_to_stream,
    velocities,
)

SPECTRA = ("u_spectrum", "w_spectrum")
_HEIGHT, _MODELLED = ("height",), ("model", "height")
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
    orbit = float(np.sqrt(power.sum())), float(np.average(grid.frequency, weights=power))
    energy = block_means(np.abs(grid.analytic(stream)) ** 2)
    orbit_error = energy.std(ddof=1) / energy.mean() / (2 * np.sqrt(REPLICATES))
    banded = grid.frequency[in_band], amplitudes[..., in_band]
    fit = fit_bed(column, *banded, orbit, orbit_error, setup.bin_size)

    # Theory takes the surveyed slope where there is one, so that agreement is not by construction.
    slope = fit.slope if np.isnan(surveyed) else float(np.tan(np.radians(surveyed)))
    predicted = stream * relative_to_stream(column.models(grid.frequency, slope, fit.layer), top)
    fitted = column.blocked(column.free(grid.frequency, fit.slope, fit.layer, column.height))
    fitted = stream * relative_to_stream(fitted[None], top)[0]

    gain = butterworth_gain(grid.frequency, options.band, rate)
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
            (),
            np.sum(np.abs(gain * stream) ** 2) / 2,
            "m2 s-2",
            "variance of the free stream in the wave band",
        ),
        **_bed(fit, orbit, record),
        **_stress(gain * amplitudes, gain * predicted, gain * fitted),
        **_moments(grid, gain, amplitudes, predicted),
        **undertow(_HEIGHT, flow[0].astype(float)),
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
    return with_bicoherence(xr.Dataset(variables, coords))


def _bed(fit: BedFit, orbit: tuple[float, float], record: xr.Dataset) -> dict[str, xr.Variable]:
    layer, fixed = fit.layer, np.isfinite(fit.log_z0_ci)
    slope = quantity((), np.degrees(np.arctan(fit.slope)), "degree", "fitted bed slope")
    log_z0 = quantity((), np.log10(layer.z0) if fixed else np.nan, "1", "log10 of z0 in metres")
    thickness = 2 * layer_scale(orbit[1], layer.friction_velocity)
    return {
        **with_ci("slope_deg", slope, np.degrees(fit.slope_ci)),
        **with_ci("log10_z0", log_z0, fit.log_z0_ci / np.log(10) if fixed else np.nan),
        "z0": quantity(
            (), 10**log_z0.values, "m", "fitted roughness length, where the data fix it"
        ),
        "theory_z0": quantity((), layer.z0, "m", "roughness length used by theory"),
        "friction_velocity": quantity(
            (), layer.friction_velocity, "m s-1", "peak friction velocity"
        ),
        "layer_thickness": quantity((), thickness, "m", "thickness of the wave boundary layer"),
        "orbital_velocity": quantity((), orbit[0], "m s-1", "orbital amplitude at the bed"),
        "bed_range": quantity((), record.attrs["bed_range"], "m", "range to the bed's bin"),
        "bed_offset": quantity((), layer.offset, "m", "fitted distance of the bed past that range"),
        "echo_bins_seen": quantity(
            (), record.attrs["echo_bins_seen"], "1", "bins of u whose echo level shows the bed"
        ),
        "echo_bins_expected": quantity(
            (), record.attrs["echo_bins_expected"], "1", "bins of u that the bed's echo can reach"
        ),
    }


def _stress(observed: Array, predicted: Array, fitted: Array) -> dict[str, xr.Variable]:
    """⟨uw⟩. Its interval is the error in measuring these waves, not their chance variation."""

    def terms(flow: Array) -> Array:
        return (flow[..., 0, :, :] * flow[..., 1, :, :].conj()).real / 2

    scatter = frequency_scatter(terms(observed) - terms(fitted))
    stress = quantity(_HEIGHT, terms(observed).sum(axis=-1), "m2 s-2", "wave shear stress <uw>")
    theory = terms(predicted).sum(axis=-1)
    corrected = quantity(
        _HEIGHT, stress.values - theory[0] + theory[2], "m2 s-2", "<uw> less the housings' part"
    )
    return {
        **with_ci("uw", stress, half_width(scatter)),
        "uw_theory": quantity(_MODELLED, theory, "m2 s-2", "<uw> predicted from the free stream"),
        **with_ci("uw_corrected", corrected, half_width(scatter)),
        "uw_scatter": xr.Variable(("replicate", "height"), scatter),
    }


def _moments(
    grid: BandGrid, gain: Array, observed: Array, predicted: Array
) -> dict[str, xr.Variable]:
    (rms, rms_scatter), (third, third_scatter) = (
        moments_with_scatter(grid.analytic(weight * observed)) for weight in (gain, 1)
    )
    theory = band_moments(grid, gain, predicted)
    third[0], third_scatter[:, 0] = rms[0], rms_scatter[:, 0]
    variables = {
        "w_asymmetry_scatter": xr.Variable(("replicate", "height"), third_scatter[:, 2, 1])
    }
    for row, (moment, units) in enumerate(MOMENTS.items()):
        for axis, name in enumerate("uw"):
            value = quantity(_HEIGHT, third[row, axis], units, f"{moment} of {name}")
            variables |= with_ci(f"{name}_{moment}", value, half_width(third_scatter[:, row, axis]))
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
        reasons = record[f"{name}_reason"].values
        for word, reason in {
            "removed": _REMOVED,
            "unwrapped": Reason.UNWRAPPED,
            "echo": Reason.BED_ECHO,
        }.items():
            share = np.full(record.sizes["bin"], np.nan)
            share[: len(reasons)] = (
                np.count_nonzero(reasons & int(reason), axis=-1) / reasons.shape[-1]
            )
            meaning = "in the bed's echo" if word == "echo" else word
            variables[f"{name}_{word}"] = quantity(
                _HEIGHT, share, "1", f"share of {name} {meaning}"
            )
    return variables
