"""Time zones as people spell them."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

_OFFSET = re.compile(r"(?i)(?:UTC|GMT|Z)? *(?:([+-]) *(\d\d?)(?::?([0-5]\d)|(\.\d+))? *h?)?")
# CST is three zones, and CET may or may not follow summer time.
_ABBREVIATION = re.compile(r"(?i)[a-z]{1,4}T")


def zone_of(name: str) -> tzinfo | None:
    """The zone with an IANA name or a fixed offset. None for anything else."""
    name = name.strip().replace("−", "-")
    if name and (fixed := _OFFSET.fullmatch(name)):
        sign, *parts = fixed.groups()
        hours, minutes, fraction = (float(part or 0) for part in parts)
        offset = timedelta(hours=hours + fraction, minutes=minutes)
        return timezone(-offset if sign == "-" else offset) if hours <= 14 else None
    if _ABBREVIATION.fullmatch(name) or name == "localtime":
        return None
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def in_utc(local: datetime, zone: tzinfo) -> datetime:
    """One reading of a clock in that zone, unless the clocks showed it twice or never."""
    first, second = (local.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    if first != second:
        raise ValueError(f"the clocks of {zone} changed around {local}, so write its offset")
    return first
