"""The pressure port of any instrument: from recorded values to the level of the surface.

`PortReader` lays out recorded pressure as a raw record, and `pressure_head` reads that as a head
of water. `level_from_head` finds where the port was in air, cleans the head, and corrects it for
depth.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...records.deployment import Deployment
from ...records.errors import DOUBT, InputError
from ...records.layout import ATTRIBUTES
from ...records.options.surface import PressureProcessing
from ...records.readers import Recording, read_uneven
from ...records.setups.pressure import Port
from ...records.units import is_length
from ...theory.base import GRAVITY, Array
from ..kernels.cleaning import cut_off_above, find_lone_spikes
from ..kernels.pressure import pressure_cutoff, surface_from_pressure
from ..kernels.series import detrended, finite, median, quantiles
from ..kernels.steadiness import bridged, cells, rhythm, spread
from ..measurements.flags import Flagged, Reason
from .repair import MAX_DRY, by_channel, dead_channel
from .surface import clean_elevation, refuse_wrong_units

OUT_OF_WATER = "the sensor is out of the water, or air_pressure or quantity is wrong"


_LEAST_COVER = 0.02  # m of water over the port, below which it counts as dry
_HIGHEST_AIR = 0.6  # m of water; the weather adds no more than this to the stated air pressure
_CALM = 0.01  # m; the most that air, with a sensor's noise, varies within a cell
_CELL = 15.0  # s
_FASTEST = 0.8  # Froude number of an opposing current, beyond which next to no wave passes


_VARIABLES = {"absolute": "pressure", "gauge": "gauge_pressure", "surface": "depth"}
_ASSUMED_DENSITY = "assumed_density"  # an attribute of pressure that was read as a head of water
_WEATHER = 5000.0  # Pa; the air's pressure seldom goes further from its mean
_STORM = 15000.0  # Pa; it never does, even at a lake 1000 m up
_AIR = (5e4, 1.2e5)  # Pa
_LONGEST_PAUSE = 6 * 3600.0  # s between a barometer's readings
_CLOCK = "clock_error"  # an attribute of air_pressure: the error that it allowed for (s)
_SAME_WEATHER = 600.0  # s


class PortLevel(NamedTuple):
    """One port's processed burst."""

    level: Flagged  # of the surface above the bed (m)
    head: Array  # despiked and filled (m)
    cutoff: float = np.nan
    gain: float = np.nan


def level_from_head(
    head: Array,
    rate: float,
    height: float,
    converted: bool,
    options: PressureProcessing,
    burst_samples: int,
    current: float = 0.0,
) -> PortLevel:
    """Clean a head of water, and correct it for depth unless it is `converted` already."""
    series = clean_head(head, rate, height, converted, options, burst_samples)
    return corrected_level(series, rate, height, converted, options, current)


def clean_head(
    head: Array,
    rate: float,
    height: float,
    converted: bool,
    options: PressureProcessing,
    burst_samples: int,
) -> Flagged:
    """Flag the time in air, remove spikes and fill gaps."""
    dry = dry_samples(head, rate, converted)
    series = Flagged.of(head[None]).marked(dry[None], Reason.DRY)
    if np.count_nonzero(dry) > MAX_DRY * np.count_nonzero(np.isfinite(head)):
        series = series.set_aside([OUT_OF_WATER])
    if options.despike is True and not converted and _is_band_limited(series, rate, height):
        series = series.rejected(find_lone_spikes(head, options.spike_threshold), Reason.SPIKE)
    return clean_elevation(series, rate, options, burst_samples)


