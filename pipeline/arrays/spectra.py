"""Array functions for spectra: by Welch's method, and for samples at uneven times."""

from typing import Any, NamedTuple, overload

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...records.errors import InputError
from ...theory.base import Array
from ..kernels import spectra, uneven
from ..kernels.spectra import CrossSpectra
from ..kernels.uneven import SlottedCorrelation
from .inputs import Inputs, Output, axis, convert_input
from .units import described, in_utc, product, scale_of, seconds, time_of, units_of

_FEWEST_SAMPLES = 4  # a straight line takes two
_OTHER = "other sample"  # the second series has times of its own


class Spectrum(NamedTuple):
    """The one-sided variance density of a plain array, with frequency (Hz) as the last axis."""

    frequency: Array
    density: Array
    dof: float


class Resolution(NamedTuple):
    """The segment length, frequencies and degrees of freedom that a spectrum will have."""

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
    attrs = described(f"variance density of {words}" if words else "variance density", units)
    return Output(name, {**attrs, "dof": dof}, frequency, np.result_type(array.dtype, np.float32))


@overload
def spectrum(
    series: xr.DataArray,
    rate: float | None = None,
    segment_samples: int | None = None,
    overlap: float = 0.75,
    *,
    dim: str | None = None,
) -> xr.DataArray: ...  # type: ignore[overload-overlap]
@overload
def spectrum(
    series: ArrayLike,
    rate: float | None = None,
    segment_samples: int | None = None,
    overlap: float = 0.75,
    *,
    dim: str | None = None,
) -> Spectrum: ...
def spectrum(
    series: ArrayLike,
    rate: float | None = None,
    segment_samples: int | None = None,
    overlap: float = 0.75,
    *,
    dim: str | None = None,
) -> Any:
    """Estimate the one-sided variance density of a series, by Welch's method.

    Each segment is detrended and Hann-windowed. A NaN makes the spectrum NaN: see `fill_gaps`.

    Parameters
    ----------
    series : array_like or DataArray
        Evenly sampled values, in any unit.
    rate : float, optional
        Samples per second (Hz). Needed unless the input has a time coordinate.
    segment_samples : int, optional
        Length of a Welch segment. The default gives about 28 degrees of freedom.
    overlap : float, default 0.75
        Share of a segment that overlaps the next.
    dim : str, optional
        The dimension of time in a DataArray; by default "time". A plain array has time last.

    Returns
    -------
    DataArray or Spectrum
        The density, in the series' units squared per Hz. For a DataArray it lies along `frequency`
        (Hz), and has the attribute `dof`. A plain array gives (frequency, density, dof).

    Examples
    --------
    >>> t = np.arange(4096) / 4
    >>> surface = xr.DataArray(np.cos(2 * np.pi * t / 8), {"time": t}, attrs={"units": "m"})
    >>> st.spectrum(surface).idxmax().item()
    0.125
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
    """Return NaN for any series with a gap, even one that lies after the last whole segment."""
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
    """Estimate spectra, transfer functions and coherence against a reference, as `spectrum` does.

    Parameters
    ----------
    reference : array_like or DataArray
        An evenly sampled series.
    signals : array_like or DataArray
        One series or several, at the same times.
    rate : float, optional
        Samples per second (Hz). Needed unless the input has a time coordinate.
    segment_samples : int, optional
        Length of a Welch segment. The default gives about 28 degrees of freedom.
    overlap : float, default 0.75
        Share of a segment that overlaps the next.
    dim : str, optional
        The dimension of time in a DataArray; by default "time". A plain array has time last.

    Returns
    -------
    CrossSpectra
        It has `frequency` (Hz), the densities `reference`, `signal` and `cross`, and `dof`. It also
        gives the complex `transfer`, the squared `coherence`, and the transfer's relative `error`.
        A positive phase means that the signal leads.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=1024)
    >>> np.allclose(st.cross_spectra(noise, 2 * noise, rate=4).transfer[1:], 2)
    True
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


@overload
def arrival_weights(time: xr.DataArray, *, dim: str | None = None) -> xr.DataArray: ...  # type: ignore[overload-overlap]
@overload
def arrival_weights(time: ArrayLike, *, dim: str | None = None) -> Array: ...
def arrival_weights(time: ArrayLike, *, dim: str | None = None) -> Any:
    """Weight uneven samples, to undo the bias of more samples arriving in faster flow.

    Each sample stands for the time halfway to its neighbours. So the samples must be dense,
    compared with the time scale of the flow.

    Parameters
    ----------
    time : array_like or DataArray
        Dates, durations or seconds; or a DataArray that has such times as its coordinate.
    dim : str, optional
        The dimension of the samples in a DataArray.

    Returns
    -------
    ndarray or DataArray
        A weight for each sample. Their sum is 1.

    Examples
    --------
    >>> weights = st.arrival_weights([0.0, 1.0, 2.0, 6.0, 10.0])
    >>> float(weights[3] / weights[1])
    4.0
    """
    time = convert_input("time", time, dim or "time")
    if isinstance(time, xr.DataArray) and time.dtype.kind not in "mMO":
        own = time_of(time, dim) if dim else time.coords.get("time")
        if own is not None and own.ndim:
            time = own
    time = in_utc(time)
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
    """Estimate the covariance ⟨x(t)·y(t + τ)⟩ of uneven samples, from pairs in slots of lag.

    Parameters
    ----------
    time : array_like, DataArray or None
        Dates, durations or seconds. None takes them from the coordinate of `values`.
    values : array_like or DataArray
        The samples of x. NaN is skipped.
    slot : float
        Width of a slot of lag (s).
    max_lag : float
        The longest lag (s).
    weights : array_like or DataArray, optional
        A weight for each sample, as from `arrival_weights`.
    other : DataArray or (time, values), optional
        The samples of y. The peak is at τ > 0 when x leads. Without it y is x, and white noise is
        left out.
    dim : str, optional
        The dimension of the samples in a DataArray.

    Returns
    -------
    SlottedCorrelation
        A named tuple of `lag` (s), `covariance` and `coefficient`. An empty slot is NaN.

    Examples
    --------
    >>> t = np.sort(np.random.default_rng(0).uniform(0, 200, 4000))
    >>> found = st.slotted_correlation(t, np.cos(2 * np.pi * t / 8), slot=0.25, max_lag=6)
    >>> abs(float(found.lag[found.coefficient.argmin()]))  # half a period
    4.0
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
    """Turn a slotted autocovariance into a one-sided variance density, with a Hann lag window.

    The estimate is unbiased, so it scatters about zero where there is no signal.

    Parameters
    ----------
    correlation : SlottedCorrelation
        From `slotted_correlation`, without `other`.

    Returns
    -------
    frequency : ndarray or DataArray
        In Hz.
    density : ndarray or DataArray
        In the samples' units squared per Hz.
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
    values = convert_input(name, values, dim)
    if time is None and isinstance(values, xr.DataArray):
        time = time_of(values, dim)
    if time is None:
        raise InputError(f'give the times of {name}, or a DataArray with times along "{dim}"')
    return in_utc(convert_input("time", time, dim)), values


def _renamed(array: Any, dim: str) -> Any:
    """Along a dimension of its own, without labels that would be matched to the first series'."""
    if not isinstance(array, xr.DataArray):
        return array
    along = [name for name, coord in array.coords.items() if dim in coord.dims]
    return array.drop_vars(along).rename({dim: _OTHER})
