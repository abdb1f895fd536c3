"""From the readings of a local clock to UTC."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo

import numpy as np

from ...errors import InputError
from ...source import Source
from ...zones import zone_of
from ..recording import FileChannels, Floats
from ..wording import fault, quote

_FIXED = 'If the clock did not follow summer time, give its offset, as in time_zone = "+01:00".'


def to_utc(
    pieces: Iterable[FileChannels], source: Source, notes: list[str]
) -> Iterator[FileChannels]:
    """Consecutive pieces with their dates in UTC.

    Those that end in the hour that the clocks repeat wait for the next, which tell its two passes
    apart.
    """
    waiting: list[FileChannels] = []
    before, zone = np.nan, UTC
    for piece in pieces:
        if not (own := _zone(piece, source, notes)):
            yield piece
            continue
        waiting.append(piece)
        zone, last = own, _clock(piece)[-1:]  # type: ignore[assignment]
        if np.equal(*_offsets(last, zone)).all():
            yield from _shifted(waiting, zone, before, notes)
            waiting, before = [], last[0]
    if waiting:
        yield from _shifted(waiting, zone, before, notes)


def stated_offset(piece: FileChannels, source: Source) -> float:
    """Seconds ahead of UTC at its start, if only the file names the zone."""
    zone = None if source.time_zone else _zone(piece, source, [])
    return float(_offsets(_clock(piece)[:1], zone)[0, 0]) if zone else 0.0


def _zone(piece: FileChannels, source: Source, notes: list[str]) -> tzinfo | None:
    """The zone of its clock, or None if there is nothing to convert."""
    stamps, name, declared = piece.stamps, piece.path.name, zone_of(source.time_zone or "")

    def say(note: str) -> None:
        notes.extend([] if piece.part else [f"{name}: {note}"])

    if not (stamps and stamps.epoch) or stamps.absolute:
        if declared and not source.start:
            why = "state their own zone" if stamps and stamps.epoch else "have no dates"
            say(f"`time_zone` has no effect, as the times {why}.")
        return None
    stated = zone_of(stamps.zone)
    if stamps.zone and not (stated or declared):
        say(
            f"took the times as UTC, since {quote(stamps.zone)} can mean several zones. To convert "
            'them, set `time_zone` to an offset such as "-08:00", or to a name such as '
            '"America/Los_Angeles" if the clock followed summer time.'
        )
    if stated and declared:
        ends = _clock(piece)[[0, -1]]
        if not np.array_equal(_offsets(ends, stated), _offsets(ends, declared)):
            raise InputError(
                f"{piece.path} says that its times are in {quote(stamps.zone)}, but time_zone = "
                f'"{source.time_zone}". Remove `time_zone`, or correct the file if it is wrong.'
            )
    zone = stated or declared
    if zone and zone != UTC:
        say(f"converted the times from {zone} to UTC.")
        return zone
    return None


def _clock(piece: FileChannels) -> Floats:
    """What the clock showed, as seconds since it showed 1970."""
    assert piece.stamps and piece.stamps.epoch
    return (piece.stamps.epoch.timestamp() + piece.stamps.seconds).round(4)


def _offsets(clock: Floats, zone: tzinfo) -> Floats:
    """Seconds ahead of UTC, before and after any change of the clocks around each reading."""
    if isinstance(zone, timezone):
        return np.full((2, len(clock)), zone.utcoffset(None).total_seconds())
    minutes, place = np.unique(clock // 60, return_inverse=True)
    times = [datetime(1970, 1, 1) + timedelta(minutes=each) for each in minutes.tolist()]
    ahead = [[zone.utcoffset(time.replace(fold=fold)) for time in times] for fold in (0, 1)]
    return np.array(ahead, "m8[s]").astype(float)[:, place]


def _shifted(
    pieces: list[FileChannels], zone: tzinfo, before: float, notes: list[str]
) -> Iterator[FileChannels]:
    """`before` is the reading that came before these."""
    clock = np.hstack([_clock(piece) for piece in pieces])
    edges = np.cumsum([0, *(len(piece.lines) for piece in pieces)])

    def refusal(row: int, message: str) -> InputError:
        number = int(np.searchsorted(edges, row, "right")) - 1
        piece, shown = pieces[number], np.datetime64(int(clock[row]), "s")
        line = piece.lines[row - edges[number]]
        return fault(piece.path, line, f"{shown} {message} {_FIXED}", piece.noun)

    offsets, later = _offsets(clock, zone)
    if (skipped := offsets < later).any():
        raise refusal(int(skipped.argmax()), f"was skipped by the clocks of {zone}.")
    way = -1 if np.sign(np.diff(clock)).sum() < 0 else 1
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
        assert piece.stamps and piece.stamps.epoch
        epoch = piece.stamps.epoch - timedelta(seconds=own[0])
        seconds = piece.stamps.seconds - (own - own[0])
        yield replace(piece, stamps=replace(piece.stamps, seconds=seconds, epoch=epoch))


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
