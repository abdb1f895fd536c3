"""A record is one burst of one instrument: an xarray Dataset whose last dimension is time.

In memory, time is seconds since the campaign's start, on the instrument's own clock.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..theory.base import Array
from .errors import InputError

if TYPE_CHECKING:
    import xarray as xr

# Folders of the cache, by which a run knows what it need not do again.
RECORD_CACHE, RESULT_CACHE = ".seatrial-recorded", ".seatrial-analysed"
Variables = Mapping[str, tuple[Any, ...]]  # name: (dimensions, values[, attributes])
PER_BURST = "burst_number"  # the dimension of what has one value a burst, in joined bursts


def _entry(units: str, long_name: str, standard_name: str = "", **more: Any) -> dict[str, Any]:
    standard = {"standard_name": standard_name} if standard_name else {}
    return {"units": units, "long_name": long_name, **standard, **more}


# The CF attributes of the variables in raw, truth and processed records.
ATTRIBUTES: dict[str, dict[str, Any]] = {
    # Where
    "x": _entry("m", "shoreward position"),
    "y": _entry("m", "alongshore position"),
    "height": _entry("m", "height above the bed", "height_above_sea_floor"),
    "still_depth": _entry("m", "still-water depth"),
    "datum": _entry("m", "height above the bed at which the elevation is zero"),
    "surveyed_depth": _entry("m", "still-water depth by the survey"),
    "port_height": _entry("m", "height of the pressure port above the bed"),
    "bed_level": _entry("m", "level of the bed above the datum"),
    "bed_rise": _entry("m", "rise of the bed since its first survey"),
    "velocity_height": _entry("m", "height above the bed at which velocity is measured"),
    "cutoff": _entry("Hz", "where the correction for depth stops growing"),
    "gain": _entry("1", "largest correction for depth"),
    "wave_current": _entry("m s-1", "current along the waves, as used in the correction for depth"),
    "wave_band": _entry("Hz", "lowest and highest frequency of the orbital motion"),
    "gauge": _entry("1", "gauge number"),
    "station": _entry("1", "station number"),
    "visit": _entry("1", "number of the visit to the station within its block"),
    "nominal_height": _entry("m", "height above the nominal bed"),
    "block": _entry("1", "block number"),
    "run": _entry("1", "run number"),
    "run_delay": _entry("s", "delay of the gauge's run behind the first"),
    "path": _entry("1", "acoustic path number"),
    "axis": _entry("1", "measuring axis number"),
    "axis_tilt": _entry("degree", "angle of the measuring axis above the horizontal"),
    "beam": _entry("1", "beam: 0 is vertical, 1 is inclined"),
    "range": _entry("m", "distance from the transducer"),
    # The flow
    "elevation": _entry(
        "m", "surface elevation above still water", "water_surface_height_above_reference_datum"
    ),
    "depth": _entry(
        "m", "height of the surface above the bed", "sea_floor_depth_below_sea_surface"
    ),
    "u": _entry("m s-1", "shoreward velocity", "sea_water_x_velocity"),
    "v": _entry("m s-1", "alongshore velocity", "sea_water_y_velocity"),
    "w": _entry("m s-1", "upward velocity", "upward_sea_water_velocity"),
    **{
        f"{name}_{part}": _entry("m s-1", f"{way} velocity of {what}")
        for name, way in (("u", "shoreward"), ("v", "alongshore"), ("w", "upward"))
        for part, what in (("wave", "waves"), ("current", "current"), ("turbulent", "turbulence"))
    },
    "dissipation": _entry("m2 s-3", "dissipation rate of turbulent kinetic energy"),
    "reynolds_uw": _entry("m2 s-2", "covariance of the turbulent parts of u and w"),
    "reynolds_vw": _entry("m2 s-2", "covariance of the turbulent parts of v and w"),
    "noise_floor": _entry("m s-1", "noise in one sample of w, or along a profiler's beam"),
    "pressure": _entry("Pa", "pressure, air included", "sea_water_pressure"),
    "gauge_pressure": _entry("Pa", "pressure of the water", "sea_water_pressure_due_to_sea_water"),
    "air_pressure": _entry("Pa", "pressure of the air", "air_pressure"),
    # What the hardware gives
    "zero_offset": _entry("Pa", "what the pressure port would read in air, beyond the air's own"),
    "zero_drift": _entry("Pa day-1", "drift of the pressure port's zero"),
    "surface_range": _entry("m", "range to the surface"),
    "beam_velocity": _entry(
        "m s-1", "velocity along the beam", "radial_sea_water_velocity_away_from_instrument"
    ),
    "path_velocity": _entry("m s-1", "velocity along the acoustic path"),
    "axis_velocity": _entry("m s-1", "velocity along the measuring axis"),
    "velocity": _entry("m s-1", "velocity in the axes that the file's attribute `axes` names"),
    "beam_angle": _entry("degree", "angle of the beam from the instrument's axis"),
    "beam_azimuth": _entry("degree", "where the beam leans to, anticlockwise from the x axis"),
    "beam_direction": _entry("1", "unit vector along the beam, in the shore's axes"),
    "beam_matrix": _entry("1", "matrix from the beams to the instrument's axes"),
    "heading": _entry("degree", "compass bearing of the x axis"),
    "pitch": _entry("degree", "angle by which the x axis is raised"),
    "roll": _entry("degree", "turn about the x axis that raises the y axis"),
    "echo_counts": _entry("1", "echo level in the instrument's counts"),
    "correlation": _entry("1", "pulse-to-pulse correlation"),
    "snr": _entry("1", "echo and noise together, in decibels above the noise"),
    "amplitude": _entry("1", "echo level in decibels above the receiver's noise"),
}

# Bounded variables that need no more than 16 bits: the size of one step. Any other
# variable of a record may give its own, as the attribute `resolution`.
PACKING = {"correlation": 1e-4, "amplitude": 1e-2, "snr": 1e-2}


@dataclass(frozen=True)
class Records:
    """One instrument's bursts in memory."""

    bursts: Sequence[xr.Dataset]
    burst_samples: int  # in a full burst
    notes: Sequence[str] = ()  # what reading them repaired or inferred


