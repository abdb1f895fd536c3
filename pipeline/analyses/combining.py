"""Several analyses of one instrument as one, with one group of results."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr

from ...records.quantities import PLACE, Quantity
from ..interfaces import Analysis, AnalysisResult, AsDataset, Burst, Context, Sensor, Table
from ..measurements import measurements_in
from ..plotting import TitledFigure
from ..results import ENDINGS, BurstSummary, Fields, merged, merged_summary
from ..systematic import with_systematic

_RAN = "ran_"  # starts the name of a variable that marks the bursts on which an analysis ran
_LISTED = "analyses"  # the results' attribute that names those that ran
_FORMS = [f"{start}{{}}{end}" for start in ("", "interval_") for end in ENDINGS]


def combined(analyses: Sequence[Analysis], sensor: Sensor) -> Analysis:
    """Join analyses into one. Where two give a result of one name, the earlier one's is kept."""
    gives: dict[str, Quantity] = {}
    for analysis in analyses:
        for name, row in analysis.gives.items():
            gives.setdefault(name, row)
    scored = {alias: name for alias, name in sensor.aliases.items() if name in gives}
    gives |= {alias: gives[name] for alias, name in scored.items()}
    return Analysis(
        AsDataset(partial(_summarise, analyses, scored)),
        partial(_pool_and_check, analyses, sensor.aliases),
        tuple(partial(_draw, each.name, figure) for each in analyses for figure in each.figures),
        streamed=tuple(name for each in analyses for name in each.streamed),
        averaged=tuple(name for each in analyses for name in each.averaged),
        gives={
            name: replace(row, along=sensor.along) if row.along == PLACE else row
            for name, row in gives.items()
        },
    )


def _summarise(
    analyses: Sequence[Analysis], aliases: Mapping[str, str], burst: Burst, context: Context[Any]
) -> BurstSummary | None:
    """Run each analysis whose first measurement is in the burst."""
    if burst.context is not context:  # a plug-in may borrow these analyses for another setup
        burst = replace(burst, context=context)
    held, parts, ran = measurements_in(burst.record), [], {}
    for analysis in analyses:
        if analysis.needs and analysis.needs[0] not in held:
            continue
        summary = analysis.summarise(burst, context)
        if summary is not None:
            parts.append(summary)
            ran[_RAN + analysis.name] = xr.Variable((), 1.0)
    if not parts:
        return None
    summary = merged_summary([*parts, BurstSummary(ran, {})])
    summary.data_vars.update(_under_aliases(summary.data_vars, aliases))
    return summary


def _pool_and_check(
    analyses: Sequence[Analysis],
    aliases: Mapping[str, str],
    bursts: xr.Dataset,
    context: Context[Any],
) -> AnalysisResult:
    """Finish each analysis that ran on any burst, and join their results, checks and tables."""
    ran = [analysis for analysis in analyses if _RAN + analysis.name in bursts]
    bursts = bursts.drop_vars([_RAN + analysis.name for analysis in ran])
    bursts = with_systematic(bursts, context)
    found = [analysis.conclude(bursts, context) for analysis in ran]

    # A variable that one analysis drops was only for its own use, though the others pass it on.
    dropped = {name for each in found for name in bursts.variables if name not in each.dataset}
    results = merged([each.dataset for each in found]).drop_vars(dropped, errors="ignore")
    results.attrs = results.attrs | {_LISTED: " ".join(analysis.name for analysis in ran)}

    tables: dict[str, Table] = {}
    for analysis, each in zip(ran, found, strict=True):
        if each.table:
            topic = analysis.topic or analysis.name.replace("_", " ")
            tables[topic] = _side_by_side(tables.get(topic, []), each.table)
        tables |= each.further
    main_table = tables.pop(next(iter(tables))) if tables else []
    checks = [check for each in found for check in each.checks]
    if aliases:
        results.update(_under_aliases(results.variables, aliases))
    return AnalysisResult(results, checks, main_table, tables)


def _under_aliases(results: Mapping[Any, xr.Variable], aliases: Mapping[str, str]) -> Fields:
    """Return results, their pooled values and their intervals under their other names."""
    copies = {}
    for alias, name in aliases.items():
        for form in _FORMS:
            if form.format(name) in results:
                copies[form.format(alias)] = results[form.format(name)]
    return copies


def _side_by_side(first: Table, second: Table) -> Table:
    """Tables of one topic have the same rows, as `point_table` makes them."""
    return [a | b for a, b in zip(first, second, strict=True)] if first else second


def _draw(
    name: str,
    figure: Callable[[xr.Dataset, Context[Any]], TitledFigure | None],
    results: xr.Dataset,
    context: Context[Any],
) -> TitledFigure | None:
    """Draw an analysis's figure, if that analysis ran."""
    if name not in results.attrs[_LISTED].split():
        return None
    return figure(results, context)
