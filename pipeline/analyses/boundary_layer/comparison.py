"""One LDV block against a current meter: each record's amplitude, phase and mean."""

from dataclasses import dataclass

import numpy as np
import scipy
import xarray as xr

from ....records.setups.ldv import LdvSetup
from ....theory.base import Array, ratio
from ....theory.dispersion import cosh_ratio, wavenumber
from ...interfaces import Burst, Context
from ...kernels.uneven import arrival_weights, weighted_moments
from ...kernels.wave_axis import orbital_motion, separation_transfer
from ...kernels.wave_in_noise import FEWEST_SAMPLES, match_wave
from ...measurements.flags import Reason, flagged
from ...measurements.points import Point, nearest
from ...measurements.stays import BURIED, in_water, stays_of
from ...results import quantity
from ..surveyed import bed_under, relative_height
from .records import RECORD, layout

BANDS = 5  # of equal variance, over which the fit averages the model
_PAIRS = 100
_EVIDENCE = 50.0  # noise alone gives χ² with a few degrees of freedom
_PER_RECORD = {
    "in_phase": ("1", "a·cos φ: the part of the waves in phase with the meter's, gain included"),
    "quadrature": ("1", "a·sin φ: the part that leads the meter's, gain included"),
    "mean": ("m s-1", "mean velocity, with the waves taken out"),
    "std_ratio": ("1", "standard deviation over the meter's"),
    "mean_difference": ("m s-1", "mean of LDV less meter"),
    "scatter": ("m s-1", "standard deviation of LDV less meter"),
    "flow_share": ("1", "share of slots that hold the flow"),
}


@dataclass(frozen=True)
class _Reference:
    """A current meter's burst, along the LDV's axes."""

    measured: "scipy.interpolate.CubicSpline"
    waves: "scipy.interpolate.CubicSpline"  # the analytic signal, carried to the bed at the LDV
    span: tuple[float, float]  # without the ends, where the analytic signal is poor
    forcing: dict[str, xr.Variable]

    def covers(self, time: Array) -> Array:
        return (time >= self.span[0]) & (time <= self.span[1])


