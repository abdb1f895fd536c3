"""What the waves' losses leave in a profile: the stress of friction and of breaking, and streaming.

Each is small beside the slope's stress or a current, so it is sought in the mean over an interval's
bursts, and its check is left out where the profile cannot show it.
"""

import numpy as np
import xarray as xr

from ....records.deployment import Site
from ....theory import group_speed, phase_speed, wave_shear_stress, wavenumber
from ....theory.base import KARMAN, Array
from ....theory.boundary_layer import WaveLayer, layer_profiles, layer_scale, mean_current
from ....theory.dispersion import bed_orbital_velocity, shallowness
from ....theory.ranges import LINEAR, WAVE_LAYER, Regime
from ....theory.stress import random_breaking_dissipation
from ...checks import Check, CheckDefinition
from ...kernels.uncertainty import REPLICATES, Estimate, student
from ...results import Fields, described, plus_minus
from ..surveyed import relative_height

_UNKNOWN = Estimate(np.array(np.nan), np.array(np.nan))
_FEWEST_CELLS = 4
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


class Interval:
    """One interval's bursts and their mean, with the one wave that represents their sea."""

    def __init__(self, bursts: xr.Dataset, mean: xr.Dataset, site: Site) -> None:
        self.bursts, self.mean, self.site = bursts, mean, site
        self.z, self.depth = bursts["height"].values, float(mean.depth)
        self.z0 = float(np.exp(np.log(bursts["theory_z0"]).mean()))
        self.thickness = float(bursts["theory_thickness"].mean())
        self.friction = float(bursts["theory_friction_velocity"].mean())
        self.frequency = KARMAN * self.friction / (np.pi * self.thickness)
        self.speed = float(np.sqrt((bursts["orbital_velocity"] ** 2).mean()))
        self.variance = float(bursts["stream_variance"].mean())
        self.eddies = float(bursts["current_stress"].mean())
        self.above_layer = well_covered(bursts, "uw") & (self.z > 1.5 * self.thickness)
        self.has_theory, self.has_w = np.isfinite(self.z0), bool(bursts["w_rms"].count())

    @property
    def amplitude(self) -> float:
        """Of the surface (m), for the waves in the band, which are those that make ⟨uw⟩."""
        per_metre = bed_orbital_velocity(1, self.frequency, self.depth)
        return float(np.sqrt(2 * self.variance) / per_metre)

    @property
    def regime(self) -> Regime:
        return Regime(
            relative_height=relative_height(self.variance**0.5, self.depth),
            current=float(abs(self.mean.undertow).max() / self.bursts["orbital_velocity"].mean()),
        )

    def why_out_of_range(self) -> str:
        """Return why the theory of unbroken waves and their layer does not hold, if so."""
        return LINEAR.exceeded(self.regime) or WAVE_LAYER.exceeded(self.regime)


def weighted_sum(bursts: xr.Dataset, name: str, weights: Array) -> tuple[float, float, Array]:
    """Return the bursts' mean of a weighted sum over heights, its interval, and each model's."""
    used = np.flatnonzero(weights)

    def sums(suffix: str) -> Array:
        return bursts.variables[name + suffix].values[..., used] @ weights[used]

    observed, scatter, theory = sums(""), sums("_scatter"), sums("_theory")
    complete = np.isfinite(observed + theory[:, 0])
    count = complete.sum()
    if not count or not len(used):
        return np.nan, np.nan, np.full(bursts.sizes["model"], np.nan)
    ci = student((REPLICATES - 1) * count) * np.linalg.norm(scatter[complete]) / count
    if f"{name}_shifts" in bursts:
        ci = np.hypot(ci, np.linalg.norm(sums("_shifts")[complete].mean(axis=0)))
    return float(observed[complete].mean()), float(ci), theory[complete].mean(axis=0)


def equal_weights(where: Array) -> Array:
    """Return the weights that give the mean over some heights."""
    return where / max(where.sum(), 1)


def well_covered(bursts: xr.Dataset, name: str) -> Array:
    """Return a mask of the heights at which most bursts have a value."""
    return bursts[name].notnull().mean("burst").values > 0.75


def estimate(interval: Interval) -> Fields:
    """Return the results in _MEANINGS. They are NaN without enough cells above the layer."""
    found: dict[str, Estimate | Array | float] = dict.fromkeys(_MEANINGS, np.nan)
    found |= dict.fromkeys(("uw_gradient", *_COLUMNS), _UNKNOWN)
    if interval.above_layer.sum() >= _FEWEST_CELLS:
        wave, density = (interval.frequency, interval.depth), interval.site.density
        bores = random_breaking_dissipation(*wave, 2 * interval.amplitude, density=density)
        found["friction_stress"], found["friction_stress_theory"] = _friction_stress(interval)
        found["uw_gradient"], found["breaking_dissipation"] = _gradient_and_loss(interval)
        found["bore_dissipation"] = bores
        found["uw_bore_gradient"] = bores / _loss_per_gradient(interval)
        found["streaming"] = _streaming(interval)
        found["streaming_laminar"] = 0.75 * interval.speed**2 / phase_speed(*wave)
    variables: Fields = {}
    for name, (units, words) in _MEANINGS.items():
        variables |= described(name, (), found[name], units, words)
    return variables


