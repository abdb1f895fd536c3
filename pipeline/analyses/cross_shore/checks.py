"""Checks of a row of gauges against theory. A check is left out where the row cannot show it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from ....records.deployment import Deployment
from ...checks import Check, CheckDefinition
from ...results import burst_mean, by_interval
from ..surveyed import outside_surf
from .reflection import why_no_reflection
from .structure import structure_checks

_JANSSEN = "Janssen, Battjes & van Dongeren 2003"
_GREEN, _EQUILIBRIUM = 0.25, 2.5
_STANDING = 0.5  # with more reflection than this, one gauge cannot be held to the next
_UNSURVEYED = (
    "The gauges are over a wavelength apart, and the bed between them is not known, so neither "
    "is the waves' speed. Give site.profile."
)
_MOST_FALSE = 0.05  # reflection that two sensors may find where there is none
_SHIFTING = 0.1  # a greater reflection displaces the envelope at a gauge
_LEAST_BOUND = 0.05  # of local equilibrium, which is at worst six times too large
_UNBOUND = (
    "The low band holds next to none of the waves that groups force, as after a high-pass filter, "
    "or in a simulation without site.profile."
)
_LEAST_SWING = 1 / 3  # long waves' Hm0 over the depth; below it, what is left of the groups wins
_FEWEST_FOR_LAG = 5  # sensors seaward of the surf zone
_FAINT = 0.25  # outgoing waves below this share of the incoming may be the split's own error

_FLUX = CheckDefinition(
    "short waves gain no energy flux shoreward",
    "1",
    "conservation of energy (Longuet-Higgins 2005, eq. 6.1)",
    "The highest ratio of a gauge's flux to that of an unbroken one before it. The allowance is "
    "15% for calibration and linear theory, plus the standing pattern of the reflection that is "
    "clearly measured. A miss suggests a wrong gain.",
    id="short_wave_flux",
    about="record",
    title="Short waves gain no energy flux toward the shore",
    advice="One gauge probably has a wrong gain. Compare the heights along the row.",
    sense="most",
)
_PHASE = CheckDefinition(
    "waves pass each gauge in turn",
    "rad",
    "the linear dispersion relation",
    "The lag near the peak frequency behind the gauge before, at the worst unbroken gauge. The "
    "allowance is 10% and 0.1 rad, plus the standing pattern of the measured reflection. A miss "
    "suggests swapped gauges, one flipped sign, or a wrong position, depth or clock.",
    id="wave_arrival_times",
    about="record",
    title="Waves reach each gauge at the expected time",
    advice="Two gauges may be swapped, or one may have a wrong sign, position, depth or clock. "
    "The details name the gauge.",
)
_REFLECTION = CheckDefinition(
    "less is reflected than arrives",
    "1",
    "least squares for two waves (Mansard & Funke 1980)",
    "The short waves' reflection coefficient. The allowance is 0.05, for calibration. A miss "
    "suggests gauges in the wrong order: x points shoreward.",
    id="reflection_below_one",
    about="record",
    title="The reflection coefficient is below 1",
    advice="The gauges may be in the wrong order: x points shoreward.",
    sense="most",
)
_STEADY_REFLECTION = CheckDefinition(
    "the reflection is steady",
    "1",
    "the same gauges in other parts of the burst",
    "The clearest change of the coefficient between two parts of a burst, in the worst burst. "
    "The allowance is 0.05.",
    id="steady_reflection",
    about="record",
    title="The reflection does not change during a burst",
    advice="The reflected waves may reach the gauges only partway through the record, and the "
    "coefficient is then too low. Use processing.window to analyse the time after they arrive.",
)
_GROUP_SPEED = CheckDefinition(
    "groups travel at the group speed",
    "1",
    f"{_JANSSEN}, figure 3",
    "Seaward of the surf zone, at the peak frequency. The allowance is 10% for finite height, plus "
    "the change of speed from the peak to the centroid. A miss suggests wrong positions or clocks.",
    id="group_speed",
    about="theory",
    title="Wave groups travel at the group speed",
    advice="Check the positions and the clocks.",
)
_TROUGH = CheckDefinition(
    "long-wave troughs lie under the groups",
    "1",
    f"{_JANSSEN}, figure 7a",
    "The mean correlation at zero lag, seaward of the surf zone, must be negative.",
    id="bound_wave_trough",
    about="theory",
    title="Long-wave troughs lie under the wave groups",
    advice="The sign of the elevation may be wrong, or free long waves may hide the bound ones.",
    sense="effect",
)
_LAG = CheckDefinition(
    "the trough's lag grows shoreward",
    "s",
    f"the amplitude evolution model, {_JANSSEN}, eq. 23, over the spectrum of groups",
    "While the short waves keep 85% of their flux; of the incoming long waves alone, if the row "
    "is dense. The allowance is a factor of two, as the model has one carrier wave. "
    "A miss may come from free waves that the board makes or reflects.",
    id="bound_wave_lag",
    about="theory",
    title="The long wave falls behind its group toward the shore",
    advice="The wave board may make or reflect free long waves. Look at the incoming and outgoing"
    " heights.",
)
_INSHORE = CheckDefinition(
    "the correlation turns positive inshore",
    "1",
    f"{_JANSSEN}, paragraph 35",
    "At the last gauge, in the inner surf zone, high waves ride on the long waves' crests.",
    id="inner_surf_correlation",
    about="theory",
    title="In the inner surf zone, high waves ride on long-wave crests",
    advice="The sign of the elevation may be wrong. Check the last gauge.",
    sense="effect",
)
_INCOMING = CheckDefinition(
    "incoming long waves outgrow Green's law",
    "1",
    f"{_JANSSEN}, figure 8b",
    "The shoaling exponent must lie between a free wave's ¼ and local equilibrium's 5/2.",
    id="incoming_long_wave_growth",
    about="theory",
    title="Incoming long waves grow faster than Green's law",
    advice="Check the depths and the gains.",
)
_OUTGOING = CheckDefinition(
    "outgoing long waves follow Green's law",
    "1",
    f"{_JANSSEN}, paragraph 57",
    "The shoaling exponent. The allowance is 0.15, for friction and for slopes too steep for it.",
    id="outgoing_long_wave_decay",
    about="theory",
    title="Outgoing long waves follow Green's law",
    advice="Check the depths and the gains.",
)
_FREE = CheckDefinition(
    "outgoing long waves travel at √(gh)",
    "1",
    f"{_JANSSEN}, figure 5",
    "The allowance is 5%, for dispersion and for the depth between gauges.",
    id="outgoing_long_wave_speed",
    about="theory",
    title="Outgoing long waves travel at the shallow-water speed",
    advice="Check the depths, the positions and the clocks.",
)
_SET_DOWN = CheckDefinition(
    "mean level follows the set-down formula",
    "m",
    "Longuet-Higgins 2005, eq. 4.14",
    "The fall of level along the row, from a regression on the formula. The allowance is 20% for "
    "linear theory, and upward also the rise if all the flux lost so far went in breaking.",
    id="set_down",
    about="theory",
    title="The set-down outside the surf zone matches theory",
    advice="The zeros of the gauges may have drifted, or a gain or sign may be wrong. Check them "
    "in still water.",
)
_SET_UP = CheckDefinition(
    "mean level rises through the surf zone",
    "m",
    "the momentum balance (Longuet-Higgins 2005, eq. 3.2)",
    "The rise from a regression on the measured radiation stress. The allowance is 40%, as linear "
    "theory has no roller.",
    id="set_up",
    about="theory",
    title="The set-up in the surf zone matches the momentum balance",
    advice="The zeros of the gauges may have drifted, or a gain or sign may be wrong. Check them "
    "in still water.",
)


def row_checks(bursts: xr.Dataset, deployment: Deployment) -> list[Check]:
    checks = []
    for survey, part in by_interval(bursts, deployment):
        row = mean_over_bursts(part)
        scope = [survey.name] if len(deployment.intervals) > 1 else []
        checks += [check.within(*scope) for check in structure_checks(row, part)]
        row = row.isel(gauge=deployment.site.sides(row["x"].values)[0])
        if row["short_hm0"].notnull().any():
            surveyed = bool(deployment.site.profile or survey.depth)
            found = [*_check_reflection(row, why_no_reflection(part))]
            found += _check_steady_reflection(part)
            if np.isfinite(row.get("zeroed", np.nan)):  # a few regular waves show no more
                found += _check_short_waves(row, surveyed)
                across = (*_check_groups(row, surveyed), *_check_levels(row))
                found += [_unless_too_short(check, row) for check in across]
            checks += [check.within(*scope) for check in found]
    return checks


def _unless_too_short(check: Check, row: xr.Dataset) -> Check:
    """A few close gauges on a level bed see no change across the shore, but only their errors."""
    depth = row["row_depth"].dropna("gauge").values
    close = row["phase_step"].sum() < 2 * np.pi and not (row["surf_zone"] > 0).any()
    level = np.ptp(depth) < 0.02 * depth.max()
    if check.status == "fail" and check.id in (_FREE.id, _SET_DOWN.id) and close and level:
        return check.unless("The gauges lie within one wavelength, on a level bed.")
    return check


def mean_over_bursts(bursts: xr.Dataset) -> xr.Dataset:
    """Means over bursts, in order of x. Repeats of one signal do not narrow the intervals."""
    small = [
        str(name)
        for name, values in bursts.variables.items()
        if name not in bursts.coords
        and values.dtype.kind == "f"
        and set(values.dims) <= {"burst", "gauge"}
    ]
    if "signal_period" in bursts and bursts["signal_period"].notnull().any():
        return bursts[small].mean("burst").sortby("x")
    row = burst_mean(bursts, *(name for name in small if not name.endswith("_ci")))
    given, stated = bursts.variables, {}
    for name in (name for name in small if name.endswith("_ci")):
        # A burst too short to have an interval must not count as exact.
        unknown = given[name].isnull() & given[name.removesuffix("_ci")].notnull()
        if unknown.values.any():
            stated[name] = row[name].where(~unknown.any("burst"))
    return row.assign(stated).sortby("x")


def _check_short_waves(row: xr.Dataset, surveyed: bool) -> Iterator[Check]:
    reflected = float(np.nan_to_num(row.get("reflection", 0)))
    if reflected > _STANDING:
        why = "The waves are too nearly standing, or the first gauges are misplaced."
        yield from (definition.undecided(why) for definition in (_FLUX, _PHASE))
        return
    row = row.isel(gauge=row["energy_flux"].notnull().values)
    flux = row["energy_flux"].values
    least = np.minimum.accumulate(np.where(row["surf_zone"] > 0, flux[0], flux))
    # A reflection within its own error of zero would hide a wrong gain, and makes no pattern.
    clear = max(reflected - float(np.nan_to_num(row.get("reflection_ci", 0))), 0)
    yield _FLUX.agrees(np.max(flux / least), 1, 0, 1.15 * ((1 + clear) / (1 - clear)) ** 2 - 1)

    step, miss, ci = (row[name].values for name in ("phase_step", "phase_miss", "phase_miss_ci"))
    allowance = 0.1 * step + 0.1 + 2 * np.arcsin(reflected)
    # A phase is known only within a turn, so distant neighbours show nothing.
    informative = ci + allowance < np.pi / 2
    if not surveyed and informative.any():
        informative &= step <= 2 * np.pi
        if not informative.any():
            yield _PHASE.undecided(_UNSURVEYED)
    if informative.any():
        at = np.argmax(np.where(informative, np.abs(miss) / (ci + allowance), -1))
        where = f"Gauge {int(row['gauge'][at])}, at x = {float(row['x'][at]):g} m."
        definition = replace(_PHASE, note=f"{where} {_PHASE.note}")
        yield definition.agrees(step[at] + miss[at], step[at], ci[at], allowance[at])


def _check_reflection(row: xr.Dataset, why_none: str) -> Iterator[Check]:
    if not why_none:
        check = _REFLECTION.at_most(*_measured(row, "reflection", 1), 0.05)
        false = float(row.get("reflection_ci_systematic", 0))
        if (
            check.status == "pass"
            and false > _MOST_FALSE
            and (row["reflection_gauge"] > 0).sum() == 2
        ):
            check = check.unless(
                "Two sensors take high or oblique waves for reflection, so the coefficient may be "
                f"too high by {false:.2f}. Add a third, or put them closer."
            )
        yield check
    elif np.isfinite(row.get("reflection_resolved", np.nan)):
        yield _REFLECTION.undecided(why_none)


def _check_steady_reflection(bursts: xr.Dataset) -> Iterator[Check]:
    if "reflection_change" in bursts:
        change, ci = bursts["reflection_change"].values, bursts["reflection_change_ci"].values
        if np.isfinite(change + ci).any():
            worst = np.nanargmax(np.abs(change) - ci)
            yield _STEADY_REFLECTION.agrees(change[worst], 0, ci[worst], 0.05)


def _check_groups(row: xr.Dataset, surveyed: bool) -> Iterator[Check]:
    if not np.isfinite(row.get("carrier", np.nan)):
        return
    allowance = 0.1 + float(np.nan_to_num(row["group_speed_spread"]))
    steps = row["phase_step"].dropna("gauge").values
    if not surveyed and steps.size and np.median(steps) > 2 * np.pi:
        yield _GROUP_SPEED.undecided(_UNSURVEYED, row["group_speed_ratio"], 1)
    elif row.get("reflection", 0) > _SHIFTING and steps.sum() < 2 * np.pi:
        why = "Within one wavelength, reflected waves shift the groups as much as travel does."
        yield _GROUP_SPEED.undecided(why, row["group_speed_ratio"], 1)
    else:
        yield _GROUP_SPEED.agrees(*_measured(row, "group_speed_ratio", 1), allowance, precision=0.2)
    unbound = _UNBOUND if row["bound_share"] < _LEAST_BOUND else ""
    yield _check_between(_TROUGH, row, "offshore_correlation", np.nan, -1, 0).unless(unbound)
    if np.isfinite(row["inshore_correlation"]):
        swing = float((row["long_hm0"] / row["row_depth"]).dropna("gauge")[-1])
        why = f"Long waves here are {swing:.2f} of the depth, too low to control the short ones."
        check = _check_between(_INSHORE, row, "inshore_correlation", np.nan, 0, 1)
        yield check.unless(why) if swing < _LEAST_SWING else check
    if unbound or not abs(row["offshore_correlation"]) > row["offshore_correlation_ci"]:
        return  # the low band may be only noise
    if np.isfinite(row["incoming_exponent"]):  # the bed slopes, and the waves could be split
        modelled = float(row["lag_growth_spectral"])
        limits = sorted([modelled / 2, 2 * modelled])
        lag = _check_between(_LAG, row, "lag_growth", modelled, *limits)
        if lag.status == "fail" and (row["surf_zone"] == 0).sum() < _FEWEST_FOR_LAG:
            lag = lag.unless("With so few sensors, outgoing waves can shift the lag as much.")
        yield lag
        yield _check_between(
            _INCOMING, row, "incoming_exponent", np.nan, _GREEN, _EQUILIBRIUM, _GREEN
        )
    if (row["outgoing_hm0"] > _FAINT * row["incoming_hm0"]).any():
        yield _FREE.agrees(*_measured(row, "outgoing_speed_ratio", 1), 0.05, precision=0.1)
        if np.isfinite(row["outgoing_exponent"]):
            yield _OUTGOING.agrees(*_measured(row, "outgoing_exponent", _GREEN), 0.15, _GREEN)


def _check_levels(row: xr.Dataset) -> Iterator[Check]:
    surf = row["x"].values[row["surf_zone"].values > 0]
    definition = _SET_DOWN
    if surf.size:
        where = f"It does not apply in the surf zone, from x = {surf[0]:g} m on."
        definition = replace(definition, note=f"{where} {definition.note}")
    if not row["zeroed"]:
        yield definition.undecided("The mean levels hold a tide or another datum.")
        return
    if row["demeaned"] > 0:
        why = "Every mean level is zero, so the means seem to have been removed from the records."
        yield definition.undecided(why)
        if surf.size:
            yield _SET_UP.undecided(why)
        return
    fall, rise = float(row["set_down_change_theory"]), float(row["breaking_rise"])
    check = _check_between(definition, row, "set_down_change", fall, 1.2 * fall, 0.8 * fall + rise)
    if row.get("reflection", 0) > _SHIFTING and not surf.size:
        check = check.unless("The formula is for waves that go one way, and these partly stand.")
    # The level goes on falling under the first breakers. A rise there is still a fault.
    steep = (row["short_hm0"] / row["row_depth"]).where(row["set_down"].notnull()).max()
    yield outside_surf(check, float(steep)) if row["set_down_change"] < fall else check
    if surf.size:
        rise = float(row["set_up_change_theory"])
        yield _check_between(_SET_UP, row, "set_up_change", rise, 0.6 * rise, 1.4 * rise)


def _measured(row: xr.Dataset, name: str, expected: float) -> tuple[float, float, float]:
    return float(row[name]), expected, float(row[f"{name}_ci"])


def _check_between(
    definition: CheckDefinition,
    row: xr.Dataset,
    name: str,
    expected: float,
    low: float,
    high: float,
    null: float = 0.0,
) -> Check:
    """Fails if the interval misses [low, high]; passes only if it also excludes `null`.

    The tolerance is that on the side where the observation lies.
    """
    seen, expected, ci = _measured(row, name, (low + high) / 2 if np.isnan(expected) else expected)
    tolerance = ci + (high - expected if seen > expected else expected - low)
    if np.isnan(seen + tolerance):
        return definition.undecided("Too little data.", seen, expected)
    if abs(seen - expected) > tolerance:
        return definition.verdict("fail", seen, expected, tolerance)
    if (seen - null) * np.sign(expected - null) <= ci:
        return definition.undecided("The interval is too wide to tell.", seen, expected, tolerance)
    return definition.verdict("pass", seen, expected, tolerance)
