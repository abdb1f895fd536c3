"""Read times that are written as dates, as numbers or in parts, and convert them to UTC."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import DOUBT, InputError
from ..source import ELAPSED, SERIAL, YEARS, Source
from ..zones import zone_in_words, zone_of
from .lines import Lines
from .recording import Floats, Piece, Stamps, Undecided, direction, quote
from .stamps import CERTAIN, DAY_FIRST, MONTH_FIRST, parse_day, split_stamps

CALENDAR_PARTS = ("year", "month", "day", "hour", "minute", "second", "millisecond")
FEWEST_PARTS = 5
_PART_RANGES = ((YEARS[0], YEARS[-1]), (1, 12), (1, 31), (0, 24), (0, 60), (0, 61), (0, 1000))
_PART_SECONDS = (3600, 60, 1, 1e-3)
_DAY, _HOUR = 86400.0, 3600.0
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# A count is taken for a date, unasked, only from 1980 to 2049 (in Unix seconds).
_RECENT = (3.15e8, 2.52e9)
# Steps outside this range (10 kHz to 0.2 Hz) suggest that a bare column is not in seconds.
_USUAL_STEPS = (1e-4, 5.0)
_LOGGING_STEPS = (10, 15, 20, 30, 60, 120, 300)  # s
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
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d[\d:.]*( ?(Z|[+-][\d:]+))?")
_FIXED = 'If the clock did not follow summer time, give its offset, as in time_zone = "+01:00".'


def counts_days(name: str) -> bool:
    """Whether a name is that of a day number, such as "yearday"."""
    return bool(_DAY_NUMBER.search(name[:200]))


def time_unit(text: str) -> str | None:
    """The `time_format` that a word such as "ms" stands for, if any."""
    word = text.strip().lower()
    return next((unit for unit, forms in _TIME_UNITS.items() if re.fullmatch(forms, word)), None)


def read_dates(text: pd.Series, rows: Lines, source: Source, notes: list[str]) -> Stamps:
    """Read a column of dates with times, or of times of day alone."""
    first, form = text.iloc[0], source.time_format
    if form:
        moments = _parse_pattern(text, form)
        _refuse(moments.isna(), text, rows)
        if re.search("%[Yycx]", form):
            return _dated(moments, absolute="%z" in form.lower())
        seconds = (moments - moments.iloc[0].normalize()).dt.total_seconds().to_numpy(float)
        return _undated(seconds, _DAY if re.search("%[HIXTjd]", form) else _HOUR)
    if iso := _ISO.fullmatch(first):
        _refuse(text.str.len() < len("2024-01-01"), text, rows)  # pandas would take "2024" or "now"
        moments = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce")
        if moments.notna().all():
            return _dated(moments, absolute=bool(iso[1]))
    if re.match(r"-?\d+ days? ", first):  # as pandas writes a duration
        elapsed = pd.to_timedelta(text, errors="coerce")
        _refuse(elapsed.isna(), text, rows)
        return Stamps(elapsed.dt.total_seconds().to_numpy(float))

    parts = split_stamps(text, source.rate)
    seconds, dated = parts["seconds"].to_numpy(), parts["date"] != " "
    _refuse(parts["seconds"].isna() | (dated != dated.iloc[0]) | (text == ""), text, rows)
    ahead = _zone_offsets(parts["zone"], rows, source)
    if not parts.attrs["hours"]:
        notes.append(f"{rows.path.name}: read {quote(first)} as minutes and seconds.")
        return _undated(seconds, _HOUR)
    if not dated.iloc[0]:
        return _undated(seconds - (0 if ahead is None else ahead), _DAY)
    days = _read_days(parts["date"], rows, source.day_first)
    _refuse(days.isna() | (seconds >= _DAY + _HOUR), text, rows)
    notes.append(f"{rows.path.name}: read {quote(first)} as {days.iloc[0].date()}.")
    microseconds = (1e6 * (seconds - (0 if ahead is None else ahead))).round()
    stamps = _dated(days + microseconds.astype("timedelta64[us]"), absolute=ahead is not None)
    return replace(stamps, zone=parts["zone"].iloc[0])


def _refuse(bad: pd.Series, text: pd.Series, rows: Lines) -> None:
    if bad.any():
        row = int(bad.to_numpy().argmax())
        raise rows.fault(
            row,
            f"{quote(text.iloc[row])} cannot be read as a time. Correct it, check `time` "
            'and `day_first`, or give its pattern, as in time_format = "%d/%m/%Y %H:%M:%S.%f".',
        )


def _dated(moments: pd.Series, absolute: bool) -> Stamps:
    epoch = moments.iloc[0].floor("us")
    seconds = (moments - epoch).dt.total_seconds().to_numpy(float)
    return Stamps(seconds, epoch.to_pydatetime(), absolute=absolute)


def _undated(seconds: Floats, period: float) -> Stamps:
    """A clock that starts again after its `period`, or a stopwatch that runs on past it."""
    if seconds.max() >= period and (np.diff(seconds) > -period / 2).all():
        return Stamps(seconds)
    return Stamps(np.unwrap(seconds, period=period), period=period)


def _zone_offsets(zones: pd.Series, rows: Lines, source: Source) -> Floats | None:
    """Seconds ahead of UTC for each stamp's zone. None if the zone is left to `time_zone`."""
    codes, names = pd.factorize(zones)
    offsets = []
    for code, name in enumerate(names):
        zone = zone_of(name or "UTC") or zone_in_words(name)
        ahead = zone.utcoffset(None) if zone else None
        # A name such as Europe/Berlin has no one offset, and is applied as a header's is.
        if ahead is None and (zone or source.time_zone) and not re.search(r"\d", name):
            return None
        if ahead is None:
            raise rows.fault(
                int((codes == code).argmax()),
                f"{quote(name)} is no known zone, or can mean several. Set `time_zone` to an "
                'offset such as "-06:00", or to a name such as "America/Chicago".',
            )
        offsets.append(ahead.total_seconds())
    return np.take(offsets, codes) if any(names) else None


