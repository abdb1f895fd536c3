"""Processing of a pressure sensor: depth, and the surface by a bounded linear correction."""

from collections.abc import Iterator
from dataclasses import replace

import xarray as xr

from ..records.deployment import Deployment
from ..records.layout import make_record, sampling_rate
from ..records.readers import Recording
from ..records.setups.pressure import PressureSetup
from ..theory.base import GRAVITY
from .checks import Check, Question
from .cross_shore import shelf
from .results import quantity, rounded
from .stages import Analysis, Burst, Context, Findings, Processor
from .surface import figures
from .surface.depth import datum_of, depth_at_origin, depth_checks, with_depth
from .surface.from_pressure import PortReader, head_of, sounded
from .surface.statistics import (
    breaking_check,
    statistics_table,
    wave_statistics,
    with_interval_means,
)

_PEAK_LIMIT = 0.9

_RESOLVED = Question(
    "the spectral peak is below the cut-off",
    "1",
    "linear theory's attenuation of pressure with depth",
    "The highest ratio of peak frequency to cut-off. A peak at the cut-off is made by the "
    "correction: the waves are too short for this depth, or noise is being amplified.",
)


def ingest(
    recording: Recording, setup: PressureSetup, deployment: Deployment
) -> Iterator[xr.Dataset]:
    series = (burst.values[0] for burst in recording.bursts)
    place = deployment.site.density, setup.height, datum_of(setup, deployment)
    port = PortReader.of(recording, series, recording.units, setup, *place)
    for burst in recording.bursts:
        yield make_record(burst.time, port.variables(burst.time, burst.values[0], ("time",)))


def clean(record: xr.Dataset, context: Context[PressureSetup]) -> xr.Dataset:
    setup, deployment, time = context.setup, context.deployment, record["time"].values
    density, datum = deployment.site.density, datum_of(setup, deployment) or 0.0
    head, converted = head_of(record, setup, density, setup.height), "depth" in record
    level, head, cutoff, gain = sounded(
        head,
        sampling_rate(record),
        setup.height,
        converted,
        setup.processing,
        context.burst_samples,
    )
    variables = replace(level, values=level.values - datum).variables("elevation", None)
    if not converted:
        variables["gauge_pressure"] = ("time", density * GRAVITY * head)
    cleaned = make_record(time, variables, None, datum=datum, cutoff=cutoff, gain=gain)
    return cleaned.assign_attrs(mean_depth=depth_at_origin(cleaned, setup, deployment))


def summarise(burst: Burst, context: Context[PressureSetup]) -> xr.Dataset:
    setup, limits = context.setup, burst.record.attrs
    summary = wave_statistics(burst.record, context, setup.processing.band)
    return with_depth(summary, burst, setup, context.deployment, measured=True).assign(
        cutoff=quantity((), limits["cutoff"], "Hz", "where the correction for depth stops growing"),
        cutoff_gain=quantity((), limits["gain"], "1", "largest correction for depth"),
    )


def conclude(bursts: xr.Dataset, context: Context[PressureSetup]) -> Findings:
    dataset = with_interval_means(bursts, context)
    checks = [
        breaking_check(bursts, bursts["mean_depth"]),
        *depth_checks(bursts, context.deployment, "air pressure, density"),
    ]
    table = statistics_table(dataset)
    if bursts["cutoff"].notnull().any():
        checks.append(_peak_check(bursts))
        cutoffs = bursts["cutoff"].groupby("interval_index").mean().values
        table = [
            row | {"cut-off (Hz)": rounded(cutoff)}
            for row, cutoff in zip(table, cutoffs, strict=True)
        ]
    return Findings(dataset, checks, table)


def _peak_check(bursts: xr.Dataset) -> Check:
    worst = float((1 / (bursts["tp"] * bursts["cutoff"])).fillna(0).max())
    if not worst:
        return _RESOLVED.undecided("No burst has a peak.")
    return _RESOLVED.verdict("pass" if worst <= _PEAK_LIMIT else "fail", worst, 0, _PEAK_LIMIT)


PROCESSOR = Processor(
    needs=(),
    clean=clean,
    analysis=Analysis(summarise, conclude, (figures.spectra, figures.statistics)),
    overviews=(shelf.OVERVIEW,),
    ingest=ingest,
)
