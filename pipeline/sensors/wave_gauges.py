"""Wave gauges, in one run or moved along in several."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from ...records.deployment import Deployment
from ...records.errors import InputError
from ...records.layout import make_record, sampling_rate
from ...records.readers import Recording
from ...records.setups.surface import GaugeSetup
from ...theory.base import Array
from ..checks import CheckDefinition
from ..interfaces import Analysis, AnalysisResult, Burst, Context, Sensor
from ..measurements import Measurement
from ..measurements.flags import Flagged, Reason
from .elevation import clean_elevation, refuse_wrong_units
from .gauge_runs import merged
from .parts import Watched, on_steady_part
from .repair import MAX_DRY

_AWASH = 0.005  # m; in less water than this a gauge's tip is taken to be out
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


def ingest(recording: Recording, setup: GaugeSetup, deployment: Deployment) -> Iterator[xr.Dataset]:
    label = ("gauge", np.array(recording.labels), {"long_name": "file or column of the gauge"})
    for burst in recording.bursts:
        count = len(burst.values)
        depths = np.nan_to_num(_depths(setup, deployment, count))[setup.layout(count).gauge]
        # Only the deepest gauge tells: in the swash, waves do outgrow the still depth.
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


def clean(record: xr.Dataset, context: Context[GaugeSetup]) -> xr.Dataset:
    setup, count = context.setup, record.sizes["gauge"]
    layout, depth = setup.layout(count), _depths(setup, context.deployment, count)
    time, rate = record["time"].values, sampling_rate(record)
    series = _with_dry_spells(Flagged.of(record["elevation"].values), depth[layout.gauge])
    series = clean_elevation(series, rate, setup.processing, context.burst_samples)

    runs: dict[str, tuple[Any, ...]] = {}
    if len(layout.first) < count:
        series, span, delay, likeness = merged(series, layout, rate, setup.processing.max_run_delay)
        alike = {"units": "1", "long_name": "correlation of the gauge's run with the first"}
        time, runs = (
            time[span],
            {"run_delay": ("gauge", delay), "run_likeness": ("gauge", likeness, alike)},
        )
    places = {
        "gauge": np.arange(1, len(depth) + 1),
        "x": setup.by_position(setup.x, count) if setup.x else None,
        "still_depth": depth if np.isfinite(depth).any() else None,
    }
    coords = {name: ("gauge", np.array(at)) for name, at in places.items() if at is not None}
    variables = series.variables("elevation", "gauge") | runs | {"datum": ("gauge", depth)}
    cleaned = make_record(time, variables, coords, y=0.0)
    if "label" in record:
        cleaned = cleaned.assign_coords(label=record["label"].variable[layout.first])
    return cleaned


def watch(record: xr.Dataset, context: Context[GaugeSetup]) -> list[Watched]:
    setup, count = context.setup, record.sizes["gauge"]
    if setup.channels not in (None, count):
        raise InputError(f"the record has {count} gauges, but the campaign has {setup.channels}")
    elevation = record["elevation"].values
    depth = _depths(setup, context.deployment, count)[setup.layout(count).gauge]
    # The swash bares a gauge in every trough, and does not make a row unsteady.
    dry = _dry(elevation, depth) & (count == 1)
    return [Watched(*each) for each in zip(elevation, dry, strict=True)]


def _dry(elevation: Array, depth: Array) -> Array:
    # Far below the bed is a spike or another datum, and not a dry gauge.
    return np.asarray(np.abs(elevation + depth[:, None]) < _AWASH)


def _with_dry_spells(series: Flagged, depth: Array) -> Flagged:
    """A dry gauge reads the bed, which is the best value there is, so its samples are kept."""
    dry = _dry(series.values, depth)
    shares = dry.mean(axis=-1)
    problems = [f"dry for {share:.0%} of the time" if share > MAX_DRY else "" for share in shares]
    return series.marked(dry, Reason.DRY).set_aside(problems)


def _summarise_runs(burst: Burst, context: Context[GaugeSetup]) -> xr.Dataset | None:
    return burst.record[["run_delay", "run_likeness"]] if "run_delay" in burst.record else None


def _check_runs(bursts: xr.Dataset, context: Context[GaugeSetup]) -> AnalysisResult:
    return AnalysisResult(bursts, [_RUNS.agrees(bursts["run_likeness"].min(), 1, 0, 0.05)])


SENSOR = Sensor(
    needs=("elevation",),
    clean=on_steady_part(clean, watch),
    measures=(Measurement.ELEVATION, Measurement.ROW),
    ingest=ingest,
    along="gauge",
    health=Analysis(_summarise_runs, _check_runs, name="runs"),
)
