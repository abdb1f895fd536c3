"""The Aquadopp HR: find the bed, and clean the velocity in the cells above it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ...records.deployment import Deployment
from ...records.errors import InputError
from ...records.layout import make_record, sampling_rate
from ...records.readers import Recording
from ...records.setups.adv import DB_PER_COUNT
from ...records.setups.aquadopp_hr import AquadoppHR
from ...theory.base import Array
from ..interfaces import Context, Sensor
from ..kernels.cleaning import fill_gaps
from ..measurements import Measurement
from ..measurements.flags import Flagged, Reason
from ..results import quantity
from .doppler_files import (
    NOISE_CORRELATION,
    UnwrappedBeams,
    axes_of,
    doppler_variables,
    turn_cells,
    unwrap_beams,
)
from .repair import MAX_DRY, repaired, typical_period
from .rotation import axes_in_shore, shoreward_bearing

PAST_BED, BED_ECHO = "in or past the bed", "bed echo"
_BED_SHADOW = 6.0  # dB by which the echo must fall beyond its peak, for that to be the bed
_DRY_DROP = 25.0  # dB below the burst's usual echo
_FEWEST_CELLS = 5


def ingest(recording: Recording, setup: AquadoppHR, deployment: Deployment) -> Iterator[xr.Dataset]:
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


def clean(record: xr.Dataset, context: Context[AquadoppHR]) -> xr.Dataset:
    setup, options, rate = context.setup, context.setup.processing, sampling_rate(record)
    distance, correlation = record["range"].values, record["correlation"].values
    level = DB_PER_COUNT * record["echo_counts"].values.mean(axis=1)
    dry = _find_dry_samples(level, correlation)
    bed = find_bed(distance, level[:, np.isfinite(level[0]) & ~dry].mean(axis=-1))
    past = distance >= bed
    # A beam's sidelobe goes straight down, and is back from the bed before the slanted main lobe.
    echoed = ~past & (distance > bed * np.cos(np.radians(setup.beam_angle_deg)))
    weak = correlation.min(axis=1) < options.least_correlation(rate)

    components, water = [], ~past & ~echoed
    velocity, moved, ambiguous = _unwrapped(record, setup, water[:, None] & ~weak & ~dry)
    for values in velocity.swapaxes(0, 1):
        series = Flagged.of(values).marked(moved, Reason.UNWRAPPED)
        series = series.rejected(ambiguous, Reason.AMBIGUOUS).marked(past[:, None], Reason.IN_BED)
        series = series.marked(echoed[:, None], Reason.BED_ECHO)
        series = series.set_aside(np.select([past, echoed], [PAST_BED, BED_ECHO], ""))
        series = _fill_from_neighbours(
            series.rejected(dry, Reason.DRY), weak, water, options.max_filled
        )
        period = typical_period(series.values[water], rate)
        series = repaired(series, rate, period, options, max_run=1, smooth=False)
        components.append(series.marked(len(dry) < context.burst_samples, Reason.SHORT_BURST))

    axes = axes_in_shore(record, setup, context.deployment.site, 0)
    variables: dict[str, tuple[Any, ...]] = {}
    for name, series in zip("uvw", turn_cells(components, axes), strict=False):
        variables |= series.variables(name, "cell")
    if "gauge_pressure" in record:
        pressure = fill_gaps(record["gauge_pressure"].values, round(period * rate))
        variables["gauge_pressure"] = ("time", pressure)
    if len(components) == 3 and record.attrs.get("axes") != "earth" and setup.beam_angle_deg:
        recorded = "beam_matrix" in record
        beams = np.linalg.pinv(record["beam_matrix"].values) if recorded else setup.beams()
        along = np.tensordot(beams, [each.values for each in components], 1).astype(np.float32)
        described = {"units": "m s-1", "long_name": "velocity along each beam"}
        variables["along_beam"] = (("receiver", "cell", "time"), along, described)
    cleaned = make_record(
        record["time"].values,
        variables,
        {"range": ("cell", distance)},
        bed_range=bed,
        beam_angle_deg=setup.beam_angle_deg,
        bearing=shoreward_bearing(record, setup, context.deployment.site),
    )
    share = 1 - (weak | dry).mean(axis=-1)
    return cleaned.assign(
        valid_share=quantity("cell", share, "1", "share of samples with enough correlation"),
        echo_level=quantity("cell", np.nanmean(level, axis=-1), "1", "mean echo level in decibels"),
    )


def _unwrapped(record: xr.Dataset, setup: AquadoppHR, sound: Array) -> UnwrappedBeams:
    """Unwrap the `sound` samples of (cell, time), if their jumps show a step."""
    velocity, stage = record["velocity"].values, setup.processing.unwrap
    along_beams = velocity.shape[1] == 3 and record.attrs.get("axes") != "earth"
    if not (stage and along_beams and setup.beam_angle_deg):
        return UnwrappedBeams(velocity, np.zeros_like(sound), np.zeros_like(sound))
    found = unwrap_beams(np.where(sound[:, None], velocity, np.nan), record, setup.beams(), stage)
    return found._replace(velocity=np.where(sound[:, None], found.velocity, velocity))


def _find_dry_samples(level: Array, correlation: Array) -> Array:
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


def _fill_from_neighbours(series: Flagged, weak: Array, water: Array, max_filled: float) -> Flagged:
    """Replace `weak` samples from the cells above and below, which are far more alike than
    successive samples. Where all are weak, their median still beats the noise of each."""
    recorded, cells = series.values, np.flatnonzero(water)
    series = series.rejected(weak, Reason.LOW_CORRELATION)
    values, missing = series.values.copy(), np.isnan(series.values) & water[:, None]
    for time in np.flatnonzero(missing.any(axis=0)):
        known = cells[~missing[cells, time]]
        if len(known):
            values[cells, time] = np.interp(cells, known, values[known, time])
        elif len(cells) >= _FEWEST_CELLS:
            values[cells, time] = np.median(recorded[cells, time])
    problems = [
        f"over {max_filled:.0%} of its samples are bad" if share > max_filled else ""
        for share in missing.mean(axis=-1)
    ]
    filled = replace(series, values=values).marked(missing & np.isfinite(values), Reason.FILLED)
    return filled.set_aside(problems)


SENSOR = Sensor(
    needs=("velocity", "correlation", "echo_counts", "range"),
    clean=clean,
    measures=(Measurement.VELOCITY_PROFILE, Measurement.VELOCITY_CELLS),
    ingest=ingest,
    along="cell",
    expected_problems=(PAST_BED, BED_ECHO),
)
