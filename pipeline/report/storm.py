"""How a long record opens: its peak, its time series and its spectrogram.

A mean says little of a record over which the sea changes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np
import xarray as xr

from ...records.printing import beside, heading, number, unit, with_interval
from ...theory.base import Array
from ..engine.groups import Group
from ..engine.summaries import rows
from ..interfaces import Table
from ..plotting import (
    Axes,
    TitledFigure,
    blank_figure,
    colour_map,
    evenly,
    legend_above,
    log_axis,
    plain,
    shaded_styles,
)
from ..results import without_empty_columns
from .curves import Clock, Style
from .headline import duration_text

_STEADY = 3 * 3600.0  # s. A sea state is usually taken to last this long.
_FEWEST_BURSTS = 6
# How strong the waves are, with its label and its spectrum. A current meter has only the second.
_STRENGTH = {
    "hm0": ("Hm0", "spectrum", "m²/Hz"),
    "orbital_velocity": ("orbital velocity", "horizontal_spectrum", "m²/s²/Hz"),
}
# The other series, each as the first of its names that the results have.
_PERIOD = {"tp": "Tp"}
_DIRECTION = {"wave_from_direction": "waves from", "wave_direction": "wave direction"}
_LEVEL = {"water_level": "water level", "mean_depth": "depth"}
_GAUGES_DRAWN = 3
_GAP = 1.5  # usual steps between two bursts, beyond which nothing joins them
_DECADES = 3.5  # of the spectrogram's colours
_BARS, _BAR_COUNT = "▁▂▃▄▅▆▇█", 44  # with two dates, that many fit 80 columns


@dataclass(frozen=True)
class History:
    """The results at one point, along `burst` in the order of time."""

    key: str  # of its instrument
    name: str
    results: xr.Dataset
    strength: str  # a key of _STRENGTH
    spectra: xr.DataArray | None = None  # along burst and frequency

    @property
    def time(self) -> Array:
        return self.results["time"].values

    @property
    def values(self) -> Array:
        return self.results[self.strength].values

    @property
    def peak(self) -> int:
        return int(np.nanargmax(self.values))

    @property
    def has_storm(self) -> bool:
        """Whether the peak stands above the median by more than its own 95% interval."""
        ci = self.results.get(f"{self.strength}_ci")
        reach = 0.0 if ci is None else np.nan_to_num(ci.values[self.peak])
        return bool(self.values[self.peak] - reach > np.nanmedian(self.values))

    def first_of(self, names: dict[str, str]) -> str | None:
        """Return the first of these results that has values."""
        return next((n for n in names if n in self.results and self.results[n].count()), None)


def long_histories(groups: Sequence[Group]) -> list[History]:
    """Return every point's history, the highest peak first; none if no record is long.

    Only the first has its spectra.
    """
    for strength in _STRENGTH:
        found = [(each, group) for group in groups for each in _histories_of(group, strength)]
        if any(_is_long(history) for history, _ in found):
            found.sort(key=lambda pair: -pair[0].values[pair[0].peak])
            (top, group), *others = found
            return [replace(top, spectra=_spectra_of(top, group)), *(each for each, _ in others)]
    return []


def _histories_of(group: Group, strength: str) -> list[History]:
    results = group.findings.dataset
    if not (group.setup and "time" in results.coords) or "run" in results.coords:
        return []
    wanted = [strength, f"{strength}_ci", *_PERIOD, *_DIRECTION, *_LEVEL]
    names = [n for n in wanted if n in results and set(results[n].dims) - {"gauge"} == {"burst"}]
    if strength not in names:
        return []
    time = results["time"].values  # a skipped burst has none, and sorts last
    results = results[names].isel(burst=np.argsort(time)[: np.isfinite(time).sum()])
    histories = []
    for gauge in range(results.sizes.get("gauge", 1)):
        at = results.isel(gauge=gauge, missing_dims="ignore")
        if at[strength].count():
            name = group.title
            if results.sizes.get("gauge", 1) > 1:
                x = number(float(at["x"]), 5) if "x" in at.coords else None
                name += f", x = {x} m" if x else f", gauge {gauge + 1}"
            histories.append(History(group.key, name, at, strength))
    return histories


def _spectra_of(history: History, group: Group) -> xr.DataArray | None:
    name, results = _STRENGTH[history.strength][1], group.findings.dataset
    if name in results:
        spectra = results[name]
    elif name in group.streamed:
        each = (row[name] for row in rows(group.summaries.values(), [name], results) if name in row)
        spectra = xr.concat(each, "burst", coords="minimal", compat="override")
        spectra = spectra.assign_coords({d: results[d] for d in spectra.dims if d != "burst"})
    else:
        return None
    if "gauge" in spectra.dims:
        spectra = spectra.sel(gauge=history.results["gauge"].item())
    spectra = spectra.reindex(burst=history.results["burst"].values)
    return spectra if spectra.dims == ("burst", "frequency") and (spectra > 0).any() else None


def _is_long(history: History) -> bool:
    time = history.time[np.isfinite(history.values)]
    return len(time) >= _FEWEST_BURSTS and np.ptp(time) > _STEADY


def in_words(histories: Sequence[History], start: datetime | None) -> str:
    """Say when and where the waves peaked. Without a `start`, the records have no dates."""
    top = histories[0]
    at, (label, _, _) = top.results.isel(burst=top.peak), _STRENGTH[top.strength]
    size = number(top.values[top.peak]) + unit(at[top.strength].attrs["units"])
    when = _moment(top.time[top.peak], start)
    text = f"Peak {label}: {size} " + (f"on {when} UTC" if start else f"at {when} from the start")
    if "tp" in at and np.isfinite(at["tp"]):
        text += f", with Tp {number(float(at['tp']))} s"
    text += f" ({top.name})." if len(histories) > 1 else "."
    known = np.flatnonzero(np.isfinite(top.values))
    place = int(np.searchsorted(known, top.peak))
    beside = [top.values[known[n]] for n in (place - 1, place + 1) if 0 <= n < len(known)]
    if beside and top.values[top.peak] > 2 * max(beside):
        text += " That is over twice as much as in the bursts beside it, so look at its record."
    elif place in (0, len(known) - 1):
        text += f" That is the {'last' if place else 'first'} burst, so the peak may be missed."
    return text


def in_bars(history: History, start: datetime | None) -> str:
    """Return the series as one line of bars for a terminal. Each shows the peak of its span."""
    time, values = history.time, history.values
    if len(time) < 2:
        return ""
    steps = round(np.ptp(time) / np.median(np.diff(time)))
    count = min(_BAR_COUNT, steps + 1)
    highest = np.full(count, np.nan)
    np.fmax.at(highest, np.rint((time - time[0]) / np.ptp(time) * (count - 1)).astype(int), values)
    levels = np.ceil(highest / (np.nanmax(highest) or 1) * len(_BARS)).clip(1)
    bars = "".join(" " if np.isnan(level) else _BARS[int(level) - 1] for level in levels)
    return f"{_moment(time[0], start)} {bars} {_moment(time[-1], start)}"


def peak_table(histories: Sequence[History], start: datetime | None) -> Table:
    """A row for each point, from the highest peak to the lowest."""
    table = []
    for history in histories:
        at, label = history.results.isel(burst=history.peak), _STRENGTH[history.strength][0]
        units = at[history.strength].attrs["units"]
        row = {"": history.name, heading(f"peak {label}", units): _peak_text(history)}
        row["at (UTC)" if start else "after"] = _moment(history.time[history.peak], start)
        row[heading(f"median {label}", units)] = number(np.nanmedian(history.values))
        row["bursts"] = str(np.isfinite(history.values).sum())
        for names in (_PERIOD, _LEVEL, _DIRECTION):
            if name := history.first_of(names):
                text = (
                    beside(float(at[name]), 100) if name in _DIRECTION else number(float(at[name]))
                )
                row[heading(f"{names[name]} then", at[name].units)] = text
        table.append(row)
    return without_empty_columns(table)


def _peak_text(history: History) -> str:
    at = history.results.isel(burst=history.peak)
    ci = at.get(f"{history.strength}_ci", np.nan)
    return with_interval(float(at[history.strength]), float(ci))


def _moment(seconds: float, start: datetime | None) -> str:
    if start is None:
        return f"{number(seconds / 3600)} h" if seconds < 3 * 3600 else duration_text(seconds)
    return f"{start + timedelta(seconds=seconds + 30):%Y-%m-%d %H:%M}"  # to the nearest minute


def _drawn(histories: Sequence[History], styles: Mapping[str, Style]) -> list[tuple[History, str]]:
    """Return the histories to draw, with their colours. A row shows only a few of its gauges."""
    drawn = []
    for key, style in styles.items():
        if own := [history for history in histories if history.key == key]:
            own = [own[n] for n in evenly(np.arange(len(own)), _GAUGES_DRAWN)]
            shades = shaded_styles(style, len(own))
            drawn += [(history, shade["color"]) for history, shade in zip(own, shades, strict=True)]
    return drawn


def draw(
    histories: Sequence[History], start: datetime | None, styles: Mapping[str, Style]
) -> TitledFigure:
    top = histories[0]
    label = _STRENGTH[top.strength][0]
    clock = Clock(start, max(each.time[-1] for each in histories))
    series = {top.strength: label}
    for names in (_LEVEL, _DIRECTION):
        found = {each.first_of(names) for each in histories}
        if name := next((name for name in names if name in found), None):
            series[name] = names[name]
    has_spectra = top.spectra is not None
    heights = [1.35, *([1.5] if has_spectra else []), *[0.8] * (len(series) - 1)]
    figure = blank_figure(10.6, 0.6 + sum(heights))
    grid = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)
    axes = list(grid.flat)
    clock.label(axes[-1])
    caption = "One value for each burst. The triangle marks the peak."
    if has_spectra:
        _draw_spectrogram(axes.pop(1), top, clock)
        caption += f" The spectrogram is that of {top.name}"
        caption += "; its dots are 1/Tp." if "tp" in top.results else "."

    for ax, (name, words) in zip(axes, series.items(), strict=True):
        for history, colour in _drawn(histories, styles):
            if name not in history.results:
                continue
            time, values = _with_gaps(history.time, history.results[name].values)
            style = "." if name in _DIRECTION else ".-"  # a line would jump across at north
            legend = plain(history.name) if len(histories) > 1 else None
            size = 1.5 if len(time) > 200 else 3
            ax.plot(clock.at(time), values, style, color=colour, ms=size, lw=0.9, label=legend)
            ax.set_ylabel(heading(words, history.results[name].units).replace(" (", "\n("))
    highest = top.values[top.peak]
    axes[0].plot(clock.at(top.time[top.peak]), 1.07 * highest, "v", color="black", markersize=5)
    axes[0].set_ylim(0, 1.15 * highest or 1)
    legend_above(figure, 8)
    figure.align_ylabels()
    return TitledFigure("The record through time", caption, figure)


def _with_gaps(time: Array, values: Array) -> tuple[Array, Array]:
    """Put NaN into each gap, so that no line or colour crosses it."""
    if len(time) < 2:
        return time, values
    step = np.median(np.diff(time))
    after = np.flatnonzero(np.diff(time) > _GAP * step) + 1
    edge = np.minimum(step, (time[after] - time[after - 1]) / 3)
    blanks = np.column_stack([time[after - 1] + edge, time[after] - edge]).ravel()
    places = np.repeat(after, 2)
    return np.insert(time, places, blanks), np.insert(values, places, np.nan, axis=0)


def _draw_spectrogram(ax: Axes, history: History, clock: Clock) -> None:
    from matplotlib.colors import LogNorm

    spectra, units = history.spectra, _STRENGTH[history.strength][2]
    assert spectra is not None
    frequency, density = spectra["frequency"].values, spectra.values
    # Show the frequencies that rise into the range of the colours at some time.
    strongest = np.fmax.reduce(density, axis=0) * (frequency > 0)
    highest = np.nanmax(strongest)
    lowest = highest / 10**_DECADES
    shown = (frequency > 0) & (frequency <= 1.2 * frequency[strongest > lowest].max())
    time, density = _with_gaps(history.time, np.maximum(density[:, shown], lowest))
    mesh = ax.pcolormesh(
        clock.at(time),
        frequency[shown],
        density.T,
        norm=LogNorm(lowest, highest),
        cmap=colour_map("thermal"),
        shading="nearest",
    )
    if "tp" in history.results:
        size = 1 if len(time) > 200 else 2.5
        ax.plot(clock.at(history.time), 1 / history.results["tp"].values, "k.", markersize=size)
    log_axis(ax)
    ax.set(ylabel="frequency\n(Hz)", ylim=frequency[shown][[0, -1]])
    ax.yaxis.set_minor_formatter(lambda f, _: f"{f:g}" if f"{f:e}"[0] in "25" else "")
    bar = ax.figure.colorbar(mesh, cax=ax.inset_axes((1.01, 0, 0.012, 1)), label=units)
    log_axis(bar.ax)
