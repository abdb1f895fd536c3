"""Analysis of a row of sensors across the shore: set-up, wave groups, long waves and reflection.

The row may be one instrument with several points, or separate instruments.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ....records.options.row import RowProcessing
from ....records.quantities.waves import REFLECTION, ROW, STRUCTURE
from ....theory.base import Array
from ...interfaces import Analysis, AnalysisResult, ArrayAnalysis, Burst, Context
from ...measurements import Measurement
from ...measurements.points import Surface
from ...results import ENDINGS, Fields, burst_mean, point_table, rounded, with_pooled
from ...systematic import with_systematic
from ..dispersion import RATE_RATIO, dispersion_checks
from . import figures, levels, long_waves, reflection, structure
from .checks import mean_over_bursts, row_checks
from .gathering import gather
from .long_waves import MAPS
from .row import (
    FEWEST_GAUGES,
    FEWEST_PERIODS,
    NoRow,
    Row,
    ShorewardFlow,
    cross_shore_velocity,
    prepare_row,
)

_POOLED = (
    *("short_hm0", "long_hm0", "incoming_hm0", "outgoing_hm0", "reflection_gauge"),
    *("reflection", "incident_hm0", "reflected_hm0", "incident_height", "setup"),
    *STRUCTURE,
)
_LEVELS = ("setup", "wave_level")
_AVERAGED = (*reflection.SPECTRA, *reflection.AMPLITUDES)


def _summarise_instrument(burst: Burst, context: Context[Any]) -> xr.Dataset | None:
    if burst.surface.x.size < 2:
        return None
    flows = [
        None if point is None else ShorewardFlow(point.horizontal, point.height)
        for point in cross_shore_velocity(burst)
    ]
    return _summarise(burst.surface, flows)


def _summarise_instruments(burst: Burst, context: Context[Any]) -> xr.Dataset | None:
    gathered = gather(burst)
    if gathered is None:
        return None
    return _summarise(*gathered)


def _summarise(
    surface: Surface,
    flows: list[ShorewardFlow | None],
    clock_error: float = 0.0,
    in_line: Array | bool = True,
) -> xr.Dataset | None:
    """Return None unless there are points at several x."""
    if np.ptp(surface.x) == 0:
        return None
    on_datum = levels.levels_on_datum(surface)
    try:
        row = prepare_row(surface, flows, clock_error, in_line)
    except NoRow as why:
        return xr.Dataset(reflection.no_reflection(str(why)) | on_datum, surface.coords)

    if surface.context.deployment.site.structure:
        return _round_a_structure(row, surface).assign(on_datum)
    return _along_every_point(_waves_and_levels(row, surface), row, surface).assign(on_datum)


def _round_a_structure(row: Row, surface: Surface) -> xr.Dataset:
    """The waves are followed up to the structure. Behind it, they start afresh."""
    before, behind = (row.part(side) for side in surface.context.deployment.site.sides(row.x))
    fields = reflection.no_reflection("Fewer than two sound gauges stand before the structure.")
    if before.x.size > 1:
        fields = _waves_and_levels(before, surface)
    fields |= structure.transmission(before, behind, fields, surface)
    everywhere = levels.heights(row)
    if row.periods >= FEWEST_PERIODS:
        everywhere |= {k: v for k, v in levels.mean_levels(row).items() if k.startswith(_LEVELS)}
    summary = _along_every_point(fields, before, surface)
    return summary.assign(_along_every_point(everywhere, row, surface).data_vars)


def _waves_and_levels(row: Row, surface: Surface) -> Fields:
    named = surface.context.options(RowProcessing).reflection_gauges
    gain_error = surface.instrument.uncertainty.scale
    fields = levels.heights(row) | reflection.short_wave_reflection(row, named, gain_error)
    if row.periods >= FEWEST_PERIODS:
        fields |= levels.mean_levels(row) | levels.phase_steps(row)
        if row.grouped and row.x.size >= FEWEST_GAUGES:
            fields |= long_waves.correlation_maps(row) | long_waves.group_speeds(row)
            fields |= long_waves.trough_lags(row) | long_waves.incoming_and_outgoing(row)
            fields |= long_waves.outgoing_speed(row)
            fields |= long_waves.signal_and_shore(row, surface.context.deployment.site)
        elif any(row.flows):
            fields |= long_waves.incoming_and_outgoing(row)
    return fields


def _along_every_point(fields: Fields, row: Row, surface: Surface) -> xr.Dataset:
    """With NaN at the points that are not in the row."""
    every_point = np.arange(surface.x.size)
    summary = xr.Dataset(fields, {"gauge": row.points}).reindex(gauge=every_point)
    return summary.assign_coords({"gauge": every_point + 1} | surface.coords)


def _conclude(bursts: xr.Dataset, context: Context[Any]) -> AnalysisResult:
    bursts = with_systematic(bursts, context)  # of several instruments, as for the leading one
    analysed = "short_hm0" in bursts

    def pool(part: xr.Dataset) -> xr.Dataset:
        why = reflection.no_reflection(reflection.why_no_reflection(part))
        if not analysed:
            return burst_mean(part, *(name for name in ["setup"] if name in part)).assign(why)
        means = mean_over_bursts(part).sortby("gauge")
        names = [name + end for name in _POOLED for end in ENDINGS if name + end in means]
        spectra = burst_mean(part, *(name for name in _AVERAGED if name in part))
        return means[names].assign(why).assign(spectra.data_vars)

    means = {name: f"interval_{name}" for name in MAPS if name in bursts}
    results = reflection.with_hertz(with_pooled(bursts, context.deployment, pool).rename(means))
    checks = (
        [*dispersion_checks(bursts), *row_checks(bursts, context.deployment)] if analysed else []
    )
    results = results.drop_vars(RATE_RATIO, errors="ignore")
    table = point_table(results, _cells) if analysed or "setup" in bursts else []
    return AnalysisResult(
        results, checks, table, {"reflection": reflection.reflection_table(results)}
    )


def _cells(at: xr.Dataset) -> dict[str, str]:
    row = {"sensor": str(at["sensor"].values)} if "sensor" in at.coords else {}
    for name in ("short", "long", "incoming", "outgoing"):
        row[f"{name} Hm0 (m)"] = rounded(at.get(f"interval_{name}_hm0", np.nan))
    return row | {"set-up (m)": rounded(at.get("interval_setup", np.nan), 2)}


ANALYSIS = Analysis(
    _summarise_instrument,
    _conclude,
    figures.FIGURES,
    streamed=MAPS,
    averaged=MAPS,
    name="cross_shore",
    needs=(Measurement.ELEVATION, Measurement.ROW),
    gives=ROW | REFLECTION | STRUCTURE,
    topic="across the shore",
)
ARRAY = ArrayAnalysis(
    "cross_shore",
    replace(ANALYSIS, summarise=_summarise_instruments, needs=(Measurement.ELEVATION,)),
)
SINGLE_POINT = Analysis(
    long_waves.summarise_point,
    long_waves.conclude_point,
    name="long_waves",
    needs=(Measurement.VELOCITY,),
    partner_needs=(Measurement.ELEVATION,),
    gives={name: REFLECTION[name] for name in long_waves.DIRECTIONS}
    | {"energy_flux": ROW["energy_flux"]},
)
