"""Statistics of velocity samples at each height: mean, scatter and spectrum, and the bed level.

As in Trowbridge & Agrawal (1995), a burst is called a block, and the samples of one stop at one
height are called a record.
"""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ....records.layout import ATTRIBUTES
from ....records.options.samples import SamplesProcessing
from ....theory.base import Array, ratio
from ...checks import Check, CheckDefinition
from ...interfaces import AnalysisResult, Burst, Context
from ...kernels import uneven
from ...kernels.uncertainty import REPLICATES, Z95, half_width, jackknife_scatter, student
from ...measurements.flags import Reason
from ...measurements.samples import FEWEST_SAMPLES, NOISY_BLOCK, VelocitySamples
from ...results import (
    SAMPLING,
    Fields,
    burst_mean,
    frequency_axis,
    interval_mean,
    method_error,
    over_intervals,
    quantity,
    rounded,
    with_ci,
    with_parts,
)

AVERAGED = ("histogram", "covariance", "spectrum")
_BINS = 100  # each side of zero
_LAGS = 128
_WEIGHTING_ERROR = 0.06  # of the std: few samples arrive as the flow turns, and none stands for it
_FEWEST_FOR_SPECTRUM = 100
_MOMENTS = {
    "mean": "mean velocity, weighted against sampling bias",
    "mean_ci": "half-width of the 95% interval of the mean velocity",
    "std": "standard deviation of velocity, weighted against sampling bias",
    "std_ci": "half-width of the 95% interval of the standard deviation",
    "plain_mean": "mean of the samples, unweighted",
}

_VALID_SHARE = CheckDefinition(
    "records have enough valid samples",
    "1",
    "Trowbridge & Agrawal (1995), figure 6",
    "Share of the records in the water, on sound axes, that reach min_valid. The allowance is "
    "max_unusable.",
    id="valid_samples",
    about="record",
    title="The records have enough valid samples",
    advice="There are too few particles, or the window is dirty. Lower processing.min_valid only "
    "if you accept more noise.",
    sense="least",
    share=True,
)
_BED_LEVEL = CheckDefinition(
    "motionless records lie below moving ones",
    "1",
    "a bed that stays at one level through the interval (Trowbridge & Agrawal 1995, figure 8)",
    "Share of records on the wrong side of the bed, without the two stations next to it, which "
    "ripples may reach. The allowance is 5%. A miss suggests that the bed or the profiler moved, "
    "or that the heights are in the wrong order.",
    id="bed_level",
    about="record",
    title="The bed is found at one height",
    advice="The bed or the profiler moved, or `heights` is in the wrong order.",
    sense="most",
    share=True,
)
RECORD = ("axis", "station", "visit")


def summarise(burst: Burst, context: Context[Any]) -> xr.Dataset:
    samples = burst.samples
    sound, shape = samples.problems == "", samples.shape
    flow = samples.flow
    missing, motionless = samples.flagged(Reason.MISSING), samples.flagged(Reason.IN_BED)

    moments, valid = np.full((len(_MOMENTS), *shape), np.nan), np.full(shape, np.nan)
    in_bed = np.full(shape[1:], np.nan)
    for station, visit, span in samples.dwells:
        valid[:, station, visit] = np.mean(~missing[:, span], axis=1)
        moving = np.isfinite(flow[:, span]).any()
        if motionless[:, span].any() or moving:
            in_bed[station, visit] = not moving
        for axis, row in enumerate(flow[:, span]):
            moments[:, axis, station, visit] = dwell_moments(samples.time[span], row)

    variables = {
        name: quantity(RECORD, values, "m s-1", long_name)
        for (name, long_name), values in zip(_MOMENTS.items(), moments, strict=True)
    }
    variables |= method_error("std", RECORD, _WEIGHTING_ERROR * variables["std"].values)
    dropped = float(NOISY_BLOCK in samples.problems)
    variables |= {
        "valid_share": quantity(RECORD, valid, "1", "share of slots with a valid sample"),
        "in_bed": quantity(RECORD[1:], in_bed, "1", "whether the record is motionless"),
        "false_share": quantity("axis", samples.false_share, "1", "share of false returns"),
        "sound_axis": quantity("axis", 1.0 * sound, "1", "whether the axis gives numbers alone"),
        "bad_block": quantity((), dropped, "1", "whether the block is dropped"),
    }
    variables |= _histogram(samples, context.options(SamplesProcessing).still_speed)
    return xr.Dataset(variables | _spectra(samples, flow), record_coords(samples))


