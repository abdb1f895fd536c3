"""What the preflight says of an instrument."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from ...records.sketch import Sketch as Sketch
from .linear_sea import LinearSea


class Expected(NamedTuple):
    name: str  # a key of check.json
    meaning: str
    value: float
    units: str = "1"
    warning: str = ""
    detail: str = ""  # shown in place of the value


class Predictor(NamedTuple):
    """Each is given the emulator. A kind without one gets only its data volume."""

    predict: Callable[[Any, LinearSea], Iterable[Expected]] = lambda emulator, waves: ()
    sketch: Callable[[Any, LinearSea], Sketch] | None = None  # where it is
    values: Callable[[Any], int] = lambda emulator: emulator.channels or 1  # in a raw sample