def make_record(
    time: Array, variables: Variables, coordinates: Variables | None = None, **attributes: Any
) -> xr.Dataset:
    """Make a record: one burst of one instrument, as a Dataset with time as its last dimension.

    Parameters
    ----------
    time : array
        The time of each sample, in seconds after the campaign's start.
    variables : dict
        By name, (dimensions, values) or (dimensions, values, attributes). A name that seatrial
        knows, such as "elevation", "u" or "pressure", needs no attributes, and is in SI units.
    coordinates : dict, optional
        Further coordinates, in the same form.
    **attributes
        The attributes of the Dataset.

    Returns
    -------
    xarray.Dataset
        The record.

    Examples
    --------
    >>> from seatrial.campaigns.extending import make_record
    >>> make_record(np.arange(4.0), {"elevation": ("time", np.zeros(4))}).elevation.units
    'm'
    """
    import xarray as xr

    def described(items: Variables) -> dict[str, tuple[Any, ...]]:
        for name, item in items.items():
            if len(item) != 3 and name not in ATTRIBUTES:
                raise InputError(
                    f"make_record does not know {name!r}. Give it as (dimensions, values, "
                    "attributes), with its units and long_name"
                )
        return {k: item if len(item) == 3 else (*item, ATTRIBUTES[k]) for k, item in items.items()}

    coords = {"time": ("time", np.asarray(time, dtype=float)), **described(coordinates or {})}
    return xr.Dataset(described(variables), coords, attributes)


def beam_coordinates(beams: int, ranges: Array) -> dict[str, tuple[Any, ...]]:
    """Return the coordinates of a profiler whose beams share their `ranges` (m) along its axis."""
    return {
        "beam": ("beam", np.arange(1, beams + 1), _entry("1", "beam number")),
        "range": ("range", ranges, _entry("m", "distance from the head along its axis")),
    }


def bit_flags(long_name: str, meanings: Iterable[str], dtype: type) -> dict[str, Any]:
    """Return the CF attributes of a variable in which bit n stands for the nth of `meanings`."""
    names = list(meanings)
    masks: Array = (1 << np.arange(len(names))).astype(dtype)
    return {"long_name": long_name, "flag_masks": masks, "flag_meanings": " ".join(names)}


def sampling_rate(record: xr.Dataset) -> float:
    """Return the samples per second of an evenly sampled record."""
    time = record.variables["time"].values
    return float(f"{(len(time) - 1) / (time[-1] - time[0]):.9g}")


