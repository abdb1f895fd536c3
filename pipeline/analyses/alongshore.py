"""The balance of momentum along the shore, across a row of velocimeters.

    Sxy(outer) − Sxy(inner) + τ_wind·width = ρ·c_f·∫⟨|u|·v⟩ dx

Mixing only moves momentum across the shore, so it drops out of a row that spans the surf zone. The
row gives every term but the drag coefficient c_f, which must then be one that a bed can have.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from ...records.deployment import Deployment, Survey
from ...theory.base import Array, ratio
from ...theory.currents import bed_drag, drag_coefficient
from ..checks import Check, CheckDefinition
from ..interfaces import AnalysisResult, Overview
from ..kernels.uncertainty import Estimate
from ..measurements import Measurement
from ..plotting import BLUE, GREY, TitledFigure, panels, plain
from ..results import described, labels, plus_minus, quantity, rounded

_FEWEST = 3  # places
_NAMES = ("v_mean", "v_mean_ci", "orbital_velocity", "mean_depth", "energy_flux_x", "sxy", "sxy_ci")
_Z0 = np.array([1e-5, 1e-2])  # m; of flat fine sand, and of large ripples
_ALLOWANCE = 2.0  # a factor, for rollers, mixing, the meters' heights and the gaps between them
_LEAST_LOSS = 0.5  # share of the flux of energy that must be lost within the row
_OFFSHORE_DRAG = 0.5  # of the row's mean, above which the outermost meter feels another force

_BALANCE = CheckDefinition(
    "the alongshore current balances the waves and the wind",
    "1",
    "Longuet-Higgins (1970), integrated across the row",
    "The drag coefficient with which the measured current would balance the fall of Sxy and the "
    "wind. It must be within a factor of 2 of Manning and Strickler's, for a bed between flat sand "
    "and large ripples. A negative one means that the current runs against its forcing.",
    id="alongshore_balance",
    about="theory",
    title="The alongshore current balances the waves and the wind",
    advice="Check each meter's heading and the sign of its v, and give [wind]. A tidal current, or "
    "a beach that varies along the shore, also breaks this balance.",
    sense="effect",
)


def pool_and_check(
    groups: Mapping[str, xr.Dataset], deployment: Deployment
) -> AnalysisResult | None:
    """Return None unless meters at three places or more give the current, and two give Sxy."""
    meters = sorted(_meters(groups, deployment), key=lambda meter: float(meter["x"]))
    if len({float(meter["x"]) for meter in meters}) < _FEWEST:
        return None
    parts, names, checks, table = [], [], [], []
    for number, survey in enumerate(deployment.intervals):
        bursts = [_terms(row, survey, deployment) for row in _rows(meters, number)]
        if not (known := [terms for terms in bursts if terms]):
            continue
        part, check = _balance(known)
        parts.append(part)
        names.append(survey.name)
        checks.append(check.within(survey.name) if len(deployment.intervals) > 1 else check)
        table.append(
            {
                "interval": survey.name,
                "waves (N/m)": plus_minus(part.wave_force, part.wave_force_ci, 3),
                "wind (N/m)": rounded(part.wind_force),
                "drag coefficient": plus_minus(part.drag_coefficient, part.drag_coefficient_ci, 2),
            }
        )
    if not parts:
        return None
    results = xr.concat(parts, "interval", "all")
    results = results.assign_coords(interval=labels("interval", names, "interval"))
    x = np.array([float(meter["x"]) for meter in meters])
    for name, words in {"v_mean": "mean alongshore velocity", "sxy": "radiation stress"}.items():
        means = [[_mean_in(meter, name, label) for meter in meters] for label in names]
        units = "N m-1" if name == "sxy" else "m s-1"
        results[f"row_{name}"] = quantity(("interval", "meter"), means, units, words)
    results = results.assign_coords(x=quantity("meter", x, "m", "shoreward position"))
    return AnalysisResult(results, checks, table)


def _meters(groups: Mapping[str, xr.Dataset], deployment: Deployment) -> Iterator[xr.Dataset]:
    """Yield the results of each point that measured v and knows its place and depth."""
    for setup in deployment.instruments:
        group, instrument = groups.get(setup.key, xr.Dataset()), setup.specification()
        if not {"v_mean", "orbital_velocity", "time"} <= set(group.variables):
            continue
        for n, x in enumerate(instrument.x):
            at = group.isel(gauge=n, missing_dims="ignore")
            if at["v_mean"].dims == ("burst",):
                absent = np.nan * at["v_mean"]
                meter = xr.Dataset({name: at.get(name, absent) for name in _NAMES})
                if "interval_v_mean" in at:
                    meter["interval_v_mean"] = at["interval_v_mean"]
                    meter["interval_sxy"] = at.get("interval_sxy", np.nan * at["interval_v_mean"])
                yield meter.assign_coords(x=x).assign_attrs(duration=_duration(at))


def _duration(results: xr.Dataset) -> float:
    return float(results["duration"].max()) if "duration" in results else 0.0


def _mean_in(meter: xr.Dataset, name: str, label: str) -> float:
    pooled = meter.get(f"interval_{name}")
    return (
        float(pooled.sel(interval=label))
        if pooled is not None and label in pooled.interval
        else np.nan
    )


def _rows(meters: list[xr.Dataset], interval: int) -> Iterator[dict[str, Array]]:
    """Yield the meters' results by name, for each burst of the most seaward one that has Sxy."""
    lead = next((meter for meter in meters if meter["sxy"].count()), None)
    if lead is None:
        return
    x = np.array([float(meter["x"]) for meter in meters])
    starts = [meter["time"].values for meter in meters]
    values = [np.array([meter[name].values for name in _NAMES], float) for meter in meters]
    for start in lead["time"].values[lead["interval_index"].values == interval]:
        row = np.full((len(_NAMES), len(meters)), np.nan)
        for place, (own, numbers) in enumerate(zip(starts, values, strict=True)):
            apart = np.nan_to_num(np.abs(own - start), nan=np.inf)
            if apart.min() <= lead.attrs["duration"] / 2:
                row[:, place] = numbers[:, apart.argmin()]
        yield dict(zip(_NAMES, row, strict=True)) | {"x": x}


