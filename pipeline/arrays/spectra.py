"""Welch spectra and cross-spectra, along `frequency`."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...records.errors import InputError
from ...theory.base import Array
from ..kernels import spectra, uneven
from ..kernels.spectra import CrossSpectra
from ..kernels.uneven import SlottedCorrelation
from .inputs import Inputs, Output, axis, converted
from .units import described, product, scale_of, seconds, time_of, units_of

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


_OTHER = "other sample"  # the second series has times of its own


def arrival_weights(time: ArrayLike, *, dim: str | None = None) -> Any:
    """Weights with a sum of 1 that undo the bias of more samples arriving in faster flow.

    Each sample stands for the time halfway to its neighbours, so samples must be dense beside the
    flow's time scale. `time` is dates, durations or numbers, or a DataArray that has such times.
    """
    time = converted("time", time, dim or "time")
    if isinstance(time, xr.DataArray) and time.dtype.kind not in "mMO":
        own = time_of(time, dim) if dim else time.coords.get("time")
        time = own if own is not None and own.ndim else time
    given = Inputs(dim or _sole_dim(time), time=time)
    size = scale_of(time)[0]

    def kernel(time: ArrayLike) -> list[Array]:
        return [uneven.arrival_weights(seconds(time, size))]

    if not given.labelled:
        return kernel(given["time"])[0]
    weights = Output("weight", described("share of the time", "1"), given.dim)
    return given.apply(kernel, weights, each=True)[0]


def slotted_correlation(
    time: ArrayLike | None,
    values: ArrayLike,
    slot: float,
    max_lag: float,
    weights: ArrayLike | None = None,
    other: tuple[ArrayLike, ArrayLike] | xr.DataArray | None = None,
    *,
    dim: str | None = None,
) -> SlottedCorrelation:
    """⟨x(t)·y(t + τ)⟩ from every pair of samples, in slots of lag `slot` (s) wide, to `max_lag`.

    y is `other`, a DataArray or (time, values), so the peak is at τ > 0 when x leads. Without it y
    is x, and white noise is left out. NaN is skipped. If `values` has a time coordinate, `time`
    may be None. DataArrays give DataArrays along `lag`.
    """
    time, values = _with_times("values", time, values, dim or _sole_dim(time) or "time")
    given = Inputs(dim or _sole_dim(time), values=values, time=time, weights=weights)
    (size, origin), other_size, partner = scale_of(time), 1.0, given["values"]
    if other is not None:
        pair = other if isinstance(other, tuple | list | np.ndarray) else (None, other)
        other_time, partner = _with_times("other", pair[0], pair[1], given.dim)
        other_size, other_origin = scale_of(other_time)
        if other_origin != origin:
            raise InputError("the two series count time from different dates; decode their times")
        second = Inputs(None, _sole_dim(other_time) or given.dim, time=other_time, other=partner)
        for name, key in (("other_time", "time"), ("other", "other")):
            given.add(name, _renamed(second[key], second.dim), _OTHER)

    def correlate(time: Any, values: Any, weights: Any, **pair: Any) -> SlottedCorrelation:
        other = (seconds(pair["other_time"], other_size, time), pair["other"]) if pair else None
        return uneven.slotted_correlation(
            seconds(time, size), values, slot, max_lag, weights, other
        )

    def kernel(**parts: Any) -> tuple[Array, ...] | None:
        known = (np.isfinite(parts[name]).sum() for name in ("values", "other") if name in parts)
        return correlate(**parts)[1:] if min(known) > 1 else None

    if not given.labelled:
        return correlate(**given.values)
    lag = axis("lag", uneven.slot_numbers(slot, max_lag) * slot, described("lag", "s"))
    units = product((units_of(given["values"]), 1), (units_of(partner), 1))
    found: list[Any] = given.apply(
        kernel,
        Output("covariance", described("covariance", units), lag),
        Output("coefficient", described("correlation coefficient", "1"), lag),
        each=True,
    )
    return SlottedCorrelation(found[0]["lag"], *found)


def slotted_spectrum(correlation: SlottedCorrelation) -> tuple[Any, Any]:
    """Frequency (Hz) and one-sided variance density of an autocovariance, with a Hann lag window.

    The estimate is unbiased rather than positive: it scatters about zero where there is no signal.
    """
    given = Inputs(None, "lag", covariance=correlation.covariance)
    if not given.labelled:
        return uneven.slotted_spectrum(correlation)
    lag = np.asarray(correlation.lag)

    def transform(covariance: Array) -> tuple[Array, Array]:
        return uneven.slotted_spectrum(SlottedCorrelation(lag, covariance, covariance))

    frequency = frequency_axis(transform(np.zeros(len(lag)))[0])
    units = product((units_of(given.first), 1), ("s", 1))
    return frequency, given.apply(
        lambda covariance: transform(covariance)[1:] if np.isfinite(covariance).any() else None,
        Output("spectrum", described("variance density", units), frequency),
        each=True,
    )[0]


def _sole_dim(time: Any) -> str | None:
    """Times along one dimension show which it is, whatever its name."""
    return str(time.dims[0]) if isinstance(time, xr.DataArray) and time.ndim == 1 else None


def _with_times(name: str, time: Any, values: Any, dim: str) -> tuple[Any, Any]:
    values = converted(name, values, dim)
    if time is None and isinstance(values, xr.DataArray):
        time = time_of(values, dim)
    if time is None:
        raise InputError(f'give the times of {name}, or a DataArray with times along "{dim}"')
    return time, values


def _renamed(array: Any, dim: str) -> Any:
    """Along a dimension of its own, without labels that would be matched to the first series'."""
    if not isinstance(array, xr.DataArray):
        return array
    along = [name for name, coord in array.coords.items() if dim in coord.dims]
    return array.drop_vars(along).rename({dim: _OTHER})
