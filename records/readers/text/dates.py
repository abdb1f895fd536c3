"""Dates and times of day written as text."""

import re
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...errors import InputError
from ...source import Source
from ..recording import Stamps
from ..wording import fault, quote

_DAY = 86400.0
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d[\d:.]*( ?(Z|[+-][\d:]+))?")
_COMPACT = r"^(\d{8})[T_ ]?(\d\d)(\d\d)(\d\d)"
_BEFORE_COLON = r"^(?P<date>.*?)[ T_,]*(?P<hour>\d{1,2})$"
_AFTER_COLON = (
    r"^(?P<minute>[0-5]\d)"
    r"(?::(?P<second>[0-5]\d(?:[.,]\d+)?))? ?(?:(?P<half>[AaPp])\.?[Mm]\.?)? ?"
    r"(?P<zone>Z|UTC|GMT)? ?(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?$"
)
_NAMED = ("%d {} %Y", "{} %d %Y", "%Y {} %d", "{} %d %y")
_CERTAIN = ["%Y %m %d", "%Y%m%d", *(form.format(m) for form in _NAMED for m in ("%b", "%B"))]
_DAY_FIRST = ["%d %m %Y", "%d %m %y", "%d %b %y"]
_MONTH_FIRST = ["%m %d %Y", "%m %d %y"]


def read_dates(
    path: Path, text: pd.Series, lines: NDArray[np.int64], source: Source, notes: list[str]
) -> Stamps:
    """Read a column of dates with times, or of times of day alone."""

    def refuse(bad: pd.Series) -> None:
        if bad.any():
            row = int(bad.to_numpy().argmax())
            raise fault(
                path,
                lines[row],
                f"{quote(text.iloc[row])} cannot be read as a time. Correct it, check `time` "
                'and `day_first`, or give its pattern, as in time_format = "%d/%m/%Y %H:%M:%S.%f".',
            )

    first = text.iloc[0]
    if form := source.time_format:
        moments = _by_pattern(text, form)
        dated = bool(re.search("%[Yycx]", form))
        zoned = "%z" in form.lower()
    elif (iso := _ISO.fullmatch(first)) and not _has_hour_24(text):
        moments = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce")
        refuse(text.str.len() < len("2024-01-01"))  # pandas would take "2024" or "now".
        dated, zoned = True, bool(iso[1])
    else:
        spelt = text
        if re.match(_COMPACT, first):
            spelt = text.str.replace(_COMPACT, r"\1 \2:\3:\4", regex=True)
        parts = _parts(spelt)
        refuse(~(parts["hour"] <= 24) | parts["seconds"].isna() | (text == ""))
        dated = bool(parts["date"].iloc[0])
        zoned = bool(parts["zoned"].iloc[0])
        if dated:
            days = _read_days(path, parts["date"], lines, source.day_first)
            notes.append(f"{path.name}: read {quote(first)} as {days.iloc[0].date()}.")
        else:
            refuse(parts["date"] != "")
            days = pd.Series(pd.Timestamp(0, tz=UTC), index=parts.index)
        moments = days + (parts["seconds"].to_numpy() * 1e6).round().astype("timedelta64[us]")
    refuse(moments.isna())

    epoch = moments.iloc[0].floor("us")
    if not dated:
        seconds = (moments - epoch.normalize()).dt.total_seconds().to_numpy(float)
        return Stamps(np.unwrap(seconds, period=_DAY), time_of_day=True)
    seconds = (moments - epoch).dt.total_seconds().to_numpy(float)
    return Stamps(seconds, epoch.to_pydatetime(), absolute=zoned)


def _has_hour_24(text: pd.Series) -> bool:
    """Some loggers end a day with 24:00, which pandas does not read."""
    return " 24:" in "".join(text.tolist())


def _by_pattern(text: pd.Series, form: str) -> pd.Series:
    try:
        moments = pd.to_datetime(text, format=form, utc=True, errors="coerce")
        # Many programs leave the fraction off a whole second.
        whole = re.sub(r"[.,:]%f", "", form)
        if whole != form and moments.isna().any():
            moments = moments.fillna(pd.to_datetime(text, format=whole, utc=True, errors="coerce"))
    except (ValueError, re.error) as error:
        raise InputError(f'time_format = "{form}" is not valid ({error}). Correct it.') from None
    return moments


def _parts(text: pd.Series) -> pd.DataFrame:
    """Each stamp's date, its hour, its seconds since midnight UTC, and whether it names a zone."""
    # Spreadsheets leave the time off at midnight.
    stamps = [stamp if ":" in stamp else f"{stamp} 00:00" for stamp in text.tolist()]
    # Either side of the first colon has few spellings, so each of them is parsed only once.
    head_codes, heads = pd.factorize(pd.Series([stamp.partition(":")[0] for stamp in stamps]))
    tail_codes, tails = pd.factorize(pd.Series([stamp.partition(":")[2] for stamp in stamps]))
    head, tail = heads.str.extract(_BEFORE_COLON), tails.str.extract(_AFTER_COLON)

    zone = 60 * tail["hours"].astype(float).fillna(0) + tail["minutes"].astype(float).fillna(0)
    minutes = tail["minute"].astype(float) - zone.where(tail["sign"] != "-", -zone)
    seconds = 60 * minutes + tail["second"].fillna("0").str.replace(",", ".").astype(float)
    seconds += _DAY / 2 * tail["half"].isin(["p", "P"])
    hour = head["hour"].astype(float).to_numpy()[head_codes]
    hours = np.where(tail["half"].notna().to_numpy()[tail_codes], hour % 12, hour)
    return pd.DataFrame(
        {
            "date": head["date"].to_numpy()[head_codes],
            "hour": hour,
            "seconds": 3600 * hours + seconds.to_numpy()[tail_codes],
            "zoned": tail[["zone", "sign"]].notna().any(axis=1).to_numpy()[tail_codes],
        }
    )


def _read_days(
    path: Path, dates: pd.Series, lines: NDArray[np.int64], day_first: bool | None
) -> pd.Series:
    """The midnight of each date (NaT if it is none), in the one order that suits them all."""
    codes, spellings = pd.factorize(dates)
    orders = {True: [_DAY_FIRST], False: [_MONTH_FIRST], None: [_DAY_FIRST, _MONTH_FIRST]}
    readings = [[_day(each, _CERTAIN + order) for each in spellings] for order in orders[day_first]]
    best = min(readings, key=lambda days: days.count(None))
    rivals = [days for days in readings if None not in days]
    # 24/02/13 could also have its year first.
    short_year = re.fullmatch(r"\d\d?\W\d\d?\W\d\d", spellings[0])
    if day_first is None and rivals and (rivals[0] != rivals[-1] or short_year):
        raise fault(
            path,
            lines[0],
            f"the order of day, month and year in {quote(spellings[0])} is not certain. Set "
            "day_first = true (day/month/year) or false (month/day/year), or give `time_format`.",
            day_first=readings[0] in rivals,
        )
    return pd.Series(pd.to_datetime(best, utc=True)[codes], index=dates.index)


def certain_day(spelling: str) -> datetime | None:
    """The date, if the order of its parts is beyond doubt."""
    return _day(spelling, _CERTAIN)


def _day(spelling: str, forms: list[str]) -> datetime | None:
    words = re.sub(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)", "", spelling)
    words = re.sub(r"[\W_]+", " ", words).strip()
    for form in forms:
        try:
            return datetime.strptime(words, form)
        except ValueError:
            continue
    return None
