"""A row of the table of quantities, and the true burst from which its true value is found.

True values are computed here with SciPy, and not with the pipeline's own estimators.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...theory.base import Array, ratio
from ...theory.dispersion import pressure_ratio, wavenumber
from ..deployment import Setup

T = TypeVar("T")
PLACE = "place"  # as `along`: wherever the instrument measures, be that one point or many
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

    @cached_property
    def _found(self) -> dict[Any, Any]:
        return {}

    def once(self, find: Callable[..., T], *arguments: Any) -> T:
        """Return find(*arguments, burst), which is computed once for all that need it."""
        if (find, arguments) not in self._found:
            self._found[find, arguments] = find(*arguments, self)
        return self._found[find, arguments]

    def option(self, name: str) -> Any:
        """A key of the instrument's processing; None if it has no such key."""
        return dict(self.setup.processing).get(name)

    @staticmethod
    def detrended(series: Array) -> Array:
        """Remove the linear trend. A series that is not known stays NaN."""
        return scipy.signal.detrend(np.nan_to_num(series)) + 0 * series

    def filtered(self, series: Array, low: Array | float, high: Array | float) -> Array:
        """Remove the linear trend, and keep the frequencies from `low` to `high` (Hz)."""
        size = series.shape[-1]
        frequency = scipy.fft.rfftfreq(size, 1 / self.setup.rate)
        inside = (frequency >= np.expand_dims(low, -1)) & (frequency <= np.expand_dims(high, -1))
        return scipy.fft.irfft(scipy.fft.rfft(self.detrended(series)) * inside, size)

    def cross_spectrum(self, first: Array, second: Array) -> tuple[Array, Array]:
        segment = min(self.segment_samples, first.shape[-1])
        overlap = int(self.setup.processing.overlap * segment)
        known = np.isfinite(first + second).all(axis=-1, keepdims=True)
        frequency, density = scipy.signal.csd(
            *np.nan_to_num([first, second]),
            self.setup.rate,
            "hann",
            segment,
            overlap,
            None,
            "linear",
        )
        return frequency, np.where(known, density, np.nan)

    def peak(self, *components: Array) -> Array:
        """The peak frequency (Hz), as the mean weighted by density⁴ (Young 1995)."""
        frequency, density = self.cross_spectrum(np.stack(components), np.stack(components))
        density = density.real.sum(axis=0).astype(float) * (frequency > 0)
        weight = ratio(density, density.max(axis=-1, keepdims=True), np.nan) ** 4
        return weight @ frequency / weight.sum(axis=-1)

    @property
    def band(self) -> tuple[float, float]:
        """The band of the surface's statistics (Hz)."""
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
        """Half the peak frequency (Hz), in a row at its most seaward point."""
        if "wave_period" in self.planted:
            return float(0.5 / self.planted["wave_period"])
        surface = self.surface if self.surface.ndim == 1 else self.surface[self.first]
        return float(self.option("peak_frequency") or self.peak(surface)) / 2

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
        """The band of the orbital motion (Hz), for each point."""
        has_own = "wave_band" in type(self.setup.processing).model_fields
        peak = self.peak(self["u"], self["v"])
        if given := self.option("wave_band" if has_own else "band"):
            return np.full_like(peak, given[0]), np.full_like(peak, given[1])
        if has_own and self.option("max_gain") and "depth" in self.known:
            return np.full_like(peak, self.option("band_edges")[1]), self._reach()
        return _WAVES[0] * peak, _WAVES[1] * peak

    def _reach(self) -> Array:
        """The frequency (Hz) at which the waves at each point are `max_gain` times weaker."""
        instrument, depth = self.setup.specification(), self["depth"].mean(axis=-1)[..., None]
        lowest = np.minimum(instrument.heights, instrument.port_heights).reshape(depth.shape)
        top = min(self.option("cutoff") or np.inf, self.setup.rate / 2)
        frequency = np.geomspace(top / 1000, top, 2000)
        depth = np.maximum(depth, np.abs(lowest) + 1e-3)
        felt = pressure_ratio(wavenumber(frequency, depth), lowest, depth)
        return np.max(frequency * (felt * self.option("max_gain") >= 1), axis=-1)

    @cached_property
    def orbits(self) -> Array:
        """u and v in the wave band."""
        return self.filtered(np.stack([self["u"], self["v"]]), *self.wave_band)

    @cached_property
    def profile_waves(self) -> tuple[Array, dict[str, Array]]:
        """The numbers of the Fourier lines in `moment_band`, and their amplitudes in u and w."""
        frequency = scipy.fft.rfftfreq(self["u"].shape[-1], 1 / self.setup.rate)
        low, high = self["moment_band"]
        lines = np.flatnonzero((frequency >= low) & (frequency <= high))
        waves = {}
        for name in "uw":
            series = self.known.get(name, np.full_like(self["u"], np.nan))
            waves[name] = 2 * scipy.fft.rfft(self.detrended(series), norm="forward")[..., lines]
        return lines, waves


@dataclass(frozen=True)
class Quantity:
    """A result that can be compared with a true value, in `design` and `score`.

    results.nc has it for each burst as NAME, or for each interval as interval_NAME.

    Parameters
    ----------
    units : str
        In the CF conventions' spelling, such as "m s-1", or "1" if it has none.
    along : str, optional
        For a profile or a row, its dimension in results.nc.
    long_run : bool, optional
        Whether its 95% interval also covers the sampling variability of the waves.
    scale : float, str or callable, optional
        What makes an error relative: a number, a name in the truth, or a function like `truth`.
        By default, the true value itself.
    partner : str, optional
        The other kind of instrument, if it comes from a joint analysis that names one.
    long_name, standard_name : str, optional
        Its CF attributes.
    definition : str, optional
        Its true value, in words.
    truth : callable, optional
        A function(burst) that returns its true value. ``burst["u"]`` is a true series, and
        ``burst.waves`` is the true surface in the analysed band. Without one, the instrument's
        truth must hold the value under the quantity's name.
    turn : float, optional
        For an angle, the change that brings it back to itself (degrees).
    harmonics : int, optional
        If it has a last dimension `harmonic`, the length of that.
    differences : str, optional
        How other common definitions differ from that of its true value.
    planted : bool, optional
        Whether `truth` needs only ``burst.planted``, the settings of the simulation.

    Examples
    --------
    >>> from seatrial.campaigns.extending import Quantity
    >>> crest = Quantity("m", long_name="highest crest", truth=lambda b: b.waves.max(axis=-1))
    >>> crest.attributes
    {'units': 'm', 'long_name': 'highest crest'}
    """

    units: str
    along: str | None = None
    long_run: bool = False
    scale: float | str | Callable[[TrueBurst], ArrayLike] | None = None
    partner: str | None = None
    long_name: str = ""
    standard_name: str = ""
    definition: str = ""
    truth: Callable[[TrueBurst], ArrayLike] | None = None
    turn: float | None = None
    harmonics: int = 0
    differences: str = ""
    planted: bool = False

    def beside(self, value: Array, truth: Array) -> Array:
        """Return the value. Whole turns are added to an angle, to bring it nearest the truth."""
        if not self.turn:
            return value
        return value - self.turn * np.nan_to_num(np.rint((value - truth) / self.turn))

    @property
    def attributes(self) -> dict[str, str]:
        """Its attributes in a netCDF file."""
        standard = {"standard_name": self.standard_name} if self.standard_name else {}
        return {"units": self.units, "long_name": self.long_name, **standard}
