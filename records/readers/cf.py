"""The rules of the CF conventions for missing values, packing, quality flags and times."""

import re
import warnings
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from itertools import repeat
from typing import Any

import cftime
import numpy as np

from ..errors import InputError
from ..source import ELAPSED
from ..zones import zone_of
from .archive import Archive, Variable
from .recording import Floats, Stamps, quote
from .stamps import CERTAIN, parse_day
from .times import time_unit

Meaning = tuple[float | None, float | None]  # a flag's value, and its mask

_FAILURE = re.compile(
    r"(?i)(.*_)?(bad|fail(s|ed|ure)?|invalid|error|spike|rejected|out_of_(range|water))(_.*)?"
)
_MILDER = re.compile(r"(?i)(^|_)(not?|probabl[ey]|possibl[ey]|potential(ly)?|\w*correct\w+)(_|$)")
_FINE_UNITS = {"microsecond": 1e-6, "us": 1e-6, "nanosecond": 1e-9, "ns": 1e-9}
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")
# cftime's own parser passes over what it does not understand, such as a zone of one digit.
_ORIGIN = re.compile(
    r"(?:(?P<year>\d{4}|0{0,2}1(?=-0?1-0?1\b))"
    r"(?:$|[-/.](?P<month>\d\d?)(?:[-/.](?P<day>\d\d?))?)"
    r"|(?P<date>\d{8}|\d\d?\W[A-Za-z]{3,9}\W+\d{4}|[A-Za-z]{3,9} \d\d?,? \d{4}))"
    r"(?:(?:T|,? +|_)(?P<hour>\d\d?)(?::?(?P<minute>\d\d?)(?::?(?P<second>\d\d?(?:[.,]\d*)?))?)?"
    r"(?: *(?P<half>[AP]M)\b)?)?"
    r"(?: *(?P<zone>[-+A-Z(].*)| +(?P<east>\d\d?(?::\d\d)?|\d{4}))?",
    re.IGNORECASE,
)


def decode_values(stored: np.ndarray, attrs: Mapping[str, Any], where: str) -> np.ndarray:
    """The numbers that a variable stands for, with NaN for the missing ones.

    Writers often give an attribute more precision than its variable has, so each is rounded to the
    variable's type before they are compared.
    """
    packing = {key: attrs[key] for key in ("scale_factor", "add_offset") if key in attrs}
    for key, value in packing.items():
        if np.asarray(value).dtype.kind not in "fiu" or np.size(value) != 1:
            raise InputError(
                f"{where} has {key} = {quote(value)}, which must be one number, and not text. "
                "Correct the attribute."
            )
    signed = stored.dtype
    if str(attrs.get("_Unsigned")).lower() == "true" and signed.kind == "i":
        stored = stored.astype(signed.str.replace("i", "u"))

    def numbers(key: str, like: np.ndarray) -> np.ndarray:
        given = _numbers(attrs.get(key, ()))
        if like.dtype.kind == "f":
            with np.errstate(over="ignore"):
                return given.astype(like.dtype)
        wrapped = like.dtype != signed and given.dtype.kind == "i"
        return given.astype(like.dtype) if wrapped else given

    values = stored.astype(np.result_type(stored, np.float32))
    if packing:
        values = values * packing.get("scale_factor", 1) + packing.get("add_offset", 0)
    missing = np.zeros(stored.shape, bool)
    for key in ("_FillValue", "missing_value"):
        missing |= np.isin(stored, numbers(key, stored))
    for key, sides in {"valid_range": "<>", "valid_min": "<", "valid_max": ">"}.items():
        # Limits that have the type of the unpacked values are in their units.
        unpacked = packing and signed.kind in "iu" and np.asarray(attrs.get(key)).dtype.kind == "f"
        held = values if unpacked else stored
        for side, limit in zip(sides, numbers(key, held), strict=False):
            missing |= held < limit if side == "<" else held > limit
    return np.where(missing, np.nan, values)


