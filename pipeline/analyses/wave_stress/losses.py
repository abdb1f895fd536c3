"""What the waves' losses leave in a profile: the stress of friction and of breaking, and streaming.

Each is small beside the slope's stress or a current, so its check is left out where the profile
cannot show it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from ....records.setups.cdp import CdpSetup
from ....theory import group_speed, phase_speed, wave_shear_stress, wavenumber
from ....theory.base import KARMAN, Array
from ....theory.boundary_layer import layer_profiles, layer_scale
from ....theory.dispersion import bed_orbital_velocity, shallowness
from ....theory.ranges import LINEAR, Regime
from ....theory.stress import random_breaking_dissipation
from ....theory.wave_current import WaveLayer, mean_current
from ...checks import Check, CheckDefinition
from ...interfaces import AnalysisResult, Context
from ...kernels.jackknife import Estimate
from ...results import (
    Fields,
    by_interval,
    described,
    labels,
    plus_minus,
    pooled_alone,
    without_empty_columns,
)
from ..surveyed import relative_height
from . import profile_checks
from .pooled import common, contrast, outside, share

_UNKNOWN = Estimate(np.array(np.nan), np.array(np.nan))
_FEWEST_BINS = 4
_SHOALING = 0.3  # degrees
_REFORMING = "Only where site.profile rises shoreward must waves of this height be breaking."
_BREAKERS = (0.6, 1.3)  # the coefficient B, from spilling to plunging waves

_FRICTION = CheckDefinition(
    "friction lowers ⟨uw⟩ above the layer",
    "m2 s-2",
    "Zou, Bowen & Hay (2006), eq. 37",
    "⟨uw⟩ less the parts of the slope and the housings. The interval includes the survey's "
    "uncertainty in slope. The allowance is 40%, for the layer's model.",
    id="wave_stress_friction",
    about="theory",
    title="Bed friction lowers the wave shear stress ⟨uw⟩",
    advice="A small error of tilt or slope hides this effect. Check tilt_deg and site.slope_deg.",
)
_BREAKING = CheckDefinition(
    "breaking makes ⟨uw⟩ grow with height",
    "1",
    "Zou, Bowen & Hay (2006), eq. 40 and fig. 6; bores as in Thornton & Guza (1983)",
    "The breaker coefficient B that gives the gradient of ⟨uw⟩, less that of unbroken waves. It "
    "must be clear of zero, and may be from 0.6 to 1.3.",
    id="wave_stress_breaking",
    about="theory",
    title="Wave breaking makes ⟨uw⟩ grow with height",
    advice="Hardware near the beams changes ⟨uw⟩ too. Check the housings and the tilt.",
)
_STREAMING = CheckDefinition(
    "the layer streams with the waves",
    "m s-1",
    "Longuet-Higgins (2005), eq. 3.3, less Stokes's drift",
    "The mean flow at the top of the layer, less what the shear above accounts for. It must be "
    "clear of zero, and no more than a laminar layer's ¾·ub²/c. More suggests a zero offset.",
    id="streaming",
    about="theory",
    title="The boundary layer streams in the direction of the waves",
    advice="The velocity may have a zero offset. Check it in still water.",
)
_MEANINGS = {
    "friction_stress": ("m2 s-2", "<uw> above the layer, less the slope's and housings' parts"),
    "friction_stress_theory": ("m2 s-2", "the same from the fitted layer"),
    "uw_gradient": ("m s-2", "gradient of <uw> with height above the layer, less the housings'"),
    "breaking_dissipation": ("W m-2", "loss of wave energy that the gradient of <uw> implies"),
    "bore_dissipation": ("W m-2", "loss of wave energy in bores with B = 1"),
    "uw_bore_gradient": ("m s-2", "what those bores add to the gradient of <uw>"),
    "streaming": ("m s-1", "mean flow that the waves drive at the top of the layer"),
    "streaming_laminar": ("m s-1", "the same for a laminar layer"),
}
_COLUMNS = {
    "friction_stress": ("friction's ⟨uw⟩ (cm²/s²)", 1e4, 2),
    "breaking_dissipation": ("loss in breaking (W/m²)", 1, 0),
    "streaming": ("streaming (cm/s)", 100, 1),
}


class _Profile:
    """One interval's bursts, with the one wave that stands for their sea."""

    def __init__(self, part: xr.Dataset, mean: xr.Dataset, context: Context[CdpSetup]) -> None:
        self.part, self.mean, self.site = part, mean, context.deployment.site
        self.z, self.depth = part["height"].values, float(mean.depth)
        self.z0 = float(np.exp(np.log(part["theory_z0"]).mean()))
        self.thickness = float(part["theory_thickness"].mean())
        self.friction = float(part["theory_friction_velocity"].mean())
        self.frequency = float(KARMAN * self.friction / (np.pi * self.thickness))
        self.speed = float(np.sqrt((part["orbital_velocity"] ** 2).mean()))
        self.variance = float(part["stream_variance"].mean())
        self.outer = common(part, "uw") & (self.z > 1.5 * self.thickness)
        self.eddies = float(part["current_stress"].mean())
        self.height = relative_height(self.variance**0.5, self.depth)
        # Of the waves in the band, which are those that make ⟨uw⟩.
        self.amplitude = np.sqrt(2 * self.variance) / bed_orbital_velocity(
            1, self.frequency, self.depth
        )

    def friction_stress(self) -> tuple[Estimate, float]:
        zeta0 = self.z0 / layer_scale(self.frequency, self.friction)
        relaxation = float(self.mean.relaxation)
        # Only the part of the bed's stress that is in phase with the flow does work.
        drag = KARMAN * self.friction * layer_profiles(zeta0, zeta0, relaxation)[2].real
        factor = 2 * drag / np.sqrt(2 * self.variance)
        arguments = self.frequency, self.z[self.outer], self.depth, self.amplitude
        expected = float(wave_shear_stress(*arguments, friction_factor=factor).mean())
        seen, ci, (sloping, flat, unblocked) = contrast(self.part, "uw", share(self.outer))
        others = (sloping - flat) + (sloping - unblocked)
        ci = np.hypot(ci, np.radians(self.site.slope_uncertainty_deg) * self.variance)
        surveyed = np.isfinite(float(self.mean.surveyed_slope_deg))
        return Estimate(seen - others, ci + self.eddies) if surveyed else _UNKNOWN, expected

    @property
    def loss_per_gradient(self) -> float:
        """Eq. 16 has −½G·(∂E/∂x)·z/ρh, and the loss is −c_g·∂E/∂x."""
        speed = group_speed(self.frequency, self.depth)
        q = wavenumber(self.frequency, self.depth) * self.depth
        return float(2 * self.site.density * speed * self.depth / shallowness(q))

    def gradients(self) -> tuple[Estimate, Estimate]:
        """Of ⟨uw⟩ without the housings; and the loss (W/m²) that its excess over theory implies."""
        centred = (self.z - self.z[self.outer].mean()) * self.outer
        seen, ci, (blocked, _, free) = contrast(self.part, "uw", centred / (centred @ centred))
        ci += self.eddies / np.ptp(self.z[self.outer])
        loss = self.loss_per_gradient
        return Estimate(seen - blocked + free, ci), Estimate(loss * (seen - blocked), loss * ci)

    def streaming(self) -> Estimate:
        """A current has a logarithmic profile above the layer, and streaming has none."""
        above, flow = np.log(self.z[self.outer] / self.thickness), self.mean.undertow.values
        shear, at_top = np.polyfit(above, flow[self.outer], 1)
        layer = WaveLayer(np.array(self.friction), np.array(self.thickness))
        current = mean_current(self.thickness, KARMAN * shear, self.z0, layer)
        # Grant and Madsen's apparent roughness is good to a factor of 2. And a current along the
        # shore, which is not seen, may bring the profile as far as the plain logarithm.
        model = np.hypot(np.log(2) * shear, shear * np.log(self.thickness / self.z0) - current)
        sampling = self.mean.undertow_ci.values[self.outer].max()
        return Estimate(at_top - current, np.hypot(sampling, model))


