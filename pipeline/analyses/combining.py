"""Several analyses of one instrument as one, with one group of results."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr

from ...records.quantities import PLACE
from ..interfaces import Analysis, AnalysisResult, Burst, Context, Sensor, Table
from ..measurements import measurements_in
from ..plotting import TitledFigure
from ..results import ENDINGS
from ..systematic import with_systematic

_RAN = "ran_"  # starts the name of a variable that marks the bursts on which an analysis ran
_LISTED = "analyses"  # the results' attribute that names those that ran
_FORMS = [f"{start}{{}}{end}" for start in ("", "interval_") for end in ENDINGS]


def combined(analyses: Sequence[Analysis], sensor: Sensor) -> Analysis:
    """Where two give a result of the same name, the earlier one's stands."""
    gives = {name: row for each in analyses for name, row in each.gives.items()}
    scored = {alias: name for alias, name in sensor.aliases.items() if name in gives}
    gives |= {alias: gives[name] for alias, name in scored.items()}
    return Analysis(
        partial(_summarise, analyses, scored),
        partial(_conclude, analyses, sensor.aliases),
        tuple(partial(_drawn, each.name, figure) for each in analyses for figure in each.figures),
        streamed=tuple(name for each in analyses for name in each.streamed),
        averaged=tuple(name for each in analyses for name in each.averaged),
        gives={
            name: replace(row, along=sensor.along) if row.along == PLACE else row
            for name, row in gives.items()
        },
    )


def _summarise(
    analyses: Sequence[Analysis], aliases: Mapping[str, str], burst: Burst, context: Context[Any]
) -> xr.Dataset | None:
    held, parts, ran = measurements_in(burst.record), [], {}
    for analysis in analyses:
        suited = set(analysis.needs[:1]) <= set(held)
        if suited and (summary := analysis.summarise(burst, context)) is not None:
            parts.append(summary)
            ran[_RAN + analysis.name] = 1.0
    return _aliased(_merged([*parts, xr.Dataset(ran)]), aliases) if parts else None


def _conclude(
    analyses: Sequence[Analysis],
    aliases: Mapping[str, str],
    bursts: xr.Dataset,
    context: Context[Any],
) -> AnalysisResult:
    ran = [analysis for analysis in analyses if _RAN + analysis.name in bursts]
    bursts = bursts.drop_vars([_RAN + analysis.name for analysis in ran])
    bursts = with_systematic(bursts, context)
    found = [analysis.conclude(bursts, context) for analysis in ran]
    dropped = {name for each in found for name in bursts.variables if name not in each.dataset}
    results = _merged([each.dataset.drop_vars(dropped, errors="ignore") for each in found])
    tables: dict[str, Table] = {}
    for analysis, each in zip(ran, found, strict=True):
        if each.table:
            topic = analysis.topic or analysis.name.replace("_", " ")
            tables[topic] = _side_by_side(tables.get(topic, []), each.table)
        tables |= each.further
    return AnalysisResult(
        _aliased(results, aliases).assign_attrs(
            {_LISTED: " ".join(analysis.name for analysis in ran)}
        ),
        [check for each in found for check in each.checks],
        tables.pop(next(iter(tables))) if tables else [],
        tables,
    )


def _aliased(results: xr.Dataset, aliases: Mapping[str, str]) -> xr.Dataset:
    pairs = (
        (form.format(old), form.format(new)) for old, new in aliases.items() for form in _FORMS
    )
    copies = {alias: results[name] for alias, name in pairs if name in results}
    return results.assign(copies) if copies else results


def _merged(parts: Sequence[xr.Dataset]) -> xr.Dataset:
    if len(parts) == 1:
        return parts[0]
    return xr.merge(parts, compat="override", join="exact", combine_attrs="override")


def _side_by_side(first: Table, second: Table) -> Table:
    """Tables of one topic have the same rows, as `point_table` makes them."""
    return [a | b for a, b in zip(first, second, strict=True)] if first else second


def _drawn(
    name: str,
    figure: Callable[[xr.Dataset, Context[Any]], TitledFigure | None],
    results: xr.Dataset,
    context: Context[Any],
) -> TitledFigure | None:
    return figure(results, context) if name in results.attrs[_LISTED].split() else None
