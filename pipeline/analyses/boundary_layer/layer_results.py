"""A fitted boundary layer as variables of results.nc."""

import numpy as np
import xarray as xr

from ....records.setups.ldv import LdvSetup
from ...interfaces import Context
from ...kernels.current_profile import CurrentFit
from ...kernels.wave_layer import Bounded, WaveLayerFit
from ...results import labels, quantity, with_ci
from ...systematic.margins import Z95, scale_uncertainty
from .layer import Layer
from .records import RECORD

_CURVE_POINTS = 120
_FITTED = {
    "z0": ("m", "roughness length"),
    "bed_offset": ("m", "Δ, the effective bed above the nominal one"),
    "friction_velocity": ("m s-1", "u*cw, of the wave layer"),
    "layer_thickness": ("m", "δcw, the wave layer's thickness"),
    "current_friction_velocity": ("m s-1", "u*c, of the current"),
    "apparent_roughness": ("m", "roughness felt by the current"),
    "relaxation": ("1", "relaxation α"),
}


def as_dataset(layer: Layer, context: Context[LdvSetup]) -> xr.Dataset:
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
    chance = _bounds(waves.if_known or waves, layer.current_if_known)
    for name, estimate in estimates(layer, context).items():
        units, long_name = _FITTED[name]
        variables[name] = quantity((), estimate.value, units, long_name)
        for end in ("low", "high"):
            text = f"{end} end of the 95% interval of {long_name}"
            variables[f"{name}_{end}"] = quantity((), getattr(estimate, end), units, text)
            if name != "relaxation":
                variables[f"{name}_{end}_sampling"] = quantity(
                    (), getattr(chance[name], end), units, f"{text}, from sampling alone"
                )
    return xr.Dataset(variables | _curves(layer))


def _bounds(waves: WaveLayerFit, current: CurrentFit) -> dict[str, Bounded]:
    of_waves = waves.z0, waves.bed_offset, waves.friction_velocity, waves.thickness
    found = *of_waves, current.friction_velocity, current.apparent_roughness, waves.relaxation
    return dict(zip(_FITTED, found, strict=True))


def estimates(layer: Layer, context: Context[LdvSetup]) -> dict[str, Bounded]:
    """The fits' results, whose intervals hold the calibrations and ripples that stand still too."""
    assert context.partner
    site, found = context.deployment.site, _bounds(layer.waves, layer.current)
    # A crest lifts the bed, and squeezes the layer above it.
    lift, meter = Z95 * site.relief, scale_uncertainty(context.partner)
    squeeze = lift * 2 * np.pi / site.ripple_wavelength
    shares = {
        "z0": squeeze,
        "friction_velocity": meter,
        "layer_thickness": meter,
        "current_friction_velocity": scale_uncertainty(context.setup),
    }
    margins = {name: share * abs(found[name].value) for name, share in shares.items()}
    for name, margin in (margins | {"bed_offset": lift}).items():
        value, low, high = found[name]
        if np.isfinite(value):
            below, above = np.hypot([value - low, high - value], margin)
            floor = low * np.exp(-shares[name]) if name in shares and low > 0 else -np.inf
            found[name] = Bounded(value, max(value - below, floor), value + above)
    return found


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
