"""Dissipation in a profiler's cells, from each one's spectrum and from the structure function."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ....records.cf import ATTRIBUTES
from ....records.layout import sampling_rate
from ....records.quantities.turbulence import SPECTRAL, STRUCTURE
from ....theory.base import Array
from ...interfaces import Analysis, AnalysisResult, Burst, Context
from ...kernels.turbulence.banded import FEWEST_SAMPLES
from ...kernels.turbulence.dissipation import ISOTROPY_FACTOR
from ...kernels.turbulence.profile import along_beams
from ...measurements import Measurement
from ...measurements.flags import Reason, flagged, usable
from ...results import burst_mean, commonest, labels, quantity, rounded, tabled, with_pooled
from . import figures, inertial
from .inertial import CURVES, band_of, probe_of

_CURVES = {"structure_function": "measured", "structure_fit": "noise, turbulence and waves"}
_NO_V = (
    "The spectra lie far above the structure function, as where a flow along the shore, which this "
    "profiler does not see, carries the eddies. Prefer the structure function's ε."
)
_RATES = ("dissipation", *STRUCTURE)


def _of_bins(burst: Burst, context: Context[Any]) -> xr.Dataset | None:
    """One vertical beam. The flow that carries the eddies is u where it is best known, and w."""
    record = burst.record
    u, w, height = usable(record, "u"), usable(record, "w"), record["height"].values
    sound = np.flatnonzero(np.isfinite(u[:, 0]))
    if not len(sound):
        return None
    nearest = sound[np.abs(np.arange(len(w))[:, None] - sound).argmin(axis=1)]
    flow, filled = np.stack([u[nearest], w]), flagged(record, "w", Reason.FILLED)[None]
    summary = _summary("height", record, w[None], filled, flow, height, context)
    place = "height", height, ATTRIBUTES["height"]
    return None if summary is None else summary.assign_coords(height=place)


def _of_cells(burst: Burst, context: Context[Any]) -> xr.Dataset | None:
    """Slanted beams see different eddies, so the velocity along each is used."""
    record = burst.record
    if "along_beam" not in record:
        return None
    flow = np.stack([usable(record, name) for name in "uvw"])
    beams = np.where(np.isfinite(flow).all(axis=0), record["along_beam"].values, np.nan)
    filled = np.broadcast_to(flagged(record, "w", Reason.FILLED), beams.shape)
    height = float(record.attrs["bed_range"]) - record["range"].values
    return _summary("cell", record, beams, filled, flow, height, context)


def _summary(
    dim: str,
    record: xr.Dataset,
    beams: Array,
    filled: Array,
    flow: Array,
    height: Array,
    context: Context[Any],
) -> xr.Dataset | None:
    if beams.shape[-1] < FEWEST_SAMPLES or len(height) < 2 or np.isnan(beams[..., 0]).all():
        return None
    slant = np.cos(np.radians(getattr(context.setup, "beam_angle_deg", 0.0)))
    spacing = float(np.abs(np.diff(record["range"].values)).mean() / slant)
    cell = replace(probe_of(context), length=spacing, paths=((0.0, 0.0, 1.0),))
    probe, rate = cell, sampling_rate(record)
    found = along_beams(beams, filled, flow, rate, probe, spacing, height, band_of(context))
    structure, (name,) = found.structure, STRUCTURE
    more = tabled(dim, {name: structure.rate.value, f"{name}_ci": structure.rate.ci})
    more["structure_problem"] = labels(dim, structure.problem, f"why there is no {name}")
    for (name, words), values in zip(
        _CURVES.items(), (structure.observed, structure.model), strict=True
    ):
        long_name = f"mean square difference of velocity along the beam: {words}"
        more[name] = quantity((dim, "separation"), values, "m2 s-2", long_name)
    separation = quantity("separation", structure.separation.round(6), "m", "distance along a beam")
    summary = inertial.summary(dim, found.dissipation, found.fitted, more)
    return summary.assign_coords(separation=separation)


def pool_and_check(bursts: xr.Dataset, context: Context[Any]) -> AnalysisResult:
    def pool(part: xr.Dataset) -> xr.Dataset:
        return burst_mean(part, *inertial.POOLED, *STRUCTURE, *CURVES, *_CURVES, varying=_RATES)

    results = with_pooled(bursts, context.deployment, pool).drop_vars([*CURVES, *_CURVES])
    # Neighbouring cells share their eddies, so the typical cell speaks for them all.
    means = burst_mean(bursts, "dissipation_slope", "isotropy")
    typical = xr.Dataset({name: _median(values) for name, values in means.data_vars.items()})
    checks = inertial.checks(typical, bursts["dissipation_problem"].values, context)
    if "height" in bursts.dims and typical["isotropy"] < 1 / ISOTROPY_FACTOR:
        checks = [check.unless(_NO_V) for check in checks]
    return AnalysisResult(results, checks, inertial.table(results, _cells))


def _cells(at: xr.Dataset) -> dict[str, str]:
    cells = {"median noise (m/s)": rounded(_median(at.interval_noise_floor), 2)}
    problems = "dissipation_problem", "structure_problem"
    for name, problem, by in zip(_RATES, problems, ("spectrum", "structure function"), strict=True):
        rates = at[f"interval_{name}"]
        found = f"{rounded(_median(rates), 2)} in {int(rates.count())} cells"
        cells[f"median ε by {by} (m²/s³)"] = (
            found if rates.count() else commonest(at[problem].values)
        )
    return cells


def _median(values: xr.DataArray) -> float:
    return float(values.median()) if values.count() else np.nan


def _analysis(summarise: Any, needs: Measurement) -> Analysis:
    return Analysis(
        summarise,
        pool_and_check,
        (figures.profiles,),
        averaged=(*CURVES, *_CURVES),
        name="turbulence",
        needs=(needs,),
        gives=SPECTRAL | STRUCTURE,
    )


BINS = _analysis(_of_bins, Measurement.VELOCITY_PROFILE)
CELLS = _analysis(_of_cells, Measurement.VELOCITY_CELLS)
