"""Whether the wave statistics can be believed."""

import numpy as np
import xarray as xr

from ....theory.base import Array
from ...checks import Check, CheckDefinition
from ...kernels.wave_statistics import FEWEST_PERIODS

_KNOWN = CheckDefinition(
    "the wave height is larger than its interval",
    "1",
    "the scatter between eighths of a burst",
    "The largest half-width of Hm0's 95% interval, over Hm0. A wide one means that a few events "
    "hold the variance: choose a steady part with processing.window.",
    id="hm0_precision",
    about="record",
    title="Hm0 is well determined",
    advice="A few events hold most of the variance. Choose a steady part with processing.window.",
    sense="most",
    share=True,
)
_INSIDE = CheckDefinition(
    "the spectral peak lies inside the band",
    "1",
    "the spectrum",
    "Share of results whose highest density is at the first or last frequency analysed. Their Tp "
    "is that of the edge: widen processing.band, or look for drift or noise.",
    id="peak_inside_band",
    about="record",
    title="The spectral peak lies inside the analysed band",
    advice="Tp is only the edge of the band. Widen processing.band, or look for drift or noise in"
    " the record.",
    sense="most",
    share=True,
)
_FIXED = CheckDefinition(
    "the record is long enough to fix the peak",
    "1",
    "the resolution of a spectrum",
    f"Share of results from fewer than {FEWEST_PERIODS} peak periods.",
    id="record_length",
    about="record",
    title="The record is long enough to give Tp",
    advice="There are too few waves in a burst. Use longer bursts.",
    sense="most",
    share=True,
)
_IN_RANGE = CheckDefinition(
    "the sensor stays within its range",
    "1",
    "quality control",
    "The largest share of a burst's samples that are saturated. That lowers the highest waves, "
    "and spoils the skewness.",
    id="sensor_range",
    about="record",
    title="The sensor stays within its range",
    advice="The highest waves are cut off, so heights and skewness are too low. Leave out those "
    "bursts with processing.window.",
    sense="most",
    share=True,
)


def doubts(bursts: xr.Dataset) -> list[Check]:
    checks = []
    if (worst := float(bursts["saturated_share"].fillna(0).max())) > 0:
        checks.append(_IN_RANGE.verdict("fail", worst, 0, 0))
    known = np.isfinite(bursts["hm0"].values)
    if not known.any():
        return checks
    width = float((bursts["hm0_ci"] / bursts["hm0"].where(bursts["hm0"] > 0)).fillna(0).max())
    if 0.5 < width <= 1:
        checks.append(_KNOWN.undecided("It is known only roughly.", width, 0, 1))
    else:
        checks.append(_KNOWN.verdict("pass" if width <= 1 else "fail", width, 0, 1))
    few = (bursts["duration"] / bursts["tp"]).transpose(*bursts["tp"].dims) < FEWEST_PERIODS
    return [
        *checks,
        in_none(_INSIDE, bursts["peak_at_edge"].values[known] > 0),
        in_none(_FIXED, few.values[known]),
    ]


def in_none(definition: CheckDefinition, doubtful: Array) -> Check:
    """A calm hour or a gauge in the swash does not fail a campaign, but it does not pass either."""
    share = float(np.mean(doubtful))
    if 0 < share < 0.5:
        return definition.undecided(f"Not in {doubtful.sum()} of {doubtful.size}.", share, 0, 0)
    return definition.verdict("fail" if share else "pass", share, 0, 0)
