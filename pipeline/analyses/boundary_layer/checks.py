"""Checks of the fitted boundary layer, and its table (Trowbridge & Agrawal 1995)."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ....records.options.samples import SamplesProcessing
from ....theory.base import ratio
from ....theory.ranges import LINEAR, WAVE_LAYER, Regime
from ...checks import Check, CheckDefinition
from ...interfaces import AnalysisResult, Context
from ...kernels.wave_layer import Bounded, WaveLayerFit
from ...results import over_intervals, plus_minus, rounded
from .layer import GAIN_ALLOWANCE, Layer, as_dataset, estimates, fit_layer

_PAPER = "Trowbridge & Agrawal (1995)"
_OVERSHOOT = 0.1
_NOT_OUTSIDE = "The top station may be inside the wave layer."

_GAIN = CheckDefinition(
    "an axis agrees with the {meter}",
    "1",
    f"{_PAPER}, figures 5 and 6",
    "Standard deviation at the top station over the meter's, on the better axis. The allowance is "
    "10%. An axis further off than that is rescaled, and the table gives its gain.",
    id="meter_gain",
    about="record",
    title="The gain agrees with the current meter",
    advice="Check the calibration of both instruments, and the directions of the axes.",
)
_PHASE = CheckDefinition(
    "the top station is in phase with the {meter}",
    "degree",
    "linear wave theory, across the distance between the sensors",
    "The allowance is 3°, for the waves' direction and the layer's outer edge, plus the clocks' "
    "uncertainty. A miss suggests a wrong position or clock, and spoils the fit.",
    id="meter_phase",
    about="record",
    title="The top station is in phase with the current meter",
    advice="A position or a clock is wrong, which spoils the fit. Check x and clock_offset.",
)
_WEAKER = CheckDefinition(
    "waves weaken toward the bed",
    "1",
    f"{_PAPER}, figures 10 and 12",
    "Amplitude at the lowest station over that at the top. It passes if clearly below 1, and "
    "fails if clearly above 1.1, which no layer's overshoot reaches.",
    id="wave_layer_amplitude",
    about="theory",
    title="Wave velocity weakens toward the bed",
    advice="The stations may be in the wrong order. Check `heights`.",
    sense="effect",
)
_LEADS = CheckDefinition(
    "waves lead toward the bed",
    "degree",
    f"{_PAPER}, figures 10 and 12",
    "Phase at the lowest station less that at the top. It passes if clearly a lead, and fails if "
    "clearly a lag of over 3°, which no layer's outer edge reaches.",
    id="wave_layer_phase",
    about="theory",
    title="Wave velocity leads in phase toward the bed",
    advice="The stations may be in the wrong order, or the clock may drift. Check `heights` and "
    "the clock.",
    sense="effect",
)
MODEL_FITS = CheckDefinition(
    "the model fits the wave profile",
    "1",
    f"{_PAPER}, equation 5",
    "Root mean square of measured less fitted a·exp(iφ). The allowance, 0.035, is Grant and "
    "Madsen's misfit to the tunnel profiles of Jensen, Sumer & Fredsøe (1989).",
    id="wave_layer_fit",
    about="theory",
    title="The boundary-layer model fits the wave profile",
    advice="The bed may be rippled, or may have moved. Do not trust z0 and u*.",
    sense="most",
)
_ROUGHNESS = CheckDefinition(
    "z0 is fixed, and small beside the layer",
    "1",
    f"the model's premise ({_PAPER}, section 3.4)",
    "z0/δcw. The allowance is 0.1, at which the roughness elements fill the layer.",
    id="roughness_scale",
    about="theory",
    title="The roughness is small beside the boundary layer",
    advice="The roughness elements fill the layer, where the model does not hold. Do not trust z0.",
    sense="most",
)
_BENDS = CheckDefinition(
    "the current bends inside the wave layer",
    "m s-1",
    f"{_PAPER}, equation 6 and figure 11",
    "Current at the lowest station less the logarithmic profile from above the layer. The "
    "interval includes that of Δ.",
    id="current_profile_bend",
    about="theory",
    title="The current's profile bends inside the wave layer",
    advice="The heights or a zero offset may be wrong. Check both.",
    sense="effect",
)
_ROUGHER = CheckDefinition(
    "the current feels a rougher bed",
    "1",
    f"{_PAPER}, section 5",
    "log10 of the apparent roughness over z0.",
    id="roughness_increase",
    about="theory",
    title="Waves raise the roughness that the current feels",
    advice="The heights or a zero offset may be wrong. Check both.",
    sense="effect",
)
_APPARENT = CheckDefinition(
    "apparent roughness matches the model",
    "1",
    f"{_PAPER}, equation 7",
    "log10 of measured over predicted. Only the current's shear was fitted, not its size. The "
    "allowance is a factor of 2, for the model's sharp top to the layer.",
    id="apparent_roughness",
    about="theory",
    title="The apparent roughness matches Grant and Madsen's model",
    advice="The current may be unsteady or stratified, or a zero offset may be wrong. Look at the"
    " current's profile.",
)
_SCATTER = CheckDefinition(
    "LDV less {meter} is the current's turbulence",
    "m s-1",
    f"2^(3/2)·u*c, for v′ = 2u*c at each sensor and no correlation ({_PAPER}, section 3.1)",
    "Standard deviation at the top station, along the current. The waves' own difference between "
    "the sensors is added to the expectation. The allowance is 30%, which the "
    "paper's own figures need.",
    id="meter_difference",
    about="record",
    title="The top station and the current meter differ by the turbulence",
    advice="One instrument is noisy or lies in a wake, or their clocks differ. Compare their "
    "records.",
)


def conclude(bursts: xr.Dataset, context: Context[Any]) -> AnalysisResult:
    meter, options = context.partner_instrument, context.options(SamplesProcessing)
    assert meter is not None
    layers: list[Layer] = []
    outside: list[str] = []

    def pool(part: xr.Dataset) -> xr.Dataset:
        layers.append(fit_layer(part, options, context.deployment.site))
        outside.append(_why_theory_fails(part, layers[-1]))
        return as_dataset(layers[-1], context)

    pooled = over_intervals(bursts, context.deployment, pool)
    clocks = context.instrument.uncertainty.clock + meter.uncertainty.clock
    checks, table = [], []
    for name, layer, why in zip(pooled["interval"].values.tolist(), layers, outside, strict=True):
        found = [_check_gain(layer), _check_phase(layer, clocks)]
        if len(layer.height) > 1:
            theory = [
                *_check_shape(layer),
                *_check_wave_fit(layer),
                *_check_current(layer),
                _check_scatter(layer),
            ]
            found += [check.unless(why) for check in theory]
        checks += [replace(c, name=c.name.format(meter=meter.label)).within(name) for c in found]
        table.append({"interval": name} | _table_row(layer, context))
    return AnalysisResult(bursts.merge(pooled, compat="override"), checks, table)


def _why_theory_fails(part: xr.Dataset, layer: Layer) -> str:
    current = np.hypot(part["u_mean"], part["v_mean"]).mean()
    regime = Regime(
        relative_height=float(part["relative_height"].mean()) if "relative_height" in part else 0,
        current=float(ratio(current, layer.orbital_velocity, np.inf)),
    )
    return LINEAR.exceeded(regime) or WAVE_LAYER.exceeded(regime)


def _check_gain(layer: Layer) -> Check:
    axis = np.argmin(np.nan_to_num(np.abs(np.abs(layer.gain.mean) - 1), nan=np.inf))
    if not layer.top_is_outside:
        return _GAIN.undecided(_NOT_OUTSIDE, layer.gain.mean[axis], 1)
    return _GAIN.agrees(layer.gain.mean[axis], 1, layer.gain.ci[axis], GAIN_ALLOWANCE, 0.2)


def _check_phase(layer: Layer, clocks: float) -> Check:
    phase = np.angle(layer.profile.response[layer.top], deg=True)
    if not layer.phase_known:
        return _PHASE.undecided("It needs a depth.", phase, 0)
    if not layer.top_is_outside:
        return _PHASE.undecided(_NOT_OUTSIDE, phase, 0)
    ci = np.degrees(layer.profile.phase_ci[layer.top])
    return _PHASE.agrees(phase, 0, ci, 3 + 360 * layer.frequency * clocks, precision=10)


def _check_shape(layer: Layer) -> list[Check]:
    profile = layer.profile
    heights = np.where(np.isfinite(profile.response), layer.height, np.inf)
    ends = [int(heights.argmin()), layer.top]
    if ends[0] == ends[1] or not np.isfinite(profile.response[ends]).all():
        return [definition.undecided("Too little data.") for definition in (_WEAKER, _LEADS)]
    lowest, top = profile.response[ends]
    amplitude, lead = abs(lowest) / abs(top), np.angle(lowest / top, deg=True)
    amplitude_ci = np.hypot(*profile.amplitude_ci[ends] * [1, amplitude])
    lead_ci = np.degrees(np.hypot(*profile.phase_ci[ends]))

    def one_sided(
        check: CheckDefinition, seen: float, none: float, ci: float, effect: float, slack: float
    ) -> Check:
        if -slack - ci <= effect <= ci:
            why = "No clear change: measure lower, or longer."
            return check.undecided(why, seen, none, ci)
        return check.verdict("pass" if effect > 0 else "fail", seen, none, ci)

    return [
        one_sided(_WEAKER, amplitude, 1, amplitude_ci, 1 - amplitude, _OVERSHOOT),
        one_sided(_LEADS, lead, 0, lead_ci, lead, 3),
    ]


def _check_wave_fit(layer: Layer) -> list[Check]:
    waves, profile = layer.waves, layer.profile
    radius = np.hypot(profile.amplitude_ci, profile.phase_ci * np.abs(profile.response))
    radius = radius[np.isfinite(radius)]
    ci = np.sqrt(np.mean(radius**2)) if len(radius) else np.nan
    return [MODEL_FITS.agrees(waves.misfit, 0, ci, 0.035, precision=0.15), check_roughness(waves)]


def check_roughness(waves: WaveLayerFit) -> Check:
    if waves.status != "fitted":
        return _ROUGHNESS.undecided(_sentence(waves.reason))
    share = waves.region[0] / waves.region[3]
    return _ROUGHNESS.agrees(share[-1], 0, share[-1] - share.min(), 0.1)


def _check_current(layer: Layer) -> list[Check]:
    current = layer.current
    if current.status != "fitted":
        return [q.undecided(_sentence(current.reason)) for q in (_BENDS, _ROUGHER, _APPARENT)]
    rougher, model = (Bounded(*np.log10(e)) for e in (current.roughness_ratio, current.model_ratio))
    return [
        _check_effect(_BENDS, current.bend, current.predicted_bend),
        _check_effect(_ROUGHER, rougher, rougher.value - model.value),
        _APPARENT.agrees(model.value, 0, _toward(model, 0), np.log10(2), precision=1),
    ]


def _check_effect(definition: CheckDefinition, seen: Bounded, expected: float) -> Check:
    """An effect passes if its interval is above zero, and fails if it is below half of theory's."""
    if np.isnan(seen.value):
        return definition.undecided("No station is inside the wave layer.")
    numbers = seen.value, expected, seen.value - seen.low
    if seen.low > 0:
        return definition.verdict("pass", *numbers)
    if seen.high < expected / 2:
        return definition.verdict(
            "fail", seen.value, expected, seen.high - seen.value + expected / 2
        )
    return definition.undecided("The interval is too wide to tell.", *numbers)


