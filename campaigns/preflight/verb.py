"""The function `check`, a campaign's preflight."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...records.deployment import safe_name
from ...records.errors import InputError, QualityWarning
from ...records.printing import Brief, Printable, number, percent, unit
from ..config.files import CampaignLike, as_toml, load, locate
from ..config.toml_files import bundled_studies, read_tables
from ..figures import Figures
from ..simulation.flow import checked_size, emulators_of
from ..simulation.ranges import range_warnings
from ..store.folder import Output
from ..store.report import Report, Section, destination, whereabouts, write_json, writing

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
_RESULTS = "check.json"
_METHOD = "By linear theory, for the highest sea of each interval, with no current."


@dataclass(frozen=True)
class Prediction:
    """One predicted number, and its warning if it is a cause for concern."""

    instrument: str
    interval: str | None
    """None if it holds for the whole campaign."""
    name: str
    meaning: str
    value: float
    units: str
    warning: str
    detail: str
    advice: dict[str, Any] = field(default_factory=dict, hash=False)
    """Overrides that clear the warning, if one setting can."""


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
        sections = [s for s in self.sheet.sections if s.rows and "expected" in s.rows[0]]
        rows = [{"instrument": each.title} | row for each in sections for row in each.rows]
        return Brief(self.sheet.title, lines, rows)


def check(
    campaign: CampaignLike, output: Output = None, *, overrides: Mapping[str, Any] | None = None
) -> Preflight:
    """Predict data volume, phase wrapping and noise, and draw the layout, without simulating.

    This preflight uses linear theory for each interval's highest sea. It refuses the same mistakes
    as `run`, and runs none of the code that a campaign names.

    Parameters
    ----------
    campaign : str, path or mapping
        The name of a bundled campaign, a TOML file, or that file's tables.
    output : str, path or False, optional
        The folder for check.json, report.html and the deployment sheet. Without it
        `seatrial.check` writes nothing, and `seatrial.campaigns.check` writes to NAME-check. With
        False, neither writes.
    overrides : mapping, optional
        Campaign keys and their values, spelt as for ``--set``.

    Returns
    -------
    Preflight
        The `predictions`, also as a `table`; those that are `warnings`, each with its `advice`;
        and the drawing of the layout in `figures`.

    Examples
    --------
    >>> logger = st.Pressure(rate=2, burst_duration=600)
    >>> sea = st.Jonswap(hm0=1, tp=5)
    >>> campaign = {"duration": 600, "site": {"depth": 15}, "sea": sea, "instrument": [logger]}
    >>> [warning.name for warning in st.check(campaign).warnings]
    ['beyond_cutoff']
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
    from .advice import advise  # these bring in the pipeline, which a refusal need not wait for
    from .expectations import expectations, layout_of, seas_of
    from .refusals import refuse_as_a_run_would
    from .sheet import sheet_sections, write_sheet

    refuse_as_a_run_would(loaded)
    seas, predictions, lines = seas_of(loaded), [], range_warnings(loaded)
    sections = [Section("Layout", drawings=[layout_of(loaded, seas)])]
    for line in lines:
        warnings.warn(line, QualityWarning, stacklevel=2)
        if loaded.site.profile:  # the campaign's length has chosen the sea's model
            length = "sea_model", "length of the campaign", loaded.total_duration, "s"
            predictions.append(Prediction("sea", None, *length, line, ""))
    for place, emulator in enumerate(emulators_of(loaded)):
        found, its = expectations(loaded, emulator, seas), []
        worst = {e.name: e for _, e in sorted(found, key=lambda f: f[1].value) if e.warning}
        cures = {name: advise(loaded, place, seas, name) for name in worst}
        for interval, each in found:
            words, advice = cures[each.name] if each.warning else ("", {})
            about = emulator.name, interval, each.name, each.meaning, float(each.value), each.units
            its.append(Prediction(*about, f"{each.warning} {words}".strip(), each.detail, advice))
            if each is worst.get(each.name):
                lines.append(
                    f"{emulator.name}: {each.meaning}: {_text(its[-1])}. {its[-1].warning}"
                )
        sections.append(_section(its, list(seas)))
        predictions += its

    sections += sheet_sections(loaded)
    verdict = [f"Warnings: {len(lines)}. A simulation would write about {_volume(size)}."]
    try:
        checked_size(loaded)
    except InputError as error:
        verdict.append(f"`run` would refuse it: {error}")
    report = Report(
        f"{loaded.name}: preflight", _METHOD, verdict + lines, sections, as_toml(loaded)
    )
    if folder:
        with writing(folder) as staging:
            write_json(staging / _RESULTS, FORMAT_VERSION, "predictions", predictions)
            report.write(staging)
            write_sheet(loaded, staging)
    return Preflight(folder, predictions, report)


def _section(predictions: Sequence[Prediction], intervals: list[str]) -> Section:
    columns = {name: f"in {name}" if len(intervals) > 1 else "value" for name in intervals}
    rows: dict[str, dict[str, str]] = {}
    for each in predictions:
        row = rows.setdefault(
            each.name, {"expected": each.meaning} | dict.fromkeys(columns.values(), "")
        )
        column = columns[intervals[0] if each.interval is None else each.interval]
        row[column] = f"{_text(each)} (!)" if each.warning else _text(each)
    return Section(predictions[0].instrument, list(rows.values()))


def _text(prediction: Prediction) -> str:
    value, units = prediction.value, prediction.units
    if prediction.detail:
        return prediction.detail
    if units in ("share", "byte"):
        return percent(value) if units == "share" else _volume(value)
    return (f"{value:,.0f}" if abs(value) >= 1000 else number(value)) + unit(units)


def _volume(size: float) -> str:
    power = min(max(int(math.log10(max(size, 1) * 1.0005) // 3), 1), 4)
    return f"{size / 1000**power:.3g} {' kMGT'[power]}B"
