"""The units and the times of a DataArray: conversion, products of units, and the sampling rate."""

import re
import unicodedata
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...records.errors import InputError
from ...records.layout import without_zone
from ...records.units import recognise
from ...theory.base import Array

_TERM = re.compile(r"(/?)([^\W\d](?:\w*[^\W\d])?)(-?\d+)?")
_OTHERS = {
    "Hz": {"hz": 1.0, "hertz": 1.0, "s-1": 1.0, "1/s": 1.0, "rad/s": 0.5 / np.pi},
    "rad": dict.fromkeys(("rad", "radian", "radians"), 1.0)
    | dict.fromkeys(("deg", "degree", "degrees", "°"), np.pi / 180),
}


_SECOND = np.timedelta64(1, "s")
_SECONDS_IN = {
    "ns|nanoseconds?": 1e-9,
    "[uµμ]s|microseconds?": 1e-6,
    "ms|msecs?|milliseconds?": 1e-3,
    "s|secs?|seconds?": 1.0,
    "mins?|minutes?": 60.0,
    "h|hrs?|hours?": 3600.0,
    "d|days?": 86400.0,
}
# In steps. It allows times rounded to a millisecond at 64 Hz; a lost sample shifts them by 0.5.
_JITTER = 0.1


def units_of(value: Any) -> str | None:
    attrs = value.attrs if isinstance(value, xr.DataArray | pd.Series) else {}
    return str(attrs.get("units") or "").strip() or None


def factor(name: str, units: str | None, wanted: str | None) -> float:
    """Return the factor from `units` to `wanted`. A value without units is taken to have those."""
    if units is None or wanted is None or units == wanted:
        return 1.0
    if size := _OTHERS.get(wanted, {}).get(units.lower()):
        return size
    source, target = recognise(units), recognise(wanted)
    if source is None or target is None or source[0] != target[0]:
        raise InputError(
            f'{name} has units = "{units}", which cannot be converted to {wanted}. '
            "Convert it, or correct the attribute."
        )
    return source[1] / target[1]


def product(*factors: tuple[str | None, int]) -> str | None:
    """Return the product of (units, power) pairs as CF spells it, or None if any is unknown."""
    total: Counter[str] = Counter()
    for units, power in factors:
        if units is None:
            return None
        total.update({name: each * power for name, each in _powers(units)})
    terms = sorted(total.items(), key=lambda term: term[0] == "s")
    return " ".join(name + (str(n) if n != 1 else "") for name, n in terms if n) or "1"


def _powers(units: str) -> list[tuple[str, int]]:
    text = re.sub(r"\^|\*\*", "", unicodedata.normalize("NFKC", units).replace("−", "-"))
    text = re.sub(r"\s*/\s*| per ", " /", text)
    terms = [_TERM.fullmatch(word) for word in re.split(r"[ .*·]+", text) if word != "1"]
    found = [term.groups() for term in terms if term]
    words = [name for over, name, power in found if not (over or power or name == "s")]
    if len(found) < len(terms) or len(words) > 1:  # such as "m of water"
        return [(f"({units})", 1)]
    return [
        (re.sub(r"^sec(ond)?s?$", "s", name), int(power or 1) * (-1 if over else 1))
        for over, name, power in found
    ]


def described(long_name: str, units: str | None) -> dict[str, str]:
    return {"long_name": long_name} | ({"units": units} if units else {})


def time_of(array: xr.DataArray, dim: str) -> xr.DataArray | None:
    """Return the times along `dim`: a coordinate `time` that varies along it, or else its own."""
    if "time" in array.coords and dim in array["time"].dims:
        return in_utc(array["time"])
    if dim not in array.coords:
        return None
    own = array[dim]
    counts = own.dtype.kind in "iu" and "units" not in own.attrs and (np.diff(own) == 1).all()
    return None if counts else in_utc(own)


