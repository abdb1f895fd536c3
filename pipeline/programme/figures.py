"""Figures of a programme: its results, and the window of each run."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ...records.printing import heading
from ...theory.base import Array
from ..engine.groups import Group
from ..plotting import (
    BLUE,
    GREEN,
    GREY,
    INK,
    SKY,
    VERMILION,
    TitledFigure,
    legend_above,
    plain,
    wrapped_panels,
)
from .table import COLUMNS, PASS, Row

PANELS = 12  # runs in one figure
_COLUMNS_OF_DOTS = 240
_ENVELOPES = {"incident": BLUE, "reflected": VERMILION, "transmitted": GREEN}
_RESULTS = ("reflection", "transmission", "energy_loss", "height_ratio")


@dataclass(frozen=True)
class Trace:
    """The outline of a run's first channel, and the amplitudes of the waves that go each way."""

    label: str
    outline: Array  # the time, and the lowest and the highest value near it
    window: tuple[float, float]  # s from the first sample
    envelopes: dict[str, Array]  # the time and the amplitude


def trace_of(group: Group, raw: xr.Dataset, name: str) -> Trace | None:
    """`name` is the variable of the `raw` record that is to be shown."""
    (burst,) = group.bursts
    if burst.skipped or group.setup is None:
        return None
    time, cleaned = raw["time"].values - group.setup.clock_error(raw["time"].values), burst.load()
    channels = raw[name].values.reshape(-1, len(time)).astype(float)
    varying = [row for row in channels if len(np.unique(row[np.isfinite(row)])) > 1]
    if not varying:
        return None
    values = varying[0] - np.nanmedian(varying[0])
    # Each dot spans two waves or so.
    waves = np.count_nonzero(np.diff(values > 0.5 * np.nanstd(values))) // 4
    count = int(np.clip(waves, 30, _COLUMNS_OF_DOTS))
    starts = np.unique(np.linspace(0, len(time), count, endpoint=False).astype(int))
    middle = np.add.reduceat(time - time[0], starts) / np.diff(starts, append=len(time))
    outline = middle, np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)

    envelopes = {}
    for way in _ENVELOPES:
        if f"{way}_envelope" in cleaned and cleaned[f"{way}_envelope"].notnull().any():
            envelopes[way] = np.array([cleaned["moment_time"], cleaned[f"{way}_envelope"]], "f4")
    if "reflected" not in envelopes:  # then the first is only what one gauge sees
        envelopes.pop("incident", None)
    label = heading(name.replace("_", " "), raw[name].attrs.get("units", "1"))
    window = burst.start - time[0], burst.end - time[0]
    return Trace(label, np.array(outline, "f4"), window, envelopes)


def draw_windows(runs: Sequence[tuple[Row, Trace]], first: int, total: int) -> TitledFigure:
    figure, axes = wrapped_panels(len(runs), 3, 1.8)
    figure.set_figwidth(9.5)
    for ax, (row, trace) in zip(axes, runs, strict=True):
        ax.axvspan(*trace.window, color=SKY, alpha=0.25, linewidth=0, label="window")
        ax.fill_between(*trace.outline, color=GREY, alpha=0.5, linewidth=0, label="first channel")
        for way, envelope in trace.envelopes.items():
            ax.plot(*envelope, color=_ENVELOPES[way], linewidth=1.2, label=f"{way} amplitude")
        if row["verdict"] == PASS:
            ax.set_title(plain(row["run"]))
        else:
            ax.set_title(f"{plain(row['run'])}: {row['verdict']}", color=VERMILION)
    figure.supxlabel("time from the first sample (s)", fontsize=9)
    figure.supylabel(plain(runs[0][1].label), fontsize=9)
    legend_above(figure, 5)
    title = "Windows"
    if total > PANELS:
        title += f", runs {first + 1} to {first + len(runs)}"
    caption = "All the results of a run come from its window. The grey band is the first channel."
    return TitledFigure(title, caption, figure)


def draw_results(runs: xr.Dataset) -> TitledFigure | None:
    names = [name for name in _RESULTS if name in runs]
    if not names or "period" not in runs or runs.sizes["run"] < 2:
        return None
    regular = np.zeros(runs.sizes["run"], bool)
    for name in {"incident_height", "height"} & runs.variables.keys():
        regular |= runs[name].notnull().values
    passed = runs["verdict"].values == PASS
    kinds = {
        "regular": (regular & passed, "o", BLUE),
        "random": (~regular & passed, "s", INK),
        "did not pass": (~passed & runs["period"].notnull().values, "x", VERMILION),
    }
    figure, axes = wrapped_panels(len(names), 2 if len(names) == 4 else 3, 2.3, sharex=True)
    for ax, name in zip(axes, names, strict=True):
        for label, (some, marker, colour) in kinds.items():
            if some.any():
                points = runs["period"].values[some], runs[name].values[some]
                ax.plot(*points, marker, color=colour, markersize=4, label=label)
        ax.set(xlabel="period (s)", ylabel=COLUMNS[name][0])
        ax.tick_params(labelbottom=True)
        if name == "height_ratio":
            ax.axhspan(0.95, 1.05, color=GREY, alpha=0.2, linewidth=0)
        else:
            ax.set_ylim(min(ax.get_ylim()[0], 0), max(ax.get_ylim()[1], 1))
    legend_above(figure)
    return TitledFigure("Results of the runs", "Each point is one run.", figure)
