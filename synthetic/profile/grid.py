"""The nodes across the shore, and the Fourier lines carried at each."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...records.errors import InputError
from ...theory import group_speed
from ...theory.base import Array, real
from ...theory.transect import integrate, refine
from .beach import Basin

NODES_PER_GROUP = 24  # along the shortest group that forces a long wave
NODES_WITHOUT_LONG_WAVES = 200  # enough for friction, however long the profile
DEPTH_CHANGE = 0.04  # the largest relative change of depth between nodes
SWASH_DEPTH = 0.05  # the model stops where the depth is this share of the offshore Hm0
HEADROOM = 3  # breaking spreads energy, so lines are carried to this multiple of the peak or more
MAX_VALUES = 4e7  # nodes × lines; about 2 GB


@dataclass(frozen=True)
class OffshoreLines:
    """The offshore sea as η = Re Σ amplitude[n]·exp(2πi·n·t/period), from n = 0."""

    amplitude: Array
    period: float
    peak: float  # Hz

    @classmethod
    def gather(
        cls, frequency: ArrayLike, amplitude: ArrayLike, period: float, peak: float | None
    ) -> "OffshoreLines":
        cycles, given = real(frequency) * period, np.asarray(amplitude, dtype=complex)
        index = np.rint(cycles).astype(int)
        if np.any(np.abs(cycles - index) > 1e-6) or np.any(index < 0):
            raise ValueError("each frequency must be a whole number of cycles per period")
        active = (index > 0) & (given != 0)
        if not np.isfinite(given).all() or not active.any():
            raise InputError("the offshore sea has no waves: give it a finite height above zero")
        dense = np.zeros(index[active].max() + 1, complex)
        np.add.at(dense, index[active], given[active])
        if peak is None:
            # A weighted mean is steadier than the highest of many random lines.
            power = scipy.ndimage.gaussian_filter1d(np.abs(dense) ** 2, _width(dense))
            weight = (power / power.max()) ** 4
            peak = float(np.average(np.arange(dense.size), weights=weight)) / period
        spare = max(0, int(HEADROOM * peak * period) + 1 - dense.size)
        return cls(np.pad(dense, (0, spare)), period, peak)

    @property
    def frequency(self) -> Array:
        return np.arange(self.amplitude.size) / self.period

    @property
    def split(self) -> int:
        """The first short-wave line. Long waves lie below half the peak frequency."""
        return max(1, int(np.ceil(self.peak * self.period / 2 - 1e-9)))

    @property
    def has_long_waves(self) -> bool:
        """Whether free ones enter, beyond the vanishing tail of a spectrum."""
        return bool(np.linalg.norm(self.amplitude[: self.split]) > 1e-3 * self.height)

    @property
    def samples(self) -> int:
        """Instants per period at which envelopes are formed, so that long waves do not alias."""
        return int(scipy.fft.next_fast_len(self.amplitude.size + self.split))

    @property
    def height(self) -> float:
        return float(np.sqrt(8 * np.sum(np.abs(self.amplitude) ** 2)))


def _width(amplitude: Array) -> float:
    """A fiftieth of the mean frequency, in lines."""
    return float(np.average(np.arange(amplitude.size), weights=np.abs(amplitude) ** 2)) / 50


@dataclass(frozen=True)
class Grid:
    x: Array
    depth: Array  # still water
    shore_slope: float | None  # None if the profile ends under water

    @classmethod
    def across(cls, beach: Basin, lines: OffshoreLines) -> "Grid":
        x, depth = np.transpose(beach.profile)
        if lines.height > depth[0]:
            raise InputError(
                f"waves {lines.height:.3g} m high cannot enter water {depth[0]:g} m deep: "
                "check the units, or start the profile farther offshore"
            )
        swash = SWASH_DEPTH * lines.height
        end, slope = beach.first_reaches(swash), None
        if end is not None:
            wet = x < end
            slope = float((depth[wet][-1] - swash) / (end - x[wet][-1]))
            x, depth = np.append(x[wet], end), np.append(depth[wet], swash)

        x, depth, _ = refine(x, depth)
        density = NODES_PER_GROUP * lines.peak / 2 / group_speed(lines.peak, depth)
        if not (beach.long_waves or lines.has_long_waves):
            density = np.minimum(density, NODES_WITHOUT_LONG_WAVES / np.ptp(x))
        density += np.abs(np.gradient(np.log(depth), x)) / DEPTH_CHANGE
        count = integrate(density, x)
        if count[-1] * lines.amplitude.size > MAX_VALUES:
            raise InputError(
                f"this profile needs {count[-1]:.0f} nodes of {lines.amplitude.size} frequencies, "
                f"over the limit of {MAX_VALUES:.0e} values: shorten the profile or the bursts, "
                "or let the sea repeat sooner"
            )
        nodes = np.interp(np.linspace(0, count[-1], max(8, int(count[-1]) + 2)), count, x)
        return cls(nodes, beach.depth(nodes), slope)