def _terms(row: dict[str, Array], survey: Survey, deployment: Deployment) -> dict[str, float]:
    """One burst's terms (N/m), between the first and the last meter that have Sxy."""
    flowing = np.isfinite(row["v_mean"] + row["orbital_velocity"])
    ends = np.flatnonzero(flowing & np.isfinite(row["sxy"]))
    if len(ends) < 2:
        return {}
    flowing[: ends[0]] = flowing[ends[-1] + 1 :] = False
    at = {name: values[flowing] for name, values in row.items()}
    x, density = at["x"], deployment.site.density
    if len(set(x)) < _FEWEST:
        return {}
    drag = density * bed_drag(at["v_mean"], at["orbital_velocity"], 1)
    highest = density * bed_drag(np.abs(at["v_mean"]) + at["v_mean_ci"], at["orbital_velocity"], 1)
    return {
        "waves": at["sxy"][0] - at["sxy"][-1],
        "waves_ci": np.hypot(at["sxy_ci"][0], at["sxy_ci"][-1]),
        "wind": density * survey.wind.stress(density).imag * np.ptp(x),
        "drag": np.trapezoid(drag, x),
        "drag_ci": np.trapezoid(highest - np.abs(drag), x),
        "offshore_drag": drag[0] * np.ptp(x),
        "loss": 1 - ratio(at["energy_flux_x"][-1], at["energy_flux_x"][0], np.nan).item(),
        "depth": np.nanmean(at["mean_depth"]) if np.isfinite(at["mean_depth"]).any() else np.nan,
    }


def _balance(bursts: list[dict[str, float]]) -> tuple[xr.Dataset, Check]:
    """Bursts count in the sense of their forcing, so that one that reverses does not cancel."""
    terms = {name: np.array([each[name] for each in bursts]) for name in bursts[0]}
    sense = np.sign(terms["waves"] + terms["wind"])
    waves, wind, drag, offshore = (
        float(np.mean(sense * terms[name])) for name in ("waves", "wind", "drag", "offshore_drag")
    )
    # Errors of heading and gain do not average out, so neither interval is narrowed.
    waves_ci, drag_ci = float(terms["waves_ci"].mean()), float(terms["drag_ci"].mean())
    force = waves + wind
    coefficient = ratio(force, drag, np.nan).item()
    ci = ratio(np.hypot(waves_ci, coefficient * drag_ci), abs(drag), np.nan).item()
    usual = float(np.sign(np.sum(terms["waves"] + terms["wind"])))
    fields = {
        **described(
            "wave_force",
            (),
            Estimate(np.array(usual * waves), np.array(waves_ci)),
            "N m-1",
            "fall of Sxy across the row",
        ),
        **described(
            "wind_force",
            (),
            usual * wind,
            "N m-1",
            "alongshore stress of the wind times the row's width",
        ),
        **described(
            "drag_coefficient",
            (),
            Estimate(np.array(coefficient), np.array(ci)),
            "1",
            "drag coefficient that balances them",
        ),
    }

    low, high = drag_coefficient(_Z0, np.median(terms["depth"])) * [1 / _ALLOWANCE, _ALLOWANCE]
    if not np.isfinite(low + force + waves_ci + drag_ci):
        check = _BALANCE.undecided("Too little data.")
    elif not np.median(terms["loss"]) > _LEAST_LOSS:
        check = _BALANCE.undecided("The row does not span the surf zone.", coefficient)
    elif force <= waves_ci:
        check = _BALANCE.undecided("The forcing is too weak to tell from zero.", coefficient)
    elif low * (drag - drag_ci) <= force + waves_ci and force - waves_ci <= high * (drag + drag_ci):
        check = _BALANCE.verdict("pass", coefficient)
    elif abs(offshore) > _OFFSHORE_DRAG * abs(drag):
        why = "The current is strong outside the surf zone too, so another force drives it."
        check = _BALANCE.undecided(why, coefficient)
    else:
        check = _BALANCE.verdict("fail", coefficient)
    return xr.Dataset(fields), check


def across_the_shore(results: xr.Dataset, deployment: Deployment) -> TitledFigure:
    at = results.isel(interval=int(np.abs(results["wave_force"].values).argmax()))
    figure, (row,) = panels(1, 2, sharex=True)
    for ax, name, label in zip(row, ("sxy", "v_mean"), ("Sxy (N/m)", "mean v (m/s)"), strict=True):
        known = at[f"row_{name}"].dropna("meter")
        ax.axhline(0, color=GREY, linewidth=0.6)
        ax.plot(known["x"], known, "o-", color=BLUE, markersize=3)
        ax.set(xlabel="x (m)", ylabel=label)
    caption = (
        f"Means over the interval {plain(at['interval'].values)}, which has the strongest forcing. "
        "Where Sxy falls, the waves hand their alongshore momentum to the current."
    )
    return TitledFigure("What drives the alongshore current", caption, figure)


OVERVIEW = Overview("alongshore", pool_and_check, (across_the_shore,), (Measurement.VELOCITY,))
