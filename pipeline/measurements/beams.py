"""Velocity along beams that lean apart, in cells through the water column."""

from functools import cached_property

import numpy as np

from ...theory.base import Array, ratio
from .base import Measured
from .flags import Reason, flagged, usable


class BeamVelocity(Measured):
    """One burst along a profiler's beams, and the u, v and w that they give together."""

    def check(self) -> None:
        for name in ("beam_velocity", *"uvw"):
            self.require_flagged(name)
        for name in ("height", "range", "beam_direction", "beam_angle"):
            self.require(name in self.record.variables, f"the variable {name}")
        for name in ("head_height", "water_depth", "cell_size"):
            self.require(name in self.record.attrs, f"the attribute {name}, in m")

    def number(self, name: str) -> float:
        """Return a number that the sensor gave as an attribute; NaN if it did not."""
        return float(self.record.attrs.get(name, np.nan))

    @property
    def depth(self) -> float:
        """The mean depth (m)."""
        return self.number("water_depth")

    @property
    def height(self) -> Array:
        """Above the bed (m), at which u, v and w are given."""
        return self.record.variables["height"].values

    @cached_property
    def components(self) -> dict[str, Array]:
        """u, v and w as (height, time), in m/s. A cell that is left out is NaN throughout."""
        return {name: usable(self.record, name) for name in "uvw"}

    @cached_property
    def mean_flow(self) -> Array:
        """The means of u and v, as (2, height)."""
        return np.array([self.components[name].mean(axis=-1, dtype=float) for name in "uv"])

    @cached_property
    def current(self) -> Array:
        """The means of u and v over the cells that are kept; zero if there are none."""
        kept = np.isfinite(self.mean_flow[0])
        return ratio(self.mean_flow[:, kept].sum(axis=1), kept.sum(), 0.0)

    # The slanted beams

    @cached_property
    def slanted(self) -> Array:
        """The indices of the slanted beams that have any sound cell."""
        sound = (self.record.variables["beam_velocity_problem"].values == "").any(axis=1)
        return np.flatnonzero((self.record.variables["beam_angle"].values > 0) & sound)

    @cached_property
    def along(self) -> Array:
        """The velocity away from the head (m/s) as (beam, cell, time); NaN in a cell left out."""
        return usable(self.record, "beam_velocity")[self.slanted]

    @cached_property
    def filled(self) -> Array:
        """A mask of the samples of `along` that were not measured."""
        return flagged(self.record, "beam_velocity", Reason.FILLED)[self.slanted]

    @property
    def direction(self) -> Array:
        """Their mean unit vectors (beam, xyz), in the shore's axes."""
        return self.record.variables["beam_direction"].values[self.slanted]

    @property
    def slant(self) -> Array:
        """The cosine of each one's angle from the instrument's axis."""
        return np.cos(np.radians(self.record.variables["beam_angle"].values[self.slanted]))

    @cached_property
    def position(self) -> Array:
        """Of their cells (beam, cell, xyz), from the bed under the head (m)."""
        distance = self.record.variables["range"].values / self.slant[:, None]
        return distance[..., None] * self.direction[:, None] + [0, 0, self.number("head_height")]

    @cached_property
    def sound_cells(self) -> Array:
        """The indices of the cells that give numbers in all those beams, from the bed up."""
        cells = np.flatnonzero(np.isfinite(self.along[..., 0]).all(axis=0))
        if len(self.slanted) < 3:
            return cells[:0]
        return cells[np.argsort(self.height[cells])]
