"""The base class of all settings. Each table of a campaign file is a `Settings` object."""

from collections.abc import Iterable, Mapping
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

from .errors import InputError, input_error, unknown
from .key_help import accepted_type, class_help, ordered_keys

_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_RANGE_ERRORS = {"greater_than", "greater_than_equal", "less_than", "less_than_equal"}


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass as _SettingsType
else:

    class _SettingsType(type(BaseModel)):
        """How a settings class acts in Python: when it is called, and when `help` shows it."""

        def __call__(cls, /, *unnamed, **keys):
            if unnamed:
                names = ", ".join(cls.model_fields)
                raise InputError(f"{cls.__name__} takes keys by name: {names}", place=cls.__name__)
            keys = plain_copy(keys)
            try:
                settings = super().__call__(**keys)
            except ValidationError as error:
                if not (cls.plain_errors and cls.__module__.startswith("seatrial.")):
                    raise
                raise input_error(error, keys, cls.__name__) from None
            object.__setattr__(settings, "_written", keys)
            return settings

        def __dir__(cls):
            """Leave out pydantic's own members, which would fill hundreds of lines of `help`."""
            names = set(super().__dir__()) - set(type.__dir__(BaseModel))
            return [name for name in names if not name.startswith("_")]

        @property
        def __doc__(cls):
            """The docstring with a section on the keys. It is made only when it is asked for."""
            written = vars(cls)["__doc__"]
            return class_help(cls, written) if written else None

        @__doc__.setter
        def __doc__(cls, text):
            vars(type)["__doc__"].__set__(cls, text)

        @property
        def __signature__(cls):
            """The keys, with the types that may be given and not those that are stored."""
            return Signature([_parameter(cls, key) for key in ordered_keys(cls)])

        @__signature__.setter
        def __signature__(cls, signature):
            """Ignore the one that pydantic makes."""


def _parameter(model: type[BaseModel], key: str) -> Parameter:
    field = model.model_fields[key]
    parameter = Parameter(key, Parameter.KEYWORD_ONLY, annotation=accepted_type(model, key))
    if field.is_required():
        return parameter
    return parameter.replace(default=field.get_default(call_default_factory=True))


def plain_copy(value: Any) -> Any:
    """Return a deep copy that has lists in place of arrays and tuples."""
    if isinstance(value, Mapping):
        # The options of a user's effect go to the user's function unchanged.
        return {k: each if k == "options" else plain_copy(each) for k, each in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain_copy(each) for each in value]
    if hasattr(value, "__array__"):
        array = value.__array__()
        return (array.astype("M8[us]") if array.dtype.kind == "M" else array).tolist()
    return value


class Settings(BaseModel, metaclass=_SettingsType):
    """Settings that cannot be changed. An unknown key is an error, so a typo cannot pass."""

    # The keys as they were given, before validators added more. A copy does not inherit a slot.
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
        """Return the keys that were set, as a campaign file would have them."""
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
                    raise InputError(unknown("key", key, cls.model_fields), key=key)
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


def assumed(default: Any, **limits: Any) -> Any:
    """Return a field whose default is our own assumption, and not from a paper."""
    return Field(default, json_schema_extra={"assumed": True}, **limits)


def _check_band(band: tuple[float, float]) -> tuple[float, float]:
    if not 0 <= band[0] < band[1]:
        raise ValueError(f"must be [low, high] in Hz with 0 ≤ low < high, not {list(band)}")
    return band


Band = Annotated[tuple[float, float], AfterValidator(_check_band)]


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _single_value(value: Any) -> Any:
    return value[0] if isinstance(value, list | tuple) and len(value) == 1 else value


# One position may be written with or without brackets.
Several = BeforeValidator(_as_list)
One = BeforeValidator(_single_value)