def pool_and_check(bursts: xr.Dataset, context: Context[CdpSetup]) -> AnalysisResult:
    """The profiler's findings, and these."""
    found = profile_checks.pool_and_check(bursts, context)
    means, parts, checks, table = pooled_alone(found.dataset), [], [], []
    for n, (survey, part) in enumerate(by_interval(bursts, context.deployment)):
        mean = means.isel(interval=n)
        profile = _Profile(part, mean, context)
        parts.append(results := xr.Dataset(_results(profile)))
        shown = dict(_checks(results, profile))
        checks += [check.within(survey.name) for check in shown.values()]
        table.append({"interval": survey.name} | _cells(results, shown))
    pooled = xr.concat(parts, "interval", "all")
    pooled = pooled.rename({name: f"interval_{name}" for name in pooled.data_vars})
    pooled["interval"] = labels("interval", [row["interval"] for row in table], "interval")
    further = {"losses": without_empty_columns(table)}
    return replace(
        found,
        dataset=found.dataset.merge(pooled, compat="override"),
        checks=[*found.checks, *checks],
        further={**found.further, **(further if checks else {})},
    )


def _results(profile: _Profile) -> Fields:
    found: dict[str, Estimate | Array | float] = dict.fromkeys(_MEANINGS, np.nan)
    found |= dict.fromkeys(("uw_gradient", *_COLUMNS), _UNKNOWN)
    if profile.outer.sum() >= _FEWEST_BINS:
        wave = profile.frequency, profile.depth
        found["friction_stress"], found["friction_stress_theory"] = profile.friction_stress()
        found["uw_gradient"], found["breaking_dissipation"] = profile.gradients()
        found["bore_dissipation"] = bores = random_breaking_dissipation(
            *wave, 2 * profile.amplitude, density=profile.site.density
        )
        found["uw_bore_gradient"] = bores / profile.loss_per_gradient
        found["streaming"] = profile.streaming()
        found["streaming_laminar"] = 0.75 * profile.speed**2 / phase_speed(*wave)
    return {
        key: variable
        for name, words in _MEANINGS.items()
        for key, variable in described(name, (), found[name], *words).items()
    }


