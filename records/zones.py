"""Time zones as people spell them."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import chain
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

_OFFSET = re.compile(r"(?i)(?:UTC|GMT|Z)? *(?:([+-]) *(\d\d?)(?::?([0-5]\d)|(\.\d+))? *h?)?")
# CST is three zones, and CET may or may not follow summer time.
_ABBREVIATION = re.compile(r"(?i)[a-z]{1,4}T")
# Hours ahead of UTC, by abbreviation and name. CST, IST and AST each stand for several zones.
_NAMED = [
    (-10, "HST", "Hawaii Standard"),
    (-10, "", "Aleutian Standard"),
    (-9, "AKST", "Alaska Standard"),
    (-8, "AKDT", "Alaska Daylight"),
    (-8, "PST", "Pacific Standard"),
    (-7, "PDT", "Pacific Daylight"),
    (-7, "MST", "Mountain Standard"),
    (-6, "MDT", "Mountain Daylight"),
    (-6, "", "Central Standard"),
    (-5, "CDT", "Central Daylight"),
    (-5, "EST", "Eastern Standard"),
    (-4, "EDT", "Eastern Daylight"),
    (-4, "", "Atlantic Standard"),
    (-3.5, "NST", "Newfoundland Standard"),
    (-3, "ADT", "Atlantic Daylight"),
    (-3, "BRT", "Brasilia Standard"),
    (-2.5, "NDT", "Newfoundland Daylight"),
    (0, "UT", "Coordinated Universal"),
    (0, "", "Greenwich Mean"),
    (0, "WET", "Western European"),
    (1, "WEST", "Western European Summer"),
    (1, "BST", "British Summer"),
    (1, "CET MEZ", "Central European"),
    (1, "", "Central European Standard"),
    (2, "CEST MESZ", "Central European Summer"),
    (2, "EET", "Eastern European"),
    (2, "SAST", "South Africa Standard"),
    (3, "EEST", "Eastern European Summer"),
    (3, "MSK", "Moscow Standard"),
    (5.5, "", "India Standard"),
    (8, "", "China Standard"),
    (8, "", "Beijing"),
    (8, "HKT", "Hong Kong"),
    (8, "SGT", "Singapore"),
    (8, "AWST", "Australian Western Standard"),
    (9, "JST", "Japan Standard"),
    (9, "", "Tokyo Standard"),
    (9, "KST", "Korea Standard"),
    (9.5, "ACST", "Australian Central Standard"),
    (10.5, "ACDT", "Australian Central Daylight"),
    (10, "AEST", "Australian Eastern Standard"),
    (10, "", "AUS Eastern Standard"),
    (11, "AEDT", "Australian Eastern Daylight"),
    (12, "NZST", "New Zealand Standard"),
    (13, "NZDT", "New Zealand Daylight"),
]
_IN_WORDS = {
    words.lower(): f"{hours:+g}"
    for hours, abbreviations, name in _NAMED
    for words in [*abbreviations.split(), f"{name} Time"]
} | {
    "pacific time": "America/Los_Angeles",
    "mountain time": "America/Denver",
    "central time": "America/Chicago",
    "eastern time": "America/New_York",
}
_WORDS = "|".join(words for words in _IN_WORDS if " " in words)
_LETTERS = "|".join(words for words in _IN_WORDS if " " not in words and words[0] != "w")
# A zone in running text, whether it is known or not; and the other ways to write one beside a time.
ZONE_WORDS = re.compile(
    r"(?i)\b((aus|australian?|sa|us) )?"
    rf"({_WORDS}|\w+ (standard|daylight|summer)( savings?)? time)\b"
)
_ZONE_MARKS = re.compile(
    r"[A-Z][A-Za-z]+/[A-Z][\w/+-]+"
    r"|(?i:(?<![a-z])(UTC|GMT)(?![a-z])([ _]*([+-]|minus|plus)?[ _]*\d\d?(?:[:.]?\d\d?)?\b)?)"
    r"|(?<![\w:])[+-]\d\d:?\d\d\b"
    rf"|(?<![A-Za-z])((?i:{_LETTERS}|local)|WES?T|[ACIL]ST|LDT)(?![A-Za-z])"
)


def zone_named_in(text: str) -> str:
    """The words in a text that name a zone. In "PST (GMT-8)" the offset decides."""
    said = [found[0] for found in ZONE_WORDS.finditer(text)]
    rest = ZONE_WORDS.sub(" ", text)
    marks = [found[0] for found in _ZONE_MARKS.finditer(rest)]
    said += [words for words in marks if "/" not in words or zone_of(words)]  # not "Date/Time"
    return next(chain(filter(zone_of, said), filter(zone_in_words, said), said), "")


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


def zone_in_words(words: str) -> tzinfo | None:
    """The zone that words such as "PDT" or "Pacific Standard Time" usually mean, if any."""
    return zone_of(_IN_WORDS.get(re.sub(r" savings?", "", words.strip().lower()), ""))


def in_utc(local: datetime, zone: tzinfo) -> datetime:
    """One reading of a clock in that zone, unless the clocks showed it twice or never."""
    first, second = (local.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    if first != second:
        raise ValueError(f"the clocks of {zone} changed around {local}, so write its offset")
    return first