def _parse_pattern(text: pd.Series, form: str) -> pd.Series:
    try:
        moments = pd.to_datetime(text, format=form, utc=True, errors="coerce")
        # Many programs leave the fraction off a whole second.
        whole = re.sub(r"[.,:]%f", "", form)
        if whole != form and moments.isna().any():
            moments = moments.fillna(pd.to_datetime(text, format=whole, utc=True, errors="coerce"))
    except (ValueError, re.error) as error:
        raise InputError(f'time_format = "{form}" is not valid ({error}). Correct it.') from None
    return moments


def _read_days(dates: pd.Series, rows: Lines, day_first: bool | None) -> pd.Series:
    """The midnight of each date (NaT if it is none), in the one order that suits them all."""
    codes, spellings = pd.factorize(dates)
    orders = {True: [DAY_FIRST], False: [MONTH_FIRST], None: [DAY_FIRST, MONTH_FIRST]}
    readings = [
        [parse_day(each, CERTAIN + order) for each in spellings] for order in orders[day_first]
    ]
    best = min(readings, key=lambda days: days.count(None))
    rivals = [days for days in readings if None not in days]
    # 24/02/13 could also have its year first.
    short_year = re.fullmatch(r"\d\d?\W\d\d?\W\d\d", spellings[0].strip())
    if day_first is None and rivals and (rivals[0] != rivals[-1] or short_year):
        raise rows.fault(
            0,
            f"the order of day, month and year in {quote(spellings[0])} is not certain. Set "
            "day_first = true (day/month/year) or false (month/day/year), or give `time_format`.",
            day_first=readings[0] in rivals,
        )
    return pd.Series(pd.to_datetime(best, utc=True)[codes], index=dates.index)


def calendar_stamps(parts: Sequence[Floats]) -> Stamps:
    """Times from series of the CALENDAR_PARTS. They are NaN where the parts make no time."""
    sound = np.ones(len(parts[0]), bool)
    for values, (low, high) in zip(parts, _PART_RANGES, strict=False):
        sound &= (values >= low) & (values <= high)
    for values in parts[:-1]:  # Only the last may have a fraction.
        sound &= values == np.floor(values)
    year, month, day = (np.where(sound, values, 1).astype(int) for values in parts[:3])
    months = (12 * (year - 1970) + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1)
    sound &= days.astype("M8[M]") == months
    if not sound.any():
        return Stamps(np.full(len(sound), np.nan))
    midnight = np.where(sound, _DAY * days.astype(int), np.nan)
    clock = np.dot(_PART_SECONDS[: len(parts) - 3], parts[3:])
    first = sound.argmax()
    epoch = _UNIX_EPOCH + timedelta(seconds=midnight[first]) + timedelta(seconds=clock[first])
    return Stamps(midnight - midnight[first] + (clock - clock[first]), epoch)


