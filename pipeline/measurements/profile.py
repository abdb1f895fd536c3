"""A velocity profile: u, and any of v and w, in a column of cells above the bed.

`Measurement` describes the layouts of the processed record. A sensor may add the coordinates
`cell_x` and `cell_y` (m) if the cells are not at the instrument's x and y, and the attribute
`bed_uncertainty` (m). One with slanted beams adds `along_beam` and the attribute `beam_angle_deg`.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy
import xarray as xr

from ...records.errors import InputError
from ...records.layout import ATTRIBUTES
from ...records.options.profile import SWELL_BAND, SWELL_MOMENT_BAND, ProfileProcessing, contains
from ...records.settings import Band
from ...theory.base import Array, ratio
from ..kernels.fourier import BandGrid, butterworth_gain
from ..kernels.series import detrended
from ..kernels.spectra import Segments, segments
from ..kernels.uncertainty import REPLICATES
from .base import Measured
from .flags import Reason, flagged, usable

_HIGHEST = 0.45  # the top of a default band, as a share of the rate
_FEWEST_WAVES = 4.5  # in a burst, at a peak of the spectrum
_SPECTRUM_REACH = 1.5  # spectra end at this multiple of the top of moment_band
_MOST_LINES = 512  # in a spectrum by default. A bispectrum grows as the square of this.


class Bands(NamedTuple):
    """The lowest and highest frequency (Hz) of the waves, and of them with their harmonics."""

    waves: Band
    moments: Band

    @property
    def period(self) -> float:
        """A typical wave period (s)."""
        return 2 / sum(self.waves)


class VelocityProfile(Measured):
    """One burst of a profiler. Its arrays are in the order of the record's cells."""

    @staticmethod
    def is_in(record: xr.Dataset) -> bool:
        """Return whether a processed record has one of the layouts of a profile."""
        if "u" not in record.variables:
            return False
        return not {"height", "u_bin", "bin", "cell"}.isdisjoint(record.variables["u"].dims)

    def check(self) -> None:
        variables = self.record.variables
        for name in "uvw":
            if name in variables:
                self.require_flagged(name)
                self.require(variables[name].ndim == 2, f"{name} along its cells and time only")
        if self.dim == "cell":
            self.require("range" in variables, "the coordinate range, in m from the sensor")
            self.require("bed_range" in self.record.attrs, "the attribute bed_range, in m")
            return
        self.require("height" in variables, "the coordinate height, in m above the bed")
        self.require(len(np.unique(self.height)) == len(self.height), "no height twice")
        if len(self.free_stream_cells) and self.in_wave_band.sum() < REPLICATES:
            low, high = self.bands.waves
            raise InputError(
                f"a burst of {len(self.time) / self.rate:.3g} s is too short for the wave band "
                f"of {low:.3g} to {high:.3g} Hz. Widen processing.band, or use longer bursts"
            )

    # Where the cells are

    @property
    def dim(self) -> str:
        """The dimension of its results: "height" or "cell"."""
        return "cell" if "cell" in self.record.variables["u"].dims else "height"

    @cached_property
    def height(self) -> Array:
        """Of each cell above the bed (m). It is NaN if the bed was not found."""
        if self.dim == "cell":
            return self.number("bed_range") - self.values("range")
        return self.values("height")

    @cached_property
    def upward(self) -> "VelocityProfile":
        """The same profile with its cells in order from the bed up."""
        name = "range" if self.dim == "cell" else "height"
        place = self.record.variables[name]
        order = np.argsort(-place.values if self.dim == "cell" else place.values)
        if (np.diff(order) > 0).all():
            return self
        return VelocityProfile(self.record.isel({place.dims[0]: order}), self.context)

    @property
    def x(self) -> float:
        """The instrument's shoreward position (m)."""
        return self.instrument.x[0] if self.instrument.x else 0.0

    @property
    def cell_positions(self) -> tuple[Array | float, Array | float]:
        """The x and the y (m) of the cells."""
        if self.has("cell_x"):
            return self.values("cell_x"), self.values("cell_y")
        return self.x, self.instrument.y

    @cached_property
    def bed_uncertainty(self) -> float:
        """How far the bed may be from zero height (m); by default half of the smallest step."""
        if self.has("bed_uncertainty"):
            return self.number("bed_uncertainty")
        levels = np.unique(self.height[self.height > 0])
        return float(np.diff(levels, prepend=0).min()) / 2 if len(levels) else 0.0

    @cached_property
    def spacing(self) -> float:
        """The distance between cells along a beam (m); NaN if they are not evenly spaced."""
        steps = np.abs(np.diff(self.values("range") if self.has("range") else self.height))
        if not len(steps) or np.ptp(steps) > 0.2 * steps.mean():
            return np.nan
        slant = np.cos(np.radians(self.number("beam_angle_deg", 0.0)))
        return float(steps.mean() / slant)

    @property
    def cell_length(self) -> float:
        """Over which a cell averages along a beam (m). The range cells of a beam abut."""
        if self.has("range") and np.isfinite(self.spacing):
            return self.spacing
        return self.instrument.probe.length

    # What they measured

    @cached_property
    def components(self) -> dict[str, Array]:
        """Those of u, v and w that were recorded (m/s), as (cell, time).

        A cell that gives no numbers is NaN throughout.
        """
        found = {}
        for name in "uvw":
            if self.has(name):
                found[name] = self._in_every_cell(usable(self.record, name), np.nan)
        return found

    @cached_property
    def flow(self) -> Array:
        """u and w as (2, cell, time), NaN where they were not recorded or the bed may be heard."""
        u = self.components["u"]
        flow = np.stack([u, self.components.get("w", np.full_like(u, np.nan))])
        if self.has("beam_angle_deg"):  # its sidelobes go straight down
            nearest_bed = self.number("bed_range") - self.bed_uncertainty
            slant = np.cos(np.radians(self.number("beam_angle_deg")))
            flow[:, self.values("range") > slant * nearest_bed] = np.nan
        return flow

    def flagged(self, name: str, reasons: Reason) -> Array:
        """Return a mask (cell, time) of the samples of a component that have any of the reasons."""
        return self._in_every_cell(flagged(self.record, name, reasons), False)

    def share_flagged(self, name: str, reasons: Reason) -> Array:
        """Return the share of such samples in each cell; NaN where the component is absent."""
        if not self.has(name):
            return np.full(len(self.height), np.nan)
        return self._in_every_cell(flagged(self.record, name, reasons).mean(axis=-1), np.nan)

    def has(self, name: str) -> bool:
        """Return whether the sensor gave this variable or attribute."""
        return name in self.record.variables or name in self.record.attrs

    def values(self, name: str) -> Array:
        """Return the values of a further variable that the sensor gave."""
        return self.record.variables[name].values

    def number(self, name: str, default: float = np.nan) -> float:
        """Return a number that the sensor gave as an attribute."""
        return float(self.record.attrs.get(name, default))

    def _in_every_cell(self, values: Array, blank: float) -> Array:
        absent = len(self.height) - len(values)
        if not absent:
            return values
        return np.concatenate([values, np.full((absent, *values.shape[1:]), blank, values.dtype)])

    # The waves

    @cached_property
    def options(self) -> ProfileProcessing:
        return self.context.options(ProfileProcessing)

    @cached_property
    def free_stream_cells(self) -> Array:
        """The top third of the cells that have u. Their mean is taken as the free stream."""
        return top_third(self.height, np.isfinite(self.flow[0, :, 0]))

    @cached_property
    def bands(self) -> Bands:
        """Those that the options give, or else those that hold the waves in the free stream."""
        return wave_bands(self.flow[0, self.free_stream_cells], self.rate, self.options)

    @cached_property
    def grid(self) -> BandGrid:
        """The Fourier frequencies of the whole burst that lie in the band of the moments."""
        return BandGrid.of(len(self.time), self.rate, self.bands.moments)

    @cached_property
    def in_wave_band(self) -> Array:
        """A mask of the frequencies of `grid`."""
        low, high = self.bands.waves
        return (self.grid.frequency >= low) & (self.grid.frequency <= high)

    def welch(self, series: Array) -> Segments:
        """Return the Welch segments of series (..., time), up to a little above the bands."""
        top, length = _SPECTRUM_REACH * self.bands.moments[1], self.context.segment_samples
        if not self.options.segment_samples:
            while length * min(top / self.rate, 0.5) > _MOST_LINES:
                length //= 2
        return segments(series, self.rate, length, self.context.overlap, top)

    def labelled(self, summary: xr.Dataset) -> xr.Dataset:
        """Return a summary of `upward`, whose dimension is `height`, along this profile's cells."""
        if self.dim == "cell":
            summary = _to_cells(summary, self.values("range"))
        return self.with_places(summary)

    def with_places(self, summary: xr.Dataset) -> xr.Dataset:
        """Add the heights, and any ranges, to a summary along `dim`."""
        if self.dim == "height":
            height = xr.Variable("height", self.upward.height, ATTRIBUTES["height"])
            return summary.assign_coords(height=height)
        above_bed = np.where(self.height > 0, self.height, np.nan)
        height = xr.Variable("cell", above_bed, {"units": "m", "long_name": "height above the bed"})
        distance = xr.Variable("cell", self.values("range"), ATTRIBUTES["range"])
        return summary.assign(height=height).assign_coords(range=distance)