def summarise(burst: Burst, context: Context[LdvSetup]) -> xr.Dataset | None:
    assert burst.summary is not None
    record, setup, own = burst.record, context.setup, burst.summary
    summary, time = layout(record, setup), record["time"].values
    depth = (
        bed_under(burst, setup.x, context.deployment)[0]
        if context.deployment.site.profile
        else burst.depth
    )
    references = [
        usable
        for other in burst.partner_records
        if (
            usable := _reference(
                nearest(other, setup.x), summary["axis_direction"].values, depth, context
            )
        )
    ]
    if not references:
        return None
    problems, flow = record["axis_velocity_problem"].values, in_water(record)
    sparse = np.where(
        flagged(record, "axis_velocity", Reason.TOO_FEW_VALID),
        record["axis_velocity"].values,
        np.nan,
    )
    top = int(np.nan_to_num(summary["nominal_height"].values).argmax())
    shape = tuple(summary.sizes[name] for name in RECORD)
    found = np.full((len(_PER_RECORD), *shape), np.nan)
    pairs = np.full((2, shape[0], _PAIRS), np.nan, np.float32)

    for station, visit, slots in stays_of(record, setup):
        when = time[slots]
        reference = max(references, key=lambda other: other.covers(when).sum())
        covered = reference.covers(when)
        if not covered.any():
            continue
        for axis, problem in enumerate(problems):
            values, where = flow[axis, slots][covered], (axis, station, visit)
            if problem in ("", BURIED):
                least = setup.processing.min_valid if problem else None
                found[:, *where] = _compare(when[covered], values, reference, axis, least)
            if station != top:
                continue
            if not problem and np.isnan(values).all():
                # Too sparse for the fit, but it shows what a low valid rate does to statistics.
                values = sparse[axis, slots][covered]
                found[3:, *where] = _compare(when[covered], values, reference, axis, None)[3:]
            known = np.flatnonzero(np.isfinite(values))
            known = known[:: max(len(known) // _PAIRS, 1)][:_PAIRS]
            if len(known):
                pairs[:, axis] = np.nan
                pairs[0, axis, : len(known)] = values[known]
                pairs[1, axis, : len(known)] = reference.measured(when[covered][known])[axis]

    for (name, entry), values in zip(_PER_RECORD.items(), found, strict=True):
        summary[name] = quantity(RECORD, values, *entry)
    for name, values in zip(("ldv", "bass"), pairs, strict=True):
        long_name = f"simultaneous samples at the top station: {name.upper()}"
        summary[f"{name}_sample"] = quantity(("axis", "pair"), values, "m s-1", long_name)
    main = max(references, key=lambda other: other.covers(time).sum())
    shared = {name: own[name].variable for name in ("in_bed", "sound_axis", "bad_block")}
    if depth and depth > 0:
        speed = np.linalg.norm(main.measured(time[main.covers(time)]).std(axis=-1))
        high = relative_height(float(speed), depth)
        shared["relative_height"] = quantity((), high, "1", "Hm0 over the mean depth")
    return summary.assign(main.forcing | shared)


def _compare(
    time: Array, values: Array, reference: _Reference, axis: int, least_share: float | None
) -> tuple[float, ...]:
    """In the order of _PER_RECORD. A noisy axis must show flow in `least_share` of its slots."""
    known, nothing = np.isfinite(values), (np.nan,) * len(_PER_RECORD)
    if known.sum() < FEWEST_SAMPLES:
        return nothing
    when, values, weights = time[known], values[known], arrival_weights(time[known])
    waves, measured = reference.waves(when)[axis], reference.measured(when)[axis]
    match = match_wave(values, waves, weights)
    share = match.signal.sum() / len(time)
    if np.isnan(match.mean) or (
        least_share is not None and (match.evidence < _EVIDENCE or share < least_share)
    ):
        return nothing
    weights = weights * match.signal
    spreads = [weighted_moments(series, weights)[1] for series in (values, measured)]
    return (
        match.response.real,
        match.response.imag,
        match.mean,
        float(ratio(spreads[0], spreads[1], np.nan)),
        *weighted_moments(values - measured, weights),
        share if least_share is not None else known.mean(),
    )


def _reference(
    meter: Point, directions: Array, depth: float | None, context: Context[LdvSetup]
) -> _Reference | None:
    setup, time, rate, (low, high) = context.setup, meter.time, meter.rate, meter.wave_band
    flow = np.stack([meter.series("u"), meter.series("v")])
    motion = orbital_motion(flow, rate, (low, high))
    if not motion.amplitude > 0:
        return None
    angle = np.radians(directions)
    axes = np.column_stack([np.cos(angle), np.sin(angle)])

    size = scipy.fft.next_fast_len(2 * len(time))
    frequency = scipy.fft.fftfreq(size, 1 / rate)
    band = (frequency > 0) & (frequency >= low) & (frequency <= high)
    offset = (setup.x - meter["x"], setup.y - meter["y"])
    # The major axis does not say which way the waves run along it. They are taken to run ashore.
    spread = np.nan_to_num(motion.axis.spread, nan=45.0)
    k = wavenumber(frequency[band], depth) if depth else np.zeros(band.sum())
    to_bed = cosh_ratio(0.0, k * meter["velocity_height"])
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
    centres = (np.arange(BANDS) + 0.5) / BANDS
    quantiles = np.interp(centres, np.cumsum(at_bed) / at_bed.sum(), frequency[band])
    speed = motion.amplitude * np.sqrt(at_bed.sum() / power.sum())
    placed = bool(depth) or not any(offset)
    forcing = {
        "orbital_velocity": quantity((), speed, "m s-1", "u∞, at the bed"),
        "mean_frequency": quantity(
            (), np.average(frequency[band], weights=at_bed), "Hz", "mean frequency at the bed"
        ),
        "band_frequency": quantity("band", quantiles, "Hz", "middles of bands of equal variance"),
        "u_mean": quantity((), flow[0].mean(), "m s-1", "mean shoreward velocity at the meter"),
        "v_mean": quantity((), flow[1].mean(), "m s-1", "mean alongshore velocity at the meter"),
        "wave_scatter": quantity(
            "axis", np.sqrt(np.abs(apart)), "m s-1", "std of LDV less meter that waves alone give"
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
