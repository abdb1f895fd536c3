"""Dissipation in a profiler's cells, from each one's spectrum and from the structure function."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ....records.quantities.flow import SPECTRAL, STRUCTURE
from ....theory.base import Array
from ...interfaces import Analysis, AnalysisResult, Burst, Context
from ...kernels.turbulence.advection import FEWEST_SAMPLES
from ...kernels.turbulence.dissipation import ISOTROPY_FACTOR
from ...kernels.turbulence.profile import STRUCTURE_ERROR, along_beams
from ...measurements import Measurement
from ...measurements.flags import Reason
from ...measurements.profile import VelocityProfile
from ...plotting import (
    BLUE,
    INK,
    VERMILION,
    TitledFigure,
    legend_above,
    log_axis,
    observed,
    panels,
    plain,
)
from ...results import (
    burst_mean,
    commonest,
    labels,
    method_error,
    quantity,
    rounded,
    tabled,
    with_pooled,
)
from ..figures import turbulence_spectrum
from . import inertial
from .inertial import CURVES

_CURVES = {"structure_function": "measured", "structure_fit": "noise, turbulence and waves"}
_NO_V = (
    "The spectra lie far above the structure function, as where a flow along the shore, which this "
    "profiler does not see, carries the eddies. Prefer the structure function's ε."
)
_RATES = ("dissipation", *STRUCTURE)


def summarise(burst: Burst, context: Context[Any]) -> xr.Dataset | None:
    profile = burst.profile if burst.profile.dim == "cell" else burst.profile.upward
    if "w" not in profile.components or not len(profile.free_stream_cells):
        return None
    flow = _carrying_flow(profile)
    beams = flow[-1:]
    if profile.has("along_beam"):  # slanted beams see different eddies, so each is used
        beams = np.where(np.isfinite(flow).all(axis=0), profile.values("along_beam"), np.nan)
    elif profile.dim == "cell":  # its w mixes the eddies of those beams
        return None
    if beams.shape[-1] < FEWEST_SAMPLES or np.isnan(beams[..., 0]).all():
        return None
    filled = np.broadcast_to(profile.flagged("w", Reason.FILLED), beams.shape)
    probe = replace(profile.instrument.probe, length=profile.cell_length, paths=((0.0, 0.0, 1.0),))
    probe = probe.only(profile.options.averaging)
    cells, band = (profile.spacing, profile.height), profile.options.dissipation_band
    found = along_beams(beams, filled, flow, profile.rate, probe, *cells, band)

    structure, (name,), dim = found.structure, STRUCTURE, profile.dim
    more = tabled(dim, {name: structure.rate.value, f"{name}_ci": structure.rate.ci})
    more |= method_error(name, dim, STRUCTURE_ERROR * structure.rate.value)
    more["structure_problem"] = labels(dim, structure.problem, f"why there is no {name}")
    curves = structure.observed, structure.model
    for (name, words), values in zip(_CURVES.items(), curves, strict=True):
        long_name = f"mean square difference of velocity along the beam: {words}"
        more[name] = quantity((dim, "separation"), values, "m2 s-2", long_name)
    separation = quantity("separation", structure.separation.round(6), "m", "distance along a beam")
    summary = inertial.summary(dim, found.dissipation, found.fitted, more)
    summary = summary.assign_coords(separation=separation)
    return profile.with_places(summary)


def _carrying_flow(profile: VelocityProfile) -> Array:
    """Return the known components (component, cell, time) of the flow that carries the eddies.

    A cell with w alone takes u and v from the nearest cell that has them.
    """
    *horizontal, w = profile.components.values()
    flow = []
    for values in horizontal:
        known = np.flatnonzero(np.isfinite(values[:, 0]))
        if profile.dim == "cell":
            flow.append(values)
        elif len(known):
            flow.append(values[known[np.abs(np.arange(len(w))[:, None] - known).argmin(axis=1)]])
    return np.stack([*flow, w])


def pool_and_check(bursts: xr.Dataset, context: Context[Any]) -> AnalysisResult:
    def pool(part: xr.Dataset) -> xr.Dataset:
        return burst_mean(part, *inertial.POOLED, *STRUCTURE, *CURVES, *_CURVES, varying=_RATES)

    results = with_pooled(bursts, context.deployment, pool).drop_vars([*CURVES, *_CURVES])
    # Neighbouring cells share their eddies, so the median cell is checked for them all.
    means = burst_mean(bursts, "dissipation_slope", "isotropy")
    typical = xr.Dataset({name: _median(values) for name, values in means.data_vars.items()})
    checks = inertial.checks(typical, bursts["dissipation_problem"].values, context)
    if "v_mean" not in bursts and typical["isotropy"] < 1 / ISOTROPY_FACTOR:
        checks = [check.unless(_NO_V) for check in checks]
    return AnalysisResult(results, checks, inertial.table(results, _table_row))


def _table_row(at: xr.Dataset) -> dict[str, str]:
    cells = {"median noise (m/s)": rounded(_median(at.interval_noise_floor), 2)}
    problems = "dissipation_problem", "structure_problem"
    for name, problem, by in zip(_RATES, problems, ("spectrum", "structure function"), strict=True):
        rates = at[f"interval_{name}"]
        entry = commonest(at[problem].values)
        if rates.count():
            entry = f"{rounded(_median(rates), 2)} in {int(rates.count())} cells"
        cells[f"median ε by {by} (m²/s³)"] = entry
    return cells


def _median(values: xr.DataArray) -> float:
    return float(values.median()) if values.count() else np.nan


def figure_of_cells(results: xr.Dataset, context: Context[Any]) -> TitledFigure | None:
    along = "height" if "height" in results.dims else "cell"
    methods = results.interval_dissipation.notnull().astype(int)
    methods += results.interval_structure_dissipation.notnull()
    if not methods.any():
        return None
    interval = int(methods.sum(along).argmax("interval"))
    at, best = results.isel(interval=interval), methods.isel(interval=interval).values
    place = at["height" if along == "height" else "range"]
    fullest = np.flatnonzero(best == best.max())
    one = at.isel({along: fullest[len(fullest) // 2]})

    figure, axes = panels(1, 3, 3.2)
    profile, spectrum, structure = axes.flat
    for name, colour, label in (
        ("interval_dissipation", BLUE, "ε by spectrum"),
        ("interval_structure_dissipation", INK, "ε by structure function"),
    ):
        observed(profile, place, at[name], at[f"{name}_ci"], True, colour, label)
    log_axis(profile, "x")
    profile.set(xlabel="ε (m²/s³)", ylabel=f"{place.name} (m)")
    profile.yaxis.set_inverted(along == "cell")
    turbulence_spectrum(spectrum, one)
    structure.plot(one["separation"], one.interval_structure_function, "o", color=BLUE, ms=3)
    structure.plot(one["separation"], one.interval_structure_fit, color=VERMILION)
    structure.set(xlabel="separation (m)", ylabel="mean square difference (m²/s²)")
    structure.ticklabel_format(axis="y", scilimits=(-2, 3))
    legend_above(figure, 6)
    caption = (
        f"Interval {plain(at['interval'].values)}, with 95% intervals. The spectrum and the "
        f"structure function are at a {place.name} of {float(one[place.name]):.3g} m."
    )
    return TitledFigure("Dissipation in the cells", caption, figure)


ANALYSIS = Analysis(
    summarise,
    pool_and_check,
    (figure_of_cells,),
    averaged=(*CURVES, *_CURVES),
    name="turbulence",
    needs=(Measurement.VELOCITY_PROFILE,),
    gives=SPECTRAL | STRUCTURE,
)
