"""For a simulation's report: the main results beside their true values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...pipeline.engine.cache import EVERY_LAYER, Cache, checksum, code_version
from ...pipeline.engine.groups import Group
from ...pipeline.engine.runner import Runner, task
from ...pipeline.interfaces import Context
from ...pipeline.plotting import (
    COLOURS,
    GREY,
    TitledFigure,
    evenly,
    legend_above,
    log_axis,
    plain,
    spans_decades,
    wrapped_panels,
)
from ...pipeline.report.headline import HEADLINE
from ...pipeline.report.page import Part
from ...records.deployment import Deployment
from ...records.errors import InputError
from ...records.layout import RESULT_CACHE
from ...records.netcdf import read_attributes, read_record
from ...records.numerals import beside, heading, number, percent, unit, with_interval
from ...records.quantities import TrueBurst
from ...theory.base import Array
from .definition import Truth
from .estimates import Estimate, estimates, statistics

_MAX_ROWS, _MAX_PANELS = 5, 6  # rows for one instrument and quantity
_NAMES = {**HEADLINE, "log10_z0": "log₁₀ of z0 in metres"}
_SIGNED = ("wave_direction", "slope_deg", "undertow", "log10_z0")  # their errors are not relative
_TEXT = (
    "The pipeline does not see the truth. These are the values that a perfect instrument would "
    "have found from the same waves. Most intervals also cover the variation from one set of waves "
    "to the next, so they are often wider than the error."
)


@dataclass(frozen=True)
class Pairs:
    """One instrument's estimates of one quantity."""

    instrument: str
    quantity: str
    units: str
    true: Array
    found: Array


def recovered(
    groups: Sequence[Group],
    references: Mapping[str, Truth],
    deployment: Deployment,
    source: Path,
    cache: Cache,
    run: Runner,
) -> Part:
    """`references` are by instrument's key, and `source` holds their raw/ and truth/."""
    wanted = [
        (group, reference, [b for b in group.bursts if not b.skipped])
        for group in groups
        if group.setup and (whole := references.get(group.setup.key))
        if (reference := _headlines_of(whole)).quantities
    ]
    tasks = [
        task(_true, cache, reference, context, raw, source / "truth" / raw.parent.name / raw.name)
        for group, reference, bursts in wanted
        if group.setup
        for context in [Context(group.setup, deployment, group.setup.burst_samples)]
        for burst in bursts
        if isinstance(raw := group.records[burst.index], Path)
    ]
    truths, results = (
        iter(run("Finding the truth", tasks)),
        {g.key: g.findings.dataset for g in groups},
    )
    rows, pairs = [], []
    for group, reference, bursts in wanted:
        assert group.setup
        known = {burst.index: true for burst in bursts if (true := next(truths))}
        by_interval: dict[int, list[dict[str, Array]]] = {}
        for burst in (burst for burst in bursts if burst.index in known):
            by_interval.setdefault(deployment.interval_at(burst.middle), []).append(
                known[burst.index]
            )
        found = [
            estimate
            for interval, some in by_interval.items()
            for estimate in estimates(group.setup, reference, deployment, interval, some, results)
            if np.isfinite(estimate.value + estimate.truth)
        ]
        for name in reference.quantities:
            if mine := [estimate for estimate in found if estimate.quantity == name]:
                several = len({e.at for e in mine}) > 1, len(deployment.intervals) > 1
                rows += [_row(mine[n], *several) for n in evenly(np.arange(len(mine)), _MAX_ROWS)]
                pairs.append(_pairs(mine, results[group.key], known, reference))
    drawings = [partial(_draw, pairs)] if sum(each.true.size for each in pairs) > len(pairs) else []
    return Part("Recovered and true values", drawings, [rows] if rows else [], _TEXT)


def _headlines_of(reference: Truth) -> Truth:
    rows = reference.quantities
    kept = {n: rows[n] for n in _NAMES if n in rows and rows[n].along in (None, "gauge")}
    return replace(reference, quantities=kept)


