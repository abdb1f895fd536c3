"""A score in words, tables and figures."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby

import numpy as np

from ...pipeline.plotting import (
    COLOURS,
    TitledFigure,
    legend_above,
    log_axis,
    plain,
    wrapped_panels,
)
from ...records.printing import percent
from ..store.report import Report, Section
from ..studies.options import as_text, short_key
from .scores import (
    BREAKS,
    BUILT_IN,
    FLAGGED,
    ChainScore,
    Detection,
    SweepScore,
    in_words,
    users_first,
)

_MAX_FINDINGS = 8
_MOST_NAMED = 3  # results in a cell of a table
_ERRORS = (
    "The relative error is the rms error over the scale of the truth. A value that a chain does "
    "not give counts as wholly wrong, so it gains nothing by dropping hard samples. Bias and rms "
    "are over the values that it gives."
)
_FAULTS = (
    "A hit is a flag of any kind on a sample with that planted fault. A false alarm is a flag on a "
    "sample with no planted fault, and is known by kind only if the chain flags by kind."
)
_SWEEPS = (
    "The first burst is simulated again with one setting changed. A chain breaks where its overall "
    f"error has risen by {BREAKS:.0%} of the signal, or it no longer gives one of its results, or "
    "it raises an exception."
)


def report_of(name: str, scores: Sequence[ChainScore], notes: list[str]) -> Report:
    sections: list[Section] = []
    verdict = []
    for instrument, group in groupby(users_first(scores), lambda score: score.instrument):
        mine = list(group)
        sections += _sections(instrument, mine)
        verdict.append(ranking(instrument, mine))
    if notes:
        sections.append(Section("Notes", lines=notes))
    return Report(
        f"{name}: score", "Processing chains against the planted truth.", verdict, sections
    )


def ranking(instrument: str, scores: list[ChainScore]) -> str:
    if all(score.rank is None for score in scores):
        return f"{instrument}: the chains have no result in common, so they are not ranked."
    names = next(score.ranked_on for score in scores if score.rank)
    listed = ", ".join(names) if len(names) < 6 else f"{len(names)} results"
    basis = f"mean relative error of {listed}"
    if names == [FLAGGED]:
        basis = "misses and false alarms per faulty sample"
    places = [f"{score.chain} {100 * score.overall:.3g}%" for score in scores]
    if len(scores) > 1:
        places = [f"{place} (rank {s.rank})" for s, place in zip(scores, places, strict=True)]
    return f"{instrument}, by {basis}: {'; '.join(places)}."


def _sections(instrument: str, scores: list[ChainScore]) -> Iterator[Section]:
    # Beside other chains, the built-in pipeline is shown only on what one of them gives.
    asked = [score for score in scores if score.chain != BUILT_IN] or scores
    names = dict.fromkeys(name for score in asked for name in score.errors)
    rows = [
        {"result": name, "chain": score.chain} | in_words(score.errors[name])
        for name in names
        for score in scores
        if name in score.errors
    ]
    if rows:
        yield Section(f"{instrument}: error against the truth", rows, explanation=_ERRORS)
    rows = [
        {"fault": fault, "chain": score.chain} | _detection_row(score.faults[fault])
        for fault in dict.fromkeys(fault for score in scores for fault in score.faults)
        for score in scores
        if fault in score.faults
    ]
    if rows:
        yield Section(f"{instrument}: planted faults", rows, explanation=_FAULTS)
    swept = [score for score in scores if score.sweeps]
    if swept:
        rows = [
            {"setting": _setting(sweep.key, instrument), "chain": score.chain} | _sweep_row(sweep)
            for row in zip(*(score.sweeps for score in swept), strict=True)
            for score, sweep in zip(swept, row, strict=True)
        ]
        crashes = dict.fromkeys(s.crash for score in swept for s in score.sweeps if s.crash)
        yield Section(
            f"{instrument}: where it breaks",
            rows,
            list(crashes),
            _SWEEPS,
            [partial(_draw_sweeps, swept)],
        )
    yield from findings(instrument, scores)


def findings(instrument: str, scores: Sequence[ChainScore]) -> Iterator[Section]:
    for score in scores:
        if score.findings:
            lines, more = score.findings[:_MAX_FINDINGS], score.findings[_MAX_FINDINGS:]
            if more:
                lines.append(f"{len(more)} more are in score.json.")
            yield Section(f"{instrument}: findings on {score.chain}", lines=lines)


def _setting(key: str, instrument: str) -> str:
    return short_key(key).removeprefix(f"{instrument}.")


def _detection_row(found: Detection) -> dict[str, str]:
    def share(some: int | None, of: int | None) -> str:
        return f"{some:,} ({percent(some / of)})" if some is not None and of else "–"

    return {
        "planted": f"{found.planted:,}",
        "hits": share(found.hits, found.planted),
        "false alarms": share(found.false_alarms, found.sound),
    }


def _sweep_row(sweep: SweepScore) -> dict[str, str]:
    breaks = "holds" if sweep.breaks_at is None else as_text(sweep.breaks_at)
    if sweep.crash:
        breaks += " (raises)"
    elif sweep.lost:
        breaks += f" (no {_listed(sweep.lost)})"
    return {
        "values": ", ".join(map(as_text, sweep.values)),
        "errors": ", ".join(map(percent, sweep.errors)),
        "breaks at": breaks,
    }


def _listed(names: Sequence[str]) -> str:
    if len(names) <= _MOST_NAMED:
        return ", ".join(names)
    return f"{', '.join(names[:_MOST_NAMED])} and {len(names) - _MOST_NAMED} more"


def _draw_sweeps(scores: list[ChainScore]) -> TitledFigure:
    count = len(scores[0].sweeps)
    columns = 2 if count == 4 else 3
    figure, grid = wrapped_panels(count, columns, sharey=True)
    for n, score in enumerate(scores):
        style = {"color": COLOURS[n % len(COLOURS)], "marker": "osD^vP"[n % 6], "markersize": 4}
        for axes, sweep in zip(grid, score.sweeps, strict=False):
            errors = 100 * np.maximum([sweep.baseline, *sweep.errors], 1e-4)
            axes.plot(errors, label=plain(score.chain), **style)
            if sweep.breaks_at is not None and not sweep.crash:
                place = 1 + sweep.values.index(sweep.breaks_at)
                axes.plot(
                    place, errors[place], "o", color=style["color"], markersize=11, fillstyle="none"
                )
            axes.set_xticks(
                range(len(errors)), ["as run", *(plain(as_text(v)) for v in sweep.values)]
            )
            if max(len(as_text(value)) for value in sweep.values) > 5:
                axes.tick_params("x", labelrotation=30)
            axes.set_xlabel(plain(_setting(sweep.key, score.instrument)))
            axes.set_title(sweep.meaning)
    log_axis(grid[0])
    for axes in grid[::columns]:
        axes.set_ylabel("overall error (%)")
    legend_above(figure)
    caption = (
        "On the first burst. A ring marks where a chain breaks. A missing result counts as 100%."
    )
    return TitledFigure("Error against severity", caption, figure)
