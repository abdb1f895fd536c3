"""The base of every settings object. A campaign file's tables are these objects."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_RANGE_ERRORS = {"greater_than", "greater_than_equal", "less_than", "less_than_equal"}


class Settings(BaseModel):
    """Frozen, and strict about unknown keys, so that a typo cannot switch anything off."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, dict):
            for key in data:
                if key not in cls.model_fields:
                    raise ValueError(unknown("key", key, cls.model_fields))
        return data

    @field_validator("*", mode="wrap")
    @classmethod
    def _state_the_range(
        cls, value: Any, handler: ValidatorFunctionWrapHandler, info: ValidationInfo
    ) -> Any:
        try:
            result = handler(value)
        except ValidationError as error:
            first = error.errors()[0]
            limits = [
                f"{words} {getattr(limit, name):g}"
                for name, words in _BOUNDS.items()
                for limit in cls.model_fields[str(info.field_name)].metadata
                if hasattr(limit, name)
            ]
            if first["loc"] or first["type"] not in _RANGE_ERRORS or not limits:
                raise
            raise ValueError(f"must be {' and '.join(limits)}, not {value}") from None
        if isinstance(value, bool) and type(result) in (int, float):
            raise ValueError(f"must be a number, not {str(value).lower()}")
        return result


def unknown(what: str, given: object, choices: Iterable[str]) -> str:
    """A message for a name that is not among `choices`, with the nearest that is."""
    valid = list(choices)
    nearest = get_close_matches(str(given).strip().lower(), valid, n=1, cutoff=0.5)
    hint = f"; did you mean {nearest[0]!r}?" if nearest else "."
    return f"unknown {what} {given!r}{hint} Choose from: {', '.join(valid)}"


def assumed(default: Any, **limits: Any) -> Any:
    """A field whose default is our assumption, where others come from the papers."""
    return Field(default, json_schema_extra={"assumed": True}, **limits)


def _rising(band: tuple[float, float]) -> tuple[float, float]:
    if not 0 <= band[0] < band[1]:
        raise ValueError(f"must be [low, high] in Hz with 0 ≤ low < high, not {list(band)}")
    return band


Band = Annotated[tuple[float, float], AfterValidator(_rising)]


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _alone(value: Any) -> Any:
    return value[0] if isinstance(value, list | tuple) and len(value) == 1 else value


# One position may be written with or without brackets.
Several = BeforeValidator(_listed)
One = BeforeValidator(_alone)
