"""The base of every settings object. A campaign file's tables are these objects."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from inspect import Parameter, Signature
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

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

from .errors import InputError, explained

_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_RANGE_ERRORS = {"greater_than", "greater_than_equal", "less_than", "less_than_equal"}


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass as _Written
else:

    class _Written(type(BaseModel)):
        """Acts where a class is called by hand. Reading a table does not pass through here."""

        def __call__(cls, /, *unnamed, **keys):
            if unnamed:
                raise InputError(
                    f"{cls.__name__} takes keys by name: {', '.join(cls.model_fields)}"
                )
            keys = copied(keys)
            try:
                settings = super().__call__(**keys)
            except ValidationError as error:
                if not (cls.plain_errors and cls.__module__.startswith("seatrial.")):
                    raise
                raise InputError(explained(error, keys, cls.__name__)) from None
            object.__setattr__(settings, "_written", keys)
            return settings

        @property
        def __signature__(cls):
            """The keys and their defaults, without the validators that pydantic would list."""
            return Signature(
                Parameter(key, Parameter.KEYWORD_ONLY)
                if field.is_required()
                else Parameter(
                    key,
                    Parameter.KEYWORD_ONLY,
                    default=field.get_default(call_default_factory=True),
                )
                for key, field in cls.model_fields.items()
            )

        @__signature__.setter
        def __signature__(cls, pydantics):
            pass


def copied(value: Any) -> Any:
    """With lists in place of arrays, and safe from later changes to what was given."""
    if isinstance(value, Mapping):
        # The options of a user's effect are that function's own affair.
        return {key: each if key == "options" else copied(each) for key, each in value.items()}
    if isinstance(value, list | tuple | range):
        return [copied(each) for each in value]
    if hasattr(value, "__array__"):
        array = value.__array__()
        return (array.astype("M8[us]") if array.dtype.kind == "M" else array).tolist()
    return value


class Settings(BaseModel, metaclass=_Written):
    """Frozen, and strict about unknown keys, so that a typo cannot switch anything off."""

    # Validators fill in further keys. A copy, which may differ, does not inherit a slot.
    __slots__ = ("_written",)
    # Off in the classes whose ValidationError a released program may catch.
    plain_errors: ClassVar[bool] = True

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
    )

    def as_table(self) -> dict[str, Any]:
        """The keys that were set, as a campaign file would have them."""
        try:
            return dict(object.__getattribute__(self, "_written"))
        except AttributeError:
            fields = type(self).model_fields
            return {
                key: value
                for key, value in self
                if key in self.model_fields_set
                and not (isinstance(value, Settings) and value == fields[key].default)
            }

    def __repr_args__(self) -> Iterable[tuple[str, Any]]:
        return self.as_table().items()

    def __str__(self) -> str:
        return repr(self)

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