def in_utc(time: Any) -> Any:
    """Return dates in a zone as dates in UTC without one, and anything else as it is."""
    if isinstance(time, pd.Index | pd.Series) and isinstance(time.dtype, pd.DatetimeTZDtype):
        return pd.DatetimeIndex(time).tz_convert(None)
    if not isinstance(time, xr.DataArray):
        return time
    plain = without_zone(time.variable)
    if plain is time.variable:
        return time
    return xr.DataArray(plain.to_base_variable(), time.coords, name=time.name)


def scale_of(time: Any) -> tuple[float, str]:
    """Return the seconds in one unit of `time`, and the date that it counts from, if any."""
    if not isinstance(time, xr.DataArray) or time.dtype.kind in "mMO":
        return 1.0, ""
    units = str(time.attrs.get("units") or "s")
    word, _, origin = units.strip().lower().partition(" since ")
    for spelling, size in _SECONDS_IN.items():
        if re.fullmatch(spelling, word.strip()):
            return size, origin.strip()
    raise InputError(
        f'units = "{units}" is not a known unit of time. Use seconds, minutes, hours or days.'
    )


def seconds(time: Any, size: float = 1.0, like: Any = None) -> Array:
    """Return numbers in units of `size` s, or the time since the first of `like`, in seconds."""
    time = np.asarray(time)
    like = time if like is None else np.asarray(like)
    try:
        if {time.dtype.kind, like.dtype.kind} <= set("fiu"):
            return time.astype(float) * size
        known = like[~pd.isna(like)]
        if not known.size:
            return np.full(time.shape, np.nan)
        if time.dtype.kind == like.dtype.kind:
            elapsed = time - known[0]
            if elapsed.dtype == object and isinstance(known[0], int | float):
                # That is how xarray's `values` gives dates in a zone: as nanoseconds since 1970.
                return elapsed.astype(float) / 1e9 if known[0] > 1e17 else time.astype(float) * size
            return pd.to_timedelta(elapsed.ravel()).to_numpy().reshape(time.shape) / _SECOND
    except (TypeError, ValueError):
        pass
    raise InputError("times must be all dates, all durations or all numbers, and not text")


def even_rate(time: xr.DataArray, dim: str, stated: float | None) -> float:
    """Return the rate (Hz) of evenly spaced times, or a `stated` rate if they agree with it."""
    elapsed = seconds(time.transpose(..., dim).values, scale_of(time)[0])
    elapsed = (elapsed - elapsed[..., :1]).reshape(-1, time.sizes[dim])
    steps, count = np.diff(elapsed), np.arange(time.sizes[dim])
    if not (steps > 0).all():
        raise InputError(
            f"{time.name} repeats, runs backward or is missing at index "
            f"{np.argwhere(~(steps > 0))[0, 1] + 1}. Sort it, and drop such samples."
        )
    span = elapsed[:, -1].mean()
    rate = count[-1] / span
    jitter = np.abs(elapsed * rate - count).max()
    if jitter > _JITTER:
        usual = np.median(steps)
        row, worst = np.unravel_index(np.abs(steps - usual).argmax(), steps.shape)
        raise InputError(
            f"{time.name} is not evenly spaced: it steps by {steps[row, worst]:.6g} s at index "
            f"{worst + 1}, and usually by {usual:.6g} s. Select a part without gaps, or put the "
            "samples on even times with NaN where they are missing, and use fill_gaps."
        )
    if stated is None:
        # Rounded times must not turn 16 Hz into 16.00001 Hz.
        roundings = [float(f"{rate:.{digits}g}") for digits in range(1, 10)]
        close = (each for each in roundings if abs(each * span - count[-1]) <= 2 * jitter)
        return next(close, roundings[-1])
    # A stated rate may be rounded to four digits, as 2.667 Hz is.
    if abs(stated - rate) > max(2 * jitter / span, 5e-4 * rate):
        raise InputError(
            f"rate = {stated:g} Hz, but {time.name} gives {rate:.6g} Hz. Leave rate out, or "
            "correct the coordinate: numbers without a units attribute are read as seconds."
        )
    return stated
