"""What the name of a time column or variable says of its unit and its zone."""

import re
from collections.abc import Iterable

from ..zones import zone_of

_TIME_UNITS = {
    "seconds": "s|secs?|seconds?",
    "milliseconds": "ms|msecs?|millis(econds?)?",
    "minutes": "mins?|minutes?",
    "hours": "h|hrs?|hours?",
    "days": "d|days?",
}
_DAY_NUMBER = re.compile(
    r"(?i)(?<![a-z])((year|yr?|j|jul(ian)?|dec(imal)?|frac(tional)?|d)[ _.-]?days?"
    r"|day[ _-]?(of[ _-]?(the )?year|num(ber)?)|doy|yd|m?jd|timej(v2)?)(?![a-z])"
)
_ZONE = re.compile(
    r"(?i:(?<![a-z])(UTC|GMT)(?![a-z])([ _]*([+-]|minus|plus)?[ _]*\d\d?(?:[:.]?\d\d?)?\b)?)"
    r"|(?<![\w:])[+-]\d\d:?\d\d\b"
    r"|(?i:(?<![a-z])local(?![a-z]))"
    r"|(?<![A-Za-z])([ACEHMNP][SD]T|[CEW]ES?T|A[CEKW][SD]T|NZ[SD]T|[BIJKL]ST|LDT|MES?Z|SAST)\b"
)
_ZONE_TITLE = re.compile(r"(?i)time[ _]?zone|\btz\b|\btimes?(tamps?)? (are|is|in)\b|utc.offset")


def counts_days(name: str) -> bool:
    """Whether a name is that of a day number, such as "yearday"."""
    return bool(_DAY_NUMBER.search(name[:200]))


def time_unit(text: str) -> str | None:
    """The `time_format` that a word such as "ms" stands for, if any."""
    word = text.strip().lower()
    return next((unit for unit, forms in _TIME_UNITS.items() if re.fullmatch(forms, word)), None)


def stated_zone(headings: Iterable[str], titles: Iterable[str]) -> str:
    """The words that name a zone, which need not be one that `zone_of` knows."""
    texts = list(headings)
    for title in titles:
        if label := _ZONE_TITLE.search(title):
            texts.append(title[label.end() : label.end() + 80])
            if hours := re.fullmatch(r"[\s:=,;\"]*([+-]\d[\d:.]*)[\s,;\"]*", texts[-1]):
                texts[-1] = f"UTC{hours[1]}"
    texts = [text[:200] for text in texts]
    names = [name for text in texts for name in re.findall(r"[A-Z][a-z]+/[\w/+-]+", text)]
    said = [found[0] for text in texts for found in _ZONE.finditer(text)]
    # In "local time (UTC+2)" and "PST (GMT-8)" the offset decides.
    return next(filter(zone_of, names + said), said[0] if said else "")
