"""What a deployment will meet, by linear theory and with no simulation.

Each kind of instrument has a module here, named after it, that may have:
- `forecast(emulator, outlook)`, which yields what it expects in one interval;
- `sketch(emulator, outlook)`, which says where it is;
- `values(emulator)`, the number of values in a raw sample, if that is not one a channel.
"""

from collections.abc import Sequence
from typing import NamedTuple


class Expected(NamedTuple):
    name: str  # a key of check.json
    meaning: str
    value: float
    units: str = "1"
    warning: str = ""
    detail: str = ""  # shown in place of the value


Point = tuple[float, float]  # x, and height above the bed there; infinite at the surface


class Sketch(NamedTuple):
    hardware: Sequence[Point]
    samples: Sequence[Point] = ()
    paths: Sequence[tuple[Point, Point]] = ()
