"""The amplitude and phase of the waves at each height, relative to a current meter nearby."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy
import xarray as xr
from numpy.typing import ArrayLike

from ....records.options.samples import SamplesProcessing
from ....theory.base import Array, ratio, real
from ....theory.dispersion import cosh_ratio, wavenumber
from ...interfaces import Burst, Context
from ...kernels.direction import orbital_intervals, orbital_motion, separation_transfer
from ...kernels.uncertainty import Estimate, mean_half_width
from ...kernels.uneven import arrival_weights, weighted_moments
from ...measurements.flags import Reason
from ...measurements.points import VelocityPoint, nearest_point
from ...measurements.samples import NOISY_AXIS, VelocitySamples
from ...results import Fields, described, quantity
from ..surveyed import bed_under, relative_height
from .statistics import RECORD, record_coords

_BANDS = 5  # of equal variance, over which the fit averages the model
_PAIRS = 100
_LEAST_EVIDENCE = 50.0  # noise alone gives χ² with a few degrees of freedom
_FROM_STATISTICS = ("in_bed", "sound_axis", "bad_block")
_PER_RECORD = {
    "in_phase": ("1", "a·cos φ: the part of the waves in phase with the meter's, gain included"),
    "quadrature": ("1", "a·sin φ: the part that leads the meter's, gain included"),
    "mean": ("m s-1", "mean velocity, with the waves taken out"),
    "std_ratio": ("1", "standard deviation over the meter's"),
    "mean_difference": ("m s-1", "mean of the samples less the meter"),
    "scatter": ("m s-1", "standard deviation of the samples less the meter"),
    "flow_share": ("1", "share of slots that hold the flow"),
}
_FEWEST_SAMPLES = 20


@dataclass(frozen=True)
class _Reference:
    """A current meter's burst, along the axes of the samples."""

    measured: "scipy.interpolate.CubicSpline"
    waves: "scipy.interpolate.CubicSpline"  # the analytic signal, carried to the bed under them
    span: tuple[float, float]  # without the ends, where the analytic signal is poor
    forcing: dict[str, xr.Variable]

    def covers(self, time: Array) -> Array:
        return (time >= self.span[0]) & (time <= self.span[1])


def summarise(burst: Burst, context: Context[Any]) -> xr.Dataset | None:
    assert burst.summary is not None
    samples, depth = burst.samples, burst.depth
    x, time = samples.position[0], samples.time
    if context.deployment.site.profile:
        depth = bed_under(burst, x, context.deployment)[0]
    meters = [nearest_point(other.velocity.points, x) for other in burst.partners]
    candidates = [_reference(meter, samples, depth) for meter in meters]
    references = [reference for reference in candidates if reference is not None]
    if not references:
        return None

    main = max(references, key=lambda other: other.covers(time).sum())
    variables = _compare_records(samples, references, context.options(SamplesProcessing).min_valid)
    variables |= main.forcing
    variables |= {name: burst.summary[name].variable for name in _FROM_STATISTICS}
    if depth and depth > 0:
        speed = np.linalg.norm(main.measured(time[main.covers(time)]).std(axis=-1))
        height = relative_height(float(speed), depth)
        variables["relative_height"] = quantity((), height, "1", "Hm0 over the mean depth")
    return xr.Dataset(variables, record_coords(samples))


