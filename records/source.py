"""Where an instrument's recorded files are, and what they do not say about themselves."""

import os
from datetime import UTC, date, datetime
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    TypeAdapter,
    field_validator,
    model_validator,
)

from .settings import One, Settings, Several
from .zones import in_utc, zone_of

# Seconds in one unit of a time column that counts from an arbitrary zero.
ELAPSED = {"seconds": 1.0, "milliseconds": 1e-3, "minutes": 60.0, "hours": 3600.0, "days": 86400.0}
# For columns that count from a fixed date: seconds in one unit, and the count on 1970-01-01.
SERIAL = {
    "unix": (1.0, 0),
    "unix_ms": (1e-3, 0),
    "unix_us": (1e-6, 0),
    "unix_ns": (1e-9, 0),
    "datenum": (86400.0, 719529),
    "excel": (86400.0, 25569),
}
YEARS = range(1678, 2262)  # those that numpy's dates in nanoseconds can hold
_EXTRAS = ("pressure", "correlation", "amplitude", "surface_range")


def _not_a_number(value: Any) -> Any:
    # pydantic would take 20240301 for Unix seconds.
    if not isinstance(value, date) and str(value).replace(".", "").isdigit():
        raise ValueError("give a date and time, such as 2024-03-01T12:00:00Z")
    return value


def _in_utc(value: datetime) -> datetime:
    if value.year not in YEARS:
        raise ValueError(f"the year must be from {YEARS[0]} to {YEARS[-1]}, not {value.year}")
    return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


Moment = Annotated[datetime, BeforeValidator(_not_a_number), AfterValidator(_in_utc)]
Numbers = Annotated[tuple[float, ...], Field(min_length=1), Several]


