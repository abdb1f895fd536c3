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
from .cross_shore import shelf
from .quality import Flagged, Reason
from .stages import Analysis, Burst, Context, Findings, Processor
from .surface import figures
from .surface.cleaning import clean_elevation, refuse_wrong_units
from .surface.depth import datum_of, depth_at_origin, depth_checks, with_depth
from .surface.statistics import (
    breaking_check,
    statistics_table,
    wave_statistics,
    with_interval_means,
)


def ingest(
    recording: Recording, setup: SounderSetup, deployment: Deployment
) -> Iterator[xr.Dataset]:
    held, depth = setup.quantity, datum_of(setup, deployment)
    for burst in recording.bursts:
        values = burst.values[0]
        refuse_wrong_units(setup.name, recording.units, values, depth)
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


def clean(record: xr.Dataset, context: Context[SounderSetup]) -> xr.Dataset:
    setup, deployment, time = context.setup, context.deployment, record["time"].values
    datum, ranged = datum_of(setup, deployment) or 0.0, "surface_range" in record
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
        cleaned.attrs["mean_depth"] = depth_at_origin(cleaned, setup, deployment)
    return cleaned


def summarise(burst: Burst, context: Context[SounderSetup]) -> xr.Dataset:
    setup, record = context.setup, burst.record
    summary = wave_statistics(record, context, setup.processing.band)
    return with_depth(summary, burst, setup, context.deployment, "mean_depth" in record.attrs)


def conclude(bursts: xr.Dataset, context: Context[SounderSetup]) -> Findings:
    dataset = with_interval_means(bursts, context)
    checks = [breaking_check(bursts, bursts["mean_depth"])]
    checks += depth_checks(bursts, context.deployment, "sound speed")
    return Findings(dataset, checks, statistics_table(dataset))


PROCESSOR = Processor(
    needs=(),
    clean=clean,
    analysis=Analysis(summarise, conclude, (figures.spectra, figures.statistics)),
    overviews=(shelf.OVERVIEW,),
    ingest=ingest,
)
