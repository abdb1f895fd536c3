"""Comparing measured waves with a simulation of them (the twin).

The most seaward sensor drives the simulation. Each other sensor's results and series are then
compared with those of its simulated counterpart.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
import scipy
import xarray as xr

from ...records.deployment import Deployment
from ...records.printing import heading
from ...records.quantities import QUANTITIES
from ...theory.base import Array, ratio
from ..checks import CheckDefinition
from ..engine.bursts import Cleaned
from ..engine.groups import Group
from ..interfaces import AnalysisResult
from ..measurements.flags import usable
from ..measurements.gaps import longest_piece
from ..plotting import INK, VERMILION, Axes, TitledFigure, legend_above, panels
from ..results import labels, quantity, rounded, tabled

_ALLOWANCE = 0.1
# A sensor is in the swash if its mean depth is under these shares of its own Hm0, or the first's.
_SWASH, _SHORE = 0.75, 0.25
_DEMEANED = 5e-4  # of Hm0; no zero is as good as this
_UNKNOWN_WAVES = 20  # mean periods at the start, in which waves from before the record pass
_HEIGHTS = CheckDefinition(
    "Hm0 matches the twin's",
    "1",
    "a simulation from the most seaward sensor, with the model's constants",
    "The rms relative difference over all bursts and the other sensors, but those in the swash. "
    "Both share the same waves, so there is no sampling error; the allowance for the model is 10%.",
    id="twin_hm0",
    about="theory",
    title="Measured Hm0 matches the simulated twin",
    advice="Check the gains, positions and depths of the sensors, and the profile. The model may "
    "also be outside its range.",
    sense="most",
    share=True,
)
# Rows of the table of quantities, each with a label that fits an axis.
COMPARED = {
    "hm0": "Hm0",
    "hm0_sea_swell": "sea-swell Hm0",
    "hm0_infragravity": "infragravity Hm0",
    "tm01": "Tm01",
    "setup": "set-up",
    "skewness": "skewness",
    "asymmetry": "asymmetry",
    "orbital_velocity": "rms velocity",
    "u_skewness": "skewness of u",
    "u_asymmetry": "asymmetry of u",
    "undertow": "undertow",
    "v_mean": "alongshore current",
    "wave_direction": "wave direction",
}
_MODELS = {
    "nonlinear": "The nonlinear sea ran.",
    "linear": "The linear sea ran, so it lacks velocities, and the harmonics that make skewness "
    "and asymmetry and shorten the mean period.",
}


@dataclass(frozen=True)
class Sensor:
    """One place at which an instrument gave wave heights, or the velocity at a point."""

    group: Group
    gauge: int | None  # its index, if the instrument has several
    x: float
    surveyed: float  # still-water depth, or NaN
    zero: float = 0.0  # what its mean level and depth overstate, if its record holds the depth

    @property
    def name(self) -> str:
        if self.gauge is None:
            return self.group.title
        return f"{self.group.title} {self.gauge + 1}"

    @property
    def results(self) -> xr.Dataset:
        return self.group.findings.dataset.isel(gauge=self.gauge or 0, missing_dims="ignore")

    def has(self, name: str) -> bool:
        results = self.results
        return name in results and results[name].dims == ("burst",) and bool(results[name].count())

    def matching(self, bursts: Sequence[Cleaned]) -> list[int | None]:
        """The place of its own burst that best overlaps each of these, if one does."""
        start, end = np.array([(own.start, own.end) for own in self.group.bursts]).T
        found = []
        for burst in bursts:
            shared = np.nan_to_num(np.minimum(end, burst.end) - np.maximum(start, burst.start))
            best = int(np.argmax(shared))
            enough = 2 * shared[best] > min(end[best] - start[best], burst.end - burst.start)
            found.append(best if enough else None)
        return found

    def during(self, bursts: Sequence[Cleaned], name: str) -> Array:
        """A result from those of its own bursts; NaN where it has none."""
        if not self.has(name):
            return np.full(len(bursts), np.nan)
        values = self.results[name].values
        if name in ("mean_level", "mean_depth"):
            values = values - self.zero
        return np.array([np.nan if own is None else values[own] for own in self.matching(bursts)])


def sensors_of(groups: Sequence[Group], deployment: Deployment) -> list[Sensor]:
    """Those with a position and with numbers, from the most seaward."""
    sensors, by_key = [], {group.key: group for group in groups}
    for setup in deployment.instruments:
        instrument, group = setup.specification(), by_key[setup.key]
        if not instrument.x:
            continue
        results = group.findings.dataset
        gauges = range(results.sizes["gauge"]) if "gauge" in results.dims else [None]
        for gauge in gauges:
            at = results.isel(gauge=gauge or 0, missing_dims="ignore")
            x = float(at["x"]) if "x" in at.coords else instrument.x[0]
            if "still_depth" in at.coords:
                surveyed = float(at["still_depth"])
            elif gauge is None and instrument.depths:
                surveyed = instrument.depths[0]
            else:
                surveyed = float(deployment.site.depth_at(x))
            sensor = Sensor(group, gauge, x, surveyed)
            if sensor.has("hm0") or sensor.has("u_skewness"):
                sensors.append(sensor)
    return sorted(sensors, key=lambda sensor: sensor.x)


def with_datums(sensors: Sequence[Sensor]) -> list[Sensor]:
    """Tell gauges that hold the water's depth from those zeroed in still water on a tide.

    Still water is level, so a tide adds the same to every gauge, and a depth follows the bed. Over
    a level bed only its size can tell. It is decided once, over all the bursts.
    """
    zeroed = [
        place
        for place, each in enumerate(sensors)
        if each.has("mean_level") and not each.has("expected_depth") and each.surveyed > 0
    ]
    if not zeroed:
        return list(sensors)
    level = np.array([float(sensors[place].results["mean_level"].mean()) for place in zeroed])
    depth = np.array([sensors[place].surveyed for place in zeroed])
    if np.ptp(depth) > 0.1 * depth.max():
        held = np.ptp(level - depth) < np.ptp(level) / 2
    else:
        held = np.all(np.abs(level - depth) < depth / 4)
    return [
        replace(each, zero=each.surveyed) if held and place in zeroed else each
        for place, each in enumerate(sensors)
    ]


def compare(
    measured: Sequence[Sensor],
    simulated: Sequence[Sensor | None],
    bursts: Sequence[Cleaned],
    key: str,
    model: str,
) -> Group:
    """The first of `measured` drove the twin, in these `bursts` of its own."""
    variables, dims = {}, ("burst", "gauge")
    for side, sensors in {"measured": measured, "simulated": simulated}.items():
        for name in COMPARED:
            values, row = _results(sensors, bursts, name), QUANTITIES[name]
            if name == "setup":  # It cannot be told from a depth that was itself measured.
                values = np.where(np.isfinite([each.surveyed for each in measured]), values, np.nan)
            variables[f"{side}_{name}"] = quantity(
                dims, values, row.units, f"{side} {row.long_name}"
            )
    height, depth = variables["measured_hm0"].values, _results(measured, bursts, "mean_depth")
    if not (np.abs(_results(measured, bursts, "mean_level")) > _DEMEANED * height[:, :1]).any():
        variables["measured_setup"].values[:, 1:] = np.nan
    swash = depth < np.maximum(_SWASH * height, _SHORE * height[:, :1])
    variables["swash"] = quantity(dims, swash * 1.0, "1", "1 where troughs reach the bed")
    variables |= tabled(dims, {"correlation": _correlations(measured, simulated, bursts)})
    coords = {
        "burst": ("burst", [burst.index for burst in bursts], {"long_name": "burst number"}),
        "time": ("burst", [burst.start for burst in bursts], {"long_name": "start of the burst"}),
        "gauge": quantity(
            "gauge", np.arange(len(measured)) + 1, "1", "number from the seaward end"
        ),
        "x": quantity("gauge", [each.x for each in measured], "m", "shoreward position"),
        "sensor": labels("gauge", [each.name for each in measured], "instrument and its gauge"),
    }
    dataset = xr.Dataset(variables, coords, {"model": model})
    misses = (ratio(dataset["simulated_hm0"], dataset["measured_hm0"], np.nan) - 1)[:, 1:]
    known = misses[np.isfinite(misses) & ~swash[:, 1:]]
    check = _HEIGHTS.agrees(np.sqrt(np.mean(known**2)) if len(known) else np.nan, 0, 0, _ALLOWANCE)
    means = _mean_over_bursts(dataset)
    findings = AnalysisResult(dataset, [check], _table(means))
    return Group(key, "twin", findings, figures=[partial(_figure, means, model)])


def _results(sensors: Sequence[Sensor | None], bursts: Sequence[Cleaned], name: str) -> Array:
    if name == "hm0_sea_swell":
        swell, sea = (_results(sensors, bursts, f"hm0_{band}") for band in ("swell", "sea"))
        return np.hypot(np.nan_to_num(swell), sea)  # a short record resolves no swell band
    values = np.full((len(bursts), len(sensors)), np.nan)
    for place, sensor in enumerate(sensors):
        if sensor and name == "setup":
            values[:, place] = sensor.during(bursts, "mean_depth") - sensor.surveyed
        elif sensor:
            values[:, place] = sensor.during(bursts, name)
    return values - values[:, :1] if name == "setup" else values


def _correlations(
    measured: Sequence[Sensor], simulated: Sequence[Sensor | None], bursts: Sequence[Cleaned]
) -> Array:
    """Return the correlation of each measured series with its twin, as (burst, sensor)."""
    groups = {id(each.group): each.group for each in (*measured, *simulated) if each}

    @lru_cache(2 * len(groups))
    def load(group: int, burst: int, name: str) -> tuple[Array, Array]:
        record = longest_piece(groups[group].bursts[burst].load())
        time = record["time"].values
        if name not in record:
            return time, np.full((record.sizes.get("gauge", 1), len(time)), np.nan)
        return time, np.atleast_2d(usable(record, name))

    def series(sensor: Sensor | None, burst: Cleaned, name: str) -> tuple[Array, Array] | None:
        if sensor is None:
            return None
        (own,) = sensor.matching([burst])
        if own is None:
            return None
        time, values = load(id(sensor.group), own, name)
        return time, values[sensor.gauge or 0]

    found = np.full((len(bursts), len(measured)), np.nan)
    periods = np.nan_to_num(measured[0].during(bursts, "tm01"))
    for row, burst in enumerate(bursts):
        start = burst.start + min(_UNKNOWN_WAVES * periods[row], (burst.end - burst.start) / 10)
        for place, (sensor, twin) in enumerate(zip(measured, simulated, strict=True)):
            name = "elevation" if sensor.has("hm0") else "u"
            first, second = series(sensor, burst, name), series(twin, burst, name)
            if first and second:
                found[row, place] = _correlation(*first, *second, start)
    return found


def _correlation(
    time: Array, measured: Array, twin_time: Array, simulated: Array, start: float
) -> float:
    shared = (time >= max(start, twin_time[0])) & (time <= twin_time[-1])
    if shared.sum() < 16 or not np.isfinite(measured[shared].sum() + simulated.sum()):
        return np.nan
    simulated = scipy.interpolate.CubicSpline(twin_time, simulated)(time[shared])
    first, second = scipy.signal.detrend([measured[shared], simulated])
    return float(ratio(first @ second, np.linalg.norm(first) * np.linalg.norm(second), np.nan))


def _mean_over_bursts(results: xr.Dataset) -> xr.Dataset:
    """Over the bursts in which both sides have a number."""
    paired = results.copy()
    for name in COMPARED:
        measured, simulated = results[f"measured_{name}"], results[f"simulated_{name}"]
        paired[measured.name] = measured.where(
            simulated.notnull() | simulated.isnull().all("burst")
        )
        paired[simulated.name] = simulated.where(
            measured.notnull() | measured.isnull().all("burst")
        )
    count = paired.count("burst")
    return paired.sum("burst") / count.where(count > 0)


def _table(means: xr.Dataset) -> list[dict[str, str]]:
    rows = []
    for place in range(means.sizes["gauge"]):
        at = means.isel(gauge=place)
        miss = float(at.simulated_hm0 / at.measured_hm0 - 1)
        difference = "–" if np.isnan(miss) else f"{miss:+.1%}"
        if at.swash > 0.5:
            difference += " (swash)"
        rows.append(
            {
                "sensor": str(at["sensor"].values),
                "x (m)": rounded(at.x, 4),
                "measured Hm0 (m)": rounded(at.measured_hm0),
                "simulated Hm0 (m)": rounded(at.simulated_hm0),
                "difference": difference,
                "correlation": rounded(at.correlation, 2),
            }
        )
    return rows


def draw_heights(results: xr.Dataset, width: float) -> TitledFigure:
    """Draw only Hm0, for the report's first screen."""
    figure, ((ax,),) = panels(1, 1, 2.1)
    figure.set_figwidth(width)
    _draw_both(ax, _mean_over_bursts(results), "hm0")
    ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    legend_above(figure)
    caption = "The errors leave out the sensor that drives the twin, and those in the swash."
    return TitledFigure("Measured and simulated Hm0", caption, figure)


