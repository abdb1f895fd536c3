"""The base of every settings object. A campaign file's tables are these objects."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class Settings(BaseModel):
    """Frozen, and strict about unknown keys, so that a typo cannot switch anything off."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


def assumed(default: Any, **limits: Any) -> Any:
    """A field whose default is our assumption, where others come from the papers."""
    return Field(default, json_schema_extra={"assumed": True}, **limits)
