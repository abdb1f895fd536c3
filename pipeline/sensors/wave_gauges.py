"""Cleaning the records of wave gauges, and merging repeated runs into one row."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy
import xarray as xr

from ...records.deployment import Deployment
from ...records.errors import InputError
from ...records.layout import make_record, sampling_rate
from ...records.readers import Recording
from ...records.setups.wave_gauges import GaugeSetup, Layout
from ...theory.base import Array
from ..checks import CheckDefinition
from ..interfaces import Analysis, AnalysisResult, Burst, Context, Sensor
from ..kernels.correlation import correlate
from ..measurements import Measurement
from ..measurements.flags import Flagged, Reason
from .repair import MAX_DRY, typical_period
from .steady_part import Watched, on_steady_part
from .surface import clean_elevation, refuse_wrong_units

_LEAST_WET_DEPTH = 0.005  # m; in less water than this a gauge's tip is taken to be out
_STILL = 0.15  # of the waves' standard deviation: the most that still water moves
_STILL_PERIODS = 2  # wave periods of still water that give a zero
_FIRST_SAMPLES = 8
_RUNS = CheckDefinition(
    "every run repeats the first",
    "1",
    "the gauge that stays in place",
    "The lowest correlation between runs. The allowance is 0.05, for noise and chaotic breaking.",
    id="run_repeatability",
    about="record",
    title="Every run repeats the first",
    advice="The runs did not have the same waves, or the fixed gauge moved. Check `run` and the "
    "order of the channels.",
    sense="least",
)
_LEAST_CORRELATION = 0.8  # a run that correlates less with the first did not repeat it


def ingest(recording: Recording, setup: GaugeSetup, deployment: Deployment) -> Iterator[xr.Dataset]:
    label = ("gauge", np.array(recording.labels), {"long_name": "file or column of the gauge"})
    for burst in recording.bursts:
        count = len(burst.values)
        depths = np.nan_to_num(_depths(setup, deployment, count))[setup.layout(count).gauge]
        # Only the deepest gauge shows wrong units: in the swash, waves exceed the still depth.
        deepest = int(np.argmax(depths))
        depth = max(depths[deepest], 0) or None
        refuse_wrong_units(setup.name, recording.units, burst.values[deepest], depth)
        yield make_record(
            burst.time, {"elevation": (("gauge", "time"), burst.values)}, {"label": label}
        )


def _depths(setup: GaugeSetup, deployment: Deployment, channels: int) -> Array:
    """Still-water depth at each position; NaN where it is not known."""
    if setup.depth:
        return setup.by_position(setup.depth, channels)
    return deployment.site.depth_at(setup.by_position(setup.x or (0.0,), channels))


def _clean_from_zero(record: xr.Dataset, context: Context[GaugeSetup]) -> xr.Dataset:
    """Find each gauge's zero while the still water is there, before it is trimmed away."""
    setup, count = context.setup, record.sizes["gauge"]
    if setup.channels not in (None, count):
        raise InputError(f"the record has {count} gauges, but the campaign has {setup.channels}")
    elevation, time = record["elevation"].values, record["time"].values
    depth = _depths(setup, context.deployment, count)[setup.layout(count).gauge]
    levels = elevation - context.deployment.tide.level(time)
    zero = _still_water_levels(levels, sampling_rate(record))
    if zero is None and _holds_depth(levels, depth):
        zero = depth
    if zero is not None:
        # A gauge on the dry beach reads the bed, and not still water.
        zero = np.where(depth <= 0, 0, np.nan_to_num(zero)).astype(elevation.dtype)
        record = record.assign(elevation=record["elevation"].copy(data=elevation - zero[:, None]))
    return on_steady_part(clean, watch)(record, context)


def _still_water_levels(elevation: Array, rate: float) -> Array | None:
    """Return each gauge's level before the waves start, if the record begins in still water."""
    present = np.isfinite(elevation[:, :_FIRST_SAMPLES]).any(axis=-1)
    if not present.any():
        return None
    live = elevation[present]
    spread, first = np.nanstd(live, axis=-1), np.nanmean(live[:, :_FIRST_SAMPLES], axis=-1)
    moved = np.abs(live - first[:, None]) > _STILL * spread.max()
    # Two in a row, so that a spike does not end it. The longest waves run ahead of the rest.
    end = int(0.8 * (moved[:, 1:] & moved[:, :-1]).any(axis=0).argmax())
    if end < _FIRST_SAMPLES or end < _STILL_PERIODS * typical_period(live, rate) * rate:
        return None
    # Far from the mean under the waves, the logger was stuck or the gauges were not yet in place.
    highest = spread.argmax()
    if abs(first[highest] - np.nanmean(live[highest])) > spread[highest] / 2:
        return None
    return np.ma.median(np.ma.masked_invalid(elevation[:, :end]), axis=-1).filled(np.nan)


def _holds_depth(elevation: Array, depth: Array) -> bool:
    """Whether the gauges record the water's depth. Still water is level, and a depth is not."""
    level = np.ma.masked_invalid(elevation).mean(axis=-1).filled(np.nan)
    known = np.isfinite(level) & (depth > 0)
    if known.sum() < 2 or np.ptp(depth[known]) <= 0.1 * depth[known].max():
        return False
    return bool(np.ptp((level - depth)[known]) < np.ptp(level[known]) / 2)