def corrected_level(
    series: Flagged,
    rate: float,
    height: float,
    converted: bool,
    options: PressureProcessing,
    current: float = 0.0,
) -> PortLevel:
    """Find the surface over a clean head. `current` (m/s) runs along the waves."""
    head = series.values[0]
    if converted or series.problems[0] or not options.correct_depth:
        return PortLevel(replace(series, values=series.values + height), head)
    if callable(options.correct_depth):
        waves = by_channel(options.correct_depth, series.values, rate, height)
        level = replace(series, values=head.mean() + height + waves - waves.mean())
        if np.isnan(waves).any():
            level = level.set_aside(["correct_depth left gaps"])
        return PortLevel(level, head)
    if current < -_FASTEST * np.sqrt(GRAVITY * (head.mean() + height)):
        level = replace(series, values=series.values + height)
        return PortLevel(
            level.set_aside([f"a current of {-current:.2g} m/s blocks the waves"]), head
        )
    surface = surface_from_pressure(
        head,
        rate,
        height,
        cutoff=options.cutoff,
        max_gain=options.max_gain,
        above_cutoff=options.above_cutoff,
        bound_harmonics=options.bound_harmonics,
        current=current,
    )
    level = replace(series, values=(surface.depth + surface.elevation)[None])
    return PortLevel(level, head, surface.cutoff, surface.gain)


def _is_band_limited(series: Flagged, rate: float, height: float) -> bool:
    """Whether the water above the port lets next to nothing through above a quarter of the rate."""
    known = finite(series.values[0])
    if series.problems[0] or not len(known):
        return False
    cover = float(median(known))
    return cover > 0 and pressure_cutoff(height, height + cover, 20) < rate / 4


def dry_samples(head: Array, rate: float, converted: bool) -> Array:
    """Return a mask of the samples in air. A `converted` level does not depend on the weather."""
    if converted:
        return (head <= _LEAST_COVER) & (not dead_channel(head))
    known = finite(head)
    if len(known) < 2 or known.min() > _HIGHEST_AIR:
        return np.zeros(len(head), bool)
    if np.ptp(known) == 0 or quantiles(known, 0.005)[0] > _HIGHEST_AIR:
        return np.zeros(len(head), bool)
    return head <= max(_air_level(head, rate), 0) + _LEAST_COVER


def _air_level(head: Array, rate: float) -> float:
    """The head that the port reads in air: a floor on which the record rests.

    Still water is no such floor, as troughs go below it.
    """
    pieces = cells(bridged(head), min(max(round(_CELL * rate), 8), len(head)))
    level, calm = np.median(pieces, axis=-1), spread(detrended(pieces)) < _CALM
    floor = float(np.nanquantile(head, 0.005))
    if calm.all():  # the smallest waves in a flume are as calm, but have a rhythm
        beat = rhythm(head, rate)
        if (beat and beat.oscillates) or np.ptp(level) > 2 * _LEAST_COVER:
            return 0.0
        return float(level.max())
    resting = calm & (level < floor + _LEAST_COVER)
    if resting.sum() >= 2 and np.quantile(level, 0.9) > floor + 2 * _LEAST_COVER:
        return float(np.median(level[resting]))
    return float(np.nanmin(head)) if cut_off_above(-head).any() else 0.0


def has_pressure(record: xr.Dataset) -> bool:
    return any(name in record.variables for name in _VARIABLES.values())


def pressure_head(record: xr.Dataset, port: Port, density: float, height: Array | float) -> Array:
    """The height (m) of water over the port, by its weight or as already converted."""
    variables = record.variables
    if "depth" in variables:
        return variables["depth"].values - height
    if "gauge_pressure" in variables:
        return _pascals(variables["gauge_pressure"], density) / (density * GRAVITY)
    if "pressure" not in variables:
        raise InputError("the record has none of pressure, gauge_pressure and depth")
    air: Array | float = port.air_pressure
    if "air_pressure" in variables:
        _check_barometer(variables["air_pressure"], port.clock_error(variables["time"].values)[0])
        air = variables["air_pressure"].values
    return (_pascals(variables["pressure"], density) - air) / (density * GRAVITY)


def _check_barometer(air: xr.Variable, clock_error: float) -> None:
    matched = float(air.attrs.get(_CLOCK, clock_error))
    if abs(clock_error - matched) > _SAME_WEATHER:
        raise InputError(
            f"the barometer was matched to a clock {matched:g} s ahead. To correct the clock, "
            "read the files again"
        )
    if np.isnan(air.values).any():
        raise InputError(f"the barometer has no reading within {_LONGEST_PAUSE / 7200:g} h")


