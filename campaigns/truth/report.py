"""What a simulation adds to the report: the main results beside their truth, and its waves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...pipeline.engine.cache import EVERY_LAYER, Cache, checksum, code_version
from ...pipeline.engine.groups import Group
from ...pipeline.engine.runner import Runner, task
from ...pipeline.plotting import (
    BLUE,
    GREY,
    SAND,
    SKY,
    VERMILION,
    TitledFigure,
    colour_map,
    instrument_style,
    legend_above,
    log_axis,
    panels,
    plain,
    spans_decades,
    wrapped_panels,
)
from ...pipeline.report.page import Part
from ...pipeline.report.points import LABELS, main_name
from ...records.deployment import Deployment
from ...records.errors import InputError
from ...records.layout import RESULT_CACHE
from ...records.netcdf import read_attributes, read_record
from ...records.printing import beside, heading, number, percent, unit, with_interval
from ...records.quantities import TrueBurst
from ...theory.base import Array
from .definition import Truth
from .pairing import Comparison, Estimate, InstrumentBurst, TrueValues, paired, true_values

_MAX_PANELS = 6
_LEAST_SPAN = 0.02  # of a panel's axes, as a share of its values
_LABELS = LABELS | {"log10_z0": "log₁₀ of z0 in metres"}
_COMPARED = ["hm0", "tp", "mean_depth", "wave_direction", "orbital_velocity", "orbital_amplitude"]
_COMPARED += ["undertow", "v_mean", "depth_mean_u", "depth_mean_v", "dissipation", "incident_hm0"]
_COMPARED += ["reflection", "transmission", "slope_deg", "z0", "friction_velocity"]
_COMPARED += ["current_friction_velocity", "log10_z0"]
# The errors of these are not relative.
_SIGNED = {"wave_direction", "undertow", "v_mean", "depth_mean_u", "depth_mean_v", "slope_deg"}
_SIGNED |= {"log10_z0"}
_DRY = 0.01  # of the offshore wave height; less water than this is not drawn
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
    label: str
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
    """Compare the main results with their true values.

    `references` are by instrument's key, and the folder `source` holds their truth/.
    """
    results = {group.key: group.findings.dataset for group in groups}
    compared, tasks = [], []
    for group in groups:
        if group.setup is None or group.key not in references:
            continue
        raw, reference = group.records, references[group.key]
        truth = [source / "truth" / group.key / path.name for path in raw if isinstance(path, Path)]
        comparison = Comparison.of_instrument(
            group.setup, deployment, reference, raw, truth, results
        ).only(_headlines(reference))
        if comparison.reference.quantities:
            numbers = [burst.index for burst in group.bursts if not burst.skipped]
            compared.append((comparison, numbers))
            step = (_cached_truth, cache, comparison.reference)
            tasks += [task(*step, comparison.bursts[n], n) for n in numbers]
    found = iter(run("Finding the truth", tasks))
    rows, pairs = [], []
    for comparison, numbers in compared:
        truths = {n: true for n in numbers if (true := next(found))}
        every = comparison.estimates(list(truths.values()))
        estimates = [each for each in every if np.isfinite(each.value + each.truth)]
        for name in _COMPARED:
            if its := [estimate for estimate in estimates if estimate.quantity == name]:
                several = len({each.at for each in its}) > 1, len(deployment.intervals) > 1
                meant = main_name(name, comparison.reference.quantities[name].long_name)
                label = heading(_LABELS[meant], its[0].units)
                rows += [_row(estimate, label, *several) for estimate in its]
                values = _true_and_found(its, comparison, truths)
                pairs.append(Pairs(its[0].instrument, meant, label, *values))
    drawings = []
    if sum(each.true.size for each in pairs) > len(pairs):
        drawings.append(partial(_draw_pairs, pairs, [each.name for each in deployment.instruments]))
    return Part("Recovered and true values", drawings, [rows] if rows else [], _TEXT)


def _headlines(reference: Truth) -> list[str]:
    quantities = reference.quantities
    names = (name for name in _COMPARED if name != "orbital_amplitude")  # √2 times the rms
    return [n for n in names if n in quantities and quantities[n].along in (None, "gauge")]


def _cached_truth(cache: Cache, reference: Truth, burst: InstrumentBurst, index: int) -> TrueValues:
    """Empty if the burst's truth is lost, which must not cost the report."""
    context = burst.context
    assert isinstance(burst.raw, Path) and isinstance(burst.truth, Path)

    def work() -> tuple[Any, list[Path]]:
        try:
            if all(quantity.planted for quantity in reference.quantities.values()):
                known = _planted_values(reference, burst, index)
            else:
                known = true_values(burst, reference, context)
        except InputError:
            known = {}
        return {name: np.asarray(value).tolist() for name, value in known.items()}, []

    inputs = code_version(*EVERY_LAYER), context, checksum(burst.raw), checksum(burst.truth)
    entry = cache.step(f"{RESULT_CACHE}/true/{context.setup.key}/{index:05d}", inputs, work)
    return {name: np.array(value, float) for name, value in entry.value.items()}


def _planted_values(reference: Truth, burst: InstrumentBurst, index: int) -> TrueValues:
    """The same as `true_values`, without reading a profiler's large series."""
    assert isinstance(burst.truth, Path)
    setup, deployment = burst.context.setup, burst.context.deployment
    true = TrueBurst({}, read_attributes(burst.truth), setup, burst.context.segment_samples)
    known = {
        n: np.asarray(q.truth(true), float) for n, q in reference.quantities.items() if q.truth
    }
    middle = setup.burst_start(index) + setup.burst_duration / 2
    return known | {"interval": np.array(deployment.interval_at(middle))}


