"""Where an instrument's recorded files are, and what they do not say about themselves."""

import os
from datetime import UTC, date, datetime
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from .settings import Settings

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
_EXTRAS = ("pressure", "correlation", "amplitude")


def _not_a_number(value: Any) -> Any:
    # pydantic would take 20240301 for Unix seconds.
    if not isinstance(value, date) and str(value).replace(".", "").isdigit():
        raise ValueError("give a date and time, such as 2024-03-01T12:00:00Z")
    return value


def _in_utc(value: datetime) -> datetime:
    return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


Moment = Annotated[datetime, BeforeValidator(_not_a_number), AfterValidator(_in_utc)]


class Source(Settings):
    """The `[instrument.source]` table of a campaign file."""

    plain_errors: ClassVar[bool] = False

    files: Annotated[tuple[str, ...], Field(min_length=1)]
    """Paths or globs: one file a channel, or consecutive files that each hold every channel."""
    units: str | None = None
    """Units of the values, such as "cm", "m/s" or "dbar". Needed unless the files state them."""
    rate: Annotated[float, Field(gt=0)] | None = None
    """Samples a second (Hz). Needed if the files have no times, and otherwise checked."""
    time: str | int | None = None
    """The time column or variable: its name, or a column's number from 1."""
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
        if self.time is None and (self.time_format is not None or self.day_first is not None):
            raise ValueError("`time_format` and `day_first` need `time` (the time column)")
        return self

    @property
    def extras(self) -> dict[str, tuple[str | int, ...]]:
        """The columns of each further quantity that is named."""
        named = {key: getattr(self, key, None) for key in _EXTRAS}
        return {key: columns for key, columns in named.items() if columns is not None}


class DopplerSource(Source):
    """Velocities, and what a Doppler instrument records with them.

    `columns` has the components in the order x, y, z. With several sensors or cells, it has all
    the x components, then all the y, then all the z. Nortek's and MHKiT's files need none of this.
    """

    pressure: tuple[str | int, ...] | None = None
    """The pressure of each sensor; [] leaves out the one that a Nortek file has."""
    pressure_units: str | None = None
    """Its units, unless the files state them. A length is a head of water, or a surface level."""
    correlation: tuple[str | int, ...] | None = None
    """Each beam's correlation, in the order of `columns`, as a fraction or in per cent."""
    amplitude: tuple[str | int, ...] | None = None
    """Each beam's echo level, in the same order, in the instrument's counts."""
    axes: Literal["instrument", "earth"] | None = None
    """Whether the components are the instrument's own, or east, north and up. Default: what the
    files say, or else the instrument's."""
