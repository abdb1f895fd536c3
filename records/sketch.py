"""Where an instrument is, for a drawing."""

from collections.abc import Sequence
from typing import NamedTuple

Point = tuple[float, float]  # x, and height above the bed there; infinite at the surface


class Sketch(NamedTuple):
    hardware: Sequence[Point]
    samples: Sequence[Point] = ()
    paths: Sequence[tuple[Point, Point]] = ()