def _row(estimate: Estimate, label: str, gauges: bool, intervals: bool) -> dict[str, str]:
    value, true, half = estimate.value, estimate.truth, (estimate.high - estimate.low) / 2
    place = [estimate.instrument]
    if intervals:
        place.append(estimate.interval)
    if gauges:
        place.append(f"gauge {estimate.at:g}")
    found, scale = with_interval(value, half), np.nanmax([abs(value), abs(true), 10 * half])
    if abs(estimate.low + half - value) > 0.1 * half:
        found = f"{number(value, 2)} ({number(estimate.low, 2)} to {number(estimate.high, 2)})"
    if estimate.quantity in _SIGNED or not true:
        error = beside(value - true, scale) + unit(estimate.units)
    else:
        error = percent(round(value / true - 1, 4) + 0.0).replace("-", "−")
    inside = "yes" if estimate.low <= true <= estimate.high else "no"
    return {
        "instrument": ", ".join(place),
        "result": label,
        "recovered": found,
        "true": beside(true, scale),
        "error": error,
        "inside the interval": "–" if np.isnan(half) else inside,
    }


def _true_and_found(
    estimates: Sequence[Estimate], comparison: Comparison, truths: Mapping[int, TrueValues]
) -> tuple[Array, Array]:
    """Burst by burst where the results have that, and otherwise by interval."""
    name = estimates[0].quantity
    true, found = np.array([(estimate.truth, estimate.value) for estimate in estimates]).T
    if any(name in results and "burst" in results[name].dims for _, results in comparison.results):
        quantity = comparison.reference.quantities[name]
        results = [(comparison.of_burst(name, n), truth) for n, truth in truths.items()]
        bursts = [paired(name, quantity, result, [truth]) for result, truth in results if result]
        true = np.concatenate([np.ravel(burst.truth) for burst in bursts])
        found = np.concatenate([np.ravel(burst.value) for burst in bursts])
    return true, found


def _draw_pairs(pairs: Sequence[Pairs], instruments: list[str]) -> TitledFigure:
    found = {each.quantity for each in pairs}
    names = [name for name in _COMPARED if name in found][:_MAX_PANELS]
    figure, grid = wrapped_panels(len(names), 3, 2.5)
    for name, axes in zip(names, grid, strict=True):
        mine = [each for each in pairs if each.quantity == name]
        for each in mine:
            style = instrument_style(instruments.index(each.instrument))
            style |= {"linestyle": "none", "markersize": 3, "label": plain(each.instrument)}
            axes.plot(each.true, each.found, **style)
        if spans_decades(*(each.true for each in mine)) and name not in _SIGNED:
            log_axis(axes, "x")
            log_axis(axes)
        ends = [*axes.get_xlim(), *axes.get_ylim()]
        ends = [min(ends), max(ends)]
        if np.ptp(ends) < _LEAST_SPAN * abs(ends[1]):  # or a tiny error would fill the panel
            ends = list(np.mean(ends) * (1 + _LEAST_SPAN * np.array([-0.5, 0.5])))
        axes.plot(ends, ends, color=GREY, linewidth=0.8, zorder=1)
        axes.set(title=mine[0].label, xlabel="true", ylabel="recovered")
    legend_above(figure, 8)
    caption = "A point is one burst, or one interval for a fit. On the line, the result is exact."
    return TitledFigure("Recovered against true", caption, figure)


def crossing(file: Path) -> Part:
    """Draw the nonlinear sea from `file`, a surface.nc. The part is empty without one."""
    try:
        drawings = [partial(_draw_crossing, read_record(file))] if file.is_file() else []
    except InputError:
        drawings = []
    return Part("The simulated waves", drawings)


def _draw_crossing(surface: xr.Dataset) -> TitledFigure:
    x, bed = surface["x"].values, -surface["still_depth"].values
    time = surface["time"].values - surface["time"].values[0]
    height, level = surface["hm0"].values, surface["elevation"].values
    level = np.where(level - bed[:, None] > _DRY * height[0], level, np.nan)
    still = np.nanmean(level[0])
    reach = np.nanmax(np.abs(level - still))

    figure, ((side,), (chart,)) = panels(2, 1, 2.6, sharex=True)
    figure.set_figwidth(9.5)
    moment = int(np.nanargmax(np.nanstd(level, axis=0)))
    floor = bed.min() - 0.05 * np.ptp(bed)
    side.fill_between(x, bed, level[:, moment], color=SKY, alpha=0.25, linewidth=0)
    side.fill_between(x, floor, bed, color=SAND, linewidth=0)
    side.plot(
        x, level[:, moment], color=BLUE, linewidth=1, label=f"surface at {time[moment]:.0f} s"
    )
    share = surface["breaking_share"].values
    where = (share > 0.1 * share.max()) & (share > 0)
    if where.any():
        marks = np.where(where, still + 1.1 * reach, np.nan)
        side.plot(x, marks, color=VERMILION, linewidth=3, label="where waves break")
    side.set(ylabel="height (m)", ylim=(floor, still + 1.3 * reach), xlim=x[[0, -1]])
    side.legend(loc="lower right", frameon=True, edgecolor="none")

    limit = 0.7 * reach
    colours = {"cmap": colour_map("balance"), "vmin": -limit, "vmax": limit}
    mesh = chart.pcolormesh(x, time, (level - still).T, **colours)
    chart.set(xlabel="x, shoreward (m)", ylabel="time (s)", facecolor=SAND)
    figure.colorbar(mesh, ax=chart, label="elevation (m)", pad=0.01, extend="both")
    caption = (
        "The simulated surface, with the vertical stretched. In the lower panel each stripe is one "
        "wave, which bends upward where the wave slows down."
    )
    return TitledFigure("Waves crossing the beach", caption, figure)
