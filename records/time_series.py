"""A length that changes during a deployment, such as the level of the bed."""

import warnings
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator

from ..theory.base import Array
from .errors import InputError, QualityWarning
from .source import Moment, Source

Readings = tuple[tuple[float | Moment, float], ...]
_MOST_READINGS = 1000  # because every burst's task carries them


def _as_readings(given: Any) -> Any:
    if isinstance(given, dict | Source):
        return _read(Source.model_validate(given))
    if isinstance(given, int | float) and not isinstance(given, bool):
        return ((0.0, given),)
    return given


def _read(source: Source) -> Readings:
    """Read files. A long series becomes the medians of equal spans, which drops false echoes."""
    from .readers import read_uneven  # brings in pandas, which is slow

    recording = read_uneven(source, 1, "length")
    time = np.hstack([burst.time for burst in recording.bursts])
    values = np.hstack([burst.values[0] for burst in recording.bursts])
    known = np.isfinite(values)
    if not known.any():
        raise InputError(f"{source.files[0]} has no readings")
    time, first = np.unique(time[known], return_index=True)
    pairs = np.column_stack([time, values[known][first]])
    if len(pairs) > _MOST_READINGS:
        edges = np.linspace(time[0], time[-1], _MOST_READINGS + 1)[1:-1]
        spans = np.split(pairs, np.unique(np.searchsorted(time, edges)))
        pairs = np.array([np.median(span, axis=0) for span in spans])
    for note in recording.notes:
        if "left out" in note:  # one survey of a few matters
            warnings.warn(note, QualityWarning, stacklevel=2)
    if recording.epoch is None:
        if not source.time_format and time[0] > 10 * np.ptp(time):
            raise InputError(
                f"{source.files[0]}: its times start at {time[0]:g}, and may be a spreadsheet's "
                'days. Set time_format, such as "excel", "datenum" or "seconds"'
            )
        return tuple(map(tuple, pairs.tolist()))
    return tuple((recording.epoch + timedelta(seconds=t), value) for t, value in pairs.tolist())


def _check(readings: Readings) -> Readings:
    times: list[Any] = [time for time, _ in readings]
    if not times:
        raise ValueError("needs at least one [time, value]")
    if len({isinstance(time, datetime) for time in times}) > 1:
        raise ValueError("give every time as a date, or every time in seconds")
    if any(after <= before for before, after in pairwise(times)):
        raise ValueError("must list [time, value] with the times rising")
    return readings


TimeSeries = Annotated[
    Readings,
    BeforeValidator(_as_readings, json_schema_input_type=float | Readings | Source),
    AfterValidator(_check),
]


def in_seconds(readings: Readings, start: datetime) -> tuple[Array, Array]:
    """Return the times, in seconds after the campaign's `start`, and the values."""
    times = [(t - start).total_seconds() if isinstance(t, datetime) else t for t, _ in readings]
    return np.array(times), np.array([value for _, value in readings])
