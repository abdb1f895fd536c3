"""Processing of the acoustic sounder: range to elevation, wave statistics, and the depth."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import xarray as xr

from ..records.deployment import Deployment
from ..records.errors import InputError
from ..records.layout import make_record, sampling_rate
from ..records.readers import Recording
from ..records.setups.surface import SounderSetup
from .checks import Check, Question
from .quality import Flagged, Reason, usable
from .results import quantity
from .stages import Analysis, Burst, Context, Findings, Processor
from .surface import figures
from .surface.cleaning import clean_elevation, refuse_wrong_units
from .surface.statistics import (
    breaking_check,
    statistics_table,
    wave_statistics,
    with_interval_means,
)

_DEPTH = Question(
    "mean depth matches the survey",
    "m",
    "the surveyed depth plus the predicted tide",
    "The worst burst. The allowance is site.depth_uncertainty. A miss suggests a wrong sound "
    "speed, mounting height, tide or survey.",
)


def ingest(
    recording: Recording, setup: SounderSetup, deployment: Deployment
) -> Iterator[xr.Dataset]:
    assert setup.source is not None
    held, depth = setup.quantity, _datum(setup, deployment)
    for burst in recording.bursts:
        values = burst.values[0]
        refuse_wrong_units(setup.name, setup.source.units, values, depth)
        held = held or _held(values)
        yield make_record(
            burst.time, {"surface_range" if held == "range" else "elevation": ("time", values)}
        )
    if held and not setup.quantity:
        recording.notes.append(f'The files were taken as {held}; if they are not, set "quantity".')


def _held(values: np.ndarray) -> Literal["range", "elevation"] | None:
    """A range stays well above zero, and an elevation does not. A dead burst does not tell."""
    known = values[np.isfinite(values) & (values != 0)]
    if not len(known):
        return None
    low, middle, high = np.quantile(known, [0.05, 0.5, 0.95])
    return "range" if low > 0 and middle > (high - low) / 2 else "elevation"


def _rise(setup: SounderSetup, slope_deg: float | None) -> float:
    """Height of the bed at the sounder above that at x = 0."""
    return float(setup.x * np.tan(np.radians(slope_deg or 0)))


def _datum(setup: SounderSetup, deployment: Deployment) -> float | None:
    """Height of still water above the bed here, fixed for the whole campaign."""
    depth = deployment.site.depth or deployment.intervals[0].depth
    return setup.depth or (depth and depth - _rise(setup, deployment.site.slope_deg))


def clean(record: xr.Dataset, context: Context[SounderSetup]) -> xr.Dataset:
    setup, deployment, time = context.setup, context.deployment, record["time"].values
    datum, ranged = _datum(setup, deployment) or 0.0, "surface_range" in record
    if ranged:
        distance = record["surface_range"].values[None]
        series = Flagged.of(distance * np.cos(np.radians(setup.tilt_deg)) + setup.height - datum)
        series = series.rejected(distance <= 0, Reason.OUT_OF_RANGE)
    elif "elevation" in record:
        series = Flagged.of(record["elevation"].values[None])
    else:
        raise InputError("the record has neither surface_range nor elevation")
    series = clean_elevation(series, sampling_rate(record), setup.processing, context.burst_samples)
    cleaned = make_record(time, series.variables("elevation", None), datum=datum)
    if ranged:
        survey = deployment.intervals[deployment.interval_at(time.mean())]
        here = datum + usable(cleaned, "elevation").mean()
        cleaned.attrs["mean_depth"] = here + _rise(setup, survey.slope_deg)
    return cleaned


def summarise(burst: Burst, context: Context[SounderSetup]) -> xr.Dataset:
    setup, record = context.setup, burst.record
    summary = wave_statistics(record, context, setup.processing.band)
    datum, ranged = record.attrs["datum"], "mean_depth" in record.attrs
    above = "the bed" if ranged and not datum else "still water"
    summary["mean_level"].attrs["long_name"] = f"mean level above {above}"
    depth = datum + float(summary["mean_level"]) if ranged or datum else np.nan
    still = setup.depth or (burst.survey.depth or np.nan) - _rise(setup, burst.survey.slope_deg)
    expected = still + context.deployment.tide.level(record["time"].values).mean()
    return summary.assign(
        mean_depth=quantity((), depth, "m", "mean depth"),
        expected_depth=quantity(
            (),
            expected if ranged else np.nan,
            "m",
            "surveyed depth plus tide, where range is known",
        ),
    )


def conclude(bursts: xr.Dataset, context: Context[SounderSetup]) -> Findings:
    dataset = with_interval_means(bursts, context)
    checks = [breaking_check(bursts, bursts["mean_depth"])]
    if bursts["expected_depth"].notnull().any():
        checks.append(_depth_check(bursts, context.deployment))
    return Findings(dataset, checks, statistics_table(dataset))


def _depth_check(bursts: xr.Dataset, deployment: Deployment) -> Check:
    miss = abs(bursts["mean_depth"] - bursts["expected_depth"]) - bursts["mean_level_ci"]
    worst = bursts.isel(burst=int(miss.fillna(-np.inf).argmax("burst")))
    allowance = deployment.site.depth_uncertainty
    if allowance is None:
        allowance = 0.05 * float(worst.expected_depth)
    return _DEPTH.agrees(worst.mean_depth, worst.expected_depth, worst.mean_level_ci, allowance)


PROCESSOR = Processor(
    needs=(),
    clean=clean,
    analysis=Analysis(summarise, conclude, (figures.spectra, figures.statistics)),
    ingest=ingest,
)