def _friction_stress(interval: Interval) -> tuple[Estimate, float]:
    """Return friction's part of ⟨uw⟩ above the layer: as measured, and from the fitted layer."""
    zeta0 = interval.z0 / layer_scale(interval.frequency, interval.friction)
    bed_stress = layer_profiles(zeta0, zeta0, float(interval.mean.relaxation))[2]
    # Only the part of the bed's stress that is in phase with the flow does work.
    factor = 2 * KARMAN * interval.friction * bed_stress.real / np.sqrt(2 * interval.variance)
    above = interval.above_layer
    wave = interval.frequency, interval.z[above], interval.depth, interval.amplitude
    expected = float(wave_shear_stress(*wave, friction_factor=factor).mean())
    if np.isnan(float(interval.mean.surveyed_slope_deg)):
        return _UNKNOWN, expected
    seen, ci, (sloping, flat, unblocked) = weighted_sum(interval.bursts, "uw", equal_weights(above))
    others = (sloping - flat) + (sloping - unblocked)
    ci = np.hypot(ci, np.radians(interval.site.slope_uncertainty_deg) * interval.variance)
    return Estimate(seen - others, ci + interval.eddies), expected


def _loss_per_gradient(interval: Interval) -> float:
    """Eq. 16 has −½G·(∂E/∂x)·z/ρh, and the loss is −c_g·∂E/∂x."""
    frequency, depth = interval.frequency, interval.depth
    g = shallowness(wavenumber(frequency, depth) * depth)
    return float(2 * interval.site.density * group_speed(frequency, depth) * depth / g)


def _gradient_and_loss(interval: Interval) -> tuple[Estimate, Estimate]:
    """Return ∂⟨uw⟩/∂z less the housings', and the loss (W/m²) that its excess over theory means."""
    z, above = interval.z, interval.above_layer
    centred = np.where(above, z - z[above].mean(), 0)
    seen, ci, (blocked, _, free) = weighted_sum(
        interval.bursts, "uw", centred / (centred @ centred)
    )
    ci += interval.eddies / np.ptp(z[above])
    loss = _loss_per_gradient(interval)
    return Estimate(seen - blocked + free, ci), Estimate(loss * (seen - blocked), loss * ci)


def _streaming(interval: Interval) -> Estimate:
    """A current has a logarithmic profile above the layer, and streaming has none."""
    above, thickness, z0 = interval.above_layer, interval.thickness, interval.z0
    log_height = np.log(interval.z[above] / thickness)
    shear, at_top = np.polyfit(log_height, interval.mean.undertow.values[above], 1)
    layer = WaveLayer(np.array(interval.friction), np.array(thickness))
    current = mean_current(thickness, KARMAN * shear, z0, layer)
    # Grant and Madsen's apparent roughness is good to a factor of 2. And a current along the
    # shore may bring the profile as far as the plain logarithm.
    model = np.hypot(np.log(2) * shear, shear * np.log(thickness / z0) - current)
    sampling = interval.mean.undertow_ci.values[above].max()
    return Estimate(at_top - current, np.hypot(sampling, model))


def check(interval: Interval) -> dict[str, Check]:
    """Return the checks that can be made, by the name of the result that each one tests."""
    checks: dict[str, Check] = {}
    if not (interval.has_theory and interval.has_w):
        return checks
    mean = interval.mean

    def numbers(name: str, theory: str) -> tuple[float, float, float]:
        return float(mean[name]), float(mean[theory]), float(mean[f"{name}_ci"])

    if LINEAR.exceeded(interval.regime):
        breaking = _breaking_check(*numbers("breaking_dissipation", "bore_dissipation"))
        shoaling = interval.site.profile and float(mean.theory_slope_deg) > _SHOALING
        checks["breaking_dissipation"] = breaking if shoaling else breaking.unless(_REFORMING)
    if interval.why_out_of_range():
        return checks
    seen, expected, ci = numbers("friction_stress", "friction_stress_theory")
    if ci < abs(expected):
        checks["friction_stress"] = _FRICTION.agrees(seen, expected, ci, 0.4 * abs(expected))
    seen, laminar, ci = numbers("streaming", "streaming_laminar")
    if seen > ci:
        checks["streaming"] = _STREAMING.at_most(seen, laminar, ci, 0)
    return checks


def _breaking_check(loss: float, bores: float, ci: float) -> Check:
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


def row(interval: Interval, checks: dict[str, Check]) -> dict[str, str]:
    """Return the table's entries for the results that have a check."""
    entries = {}
    for name, (heading, unit, digits) in _COLUMNS.items():
        value, ci = unit * interval.mean[name], unit * interval.mean[f"{name}_ci"]
        entries[heading] = plus_minus(value, ci, digits) if name in checks else "–"
    return entries
