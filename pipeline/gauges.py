"""Processing of wave gauges."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from ..records.deployment import Deployment
from ..records.errors import InputError
from ..records.layout import make_record, sampling_rate
from ..records.readers import Recording
from ..records.setups.surface import GaugeSetup
from ..theory.base import Array
from .cross_shore import figures as row_figures
from .cross_shore import maps
from .cross_shore.checks import pooled, row_checks
from .cross_shore.groups import MAPS
from .cross_shore.runs import merged
from .cross_shore.summary import summarise_row
from .quality import MAX_DRY, Flagged, Reason
from .results import by_interval, plus_minus
from .stages import Analysis, Burst, Context, Findings, Processor
from .surface import figures
from .surface.cleaning import clean_elevation, refuse_wrong_units
from .surface.statistics import (
    breaking_check,
    statistics_table,
    wave_statistics,
    with_interval_means,
)

_AWASH = 0.005  # m; in less water than this a gauge's tip is taken to be out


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
    if setup.channels not in (None, count):
        raise InputError(f"the record has {count} gauges, but the campaign has {setup.channels}")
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
    cleaned = make_record(time, series.variables("elevation", "gauge") | runs, coords)
    if "label" in record:
        cleaned = cleaned.assign_coords(label=record["label"].variable[layout.first])
    return cleaned


def _with_dry_spells(series: Flagged, depth: Array) -> Flagged:
    """A dry gauge reads the bed, which is the best value there is, so its samples are kept."""
    # Far below the bed is a spike or another datum, and not a dry gauge.
    dry = np.abs(series.values + depth[:, None]) < _AWASH
    shares = dry.mean(axis=-1)
    problems = [f"dry for {share:.0%} of the time" if share > MAX_DRY else "" for share in shares]
    return series.marked(dry, Reason.DRY).set_aside(problems)


def summarise(burst: Burst, context: Context[GaugeSetup]) -> xr.Dataset:
    record = burst.record
    statistics = wave_statistics(record, context, context.setup.processing.band)
    runs = {name: record[name] for name in ("run_delay", "run_likeness") if name in record}
    return statistics.assign(runs).assign(summarise_row(record, statistics, context).data_vars)


def conclude(bursts: xr.Dataset, context: Context[GaugeSetup]) -> Findings:
    means = {name: f"interval_{name}" for name in MAPS if name in bursts}
    dataset = with_interval_means(bursts, context).rename(means)
    depth = bursts["mean_level"] + bursts.coords.get("still_depth", np.nan)
    checks = [breaking_check(bursts, depth), *row_checks(bursts, context.deployment)]
    return Findings(dataset, checks, _with_reflection(statistics_table(dataset), bursts, context))


def _with_reflection(
    table: list[dict[str, str]], bursts: xr.Dataset, context: Context[GaugeSetup]
) -> list[dict[str, str]]:
    """Add a column for the reflection coefficient, on the rows of the gauges that measured it."""
    if "reflection" not in bursts:
        return table
    rows = {s.name: pooled(part) for s, part in by_interval(bursts, context.deployment)}
    for line in table:
        row = rows[line["interval"]] if "interval" in line else next(iter(rows.values()))
        used = row["reflection_gauge"].sel(gauge=int(line["gauge"])) > 0
        line["reflection"] = plus_minus(row.reflection, row.reflection_ci, 3) if used else ""
    return table


_FIGURES = (
    *(figures.spectra, figures.statistics, row_figures.profiles),
    *(maps.groups, maps.long_waves, maps.forcing),
    *(row_figures.lags, row_figures.models, row_figures.reflection),
)

PROCESSOR = Processor(
    needs=("elevation",),
    clean=clean,
    analysis=Analysis(summarise, conclude, _FIGURES, streamed=MAPS, averaged=MAPS),
    ingest=ingest,
)