class Source(Settings):
    """Where an instrument's files are, and what they do not say about themselves.

    This is the `[instrument.source]` table of a campaign file, and its keys are the keywords of
    `read`. Most are detected: give one if a message asks for it. `seatrial inspect` proposes them.

    Examples
    --------
    >>> from seatrial.records.source import Source
    >>> Source(files="gauges/*.csv", time="t", units="cm").files
    ('gauges/*.csv',)
    """

    plain_errors: ClassVar[bool] = False
    coordinates: ClassVar[tuple[str, ...]] = ()  # what tells a profiler's cells apart

    files: Annotated[tuple[str, ...], Field(min_length=1)]
    """Paths or globs: one file a channel, or consecutive files that each hold every channel."""
    runs: bool = False
    """Each file is one run of a [test programme](programmes.md), and is processed by itself.
    `files` may then name a folder."""
    programme: str | None = None
    """With `runs`, a table (text or Excel) with a row for each run: its `file`, and any of `depth`,
    `height` and `period` (the targets), and `start` and `end` (its window)."""
    units: str | None = None
    """Units of the values, such as "cm", "m/s" or "dbar". Needed unless the files state them."""
    scale: Numbers | None = None
    """Calibration: value in `units` = scale × number in the file + offset. One number, or one
    for each channel."""
    offset: Numbers | None = None
    """What is added after `scale`, in `units`. One number, or one for each channel."""
    rate: Annotated[float, Field(gt=0)] | None = None
    """Samples a second (Hz). Needed if the files have no times, and otherwise checked."""
    time: Annotated[str | int | tuple[str | int, ...] | None, One] = None
    """The time column or variable: its name, or a column's number from 1. Or a list: those of the
    date and the time of day, or of the year, month, day, hour, minute and second, or one
    before each of `columns` if each has its own times."""
    time_zone: str | None = None
    """The zone of times that state none, `start` included: a name such as "Europe/Berlin" for a
    clock that follows summer time, or an offset such as "-08:00". Default: the header's, or UTC."""
    columns: Annotated[tuple[str | int, ...], Field(min_length=1)] | None = None
    """The value columns or variables in channel order: names, or columns' numbers from 1.
    Default: all columns but the time, or the variables with the quantity's CF standard name."""
    burst_samples: Annotated[int, Field(ge=2)] | None = None
    """Samples in a burst. Default: a burst lasts until a pause or the end of the record, but over
    75 minutes without a pause are cut into bursts of about 30."""
    start: Moment | None = None
    """Time of the first sample, or the zero of a column of elapsed time. UTC unless it says."""
    time_format: str | None = None
    """A pattern such as "%d/%m/%Y %H:%M:%S", or one of seconds, milliseconds, minutes, hours,
    days, unix, unix_ms, unix_us, unix_ns, datenum and excel. Default: detected."""
    day_first: bool | None = None
    """Whether 01/02/2024 is 1 February. Needed only when the dates do not show it."""
    separator: Literal[",", ";", "\t", "|", " "] | None = None
    """What parts the columns; " " is any run of blanks. Default: detected."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Default: detected."""
    encoding: str | None = None
    """Text encoding of files without a byte-order mark, such as "cp1251". Default: detected."""
    missing: tuple[float | str, ...] | None = None
    """Numbers or words that mark a missing sample, in place of detected fills such as −999.
    With "" among them, an empty row is a missing sample too."""
    skip_rows: Annotated[int, Field(ge=0)] | None = None
    """Lines to ignore at the top of each file. Default: titles are detected."""
    sheet: str | int | None = None
    """The sheet of a workbook, by name or by number from 1. Default: the only one with numbers."""

    @model_validator(mode="before")
    @classmethod
    def _start_in_its_zone(cls, data: Any) -> Any:
        if not isinstance(data, dict) or data.get("time_zone") is None:
            return data
        given, start = data["time_zone"], data.get("start")
        name = f"{given:+g}" if type(given) in (int, float) else str(given)
        if not (zone := zone_of(name)):
            raise ValueError(
                f'time_zone = "{name[:60]}" is not a zone, or not only one. Give a name such as '
                '"Europe/Berlin", or an offset such as "-08:00"'
            )
        if start is not None:
            start = TypeAdapter(datetime).validate_python(_not_a_number(start))
            data = data | {"start": start if start.tzinfo else in_utc(start, zone)}
        return data | {"time_zone": name}

    @field_validator("files", "columns", "missing", *_EXTRAS, mode="before", check_fields=False)
    @classmethod
    def _accept_one(cls, value: Any) -> Any:
        if isinstance(value, str | int | float | os.PathLike):
            value = [value]
        if isinstance(value, list | tuple):
            return [os.fspath(item) if isinstance(item, os.PathLike) else item for item in value]
        return value

    @field_validator("time", "columns", *_EXTRAS, mode="before", check_fields=False)
    @classmethod
    def _count_from_one(cls, value: Any) -> Any:
        for item in value if isinstance(value, list | tuple) else [value]:
            if isinstance(item, bool) or (isinstance(item, int | float) and item < 1):
                raise ValueError(f"give a column's name, or its number from 1, not {item}")
        return value

    @field_validator("scale", "pressure_scale", check_fields=False)
    @classmethod
    def _keeps_the_signal(cls, value: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if value and not all(value):
            raise ValueError("must not be 0")
        return value

    @field_validator("time_format")
    @classmethod
    def _known_format(cls, value: str | None) -> str | None:
        if value is None or "%" in value:
            return value
        if value.lower() not in (*ELAPSED, *SERIAL):
            names = ", ".join([*ELAPSED, *SERIAL])
            raise ValueError(f'give a pattern such as "%d/%m/%Y %H:%M:%S", or one of {names}')
        return value.lower()

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        try:
            "a".encode(value or "utf-8")
        except LookupError:
            raise ValueError('give a text encoding such as "utf-8" or "cp1252"') from None
        return value

    @model_validator(mode="after")
    def _has_a_clock(self) -> Self:
        if self.time is None and self.time_format is not None:
            raise ValueError("`time_format` needs `time` (the time column)")
        if self.time == ():
            raise ValueError("`time` is an empty list. Name the time column, or remove it")
        return self

    @field_validator("programme", mode="before")
    @classmethod
    def _accept_a_path(cls, value: Any) -> Any:
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    @model_validator(mode="after")
    def _runs_stand_alone(self) -> Self:
        if self.programme is not None and not self.runs:
            raise ValueError("`programme` needs runs = true")
        if self.runs and self.start is not None:
            raise ValueError("runs have no common clock; remove `start`")
        if self.runs and self.burst_samples is not None:
            raise ValueError("each run is one burst; remove `burst_samples`")
        return self

    @property
    def time_keys(self) -> tuple[str | int, ...]:
        """The columns or variables that `time` names."""
        if self.time is None:
            return ()
        return self.time if isinstance(self.time, tuple) else (self.time,)

    @property
    def extras(self) -> dict[str, tuple[str | int, ...]]:
        """The columns of each further quantity that is named."""
        named = {key: self.setting(key) for key in _EXTRAS}
        return {key: columns for key, columns in named.items() if columns is not None}

    def setting(self, key: str) -> Any:
        """The value of a key, or None if this kind of source does not have the key."""
        return dict(self).get(key)


class DopplerSource(Source):
    """Velocities, and what a Doppler instrument records with them.

    `columns` has the components in the order x, y, z. With several sensors or cells, it has all
    the x components, then all the y, then all the z. Nortek's and MHKiT's files need none of this.
    """

    pressure: tuple[str | int, ...] | None = None
    """The pressure of each sensor; [] leaves out the one that a Nortek file has."""
    pressure_units: str | None = None
    """Its units, unless the files state them. A length is a head of water, or a surface level."""
    pressure_scale: Numbers | None = None
    """As `scale`, for the pressure."""
    pressure_offset: Numbers | None = None
    """As `offset`, for the pressure, in `pressure_units`."""
    correlation: tuple[str | int, ...] | None = None
    """Each beam's correlation, up to four a sensor, as a fraction or in per cent."""
    amplitude: tuple[str | int, ...] | None = None
    """Each beam's echo level, in the same order, in the instrument's counts."""
    axes: Literal["instrument", "earth"] | None = None
    """Whether the components are the instrument's own, or east, north and up. Default: what the
    files say, or else the instrument's."""
    cell_size: Annotated[float, Field(gt=0)] | None = None
    """An Aquadopp HR's true cell size (m), for MHKiT's netCDF, which rounds it to a centimetre."""


class ProfileSource(Source):
    """A profiler's velocities by height above the bed and by time.

    They may be arrays with their dimensions in any order, a table with a row for each time and
    height, or a table with a column for each height. The names u, v, w and height are found
    without further keys, and so are CF's standard names.
    """

    coordinates: ClassVar[tuple[str, ...]] = ("height",)

    height: str | int | tuple[float, ...] | None = None
    """The variable or column with the height of each cell above the bed, or a list of heights."""
    height_units: str | None = None
    """Units of the heights. Default: those that the files state, or else m."""
    components: Literal["u", "uv", "uw", "uvw"] | None = None
    """Which components `columns` holds, in this order. Needed if their names do not tell."""


class BeamSource(Source):
    """A profiler's velocities along its beams, by beam, range and time.

    The names beam_velocity, correlation, amplitude, beam and range are found without further keys.
    """

    coordinates: ClassVar[tuple[str, ...]] = ("beam", "range")

    beam: str | int | tuple[int, ...] | None = None
    """The variable or column with the number of each cell's beam, or a list of the numbers."""
    range: str | int | tuple[float, ...] | None = None
    """The variable or column with the range of each cell, or a list of the ranges."""
    range_units: str | None = None
    """Units of the ranges. Default: those that the files state, or else m."""
    correlation: tuple[str | int, ...] | None = None
    """The correlation in each cell, as a fraction or in per cent."""
    amplitude: tuple[str | int, ...] | None = None
    """The echo level in each cell (dB)."""


class AdcpSource(BeamSource):
    """An ADCP's velocities, positive away from the head and with any vertical beam last.

    The names pressure and surface_range are found too. PD0, AD2CP and AWAC files, and MHKiT's
    decoding of them, need no key but `files`.
    """

    pressure: tuple[str | int, ...] | None = None
    """The pressure at the head; [] leaves out the one that a file has."""
    pressure_units: str | None = None
    """Its units, unless the files state them. A length is a head of water."""
    pressure_scale: Numbers | None = None
    """As `scale`, for the pressure."""
    pressure_offset: Numbers | None = None
    """As `offset`, for the pressure, in `pressure_units`."""
    surface_range: tuple[str | int, ...] | None = None
    """The tracked distance from the head to the surface; [] leaves out the one that a file has."""


SOURCES = (Source, DopplerSource, ProfileSource, BeamSource, AdcpSource)