def _compare_records(
    samples: VelocitySamples, references: list[_Reference], min_valid: float
) -> Fields:
    """Compare each record with the meter's burst that covers most of it."""
    sparse = np.where(samples.flagged(Reason.TOO_FEW_VALID), samples.values, np.nan)
    top = int(np.nan_to_num(samples.heights).argmax())
    found = np.full((len(_PER_RECORD), *samples.shape), np.nan)
    pairs = np.full((2, len(samples.values), _PAIRS), np.nan, np.float32)
    for station, visit, span in samples.dwells:
        time = samples.time[span]
        reference = max(references, key=lambda other: other.covers(time).sum())
        covered = reference.covers(time)
        if not covered.any():
            continue
        time = time[covered]
        for axis, problem in enumerate(samples.problems):
            if samples.vertical[axis]:
                continue
            values, where = samples.in_water[axis, span][covered], (axis, station, visit)
            if problem == "":
                found[:, *where] = _compare(time, values, reference, axis)
            elif problem == NOISY_AXIS:
                found[:, *where] = _compare(time, values, reference, axis, min_valid)
            if station != top:
                continue
            if not problem and np.isnan(values).all():
                # Too sparse for the fit, but it shows what a low valid rate does to statistics.
                values = sparse[axis, span][covered]
                found[3:, *where] = _compare(time, values, reference, axis)[3:]
            known = np.flatnonzero(np.isfinite(values))
            known = known[:: max(len(known) // _PAIRS, 1)][:_PAIRS]
            if len(known):
                pairs[:, axis] = np.nan
                pairs[0, axis, : len(known)] = values[known]
                pairs[1, axis, : len(known)] = reference.measured(time[known])[axis]

    variables = {
        name: quantity(RECORD, values, *description)
        for (name, description), values in zip(_PER_RECORD.items(), found, strict=True)
    }
    dims, text = ("axis", "pair"), "simultaneous samples at the top station"
    return variables | {
        "ldv_sample": quantity(dims, pairs[0], "m s-1", f"{text}: this instrument"),
        "bass_sample": quantity(dims, pairs[1], "m s-1", f"{text}: the current meter"),
    }


def _compare(
    time: Array, values: Array, reference: _Reference, axis: int, least_share: float | None = None
) -> tuple[float, ...]:
    """In the order of _PER_RECORD. A noisy axis must show flow in `least_share` of its slots."""
    known, nothing = np.isfinite(values), (np.nan,) * len(_PER_RECORD)
    if known.sum() < _FEWEST_SAMPLES:
        return nothing
    when, values, weights = time[known], values[known], arrival_weights(time[known])
    waves, measured = reference.waves(when)[axis], reference.measured(when)[axis]
    match = match_wave(values, waves, weights)
    share = match.signal.sum() / len(time)
    if np.isnan(match.mean):
        return nothing
    if least_share is None:
        share = known.mean()
    elif match.evidence < _LEAST_EVIDENCE or share < least_share:
        return nothing
    weights = weights * match.signal
    spreads = [weighted_moments(series, weights)[1] for series in (values, measured)]
    return (
        match.response.real,
        match.response.imag,
        match.mean,
        float(ratio(spreads[0], spreads[1], np.nan)),
        *weighted_moments(values - measured, weights),
        share,
    )


def _reference(
    meter: VelocityPoint, samples: VelocitySamples, depth: float | None
) -> _Reference | None:
    """Carry the meter's waves to the bed under the samples. Return None if it has no waves."""
    time, rate, (low, high) = meter.time, meter.rate, meter.wave_band
    directions, (x, y) = samples.directions, samples.position
    flow = meter.flow[:2]
    motion = orbital_motion(flow, rate, (low, high))
    if not motion.amplitude > 0:
        return None
    angle = np.radians(directions)
    axes = np.column_stack([np.cos(angle), np.sin(angle)])

    size = scipy.fft.next_fast_len(2 * len(time))
    frequency = scipy.fft.fftfreq(size, 1 / rate)
    band = (frequency > 0) & (frequency >= low) & (frequency <= high)
    offset = (x - meter.x, y - meter.y)
    # The major axis does not say which way the waves run along it. They are taken to run ashore.
    spread = np.nan_to_num(motion.axis.spread, nan=45.0)
    k = wavenumber(frequency[band], depth) if depth else np.zeros(band.sum())
    to_bed = cosh_ratio(0.0, k * meter.height)
    transfer = np.zeros((len(axes), size), complex)
    for row, direction in zip(transfer, directions, strict=True):
        row[band] = to_bed * separation_transfer(
            k, offset, motion.axis.direction, spread, direction
        )
    lines = scipy.fft.fft(flow - flow.mean(axis=1, keepdims=True), size)
    waves = scipy.fft.ifft(2 * transfer * (axes @ lines))[:, : len(time)]

    variance = 2 * np.abs(axes @ lines[:, band]) ** 2 / (size * len(time))
    apart = np.sum(variance * (1 + to_bed**2 - 2 * transfer[:, band].real), axis=1)
    power = np.sum(np.abs(lines[:, band]) ** 2, axis=0)
    at_bed = power * to_bed**2
    centres = (np.arange(_BANDS) + 0.5) / _BANDS
    quantiles = np.interp(centres, np.cumsum(at_bed) / at_bed.sum(), frequency[band])
    speed = motion.amplitude * np.sqrt(at_bed.sum() / power.sum())
    placed = bool(depth) or not any(offset)
    speed_ci, _, _, frequency_ci, _ = orbital_intervals(flow, rate, (low, high))
    mean_frequency = Estimate(np.average(frequency[band], weights=at_bed), frequency_ci)
    means, means_ci = flow.mean(axis=1), mean_half_width(flow, large_eddies=True)
    u_mean, v_mean = map(Estimate, means, means_ci)
    forcing = {
        **described("orbital_velocity", (), Estimate(speed, speed_ci), "m s-1", "u∞, at the bed"),
        **described("mean_frequency", (), mean_frequency, "Hz", "mean frequency at the bed"),
        "band_frequency": quantity("band", quantiles, "Hz", "middles of bands of equal variance"),
        **described("u_mean", (), u_mean, "m s-1", "mean shoreward velocity at the meter"),
        **described("v_mean", (), v_mean, "m s-1", "mean alongshore velocity at the meter"),
        "wave_scatter": quantity(
            "axis",
            np.sqrt(np.abs(apart)),
            "m s-1",
            "std of the samples less the meter that waves alone give",
        ),
        "phase_known": quantity((), float(placed), "1", "whether the separation was corrected"),
    }
    margin = 0.5 / motion.mean_frequency
    return _Reference(
        scipy.interpolate.CubicSpline(time, axes @ flow, axis=1),
        scipy.interpolate.CubicSpline(time, waves, axis=1),
        (time[0] + margin, time[-1] - margin),
        forcing,
    )


class WaveMatch(NamedTuple):
    """How a record follows a reference: values ≈ mean + Re(response × reference)."""

    response: complex  # a·exp(iφ), with φ > 0 for a lead
    mean: float
    scatter: float  # standard deviation about that line
    signal: Array  # the probability that each sample is flow and not noise
    evidence: float  # twice the log likelihood gained by following the reference


def match_wave(
    values: ArrayLike, reference: ArrayLike, weights: ArrayLike | None = None
) -> WaveMatch:
    """Regress `values` on the analytic signal `reference`, taken at the same instants.

    Each sample is either flow, scattered normally about the line, or noise spread evenly over the
    record's range; expectation–maximisation finds the line and the share of each. The gain is
    free, so a miscalibrated axis is recovered too. For pure noise `evidence` is near χ² with a
    few degrees of freedom, and for a wave it grows with the number of samples.
    """
    y, wave = real(values), np.asarray(reference, complex)
    w = np.ones(y.shape) if weights is None else real(weights)
    if y.size < _FEWEST_SAMPLES or np.ptp(y) == 0:
        return WaveMatch(complex(np.nan, np.nan), np.nan, np.nan, np.zeros(y.shape), 0.0)
    design = np.column_stack([np.ones(y.size), wave.real, -wave.imag])
    (mean, in_phase, quadrature), scatter, signal, likelihood = _mixture(design, y, w / w.mean())
    evidence = 2 * (likelihood - _mixture(design[:, :1], y, w / w.mean())[-1])
    return WaveMatch(complex(in_phase, quadrature), float(mean), scatter, signal, evidence)


def _mixture(design: Array, y: Array, weights: Array) -> tuple[Array, float, Array, float]:
    """Coefficients, scatter, each sample's probability of being flow, and the log likelihood."""
    span = np.ptp(y)
    signal, likelihood = np.full(y.size, 0.5), -np.inf
    for _ in range(200):
        w = weights * signal
        weighted = design.T * w
        coefficients = np.linalg.lstsq(weighted @ design, weighted @ y)[0]
        squares = (y - design @ coefficients) ** 2
        # The floor stops the line from collapsing onto a few equal, quantised values.
        variance = max(w @ squares / w.sum(), (1e-3 * span) ** 2)
        share = np.clip(w.mean(), 1e-6, 1 - 1e-6)
        flow = share * np.exp(-squares / (2 * variance)) / np.sqrt(2 * np.pi * variance)
        density = flow + (1 - share) / span
        signal = flow / density
        previous, likelihood = likelihood, float(np.log(density).sum())
        if abs(likelihood - previous) < 1e-5 * y.size:
            break
    return coefficients, float(np.sqrt(variance)), signal, likelihood
