"""What passes a structure: its transmission, the energy lost, and what the far beach returns."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ....records.quantities.waves import STRUCTURE
from ....theory import group_speed
from ....theory.base import Array, ratio
from ...checks import Check, CheckDefinition
from ...kernels.reflection import Waves, close_gauges, undivided_waves
from ...kernels.uncertainty import (
    REPLICATES,
    Estimate,
    half_width,
    jackknife_scatter,
    leave_one_out,
)
from ...measurements.flags import CALM
from ...measurements.points import Surface
from ...results import METHOD, Fields, commonest, labels, method_error, tabled
from .reflection import (
    LEAST_RESOLVED,
    SPECTRA,
    gain_of_mean,
    on_frequencies,
    split_waves,
    why_singular,
)
from .row import Row

PROBLEM = "transmission_problem"
_COEFFICIENTS = ("transmission", "energy_loss", "beach_reflection")
_CALM = "The transmission is zero, unless the gauges behind the structure were not connected."
_MIXED = "The transmitted height includes what the far beach returns."

_ENERGY = CheckDefinition(
    "the structure makes no energy",
    "1",
    "conservation of energy",
    "The reflected and transmitted energy flux together, over the incident. The allowance is 0.05.",
    id="structure_energy",
    about="record",
    title="No more energy leaves the structure than arrives",
    advice="Check the gauges' gains and order, the depths, and site.structure.",
    sense="most",
)
_BEACH = CheckDefinition(
    "the far beach returns less than half",
    "1",
    "least squares for two waves (Mansard & Funke 1980)",
    "The reflection coefficient behind the structure. What the beach returns meets the structure "
    "again, and changes both of its coefficients.",
    id="far_beach",
    about="record",
    title="The far beach absorbs most of the transmitted waves",
    advice="Improve the absorber, or end the window before its waves reach the structure. If the "
    "coefficient is over 1, the gauges behind the structure are in the wrong order.",
    sense="most",
)


def transmission(before: Row, behind: Row, reflected: Fields, surface: Surface) -> Fields:
    """`reflected` is what `short_wave_reflection` made of the gauges `before` the structure."""
    fields = tabled((), dict.fromkeys(STRUCTURE, Estimate(*np.full(2, np.nan))))
    for name in _COEFFICIENTS:
        fields |= method_error(name, (), np.nan)
    if CALM in surface.problems("elevation"):
        lost = 1 - reflected["reflection"].values ** 2 if "reflection" in reflected else np.nan
        nothing = {"transmitted_hm0": 0.0, "transmission": 0.0, "energy_loss": lost}
        return fields | tabled((), nothing) | _problem(_CALM)
    if not behind.x.size:
        return fields | _problem("There is no sound gauge behind the structure.")
    gain_error = surface.instrument.uncertainty.scale
    waves, beach, beach_error, gauges, why = _transmitted(behind, gain_error)
    height = 4 * np.sqrt(waves.incident.sum())
    fields |= tabled((), {"transmitted_hm0": Estimate(height, height * waves.relative_ci)})
    fields |= tabled((), {"beach_reflection": beach})
    fields |= method_error("beach_reflection", (), beach_error)
    if "incident_hm0" not in reflected or np.isnan(reflected["incident_hm0"].values):
        return fields | _problem("Transmission needs the incident waves, which were not separated.")

    incident = float(reflected["incident_hm0"])
    reflection, reflection_ci, reflection_error = (
        float(reflected["reflection" + end]) for end in ("", "_ci", METHOD)
    )
    coefficient, returned = height / incident, float(np.nan_to_num(beach.value))
    sampling = np.hypot(waves.relative_ci, float(reflected["incident_hm0_ci"]) / incident)
    in_front = np.flatnonzero(reflected["reflection_gauge"].values)
    systematic = np.hypot(gain_of_mean(gain_error, in_front), gain_of_mean(gain_error, gauges))
    if behind.regular:
        # The structure's back reflects the beach's waves, in step with the transmitted ones.
        systematic = np.hypot(systematic, reflection * returned)
    else:
        spectrum = on_frequencies(waves, waves.incident, behind.frequency)
        sampling = _ratio_scatter(spectrum, reflected[SPECTRA[0]].values)
    if why:
        sampling = np.nan
    fields |= tabled((), {"transmission": Estimate(coefficient, coefficient * sampling)})
    fields |= method_error("transmission", (), coefficient * systematic)

    ahead, after = group_speed(behind.peak, [before.depth[in_front[0]], behind.depth[gauges[0]]])
    passed = coefficient**2 * after / ahead
    ci = 2 * np.hypot(reflection * reflection_ci, passed * sampling)
    error = 2 * np.hypot(reflection * reflection_error, passed * systematic)
    fields |= method_error("energy_loss", (), error)
    loss = Estimate(np.asarray(1 - reflection**2 - passed), ci)
    return fields | tabled((), {"energy_loss": loss}) | _problem(why)


def _problem(why: str) -> Fields:
    return {PROBLEM: labels((), why, "why the transmission is absent or doubtful")}


def _transmitted(behind: Row, gain_error: float) -> tuple[Waves, Estimate, float, Array, str]:
    """The shoreward waves, the beach's coefficient and its systematic error, their gauges, and why
    they were not split.
    """
    gauges = close_gauges(behind.x, behind.depth, behind.peak)
    why = "It takes two gauges behind the structure, within a wavelength, to separate that."
    if len(gauges) > 1:
        found, _, _, systematic = split_waves(behind, gauges, gain_error)
        if found.resolved >= LEAST_RESOLVED:
            beach = Estimate(np.asarray(found.coefficient), found.ci)
            return found.waves, beach, systematic, gauges, ""
        why = why_singular(behind, gauges, found.resolved)
    waves = undivided_waves(behind.elevation[gauges], behind.rate, behind.peak / 2)
    return waves, Estimate(*np.full(2, np.nan)), np.nan, gauges, f"{_MIXED} {why}"


def _ratio_scatter(transmitted: Array, incident: Array) -> float:
    """The relative 95% interval of a ratio of heights. Chance raises both at one frequency."""
    replicate = np.arange(len(incident)) % REPLICATES
    after, ahead = (
        leave_one_out(np.bincount(replicate, each, REPLICATES)) for each in (transmitted, incident)
    )
    ratios = np.sqrt(ratio(after, ahead, np.nan))
    return float(half_width(jackknife_scatter(ratio(ratios, ratios.mean(), np.nan))))


def structure_checks(means: xr.Dataset, bursts: xr.Dataset) -> Iterator[Check]:
    """`means` are those of one interval's `bursts`."""
    if PROBLEM not in bursts:
        return
    why = commonest(bursts[PROBLEM].values, "")
    loss, loss_ci, beach, beach_ci = (
        float(means.get(name + end, np.nan))
        for name in ("energy_loss", "beach_reflection")
        for end in ("", "_ci")
    )
    if np.isfinite(loss + loss_ci):
        yield _ENERGY.at_most(1 - loss, 1, loss_ci, 0.05)
    else:
        yield _ENERGY.undecided(why or "Too little data.", 1 - loss, 1)
    if np.isfinite(beach):
        yield _BEACH.at_most(beach, 0.5, beach_ci, 0)
