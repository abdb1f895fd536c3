"""The true flow during one burst. It is reduced here with SciPy, and not by our own estimators."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from ...theory.base import Array, ratio
from ..deployment import Setup

_WAVES = (1 / 3, 4.0)  # the default wave band of velocity, in peak frequencies


class NotKnown(KeyError):
    """This instrument's truth does not hold what a definition needs."""


@dataclass(frozen=True)
class TrueBurst:
    """`burst["u"]` is a true series (..., time), or anything else that the truth holds."""

    known: Mapping[str, Array]
    planted: Mapping[str, Any]
    setup: Setup
    segment_samples: int

    def __getitem__(self, name: str) -> Array:
        if name not in self.known:
            raise NotKnown(name)
        return np.asarray(self.known[name])

    def option(self, name: str) -> Any:
        """A key of the instrument's processing; None if it has no such key."""
        return getattr(self.setup.processing, name, None)

    @staticmethod
    def detrended(series: Array) -> Array:
        """A series that is not known stays NaN."""
        return scipy.signal.detrend(np.nan_to_num(series)) + 0 * series

    def filtered(self, series: Array, low: Array | float, high: Array | float) -> Array:
        """About its linear trend, and only from `low` to `high` (Hz)."""
        size = series.shape[-1]
        frequency = scipy.fft.rfftfreq(size, 1 / self.setup.rate)
        inside = (frequency >= np.expand_dims(low, -1)) & (frequency <= np.expand_dims(high, -1))
        return scipy.fft.irfft(scipy.fft.rfft(self.detrended(series)) * inside, size)

    def cross_spectrum(self, first: Array, second: Array) -> tuple[Array, Array]:
        segment = min(self.segment_samples, first.shape[-1])
        overlap = int(self.setup.processing.overlap * segment)
        return scipy.signal.csd(
            first, second, self.setup.rate, "hann", segment, overlap, None, "linear"
        )

    def peak(self, *components: Array) -> Array:
        """The peak frequency (Hz), as the mean weighted by density⁴ (Young 1995)."""
        frequency, density = self.cross_spectrum(np.stack(components), np.stack(components))
        density = density.real.sum(axis=0).astype(float) * (frequency > 0)
        weight = ratio(density, density.max(axis=-1, keepdims=True), np.nan) ** 4
        return weight @ frequency / weight.sum(axis=-1)

    @property
    def band(self) -> tuple[float, float]:
        """That of the surface's statistics (Hz)."""
        return self.option("band") or (0, np.inf)

    @cached_property
    def surface(self) -> Array:
        """The elevation less the tide that was planted in it."""
        return self["elevation"] - self.known.get("tide", 0)

    @cached_property
    def waves(self) -> Array:
        """The surface in that band."""
        return self.filtered(self.surface, *self.band)

    @cached_property
    def longest_short_wave(self) -> float:
        """Half the peak frequency (Hz) at the most seaward point of a row."""
        if "wave_period" in self.planted:
            return float(0.5 / self.planted["wave_period"])
        return float(self.option("peak_frequency") or self.peak(self.surface[self.first])) / 2

    @cached_property
    def first(self) -> int:
        """The most seaward point of a row whose surface is known."""
        return int(np.argmin(np.where(np.isfinite(self.surface[:, 0]), self["x"], np.inf)))

    def spectrum_of(self, surface: Array, segment: int) -> tuple[Array, Array]:
        """Frequencies above zero in that band, and a surface's variance density at them."""
        frequency, density = replace(self, segment_samples=segment).cross_spectrum(surface, surface)
        inside = (frequency > 0) & (frequency >= self.band[0]) & (frequency <= self.band[1])
        return frequency[inside], density.real[..., inside]

    @cached_property
    def lines(self) -> tuple[Array, Array]:
        """Frequencies above zero, and the surface's variance at each, from the whole burst."""
        # The taper keeps the record's cut ends from leaking into a faint band.
        frequency, density = scipy.signal.periodogram(
            self.detrended(self.surface), self.setup.rate, ("tukey", 0.05), detrend=False
        )
        return frequency[1:], density[..., 1:] * frequency[1]

    @cached_property
    def wave_band(self) -> tuple[Array, Array]:
        """That of the orbital motion (Hz), for each point."""
        has_own = "wave_band" in type(self.setup.processing).model_fields
        peak = self.peak(self["u"], self["v"])
        if given := self.option("wave_band" if has_own else "band"):
            return np.full_like(peak, given[0]), np.full_like(peak, given[1])
        return _WAVES[0] * peak, _WAVES[1] * peak

    @cached_property
    def orbits(self) -> Array:
        """u and v in the wave band."""
        return self.filtered(np.stack([self["u"], self["v"]]), *self.wave_band)
