"""A pressure port's variables in a raw record: laid out from files, and read back as a head."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...records.cf import ATTRIBUTES
from ...records.deployment import Deployment
from ...records.errors import DOUBT, InputError
from ...records.readers import Recording, read_uneven
from ...records.setups.pressure import Port
from ...records.units import is_length
from ...theory.base import GRAVITY, Array
from ..kernels.steadiness import cells, spread
from .elevation import refuse_wrong_units

_VARIABLES = {"absolute": "pressure", "gauge": "gauge_pressure", "surface": "depth"}
_ASSUMED_DENSITY = "assumed_density"  # an attribute of pressure that was read as a head of water
_WEATHER = 5000.0  # Pa; the air's pressure seldom goes further from its mean
_STORM = 15000.0  # Pa; it never does, even at a lake 1000 m up
_AIR = (5e4, 1.2e5)  # Pa
_LONGEST_LULL = 6 * 3600.0  # s between a barometer's readings
_CLOCK = "clock_error"  # an attribute of air_pressure: the error that it allowed for (s)
_SAME_WEATHER = 600.0  # s


@dataclass(frozen=True)
class PortReader:
    """Lays out recorded pressure as the variables of a raw record."""

    name: str
    units: str
    held: str
    density: float
    depth: float | None
    air: tuple[Array, Array] | None  # a barometer's times, from the recording's epoch, and readings
    clock_error: Callable[[Array], Array]  # of the recording's times

    @classmethod
    def of(
        cls,
        recording: Recording,
        series: Iterable[Array],
        units: str,
        port: Port,
        deployment: Deployment,
        height: float,
        depth: float | None,
    ) -> "PortReader":
        """`series` are the bursts of one port, `height` above the bed in about `depth` of water."""
        density = deployment.site.density
        held: str | None = port.quantity or ("absolute" if port.barometer else None)
        if (stated := recording.facts.get("pressure_is")) and held not in (None, stated):
            raise InputError(
                f"{port.name}: the files hold {stated} pressure, and not {held}. Remove `quantity` "
                "or `barometer`, or choose other `columns`"
            )
        held = held or stated
        if is_length(units) and not held:
            raise InputError(
                f'{port.name}: pressure in {units} needs a `quantity`: "gauge" or "absolute" for '
                'a head of water, or "surface" if it is already corrected for depth'
            )
        if held == "surface" and not is_length(units):
            raise InputError(f'{port.name}: quantity = "surface" is for a length, not {units}')
        if not held:
            held = _held(series, recording.rate, port, density * GRAVITY, height, depth)
            recording.notes.append(
                f'The files were taken as {held} pressure; if not, set "quantity".'
            )
        elif held == "gauge" and not (stated or depth):
            recording.notes.extend(_unless_absolute(series, units, port, density * GRAVITY, height))
        air = _air(recording, port) if port.barometer else None
        shift = ((recording.epoch or deployment.start) - deployment.start).total_seconds()
        return cls(
            port.name, units, held, density, depth, air, lambda time: port.clock_error(time + shift)
        )

    def variables(
        self, time: Array, values: Array, dims: tuple[str, ...]
    ) -> dict[str, tuple[Any, ...]]:
        name = _VARIABLES[self.held]
        variables: dict[str, tuple[Any, ...]] = {name: (dims, values)}
        if is_length(self.units):
            for row in np.atleast_2d(values):
                refuse_wrong_units(self.name, self.units, row, self.depth)
            if self.held != "surface":
                attributes = ATTRIBUTES[name] | {_ASSUMED_DENSITY: self.density}
                variables[name] = dims, values * (self.density * GRAVITY), attributes
        if self.air:
            (known, readings), error = self.air, self.clock_error(time)
            time = time - error
            after = np.searchsorted(known, time)
            lull = np.r_[-np.inf, known, np.inf]
            nearest = np.minimum(time - lull[after], lull[after + 1] - time)
            air = np.where(nearest <= _LONGEST_LULL / 2, np.interp(time, known, readings), np.nan)
            variables["air_pressure"] = (
                ("time",),
                air,
                ATTRIBUTES["air_pressure"] | {_CLOCK: error[0]},
            )
        return variables


def _held(
    bursts: Iterable[Array],
    rate: float,
    port: Port,
    weight: float,
    height: float,
    depth: float | None,
) -> str:
    """Absolute pressure never falls far below the air's. Above that, only the depth can tell, or
    a spell out of the water."""
    alive = (values[np.isfinite(values) & (values != 0)] for values in bursts)
    pieces = (cells(v, min(max(round(30 * rate), 8), len(v))) for v in alive if len(v))
    found = [(np.median(each, axis=-1), spread(each)) for each in pieces]
    if not found:
        return "gauge"
    level, motion = np.hstack(found)
    lowest = np.sort(level)[min(1, len(level) // 3)]  # one stray piece does not decide
    # In air it rests on a floor, far stiller than in the water above.
    floor, above = level < lowest + 0.02 * weight, level > lowest + 0.3 * weight
    aired = above.any() and 10 * np.median(motion[floor]) < np.median(motion[above])
    aired = aired and abs(lowest - port.air_pressure) < _STORM
    if not aired and lowest < port.air_pressure - _WEATHER:
        return "gauge"
    as_gauge = float(np.mean(level[above] if aired else level)) / weight + height
    readings = {"gauge": as_gauge, "absolute": as_gauge - port.air_pressure / weight}
    for held, reading in readings.items():
        if depth and abs(reading - depth) < port.air_pressure / weight / 3:
            return held
    if aired and not depth:
        return "absolute"
    raise InputError(
        f"{port.name}: the files give a depth of {readings['gauge']:.3g} m as gauge pressure, "
        f'and {readings["absolute"]:.3g} m as absolute. Set quantity = "gauge" or "absolute"; '
        "if both are wrong, check the units"
    )


def _unless_absolute(
    bursts: Iterable[Array], units: str, port: Port, weight: float, height: float
) -> list[str]:
    """Without a depth, absolute pressure passes for gauge pressure under 10 m more water."""
    alive = (values[np.isfinite(values) & (values != 0)] for values in bursts)
    levels = np.array([np.median(values) for values in alive if len(values)])
    levels = levels if is_length(units) else levels / weight
    air = port.air_pressure / weight
    if not len(levels) or levels.min() < air - _WEATHER / weight:
        return []
    depth = float(levels.mean()) + height
    return [
        f"{DOUBT}as gauge pressure, the record gives a depth of {depth:.3g} m. If the depth was "
        f'{depth - air:.3g} m, set quantity = "absolute". Give the `depth` to have this checked.'
    ]


def _air(recording: Recording, port: Port) -> tuple[Array, Array]:
    assert port.barometer
    weather = read_uneven(port.barometer, 1, "pressure")
    recording.notes.extend(weather.notes)
    if bool(weather.epoch) != bool(recording.epoch):
        raise InputError(
            f"{port.name}: only one of its source and its barometer has dates. Give the other a "
            "`start`"
        )
    time = np.hstack([burst.time for burst in weather.bursts])
    if weather.epoch and recording.epoch:
        time += (weather.epoch - recording.epoch).total_seconds()
    readings = np.hstack([burst.values[0] for burst in weather.bursts])
    time, first = np.unique(time[np.isfinite(readings)], return_index=True)
    readings = readings[np.isfinite(readings)][first]
    odd = readings[(readings < _AIR[0]) | (readings > _AIR[1])]
    if len(odd) or not len(readings):
        seen = f"{odd[0]:g} Pa, which no air has" if len(odd) else "nothing"
        raise InputError(f"{port.name}: its barometer reads {seen}. Check `units` and `missing`")
    return time, readings


def has_pressure(record: xr.Dataset) -> bool:
    return any(name in record for name in _VARIABLES.values())


def head_of(record: xr.Dataset, port: Port, density: float, height: Array | float) -> Array:
    """The height (m) of water over the port, by its weight or as already converted."""
    if "depth" in record:
        return record["depth"].values - height
    if "gauge_pressure" in record:
        return _pascals(record["gauge_pressure"], density) / (density * GRAVITY)
    if "pressure" not in record:
        raise InputError("the record has none of pressure, gauge_pressure and depth")
    air = record["air_pressure"].values if "air_pressure" in record else port.air_pressure
    if "air_pressure" in record and _CLOCK in record["air_pressure"].attrs:
        time = record["time"].values[:1]
        joined = float(record["air_pressure"].attrs[_CLOCK])
        if abs(port.clock_error(time)[0] - joined) > _SAME_WEATHER:
            raise InputError(
                f"the barometer was matched to a clock {joined:g} s ahead. To correct the clock, "
                "read the files again"
            )
    if np.isnan(air).any():
        raise InputError(f"the barometer has no reading within {_LONGEST_LULL / 7200:g} h")
    return (_pascals(record["pressure"], density) - air) / (density * GRAVITY)


def _pascals(pressure: xr.DataArray, density: float) -> Array:
    """A head of water stays that head, should a replay correct the density."""
    return pressure.values * (density / float(pressure.attrs.get(_ASSUMED_DENSITY, density)))