def _checks(results: xr.Dataset, profile: _Profile) -> Iterator[tuple[str, Check]]:
    """Each with the name of the result that it judges."""

    def numbers(name: str, theory: str) -> tuple[float, float, float]:
        return float(results[name]), float(results[theory]), float(results[f"{name}_ci"])

    regime = Regime(relative_height=profile.height)
    if LINEAR.exceeded(regime):
        check = _breaking(*numbers("breaking_dissipation", "bore_dissipation"))
        level = not float(profile.mean.theory_slope_deg) > _SHOALING or not profile.site.profile
        yield "breaking_dissipation", check.unless(_REFORMING * level)
    if outside(profile.part, profile.mean):
        return
    seen, expected, ci = numbers("friction_stress", "friction_stress_theory")
    if ci < abs(expected):
        yield "friction_stress", _FRICTION.agrees(seen, expected, ci, 0.4 * abs(expected))
    seen, laminar, ci = numbers("streaming", "streaming_laminar")
    if seen > ci:
        yield "streaming", _STREAMING.at_most(seen, laminar, ci, 0)


def _breaking(loss: float, bores: float, ci: float) -> Check:
    low, seen, high = np.cbrt(np.array([loss - ci, loss, loss + ci]) / bores)
    least, most = _BREAKERS
    tolerance = (seen - low + most - 1) if seen > 1 else (high - seen + 1 - least)
    if np.isnan(seen + tolerance):
        return _BREAKING.undecided("Too little data.")
    if abs(seen - 1) > tolerance:
        return _BREAKING.verdict("fail", seen, 1, tolerance)
    if low <= 0:
        return _BREAKING.undecided("The interval is too wide to tell.", seen, 1, tolerance)
    return _BREAKING.verdict("pass", seen, 1, tolerance)


def _cells(results: xr.Dataset, shown: dict[str, Check]) -> dict[str, str]:
    return {
        heading: plus_minus(unit * results[name], unit * results[f"{name}_ci"], digits)
        if name in shown
        else "–"
        for name, (heading, unit, digits) in _COLUMNS.items()
    }