def _check_scatter(layer: Layer) -> Check:
    axis, friction = layer.current_axis, layer.current.friction_velocity
    if axis is None or layer.current.status != "fitted":
        return _SCATTER.undecided("It needs u*c.")
    seen = layer.scatter.mean[axis]
    if np.isnan(seen) or not layer.top_is_outside:
        return _SCATTER.undecided("It needs a sound, calibrated axis above the wave layer.")
    expected = np.hypot(2**1.5 * friction.value, layer.wave_scatter[axis])
    ci = np.hypot(layer.scatter.ci[axis], 2**1.5 * _toward(friction, seen / 2**1.5))
    return _SCATTER.agrees(seen, expected, ci, 0.3 * expected)


def _toward(estimate: Bounded, other: float) -> float:
    """The half of a lopsided interval that faces `other`."""
    return abs((estimate.high if other > estimate.value else estimate.low) - estimate.value)


def _sentence(reason: str) -> str:
    return f"{reason[:1].upper()}{reason[1:]}."


def centimetres(estimate: Bounded) -> str:
    value, low, high = (100 * number for number in estimate)
    return "inconclusive" if np.isnan(value) else f"{value:.3g} ({low:.3g} to {high:.3g})"


def _table_row(layer: Layer, context: Context[Any]) -> dict[str, str]:
    found = estimates(layer, context)
    row = {"heights": str(np.isfinite(layer.profile.response).sum())}
    for axis, (gain, ci) in enumerate(zip(layer.gain.mean, layer.gain.ci, strict=True)):
        row[f"gain of axis {axis + 1}"] = plus_minus(gain, ci, 2)
    if len(layer.height) < 2:
        return row
    along = np.nan if layer.current_axis is None else layer.scatter.mean[layer.current_axis]
    return row | {
        "z0 (cm)": centimetres(found["z0"]),
        "Δ (cm)": centimetres(found["bed_offset"]),
        "u*cw (cm/s)": centimetres(found["friction_velocity"]),
        "δcw (cm)": centimetres(found["layer_thickness"]),
        "u*c (cm/s)": centimetres(found["current_friction_velocity"]),
        "apparent z0 (cm)": centimetres(found["apparent_roughness"]),
        "LDV − meter (cm/s)": rounded(100 * along),
    }
