"""Welch spectra and cross-spectra, along `frequency`."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...records.errors import InputError
from ...theory.base import Array
from ..kernels import spectra
from ..kernels.spectra import CrossSpectra
from .inputs import Inputs, Output, axis
from .units import described, product, units_of

_FEWEST_SAMPLES = 4  # a straight line takes two


class Spectrum(NamedTuple):
    """The one-sided variance density of a plain array, with frequency (Hz) as the last axis."""

    frequency: Array
    density: Array
    dof: float


class Resolution(NamedTuple):
    """What is known of a spectrum before any value is read."""

    length: int
    frequency: xr.DataArray
    dof: float

    @classmethod
    def of(cls, samples: int, rate: float, length: int | None, overlap: float) -> "Resolution":
        if samples < _FEWEST_SAMPLES:
            raise InputError(
                f"{samples} samples are too few for a spectrum. Is time the last axis?"
            )
        length = length or spectra.default_segment(samples)
        frequency, dof = spectra.resolution(samples, rate, length, overlap)
        return cls(length, frequency_axis(frequency), dof)


def frequency_axis(values: Array) -> xr.DataArray:
    names = described("frequency", "Hz") | {"standard_name": "wave_frequency"}
    return axis("frequency", values, names)


def density_of(name: Any, array: xr.DataArray, frequency: xr.DataArray, dof: float) -> Output:
    words = array.attrs.get("long_name", array.name)
    units = product((units_of(array), 2), ("s", 1))
    attrs = described("variance density" + (f" of {words}" if words else ""), units)
    return Output(name, {**attrs, "dof": dof}, frequency, np.result_type(array.dtype, np.float32))


def spectrum(
    series: ArrayLike,
    rate: float | None = None,
    segment_samples: int | None = None,
    overlap: float = 0.75,
    *,
    dim: str | None = None,
) -> Any:
    """One-sided variance density, in the series' units squared per Hz, by Welch's method.

    Segments are detrended and Hann-windowed; by default they give about 28 degrees of freedom.
    A DataArray gives a DataArray along `frequency` (Hz) with the attribute `dof`. A plain array
    (..., time) needs `rate` (Hz), and gives (frequency, density, dof). A NaN in a series makes its
    spectrum NaN: see `fill_gaps`.
    """
    given = Inputs(dim, series=series)
    hertz = given.rate(rate)
    samples = given.size if given.labelled else np.atleast_1d(given["series"]).shape[-1]
    length, frequency, dof = Resolution.of(samples, hertz, segment_samples, overlap)

    def density(series: Array) -> list[Array]:
        return [unless_gappy(spectra.segments(series, hertz, length, overlap).density(), series)]

    if not given.labelled:
        return Spectrum(frequency.values.copy(), density(np.asarray(given["series"]))[0], dof)
    return given.apply(density, density_of(given.first.name, given.first, frequency, dof))[0]


def unless_gappy(density: Array, *series: Array) -> Array:
    """NaN for any series with a gap, even one that lies after the last whole segment."""
    for each in series:
        density = np.where(np.isfinite(each).all(axis=-1, keepdims=True), density, np.nan)
    return density


class LabelledCrossSpectra(CrossSpectra):
    """Cross-spectra whose parts, and what follows from them, are DataArrays."""

    @property
    def transfer(self) -> Any:
        """Complex signal/reference. A positive phase is a lead."""
        units = product((units_of(self.cross), 1), (units_of(self.reference), -1))
        return self._derived("transfer", described("transfer function", units), complex)

    @property
    def coherence(self) -> Any:
        """Squared coherence γ²."""
        return self._derived("coherence", described("squared coherence", "1"), float)

    @property
    def error(self) -> Any:
        """Standard error of the transfer's relative gain, and of its phase in radians."""
        return self._derived("error", described("relative error of the transfer", "1"), float)

    def _derived(self, name: str, attrs: dict[str, str], dtype: type) -> xr.DataArray:
        frequency, dof = np.asarray(self.frequency), self.dof
        given = Inputs("frequency", cross=self.cross, signal=self.signal, reference=self.reference)
        return given.apply(
            lambda **parts: [getattr(CrossSpectra(frequency, dof=dof, **parts), name)],
            Output(name, attrs, "frequency", dtype),
        )[0]


def cross_spectra(
    reference: ArrayLike,
    signals: ArrayLike,
    rate: float | None = None,
    segment_samples: int | None = None,
    overlap: float = 0.75,
    *,
    dim: str | None = None,
) -> CrossSpectra:
    """Spectra, transfer functions and coherence of `signals` against `reference`, as `spectrum`.

    A positive phase means that the signal leads. Plain arrays (..., time) need `rate` (Hz).
    DataArrays must have the same times, and give DataArrays along `frequency`.
    """
    given = Inputs(dim, signals=signals, reference=reference)
    hertz, first, second = given.rate(rate), given["reference"], given["signals"]
    if not given.labelled:
        return spectra.cross_spectra(first, second, hertz, segment_samples, overlap)
    length, frequency, dof = Resolution.of(given.size, hertz, segment_samples, overlap)

    def kernel(reference: Array, signals: Array) -> list[Array]:
        # The kernel has a faster way for a single reference.
        single = reference.ravel() if reference.size == reference.shape[-1] else reference
        found = spectra.cross_spectra(single, signals, hertz, length, overlap)
        return [unless_gappy(found.signal, signals), unless_gappy(found.cross, reference, signals)]

    units = product((units_of(first), 1), (units_of(second), 1), ("s", 1))
    dtype = np.result_type(first.dtype, second.dtype, np.complex64)
    signal, cross = given.apply(
        kernel,
        density_of("signal", second, frequency, dof),
        Output("cross", described("cross-spectral density", units), frequency, dtype),
    )
    repeated = {name: 0 for name in first.dims if name not in second.dims}
    own = spectrum(first, hertz, length, overlap, dim=given.dim).rename("reference")
    parts: list[Any] = [frequency, own, signal.isel(repeated, drop=True), cross, dof]
    return LabelledCrossSpectra(*parts)
