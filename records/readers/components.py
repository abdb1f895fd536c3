"""Telling the components of a velocity by their names, as a proposal and never for reading."""

import re
from collections.abc import Mapping
from typing import TypeVar

Key = TypeVar("Key")

_FLOW = r"(?:[uv]|vel|velocity|current)"
# The ways to name three axes, and whether these alone mean a velocity: x, y and z may be a place.
_AXES = [
    (("u", "v", "w1?"), True, "instrument"),
    (("x", "y", "z1?"), False, "instrument"),
    (("east(?:ward)?", "north(?:ward)?", "up(?:ward)?"), True, "earth"),
    (("e", "n", "u"), False, "earth"),
]


def velocity_components(names: Mapping[Key, str]) -> tuple[list[Key], bool]:
    """Those that are named like u, vel_x or East, in order; and whether the first points east.

    The list ends before a missing component, whose place the next would otherwise take.
    """
    bare = {key: re.sub(r"[(\[].*|.*\.|[\W_]", "", name).lower() for key, name in names.items()}
    for axes, alone, frame in _AXES:
        patterns = (f"{_FLOW}{axis}|{axis}{_FLOW}" + f"|{axis}" * alone for axis in axes)
        found = [[key for key in bare if re.fullmatch(each, bare[key])] for each in patterns]
        counts = list(map(len, found))
        if counts[0] == max(counts) == 1 < sum(counts):
            return [some[0] for some in found[: [*counts, 0].index(0)]], frame == "earth"
    return [], False
