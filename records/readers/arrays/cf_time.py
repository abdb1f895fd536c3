"""Times in CF's form, "seconds since 2024-03-01 12:00:00 -6:00"."""

import re
import warnings
from datetime import UTC, datetime, timedelta

import cftime

from ...errors import InputError
from ...source import ELAPSED
from ...zones import zone_of
from ..recording import Floats, Stamps
from ..text.dates import certain_day
from ..time_words import time_unit
from ..wording import quote
from .archive import Variable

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


def cf_stamps(where: str, clock: Variable, counts: Floats, notes: list[str]) -> Stamps:
    word, origin = re.split(r"(?i) since ", clock.says("units"), maxsplit=1)
    word, calendar = word.strip().lower(), clock.says("calendar").lower() or "standard"
    unit = _FINE_UNITS.get(word) or _FINE_UNITS.get(word[:-1]) or ELAPSED.get(time_unit(word) or "")
    parts = _ORIGIN.fullmatch(origin.strip())
    try:
        if not (unit and parts and calendar in _REAL_CALENDARS):
            raise ValueError
        named = f"+{parts['east']}" if parts["east"] else (parts["zone"] or "").strip("()")
        zone = zone_of(re.sub(r"(?i)(?<=\d) *(UTC|GMT)$", "", named) or "UTC")
        ahead = zone.utcoffset(None) if zone else None
        if ahead is None:
            raise ValueError
        zero = _date(parts, calendar)
        clock_face = (parts[key] or "0" for key in ("hour", "minute", "second"))
        hour, minute, second = (float(each.replace(",", ".")) for each in clock_face)
        if hour > 24 or minute > 59 or second > 60:
            raise ValueError
        if parts["half"]:
            hour = hour % 12 + 12 * (parts["half"].upper() == "PM")
        elapsed = timedelta(seconds=round(counts[0] * unit, 4 if unit > 1 else 6))
        elapsed += timedelta(hours=hour, minutes=minute, seconds=second) - ahead
        # Both libraries number the days without a break, from different zeros.
        days = zero.toordinal() - cftime.datetime(2000, 1, 1).toordinal()
        epoch = datetime(2000, 1, 1, tzinfo=UTC) + (timedelta(days) + elapsed)
    except (ValueError, OverflowError):
        said = f"{clock.says('units')} {clock.says('calendar')}"
        raise InputError(
            f"{where} is in {quote(said)}, which is unclear. Set `time`, `time_format` and `start` "
            "to say what it counts."
        ) from None
    if zero.year < 1583 and not clock.says("calendar"):
        notes.append(
            f"Counted the times from {quote(origin)} in the Julian calendar, as CF says. Programs "
            "that do not are some days off, so check the first date."
        )
    stated = clock.says("time_zone") or clock.says("timezone")
    return Stamps((counts - counts[0]) * unit, epoch, absolute=bool(named), zone=stated)


def _date(parts: re.Match[str], calendar: str) -> cftime.datetime:
    if parts["year"]:
        year, month, day = (int(parts[key] or 1) for key in ("year", "month", "day"))
    elif found := certain_day(parts["date"]):
        year, month, day = found.timetuple()[:3]
    else:
        raise ValueError
    if year == 0 and calendar != "proleptic_gregorian":  # The others have no such year.
        raise ValueError
    with warnings.catch_warnings(action="ignore"):
        return cftime.datetime(year, month, day, calendar=calendar)
