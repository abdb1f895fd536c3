"""Processing of a pressure sensor: depth, and the surface by a bounded linear correction."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from ..records.deployment import Deployment
from ..records.errors import InputError
from ..records.layout import make_record, sampling_rate
from ..records.readers import Recording
from ..records.setups.pressure import PressureSetup
from ..theory.base import GRAVITY, Array
from .checks import Check, Question
from .kernels.pressure import surface_from_pressure
from .quality import Flagged, Reason, usable
from .results import quantity, rounded
from .stages import Analysis, Burst, Context, Findings, Processor
from .surface import figures
from .surface.cleaning import clean_elevation, refuse_wrong_units
from .surface.depth import datum_of, depth_checks, rise, with_depth
from .surface.statistics import (
    breaking_check,
    statistics_table,
    wave_statistics,
    with_interval_means,
)

_VARIABLES = {"absolute": "pressure", "gauge": "gauge_pressure", "surface": "depth"}
_WEATHER = 5000.0  # Pa; the air's pressure stays this near its mean
_LEAST_COVER = 0.02  # m of water over the port, below which it counts as dry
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
    bursts, weight = list(recording.bursts), deployment.site.density * GRAVITY
    held = setup.quantity or _held([burst.values[0] for burst in bursts], setup, deployment)
    if not setup.quantity:
        recording.notes.append(f'The files were taken as {held} pressure; if not, set "quantity".')
    for burst in bursts:
        values = burst.values[0]
        if setup.dimension == "length":
            refuse_wrong_units(setup.name, recording.units, values, datum_of(setup, deployment))
            values = values if held == "surface" else values * weight
        yield make_record(burst.time, {_VARIABLES[held]: ("time", values)})


def _held(bursts: list[Array], setup: PressureSetup, deployment: Deployment) -> str:
    """Absolute pressure never falls far below the air's. Above that, only the depth can tell."""
    alive = [values[np.isfinite(values) & (values != 0)] for values in bursts]
    levels = [float(np.median(values)) for values in alive if len(values)]
    if not levels or min(levels) < setup.air_pressure - _WEATHER:
        return "gauge"
    weight, depth = deployment.site.density * GRAVITY, datum_of(setup, deployment)
    as_gauge = float(np.median(levels)) / weight + setup.height
    readings = {"gauge": as_gauge, "absolute": as_gauge - setup.air_pressure / weight}
    for held, reading in readings.items():
        if depth and abs(reading - depth) < setup.air_pressure / weight / 3:
            return held
    raise InputError(
        f"{setup.name}: the files give a depth of {readings['gauge']:.3g} m as gauge pressure, "
        f'and {readings["absolute"]:.3g} m as absolute. Set quantity = "gauge" or "absolute"; '
        "if both are wrong, check source.units"
    )


def clean(record: xr.Dataset, context: Context[PressureSetup]) -> xr.Dataset:
    setup, deployment, options = context.setup, context.deployment, context.setup.processing
    time, rate = record["time"].values, sampling_rate(record)
    weight, datum = deployment.site.density * GRAVITY, datum_of(setup, deployment) or 0.0
    converted = "depth" in record
    head = record["depth"].values - setup.height if converted else _gauge(record, setup) / weight
    series = clean_elevation(_wet(head), rate, options, context.burst_samples)

    head, limits = series.values[0], {"cutoff": np.nan, "gain": np.nan}
    level = head + setup.height
    if not (converted or series.problems[0]):
        surface = surface_from_pressure(
            head,
            rate,
            setup.height,
            cutoff=options.cutoff,
            max_gain=options.max_gain,
            above_cutoff=options.above_cutoff,
        )
        level = surface.depth + surface.elevation
        limits = {"cutoff": surface.cutoff, "gain": surface.gain}
    variables = replace(series, values=level[None] - datum).variables("elevation", None)
    if not converted:
        variables["gauge_pressure"] = ("time", weight * head)
    cleaned = make_record(time, variables, None, datum=datum, **limits)
    if setup.depth is None:  # otherwise it stands apart from the site, and says nothing of it
        survey = deployment.intervals[deployment.interval_at(time.mean())]
        here = datum + usable(cleaned, "elevation").mean()
        cleaned.attrs["mean_depth"] = here + rise(setup, survey.slope_deg)
    return cleaned


def _gauge(record: xr.Dataset, setup: PressureSetup) -> Array:
    if "gauge_pressure" in record:
        return record["gauge_pressure"].values
    if "pressure" in record:
        return record["pressure"].values - setup.air_pressure
    raise InputError("the record has none of pressure, gauge_pressure and depth")


def _wet(head: Array) -> Flagged:
    series, known = Flagged.of(head[None]), head[np.isfinite(head)]
    if not len(known) or np.ptp(known) == 0 or np.quantile(known, 0.1) > _LEAST_COVER:
        return series
    problem = "the sensor is out of the water, or air_pressure or quantity is wrong"
    return series.marked(head[None] <= _LEAST_COVER, Reason.DRY).set_aside([problem])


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
    ingest=ingest,
)
