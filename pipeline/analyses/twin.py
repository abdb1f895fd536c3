"""Measured waves beside those of a simulation that the most seaward sensor drives."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from ...records.deployment import Deployment
from ...theory.base import Array, ratio
from ..checks import Question
from ..engine.bursts import Cleaned
from ..engine.groups import Group
from ..interfaces import Findings
from ..plotting import INK, VERMILION, TitledFigure, legend_above, panels
from ..results import labels, quantity, rounded

_COMPARED = {
    "hm0": ("m", "Hm0"),
    "hm0_infragravity": ("m", "infragravity Hm0"),
    "tm01": ("s", "Tm01"),
    "setup": ("m", "set-up"),
    "skewness": ("1", "skewness"),
    "asymmetry": ("1", "asymmetry"),
}
_ALLOWANCE = 0.1
_HEIGHTS = Question(
    "Hm0 matches the twin's",
    "1",
    "a simulation from the most seaward sensor, with the model's constants",
    "The rms relative difference over the other sensors and all bursts. Both share the same "
    "waves, so there is no sampling error; the allowance for the model is 10%.",
)


@dataclass(frozen=True)
class Sensor:
    """One place at which an instrument gave wave heights."""

    group: Group
    gauge: int | None  # its index, if the instrument has several
    x: float
    surveyed: float  # still-water depth, or NaN

    @property
    def name(self) -> str:
        return self.group.title + ("" if self.gauge is None else f" {self.gauge + 1}")

    def during(self, bursts: Sequence[Cleaned], name: str) -> Array:
        """A result from its own burst that best overlaps each of these; NaN if none does."""
        results = self.group.findings.dataset.isel(gauge=self.gauge or 0, missing_dims="ignore")
        if name == "mean_depth" and name not in results:
            values = results["mean_level"].values + self.surveyed
        else:
            values = results[name].values
        start, end = np.array([(own.start, own.end) for own in self.group.bursts]).T
        found = np.full(len(bursts), np.nan)
        for place, burst in enumerate(bursts):
            shared = np.nan_to_num(np.minimum(end, burst.end) - np.maximum(start, burst.start))
            best = int(np.argmax(shared))
            if 2 * shared[best] > min(end[best] - start[best], burst.end - burst.start):
                found[place] = values[best]
        return found


def surface_sensors(groups: Sequence[Group], deployment: Deployment) -> list[Sensor]:
    """Those with a position and with numbers, from the most seaward."""
    sensors, by_key = [], {group.key: group for group in groups}
    for setup in deployment.instruments:
        group, results = by_key[setup.key], by_key[setup.key].findings.dataset
        if "hm0" not in results or getattr(setup, "x", None) is None:
            continue
        for gauge in range(results.sizes["gauge"]) if "gauge" in results.dims else [None]:
            at = results.isel(gauge=gauge or 0, missing_dims="ignore")
            x = float(at["x"] if "x" in at.coords else getattr(setup, "x"))  # noqa: B009
            own = (
                at.coords.get("still_depth") if gauge is not None else getattr(setup, "depth", None)
            )
            surveyed = float(deployment.site.depth_at(x) if own is None else own)
            if at["hm0"].count():
                sensors.append(Sensor(group, gauge, x, surveyed))
    return sorted(sensors, key=lambda sensor: sensor.x)


def compare(
    measured: Sequence[Sensor],
    simulated: Sequence[Sensor | None],
    bursts: Sequence[Cleaned],
    key: str,
) -> Group:
    """The first of `measured` drove the twin, in these `bursts` of its own."""
    variables = {}
    for side, sensors in {"measured": measured, "simulated": simulated}.items():
        for name, (units, words) in _COMPARED.items():
            values = _values(sensors, bursts, name)
            if name == "setup":  # It cannot be told from a depth that was itself measured.
                values = np.where(np.isfinite([each.surveyed for each in measured]), values, np.nan)
            variables[f"{side}_{name}"] = quantity(
                ("burst", "gauge"), values, units, f"{side} {words}"
            )
    coords = {
        "burst": ("burst", [burst.index for burst in bursts], {"long_name": "burst number"}),
        "time": ("burst", [burst.start for burst in bursts], {"long_name": "start of the burst"}),
        "gauge": quantity(
            "gauge", np.arange(len(measured)) + 1, "1", "number from the seaward end"
        ),
        "x": quantity("gauge", [each.x for each in measured], "m", "shoreward position"),
        "sensor": labels("gauge", [each.name for each in measured], "instrument and its gauge"),
    }
    dataset = xr.Dataset(variables, coords)
    misses = (ratio(dataset["simulated_hm0"], dataset["measured_hm0"], np.nan) - 1)[:, 1:]
    known = misses[np.isfinite(misses)]
    check = _HEIGHTS.agrees(np.sqrt(np.mean(known**2)) if len(known) else np.nan, 0, 0, _ALLOWANCE)
    means = _means(dataset)
    findings = Findings(dataset, [check], _table(means))
    return Group(key, "twin", findings, figures=[partial(_figure, means)])


def _values(sensors: Sequence[Sensor | None], bursts: Sequence[Cleaned], name: str) -> Array:
    values = np.full((len(bursts), len(sensors)), np.nan)
    for place, sensor in enumerate(sensors):
        if sensor and name == "setup":
            values[:, place] = sensor.during(bursts, "mean_depth") - sensor.surveyed
        elif sensor:
            values[:, place] = sensor.during(bursts, name)
    return values - values[:, :1] if name == "setup" else values


def _means(results: xr.Dataset) -> xr.Dataset:
    """Over the bursts in which both sides have a number."""
    shared = results.where(results["measured_hm0"].notnull() & results["simulated_hm0"].notnull())
    count = shared.count("burst")
    return shared.sum("burst") / count.where(count > 0)


def _table(means: xr.Dataset) -> list[dict[str, str]]:
    rows = []
    for place in range(means.sizes["gauge"]):
        at = means.isel(gauge=place)
        miss = float(at.simulated_hm0 / at.measured_hm0 - 1)
        rows.append(
            {
                "sensor": str(at["sensor"].values),
                "x (m)": rounded(at.x, 4),
                "measured Hm0 (m)": rounded(at.measured_hm0),
                "simulated Hm0 (m)": rounded(at.simulated_hm0),
                "difference": "–" if np.isnan(miss) else f"{miss:+.1%}",
            }
        )
    return rows


def _figure(means: xr.Dataset) -> TitledFigure | None:
    names = [name for name in _COMPARED if means[f"measured_{name}"].count()]
    if not names:
        return None
    figure, axes = panels(-(-len(names) // 3), 3, 2.2)
    for ax, name in zip(axes.flat, names, strict=False):
        units, words = _COMPARED[name]
        ax.plot(means.x, means[f"measured_{name}"], "o", color=INK, markersize=3, label="measured")
        ax.plot(means.x, means[f"simulated_{name}"], ".-", color=VERMILION, label="simulated")
        ax.set(xlabel="x (m)", ylabel=words if units == "1" else f"{words} ({units})")
    for ax in axes.flat[len(names) :]:
        ax.remove()
    legend_above(figure)
    caption = (
        "Means over the bursts. The most seaward sensor drives the simulation, and set-up counts "
        "from there. The model's short waves are linear, so it lacks the harmonics that "
        "make skewness and asymmetry and shorten the mean period. The infragravity band is the "
        "first of processing.band_edges, whose default suits the sea and not a flume."
    )
    return TitledFigure("Measured and simulated", caption, figure)
