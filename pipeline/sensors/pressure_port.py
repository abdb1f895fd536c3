"""The pressure port of any instrument: from recorded values to the level of the surface.

`PortReader` lays out recorded pressure as a raw record, and `port_bursts` reads that as a head of
water at each port. `clean_head` cleans that, and `corrected_level` corrects it for depth.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...records.deployment import Deployment
from ...records.errors import DOUBT, InputError
from ...records.layout import ATTRIBUTES, sampling_rate
from ...records.options.surface import PressureProcessing
from ...records.readers import Recording, read_uneven
from ...records.setups.pressure import Port
from ...records.units import is_length
from ...theory.base import GRAVITY, Array
from ..context import Context
from ..kernels.pressure import pressure_cutoff, surface_from_pressure
from ..kernels.series import cells, finite, median
from ..kernels.spikes import find_lone_spikes
from ..kernels.steadiness import bridged, spread
from ..measurements.flags import Flagged, Reason
from .air import LARGE_ZERO, AirReading, Reference, dry_samples, reading_in_air
from .placement import Placement, note_on_surveys, placement_facts, placements
from .repair import MAX_DRY, by_channel
from .surface import clean_elevation, refuse_wrong_units

OUT_OF_WATER = "the sensor is out of the water, or air_pressure or quantity is wrong"


_VARIABLES = {"absolute": "pressure", "gauge": "gauge_pressure", "surface": "depth"}
_ASSUMED_DENSITY = "assumed_density"  # an attribute of pressure that was read as a head of water
_WEATHER = 5000.0  # Pa; the air's pressure seldom goes further from its mean
_STORM = 15000.0  # Pa; it never does, even at a lake 1000 m up
_AIR = (5e4, 1.2e5)  # Pa
_LONGEST_PAUSE = 6 * 3600.0  # s between a barometer's readings
_CLOCK = "clock_error"  # an attribute of air_pressure: the error that it allowed for (s)
_SAME_WEATHER = 600.0  # s
_STATED_AIR = "stated_air_pressure"  # an attribute of zero_offset: what that was found against
_DAY = 86400.0
_FASTEST = 0.8  # Froude number of an opposing current, beyond which next to no wave passes


class PortBurst(NamedTuple):
    """One port's raw burst."""

    head: Array  # of water over the port (m)
    rate: float
    dry: Array
    place: Placement
    converted: bool  # whether the record held the surface, and needs no correction for depth


class PortLevel(NamedTuple):
    """One port's processed burst."""

    level: Flagged  # of the surface above the bed (m)
    head: Array  # despiked and filled (m)
    cutoff: float = np.nan
    gain: float = np.nan


def port_bursts(record: xr.Dataset, context: Context[Any]) -> list[PortBurst]:
    """Return the head of water at each of the instrument's ports, and when it was dry."""
    port, deployment = context.setup, context.deployment
    places = placements(record.variables["time"].values, context)
    rate, converted = sampling_rate(record), "depth" in record
    if converted:
        heads = record.variables["depth"].values - np.array([[each.height] for each in places])
    else:
        heads = np.atleast_2d(_water_pressure(record, port, deployment.site.density))
        heads = heads / (deployment.site.density * GRAVITY)
    reference: Reference = "gauge" if "gauge_pressure" in record else "constant"
    if "air_pressure" in record:
        reference = "barometer"
    bursts = []
    for head, place in zip(heads, places, strict=True):
        dry = dry_samples(head, rate, converted, place, reference)
        bursts.append(PortBurst(head, rate, dry, place, converted))
    return bursts


def port_facts(record: xr.Dataset, port: Port, places: Sequence[Placement]) -> dict[str, Array]:
    """Return what a processed record holds of each port's placement and zero."""
    time = record.variables["time"].values
    facts = placement_facts(places, port)
    if _is_zeroed(record, port):
        zero = np.array([bridged(row) for row in np.atleast_2d(record["zero_offset"].values)])
        facts["zero_offset"] = zero.mean(axis=-1)
        facts["zero_drift"] = (zero[:, -1] - zero[:, 0]) / (time[-1] - time[0]) * _DAY
    return facts


def clean_head(burst: PortBurst, options: PressureProcessing, burst_samples: int) -> Flagged:
    """Flag the time in air, remove spikes and fill gaps."""
    head, rate, dry, place, converted = burst
    height = place.height
    series = Flagged.of(head[None]).marked(dry[None], Reason.DRY)
    if np.count_nonzero(dry) > MAX_DRY * np.count_nonzero(np.isfinite(head)):
        series = series.set_aside([OUT_OF_WATER])
    if options.despike is True and not converted and _is_band_limited(series, rate, height):
        series = series.rejected(find_lone_spikes(head, options.spike_threshold), Reason.SPIKE)
    return clean_elevation(series, rate, options, burst_samples)


def corrected_level(
    series: Flagged, burst: PortBurst, options: PressureProcessing, current: float = 0.0
) -> PortLevel:
    """Find the surface over a clean head. `current` (m/s) runs along the waves."""
    head, rate, height = series.values[0], burst.rate, burst.place.height
    if burst.converted or series.problems[0] or not options.correct_depth:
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
    return cover > max(-height, 0) and pressure_cutoff(height, height + cover, 20) < rate / 4


def has_pressure(record: xr.Dataset) -> bool:
    return any(name in record.variables for name in _VARIABLES.values())


