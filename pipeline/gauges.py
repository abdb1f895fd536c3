"""Processing of wave gauges."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ..records.deployment import Deployment
from ..records.errors import InputError
from ..records.layout import make_record, sampling_rate
from ..records.readers import Recording
from ..records.setups.surface import GaugeSetup
from .quality import Flagged
from .stages import Analysis, Burst, Context, Findings, Processor
from .surface import figures
from .surface.cleaning import clean_elevation, refuse_wrong_units
from .surface.statistics import (
    breaking_check,
    statistics_table,
    wave_statistics,
    with_interval_means,
)


def ingest(recording: Recording, setup: GaugeSetup, deployment: Deployment) -> Iterator[xr.Dataset]:
    assert setup.source is not None
    label = ("gauge", np.array(recording.labels), {"long_name": "file or column of the gauge"})
    for burst in recording.bursts:
        depths = _depths(setup, deployment, len(burst.values))
        # Only the deepest gauge tells: in the swash, waves do outgrow the still depth.
        deepest = 0 if depths is None else int(np.argmax(depths))
        depth = None if depths is None else depths[deepest]
        refuse_wrong_units(setup.name, setup.source.units, burst.values[deepest], depth)
        yield make_record(
            burst.time, {"elevation": (("gauge", "time"), burst.values)}, {"label": label}
        )


def _depths(setup: GaugeSetup, deployment: Deployment, count: int) -> np.ndarray | None:
    if setup.depth:
        return np.broadcast_to(setup.depth, count)
    site = deployment.site
    if site.depth is None:
        return None
    return site.depth - np.tan(np.radians(site.slope_deg or 0)) * np.array(setup.x or [0.0] * count)


def clean(record: xr.Dataset, context: Context[GaugeSetup]) -> xr.Dataset:
    setup, count = context.setup, record.sizes["gauge"]
    if setup.channels not in (None, count):
        raise InputError(f"the record has {count} gauges, but the campaign has {setup.channels}")
    series = Flagged.of(record["elevation"].values)
    series = clean_elevation(series, sampling_rate(record), setup.processing, context.burst_samples)
    places = {
        "gauge": np.arange(1, count + 1),
        "x": setup.x,
        "still_depth": _depths(setup, context.deployment, count),
    }
    coords = {name: ("gauge", np.array(at)) for name, at in places.items() if at is not None}
    cleaned = make_record(record["time"].values, series.variables("elevation", "gauge"), coords)
    return cleaned.assign_coords(label=record["label"].variable) if "label" in record else cleaned


def summarise(burst: Burst, context: Context[GaugeSetup]) -> xr.Dataset:
    return wave_statistics(burst.record, context, context.setup.processing.band)


def conclude(bursts: xr.Dataset, context: Context[GaugeSetup]) -> Findings:
    dataset = with_interval_means(bursts, context)
    depth = bursts["mean_level"] + bursts.coords.get("still_depth", np.nan)
    return Findings(dataset, [breaking_check(bursts, depth)], statistics_table(dataset))


PROCESSOR = Processor(
    needs=("elevation",),
    clean=clean,
    analysis=Analysis(summarise, conclude, (figures.spectra, figures.statistics)),
    ingest=ingest,
)
