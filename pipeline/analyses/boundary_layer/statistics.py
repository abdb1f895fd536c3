"""What an LDV says on its own: where the bed is, and the mean, scatter and spectrum of the flow."""

import numpy as np
import xarray as xr

from ....records.setups.ldv import LdvSetup
from ....theory.base import Array, ratio
from ...checks import Check, CheckDefinition
from ...interfaces import AnalysisResult, Burst, Context
from ...kernels.ldv_screens import stations_in_bed
from ...kernels.uncertainty import REPLICATES, half_width, jackknife_scatter
from ...kernels.uneven import (
    arrival_weights,
    slotted_correlation,
    slotted_spectrum,
    weighted_moments,
)
from ...measurements.flags import Reason, flagged
from ...measurements.stays import BAD_BLOCK, FEWEST_SAMPLES, Stay, in_water, stays_of
from ...results import (
    burst_mean,
    frequency_axis,
    interval_mean,
    over_intervals,
    quantity,
    rounded,
    with_ci,
)
from .records import RECORD, layout, over_records

AVERAGED = ("histogram", "covariance", "spectrum")
_BINS = 100  # each side of zero
_LAGS = 128
_FEWEST_FOR_SPECTRUM = 100
_MOMENTS = {
    "mean": "mean velocity, weighted against sampling bias",
    "mean_ci": "half-width of the 95% interval of the mean velocity",
    "std": "standard deviation of velocity, weighted against sampling bias",
    "plain_mean": "mean of the samples, unweighted",
}