def _draw_both(ax: Axes, means: xr.Dataset, name: str) -> None:
    simulated = means[f"simulated_{name}"].dropna("gauge")
    ax.plot(means.x, means[f"measured_{name}"], "o", color=INK, markersize=3, label="measured")
    ax.plot(simulated.x, simulated, "+-", color=VERMILION, label="simulated", zorder=1)
    ax.set(xlabel="x (m)", ylabel=heading(COMPARED[name], QUANTITIES[name].units))


def _figure(means: xr.Dataset, model: str) -> TitledFigure | None:
    names = [name for name in COMPARED if means[f"measured_{name}"].count()]
    if not names:
        return None
    figure, axes = panels(-(-(len(names) + 1) // 3), 3, 2.2)
    for ax, name in zip(axes.flat, names, strict=False):
        _draw_both(ax, means, name)
    last = axes.flat[len(names)]
    last.plot(means.x, means["correlation"], "o", color=INK, markersize=3)
    last.set(xlabel="x (m)", ylabel="correlation of the series")
    last.set_ylim(min(last.get_ylim()[0], 0), 1.05)
    for ax in axes.flat[len(names) + 1 :]:
        ax.remove()
    legend_above(figure)
    caption = (
        "Means over the bursts. The most seaward sensor drives the simulation, and set-up counts "
        f"from there. {_MODELS[model]} The infragravity band is the first of "
        "processing.band_edges, whose default suits the sea and not a flume."
    )
    return TitledFigure("Measured and simulated", caption, figure)