def without_zone(time: xr.Variable) -> xr.Variable:
    """Return dates that have a zone as numpy's dates in UTC, and anything else as it is.

    numpy cannot hold a zone, and xarray's `values` gives such dates as bare nanoseconds.
    """
    import pandas as pd

    if time.ndim != 1 or time.dtype.kind not in "MO":
        return time
    dates = time.to_index()
    if not isinstance(dates, pd.DatetimeIndex) or dates.tz is None:
        return time
    return type(time)(time.dims, dates.tz_convert(None).to_numpy(), {"time_zone": "UTC"})


def joined_bursts(bursts: Sequence[xr.Dataset]) -> xr.Dataset:
    """Join bursts along time, with the coordinate `burst`. A single burst is returned as it is.

    Whatever has no time, and differs between bursts, gains the dimension `burst_number`. An
    attribute NAME that differs becomes the coordinate `burst_NAME`.
    """
    import xarray as xr

    if len(bursts) == 1:
        return bursts[0]
    if any(dim != "time" for burst in bursts for dim in burst.dims):
        bursts = xr.align(*bursts, join="outer", exclude=["time"], copy=False)
    variables = {}
    for name in dict.fromkeys(name for burst in bursts for name in burst.variables):
        some = next(burst.variables[name] for burst in bursts if name in burst.variables)
        parts = [
            burst.variables[name] if name in burst.variables else _blank_like(some, burst)
            for burst in bursts
        ]
        if "time" in some.dims:
            variables[name] = xr.Variable.concat(parts, "time")
        elif all(part.equals(some) for part in parts):
            variables[name] = some
        else:
            variables[name] = xr.Variable.concat([p.to_base_variable() for p in parts], PER_BURST)
    names = dict.fromkeys(name for burst in bursts for name in burst.coords)
    coords = {name: variables.pop(name) for name in names}

    attributes = {}
    for name in dict.fromkeys(name for burst in bursts for name in burst.attrs):
        values = [burst.attrs.get(name) for burst in bursts]
        if all(_same(value, values[0]) for value in values):
            attributes[name] = values[0]
        else:
            coords[f"burst_{name}"] = xr.Variable(PER_BURST, _column(values), {"attribute": name})
    numbers, described = np.arange(len(bursts), dtype=np.int32), {"long_name": "burst number"}
    if any(PER_BURST in each.dims for each in (*variables.values(), *coords.values())):
        coords[PER_BURST] = xr.Variable(PER_BURST, numbers, described)
    lengths = [burst.sizes.get("time", 0) for burst in bursts]
    coords["burst"] = xr.Variable("time", np.repeat(numbers, lengths), described)
    return xr.Dataset(variables, coords, attributes)


def split_bursts(joined: xr.Dataset) -> list[xr.Dataset]:
    """Undo `joined_bursts`. After a selection, it gives what is left of each burst."""
    if "burst" not in joined.coords or joined.variables["burst"].dims != ("time",):
        return [joined]
    numbers = joined.variables["burst"].values
    order = np.argsort(numbers, kind="stable")
    present, firsts = np.unique(numbers[order], return_index=True)
    held = [name for name in joined.coords if "attribute" in joined.variables[name].attrs]
    joined, bursts = joined.drop_vars("burst"), []
    for number, samples in zip(present, np.split(order, firsts[1:]), strict=True):
        unbroken = samples[-1] - samples[0] < len(samples)
        burst = joined.isel(time=slice(samples[0], samples[-1] + 1) if unbroken else samples)
        if PER_BURST in burst.dims:
            burst = burst.sel({PER_BURST: number}).drop_vars(PER_BURST)
        if held:
            values = [burst.variables[name] for name in held]
            given = [each for each in values if each.dtype != object or each.notnull()]
            attributes = {each.attrs["attribute"]: each.values.item() for each in given}
            burst = burst.drop_vars(held).assign_attrs(attributes)
        bursts.append(burst)
    return bursts


def _blank_like(like: xr.Variable, burst: xr.Dataset) -> xr.Variable:
    shape = [burst.sizes.get(dim, size) for dim, size in like.sizes.items()]
    blank = np.full(shape, "" if like.dtype.kind in "UO" else np.nan)
    return type(like.to_base_variable())(like.dims, blank, like.attrs)


def _same(one: Any, other: Any) -> bool:
    return np.array_equal(one, other) or (isinstance(one, float) and str(one) == str(other))


def _column(values: Sequence[Any]) -> Array:
    """Return an array with one entry for each value, even where those are arrays or None."""
    if all(map(np.isscalar, values)) and len({isinstance(value, str) for value in values}) == 1:
        return np.array(values)
    return np.fromiter(values, object, len(values))
