"""A figure of one burst as it was recorded and as it was cleaned, with its flags."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from ...records.layout import ATTRIBUTES
from ...records.netcdf import read_record
from ...records.printing import heading, number, percent
from ...theory.base import Array
from ..engine.bursts import Cleaned
from ..engine.groups import Group
from ..measurements.flags import REASON_NAMES, Reason
from ..plotting import COLOURS, GREY, INK, TitledFigure, legend_above, panels, plain

# A cleaned variable, and the raw ones that it may come from, other than one of its own name.
_SOURCES = {
    "elevation": ("surface_range", "pressure", "gauge_pressure", "depth"),
    "u": ("velocity",),
    "w": ("beam_velocity",),
}
# These are said of a whole channel, and would cover the marks that tell something.
_EVERYWHERE = Reason.SHORT_BURST | Reason.SET_ASIDE | Reason.FILLED
_MAX_SERIES = 2


@dataclass(frozen=True)
class Series:
    raw: Array
    cleaned: Array  # on the same times; NaN where it was cut off
    reasons: Array
    labels: tuple[str, str]
    place: str
    problem: str


@dataclass(frozen=True)
class Excerpt:
    title: str
    caption: str
    time: Array  # s from the burst's start
    series: list[Series]
    analysed: tuple[float, float]  # the part that was not cut off


def excerpt_of(group: Group) -> Excerpt | None:
    """The burst in which quality control found most, of those that gave numbers if any did."""
    sound = [burst for burst in group.bursts if not burst.skipped]
    if not (group.setup and sound):
        return None
    burst = max(sound, key=_interest)
    raw, cleaned = group.records[burst.index], burst.load()
    raw = read_record(raw) if isinstance(raw, Path) else raw
    time = raw["time"].values - group.setup.clock_error(raw["time"].values)
    if not (series := list(_series(raw, cleaned, time))[:_MAX_SERIES]):
        return None
    name = raw.attrs.get("run", f"Burst {burst.index}")
    which = f"{name}, the most flagged of {len(sound)}. " if len(sound) > 1 else ""
    return Excerpt(
        group.title, which, time - time[0], series, (burst.start - time[0], burst.end - time[0])
    )


def _interest(burst: Cleaned) -> tuple[bool, float]:
    tally = burst.tally
    return len(tally.problems) < tally.channels, sum(tally.touched) / max(tally.samples, 1)


def _series(raw: xr.Dataset, cleaned: xr.Dataset, time: Array) -> Iterator[Series]:
    kept = np.clip(np.searchsorted(time, cleaned["time"].values - 1e-6), 0, len(time) - 1)
    for name in (str(key) for key in cleaned if f"{key}_reason" in cleaned):
        source = next((each for each in (name, *_SOURCES.get(name, ())) if each in raw), None)
        if source is None or raw[source].dims[-1] != "time":
            continue
        # Of several channels, the most flagged of those that give numbers.
        reasons, problems = cleaned[f"{name}_reason"], cleaned[f"{name}_problem"]
        marks = np.count_nonzero(reasons.values & int(~_EVERYWHERE), axis=-1)
        index = np.unravel_index(np.argmax(np.where(problems == "", marks, -1)), problems.shape)
        at = dict(zip(problems.dims, map(int, index), strict=True))
        after, before = cleaned[name].isel(at), raw[source]
        if "range" in after.coords and "range" in before.coords:  # bins are numbered from the bed
            nearest = int(np.abs(before["range"].values - after["range"].values).argmin())
            before = before.isel({before["range"].dims[0]: nearest})
        before = before.isel({dim: at.get(dim, 0) for dim in before.dims if dim != "time"})
        values, flags = np.full(len(time), np.nan), np.zeros(len(time), np.int32)
        values[kept], flags[kept] = after.values, reasons.isel(at).values
        labels, problem = (_label(before), _label(after)), str(problems.isel(at).values)
        place = _place(after) if problems.size > 1 else ""
        yield Series(before.values, values, flags, labels, place, problem)


def _label(variable: xr.DataArray) -> str:
    attributes = ATTRIBUTES.get(str(variable.name), {}) | variable.attrs
    return heading(str(variable.name).replace("_", " "), attributes.get("units", "1"))


def _place(variable: xr.DataArray) -> str:
    for name in ("height", "range", "gauge", "path", "axis"):
        if name in variable.coords and not variable[name].ndim:
            metres = " m" if name in ("height", "range") else ""
            return f", {name} {number(float(variable[name]), 4)}{metres}"
    return ""


def draw_excerpt(excerpt: Excerpt) -> TitledFigure:
    figure, axes = panels(len(excerpt.series), 2, 1.9, sharex=True)
    figure.set_figwidth(9.5)
    time, remarks = excerpt.time, []
    reasons = np.bitwise_or.reduce([np.bitwise_or.reduce(s.reasons) for s in excerpt.series])
    present = [reason for reason in Reason if reason & ~_EVERYWHERE & int(reasons)]
    for (before, after), series in zip(axes, excerpt.series, strict=True):
        # Samples at uneven times, with gaps between most, would not show as a line.
        sparse = np.isnan(series.raw).mean() > 0.3
        style = {"marker": ".", "markersize": 1, "linewidth": 0} if sparse else {"linewidth": 0.5}
        before.plot(time, series.raw, color=GREY, **style)
        after.plot(time, series.cleaned, color=INK, **style)
        for n, reason in enumerate(present):
            hit = (series.reasons & int(reason)) != 0
            label = REASON_NAMES[list(Reason).index(reason)].replace("_", " ")
            marks = {"color": COLOURS[n % len(COLOURS)], "markersize": 3}
            before.plot(time[hit], series.raw[hit], ".", label=label, **marks)
            lost = time[hit & np.isnan(series.raw)]  # they have no value, so they go on the axis
            before.plot(lost, 0 * lost + 0.02, "|", transform=before.get_xaxis_transform(), **marks)
        for span in ((time[0], excerpt.analysed[0]), (excerpt.analysed[1], time[-1])):
            if span[1] - span[0] > 1e-3 * time[-1]:
                before.axvspan(*span, color=GREY, alpha=0.2, linewidth=0, label="not analysed")
        before.set(title=f"as recorded{series.place}", ylabel=plain(series.labels[0]))
        after.set(title="cleaned", ylabel=plain(series.labels[1]))
        before.ticklabel_format(axis="y", style="plain")
        flagged = np.mean((series.reasons & int(~_EVERYWHERE)) != 0)
        name = series.labels[1].split(" (")[0]
        if flagged:
            remarks.append(f"Flagged in {name}: {percent(flagged)}.")
        if series.problem:
            remarks.append(f"It gives no {name}: {series.problem}.")
    for each in axes[-1]:
        each.set_xlabel("time in the burst (s)")
    legend_above(figure, 6)
    caption = excerpt.caption + (" ".join(remarks) or "Nothing is flagged here.")
    return TitledFigure(excerpt.title, caption, figure)
