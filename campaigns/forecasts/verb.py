"""check: a campaign's preflight."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from itertools import accumulate
from pathlib import Path
from typing import Any

from ...instruments.base import Emulator
from ...records.deployment import safe_name
from ...records.errors import InputError
from ..catalogue import bundled_studies
from ..files import CampaignLike, as_toml, load, locate
from ..kinds import kinds
from ..schema import Campaign
from ..sheet import Section, Sheet, destination, number, percent, unit, writing
from ..toml_text import read_tables
from ..verbs import Folder
from ..world import VALUE_BYTES, conditions_of, emulators_of, preflight
from . import Expected
from .outlook import Outlook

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


@dataclass(frozen=True)
class Forecast:
    folder: Path
    predictions: list[Prediction]
    """As in check.json."""
    sheet: Sheet = field(repr=False)
    """The report's words, for people."""

    @property
    def warnings(self) -> list[Prediction]:
        return [prediction for prediction in self.predictions if prediction.warning]


def check(
    campaign: CampaignLike, output: Folder = None, *, overrides: Mapping[str, Any] | None = None
) -> Forecast:
    """Say what a campaign's instruments will meet, and draw them, without simulating anything.

    It writes check.json and report.html in `output`, by default NAME-check.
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
    size = preflight(loaded.model_copy(update={"limits": roomy}))
    folder = destination(output, f"{safe_name(loaded.name)[:50]}-check", _RESULTS)
    from .drawing import drawn

    conditions = conditions_of(loaded)
    starts = accumulate((each.duration for each in conditions), initial=0.0)
    outlooks = {
        interval.name: Outlook.of(loaded, each, start)
        for interval, each, start in zip(loaded.intervals, conditions, starts, strict=False)
    }
    predictions = [p for e in emulators_of(loaded) for p in _predictions(loaded, e, outlooks)]

    roughest = max(outlooks, key=lambda name: outlooks[name].variance.sum())
    sketches = {
        emulator.name: sketch(emulator, outlooks[roughest])
        for emulator in emulators_of(loaded)
        if (sketch := kinds()[emulator.kind].part("forecasts", "sketch"))
    }
    picture = drawn(sketches, outlooks[roughest], roughest)
    sections = [Section("Layout", pictures=[picture] if picture else [])]
    sections += [
        _section([p for p in predictions if p.instrument == setup.name], list(outlooks))
        for setup in loaded.instrument
    ]
    count = sum(len(section.lines) for section in sections)
    verdict = f"Warnings: {count}. A simulation would write about {_volume(size)}."
    sheet = Sheet(f"{loaded.name}: preflight", _METHOD, [verdict], sections, as_toml(loaded))
    known = [asdict(p) | ({} if math.isfinite(p.value) else {"value": None}) for p in predictions]
    with writing(folder) as staging:
        content = {"format_version": FORMAT_VERSION, "predictions": known}
        (staging / _RESULTS).write_text(json.dumps(content, indent=1, allow_nan=False), "utf-8")
        sheet.write(staging)
    return Forecast(folder, predictions, sheet)


def _predictions(
    campaign: Campaign, emulator: Emulator, outlooks: Mapping[str, Outlook]
) -> Iterator[Prediction]:
    kind, bursts = kinds()[emulator.kind], emulator.burst_count(campaign.total_duration)
    values = kind.part("forecasts", "values")
    each = values(emulator) if values else emulator.channels or 1
    volume = VALUE_BYTES * bursts * emulator.burst_samples * each
    found: list[tuple[str | None, Expected]] = [
        (None, Expected("bursts", "bursts in all", bursts)),
        (None, Expected("data_volume", "raw data in all", volume, "byte")),
    ]
    if forecast := kind.part("forecasts", "forecast"):
        try:
            found += [(name, e) for name, one in outlooks.items() for e in forecast(emulator, one)]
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
