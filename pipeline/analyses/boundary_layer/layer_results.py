"""A fitted boundary layer as variables of results.nc."""

import numpy as np
import xarray as xr

from ...kernels.wave_layer import Bounded
from ...results import labels, quantity, with_ci
from .layer import Layer
from .records import RECORD

_CURVE_POINTS = 120


def as_dataset(layer: Layer) -> xr.Dataset:
    """The variables of results.nc. X_low and X_high are the ends of a lopsided 95% interval."""
    waves, current, axes, dims = layer.waves, layer.current, layer.axes, RECORD[:2]
    scale = 1 / waves.gain if waves.status == "fitted" else 1.0
    amplitude = quantity(dims, scale * np.abs(axes.response), "1", "amplitude over the stream's")
    phase = quantity(dims, np.angle(axes.response, deg=True), "degree", "lead over the stream")
    mean = quantity(dims, layer.means.mean, "m s-1", "mean velocity, with a wrong gain undone")
    gain = quantity("axis", layer.gain.mean, "1", "gain against the meter, at the top station")
    scatter = quantity("axis", layer.scatter.mean, "m s-1", "std of LDV less meter, at the top")
    variables = {
        **with_ci("amplitude", amplitude, scale * axes.amplitude_ci),
        **with_ci("phase", phase, np.degrees(axes.phase_ci)),
        **with_ci("mean", mean, layer.means.ci),
        **with_ci("gain", gain, layer.gain.ci),
        **with_ci("scatter", scatter, layer.scatter.ci),
        "records": quantity(dims, axes.count, "1", "number of usable records"),
        "orbital_velocity": quantity((), layer.orbital_velocity, "m s-1", "u∞, at the bed"),
        "mean_frequency": quantity((), layer.frequency, "Hz", "mean frequency at the bed"),
        "current_direction": quantity(
            (), layer.current_direction, "degree", "where it flows to, anticlockwise from shoreward"
        ),
        "current_axis": quantity(
            (), 0 if layer.current_axis is None else layer.current_axis + 1, "1", "axis for u*c"
        ),
        "misfit": quantity((), waves.misfit, "1", "rms of measured less fitted a·exp(iφ)"),
        "problem": labels((), waves.reason or current.reason, "why a fit gives no numbers"),
    }
    estimates: dict[str, tuple[Bounded, str, str]] = {
        "z0": (waves.z0, "m", "roughness length"),
        "bed_offset": (waves.bed_offset, "m", "Δ, the effective bed above the nominal one"),
        "friction_velocity": (waves.friction_velocity, "m s-1", "u*cw, of the wave layer"),
        "layer_thickness": (waves.thickness, "m", "δcw, the wave layer's thickness"),
        "current_friction_velocity": (current.friction_velocity, "m s-1", "u*c, of the current"),
        "apparent_roughness": (current.apparent_roughness, "m", "roughness felt by the current"),
    }
    for name, (estimate, units, long_name) in estimates.items():
        variables[name] = quantity((), estimate.value, units, long_name)
        for end in ("low", "high"):
            text = f"{end} end of the 95% interval of {long_name}"
            variables[f"{name}_{end}"] = quantity((), getattr(estimate, end), units, text)
    return xr.Dataset(variables | _curves(layer))


def _curves(layer: Layer) -> dict[str, xr.Variable]:
    waves, current = layer.waves, layer.current
    height, mean = np.full((2, _CURVE_POINTS), np.nan)
    response = height + 0j
    if waves.profile:
        bed = waves.bed_offset.value
        reach = 1.3 * (layer.height[layer.top] - bed)
        height = bed + np.geomspace(1.01 * waves.z0.value, reach, _CURVE_POINTS)
        response = waves.profile(height)
        mean = current.profile(height) if current.profile else mean
    return {
        "fit_height": quantity("level", height, "m", "nominal height of the fitted curves"),
        "fit_amplitude": quantity("level", np.abs(response), "1", "fitted amplitude"),
        "fit_phase": quantity("level", np.angle(response, deg=True), "degree", "fitted lead"),
        "fit_current": quantity("level", mean, "m s-1", "current that u*c and z0 predict"),
    }