def _true(
    cache: Cache, reference: Truth, context: Context[Any], raw: Path, truth: Path
) -> dict[str, Array]:
    """Empty if the burst's truth is lost, which must not cost the report."""
    if all(row.planted for row in reference.quantities.values()):
        return _planted(reference, context, truth)

    def work() -> tuple[Any, list[Path]]:
        try:
            known = reference.truth(read_record(raw), read_record(truth), context)
        except InputError:
            return {}, []
        return {k: np.asarray(v).tolist() for k, v in statistics(known, reference).items()}, []

    inputs = code_version(*EVERY_LAYER), context, checksum(raw), checksum(truth)
    name = f"{RESULT_CACHE}/true/{context.setup.key}/{raw.stem}"
    return {key: np.array(v, float) for key, v in cache.step(name, inputs, work).value.items()}


def _planted(reference: Truth, context: Context[Any], truth: Path) -> dict[str, Array]:
    try:
        burst = TrueBurst({}, read_attributes(truth), context.setup, context.segment_samples)
    except InputError:
        return {}
    rows = reference.quantities.items()
    return {name: np.asarray(row.truth(burst), float) for name, row in rows if row.truth}


def _row(estimate: Estimate, gauges: bool, intervals: bool) -> dict[str, str]:
    value, true, half = estimate.value, estimate.truth, (estimate.high - estimate.low) / 2
    place = [estimate.instrument, *[estimate.interval] * intervals]
    place += [f"gauge {estimate.at:g}"] if gauges else []
    found, scale = with_interval(value, half), np.nanmax([abs(value), abs(true), 10 * half])
    if abs(estimate.low + half - value) > 0.1 * half:
        found = f"{number(value, 2)} ({number(estimate.low, 2)} to {number(estimate.high, 2)})"
    if estimate.quantity in _SIGNED or not true:
        error = beside(value - true, scale) + unit(estimate.units)
    else:
        error = percent(round(value / true - 1, 4) + 0.0).replace("-", "−")
    inside = "yes" if estimate.low <= true <= estimate.high else "no" if half >= 0 else "–"
    return {
        "instrument": ", ".join(place),
        "result": heading(_NAMES[estimate.quantity], estimate.units),
        "recovered": found,
        "true": beside(true, scale),
        "error": error,
        "inside the interval": inside,
    }


def _pairs(
    pooled: Sequence[Estimate],
    results: xr.Dataset,
    known: Mapping[int, Mapping[str, Array]],
    reference: Truth,
) -> Pairs:
    """Burst by burst where the results have that, and otherwise by interval."""
    name, first = pooled[0].quantity, pooled[0]
    true, found = np.array([(estimate.truth, estimate.value) for estimate in pooled]).T
    if name in results and "burst" in results[name].dims:
        values = results[name].sel(burst=list(known)).transpose("burst", ...).values
        if (truths := np.array([each[name] for each in known.values()])).size == values.size:
            true = truths.ravel()
            found = reference.quantities[name].beside(values.ravel(), true)
    return Pairs(first.instrument, name, first.units, true, found)


def _draw(pairs: Sequence[Pairs]) -> TitledFigure:
    names = [name for name in _NAMES if any(p.quantity == name for p in pairs)][:_MAX_PANELS]
    instruments = list(dict.fromkeys(each.instrument for each in pairs))
    figure, grid = wrapped_panels(len(names), 3, 2.5)
    for name, axes in zip(names, grid, strict=True):
        mine = [each for each in pairs if each.quantity == name]
        for each in mine:
            n = instruments.index(each.instrument)
            style = {"color": COLOURS[n % len(COLOURS)], "label": plain(each.instrument)}
            axes.plot(each.true, each.found, "os"[n // len(COLOURS) % 2], markersize=3, **style)
        if spans_decades(*(each.true for each in mine)) and name not in _SIGNED:
            log_axis(axes, "x")
            log_axis(axes)
        ends = [*axes.get_xlim(), *axes.get_ylim()]
        ends = [min(ends), max(ends)]
        axes.plot(ends, ends, color=GREY, linewidth=0.8, zorder=1)
        axes.set(title=heading(_NAMES[name], mine[0].units), xlabel="true", ylabel="recovered")
    legend_above(figure, 8)
    caption = "A point is one burst, or one interval for a fit. On the line, the result is exact."
    return TitledFigure("Recovered against true", caption, figure)