def _pascals(pressure: xr.Variable, density: float) -> Array:
    """A head of water stays that head, should a replay correct the density."""
    return pressure.values * (density / float(pressure.attrs.get(_ASSUMED_DENSITY, density)))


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
    def for_recording(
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
        held: str | None = "absolute" if port.barometer else port.quantity
        stated = recording.facts.get("pressure_is")
        if stated and held not in (None, stated):
            raise InputError(
                f"{port.name}: the record holds {stated} pressure, not {held}. Remove `quantity` "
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
            held = _infer_quantity(series, recording.rate, port, density * GRAVITY, height, depth)
            recording.notes.append(
                f'The record was taken as {held} pressure; if not, set "quantity".'
            )
        elif held == "gauge" and not (stated or depth):
            recording.notes.extend(
                _warn_if_absolute(series, units, port, density * GRAVITY, height)
            )
        air = _read_barometer(recording, port) if port.barometer else None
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
            readings_at = np.r_[-np.inf, known, np.inf]
            nearest = np.minimum(time - readings_at[after], readings_at[after + 1] - time)
            air = np.where(nearest <= _LONGEST_PAUSE / 2, np.interp(time, known, readings), np.nan)
            variables["air_pressure"] = (
                ("time",),
                air,
                ATTRIBUTES["air_pressure"] | {_CLOCK: error[0]},
            )
        return variables


def _infer_quantity(
    bursts: Iterable[Array],
    rate: float,
    port: Port,
    weight: float,
    height: float,
    depth: float | None,
) -> str:
    """Decide whether a record holds "gauge" or "absolute" pressure.

    Absolute pressure never falls far below the air's. Above that, only the depth can tell, or a
    spell out of the water.
    """
    alive = (values[np.isfinite(values) & (values != 0)] for values in bursts)
    pieces = (cells(v, min(max(round(30 * rate), 8), len(v))) for v in alive if len(v))
    found = [(median(each), spread(each)) for each in pieces]
    if not found:
        return "gauge"
    level, motion = np.hstack(found)
    lowest = np.sort(level)[min(1, len(level) // 3)]  # one stray piece does not decide
    # In air it rests on a floor, far stiller than in the water above.
    floor, above = level < lowest + 0.02 * weight, level > lowest + 0.3 * weight
    was_in_air = above.any() and 10 * np.median(motion[floor]) < np.median(motion[above])
    was_in_air = was_in_air and abs(lowest - port.air_pressure) < _STORM
    if not was_in_air and lowest < port.air_pressure - _WEATHER:
        return "gauge"
    as_gauge = float(np.mean(level[above] if was_in_air else level)) / weight + height
    readings = {"gauge": as_gauge, "absolute": as_gauge - port.air_pressure / weight}
    for held, reading in readings.items():
        if depth and abs(reading - depth) < port.air_pressure / weight / 3:
            return held
    if was_in_air and not depth:
        return "absolute"
    raise InputError(
        f"{port.name}: the record gives a depth of {readings['gauge']:.3g} m as gauge pressure, "
        f'and {readings["absolute"]:.3g} m as absolute. Set quantity = "gauge" or "absolute"; '
        "if both are wrong, check the units"
    )


def _warn_if_absolute(
    bursts: Iterable[Array], units: str, port: Port, weight: float, height: float
) -> list[str]:
    """Without a depth, absolute pressure passes for gauge pressure under 10 m more water."""
    alive = (values[np.isfinite(values) & (values != 0)] for values in bursts)
    levels = np.array([median(values) for values in alive if len(values)])
    if not is_length(units):
        levels = levels / weight
    air = port.air_pressure / weight
    if not len(levels) or levels.min() < air - _WEATHER / weight:
        return []
    depth = float(levels.mean()) + height
    return [
        f"{DOUBT}as gauge pressure, the record gives a depth of {depth:.3g} m. If the depth was "
        f'{depth - air:.3g} m, set quantity = "absolute". Give the `depth` to have this checked.'
    ]


def _read_barometer(recording: Recording, port: Port) -> tuple[Array, Array]:
    """The barometer's times, in seconds from the recording's epoch, and its readings (Pa)."""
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
