"""The table of a programme: a row for each run, with its waves, its targets and a verdict."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ...records.errors import DOUBT
from ...records.printing import heading
from ...records.programme import Run
from ...theory.base import Array
from ..analyses.waves import is_one_wave
from ..checks import Check, CheckDefinition
from ..interfaces import Table
from ..results import BurstSummary, labels, quantity, without_empty_columns
from ..sensors.steady_part import STILL

Row = dict[str, Any]
PASS, DOUBTFUL, FAIL, NO_RESULT = "pass", "doubtful", "fail", "no result"
# Each column's heading for people, its units, its decimals, and its meaning.
COLUMNS = {
    "depth": ("depth", "m", 3, "still-water depth offshore"),
    "incident_height": ("incident H", "m", 4, "height of the incident regular waves"),
    "incident_hm0": ("incident Hm0", "m", 4, "Hm0 of the incident waves"),
    "height": ("measured H", "m", 4, "height of regular waves that could not be split"),
    "hm0": ("measured Hm0", "m", 4, "Hm0 of waves that could not be split"),
    "h_max": ("solitary H", "m", 4, "height of a solitary wave at the first gauge"),
    "period": ("period", "s", 3, "period of regular waves, or peak period of random ones"),
    "reflection": ("reflection", "1", 3, "reflection coefficient"),
    "transmission": ("transmission", "1", 3, "transmission coefficient"),
    "energy_loss": ("energy lost", "1", 2, "share of the incident energy that is lost"),
    "orbital_velocity": ("rms orbital velocity", "m s-1", 3, "rms orbital velocity"),
    "target_height": ("", "m", 4, "target H of regular waves, or Hm0 of random ones"),
    "height_ratio": ("height / target", "1", 3, "incident height over its target"),
    "target_period": ("", "s", 3, "target period"),
    "period_ratio": ("period / target", "1", 3, "period over its target"),
    "window_start": ("", "s", 0, "start of the window, from the run's first sample"),
    "window_end": ("", "s", 0, "end of the window, from the run's first sample"),
}
_WORDS = {
    "verdict": f"{PASS}, {DOUBTFUL}, {FAIL} or {NO_RESULT}",
    "remark": "why the run did not pass",
}
# The columns that no analysis gives.
NEW_RESULTS = ("period", *(name for name in COLUMNS if name.startswith(("target", "window"))))
NEW_RESULTS += ("height_ratio", "period_ratio", *_WORDS)
_ROUGH = 0.15  # a wider interval of the reflection coefficient comes of a misfit
_ONLY_RAMPS = re.compile(f"only [^;]* is analysed: elsewhere {STILL}.")
_MOVED = 0.03  # of the depth: a change of the still water that matters
_MOST_NAMED = 5

_HEIGHT = CheckDefinition(
    "the waves have their target height",
    "m",
    "the programme's sheet",
    "H of regular waves, or Hm0 of random ones; of the incident waves if they were separated. "
    "The allowance is 5%.",
    id="target_height",
    about="record",
    title="The waves have their target height",
    advice="Check the gain of the wave board, the gauges' calibration, and the row of the sheet.",
)
_PERIOD = CheckDefinition(
    "the waves have their target period",
    "s",
    "the programme's sheet",
    "The allowance is 2% for regular waves, and 8% for the peak period of random ones.",
    id="target_period",
    about="record",
    title="The waves have their target period",
    advice="Check the sampling rate, and that the file belongs to this row of the sheet.",
)


def row_of(
    run: Run,
    depth: float,
    window: tuple[float, float] | None,
    results: Sequence[BurstSummary],
    checks: Sequence[Sequence[Check]],
) -> tuple[Row, list[Check]]:
    """Return a run's row, from its groups' results and checks, and the checks of its targets."""
    row: Row = dict.fromkeys(COLUMNS, np.nan) | _waves(results)
    row |= {"run": run.run, "depth": depth}
    row |= {"target_height": run.target_height, "target_period": run.target_period}
    if window:
        row["window_start"], row["window_end"] = window

    regular = np.isfinite(_first(results, "harmonic_period"))
    made = np.fmin.reduce([row["incident_hm0"], row["hm0"], row["h_max"]])
    if regular:
        made = np.fmin(row["incident_height"], row["height"])
    row["height_ratio"] = made / run.target_height
    row["period_ratio"] = row["period"] / run.target_period
    of_targets, misses = [], []
    for name, definition, allowance in (
        ("height", _HEIGHT, 0.05),
        ("period", _PERIOD, 0.02 if regular else 0.08),
    ):
        share, target = row[f"{name}_ratio"], row[f"target_{name}"]
        if np.isfinite(share):
            of_targets.append(definition.agrees(share * target, target, 0, allowance * target))
            if of_targets[-1].status == "fail":
                misses.append(f"The {name} is {share - 1:+.0%} off its target.")

    has_result = not np.isnan([made, row["orbital_velocity"]]).all()
    verdict, remarks = _verdict(row, has_result, results, checks, misses)
    row |= {"verdict": verdict, "remark": " ".join(dict.fromkeys(remarks))}
    return row, of_targets


def _verdict(
    row: Row,
    has_result: bool,
    results: Sequence[BurstSummary],
    checks: Sequence[Sequence[Check]],
    misses: list[str],
) -> tuple[str, list[str]]:
    """Return the verdict and its reasons. `misses` say which targets were missed."""
    failed = [c for some in checks for c in some if c.status == "fail" and c.about == "record"]
    lost = _texts(results, "skipped", "set_aside")
    if failed and lost and not has_result:
        return NO_RESULT, lost
    # What a lost channel or file costs is said in `lost`.
    faults = [f'Failed check: "{check.title}".' for check in failed if check.id != "usable_data"]
    doubts = [*lost, *_texts(results, "window_doubt", "transmission_problem")]
    doubts += [text for text in _texts(results, "unsteady") if not _ONLY_RAMPS.fullmatch(text)]
    if np.isnan(row["reflection"]) and np.isnan(row["h_max"]):
        doubts += _texts(results, "reflection_problem")
    if (ci := _first(results, "reflection_ci")) > _ROUGH:
        doubts.append(
            f"The reflection is ± {ci:.2f}: the gauges are too few, or do not fit two waves well. "
            "Check their order, their gains and the depth."
        )
    if faults or misses:
        return FAIL, [*faults, *misses, *doubts]
    return (DOUBTFUL if doubts else PASS), doubts


def _waves(results: Sequence[BurstSummary]) -> Row:
    """The incident waves; or those at the first sound gauge, if they could not be separated."""
    if np.isfinite(height := _solitary_height(results)):
        return {"h_max": height}
    names = ("incident_height", "incident_hm0", "reflection", "transmission", "energy_loss")
    row = {name: _first(results, name) for name in (*names, "orbital_velocity")}
    row["period"] = _first(results, "harmonic_period")
    if np.isnan(row["incident_hm0"]):
        row["hm0"] = _first(results, "hm0")
        row["height"] = 2 * _first(results, "harmonic_amplitude")
    if np.isnan(row["period"]):
        row["period"] = _incident_peak_period(results)
    return row


def _solitary_height(results: Sequence[BurstSummary]) -> float:
    """The height at the first sound gauge, if that saw one wave alone; otherwise NaN."""
    for summary in results:
        names = ("hm0", "h_max", "waves", "h_rms", "skewness")
        if "h_max" in summary.data_vars:
            own = xr.Dataset({name: summary.data_vars[name] for name in names})
            sound = own["hm0"].notnull().values
            if sound.any():
                return float(np.where(is_one_wave(own), own["h_max"], np.nan)[sound][0])
    return np.nan


def _first(results: Sequence[BurstSummary], name: str) -> float:
    """The first number that any group has under this name."""
    for summary in results:
        if name in summary.data_vars:
            values = summary.data_vars[name].values
            if np.isfinite(values).any():
                return float(values[np.isfinite(values)][0])
    return np.nan


def _incident_peak_period(results: Sequence[BurstSummary]) -> float:
    """The standing pattern of a reflection moves the peak at any one gauge."""
    for summary in results:
        spectrum = summary.data_vars.get("incident_spectrum_hz")
        if spectrum is not None and np.all(spectrum.values >= 0) and spectrum.values.any():
            weight = (spectrum.values[0] / spectrum.values.max()) ** 4  # Young (1995)
            return float(1 / np.average(summary.coords["frequency"].values, weights=weight))
    return _first(results, "tp")


def _texts(results: Sequence[BurstSummary], *names: str) -> list[str]:
    """What the groups say under these names, as sentences."""
    given = [each.data_vars[name] for name in names for each in results if name in each.data_vars]
    texts = [str(variable.values[0]) for variable in given]
    return [f"{text.removesuffix('.')}." for text in texts if text]


def table_of(rows: Sequence[Row]) -> xr.Dataset:
    """Return the rows along `run`, without the columns that no run has."""
    columns = {}
    for name, (_, units, _, meaning) in COLUMNS.items():
        values = np.array([row[name] for row in rows], float)
        if np.isfinite(values).any():
            columns[name] = quantity("run", values, units, meaning)
    for name, meaning in _WORDS.items():
        columns[name] = labels("run", [row[name] for row in rows], meaning)
    return xr.Dataset(columns, {"run": labels("run", [row["run"] for row in rows], "run")})


def as_text(runs: xr.Dataset) -> Table:
    """The table for people. A depth that all runs share is left out."""
    columns = {name: runs[name].values.tolist() for name in ("run", "verdict")}
    for name, (words, units, decimals, _) in COLUMNS.items():
        if words and name in runs and (name != "depth" or np.ptp(runs[name].values) > 0):
            columns[heading(words, units)] = _written(runs[name].values, decimals)
    if "window_start" in runs:
        ends = (_written(runs[name].values, 0) for name in ("window_start", "window_end"))
        spans = [f"{start}–{end}" for start, end in zip(*ends, strict=True)]
        columns["window (s)"] = [span.strip("–") or "–" for span in spans]
    columns["remark"] = [text or "–" for text in runs["remark"].values.tolist()]
    cells = zip(*columns.values(), strict=True)
    return without_empty_columns([dict(zip(columns, row, strict=True)) for row in cells])


def _written(values: Array, decimals: int) -> list[str]:
    return [f"{value:.{decimals}f}" if np.isfinite(value) else "–" for value in values]


def notes_on_levels(results: xr.Dataset, runs: Sequence[Run]) -> list[str]:
    """Warn if the still water rose or fell at all the gauges, in runs that were given one depth."""
    if not {"gauge_zero", "still_depth"} <= results.variables.keys():
        return []
    unstated = [run.run for run in runs if np.isnan(run.run_depth)]
    zero = results["gauge_zero"].isel(burst=results["run"].isin(unstated).values)
    zero = zero.dropna("burst", how="all")
    if not zero.sizes["burst"]:
        return []
    rise = zero - zero.isel(burst=0, drop=True)
    limit = _MOVED * float(results["still_depth"].max())
    moved = (rise.min("gauge") > limit) | (rise.max("gauge") < -limit)
    names = zero["run"].values[moved.values].tolist()
    if not names:
        return []
    more = f" and {len(names) - _MOST_NAMED} more" if names[_MOST_NAMED:] else ""
    return [
        f"{DOUBT}in {', '.join(names[:_MOST_NAMED])}{more}, every gauge shows still water at "
        f"another level than in {zero['run'].values[0]}. If the depth changed, give each run's in "
        "source.programme."
    ]
