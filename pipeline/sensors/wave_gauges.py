"""Cleaning the records of wave gauges, and merging repeated runs into one row."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import scipy
import xarray as xr

from ...records.deployment import MIN_SAMPLES, Deployment
from ...records.errors import InputError
from ...records.layout import make_record, sampling_rate
from ...records.readers import Recording
from ...records.setups.wave_gauges import GaugeSetup, Layout
from ...theory.base import Array
from ..checks import CheckDefinition
from ..interfaces import Analysis, AnalysisResult, Burst, Context, Sensor
from ..kernels.correlation import correlate
from ..measurements import Measurement
from ..measurements.flags import CALM, Flagged, Reason
from ..results import commonest, labels
from .flume_run import ENVELOPES, cut_to_steady_waves, holds_depth, still_water_levels
from .repair import MAX_DRY
from .steady_part import Watched, on_steady_part
from .surface import clean_elevation, refuse_wrong_units

_LEAST_WET_DEPTH = 0.005  # m; in less water than this a gauge's tip is taken to be out
_OUTSIDE = "the waves or their reflection are absent, or starting or stopping"
_WINDOW = CheckDefinition(
    "the run has a steady window",
    "1",
    "the incident and reflected waves through the run",
    "Share of runs with a time after the ramp and the reflection have arrived, and before the "
    "waves stop or return from the board.",
    id="run_window",
    about="record",
    title="The run has a steady window",
    advice="The reflection coefficient may be wrong. Look at the record, and give a window. In "
    "the flume, shorten the ramp, run for longer, or move the gauges toward the structure.",
    sense="least",
    share=True,
)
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


def prepare(record: xr.Dataset, context: Context[GaugeSetup]) -> xr.Dataset:
    """Subtract each gauge's zero. Cut a flume run to its window, unless the user gives one."""
    setup, count = context.setup, record.sizes["gauge"]
    if setup.channels not in (None, count):
        raise InputError(f"the record has {count} gauges, but the campaign has {setup.channels}")
    if record.sizes["time"] < MIN_SAMPLES:
        return record
    elevation, layout = record["elevation"].values, setup.layout(count)
    depth = _depths(setup, context.deployment, count)[layout.gauge]
    levels = elevation - context.deployment.tide.level(record["time"].values)
    zero = still = still_water_levels(levels, sampling_rate(record))
    if still is not None:
        # A gauge on the dry beach reads the bed, and not still water.
        zero = still + np.fmin(depth, 0)
    elif holds_depth(levels, depth):
        zero = depth
    if zero is not None:
        zeroed = elevation - np.nan_to_num(zero).astype(elevation.dtype)[:, None]
        words = {"units": "m", "long_name": "reading in still water, which was subtracted"}
        record = record.assign(
            elevation=record["elevation"].copy(data=zeroed), gauge_zero=("gauge", zero, words)
        )

    is_a_run = still is not None or "run" in record.attrs
    if not is_a_run or layout.run.any():
        return record
    x = np.array(setup.x) if setup.x else np.full(count, np.nan)
    cut = setup.processing.trim and not context.window
    return cut_to_steady_waves(record, x, depth, context, cut)


def _clean_prepared(record: xr.Dataset, context: Context[GaugeSetup]) -> xr.Dataset:
    """Clean the steady part, and keep what `prepare` found."""
    if "window" in record.attrs:
        context = replace(context, burst_samples=record.sizes["time"])
    steps = clean if record.attrs.get("window_is_steady") else on_steady_part(clean, watch)
    cleaned = steps(record, context)
    if "gauge_zero" in record:
        first = context.setup.layout(record.sizes["gauge"]).first
        cleaned = cleaned.assign(gauge_zero=record["gauge_zero"].variable[first])
    if "run" in record.attrs and "moment_time" in record:
        cleaned = cleaned.assign({n: record.variables[n] for n in (*ENVELOPES, "moment_time")})
    if "window" not in record.attrs:
        return cleaned

    found = {"window_doubt": record.attrs["window_doubt"]}
    if record.attrs["trimmed"]:
        found["trimmed"] = np.int32(record.attrs["trimmed"] + cleaned.attrs.get("trimmed", 0))
        start, end = record.attrs["window"]
        words = f"only {start:.4g} to {end:.4g} s is analysed: elsewhere {_OUTSIDE}"
        if more := cleaned.attrs.get("unsteady"):
            found["unsteady"] = f"{words}; counted from there, {more}"
        elif "run" not in record.attrs:  # in a programme, that is no news
            found["unsteady"] = words
    return cleaned.assign_attrs(found)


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
        x = np.array(setup.by_position(setup.x, count))
        coords["x"] = ("gauge", x)
        series = _with_calm_water(series, context.deployment.site.sides(x)[1])
    if np.isfinite(depth).any():
        coords["still_depth"] = ("gauge", np.array(depth))
    variables = series.variables("elevation", "gauge") | runs | {"datum": ("gauge", depth)}
    cleaned = make_record(time, variables, coords, y=setup.y)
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


def _with_calm_water(series: Flagged, behind: Array) -> Flagged:
    """If no gauge `behind` a structure sees waves, they are not at fault: nothing passes it."""
    idle = [why.startswith(("noise without", "dead channel: always")) for why in series.problems]
    if not behind.any() or not np.array(idle)[behind].all() or all(idle):
        return series
    return replace(series, problems=np.where(behind, CALM, series.problems))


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
    record = burst.record
    found = record[[name for name in ("run_delay", "run_likeness", "gauge_zero") if name in record]]
    if "window_doubt" in record.attrs:
        found["window_doubt"] = labels((), record.attrs["window_doubt"], "why it may be wrong")
    return found.drop_attrs(deep=False) if found else None


def _check_runs(bursts: xr.Dataset, context: Context[GaugeSetup]) -> AnalysisResult:
    checks = []
    if "run_likeness" in bursts:
        checks.append(_RUNS.agrees(bursts["run_likeness"].min(), 1, 0, 0.05))
    if "window_doubt" in bursts:
        doubts = bursts["window_doubt"].fillna("").values
        definition = _WINDOW
        if why := commonest(doubts, ""):
            definition = replace(_WINDOW, advice=f"{why.capitalize()}. {_WINDOW.advice}")
        checks.append(definition.agrees(np.mean(doubts == ""), 1, 0, 0))
    return AnalysisResult(bursts, checks)


SENSOR = Sensor(
    needs=("elevation",),
    clean=_clean_prepared,
    measures=(Measurement.ELEVATION, Measurement.ROW),
    ingest=ingest,
    along="gauge",
    health=Analysis(_summarise_runs, _check_runs, name="runs"),
    expected_problems=(CALM,),
    prepare=prepare,
)
