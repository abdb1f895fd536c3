"""Cleaning a BASS's record: from four acoustic paths to flagged u, v and w.

Three paths are enough for the velocity, so the fourth shows whether one of them is faulty.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...records.deployment import Deployment
from ...records.errors import InputError
from ...records.layout import make_record, sampling_rate
from ...records.readers import Recording
from ...records.setups.bass import BassSetup
from ...theory.base import Array
from ..checks import CheckDefinition
from ..interfaces import Analysis, AnalysisResult, Burst, Context, Sensor
from ..kernels.spikes import find_spikes
from ..measurements import Measurement
from ..measurements.flags import Flagged, Reason
from ..results import quantity
from .repair import (
    dead_channel,
    longest_spike,
    masked,
    repaired,
    typical_period,
    unless_riddled,
    unsaturated,
)
from .steady_part import Watched, liveliest, on_steady_part

_PATHS = {"path": ("path", np.arange(1, 5))}
_PATHS_AGREE = CheckDefinition(
    "the four paths agree",
    "1",
    "the redundancy of four paths for three components",
    "The worst burst's standard deviation of p1 − p2 + p3 − p4, over a typical path's. The "
    "allowance is max_mismatch. Beyond it, the velocity comes from the three better paths.",
    id="path_agreement",
    about="record",
    title="The four acoustic paths agree",
    advice="One path is fouled or lies in a wake. The velocity then comes from the other three; "
    "inspect the sensor.",
    sense="most",
)


def ingest(recording: Recording, setup: BassSetup, deployment: Deployment) -> Iterator[xr.Dataset]:
    for burst in recording.bursts:
        yield make_record(burst.time, {"path_velocity": (("path", "time"), burst.values)}, _PATHS)


def clean(record: xr.Dataset, context: Context[BassSetup]) -> xr.Dataset:
    options, rate = context.setup.processing, sampling_rate(record)
    if record["path_velocity"].shape[:-1] != (4,):
        raise InputError("path_velocity must hold four paths")
    paths = Flagged.of(record["path_velocity"].values)
    paths = paths.set_aside([dead_channel(row) for row in paths.values])
    max_run = longest_spike(typical_period(liveliest(paths.values)[None], rate), rate)
    find = partial(find_spikes, threshold=options.spike_threshold, max_run=max_run)
    paths = paths.rejected(masked(options.despike, find, paths.values, rate), Reason.SPIKE)
    paths = unsaturated(unless_riddled(paths, options))

    test = spare_path_test(_working(paths), options.max_mismatch)
    if test.bad_path is not None:
        bad = np.arange(4) == test.bad_path
        why = "it disagrees with the other paths" if test.mismatch > 0 else "it is mostly missing"
        paths = paths.marked(bad[:, None], Reason.INCONSISTENT).set_aside(np.where(bad, why, ""))

    velocity = velocity_from_paths(_working(paths), context.setup.paths())
    flow = Flagged.of(velocity.astype(np.float32))
    if np.sum(paths.problems == "") < 3:
        flow = flow.set_aside(["fewer than three paths work"] * 3)
    spreads = np.ma.masked_invalid(flow.values[:2]).std(axis=1).filled(0)
    period = typical_period(flow.values[[spreads.argmax()]], rate)
    fill_only = options.model_copy(update={"despike": False})
    flow = repaired(flow, rate, period, fill_only, max_run, smooth=False)
    flow = flow.marked(record.sizes["time"] < context.burst_samples, Reason.SHORT_BURST)

    variables = paths.variables("path_velocity", "path")
    for row, name in enumerate("uvw"):
        variables |= flow.channel(row).variables(name, None)
    return make_record(
        record["time"].values,
        variables,
        _PATHS,
        x=context.setup.x,
        y=context.setup.y,
        velocity_height=context.setup.height,
        mismatch=test.mismatch,
        bad_path=np.int32(0 if test.bad_path is None else test.bad_path + 1),
        wave_band=np.array(options.band or (1 / (3 * period), min(4 / period, rate / 2))),
    )


def watch(record: xr.Dataset, context: Context[BassSetup]) -> list[Watched]:
    paths = np.atleast_2d(record["path_velocity"].values)
    return [Watched(liveliest(paths), level=False, spoils=tuple("uvw"))]


def _working(paths: Flagged) -> Array:
    """Return the values, with NaN throughout each path that has a problem."""
    return np.where((paths.problems == "")[:, None], paths.values.astype(float), np.nan)


class PathTest(NamedTuple):
    """How well four paths agree."""

    mismatch: float  # standard deviation of p1 − p2 + p3 − p4, over that of a typical path
    bad_path: int | None  # counting from 0


def velocity_from_paths(paths: Array, directions: Array) -> Array:
    """Least-squares (u, v, w) from `paths` (path, time); NaN where fewer than three are numbers."""
    known = np.isfinite(paths)
    pattern = (1 << np.arange(4)) @ known
    velocity = np.full((3, paths.shape[1]), np.nan)
    for code in np.unique(pattern[known.sum(0) >= 3]):
        times = pattern == code
        used = known[:, times.argmax()]
        velocity[:, times] = np.linalg.pinv(directions[used]) @ paths[used][:, times]
    return velocity


def spare_path_test(paths: Array, tolerance: float = 0.2) -> PathTest:
    """Name the bad path, if the two opposed pairs disagree on w by more than `tolerance`.

    One spare path shows that there is a fault, but not where. Two facts settle that: near a bed w
    is small, so the pair whose w varies more holds the fault; and a path fails by adding noise or
    by losing signal, as in a wake. A path that reads too high is blamed on its partner.
    """
    known = np.isfinite(paths)
    if known.all(0).sum() < max(3, known.sum(1).max() / 2):
        return PathTest(np.nan, int(known.sum(1).argmin()))
    paths = paths[:, known.all(0)]
    paths = paths - paths.mean(1, keepdims=True)
    vertical = (paths[:2] + paths[2:]) / 2
    typical = np.sqrt(np.mean(paths**2))
    if typical == 0:
        return PathTest(np.nan, None)
    mismatch = float(2 * np.std(vertical[0] - vertical[1]) / typical)
    if mismatch <= tolerance:
        return PathTest(mismatch, None)

    pair = int(vertical.std(1).argmax())
    # Two readings of the same horizontal component, with the sound pair's w taken out.
    readings = {
        pair: paths[pair] - vertical[1 - pair],
        pair + 2: vertical[1 - pair] - paths[pair + 2],
    }
    weak, strong = sorted(readings, key=lambda path: readings[path].std())
    excess = readings[strong] - readings[weak]
    alive = paths[weak, 1:] @ paths[weak, :-1] > paths[weak] @ paths[weak] / 2
    # Noise added to the stronger reading has nothing in common with the weaker one.
    shared = abs(excess @ readings[weak])
    unrelated = shared < 0.3 * np.linalg.norm(excess) * np.linalg.norm(readings[weak])
    return PathTest(mismatch, strong if alive and unrelated else weak)


def _summarise_paths(burst: Burst, context: Context[BassSetup]) -> xr.Dataset:
    found = burst.record.attrs
    return xr.Dataset(
        {
            "mismatch": quantity((), found["mismatch"], "1", "disagreement of the four paths"),
            "bad_path": quantity((), found["bad_path"], "1", "the path that was left out, or 0"),
        }
    )


def _check_paths(bursts: xr.Dataset, context: Context[BassSetup]) -> AnalysisResult:
    if bursts["mismatch"].isnull().all():
        return AnalysisResult(bursts, [_PATHS_AGREE.undecided("No burst has four live paths.")])
    allowance = context.setup.processing.max_mismatch
    return AnalysisResult(bursts, [_PATHS_AGREE.agrees(bursts["mismatch"].max(), 0, 0, allowance)])


SENSOR = Sensor(
    needs=("path_velocity",),
    clean=on_steady_part(clean, watch),
    measures=(Measurement.VELOCITY,),
    ingest=ingest,
    health=Analysis(_summarise_paths, _check_paths, name="paths"),
    aliases={
        "orbital_velocity": "orbital_amplitude",
        "direction": "orbital_axis",
        "variance_ratio": "velocity_ratio",
        "measured_spectrum": "velocity_spectrum",
        "predicted_spectrum": "predicted_velocity_spectrum",
    },
)
