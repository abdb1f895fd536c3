"""Array functions for the flow near the bed: turbulence, stress and boundary-layer fits."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, overload

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...records.errors import InputError
from ...records.quantities import attributes
from ...records.specification import Probe
from ...theory.base import Array
from ..kernels import wave_layer
from ..kernels.turbulence import stress
from ..kernels.turbulence.advection import FEWEST_SAMPLES, waves_in
from ..kernels.turbulence.dissipation import EVIDENCE, at_point
from ..kernels.turbulence.stress import kinetic_energy
from ..kernels.wave_layer import Bounded, Model, WaveLayerFit
from .inputs import Inputs, Output
from .units import described, factor, units_of

_BAND = "band of the spectrum"  # apart from any `frequency` along which the profiles lie
_BOUNDED = {
    **dict.fromkeys(("z0", "bed_offset", "thickness", "apparent_roughness"), "m"),
    **dict.fromkeys(("friction_velocity", "bend"), "m s-1"),
    **dict.fromkeys(("roughness_ratio", "model_ratio", "relaxation"), "1"),
}
_NUMBERS = {
    **dict.fromkeys(("gain", "misfit", "chi_square", "degrees_of_freedom"), "1"),
    "predicted_bend": "m s-1",
}


def dissipation(
    u: ArrayLike,
    v: ArrayLike,
    w: ArrayLike,
    rate: float | None = None,
    *,
    height: ArrayLike | None = None,
    band: Sequence[float] | None = None,
    sample_volume: float = 0.0,
    averaged: bool = False,
    dim: str | None = None,
) -> xr.Dataset:
    """Estimate the dissipation rate from the inertial range of w, with or without waves.

    The model is that of eddies carried past the sensor by the current and the waves [1].

    Parameters
    ----------
    u, v, w : array_like or DataArray
        The whole velocity (m/s), with its mean and its waves; w is upward. Plain arrays are single
        series.
    rate : float, optional
        Samples per second (Hz). Needed unless the input has a time coordinate.
    height : float or DataArray, optional
        Height above the bed (m). It helps to find the band.
    band : (float, float), optional
        The inertial range (Hz). By default it is found from the record.
    sample_volume : float, default 0
        Size of an ADV's sampling volume (m), for which the spectrum is corrected.
    averaged : bool, default False
        Whether each sample is a mean over its interval, as an ADV's is.
    dim : str, optional
        The dimension of time in a DataArray; by default "time". A plain array has time last.

    Returns
    -------
    xarray.Dataset
        `dissipation` (m²/s³), the noise floor, the kinetic energy, the slope and the isotropy, each
        with NAME_ci. Without an inertial range the rate is NaN, and `dissipation_problem` says why.

    References
    ----------
    [1] Lumley & Terray (1983).

    Examples
    --------
    >>> st.dissipation(flow.u, flow.v, flow.w, height=0.5).dissipation  # doctest: +SKIP
    """
    given, hertz = _velocities(dim, rate, u=u, v=v, w=w)
    if band is not None and not (np.shape(band) == (2,) and 0 < band[0] < min(band[1], hertz / 2)):
        raise InputError(f"band must be (low, high) in Hz, from above 0 and below {hertz / 2:g}")
    if not 0 <= sample_volume <= 0.3:
        raise InputError(f"sample_volume must be a size in m, up to 0.3, not {sample_volume:g}")
    given.add("height", np.nan if height is None else height, units="m")
    if np.any(given["height"] <= 0):
        raise InputError("height must be above the bed, in m")
    limits = None if band is None else (band[0], band[1])
    probe = Probe(float(sample_volume), float(averaged))

    def kernel(u: Array, v: Array, w: Array, height: float) -> list[Any]:
        flow = np.stack([u, v, w]).astype(float)
        point = at_point(flow, hertz, probe, float(height), limits)
        found = point.dissipation
        numbers = *found.rate, *found.noise, *found.slope, *found.isotropy, found.low, found.high
        energy, error = kinetic_energy(flow, hertz, point)
        return [energy.value, np.hypot(energy.ci, error), *np.ravel(numbers), found.problem[0]]

    outputs = _with_intervals("turbulent_kinetic_energy", "dissipation", "noise_floor")
    for name, (units, words) in EVIDENCE.items():
        outputs[name] = described(words, units)
        if units == "1":
            outputs[f"{name}_ci"] = described(f"{words}, 95% half-width", units)
    return _as_dataset(
        given, kernel, outputs, {"dissipation_problem": "why there is no dissipation"}
    )


def reynolds_stress(
    u: ArrayLike,
    v: ArrayLike,
    w: ArrayLike,
    rate: float | None = None,
    *,
    pressure: ArrayLike | None = None,
    second: Sequence[ArrayLike] | None = None,
    dim: str | None = None,
) -> xr.Dataset:
    """Estimate ⟨u′w′⟩ and ⟨v′w′⟩ about their linear trends, without the waves.

    A record with waves needs `pressure` or `second` to remove them, and gives NaN otherwise.

    Parameters
    ----------
    u, v, w : array_like or DataArray
        The whole velocity (m/s), with its mean and its waves; w is upward. Plain arrays are single
        series.
    rate : float, optional
        Samples per second (Hz). Needed unless the input has a time coordinate.
    pressure : array_like or DataArray, optional
        Pressure or elevation at the same place, in any unit [1].
    second : (u, v), optional
        The velocity at a sensor that feels the same waves but other eddies [2].
    dim : str, optional
        The dimension of time in a DataArray; by default "time". A plain array has time last.

    Returns
    -------
    xarray.Dataset
        `reynolds_uw` and `reynolds_vw` (m²/s²), each with NAME_ci. `stress_method` and
        `stress_problem` say what was done, or why not.

    References
    ----------
    [1] Benilov & Filyushkin (1970). [2] Shaw & Trowbridge (2001).

    Examples
    --------
    >>> st.reynolds_stress(flow.u, flow.v, flow.w, pressure=flow.pressure)  # doctest: +SKIP
    """
    if pressure is not None and second is not None:
        raise InputError("give either pressure or second, and not both")
    if second is not None and not (isinstance(second, tuple | list) and len(second) == 2):
        raise InputError("second must be a pair: the u and v of the other sensor")
    others = {} if pressure is None else {"pressure": pressure}
    others |= dict(zip(("second_u", "second_v"), second or (), strict=False))
    given, hertz = _velocities(dim, rate, u=u, v=v, w=w, **others)
    method = stress.SECOND_SENSOR if second else stress.PRESSURE

    def kernel(**series: Array) -> list[Any]:
        flow = np.stack([series.pop(name) for name in "uvw"]).astype(float)
        waves, reference = waves_in(flow, hertz), np.array(list(series.values()), float)
        if not waves.peak > 0:
            found = stress.reynolds_stress(flow, hertz, waves)
        elif not (series and np.isfinite(reference).all()):
            found = stress.no_stress(stress.NO_REFERENCE)
        else:
            found = stress.reynolds_stress(flow, hertz, waves, reference, method)
        found = stress.plain_where_calm(found, flow, hertz, waves)
        return [*found.uw, *found.vw, found.method, found.problem]

    return _as_dataset(given, kernel, _with_intervals("reynolds_uw", "reynolds_vw"), stress.TEXTS)


def _velocities(dim: str | None, rate: float | None, **series: Any) -> tuple[Inputs, float]:
    if missing := [name for name, values in series.items() if values is None]:
        raise InputError(f"give {missing[0]}: all three components are needed")
    given = Inputs(dim, **series)
    hertz = given.rate(rate)
    shapes = {np.shape(given[name]) for name in series}
    if not given.labelled and (len(shapes) > 1 or np.ndim(given["u"]) != 1):
        raise InputError("plain arrays must be single series of one length; or give DataArrays")
    if (size := given.size if given.labelled else len(given["u"])) < FEWEST_SAMPLES:
        raise InputError(f"turbulence needs at least {FEWEST_SAMPLES} samples, not {size}")
    for name in "uvw":
        given.convert(name, "m/s")
    return given, hertz


def _with_intervals(*names: str) -> dict[str, Mapping[str, str]]:
    return {name + end: attributes(name + end) for name in names for end in ("", "_ci")}


def _as_dataset(
    given: Inputs,
    kernel: Callable[..., list[Any]],
    numbers: Mapping[str, Mapping[str, str]],
    texts: Mapping[str, str],
) -> xr.Dataset:
    outputs = [Output(name, attrs) for name, attrs in numbers.items()]
    outputs += [Output(name, {"long_name": words}, dtype=object) for name, words in texts.items()]
    if given.labelled:
        return xr.Dataset({each.name: each for each in given.apply(kernel, *outputs, each=True)})
    found = zip(outputs, kernel(**given.values), strict=True)
    return xr.Dataset({output.name: ((), value, output.attrs) for output, value in found})


@dataclass(frozen=True)
class Fits:
    """The fits of many profiles. It has the attributes of one fit, as DataArrays."""

    each: xr.DataArray  # of the single fits
    kind: type

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self.kind.__annotations__:
            raise AttributeError(name)
        if name in _BOUNDED:
            ends = (self._gather(name, _BOUNDED[name], end) for end in range(3))
            return Bounded(*ends)
        return self._gather(name, _NUMBERS.get(name))

    def _gather(self, name: str, units: str | None, end: int | None = None) -> Any:
        def kernel(fit: Any) -> list[Any]:
            value = getattr(fit[0], name)
            return [value if end is None else value[end]]

        output = Output(name, described(name, units), dtype=float if units else object)
        return Inputs("fit", fit=self.each.expand_dims("fit")).apply(kernel, output, each=True)[0]


@overload
def fit_wave_layer(
    height: ArrayLike | None,
    response: xr.DataArray,
    orbital_velocity: ArrayLike,
    frequency: ArrayLike,
    *,
    model: Model = "grant_madsen",
    error: ArrayLike | None = None,
    phase_error: ArrayLike | None = None,
    correlation: ArrayLike = 0.0,
    error_dof: float = np.inf,
    free_gain: bool = False,
    lowest_bed: ArrayLike | None = None,
    spectrum: tuple[ArrayLike, ArrayLike] | xr.DataArray | None = None,
    dim: str | None = None,
) -> Any: ...
@overload
def fit_wave_layer(
    height: ArrayLike | None,
    response: ArrayLike,
    orbital_velocity: ArrayLike,
    frequency: ArrayLike,
    *,
    model: Model = "grant_madsen",
    error: ArrayLike | None = None,
    phase_error: ArrayLike | None = None,
    correlation: ArrayLike = 0.0,
    error_dof: float = np.inf,
    free_gain: bool = False,
    lowest_bed: ArrayLike | None = None,
    spectrum: tuple[ArrayLike, ArrayLike] | xr.DataArray | None = None,
    dim: str | None = None,
) -> WaveLayerFit: ...
def fit_wave_layer(
    height: ArrayLike | None,
    response: ArrayLike,
    orbital_velocity: ArrayLike,
    frequency: ArrayLike,
    *,
    model: Model = "grant_madsen",
    error: ArrayLike | None = None,
    phase_error: ArrayLike | None = None,
    correlation: ArrayLike = 0.0,
    error_dof: float = np.inf,
    free_gain: bool = False,
    lowest_bed: ArrayLike | None = None,
    spectrum: tuple[ArrayLike, ArrayLike] | xr.DataArray | None = None,
    dim: str | None = None,
) -> Any:
    """Fit the roughness z0 and the bed offset Δ to a profile of the wave boundary layer [1].

    Parameters
    ----------
    height : array_like, DataArray or None
        Nominal heights (m). None takes them from the coordinate `height` of `response`.
    response : array_like or DataArray of complex
        The velocity at each height over that above the layer, a·exp(iφ). A positive phase is a
        lead. Heights with a NaN are left out.
    orbital_velocity : float or DataArray
        Amplitude above the layer (m/s); √2 times the standard deviation in a random sea.
    frequency : float or DataArray
        The mean frequency of the waves (Hz).
    model : {"grant_madsen", "relaxing"}, default "grant_madsen"
        The eddy viscosity of Grant and Madsen, or the relaxing one [2].
    error, phase_error : array_like or DataArray, optional
        Standard errors of a, and of φ (rad). Without them the misfit sets the error.
    correlation : array_like or DataArray, default 0
        The correlation between those two errors.
    error_dof : float, default inf
        The degrees of freedom to which the errors are known.
    free_gain : bool, default False
        Also fit a factor that is common to all heights.
    lowest_bed : float or DataArray, optional
        The bed is sought above this nominal height (m).
    spectrum : (frequency, variance) or DataArray, optional
        The bands over which the response was averaged. A DataArray lies along `frequency`.
    dim : str, optional
        The dimension of height in a DataArray; by default "height".

    Returns
    -------
    WaveLayerFit or Fits
        `status`, and `z0`, `bed_offset`, `friction_velocity` and `thickness` in SI, each with
        `value`, `low` and `high`. Many profiles give `Fits`, which has the same as DataArrays.

    References
    ----------
    [1] Trowbridge & Agrawal (1995). [2] Zou & Hay (2003).

    Examples
    --------
    >>> height = [0.02, 0.04, 0.08, 0.16]
    >>> response = [0.79, 1.02, 1.02, 1.0] * np.exp(1j * np.radians([14.5, 4.2, 0.3, 0.0]))
    >>> st.fit_wave_layer(height, response, 0.158, 0.11, error=0.01).status
    'fitted'
    """
    given = _profiles(dim, height, "response", response)
    given.add("orbital_velocity", orbital_velocity, units="m/s")
    given.add("frequency", frequency, units="Hz")
    given.add("lowest_bed", lowest_bed, units="m")
    given.add("error", error, given.dim)
    given.add("phase_error", phase_error, given.dim, "rad")
    given.add("correlation", correlation, given.dim)
    if isinstance(spectrum, xr.DataArray):
        if "frequency" not in spectrum.indexes:
            raise InputError("spectrum needs a dimension `frequency`, with its coordinate")
        spectrum = spectrum["frequency"], spectrum
    bands, variance = spectrum or (None, None)
    given.add("bands", _along_bands(bands), _BAND, "Hz")
    given.add("variance", _along_bands(variance), _BAND)
    labelled = given.labelled  # or every task would carry all the inputs

    def fit(bands: Any, variance: Any, **parts: Any) -> WaveLayerFit:
        for name in ("orbital_velocity", "frequency", "lowest_bed"):
            parts[name] = None if parts[name] is None else float(parts[name])
        if labelled and np.isnan(parts["orbital_velocity"] + parts["frequency"]):
            return WaveLayerFit("inconclusive", "the flow above the layer is not known")
        options: Any = {"model": model, "error_dof": error_dof, "free_gain": free_gain}
        spectrum = None if bands is None else (bands, variance)
        return wave_layer.fit_wave_layer(**parts, **options, spectrum=spectrum)

    return _fit_each(given, fit, WaveLayerFit)


@overload
def fit_current(
    height: ArrayLike | None,
    velocity: xr.DataArray,
    layer: WaveLayerFit | Fits,
    *,
    error: ArrayLike | None = None,
    error_dof: float = np.inf,
    dim: str | None = None,
) -> Any: ...
@overload
def fit_current(
    height: ArrayLike | None,
    velocity: ArrayLike,
    layer: WaveLayerFit | Fits,
    *,
    error: ArrayLike | None = None,
    error_dof: float = np.inf,
    dim: str | None = None,
) -> wave_layer.CurrentFit: ...
def fit_current(
    height: ArrayLike | None,
    velocity: ArrayLike,
    layer: WaveLayerFit | Fits,
    *,
    error: ArrayLike | None = None,
    error_dof: float = np.inf,
    dim: str | None = None,
) -> Any:
    """Fit the current's friction velocity to the mean shear above the wave boundary layer [1].

    Parameters
    ----------
    height : array_like, DataArray or None
        Heights (m), on the scale that `layer` was fitted on. None takes them from the coordinate
        `height` of `velocity`.
    velocity : array_like or DataArray
        The mean velocity at each height (m/s).
    layer : WaveLayerFit or Fits
        From `fit_wave_layer`.
    error : array_like or DataArray, optional
        Standard error of each mean, in the velocity's units unless it states its own. Without it
        the misfit sets the error.
    error_dof : float, default inf
        The degrees of freedom to which the errors are known.
    dim : str, optional
        The dimension of height in a DataArray; by default "height".

    Returns
    -------
    CurrentFit or Fits
        `status`, and `friction_velocity` and `apparent_roughness` in SI, each with `value`, `low`
        and `high`. Many profiles give `Fits`, which has the same as DataArrays.

    References
    ----------
    [1] Trowbridge & Agrawal (1995).
    """
    given = _profiles(dim, height, "velocity", velocity)
    units = units_of(given["velocity"])
    given.add("error", error, given.dim, units or "m/s")
    given.add("layer", layer.each if isinstance(layer, Fits) else layer)
    given.convert("velocity", "m/s")
    scale = factor("velocity", units, "m/s")

    def fit(error: Any, **parts: Any) -> wave_layer.CurrentFit:
        error = None if error is None else np.multiply(error, scale)
        return wave_layer.fit_current(**parts, error=error, error_dof=error_dof)

    return _fit_each(given, fit, wave_layer.CurrentFit)


def _profiles(dim: str | None, height: Any, name: str, values: Any) -> Inputs:
    if height is None:
        coords = values.coords if isinstance(values, xr.DataArray) else {}
        if not (known := [each for each in ("height", dim) if each in coords]):
            raise InputError(f"give height, or {name} as a DataArray with a coordinate `height`")
        height = coords[known[0]]
    # Heights or values along one dimension show which it is, whatever its name.
    lines = (a for a in (height, values) if isinstance(a, xr.DataArray) and a.ndim == 1)
    dim = dim or next((str(line.dims[0]) for line in lines), None)
    given = Inputs(dim, "height", **{name: values}, height=height)
    given.convert("height", "m")
    return given


def _along_bands(values: Any) -> Any:
    if not (isinstance(values, xr.DataArray) and "frequency" in values.dims):
        return values
    return values.drop_vars("frequency", errors="ignore").rename(frequency=_BAND)


def _fit_each(given: Inputs, fit: Callable[..., Any], kind: type) -> Any:
    if not given.labelled:
        return fit(**given.values)
    each = given.apply(lambda **parts: [fit(**parts)], Output("fit", dtype=object), each=True)[0]
    return Fits(each, kind) if each.ndim else each.values.item()
