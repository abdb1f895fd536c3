"""Boundary-layer fits to profiles along `height`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...records.errors import InputError
from ..kernels import current_profile, wave_layer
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
    """Fit z0 and the bed offset Δ to `response` = a·exp(iφ), measured at nominal `height` (m).

    The response is relative to the flow above the layer, whose amplitude is `orbital_velocity`
    (m/s; √2 times the standard deviation of a random sea) at the mean `frequency` (Hz). A positive
    phase is a lead. Heights with a NaN are left out.

    `error` and `phase_error` (rad) are standard errors, known to `error_dof` degrees of freedom,
    and `correlation` is that between the two. Without them the misfit sets the error. `free_gain`
    also fits a factor common to all heights. The bed is sought above `lowest_bed` (m). `spectrum`
    is (frequency, variance), or a DataArray of variance along `frequency`, of the bands over which
    the response was averaged.

    If `response` has a coordinate `height`, `height` may be None. One profile gives a
    `WaveLayerFit` in SI, and DataArrays with more dimensions give `Fits`.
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

    return _fitted(given, fit, WaveLayerFit)


def fit_current(
    height: ArrayLike | None,
    velocity: ArrayLike,
    layer: WaveLayerFit | Fits,
    *,
    error: ArrayLike | None = None,
    error_dof: float = np.inf,
    dim: str | None = None,
) -> Any:
    """Fit u*c to the shear of the mean `velocity` (m/s) at the heights (m) above the wave layer.

    Heights are on the scale that `layer` was fitted on, and may be None if `velocity` has a
    coordinate `height`. `error` is the standard error of each mean, known to `error_dof` degrees
    of freedom, and in the velocity's units unless it states its own. Without it the misfit sets
    the error. One profile gives a `CurrentFit` in SI, and more give `Fits`.
    """
    given = _profiles(dim, height, "velocity", velocity)
    units = units_of(given["velocity"])
    given.add("error", error, given.dim, units or "m/s")
    given.add("layer", layer.each if isinstance(layer, Fits) else layer)
    given.convert("velocity", "m/s")
    scale = factor("velocity", units, "m/s")

    def fit(error: Any, **parts: Any) -> current_profile.CurrentFit:
        error = None if error is None else np.multiply(error, scale)
        return current_profile.fit_current(**parts, error=error, error_dof=error_dof)

    return _fitted(given, fit, current_profile.CurrentFit)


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


def _fitted(given: Inputs, fit: Callable[..., Any], kind: type) -> Any:
    if not given.labelled:
        return fit(**given.values)
    each = given.apply(lambda **parts: [fit(**parts)], Output("fit", dtype=object), each=True)[0]
    return Fits(each, kind) if each.ndim else each.values.item()
