"""The momentum balance that drives the undertow, at a profiler between sensors of the surface.

    ∂τ/∂z / ρ = g·∂η̄/∂x + ∂(⟨u²⟩ − ⟨w²⟩)/∂x + ∂⟨uw⟩/∂z        (Zou, Bowen & Hay 2006, eq. 41)

The profiler gives the last term, and the others give the first two.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import scipy
import xarray as xr

from ...records.deployment import Deployment
from ...theory import group_speed, phase_speed, wavenumber
from ...theory.base import GRAVITY, Array
from ...theory.dispersion import shallowness
from ..checks import Check, CheckDefinition
from ..interfaces import AnalysisResult, Overview
from ..kernels.fourier import butterworth_gain
from ..kernels.uncertainty import Estimate, student
from ..measurements import Measurement
from ..plotting import BLUE, GREY, TitledFigure, panels, plain
from ..results import described, labels, plus_minus

_PAPER = "Zou, Bowen & Hay (2006)"
_REACH = 0.5  # peak wavelengths either side of the profiler, over which a gradient is taken
_FEWEST = 4  # places, to know the error of a gradient from their scatter

_HALF = CheckDefinition(
    "⟨uw⟩ takes back half the gradient of the normal stress",
    "m s-2",
    f"{_PAPER}, eqs. 28 and 42",
    "∂⟨uw⟩/∂z against −½·∂(⟨u²⟩ − ⟨w²⟩)/∂x, which linear theory gives from the surface. The "
    "allowance is 25% of the gradients that shoaling and the loss would make apart, for reflection "
    "and for the height of the waves. A miss suggests a wrong gain, or undeclared housings.",
    id="stress_gradient_balance",
    about="theory",
    title="The gradient of ⟨uw⟩ balances half that of the normal stress",
    advice="A gain may be wrong, or some housings may not be declared.",
)
_FORCE = CheckDefinition(
    "the force on the mean flow is that of the lost waves",
    "m s-2",
    f"{_PAPER}, eq. 41, with the depth-integrated balance",
    "The sum of the three terms, against D/ρch, with D the measured loss of energy flux. The "
    "allowance is 60%, because rollers carry the force some way shoreward.",
    id="undertow_forcing",
    about="theory",
    title="The force that drives the undertow matches the loss of wave energy",
    advice="Check the gains and the positions of the sensors.",
)
_TERMS = {
    "level_term": "g·∂η̄/∂x",
    "normal_term": "∂(⟨u²⟩ − ⟨w²⟩)/∂x",
    "shear_term": "∂⟨uw⟩/∂z",
    "net_force": "their sum",
    "loss_force": "D/ρch",
}
_LONG_NAMES = (
    "acceleration by the slope of the mean level",
    "gradient of the waves' normal stress",
    "gradient of the waves' shear stress",
    "gradient of the mean stress that balances those three, over density",
    "loss of energy flux over density, wave speed and depth",
)


class _Place(NamedTuple):
    x: float
    depth: float
    level: float  # NaN unless it is on the same zero as the others
    peak: float  # Hz
    normal: float  # ⟨u²⟩ − ⟨w²⟩ in the profiler's band, m²/s²
    flux: float  # of energy, over density


def pool_and_check(
    groups: Mapping[str, xr.Dataset], deployment: Deployment
) -> AnalysisResult | None:
    """Return None unless a profiler has enough sensors of the surface around it."""
    parts, names, checks, table = [], [], [], []
    for setup in deployment.instruments:
        own, profiler = groups.get(setup.key, xr.Dataset()), setup.specification()
        if "interval_uw_gradient" not in own or not profiler.x:
            continue
        for label in own["interval"].values.tolist():
            at = own.sel(interval=label)
            gradient = Estimate(at.interval_uw_gradient.values, at.interval_uw_gradient_ci.values)
            near = _places_around(profiler.x[0], list(_places(groups, deployment, at)))
            if np.isnan(gradient.value) or not near:
                continue
            scope = [profiler.name, label] if len(deployment.intervals) > 1 else [profiler.name]
            parts.append(_balance(near, gradient))
            names.append(": ".join(scope))
            checks += [check.within(*scope) for check in _checks(parts[-1])]
            table += [{"place": names[-1]} | row for row in _rows(parts[-1])]
    if not parts:
        return None
    place = labels("place", names, "profiler, and interval")
    results = xr.concat(parts, "place", "all").assign_coords(place=place)
    return AnalysisResult(results, checks, table)


def _places(
    groups: Mapping[str, xr.Dataset], deployment: Deployment, profile: xr.Dataset
) -> Iterator[_Place]:
    """Yield each point at which the surface was measured in the interval of that profile."""
    label = profile["interval"].item()
    wave_band = float(profile.interval_band_low), float(profile.interval_band_high)
    for setup in deployment.instruments:
        group, sensor = groups.get(setup.key, xr.Dataset()), setup.specification()
        if not {"interval_spectrum", "interval_mean_depth"} <= set(group):
            continue
        if label not in group["interval"] or not sensor.simultaneous:
            continue
        zeroed = "zeroed" in group and bool((group["zeroed"] > group["demeaned"]).all())
        frequency = group["frequency"].values[1:]
        rate = max(profile["band_low"].attrs["sampling_rate"], 2.1 * frequency[-1])
        band = butterworth_gain(frequency, wave_band, rate) ** 2
        for n, x in enumerate(sensor.x):
            at = group.sel(interval=label).isel(gauge=n, missing_dims="ignore")
            variance = at["interval_spectrum"].values[1:] * (frequency[1] - frequency[0])
            depth = float(at["interval_mean_depth"])
            if depth > 0 and variance @ band > 0:
                peak = float(np.average(frequency, weights=(variance / variance.max()) ** 4))
                normal = GRAVITY / depth * shallowness(wavenumber(frequency, depth) * depth)
                flux = GRAVITY * group_speed(frequency, depth) * (frequency > peak / 2)
                level = float(at["interval_mean_level"]) if zeroed else np.nan
                yield _Place(x, depth, level, peak, variance @ (band * normal), variance @ flux)


def _places_around(x: float, places: list[_Place]) -> list[_Place]:
    if not places:
        return []
    nearest = min(places, key=lambda place: abs(place.x - x))
    reach = _REACH * 2 * np.pi / wavenumber(nearest.peak, nearest.depth)
    near = [place for place in places if abs(place.x - x) <= reach]
    spots = {place.x for place in near}
    # Gauges that stand close together, as for reflection, measure no gradient.
    wide = len(spots) >= _FEWEST and min(spots) < x - reach / 4 and max(spots) > x + reach / 4
    return near if wide else []


def _gradient(x: Array, values: Array) -> Estimate:
    known = np.isfinite(values)
    if len(set(x[known])) < _FEWEST:
        return Estimate(np.array(np.nan), np.array(np.nan))
    fit = scipy.stats.linregress(x[known], values[known])
    return Estimate(fit.slope, student(known.sum() - 2) * fit.stderr)


def _balance(places: list[_Place], shear: Estimate) -> xr.Dataset:
    x, depth, level, peak, normal, flux = np.transpose(places)
    terms = [_gradient(x, GRAVITY * level), _gradient(x, normal), shear]
    values, intervals = np.transpose(terms)
    inertia = depth.mean() * phase_speed(np.median(peak), depth.mean())
    terms += [Estimate(values.sum(), np.sqrt(intervals @ intervals)), _gradient(x, -flux / inertia)]
    fields = {
        key: variable
        for name, term, words in zip(_TERMS, terms, _LONG_NAMES, strict=True)
        for key, variable in described(name, (), term, "m s-2", words).items()
    }
    # In shallow water ⟨u²⟩ goes as the flux over depth^(3/2).
    rates = (_gradient(x, np.log(each)).value for each in (flux, depth**1.5))
    size = normal.mean() / 2 * sum(map(abs, rates))
    words = "size of the gradients of <uw> that shoaling and the loss would make apart"
    return xr.Dataset(fields | described("shear_scale", (), size, "m s-2", words))


def _checks(part: xr.Dataset) -> Iterator[Check]:
    ci, size = np.hypot(part.shear_term_ci, part.normal_term_ci / 2), float(part.shear_scale)
    yield _HALF.agrees(part.shear_term, -part.normal_term / 2, ci, size / 4, precision=size / 2)
    if np.isnan(part.level_term):
        yield _FORCE.undecided("It needs the mean levels of gauges zeroed in still water.")
    elif part.loss_force > part.loss_force_ci:
        ci, loss = np.hypot(part.net_force_ci, part.loss_force_ci), float(part.loss_force)
        yield _FORCE.agrees(part.net_force, loss, ci, 0.6 * loss, precision=loss)


def _rows(part: xr.Dataset) -> Iterator[dict[str, str]]:
    for name, words in _TERMS.items():
        yield {"term": words, "mm/s²": plus_minus(1e3 * part[name], 1e3 * part[f"{name}_ci"], 2)}


def terms(results: xr.Dataset, deployment: Deployment) -> TitledFigure:
    shown = np.argsort(-results["loss_force"].values)[:3]
    figure, (row,) = panels(1, len(shown), sharey=True, sharex=True)
    for ax, n in zip(row, shown, strict=True):
        at = results.isel(place=n)
        values, ci = ([1e3 * float(at[name + end]) for name in _TERMS] for end in ("", "_ci"))
        ax.barh(list(_TERMS.values()), values, 0.6, xerr=ci, color=[GREY] * 3 + [BLUE] * 2)
        ax.axvline(0, color=GREY, linewidth=0.6)
        ax.set(title=plain(at["place"].values), xlabel="acceleration (mm/s²)", ylim=(4.6, -0.6))
    caption = (
        f"After {_PAPER}, eq. 41, with 95% intervals. A positive sum pushes the water under the "
        "troughs out to sea. It should match the momentum that the waves lose, D/ρch."
    )
    return TitledFigure("What drives the undertow", caption, figure)


OVERVIEW = Overview("undertow", pool_and_check, (terms,), (Measurement.VELOCITY_PROFILE,))