def clean(record: xr.Dataset, context: Context[GaugeSetup]) -> xr.Dataset:
    setup, count = context.setup, record.sizes["gauge"]
    layout, depth = setup.layout(count), _depths(setup, context.deployment, count)
    time, rate = record["time"].values, sampling_rate(record)
    series = _with_dry_spells(Flagged.of(record["elevation"].values), depth[layout.gauge])
    series = clean_elevation(series, rate, setup.processing, context.burst_samples)

    runs: dict[str, tuple[Any, ...]] = {}
    if len(layout.first) < count:
        longest = setup.processing.max_run_delay
        series, span, delay, likeness = _merge_runs(series, layout, rate, longest)
        time = time[span]
        described = {"units": "1", "long_name": "correlation of the gauge's run with the first"}
        runs = {"run_delay": ("gauge", delay), "run_likeness": ("gauge", likeness, described)}

    coords = {"gauge": ("gauge", np.arange(1, len(depth) + 1))}
    if setup.x:
        coords["x"] = ("gauge", np.array(setup.by_position(setup.x, count)))
    if np.isfinite(depth).any():
        coords["still_depth"] = ("gauge", np.array(depth))
    variables = series.variables("elevation", "gauge") | runs | {"datum": ("gauge", depth)}
    cleaned = make_record(time, variables, coords, y=0.0)
    if "label" in record:
        cleaned = cleaned.assign_coords(label=record["label"].variable[layout.first])
    return cleaned


def watch(record: xr.Dataset, context: Context[GaugeSetup]) -> list[Watched]:
    setup, count = context.setup, record.sizes["gauge"]
    elevation = record["elevation"].values
    depth = _depths(setup, context.deployment, count)[setup.layout(count).gauge]
    # A gauge in the swash is exposed in every trough. That does not make a row unsteady.
    dry = _dry(elevation, depth) & (count == 1)
    return [Watched(*each) for each in zip(elevation, dry, strict=True)]


def _dry(elevation: Array, depth: Array) -> Array:
    # Far below the bed is a spike or another datum, and not a dry gauge.
    return np.asarray(np.abs(elevation + depth[:, None]) < _LEAST_WET_DEPTH)


def _with_dry_spells(series: Flagged, depth: Array) -> Flagged:
    """A dry gauge reads the bed, which is the best value there is, so its samples are kept."""
    dry = _dry(series.values, depth)
    shares = dry.mean(axis=-1)
    problems = [f"dry for {share:.0%} of the time" if share > MAX_DRY else "" for share in shares]
    return series.marked(dry, Reason.DRY).set_aside(problems)


def _merge_runs(
    series: Flagged, layout: Layout, rate: float, longest: float
) -> tuple[Flagged, slice, Array, Array]:
    """Put every channel on the clock of the first run whose fixed gauge works.

    Return a series for each position, the samples of the first run that they cover, and the delay
    (s) and correlation of each position's run.
    """
    fixed = layout.fixed
    sound = series.problems[fixed] == ""
    if not sound.any():
        why = series.problems[fixed[0]]
        raise InputError(f"the runs cannot be aligned on the gauge that stays in place: {why}")
    delay, likeness = np.full((2, len(fixed)), np.nan)
    longest = min(longest, series.values.shape[-1] / rate / 4)
    steady = scipy.signal.detrend(series.values[fixed[sound]])
    delay[sound], likeness[sound] = correlate(steady[0], steady, rate, longest).highest()
    aligned = likeness >= _LEAST_CORRELATION
    problems = np.where(sound, "its run does not repeat the first", "its run's fixed gauge failed")
    series = series.set_aside(np.where(aligned, "", problems)[layout.run])

    # Where a position was recorded more than once, the first sound record stands for it.
    order = np.lexsort((series.problems != "", layout.gauge))
    kept = order[np.unique(layout.gauge[order], return_index=True)[1]]
    run, problems = layout.run[kept], series.problems[kept]
    shift = np.where(problems == "", delay[run], 0)
    values, span = shift_records(series.values[kept], shift, rate)
    nearest = np.arange(span.start, span.stop) + np.rint(shift * rate).astype(int)[:, None]
    reasons = np.take_along_axis(series.reasons[kept], nearest, axis=-1)
    return Flagged(values, reasons, problems), span, delay[run], likeness[run]


def shift_records(records: Array, delay: Array, rate: float) -> tuple[Array, slice]:
    """Each row of `records` (gauge, time) advanced by its `delay` (s), between samples too.

    Only the span that every row covers is returned, with its place in the undelayed record.
    """
    steps, size = delay * rate, records.shape[-1]
    span = slice(int(np.ceil(max(-steps.min(), 0))), size - int(np.ceil(max(steps.max(), 0))))
    moved = [
        scipy.ndimage.shift(row, -step, order=5, mode="mirror")[span] if step else row[span]
        for row, step in zip(records, steps, strict=True)
    ]
    return np.array(moved), span


def _summarise_runs(burst: Burst, context: Context[GaugeSetup]) -> xr.Dataset | None:
    if "run_delay" not in burst.record:
        return None
    return burst.record[["run_delay", "run_likeness"]]


def _check_runs(bursts: xr.Dataset, context: Context[GaugeSetup]) -> AnalysisResult:
    return AnalysisResult(bursts, [_RUNS.agrees(bursts["run_likeness"].min(), 1, 0, 0.05)])


SENSOR = Sensor(
    needs=("elevation",),
    clean=_clean_from_zero,
    measures=(Measurement.ELEVATION, Measurement.ROW),
    ingest=ingest,
    along="gauge",
    health=Analysis(_summarise_runs, _check_runs, name="runs"),
)