def _numbers(attribute: Any) -> np.ndarray:
    """An attribute's numbers, even if they are written as text: "1, 2, 4" or "1b 2b"."""
    given = np.ravel(attribute)
    if given.dtype.kind in "fiu":
        return given
    text = " ".join(given.astype(str))
    return np.array(re.findall(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", text), float)


def find_failures(
    archive: Archive, variable: Variable, notes: list[str]
) -> list[tuple[Variable, list[Meaning]]]:
    """A variable's quality flags that go sample by sample, each with its meanings of failure."""
    group, found = variable.name[: variable.name.rfind(".") + 1], []
    for name in variable.says("ancillary_variables").replace(",", " ").split():
        flag = archive.variables.get(group + name)
        if not (flag and flag.dims == variable.dims):
            continue
        values, masks = (_numbers(flag.attrs.get(key, ())) for key in ("flag_values", "flag_masks"))
        if not (len(values) or len(masks)):
            continue
        meanings = " ".join(np.ravel(flag.attrs.get("flag_meanings", "")).astype(str))
        words = meanings.replace(",", " ").split()
        codes = zip(
            words, values.tolist() or repeat(None), masks.tolist() or repeat(None), strict=False
        )
        bad = [
            (value, mask)
            for word, value, mask in codes
            if _FAILURE.fullmatch(word) and not _MILDER.search(word)
        ]
        if bad:
            found.append((flag, bad))
        else:
            notes.append(
                f"{archive.path.name}: did not use {quote(flag.name)}, as none of its "
                f"flag_meanings, {quote(meanings)}, says bad or failed."
            )
    return found


def has_failed(flags: np.ndarray, bad: list[Meaning]) -> np.ndarray:
    known = np.isfinite(flags)
    whole, failed = np.where(known, flags, 0).astype(np.int64), np.zeros(flags.shape, bool)
    for value, mask in bad:
        bits = flags if mask is None else whole & int(mask)
        failed |= bits != 0 if value is None else bits == value
    return failed & known


def cf_stamps(where: str, clock: Variable, counts: Floats, notes: list[str]) -> Stamps:
    """Times whose units are like "seconds since 2024-03-01 12:00:00 -6:00"."""
    word, origin = re.split(r"(?i) since ", clock.says("units"), maxsplit=1)
    word, calendar = word.strip().lower(), clock.says("calendar").lower() or "standard"
    unit = _FINE_UNITS.get(word) or _FINE_UNITS.get(word[:-1]) or ELAPSED.get(time_unit(word) or "")
    parts = _ORIGIN.fullmatch(origin.strip())
    said = quote(f"{clock.says('units')} {clock.says('calendar')}")
    unclear = InputError(
        f"{where} is in {said}, which is unclear. Set `time`, `time_format` and `start` to say "
        "what it counts."
    )
    if not (unit and parts and calendar in _REAL_CALENDARS):
        raise unclear
    try:
        zero = _origin_date(parts, calendar)
        elapsed = timedelta(seconds=round(counts[0] * unit, 4 if unit > 1 else 6))
        # Both libraries number the days without a break, from different zeros.
        days = timedelta(zero.toordinal() - cftime.datetime(2000, 1, 1).toordinal())
        epoch = datetime(2000, 1, 1, tzinfo=UTC) + (days + _origin_time(parts) + elapsed)
    except (ValueError, OverflowError):
        raise unclear from None
    if zero.year < 1583 and not clock.says("calendar"):
        notes.append(
            f"Counted the times from {quote(origin)} in the Julian calendar, as CF says. Programs "
            "that do not are some days off, so check the first date."
        )
    stated = clock.says("time_zone") or clock.says("timezone")
    absolute = bool(parts["east"] or parts["zone"])
    return Stamps((counts - counts[0]) * unit, epoch, absolute=absolute, zone=stated)


def _origin_time(parts: re.Match[str]) -> timedelta:
    """The time since midnight UTC."""
    named = f"+{parts['east']}" if parts["east"] else (parts["zone"] or "").strip("()")
    zone = zone_of(re.sub(r"(?i)(?<=\d) *(UTC|GMT)$", "", named) or "UTC")
    ahead = zone.utcoffset(None) if zone else None
    written = (parts[key] or "0" for key in ("hour", "minute", "second"))
    hour, minute, second = (float(each.replace(",", ".")) for each in written)
    if ahead is None or hour > 24 or minute > 59 or second > 60:
        raise ValueError
    if parts["half"]:
        hour = hour % 12 + (12 if parts["half"].upper() == "PM" else 0)
    return timedelta(hours=hour, minutes=minute, seconds=second) - ahead


def _origin_date(parts: re.Match[str], calendar: str) -> cftime.datetime:
    if parts["year"]:
        year, month, day = (int(parts[key] or 1) for key in ("year", "month", "day"))
    elif found := parse_day(parts["date"], CERTAIN):
        year, month, day = found.timetuple()[:3]
    else:
        raise ValueError
    if year == 0 and calendar != "proleptic_gregorian":  # The others have no such year.
        raise ValueError
    with warnings.catch_warnings(action="ignore"):
        return cftime.datetime(year, month, day, calendar=calendar)
