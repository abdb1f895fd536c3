"""Each measured result beside the simulated one, and how alike the two series are."""

from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np
import scipy
import xarray as xr

from ....records.quantities import QUANTITIES
from ....theory.base import Array, ratio
from ...checks import CheckDefinition
from ...engine.bursts import Cleaned
from ...engine.groups import Group
from ...interfaces import AnalysisResult
from ...measurements.points import Point, points
from ...results import labels, quantity, rounded, tabled
from .figure import COMPARED, side_by_side
from .sensors import Sensor

_ALLOWANCE = 0.1
# A sensor is in the swash if its mean depth is under these shares of its own Hm0, or the first's.
_AWASH, _SHORE = 0.75, 0.25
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
            values, row = _values(sensors, bursts, name), QUANTITIES[name]
            if name == "setup":  # It cannot be told from a depth that was itself measured.
                values = np.where(np.isfinite([each.surveyed for each in measured]), values, np.nan)
            variables[f"{side}_{name}"] = quantity(
                dims, values, row.units, f"{side} {row.long_name}"
            )
    height, depth = variables["measured_hm0"].values, _values(measured, bursts, "mean_depth")
    if not (np.abs(_values(measured, bursts, "mean_level")) > _DEMEANED * height[:, :1]).any():
        variables["measured_setup"].values[:, 1:] = np.nan
    swash = depth < np.maximum(_AWASH * height, _SHORE * height[:, :1])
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
    means = _means(dataset)
    findings = AnalysisResult(dataset, [check], _table(means))
    return Group(key, "twin", findings, figures=[partial(side_by_side, means, model)])


def _values(sensors: Sequence[Sensor | None], bursts: Sequence[Cleaned], name: str) -> Array:
    if name == "hm0_sea_swell":
        swell, sea = (_values(sensors, bursts, f"hm0_{band}") for band in ("swell", "sea"))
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
    groups = {id(each.group): each.group for each in (*measured, *simulated) if each}

    @lru_cache(len(groups))
    def loaded(group: int, burst: int) -> list[Point]:
        return points(groups[group].bursts[burst].load())

    found = np.full((len(bursts), len(measured)), np.nan)
    periods = np.nan_to_num(measured[0].during(bursts, "tm01"))
    for row, burst in enumerate(bursts):
        start = burst.start + min(_UNKNOWN_WAVES * periods[row], (burst.end - burst.start) / 10)
        for place, pair in enumerate(zip(measured, simulated, strict=True)):
            both = [
                loaded(id(sensor.group), own)[sensor.gauge or 0]
                for sensor in filter(None, pair)
                if (own := sensor.matching([burst])[0]) is not None
            ]
            if len(both) == 2:
                name = "elevation" if pair[0].has("hm0") else "u"
                found[row, place] = _correlation(both[0], both[1], name, start)
    return found


def _correlation(measured: Point, simulated: Point, name: str, start: float) -> float:
    shared = simulated.covers(measured.time) & (measured.time >= start)
    first, second = measured.series(name)[shared], simulated.series(name)
    if len(first) < 16 or not np.isfinite(first.sum() + second.sum()):
        return np.nan
    second = scipy.interpolate.CubicSpline(simulated.time, second)(measured.time[shared])
    first, second = scipy.signal.detrend([first, second])
    return float(ratio(first @ second, np.linalg.norm(first) * np.linalg.norm(second), np.nan))


def _means(results: xr.Dataset) -> xr.Dataset:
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
        rows.append(
            {
                "sensor": str(at["sensor"].values),
                "x (m)": rounded(at.x, 4),
                "measured Hm0 (m)": rounded(at.measured_hm0),
                "simulated Hm0 (m)": rounded(at.simulated_hm0),
                "difference": ("–" if np.isnan(miss) else f"{miss:+.1%}")
                + " (swash)" * bool(at.swash > 0.5),
                "correlation": rounded(at.correlation, 2),
            }
        )
    return rows
