"""The Aquadopp HR: the bed, the cells above it, and their flow beside the pressure."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ...records.deployment import Deployment
from ...records.errors import InputError
from ...records.layout import make_record, sampling_rate
from ...records.readers import Recording
from ...records.setups.adv import DB_PER_COUNT, AquadoppSetup
from ...theory.base import Array, ratio
from ..kernels.direction import orbits
from ..kernels.gaps import fill_gaps
from ..quality import MAX_DRY, Flagged, Reason, repaired, typical_period, usable
from ..results import burst_mean, over_intervals, quantity, rounded, with_ci
from ..stages import Analysis, Burst, Context, Findings, Processor
from . import figures, motion
from .recorded import NOISE_CORRELATION, axes_of, doppler_variables
from .rotation import axes_in_shore, shoreward_bearing, turned

PAST_BED, BED_ECHO = "in or past the bed", "bed echo"
_BED_SHADOW = 6.0  # dB by which the echo must fall beyond its peak, for that to be the bed
_DRY_DROP = 25.0  # dB below the burst's usual echo
_FEWEST_CELLS = 5


def ingest(
    recording: Recording, setup: AquadoppSetup, deployment: Deployment
) -> Iterator[xr.Dataset]:
    axes, distance = axes_of(recording, setup, deployment), recording.facts.get("range")
    if not distance or not {"correlation", "amplitude"} <= set(recording.bursts[0].extras):
        raise InputError(
            f"{setup.name}: an aquadopp_hr is read from Nortek's raw file, or from MHKiT's netCDF "
            "of it, with the range, correlation and amplitude of each cell"
        )
    for burst in recording.bursts:
        variables = doppler_variables(recording, burst, setup, "cell", len(distance))
        if "pressure" in burst.extras:
            variables["gauge_pressure"] = ("time", burst.extras["pressure"][0])
        yield make_record(burst.time, variables, {"range": ("cell", distance)}, axes=axes)


def find_bed(distance: Array, level: Array) -> float:
    """The range at which the echo (dB), allowing for spreading, peaks and then dies; or NaN."""
    level = level + 20 * np.log10(distance)
    peak = int(np.argmax(level))
    shadowed = peak > 1 and level[peak:].min() < level[peak] - _BED_SHADOW
    return float(distance[peak]) if shadowed else np.nan


def clean(record: xr.Dataset, context: Context[AquadoppSetup]) -> xr.Dataset:
    setup, options, rate = context.setup, context.setup.processing, sampling_rate(record)
    distance, correlation = record["range"].values, record["correlation"].values
    level = DB_PER_COUNT * record["echo_counts"].values.mean(axis=1)
    dry = _dry(level, correlation)
    bed = find_bed(distance, level[:, np.isfinite(level[0]) & ~dry].mean(axis=-1))
    past = distance >= bed
    # A beam's sidelobe goes straight down, and is back from the bed before the slanted main lobe.
    echoed = ~past & (distance > bed * np.cos(np.radians(setup.beam_angle_deg)))
    weak = correlation.min(axis=1) < options.least_correlation(rate)

    components, water = [], ~past & ~echoed
    for values in record["velocity"].values.swapaxes(0, 1):
        series = Flagged.of(values).marked(past[:, None], Reason.IN_BED)
        series = series.marked(echoed[:, None], Reason.BED_ECHO)
        series = series.set_aside(np.select([past, echoed], [PAST_BED, BED_ECHO], ""))
        series = _from_neighbours(series.rejected(dry, Reason.DRY), weak, water, options.max_filled)
        period = typical_period(series.values[water], rate)
        series = repaired(series, rate, period, options, max_run=1, smooth=False)
        components.append(series.marked(len(dry) < context.burst_samples, Reason.SHORT_BURST))

    axes = axes_in_shore(record, setup, context.deployment.site, 0)
    cells = [
        turned(Flagged.joined([each.channel(cell) for each in components]), axes)
        for cell in range(len(distance))
    ]
    variables: dict[str, tuple[Any, ...]] = {}
    for name, parts in zip("uvw", zip(*cells, strict=True), strict=False):
        variables |= Flagged.joined(parts).variables(name, "cell")
    if "gauge_pressure" in record:
        pressure = fill_gaps(record["gauge_pressure"].values, round(period * rate))
        variables["gauge_pressure"] = ("time", pressure)
    cleaned = make_record(
        record["time"].values,
        variables,
        {"range": ("cell", distance)},
        bed_range=bed,
        bearing=shoreward_bearing(record, setup, context.deployment.site),
    )
    share = 1 - (weak | dry).mean(axis=-1)
    return cleaned.assign(
        valid_share=quantity("cell", share, "1", "share of samples with enough correlation"),
        echo_level=quantity("cell", np.nanmean(level, axis=-1), "1", "mean echo level in decibels"),
    )


def _dry(level: Array, correlation: Array) -> Array:
    """The samples in air. A burst with many is refused, as the instrument was being handled."""
    known = np.isfinite(level).all(axis=0)
    near = correlation[: max(len(correlation) // 4, 1), :, known]
    if not known.any() or np.median(near) < NOISE_CORRELATION:
        raise InputError("no coherent echo, as from an instrument in air")
    echo = level.mean(axis=0)
    dry = echo < np.quantile(echo[known], 0.9) - _DRY_DROP
    if dry.mean() > MAX_DRY:
        raise InputError(f"the instrument is in air for {dry.mean():.0%} of the burst")
    return dry


def _from_neighbours(series: Flagged, weak: Array, water: Array, max_filled: float) -> Flagged:
    """Replace `weak` samples from the cells above and below, which are far more alike than
    successive samples. Where all are weak, their median still beats the noise of each."""
    recorded, cells = series.values, np.flatnonzero(water)
    series = series.rejected(weak, Reason.LOW_CORRELATION)
    values, missing = series.values.copy(), np.isnan(series.values) & water[:, None]
    for time in np.flatnonzero(missing.any(axis=0)):
        if len(known := cells[~missing[cells, time]]):
            values[cells, time] = np.interp(cells, known, values[known, time])
        elif len(cells) >= _FEWEST_CELLS:
            values[cells, time] = np.median(recorded[cells, time])
    problems = [
        f"over {max_filled:.0%} of its samples are bad" if share > max_filled else ""
        for share in missing.mean(axis=-1)
    ]
    filled = replace(series, values=values).marked(missing & np.isfinite(values), Reason.FILLED)
    return filled.set_aside(problems)


def summarise(burst: Burst, context: Context[AquadoppSetup]) -> xr.Dataset:
    record, band = burst.record, context.setup.processing.wave_band
    rate, bed = sampling_rate(record), float(record.attrs["bed_range"])
    flow = {name: usable(record, name).astype(float) for name in "uvw"}
    sound = np.isfinite(flow["u"] + flow["v"]).all(axis=-1)
    u, v = (ratio(flow[name][sound].sum(axis=0), sound.sum(), np.nan) for name in "uv")
    pressure = record["gauge_pressure"].values if "gauge_pressure" in record else u * np.nan
    whole = motion.orbit_variables(
        (), [orbits(u, v, pressure, rate, band)], float(record.attrs["bearing"])
    )
    rms, interval = np.transpose(
        [orbits(*cell, pressure, rate, band).rms for cell in zip(flow["u"], flow["v"], strict=True)]
    )
    profile = quantity("cell", rms, "m s-1", "rms horizontal velocity in the wave band")
    height = bed - record["range"].values
    variables = {
        "bed_range": quantity((), bed, "m", "distance from the transducers to the bed"),
        "cells": quantity((), float(sound.sum()), "1", "cells that give numbers"),
        **{name: each for name, each in whole.items() if not name.startswith("variance_ratio")},
        "height": quantity(
            "cell", np.where(height > 0, height, np.nan), "m", "height above the bed"
        ),
        **motion.mean_flow("cell", flow),
        **with_ci("orbital_profile", profile, interval),
        **{name: record[name].variable for name in ("valid_share", "echo_level")},
    }
    return xr.Dataset(variables, {"range": record["range"].variable})


def conclude(bursts: xr.Dataset, context: Context[AquadoppSetup]) -> Findings:
    def pool(part: xr.Dataset) -> xr.Dataset:
        means = burst_mean(part, "bed_range", "cells", "orbital_profile")
        return motion.pooled_motion(part).assign(means.data_vars)

    dataset = bursts.merge(over_intervals(bursts, context.deployment, pool), compat="override")
    table = []
    for interval in range(dataset.sizes["interval"]):
        at = dataset.isel(interval=interval)
        row = {"interval": str(at["interval"].values)} if dataset.sizes["interval"] > 1 else {}
        row |= {
            "bed range (m)": rounded(at.interval_bed_range),
            "cells": rounded(at.interval_cells),
        }
        table.append(row | motion.motion_cells(at))
    return Findings(dataset, [motion.shoreward_check(dataset, context.deployment.site)], table)


PROCESSOR = Processor(
    needs=("velocity", "correlation", "echo_counts", "range"),
    clean=clean,
    analysis=Analysis(summarise, conclude, (figures.profiles, figures.motion)),
    ingest=ingest,
    expected_problems=(PAST_BED, BED_ECHO),
)
