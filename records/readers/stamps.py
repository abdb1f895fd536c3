"""How dates and times of day are written: recognise a time stamp, and take it apart."""

import re
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from ..zones import zone_in_words, zone_named_in, zone_of

MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[A-Za-z]*"
WEEKDAY = r"(?i:mon|tue|wed|thu|fri|sat|sun)[A-Za-z]*"
_DATE = re.compile(
    r"(?<!\d)(\d{1,4}[-/.年] ?(\d\d?|[A-Za-z]{3,9})[-/.月] ?\d{1,4}日?|(19|20)\d\d ?\d\d ?\d\d"
    rf"|\d\d? ?{MONTH},? ?\d{{2,4}}|{MONTH}\.? +\d\d?,? +\d{{4}})(?!\d)"
)
_EXCEL_DAY = re.compile(r"[345]\d{4}")  # from 1982 to 2064
_HOUR = r"(?<![\d:])(?P<hour>\d{1,3})"
_AFTER_HOUR = (
    r" ?(?P<minute>[0-5]?\d)(?:: ?(?P<second>[0-5]?\d))?(?:(?P<mark>[.,:])(?P<fraction>\d+))?(?!\d)"
    r"(?: ?(?P<half>[AaPp])\.?[Mm]\b\.?)?"
)
_CLOCK = re.compile(f"{_HOUR}:{_AFTER_HOUR}")
# As in 20240330T235958, 2024-03-30_23-59-58 and 30.03.2024 23.59.58.
_WITHOUT_COLONS = re.compile(
    r"(?<![\d.])((?:19|20)\d\d\D?\d\d\D?\d\d|\d\d?\D\d\d?\D\d{4})[T_ :-]?"
    r"(\d\d)(?P<between>[-. :]?)(\d\d)(?P=between)(\d\d)"
)
_DATE_AFTER = re.compile(rf"{_DATE.pattern}|(?<![-+\d:])\d{{4}}\b")
_LIKE_A_DATE = re.compile(rf"({_DATE.pattern}|[\w, ]*[A-Za-z]{{3}}[\w,. ]*?)?[, T_]*")
_LIKE_A_ZONE = re.compile(r"[A-Za-z/_ ()]*([+-]\d\d?(:?\d\d)?)?[A-Za-z/_ ()]*")
_NAMED = ("%d {} %Y", "{} %d %Y", "%Y {} %d", "{} %d %y")
CERTAIN = ["%Y %m %d", "%Y%m%d", *(form.format(m) for form in _NAMED for m in ("%b", "%B"))]
DAY_FIRST = ["%d %m %Y", "%d %m %y", "%d %b %y"]
MONTH_FIRST = ["%m %d %Y", "%m %d %y"]


def is_time(cell: str) -> bool:
    """Whether a cell looks like a date, a time of day or both. It need not be a valid one."""
    if len(cell) > 80 or cell.replace(".", "", 1).isdigit():
        return False
    text = _with_colons(cell.strip("[]"))
    if not (clock := _CLOCK.search(text)):
        return bool(_DATE.fullmatch(text))
    zone = _DATE_AFTER.sub("", text[clock.end() :])
    return bool(_LIKE_A_DATE.fullmatch(text[: clock.start()]) and _LIKE_A_ZONE.fullmatch(zone))


def is_day(cell: str) -> bool:
    """Whether a cell is a date without a time of day."""
    return bool(_DATE.fullmatch(cell) or _EXCEL_DAY.fullmatch(cell))


def stamp_in(line: str) -> str:
    """The time of day in a line of text, with any date and zone; empty if it has none."""
    line = _with_colons(line[:300])
    if not (clock := _CLOCK.search(line)):
        return ""
    after = line[clock.end() :]
    date = _DATE.search(line[: clock.start()] + " " + after)
    zone = "Z" if after[:1] == "Z" else zone_named_in(after)
    return f"{date[0] if date else ''} {clock[0]} {zone}".strip()


def stamp_around(cells: list[str], column: int) -> range:
    """The most neighbouring cells, with that `column` among them, that make one time stamp."""
    ends = range(column + 1, min(column + 7, len(cells)) + 1)
    spans = [range(first, end) for first in range(max(column - 4, 0), column + 1) for end in ends]
    whole = [span for span in spans if _is_one_stamp(cells[span.start : span.stop])]
    return max(whole, key=len, default=range(column, column + 1))