def dwell_moments(time: Array, values: Array) -> tuple[float, ...]:
    """The weighted mean and standard deviation, each with its interval, and the plain mean."""
    known = np.isfinite(values)
    if known.sum() < FEWEST_SAMPLES:
        return (np.nan,) * len(_MOMENTS)
    values, weights = values[known], uneven.arrival_weights(time[known])
    mean, std = uneven.weighted_moments(values, weights)
    part = np.arange(len(values)) * REPLICATES // len(values)
    sums, totals = np.bincount(part, weights * values), np.bincount(part, weights)
    others = ratio(sums.sum() - sums, 1 - totals, np.nan)
    squares = np.bincount(part, weights * (values - mean) ** 2)
    stds = np.sqrt(ratio(squares.sum() - squares, 1 - totals, np.nan))
    mean_ci, std_ci = (float(half_width(jackknife_scatter(each))) for each in (others, stds))
    return mean, mean_ci, std, std_ci, values.mean()


def _histogram(samples: VelocitySamples, still_speed: float) -> Fields:
    centres = 2 * still_speed * np.arange(-_BINS, _BINS + 1)
    edges = np.append(centres - still_speed, centres[-1] + still_speed)
    shape = samples.shape[:2]
    counts, slots = np.zeros((*shape, len(centres))), np.zeros((*shape, 1))
    for axis in np.flatnonzero(samples.problems == ""):
        for station, _, span in samples.dwells:
            values = samples.values[axis, span]
            counts[axis, station] += np.histogram(values[np.isfinite(values)], edges)[0]
            slots[axis, station] += len(values)
    shares, dims = ratio(counts, slots, np.nan), (*RECORD[:2], "velocity")
    return {
        "histogram": quantity(dims, shares, "1", "share of slots with each velocity"),
        "velocity": quantity("velocity", centres, "m s-1", "centre of the histogram's bin"),
    }


def _spectra(samples: VelocitySamples, flow: Array) -> Fields:
    """Return the slotted autocovariance and spectrum at each station, averaged over its visits."""
    time, shape = samples.time, samples.shape
    # Powers of two, so that bursts with different data rates share lags and frequencies.
    gaps = np.diff(time)
    slot = 2.0 ** np.ceil(np.log2(max(2 * np.median(gaps), gaps.mean() / 4)))
    longest = max(np.ptp(time[dwell.samples]) for dwell in samples.dwells)
    reach = int(np.clip(2 ** np.floor(np.log2(max(longest / 4 / slot, 1))), 2, _LAGS))
    sums, counts = np.zeros((2, *shape[:2], reach + 1)), np.zeros((2, *shape[:2], reach + 1))
    for dwell in samples.dwells:
        for axis, values in enumerate(flow[:, dwell.samples]):
            known = np.isfinite(values)
            if known.sum() < _FEWEST_FOR_SPECTRUM:
                continue
            when = time[dwell.samples][known]
            found = uneven.slotted_correlation(
                when, values[known], slot, reach * slot, uneven.arrival_weights(when)
            )
            if np.isfinite(found.covariance).any():
                both = np.stack([found.covariance[reach:], uneven.slotted_spectrum(found)[1]])
                sums[:, axis, dwell.station] += np.nan_to_num(both)
                counts[:, axis, dwell.station] += np.isfinite(both)
    (covariance, density), steps = ratio(sums, counts, np.nan), np.arange(reach + 1)
    return {
        "covariance": quantity(
            (*RECORD[:2], "lag"), covariance, "m2 s-2", "slotted autocovariance"
        ),
        "lag": quantity("lag", slot * steps, "s", "lag"),
        "spectrum": quantity(
            (*RECORD[:2], "frequency"), density, "m2 s-1", "slotted variance density"
        ),
        "frequency": frequency_axis(steps / (2 * reach * slot)),
    }


def bed_stations(part: xr.Dataset) -> Array:
    """Return which stations are in the bed, from the records of one interval."""
    records = part["in_bed"].transpose("station", ...).values.reshape(part.sizes["station"], -1)
    share = ratio(np.nansum(records, axis=1), np.isfinite(records).sum(axis=1), np.nan)
    return stations_in_bed(np.nan_to_num(part["nominal_height"].values), share)


def stations_in_bed(height: Array, motionless: Array) -> Array:
    """Return True for the highest station that is mostly motionless, and for all below it."""
    return height <= np.max(height[motionless > 0.5], initial=-np.inf)


def _pool(part: xr.Dataset) -> xr.Dataset:
    in_bed = bed_stations(part)
    water = part[[*_MOMENTS, "std" + SAMPLING]].where(xr.DataArray(~in_bed, dims="station"))
    mean, squares = record_mean(water["mean"]), record_mean(water["std"] ** 2)
    ci = np.where(mean.records == 1, record_mean(water["mean_ci"]).mean, mean.ci)
    sound = part["valid_share"].where(part["sound_axis"] == 1)

    def like(name: str, values: Array) -> xr.Variable:
        return xr.Variable(RECORD[:2], values, part[name].attrs)

    pooled = burst_mean(part, *AVERAGED).assign(with_ci("mean", like("mean", mean.mean), ci))
    std = np.sqrt(squares.mean)
    ci = np.where(
        squares.records == 1,
        record_mean(water["std" + SAMPLING]).mean,
        ratio(squares.ci, 2 * std, np.nan),
    )
    pooled = pooled.assign(with_parts("std", like("std", std), ci, _WEIGHTING_ERROR * std))
    return pooled.assign(
        plain_mean=like("plain_mean", record_mean(water["plain_mean"]).mean),
        valid_share=like("valid_share", record_mean(sound).mean),
        records=quantity(RECORD[:2], mean.records, "1", "number of usable records"),
        in_bed=quantity("station", in_bed.astype(np.int8), "1", "whether it is in the bed"),
        bad_blocks=quantity((), int(part["bad_block"].sum()), "1", "number of blocks dropped"),
        misplaced=quantity(
            (), _misplaced_share(part, in_bed), "1", "records on the bed's wrong side"
        ),
    )


