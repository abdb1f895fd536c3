"""Whether a record may be sampled too slowly for its waves. The check shows only if it may be."""

import numpy as np
import xarray as xr

from ...theory.base import GRAVITY, Array, ratio
from ..checks import Check, CheckDefinition, check_share
from ..interfaces import Analysis, AnalysisResult, Burst, Context
from ..kernels.spectra import segments
from ..kernels.wave_statistics import SHORTEST_SEA, may_be_aliased
from ..measurements import Measurement
from ..results import BurstSummary, quantity

_KH = 1.5  # of the shortest waves that are usual in a flume
_SHIELDED = 3.0  # correction for depth below the Nyquist frequency, which then grows fast
_SAMPLED = CheckDefinition(
    "the sampling is fast enough for the waves",
    "1",
    "the sampling theorem",
    "Share of results with under three samples in a peak period, or whose peak could be the alias "
    f"of waves longer than {1 / SHORTEST_SEA:g} s, or of shorter ones in very shallow water.",
    id="sampling_rate",
    about="record",
    title="The sampling is fast enough for the waves",
    advice="Shorter waves may be posing as long ones, so the periods and the spectrum may be "
    "wrong. Check `rate` and the units of time. Sea waves need a sample every second or faster.",
    sense="most",
    share=True,
)


def sampling_checks(bursts: xr.Dataset, peak: Array, depth: Array | float = np.nan) -> list[Check]:
    """From each result's `peak` frequency (Hz). `bursts` has a spectrum up to half the rate."""
    nyquist = bursts.variables["frequency"].values[-1]
    # In a flume the waves are shorter. A peak with many samples is then seldom their alias.
    in_flume = np.sqrt(GRAVITY * _KH * np.tanh(_KH) / np.where(depth > 0, depth, np.nan)) / (
        2 * np.pi
    )
    highest = np.fmax(SHORTEST_SEA, in_flume * (peak > nyquist / 4))
    if "cutoff_gain" in bursts and np.fmin.reduce(bursts["cutoff_gain"].values, None) > _SHIELDED:
        highest = np.zeros_like(highest)  # shorter waves do not reach the pressure port
    slow = may_be_aliased(peak, 2 * nyquist, highest)
    return [check_share(_SAMPLED, slow)] if slow.any() else []


def _summarise_profile(burst: Burst, context: Context) -> BurstSummary | None:
    profile = burst.profile
    if not len(profile.free_stream_cells):
        return None
    stream = profile.components["u"][profile.free_stream_cells].mean(axis=0)
    welch = segments(stream, profile.rate, context.segment_samples)
    weight = welch.density().astype(float) ** 2  # noise alone then has no peak at a high frequency
    if not may_be_aliased(ratio(weight @ welch.frequency, weight.sum(), 0.0), profile.rate):
        return None
    return BurstSummary({"too_slow": quantity((), 1.0, "1", "1 if sampled too slowly")}, {})


def _check_profile(bursts: xr.Dataset, context: Context) -> AnalysisResult:
    check = check_share(_SAMPLED, bursts["too_slow"].values > 0)
    return AnalysisResult(bursts.drop_vars("too_slow"), [check])


PROFILE = Analysis(
    _summarise_profile, _check_profile, name="sampling", needs=(Measurement.VELOCITY_PROFILE,)
)
