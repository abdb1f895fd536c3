"""check: a campaign's preflight."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...instruments.base import Emulator
from ...records.deployment import safe_name
from ...records.errors import InputError
from ...records.printing import Brief, Printable
from ..config.catalogue import bundled_studies
from ..config.files import CampaignLike, as_toml, load, locate
from ..config.schema import Campaign
from ..config.toml_text import read_tables
from ..figures import Figures
from ..simulation.flow import VALUE_BYTES, checked_size, conditions_of, emulators_of
from ..store.folder import Output
from ..store.report import Report, Section, destination, number, percent, unit, whereabouts, writing
from .base import Expected, Predictor
from .linear_sea import LinearSea

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
_RESULTS = "check.json"
_METHOD = "By linear theory, for the highest sea of each interval, with no breaking or current."


@dataclass(frozen=True)
class Prediction:
    instrument: str
    interval: str | None
    """None if it holds for the whole campaign."""
    name: str
    meaning: str
    value: float
    units: str
    warning: str
    detail: str


@dataclass(frozen=True, repr=False)
class Preflight(Printable):
    """What linear theory predicts for each instrument of a campaign."""

    folder: Path | None
    """None if nothing was written."""
    predictions: list[Prediction]
    """As in check.json."""
    sheet: Report
    """The report's words, for people."""

    @property
    def warnings(self) -> list[Prediction]:
        return [prediction for prediction in self.predictions if prediction.warning]

    @property
    def table(self) -> pd.DataFrame:
        """The predictions, a row each."""
        import pandas as pd

        return pd.DataFrame(map(asdict, self.predictions))

    @property
    def figures(self) -> Figures:
        """The report's figures, by title."""
        return self.sheet.figures

    def _brief(self) -> Brief:
        lines = [*self.sheet.verdict, whereabouts(self.folder), "See .table, .warnings, .figures"]
        sections = self.sheet.sections
        lines += [f"{each.title}: {line}" for each in sections for line in each.lines]
        rows = [{"instrument": each.title} | row for each in sections for row in each.rows]
        return Brief(self.sheet.title, lines, rows)


def check(
    campaign: CampaignLike, output: Output = None, *, overrides: Mapping[str, Any] | None = None
) -> Preflight:
    """Predict data volume, phase wrapping and noise, and draw the layout, without simulating.

    It writes check.json and report.html in `output`, by default NAME-check, unless that is False.
    """
    if not isinstance(campaign, Mapping) and (
        str(campaign) in bundled_studies() or "quantity" in read_tables(locate(campaign))
    ):
        raise InputError(f"{campaign} is a study; leave out --check, or name its campaign")
    loaded = load(campaign, overrides)
    if loaded.recorded:
        raise InputError(f"{loaded.name} names recorded files; a preflight is for a simulation")
    # Nothing is stored, so a deployment may be far longer than could be simulated here.
    roomy = loaded.limits.model_copy(update={"disk_gb": math.inf})
    size = checked_size(loaded.model_copy(update={"limits": roomy}), scheduled=False)
    folder = destination(output, f"{safe_name(loaded.name)[:50]}-check", _RESULTS)
    from .drawing import deployment

    conditions = conditions_of(loaded)
    starts = accumulate((each.duration for each in conditions), initial=0.0)
    seas = {
        interval.name: LinearSea.of(loaded, each, start)
        for interval, each, start in zip(loaded.intervals, conditions, starts, strict=False)
    }
    predictions = [p for e in emulators_of(loaded) for p in _predictions(loaded, e, seas)]

    roughest = max(seas, key=lambda name: seas[name].variance.sum())
    sketches = {
        emulator.name: sketch(emulator, seas[roughest])
        for emulator in emulators_of(loaded)
        if (sketch := _predictor(emulator).sketch)
    }
    layout = partial(deployment, sketches, seas[roughest], roughest)
    sections = [Section("Layout", drawings=[layout])]
    sections += [
        _section([p for p in predictions if p.instrument == setup.name], list(seas))
        for setup in loaded.instrument
    ]
    count = sum(len(section.lines) for section in sections)
    verdict = f"Warnings: {count}. A simulation would write about {_volume(size)}."
    report = Report(f"{loaded.name}: preflight", _METHOD, [verdict], sections, as_toml(loaded))
    if folder:
        with writing(folder) as staging:
            _write_json(predictions, staging / _RESULTS)
            report.write(staging)
    return Preflight(folder, predictions, report)


def _write_json(predictions: Sequence[Prediction], path: Path) -> None:
    known = [asdict(p) | ({} if math.isfinite(p.value) else {"value": None}) for p in predictions]
    content = {"format_version": FORMAT_VERSION, "predictions": known}
    path.write_text(json.dumps(content, indent=1, allow_nan=False), "utf-8")


def _predictor(emulator: Emulator) -> Predictor:
    from .register import PREDICTORS  # brings in the pipeline, which a refusal need not wait for

    return PREDICTORS.get(emulator.kind, Predictor())


def _predictions(
    campaign: Campaign, emulator: Emulator, seas: Mapping[str, LinearSea]
) -> Iterator[Prediction]:
    predictor, bursts = _predictor(emulator), emulator.burst_count(campaign.total_duration)
    volume = VALUE_BYTES * bursts * emulator.burst_samples * predictor.values(emulator)
    found: list[tuple[str | None, Expected]] = [
        (None, Expected("bursts", "bursts in all", bursts)),
        (None, Expected("data_volume", "raw data in all", volume, "byte")),
    ]
    try:
        found += [(name, e) for name, sea in seas.items() for e in predictor.predict(emulator, sea)]
    except InputError as error:
        raise InputError(f"{emulator.name}: {error}") from None
    for interval, expected in found:
        yield Prediction(emulator.name, interval, *expected._replace(value=float(expected.value)))


def _section(predictions: Sequence[Prediction], intervals: list[str]) -> Section:
    columns = {name: f"in {name}" if len(intervals) > 1 else "value" for name in intervals}
    rows: dict[str, dict[str, str]] = {}
    warnings: dict[str, str] = {}
    for each in predictions:
        row = rows.setdefault(
            each.name, {"expected": each.meaning} | dict.fromkeys(columns.values(), "")
        )
        row[columns[intervals[0] if each.interval is None else each.interval]] = _shown(each)
        if each.warning:
            warnings.setdefault(each.name, f"Warning on {each.meaning}: {each.warning}")
    return Section(predictions[0].instrument, list(rows.values()), list(warnings.values()))


def _shown(prediction: Prediction) -> str:
    value, units = prediction.value, prediction.units
    if units in ("share", "byte"):
        text = percent(value) if units == "share" else _volume(value)
    else:
        text = (f"{value:,.0f}" if abs(value) >= 1000 else number(value)) + unit(units)
    return (prediction.detail or text) + " (!)" * bool(prediction.warning)


def _volume(size: float) -> str:
    power = min(max(int(math.log10(max(size, 1) * 1.0005) // 3), 1), 4)
    return f"{size / 1000**power:.3g} {' kMGT'[power]}B"