def _misplaced_share(part: xr.Dataset, in_bed: Array) -> float:
    """Return the share of records that are motionless above the bed, or moving below it."""
    rank = part["nominal_height"].values.argsort().argsort()
    distant = xr.DataArray(np.abs(rank - (in_bed.sum() - 0.5)) > 1, dims="station")
    wrong = abs(part["in_bed"] - xr.DataArray(in_bed, dims="station")).where(distant)
    return float(ratio(float(wrong.sum()), int(wrong.count()), np.nan))


def conclude(bursts: xr.Dataset, context: Context[Any]) -> AnalysisResult:
    pooled = over_intervals(bursts, context.deployment, _pool)
    checks = [_check_valid_share(bursts, context.options(SamplesProcessing).max_unusable)]
    if bursts.sizes["station"] > 1:
        checks += [
            _BED_LEVEL.agrees(share, 0, 0, 0.05).within(str(share["interval"].values))
            for share in pooled["interval_misplaced"]
        ]
    dataset = bursts.drop_vars(AVERAGED).merge(pooled, compat="override")
    return AnalysisResult(dataset, checks, _table(pooled))


def _check_valid_share(bursts: xr.Dataset, allowance: float) -> Check:
    # An axis with no record left has been set aside, which the check on usable data counts.
    tried = bursts["valid_share"].notnull() & (bursts["in_bed"] != 1) & (bursts["sound_axis"] == 1)
    share = ratio(int((bursts["mean"].notnull() & tried).sum()), int(tried.sum()), np.nan)
    count = max(int(tried.sum()), 1)
    return _VALID_SHARE.agrees(
        share, 1, Z95 * np.sqrt(allowance * (1 - allowance) / count), allowance
    )


def _table(pooled: xr.Dataset) -> list[dict[str, str]]:
    rows = []
    for place in range(pooled.sizes["interval"]):
        for station in np.argsort(-pooled["nominal_height"].values):
            at = pooled.isel(interval=place, station=station)
            row = {"interval": str(at["interval"].values)}
            if np.isfinite(at["nominal_height"]):
                row["height (cm)"] = rounded(100 * at["nominal_height"])
                row["in"] = "bed" if at.interval_in_bed else "water"
            for axis in np.flatnonzero(pooled["interval_records"].sum(["interval", "station"])):
                on, name = at.isel(axis=axis), f"axis {axis + 1}"
                if on["axis_tilt"]:
                    name += " (w)"
                row |= {
                    f"{name}: valid (%)": rounded(100 * on.interval_valid_share),
                    f"{name}: mean (m/s)": interval_mean(on, "mean", 4),
                    f"{name}: std (m/s)": rounded(on.interval_std),
                }
            rows.append(row)
    return rows


def record_coords(samples: VelocitySamples) -> Fields:
    """Return the coordinates of results that have a value for each axis, station and visit."""
    coords = {
        name: xr.Variable(name, np.arange(count) + 1, ATTRIBUTES[name])
        for name, count in zip(RECORD, samples.shape, strict=True)
    }
    return coords | {
        "nominal_height": xr.Variable("station", samples.heights, ATTRIBUTES["nominal_height"]),
        "axis_direction": quantity(
            "axis", samples.directions, "degree", "anticlockwise from shoreward"
        ),
        "axis_tilt": xr.Variable("axis", 90.0 * samples.vertical, ATTRIBUTES["axis_tilt"]),
    }


class RecordMean(NamedTuple):
    """The mean of an interval's records, as (axis, station)."""

    mean: Array
    error: Array  # its standard error, from their scatter
    records: Array

    @property
    def ci(self) -> Array:
        return student(self.records - 1) * self.error


def record_mean(values: xr.DataArray) -> RecordMean:
    """Average values along (axis, station, burst, visit) over the bursts and visits."""
    data = values.transpose("axis", "station", "burst", "visit").values
    records = np.ma.masked_invalid(data.reshape(*data.shape[:2], -1))
    count = records.count(axis=-1)
    mean = records.mean(axis=-1)
    squares = np.sum((records - mean[..., None]) ** 2, axis=-1)
    error = np.ma.sqrt(squares / (count * (count - 1)))
    return RecordMean(np.ma.filled(mean, np.nan), np.ma.filled(error, np.nan), count)