_ENOUGH = CheckDefinition(
    "records have enough valid samples",
    "1",
    "Trowbridge & Agrawal (1995), figure 6",
    "Share of the records in the water, on sound axes, that reach min_valid. The allowance is "
    "max_unusable.",
    id="valid_samples",
    about="record",
    title="The LDV records have enough valid samples",
    advice="There are too few particles, or the window is dirty. Lower processing.min_valid only "
    "if you accept more noise.",
    sense="least",
    share=True,
)
_ONE_BED = CheckDefinition(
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


def summarise(burst: Burst, context: Context[LdvSetup]) -> xr.Dataset:
    record, setup = burst.record, context.setup
    summary, stays = layout(record, setup), stays_of(record, setup)
    time, problems = record["time"].values, record["axis_velocity_problem"].values
    shape = tuple(summary.sizes[name] for name in RECORD)
    flow = np.where((problems == "")[:, None], in_water(record), np.nan)
    missing, buried = (
        flagged(record, "axis_velocity", Reason.MISSING),
        flagged(record, "axis_velocity", Reason.IN_BED),
    )

    moments, valid = np.full((len(_MOMENTS), *shape), np.nan), np.full(shape, np.nan)
    in_bed = np.full(shape[1:], np.nan)
    for station, visit, slots in stays:
        valid[:, station, visit] = 1 - missing[:, slots].mean(axis=1)
        moving = np.isfinite(flow[:, slots]).any()
        if buried[:, slots].any() or moving:
            in_bed[station, visit] = not moving
        for axis, row in enumerate(flow[:, slots]):
            moments[:, axis, station, visit] = _moments(time[slots], row)

    for (name, long_name), values in zip(_MOMENTS.items(), moments, strict=True):
        summary[name] = quantity(RECORD, values, "m s-1", long_name)
    sound = (problems == "").astype(float)
    return summary.assign(
        valid_share=quantity(RECORD, valid, "1", "share of slots with a valid sample"),
        in_bed=quantity(RECORD[1:], in_bed, "1", "whether the record is motionless"),
        false_share=record["false_share"].variable,
        sound_axis=quantity("axis", sound, "1", "whether the axis gives numbers on its own"),
        bad_block=quantity((), float(BAD_BLOCK in problems), "1", "whether the block is dropped"),
        histogram=_histogram(record, stays, shape, setup.processing.still_speed),
    ).assign(_spectra(time, flow, stays, shape))


def _moments(time: Array, values: Array) -> tuple[float, ...]:
    """In the order of _MOMENTS."""
    known = np.isfinite(values)
    if known.sum() < FEWEST_SAMPLES:
        return (np.nan,) * len(_MOMENTS)
    values, weights = values[known], arrival_weights(time[known])
    mean, std = weighted_moments(values, weights)
    part = np.arange(len(values)) * REPLICATES // len(values)
    sums, totals = np.bincount(part, weights * values), np.bincount(part, weights)
    others = ratio(sums.sum() - sums, 1 - totals, np.nan)
    return mean, float(half_width(jackknife_scatter(others))), std, values.mean()


def _histogram(
    record: xr.Dataset, stays: list[Stay], shape: tuple[int, ...], still_speed: float
) -> xr.DataArray:
    centres = 2 * still_speed * np.arange(-_BINS, _BINS + 1)
    edges = np.append(centres - still_speed, centres[-1] + still_speed)
    counts, slots = np.zeros((*shape[:2], len(centres))), np.zeros((*shape[:2], 1))
    for axis in np.flatnonzero(record["axis_velocity_problem"].values == ""):
        for stay in stays:
            values = record["axis_velocity"].values[axis, stay.slots]
            counts[axis, stay.station] += np.histogram(values[np.isfinite(values)], edges)[0]
            slots[axis, stay.station] += len(values)
    shares = ratio(counts, slots, np.nan)
    return xr.DataArray(
        quantity((*RECORD[:2], "velocity"), shares, "1", "share of slots with each velocity"),
        {"velocity": quantity("velocity", centres, "m s-1", "centre of the histogram's bin")},
    )


def _spectra(
    time: Array, flow: Array, stays: list[Stay], shape: tuple[int, ...]
) -> dict[str, xr.DataArray]:
    # Powers of two, so that bursts with different data rates share lags and frequencies.
    gaps = np.diff(time)
    slot = 2.0 ** np.ceil(np.log2(max(2 * np.median(gaps), gaps.mean() / 4)))
    longest = max(np.ptp(time[stay.slots]) for stay in stays)
    reach = int(np.clip(2 ** np.floor(np.log2(max(longest / 4 / slot, 1))), 2, _LAGS))
    sums, counts = np.zeros((2, *shape[:2], reach + 1)), np.zeros((2, *shape[:2], reach + 1))
    for stay in stays:
        for axis, values in enumerate(flow[:, stay.slots]):
            known = np.isfinite(values)
            if known.sum() < _FEWEST_FOR_SPECTRUM:
                continue
            when = time[stay.slots][known]
            found = slotted_correlation(
                when, values[known], slot, reach * slot, arrival_weights(when)
            )
            if np.isfinite(found.covariance).any():
                both = np.stack([found.covariance[reach:], slotted_spectrum(found)[1]])
                sums[:, axis, stay.station] += np.nan_to_num(both)
                counts[:, axis, stay.station] += np.isfinite(both)
    (covariance, density), steps = ratio(sums, counts, np.nan), np.arange(reach + 1)
    return {
        "covariance": xr.DataArray(
            quantity((*RECORD[:2], "lag"), covariance, "m2 s-2", "slotted autocovariance"),
            {"lag": quantity("lag", slot * steps, "s", "lag")},
        ),
        "spectrum": xr.DataArray(
            quantity((*RECORD[:2], "frequency"), density, "m2 s-1", "slotted variance density"),
            {"frequency": frequency_axis(steps / (2 * reach * slot))},
        ),
    }


def bed_stations(part: xr.Dataset) -> Array:
    """Which stations are in the bed, by the histograms of an interval's records."""
    records = part["in_bed"].transpose("station", ...).values.reshape(part.sizes["station"], -1)
    share = ratio(np.nansum(records, axis=1), np.isfinite(records).sum(axis=1), np.nan)
    return stations_in_bed(np.nan_to_num(part["nominal_height"].values), share)


def _pool(part: xr.Dataset) -> xr.Dataset:
    buried = bed_stations(part)
    water = part[list(_MOMENTS)].where(xr.DataArray(~buried, dims="station"))
    mean, squares = over_records(water["mean"]), over_records(water["std"] ** 2)
    ci = np.where(mean.records == 1, over_records(water["mean_ci"]).mean, mean.ci)
    sound = part["valid_share"].where(part["sound_axis"] == 1)

    def like(name: str, values: Array) -> xr.Variable:
        return xr.Variable(RECORD[:2], values, part[name].attrs)

    pooled = burst_mean(part, *AVERAGED).assign(with_ci("mean", like("mean", mean.mean), ci))
    return pooled.assign(
        std=like("std", np.sqrt(squares.mean)),
        plain_mean=like("plain_mean", over_records(water["plain_mean"]).mean),
        valid_share=like("valid_share", over_records(sound).mean),
        records=quantity(RECORD[:2], mean.records, "1", "number of usable records"),
        in_bed=quantity("station", buried.astype(np.int8), "1", "whether it is in the bed"),
        bad_blocks=quantity((), int(part["bad_block"].sum()), "1", "number of blocks dropped"),
        misplaced=quantity((), _misplaced(part, buried), "1", "records on the bed's wrong side"),
    )


def _misplaced(part: xr.Dataset, buried: Array) -> float:
    rank = part["nominal_height"].values.argsort().argsort()
    distant = xr.DataArray(np.abs(rank - (buried.sum() - 0.5)) > 1, dims="station")
    wrong = abs(part["in_bed"] - xr.DataArray(buried, dims="station")).where(distant)
    return float(ratio(float(wrong.sum()), int(wrong.count()), np.nan))


def pool_and_check(bursts: xr.Dataset, context: Context[LdvSetup]) -> AnalysisResult:
    pooled = over_intervals(bursts, context.deployment, _pool)
    checks = [_enough(bursts, context.setup.processing.max_unusable)]
    if bursts.sizes["station"] > 1:
        checks += [
            _ONE_BED.agrees(share, 0, 0, 0.05).within(str(share["interval"].values))
            for share in pooled["interval_misplaced"]
        ]
    dataset = bursts.drop_vars(AVERAGED).merge(pooled, compat="override")
    return AnalysisResult(dataset, checks, _table(pooled))


def _enough(bursts: xr.Dataset, allowance: float) -> Check:
    # An axis with no record left has been set aside, which the check on usable data counts.
    tried = bursts["valid_share"].notnull() & (bursts["in_bed"] != 1) & (bursts["sound_axis"] == 1)
    share = ratio(int((bursts["mean"].notnull() & tried).sum()), int(tried.sum()), np.nan)
    count = max(int(tried.sum()), 1)
    return _ENOUGH.agrees(share, 1, 1.96 * np.sqrt(allowance * (1 - allowance) / count), allowance)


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
                row |= {
                    f"{name}: valid (%)": rounded(100 * on.interval_valid_share),
                    f"{name}: mean (m/s)": interval_mean(on, "mean", 4),
                    f"{name}: std (m/s)": rounded(on.interval_std),
                }
            rows.append(row)
    return rows