def _water_pressure(record: xr.Dataset, port: Port, density: float) -> Array:
    """The pressure (Pa) without that of the air, and without the sensor's zero."""
    variables, zeroed = record.variables, _is_zeroed(record, port)
    zero = variables["zero_offset"].values if zeroed else 0.0
    if "gauge_pressure" in variables:
        return _pascals(variables["gauge_pressure"], density) - zero
    if "pressure" not in variables:
        raise InputError("the record has none of pressure, gauge_pressure and depth")
    air: Array | float = port.air_pressure
    if "air_pressure" in variables:
        _check_barometers_clock(
            variables["air_pressure"], port.clock_error(variables["time"].values)[0]
        )
        air = variables["air_pressure"].values
        if (np.isnan(air) & np.isfinite(variables["pressure"].values)).any():
            raise InputError(f"the barometer has no reading within {_LONGEST_PAUSE / 7200:g} h")
    elif zeroed:
        air = variables["zero_offset"].attrs.get(_STATED_AIR, air)
    return _pascals(variables["pressure"], density) - air - zero


def _is_zeroed(record: xr.Dataset, port: Port) -> bool:
    """Whether the reading in air is subtracted. Without a barometer, it may be only the weather."""
    wanted = "air_pressure" in record if port.zero_in_air is None else port.zero_in_air
    return wanted and "zero_offset" in record


def _check_barometers_clock(air: xr.Variable, clock_error: float) -> None:
    matched = float(air.attrs.get(_CLOCK, clock_error))
    if abs(clock_error - matched) > _SAME_WEATHER:
        raise InputError(
            f"the barometer was matched to a clock {matched:g} s ahead. To correct the clock, "
            "read the files again"
        )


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
    stated_air: float  # Pa
    in_air: Sequence[Sequence[AirReading]] = ()  # for each port: none, or one at either end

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
        recording.notes.extend(note_on_surveys(recording, port, deployment))

        def clock_error(time: Array) -> Array:
            return port.clock_error(time + shift)

        reader = cls(port.name, units, held, density, depth, air, clock_error, port.air_pressure)
        if held == "surface":
            return reader
        in_air = []
        for number, port_height in enumerate(port.specification().port_heights):
            before, after = [
                reading_in_air(reader._heads(recording, number, way), recording.rate, port_height)
                for way in (1, -1)
            ]
            recording.notes.extend(_notes_on_zero(before, after, port, number, density * GRAVITY))
            in_air.append([end for end in (before, after) if end])
        return replace(reader, in_air=in_air)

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
            attributes = ATTRIBUTES["air_pressure"] | {_CLOCK: self.clock_error(time)[0]}
            variables["air_pressure"] = ("time",), self._air_pressure(time), attributes
        if any(self.in_air):
            zero = self.density * GRAVITY * np.array([_zero(time, ends) for ends in self.in_air])
            attributes = ATTRIBUTES["zero_offset"] | {_STATED_AIR: self.stated_air}
            variables["zero_offset"] = dims, zero.reshape(values.shape), attributes
        return variables

    def _air_pressure(self, time: Array) -> Array:
        """What the port's readings hold of the air's pressure (Pa); NaN where that is not known."""
        if not self.air:
            return np.full(len(time), self.stated_air if self.held == "absolute" else 0.0)
        (known, readings), time = self.air, time - self.clock_error(time)
        after = np.searchsorted(known, time)
        readings_at = np.r_[-np.inf, known, np.inf]
        nearest = np.minimum(time - readings_at[after], readings_at[after + 1] - time)
        return np.where(nearest <= _LONGEST_PAUSE / 2, np.interp(time, known, readings), np.nan)

    def _heads(self, recording: Recording, port: int, way: int) -> Iterator[tuple[Array, Array]]:
        """Yield one port's times and heads of water, forward or (if `way` is −1) backward."""
        weight = self.density * GRAVITY
        for index in range(len(recording.bursts))[::way]:
            burst = recording.bursts[index]
            values = burst.extras.get("pressure", burst.values)[port]
            pressure = values * weight if is_length(self.units) else values
            yield burst.time[::way], ((pressure - self._air_pressure(burst.time)) / weight)[::way]


def _zero(time: Array, in_air: Sequence[AirReading]) -> Array:
    """The zero (m) at those times, which drifts steadily from one reading in air to the other."""
    if not in_air:
        return np.zeros(len(time))
    return np.asarray(np.interp(time, *np.transpose(in_air)))


def _notes_on_zero(
    before: AirReading | None, after: AirReading | None, port: Port, number: int, weight: float
) -> list[str]:
    """Say what a port read in air, and what is done with that."""
    applied = bool(port.barometer) if port.zero_in_air is None else port.zero_in_air
    sensor = f"sensor {number + 1}" if len(port.positions) > 1 else "the sensor"
    ends = {"before the deployment": before, "after the recovery": after}
    found = {when: end.head for when, end in ends.items() if end}
    if not found:
        if not applied:
            return []
        doubt = DOUBT if port.zero_in_air else ""
        return [f"{doubt}No steady time in air was found, so the zero of {sensor} is not known."]
    readings = " and ".join(f"{weight * head:+.0f} Pa {when}" for when, head in found.items())
    against = "the barometer" if port.barometer else "what was expected"
    note = f"In air, {sensor} differed from {against} by {readings}."
    if not applied:
        return [f"{note} To subtract that, set zero_in_air = true."]
    if before and after:
        drift = weight * (after.head - before.head) / (after.time - before.time) * _DAY
        notes = [f"{note} That was subtracted, as a drift of {drift:+.3g} Pa a day."]
    else:
        notes = [f"{note} That was subtracted. Its drift is not known."]
    largest = max(map(abs, found.values()))
    if port.barometer and largest > LARGE_ZERO:
        notes.append(
            f"{DOUBT}a zero of {largest:.2f} m of water is large. If {sensor} was in still water "
            "and not in air, set zero_in_air = false."
        )
    return notes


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