def counted_stamps(
    path: Path, counts: Floats, stated: str | None, where: str, source: Source, notes: list[str]
) -> Stamps:
    """Times from numbers. `stated` is their unit if the file gives one; `where` names them."""
    form = source.time_format or _detect_format(counts, stated, where, source)
    if not source.time_format:
        notes.append(f'{path.name}: read the times as time_format = "{form}".')
    if form in ELAPSED:
        return Stamps(counts * ELAPSED[form])

    unit, zero = SERIAL[form]
    # A float holds a day number to about 10 µs, and Unix seconds to about 0.2 µs.
    digits = 4 if unit > 1 else 6
    whole = np.floor((counts[0] - zero) * unit)
    offset = (counts[0] - zero) * unit - whole
    try:
        epoch = _UNIX_EPOCH + timedelta(seconds=whole) + timedelta(seconds=round(offset, digits))
    except OverflowError:
        raise InputError(f"{where} is no date as {form}. Correct `time_format`.") from None
    return Stamps((counts - counts[0]) * unit, epoch, absolute=form.startswith("unix"))


def _detect_format(counts: Floats, stated: str | None, where: str, source: Source) -> str:
    steps = np.abs(np.diff(counts))
    step = float(np.median(steps[steps > 0])) if steps.any() else 1.0
    middle = float(np.median(counts))
    for form, (unit, zero) in SERIAL.items():
        recent = _RECENT[0] < (middle - zero) * unit < _RECENT[1]
        # Elapsed seconds pass through the range of day numbers, but in far larger steps.
        daily = unit <= 1 or step < _USUAL_STEPS[0]
        if recent and daily and (stated is None or ELAPSED[stated] == unit):
            return form
    if stated:
        return stated
    # A day of the year that is read each minute would pass for seconds at 1440 Hz.
    daily = bool(counts.min() >= 1 and middle <= 367)
    daily &= bool(np.isclose(86400 * step, _LOGGING_STEPS, 0.005).any())
    if source.rate is None and (daily or not _USUAL_STEPS[0] <= step < _USUAL_STEPS[1]):
        raise Undecided(
            f"{where} starts times that step by {step:g}, so they may not be seconds. "
            f"Set `time_format` to one of {', '.join([*ELAPSED, *SERIAL])}.",
            time_format="milliseconds" if step >= _USUAL_STEPS[1] else "days",
        )
    return "seconds"


def check_year(path: Path, epoch: datetime | None, seconds: float = 0.0) -> None:
    """Refuse a record that starts, or ends `seconds` later, on a date that numpy cannot hold."""
    if epoch is None:
        return
    year = epoch.year if epoch.year not in YEARS else epoch.year + int(seconds / (365.25 * _DAY))
    if year not in YEARS:
        raise InputError(
            f"{path}: the record reaches the year {year}, but dates must be from "
            f"{YEARS[0]} to {YEARS[-1]}. Correct the times, or `time_format`."
        )


def to_utc(pieces: Iterable[Piece], source: Source, notes: list[str]) -> Iterator[Piece]:
    """Consecutive pieces with their dates in UTC.

    Those that end in the hour that the clocks repeat wait for the next, which tell its two passes
    apart.
    """
    waiting: list[Piece] = []
    before = np.nan
    zone: tzinfo = UTC
    for piece in pieces:
        own = _find_zone(piece, source, [] if piece.part else notes)
        if own is None:
            yield piece
            continue
        waiting.append(piece)
        zone, last = own, _readings(piece)[-1:]
        if np.equal(*_offsets(last, zone)).all():
            yield from _shift_to_utc(waiting, zone, before, notes)
            waiting, before = [], last[0]
    if waiting:
        yield from _shift_to_utc(waiting, zone, before, notes)


def stated_offset(piece: Piece, source: Source) -> float:
    """Seconds ahead of UTC at its start, if only the file names the zone."""
    zone = None if source.time_zone else _find_zone(piece, source, [])
    return float(_offsets(_readings(piece)[:1], zone)[0, 0]) if zone else 0.0


