"""Hollows behind a bar or berm, which keep the water that waves throw over its crest."""

from typing import NamedTuple

import numpy as np

from ...records.deployment import Profile
from ...theory.base import Array
from .planning import Plan


class Lagoon(NamedTuple):
    """A hollow in the profile. Its methods take levels (m) above the plan's still water."""

    start: float  # x of its crest (m)
    end: float  # x at which the bed is as high again, or the profile ends
    crest: float  # level above the profile's datum (m)

    def level(self, plan: Plan, depth: Array) -> float:
        """The level that the water in it would have at rest, given each cell's `depth`."""
        cells = self._cells(plan)
        bed, width = -plan.depth[cells], np.diff(plan.faces)[cells]
        order = np.argsort(bed)
        levels, area = bed[order], np.cumsum(width[order])
        volumes = levels * area - np.cumsum((bed * width)[order])  # when filled to each level
        volume = depth[cells] @ width
        below = max(int(np.searchsorted(volumes, volume, "right")) - 1, 0)
        return float(levels[below] + (volume - volumes[below]) / area[below])

    def fill(self, plan: Plan, depth: Array, level: float) -> None:
        """Add water to `depth`, or take some away, to reach `level`. Its waves stay."""
        cells = self._cells(plan)
        now, wanted = (
            np.maximum(plan.depth[cells] + each, 0) for each in (self.level(plan, depth), level)
        )
        depth[cells] = np.maximum(depth[cells] + wanted - now, 0)

    def _cells(self, plan: Plan) -> Array:
        first, last = np.searchsorted(plan.x, [self.start, self.end])
        first = min(first, len(plan.x) - 1)
        return np.arange(first, max(last, first + 1))


def find_lagoons(profile: Profile, lowest: float, highest: float, open_end: bool) -> list[Lagoon]:
    """The hollows whose crests lie between two levels (m). Water leaves through an open end."""
    x, depth = np.transpose(profile)
    found, point = [], 0
    while point < len(x) - 1:
        crest = point
        point += 1
        while point < len(x) and depth[point] > depth[crest]:
            point += 1
        if point == crest + 1 or not lowest <= -depth[crest] <= highest:
            continue
        if point < len(x):
            end = np.interp(depth[crest], depth[[point, point - 1]], x[[point, point - 1]])
            found.append(Lagoon(float(x[crest]), float(end), float(-depth[crest])))
        elif not open_end:
            found.append(Lagoon(float(x[crest]), float(x[-1]), float(-depth[crest])))
    return found
