"""The places at which a campaign measured, and their results during another's bursts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from ....records.deployment import Deployment
from ....theory.base import Array
from ...engine.bursts import Cleaned
from ...engine.groups import Group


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
        return self.group.title + ("" if self.gauge is None else f" {self.gauge + 1}")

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
        values = self.results[name].values - self.zero * (name in ("mean_level", "mean_depth"))
        return np.array([np.nan if own is None else values[own] for own in self.matching(bursts)])


def sensors_of(groups: Sequence[Group], deployment: Deployment) -> list[Sensor]:
    """Those with a position and with numbers, from the most seaward."""
    sensors, by_key = [], {group.key: group for group in groups}
    for setup in deployment.instruments:
        group, results = by_key[setup.key], by_key[setup.key].findings.dataset
        if getattr(setup, "x", None) is None:
            continue
        for gauge in range(results.sizes["gauge"]) if "gauge" in results.dims else [None]:
            at = results.isel(gauge=gauge or 0, missing_dims="ignore")
            x = float(at["x"] if "x" in at.coords else getattr(setup, "x"))  # noqa: B009
            own = (
                at.coords.get("still_depth") if gauge is not None else getattr(setup, "depth", None)
            )
            surveyed = float(deployment.site.depth_at(x) if own is None else own)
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