def _find_zone(piece: Piece, source: Source, notes: list[str]) -> tzinfo | None:
    """The zone of its clock, or None if there is nothing to convert."""
    stamps, name, declared = piece.stamps, piece.path.name, zone_of(source.time_zone or "")
    if not (stamps and stamps.epoch) or stamps.absolute:
        if declared and not source.start:
            why = "state their own zone" if stamps and stamps.epoch else "have no dates"
            notes.append(f"{name}: `time_zone` has no effect, as the times {why}.")
        return None
    stated = zone_of(stamps.zone)
    if not (stated or declared):  # Words are less exact than `time_zone`, and give way to it.
        stated = zone_in_words(stamps.zone)
    if stamps.zone and not (stated or declared):
        notes.append(
            f"{DOUBT}took the times in {name} as UTC, since {quote(stamps.zone)} is no known zone, "
            "or can mean several. "
            'To convert them, set `time_zone` to an offset such as "-08:00", or to a name such as '
            '"America/Los_Angeles" if the clock followed summer time.'
        )
    if stated and declared:
        ends = _readings(piece)[[0, -1]]
        if not np.array_equal(_offsets(ends, stated), _offsets(ends, declared)):
            raise InputError(
                f"{piece.path} says that its times are in {quote(stamps.zone)}, but time_zone = "
                f'"{source.time_zone}". Remove `time_zone`, or correct the stated zone.'
            )
    zone = stated or declared
    if zone and zone != UTC:
        notes.append(f"{name}: converted the times from {zone} to UTC.")
        return zone
    return None


def _readings(piece: Piece) -> Floats:
    """What the clock showed, as seconds since it showed 1970."""
    assert piece.epoch
    return (piece.epoch.timestamp() + piece.seconds).round(4)


def _offsets(clock: Floats, zone: tzinfo) -> Floats:
    """Seconds ahead of UTC, before and after any change of the clocks around each reading."""
    if isinstance(zone, timezone):
        return np.full((2, len(clock)), zone.utcoffset(None).total_seconds())
    minutes, place = np.unique(clock // 60, return_inverse=True)
    times = [datetime(1970, 1, 1) + timedelta(minutes=each) for each in minutes.tolist()]
    ahead = [[zone.utcoffset(time.replace(fold=fold)) for time in times] for fold in (0, 1)]
    return np.array(ahead, "m8[s]").astype(float)[:, place]


def _shift_to_utc(
    pieces: list[Piece], zone: tzinfo, before: float, notes: list[str]
) -> Iterator[Piece]:
    """`before` is the reading that came before these."""
    clock = np.hstack([_readings(piece) for piece in pieces])
    edges = np.cumsum([0, *(len(piece.lines) for piece in pieces)])

    def refusal(row: int, message: str) -> InputError:
        number = int(np.searchsorted(edges, row, "right")) - 1
        shown = np.datetime64(int(clock[row]), "s")
        return pieces[number].fault(row - edges[number], f"{shown} {message} {_FIXED}")

    offsets, later = _offsets(clock, zone)
    if (skipped := offsets < later).any():
        raise refusal(int(skipped.argmax()), f"was skipped by the clocks of {zone}.")
    way = direction(clock)
    around = np.r_[before, clock, np.nan]
    repeated = np.flatnonzero(offsets > later)
    for rows in np.split(repeated, np.flatnonzero(np.diff(repeated) > 1) + 1):
        if not len(rows):
            continue
        readings = around[rows[0] : rows[-1] + 3][::way]
        first = _first_pass(readings, offsets[rows[0]] - later[rows[0]])
        if first is None:
            message = f"came twice in {zone}, and the rows around it do not tell which this is."
            raise refusal(rows[0], message)
        second = rows[::way][first:]
        offsets[second] = later[second]
        notes.append(f"{pieces[0].path.name}: kept the rows in order where summer time ends.")
    for piece, own in zip(pieces, np.split(offsets, edges[1:-1]), strict=True):
        assert piece.epoch
        epoch = piece.epoch - timedelta(seconds=own[0])
        yield piece.with_times(piece.seconds - (own - own[0]), epoch=epoch)


def _first_pass(readings: Floats, change: float) -> int | None:
    """How many readings in a repeated hour came before the clocks went back; None if in doubt.

    `readings` has one more at each end, which is NaN where the record ends.
    """
    steps = np.diff(readings)
    usual = float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
    inner = steps[1:-1]
    # Swapped rows and shared stamps go back too, but by little.
    back = np.flatnonzero((inner < -3 * usual) | ((inner <= 0) & (inner + change <= 1.5 * usual)))
    if len(back):
        return int(back[0]) + 1 if len(back) == 1 else None
    reach = max(min(10 * usual, change / 2), 1.5 * usual)
    from_before, runs_on = (0 <= step <= reach for step in steps[[0, -1]])
    if from_before == runs_on:
        return None
    return len(readings) - 2 if from_before else 0
