"""What every sensor of the surface needs: quality control of the elevation, a guard against wrong
units, and the surveyed depth at the sensor.
"""

from typing import Any, Protocol

import numpy as np

from ...records.deployment import Deployment
from ...records.errors import InputError
from ...records.options.surface import SurfaceProcessing
from ...theory.base import Array
from ..kernels.series import (
    detrended,
    finite,
    median,
    quantiles,
    run_lengths,
    runs_of,
    without_tide,
)
from ..kernels.spectra import segments
from ..kernels.steadiness import rhythm
from ..kernels.wave_statistics import SHORTEST_SEA
from ..measurements.flags import Flagged, Reason
from .repair import masked, repaired, typical_period, unsaturated

_HIGHEST_SEA = 25.0  # m; no Hm0 on record comes near it


def clean_elevation(
    series: Flagged, rate: float, options: SurfaceProcessing, burst_samples: int
) -> Flagged:
    """Flag stuck stretches, spikes and saturation, fill gaps, and set aside useless channels."""
    period = typical_period(series.values, rate)

    def flat_lines(values: Array) -> Array:
        return np.array([_flat_line(row, round(2 * period * rate)) for row in values])

    flat = masked(options.flat_line, flat_lines, series.values, rate)
    series = series.rejected(flat, Reason.FLAT_LINE)
    max_run = max(1, round((options.max_spike_duration or period / 4) * rate))
    series = unsaturated(repaired(series, rate, period, options, max_run, smooth=True))
    series = series.set_aside([_only_noise(row, rate) for row in series.values])
    return series.marked(series.values.shape[-1] < burst_samples, Reason.SHORT_BURST)


def _flat_line(row: Array, longest: int) -> Array:
    """Stretches where a channel that otherwise moves repeats one value."""
    repeats = np.concatenate([[False], row[1:] == row[:-1]])
    repeats[repeats] = run_lengths(repeats) > longest
    if not repeats.any():
        return repeats
    others = row[~repeats & np.isfinite(row)]
    if len(np.unique(others)) < 2:
        return np.zeros(len(row), bool)
    # Waves die away into still water, whereas a sensor sticks in mid-wave.
    faint = np.ptp(np.quantile(others, [0.02, 0.98])) / 10
    for start, length in zip(*runs_of(repeats), strict=True):
        around = row[max(start - longest // 4, 0) : start + length + longest // 4]
        if np.all(np.abs(around - row[start]) < faint):
            repeats[start : start + length] = False
    return repeats


def _only_noise(row: Array, rate: float) -> str:
    """Say so if a channel holds only white noise. Otherwise the text is empty."""
    # Waves that are sampled too slowly look like noise too. Another check says so.
    if len(row) < 256 or rate < SHORTEST_SEA or not np.isfinite(row).all():
        return ""
    bends = np.diff(row, 2)
    if np.diff(bends).var() < bends.var():  # differences of white noise grow; those of waves shrink
        return ""
    density = segments(row, 1, 64).density()[2:-1]
    if not density.all() or np.exp(np.log(density).mean()) <= 0.85 * density.mean():
        return ""
    # Sampled fast, the waves lie below all those frequencies, and show only in the variance.
    if density.mean() / 2 <= detrended(without_tide(row, rate)).var() / 4:
        return ""
    beat = rhythm(row, rate)
    if beat and beat.oscillates:
        return ""
    return "noise without waves, as from a sensor in air"


def refuse_wrong_units(name: str, units: str, values: Array, depth: float | None) -> None:
    """Refuse waves that could not stand in `depth`, which is what a wrong unit makes of them."""
    known = finite(values)
    if not len(known):
        return
    # Quartiles ignore spikes, and the median of pieces a tide or a lowering. At sea this is Hm0.
    pieces = np.array_split(known, min(max(len(known) // 128, 1), 7))
    lower, upper = np.transpose([quantiles(each, 0.25, 0.75) for each in pieces])
    height = 4 * median(upper - lower) / 1.349
    limit = min(2 * depth, _HIGHEST_SEA) if depth else _HIGHEST_SEA
    if height > limit:
        smaller = [unit for unit in ("cm", "mm") if unit != units.strip().lower()]
        where = f"in {depth:g} m of water" if depth else "which no sea reaches"
        raise InputError(
            f"{name}: with units = {units!r} the waves are {height:.3g} m high, {where}. "
            f"Are the values in {' or '.join(smaller)}? Check source.units and the depth"
        )


class Placed(Protocol):
    """The setup of an instrument that stands at one place."""

    @property
    def x(self) -> float: ...

    @property
    def depth(self) -> float | None: ...


def _bed_rise(setup: Placed, slope_deg: float | None) -> float:
    """Height of the bed at the instrument above that at x = 0."""
    return float(setup.x * np.tan(np.radians(slope_deg or 0)))


def datum_of(setup: Placed, deployment: Deployment) -> float | None:
    """Height of still water above the bed here, fixed for the whole campaign."""
    if setup.depth:
        return setup.depth
    if deployment.site.profile:
        surveyed = float(deployment.site.depth_at(setup.x))
        return surveyed if surveyed > 0 else None
    depth = deployment.site.depth or deployment.intervals[0].depth
    if not depth:
        return None
    return depth - _bed_rise(setup, deployment.site.slope_deg)


def surveyed_depth(x: Array | float, own: Any, time: Array, deployment: Deployment) -> Array:
    """Still-water depth by the survey of a burst's interval, unless a sensor has its `own`.

    It is negative where the bed is above the survey's still water.
    """
    survey = deployment.intervals[deployment.interval_at((time[0] + time[-1]) / 2)]
    site = deployment.site.model_copy(update={"depth": survey.depth, "slope_deg": survey.slope_deg})
    return np.broadcast_to(own, np.shape(x)) if own else site.depth_at(x)


def depth_attributes(
    elevation: Flagged, time: Array, setup: Placed, deployment: Deployment
) -> dict[str, float]:
    """Return the attributes of a processed record of one point, whose whole depth is measured.

    `mean_depth` is the depth that it implies at x = 0, for the other instruments. That is NaN for
    an instrument on a profile, or with a depth of its own.
    """
    datum, at_origin = datum_of(setup, deployment) or 0.0, np.nan
    if setup.depth is None and not deployment.site.profile and not elevation.problems[0]:
        survey = deployment.intervals[deployment.interval_at(time.mean())]
        at_origin = float(datum + elevation.values[0].mean() + _bed_rise(setup, survey.slope_deg))
    surveyed = float(surveyed_depth(setup.x, setup.depth, time, deployment))
    return {"datum": datum, "mean_depth": at_origin, "surveyed_depth": surveyed}