def top_third(height: Array, in_use: Array) -> Array:
    """Return the indices of the highest third of the cells that are in use."""
    cells = np.flatnonzero(in_use)
    return cells[np.argsort(height[cells], kind="stable")][2 * len(cells) // 3 :]


def along_height(results: xr.Dataset) -> xr.Dataset:
    """Return a profile's results along a rising `height`, even if they are along `cell`.

    A cell then stands at its mean height over the bursts, which is NaN if it is in the bed.
    """
    if "cell" not in results.dims:
        return results
    results = results.isel(cell=np.argsort(-results["range"].values))
    height = results["height"].mean("burst").values
    results = results.drop_vars(["height", "range"]).rename_dims(cell="height")
    return results.assign_coords(height=height)


def along_own_cells(pooled: xr.Dataset, bursts: xr.Dataset) -> xr.Dataset:
    """Undo `along_height`, for what was computed from those `bursts`."""
    if "cell" not in bursts.dims:
        return pooled
    return _to_cells(pooled.drop_vars("height"), bursts["range"].values)


def _to_cells(upward: xr.Dataset, distance: Array) -> xr.Dataset:
    return upward.isel(height=np.argsort(np.argsort(-distance))).rename_dims(height="cell")


def wave_bands(u: Array, rate: float, options: ProfileProcessing) -> Bands:
    """Return the bands that the options give, and for the rest, bands that hold the waves.

    `u` is (cell, time), and may have gaps. The waves are sought in its mean over the cells.
    """
    band, moment_band = options.given_bands()
    for key, given in (("band", band), ("moment_band", moment_band)):
        if given and given[1] >= rate / 2:
            raise InputError(f"processing.{key} must end below half the rate, {rate / 2:g} Hz")
    if band is None:
        band = _band_of_waves(u, rate)
        if moment_band:
            low, high = max(band[0], moment_band[0]), min(band[1], moment_band[1])
            band = (low, high) if low < high else moment_band
    if moment_band:
        return Bands(band, moment_band)
    low, high = SWELL_MOMENT_BAND
    follows_waves = options.given_bands()[0] is None and band != SWELL_BAND
    if follows_waves or not contains(SWELL_MOMENT_BAND, band):
        low, high = 0.8 * band[0], 2 * band[1]
    if high >= rate / 2:
        high = max(_HIGHEST * rate, band[1])
    return Bands(band, (low, high))


def _band_of_waves(u: Array, rate: float) -> Band:
    """From half the frequency of the lowest peak to 2.5 times that of the highest.

    A peak is a third of an octave with at least half as much variance as the strongest. These
    steps keep the band the same from burst to burst, until the waves really change.
    """
    frequency, variance = _variance_above_noise(u, rate)
    steps = np.rint(3 * np.log2(frequency)).astype(int)
    in_step = np.bincount(steps - steps[0], variance)
    centres = 2.0 ** ((steps[0] + np.arange(len(in_step))) / 3)
    possible = (centres >= _FEWEST_WAVES * frequency[0]) & (centres < _HIGHEST * rate)
    if not (in_step[possible] > 0).any():
        return float(frequency[0]), _HIGHEST * rate
    peaks = centres[possible & (in_step >= in_step[possible].max() / 2)]
    band = float(peaks[0] / 2), float(min(2.5 * peaks[-1], _HIGHEST * rate))

    def variance_in(limits: Band) -> float:
        return float(variance @ butterworth_gain(frequency, limits, rate) ** 2)

    low, high = SWELL_BAND
    resolved = high < _HIGHEST * rate and high - low >= REPLICATES * frequency[0]
    if resolved and variance_in(SWELL_BAND) >= 0.95 * variance_in(band):
        return SWELL_BAND
    return band


def _variance_above_noise(u: Array, rate: float) -> tuple[Array, Array]:
    """The frequencies above zero, and the periodogram of the cells' mean less its white floor."""
    size, count = u.shape[-1], np.isfinite(u).sum(axis=0)
    frequency = scipy.fft.rfftfreq(size, 1 / rate)[1:]
    if not count.any():
        return frequency, np.zeros(len(frequency))
    mean = ratio(np.nansum(u, axis=0, dtype=float), count, np.nan)
    mean = np.interp(np.arange(size), np.flatnonzero(count), mean[count > 0])
    power = np.abs(scipy.fft.rfft(detrended(mean) * scipy.signal.get_window(("tukey", 0.2), size)))
    power = power[1:] ** 2
    return frequency, power - np.median(power) / np.log(2)  # the lines of noise are exponential
