"""A file of named arrays, whatever its format."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

Key = tuple[slice, ...]


@dataclass(frozen=True)
class Variable:
    """Numbers that are read on demand, with NaN for the missing ones."""

    name: str
    shape: tuple[int, ...]
    read: Callable[[Key], np.ndarray]
    dims: tuple[str, ...] = ()
    """Empty if the format does not name its dimensions."""
    attrs: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def held(cls, name: str, values: np.ndarray, *more: Any) -> "Variable":
        return cls(name, values.shape, values.__getitem__, *more)

    def whole(self) -> np.ndarray:
        return self.read((slice(None),) * len(self.shape))

    def says(self, attribute: str) -> str:
        return str(self.attrs.get(attribute, "")).strip()


@dataclass(frozen=True)
class Archive:
    """Members of groups and structures have dotted names."""

    path: Path
    variables: dict[str, Variable]
    attrs: Mapping[str, Any] = field(default_factory=dict)
    unreadable: tuple[str, ...] = ()
    """Variables that are not plain numbers."""
    labels: Mapping[str, list[str]] = field(default_factory=dict)
    """The words along each dimension whose coordinate is text."""
