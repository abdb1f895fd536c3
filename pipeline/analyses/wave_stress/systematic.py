"""What the setup's uncertainties, the housings and the ripples do to the profiles."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ....records.deployment import Site
from ....theory.base import Array
from ...systematic.margins import Z95, together
from .fit import IRREGULARITY
from .model import Column, Layer, misread

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_HALF_BIN = 0.475  # the bed is within this of its bin's centre 95% of the time


@dataclass(frozen=True)
class Disturbances:
    """Changes to the measured `flow` (2, height, frequency), each at its 95% size."""

    flow: Array
    shifts: list[Array]  # independent of each other
    housings: Array  # what the declared ones are known to add

    @classmethod
    def of(
        cls,
        flow: Array,
        column: Column,
        layer: Layer,
        fitted: Callable[[Layer], Array],
        bin_size: float,
        site: Site,
    ) -> "Disturbances":
        """`fitted` gives the flow that theory has for a layer."""
        # Ripples that are seen to be steeper than the stated ones count as seen.
        k = column.ripple_wavenumber * np.exp(IRREGULARITY * _NODES)[:, None]
        stated = np.sqrt(np.average((k * np.exp(-k * column.height)) ** 2, 0, _WEIGHTS))
        seen = np.abs(column.ripple_shares(layer, column.height))
        faster, lifted = np.maximum(Z95 * site.relief * stated, seen)
        # Each entry of the matrix once, for all the sources together.
        sizes = np.linalg.norm(column.errors, axis=0)
        sizes[:, :, 0] = np.hypot(sizes[:, :, 0], np.transpose([faster, lifted]))
        shifts = [misread(sizes * entry, flow) for entry in (np.eye(2), np.tri(2, k=-1))]
        plane = layer._replace(ripples=(0.0,) * 4)
        shifts.append(fitted(plane._replace(offset=_HALF_BIN * bin_size)))
        shifts[-1] = shifts[-1] - fitted(plane._replace(offset=0.0))
        return cls(flow, shifts, misread((column.blocking - np.eye(3))[:, ::2, ::2], flow))

    def margins(self, statistic: Callable[[Array], Array]) -> tuple[Array, Array]:
        """The systematic part of a statistic's interval: as measured, and less the housings."""
        value = statistic(self.flow)
        changes = [statistic(self.flow + shift) - value for shift in self.shifts]
        bias = value - statistic(self.flow - self.housings) if self.housings.any() else 0.0
        return together(changes, bias), together(changes)
