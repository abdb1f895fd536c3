"""A score by stand-ins in words, tables and figures."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby

import numpy as np

from ....pipeline.plotting import (
    COLOURS,
    GREY,
    INK,
    VERMILION,
    TitledFigure,
    legend_above,
    log_axis,
    panels,
    plain,
    wrapped_panels,
)
from ....records.printing import beside, counted, number, percent, unit
from ...store.report import Report, Section
from ..report import findings, ranking
from ..scores import BUILT_IN, ChainScore, LikelyError, in_words, users_first
from .instruments import InstrumentScore
from .likely import Tried
from .limits import unknowns
from .stand_in import SEEDS

_HEADLINE = ["hm0", "incident_hm0", "reflection", "tm02", "wave_direction", "orbital_velocity"]
_HEADLINE += ["u_mean", "dissipation", "u_rms", "uw"]
_MOST_HEADLINES, _MOST_PANELS, _MOST_RANGES = 3, 9, 4
_SECOND_CAUSE = 0.5  # of the first, to be named too
_LARGER = 1.5  # times the typical error, for the largest to be named
_NEGLIGIBLE = 1e-5  # of a result's scale
_LIKELY = (
    "This is the most typical burst. The error is your value less the true one, for the very waves "
    f"that were recorded. Its bias is the mean over {SEEDS} simulations, and its size should stay "
    "within the limit in 95% of records. The cause is what takes most of the error away when it is "
    "removed. “Method” is what the processing leaves with an ideal instrument, as from a cut-off. "
    "A row or a profile is shown at the place with the median limit. “Largest” names any other "
    "place or burst that is much worse. score.json has them all."
)
_UNLIKE = "The stand-in's own result is far from yours, so this error is only a rough guide."
_STAND_INS = (
    "Each stand-in has the instrument's settings, the burst's depth and waves, and the record's "
    "own noise, spikes and gaps. Its sea was corrected until its results were like the record's."
)


def report_of(name: str, scored: Sequence[InstrumentScore], notes: Sequence[str]) -> Report:
    verdict, sections = [], list[Section]()
    for each in scored:
        scores, instrument = users_first(each.scores), each.scores[0].instrument
        verdict += _headlines(scores[0], each.tried)
        if len(scores) > 1:
            verdict.append(ranking(instrument, scores))
        sections += _sections(instrument, scores, each.tried)
    if notes:
        sections.append(Section("Notes", lines=list(dict.fromkeys(notes))))
    subtitle = "The likely errors of a measured record, from simulated stand-ins for its bursts."
    return Report(f"{name}: score", subtitle, verdict, sections)


def _typical(score: ChainScore) -> dict[str, LikelyError]:
    """Each result in the most typical burst that has it, at the place with the median limit."""
    found = {}
    for name in dict.fromkeys(each.result for each in score.likely):
        own = [each for each in score.likely if each.result == name and (each.harmonic or 1) == 1]
        own = [each for each in own if np.isfinite(each.error95)] or own
        ranked = sorted((e for e in own if e.burst == own[0].burst), key=lambda e: e.relative)
        if ranked:
            found[name] = ranked[len(ranked) // 2]
    return found


def _headlines(score: ChainScore, tried: Sequence[Tried]) -> list[str]:
    typical = {n: e for n, e in _typical(score).items() if e.alike and np.isfinite(e.error95)}
    names = list(dict.fromkeys([*filter(typical.__contains__, _HEADLINE), *typical]))
    whose = score.instrument if score.chain == BUILT_IN else f"{score.chain} on {score.instrument}"
    lines = []
    for each in (typical[name] for name in names[:_MOST_HEADLINES]):
        place, side = _place(each, tried), ""
        if abs(each.bias) > 2 * each.spread:
            size = number(abs(each.bias), 2) + unit(each.units)
            side = f" {size} too {'high' if each.bias > 0 else 'low'}, and"
        lines.append(
            f"{whose}: {each.result} = {_value(each)}{f' at {place}' if place else ''} is likely"
            f"{side} within {_limit(each)} of the truth. Cause: {_cause(each)}."
        )
    return lines


def _sections(name: str, scores: list[ChainScore], tried: Sequence[Tried]) -> Iterator[Section]:
    # Beside other chains, the built-in pipeline is shown only on what one of them gives.
    asked = [score for score in scores if score.chain != BUILT_IN] or scores
    yield from _likely_errors(name, scores, asked, tried)
    rows = [
        {"series": series, "chain": score.chain} | in_words(score.errors[series])
        for series in tried[0].stand_in.burst.reference.series
        if any(series in each.errors and each.errors[series].answered for each in asked)
        for score in scores
        if series in score.errors
    ]
    if rows:
        yield Section(f"{name}: likely errors of the cleaned series", rows)
    yield from findings(name, [score for score in scores if score.chain != BUILT_IN])
    rows = [_stand_in_row(each, scores[0].stands_for) for each in tried]
    yield Section(f"{name}: the stand-ins", rows, (), _STAND_INS, [partial(_draw_spectra, tried)])
    yield Section(f"{name}: what the stand-ins could not know", lines=unknowns(tried, scores))


def _likely_errors(
    name: str, scores: list[ChainScore], asked: list[ChainScore], tried: Sequence[Tried]
) -> Iterator[Section]:
    typical = {score.chain: _typical(score) for score in scores}
    results = dict.fromkeys(result for score in asked for result in typical[score.chain])
    shown = [(s, typical[s.chain][r]) for r in results for s in scores if r in typical[s.chain]]
    if not shown:
        return
    rows = [_row(score, each, tried) for score, each in shown]
    idle = [key for key in ("at", "largest") if not any(row[key] for row in rows)]
    if len(scores) == 1:
        idle.append("chain")
    rows = [{key: text for key, text in row.items() if key not in idle} for row in rows]
    lines = [f"* {_UNLIKE}"] if any(row["95% within"].endswith("*") for row in rows) else []
    drawing = partial(_draw_errors, [(score.chain, each) for score, each in shown])
    title = f"{name}: likely errors in {tried[0].stand_in.burst.name}"
    yield Section(title, rows, lines, _LIKELY, [drawing])


def _row(score: ChainScore, typical: LikelyError, tried: Sequence[Tried]) -> dict[str, str]:
    row = {"result": typical.result, "chain": score.chain, "at": _place(typical, tried)}
    row["your value"] = _value(typical)
    if np.isnan(typical.error95):
        return row | {"bias": "–", "95% within": "–", "cause": "too few results", "largest": ""}
    own = [each for each in score.likely if each.result == typical.result]
    larger = [each for each in own if each.relative > _LARGER * typical.relative + _NEGLIGIBLE]
    largest = max(larger, key=lambda each: each.relative, default=None)
    bias = typical.bias if abs(typical.bias) > max(typical.error95 / 100, _least(typical)) else 0.0
    return row | {
        "bias": number(bias, 2, "+" if bias else "") + unit(typical.units),
        "95% within": _limit(typical),
        "cause": _cause(typical),
        "largest": f"{_limit(largest)} at {_place(largest, tried)}" if largest else "",
    }


def _least(error: LikelyError) -> float:
    """The error that counts as none."""
    return _NEGLIGIBLE * error.scale


def _value(error: LikelyError) -> str:
    return beside(error.value, max(abs(error.value), error.error95)) + unit(error.units)


def _limit(error: LikelyError) -> str:
    text = number(error.error95 if error.error95 > _least(error) else 0, 2) + unit(error.units)
    # A share means little if the result may be near zero, as a direction or a mean velocity may.
    sized = error.scale / 2 < abs(error.value) < 2 * error.scale
    if sized and error.units not in ("1", "degree") and error.error95 > _least(error):
        text += f" ({percent(error.error95 / abs(error.value))})"
    return text if error.alike else f"{text} *"


def _cause(error: LikelyError) -> str:
    sizes = list(error.causes.values())
    if not sizes or sizes[0] < _NEGLIGIBLE:
        return "–"
    named = [cause for cause, size in error.causes.items() if size >= _SECOND_CAUSE * sizes[0]]
    return ", ".join(named[:2])


def _place(error: LikelyError, tried: Sequence[Tried]) -> str:
    """Where in a row or a profile it is, and in which burst unless that is the most typical."""
    burst = next(each.stand_in.burst for each in tried if each.stand_in.burst.number == error.burst)
    parts = [] if burst.number == tried[0].stand_in.burst.number else [burst.name]
    along = burst.reference.quantities[error.result].along
    if error.at is not None and along == "height":
        parts.append(f"{number(error.at)} m")
    elif error.at is not None and (along != "gauge" or burst.gauge or len(burst.x) > 1):
        parts.append(f"{along} {error.at:g}")
    if error.harmonic:
        parts.append(f"harmonic {error.harmonic}")
    return ", ".join(parts)


def _stand_in_row(tried: Tried, stands_for: dict[int, list[int]]) -> dict[str, str]:
    stand_in = tried.stand_in
    sea, burst = stand_in.sea, stand_in.burst
    if sea.calm:
        waves = "none"
    elif np.isfinite(sea.period):
        waves = f"regular, {number(sea.waves(False).nominal_height)} m, {number(sea.period)} s"
    else:
        period = 1 / sea.frequency[sea.density.argmax()]
        waves = f"Hm0 {number(sea.waves(False).nominal_height)} m, Tp {number(period)} s"
    if stand_in.site.profile:
        bed = f"the profile from x = {number(stand_in.site.profile[0][0])} m"
    else:
        bed = f"slope of {number(stand_in.site.slope_deg)}°" if stand_in.site.slope_deg else "level"
    return {
        "of": burst.label,
        "stands for": _ranges(stands_for[burst.number]),
        "depth": f"{number(float(stand_in.site.depth_at(burst.x[stand_in.observed.point])))} m",
        "bed": bed,
        "waves": waves,
        "seen up to": "–" if sea.calm else f"{number(sea.frequency[-1], 2)} Hz",
    }


def _ranges(bursts: Sequence[int]) -> str:
    runs = [[b for _, b in run] for _, run in groupby(enumerate(bursts), lambda p: p[1] - p[0])]
    parts = [f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    more = " …" if len(parts) > _MOST_RANGES else ""
    return f"{counted(len(bursts), 'burst')}: {', '.join(parts[:_MOST_RANGES])}{more}"


def _draw_errors(shown: Sequence[tuple[str, LikelyError]]) -> TitledFigure | None:
    shown = [(chain, each) for chain, each in shown if np.isfinite(each.relative)]
    if not shown:
        return None
    names = list(dict.fromkeys(each.result for _, each in shown))
    chains = list(dict.fromkeys(chain for chain, _ in shown))
    figure, grid = panels(1, 1, 0.9 + 0.2 * len(shown))
    figure.set_figwidth(8)
    axes = grid[0, 0]
    for n, chain in enumerate(chains):
        own = [each for whose, each in shown if whose == chain]
        y = [
            names.index(each.result) + (n - (len(chains) - 1) / 2) * 0.8 / len(chains)
            for each in own
        ]
        limit, bias = 100 * np.array([(e.relative, abs(e.bias) / e.scale) for e in own]).T
        colour, height = COLOURS[n % len(COLOURS)], 0.7 / len(chains)
        label = plain(chain) if len(chains) > 1 else "95% limit"
        axes.barh(y, np.maximum(limit, 0.011), height, color=colour, alpha=0.55, label=label)
        axes.plot(np.maximum(bias, 0.01), y, "|", color=INK, label="size of the bias")
        for at, size, each in zip(y, limit, own, strict=True):
            axes.annotate(
                _cause(each),
                (max(size, 0.011), at),
                (4, 0),
                textcoords="offset points",
                va="center",
                fontsize="small",
            )
    log_axis(axes, "x")
    largest = 100 * max(0.01, *(each.relative for _, each in shown))
    axes.set_xticks(10.0 ** np.arange(-2, np.log10(largest) + 1))
    axes.set_xlim(0.01, 100 * largest)  # with room for the causes
    axes.set_yticks(range(len(names)), names)
    axes.set(ylim=(len(names) - 0.4, -0.6), xlabel="error (% of the result's scale)")
    legend_above(figure)
    caption = (
        "The rows of the table, with their causes. The scale is mostly the result itself. It is 1 "
        "for skewness and reflection, 57° for an angle, Hm0 for a level, and the rms speed for a "
        "mean velocity."
    )
    return TitledFigure("Likely errors", caption, figure)


def _draw_spectra(tried: Sequence[Tried]) -> TitledFigure:
    figure, grid = wrapped_panels(min(len(tried), _MOST_PANELS), 3)
    for axes, each in zip(grid, tried, strict=False):
        record, sea = each.stand_in.observed, each.stand_in.sea
        densities = [trial.density for trial in each.trials if trial.density is not None]
        axes.plot(record.frequency, record.density, color=INK, linewidth=0.9, label="record")
        if densities:
            mean = np.mean(densities, axis=0)
            axes.plot(record.frequency, mean, color=VERMILION, linewidth=1.1, label="stand-in")
        if not sea.calm:
            unseen = sea.frequency[-1], record.frequency[-1]
            axes.axvspan(*unseen, color=GREY, alpha=0.2, linewidth=0, label="waves not seen")
        units = "m²/s²/Hz" if record.signal == "velocity" else "m²/Hz"
        axes.set(xlabel="frequency (Hz)", ylabel=f"{record.signal} ({units})")
        axes.set_title(plain(each.stand_in.burst.label))
        log_axis(axes, "x")
        log_axis(axes)
    legend_above(figure)
    caption = (
        "The spectrum of the cleaned signal, with pressure as a head of water. The stand-in's is "
        "the mean of its simulations. Where the two differ, the likely errors are less sure."
    )
    return TitledFigure("The record and its stand-ins", caption, figure)