def _is_one_stamp(cells: list[str]) -> bool:
    text = " ".join(cells).strip("[]")
    clock = _CLOCK.search(text)
    if not (clock and all(cells)):
        return False
    # A number beside a stamp is a sample, unless it is a date or a part of one, or like -0700.
    in_words = r"\d{1,4}|" if re.search(rf"\b{MONTH}", text) else ""
    numbers = [cell for cell in cells if re.fullmatch(r"[-+]?\d*[.,]?\d+", cell)]
    if re.fullmatch(r"\d{8}", cells[0]):
        del numbers[0]
    if not all(re.fullmatch(rf"{in_words}[-+]0\d[03]0", cell) for cell in numbers):
        return False
    later, zone = _date_and_zone(text[clock.end() :])
    date = f"{text[: clock.start()]} {later}".strip(" ,_")
    is_date = is_day(date) or parse_day(date, CERTAIN)
    is_zone = zone_of(zone) or zone_in_words(zone) or re.fullmatch("[ACIL]ST", zone)
    return bool((is_date or not date) and (is_zone or not zone))


def _with_colons(text: str) -> str:
    return _WITHOUT_COLONS.sub(r"\1 \2:\4:\5", text)


def _date_and_zone(after: str) -> tuple[str, str]:
    """Split what follows a time of day, which may hold the date or only its year."""
    date = _DATE_AFTER.search(after)
    zone = _DATE_AFTER.sub("", after).strip(" ()[]")
    # The zone may be given twice, as in "-0700 (PDT)".
    twice = re.fullmatch(r"((?:UTC|GMT)? ?[+-][\d:]+) ?\(?[A-Z]{2,5}", zone)
    return date[0] if date else "", twice[1] if twice else zone


def split_stamps(text: pd.Series, rate: float | None) -> pd.DataFrame:
    """Each stamp's `date` and `zone` as text, and the `seconds` on its clock, or NaN.

    `attrs["hours"]` says whether the clock shows hours, or only minutes and seconds.
    """
    if not re.search(r"(^|[ T_,\[])\d\d?: ?\d", text.iloc[0]):
        text = text.str.replace(_WITHOUT_COLONS, r"\1 \2:\4:\5", regex=True)
    # Spreadsheets leave the time off at midnight.
    halves = [(stamp if ":" in stamp else f"{stamp} 0:0").partition(":") for stamp in text.tolist()]
    # Either side of the first colon has few spellings, so each of them is parsed only once.
    head_of, heads = pd.factorize(pd.Series([each[0] for each in halves]))
    tail_of, tails = pd.factorize(pd.Series([each[2] for each in halves]))
    head = heads.str.extract(rf"^\[?(?P<date>.*?)[ T_,]*{_HOUR}$")
    tail = tails.str.extract(rf"^{_AFTER_HOUR}(?P<after>.*)$")
    after_of, afters = pd.factorize(tail["after"].fillna(""))
    later, zones = np.array([_date_and_zone(each) for each in afters], object)[after_of].T
    dates = (head["date"].fillna("").to_numpy(object)[head_of] + " " + later[tail_of]).tolist()

    hour, minute = head["hour"].astype(float).to_numpy(), tail["minute"].astype(float).to_numpy()
    hour, fraction = hour[head_of], _fractions(tail)
    # 10:58 may be either, unless it has a fraction, passes 24, or ticks as often as `rate` allows.
    short = tail["second"].isna().all() and tail["half"].isna().all() and not dates[0].strip()
    fast = len(text) < 8 * (rate or 0) * len(tails)
    hours = not (short and (tail["mark"].notna().any() or hour.max() > 24 or fast))
    if hours:
        second = np.where(tail["second"].isna() & tail["mark"].notna(), np.nan, fraction)
        second += tail["second"].fillna("0").astype(float).to_numpy()
        half = tail["half"].fillna("").str.lower().to_numpy(object)[tail_of]
        hour = np.where(half == "", hour, hour % 12 + 12 * (half == "p"))
        seconds = 3600 * hour + (60 * minute + second)[tail_of]
    else:
        seconds = 60 * hour + (minute + fraction)[tail_of]
    parts = pd.DataFrame({"date": dates, "zone": zones[tail_of], "seconds": seconds})
    parts.attrs["hours"] = hours
    return parts


def _fractions(tail: pd.DataFrame) -> np.ndarray:
    """The fractions of a second. After a colon they are a count, which need not be padded."""
    digits = tail["fraction"].fillna("0")
    counts, lengths = digits.astype(float).to_numpy(), digits.str.len().to_numpy(float)
    if not tail["mark"].isin([":"]).any():
        return counts / 10**lengths
    frames = lengths.max() < 3 and counts.max() < 60  # or so they may be, of a camera
    return counts / (np.nan if frames else 10 ** lengths.max())


def parse_day(spelling: str, forms: list[str]) -> datetime | None:
    """The date by the first of the `forms` that fits, whatever stands between its parts."""
    text = re.sub(rf"^\W*{WEEKDAY}|(?<=\d)(st|nd|rd|th|T\s*$)", "", spelling)
    words = " ".join(re.findall(r"[0-9]+|[A-Za-z]+", text))
    if _EXCEL_DAY.fullmatch(words):
        return datetime(1899, 12, 30) + timedelta(int(words))
    for form in forms:
        try:
            return datetime.strptime(words, form)
        except ValueError:
            continue
    return None
