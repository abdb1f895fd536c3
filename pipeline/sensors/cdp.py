"""From the profiler's beams to flagged u and w by height above the bed."""

import numpy as np
import xarray as xr

from ...records.errors import InputError
from ...records.layout import make_record, sampling_rate
from ...records.setups.cdp import INCLINED, VERTICAL, CdpSetup
from ...records.user_code import UserCodeError, UserFunction
from ...theory.base import Array, ratio
from ..interfaces import Context, Sensor
from ..kernels.unwrap import Unwrapped, along_a_beam
from ..measurements import Measurement
from ..measurements.flags import Flagged, Reason
from .repair import repaired
from .user_stages import masked, unwrapped

BED_ECHO = "bed echo"
_BED_PROMINENCE = 6.0  # dB by which the bed's echo must exceed that of the water above it
_ECHO_EXCESS = 3.0  # dB; a sidelobe echo as strong as the water's doubles the power


def clean(record: xr.Dataset, context: Context[CdpSetup]) -> xr.Dataset:
    setup = context.setup
    beam, distance = record["beam"].values, record["range"].values
    amplitude = record["amplitude"].values
    level = ratio(np.nansum(amplitude, axis=-1), np.isfinite(amplitude).sum(axis=-1), np.nan)
    bed = _bed_range(distance[beam == VERTICAL], level[beam == VERTICAL], setup)

    # Each beam's cells, from just above the bed upward.
    upward = np.argsort(-distance, kind="stable")
    upward = upward[distance[upward] < bed]
    vertical, inclined = (upward[beam[upward] == which] for which in (VERTICAL, INCLINED))
    if len(inclined) < 4 or not np.array_equal(
        distance[inclined], distance[vertical[: len(inclined)]]
    ):
        raise InputError("the two beams do not share four bins above the bed")

    seen = _echo_seen(level[inclined] - level[vertical[: len(inclined)]])
    expected = setup.hears_bed(distance[inclined], bed)
    first, second = (clean_cells(record, cells, context) for cells in (vertical, inclined))
    second = second.marked((seen | expected)[:, None], Reason.BED_ECHO)
    second = Flagged(
        second.values, second.reasons, np.where(seen | expected, BED_ECHO, second.problems)
    )
    u, w = _earth_velocities(first, second.set_aside(second.problems), distance[inclined], setup)

    # Whole bins, so that the heights of different bursts are equal to the last digit.
    bins = np.rint((bed - distance[vertical]) / setup.bin_size)
    height = np.round(bins * setup.bin_size * np.cos(np.radians(setup.tilt_deg)), 6)
    short = record.sizes["time"] < context.burst_samples
    return make_record(
        record["time"].values,
        u.marked(short, Reason.SHORT_BURST).variables("u", "u_bin")
        | w.marked(short, Reason.SHORT_BURST).variables("w", "bin"),
        {"height": ("bin", height), "range": ("bin", distance[vertical])},
        comment="u_bin counts the same bins as bin, from the bed up",
        bed_range=bed,
        echo_bins_seen=np.int32(seen.sum()),
        echo_bins_expected=np.int32(expected.sum()),
    )


def _bed_range(distance: Array, level: Array, setup: CdpSetup) -> float:
    stage = setup.processing.find_bed
    if stage is True:
        return find_bed(distance, level)
    found = setup.height / np.cos(np.radians(setup.tilt_deg))
    if stage:
        found = stage.checked(stage(distance.copy(), level.copy()), ())
    if not distance.min() <= found <= distance.max() + setup.bin_size / 2:
        raise InputError(f"find_bed puts the bed at a range of {found:.3g} m, outside the bins")
    return float(distance[np.argmin(np.abs(distance - found))])


def find_bed(distance: Array, level: Array) -> float:
    """Range (m) of the bin whose mean echo level (dB) stands out as the bed's."""
    if not np.isfinite(level).any():
        raise InputError("the vertical beam has no echo")
    strongest = int(np.nanargmax(level))
    water = level[(distance < distance[strongest]) & np.isfinite(level)]
    if len(water) < 4 or level[strongest] < np.median(water[-5:]) + _BED_PROMINENCE:
        raise InputError(
            f"no bed echo between {distance.min():.3f} and {distance.max():.3f} m of range, "
            "so heights are unknown"
        )
    return float(distance[strongest])


def _echo_seen(excess: Array) -> Array:
    """Bins, unbroken from the bed up, where the inclined receiver hears more than the other."""
    known = excess[np.isfinite(excess)]
    usual = np.median(known[len(known) // 2 :]) if len(known) else np.nan
    return np.logical_and.accumulate(excess > usual + _ECHO_EXCESS)


def clean_cells(record: xr.Dataset, cells: Array, context: Context[CdpSetup]) -> Flagged:
    """The along-beam velocity of those cells, screened, unwrapped and repaired."""
    options = context.setup.processing
    series = Flagged.of(record["beam_velocity"].values[cells])
    quality = (record[name].values[cells] for name in ("correlation", "amplitude"))
    weak = masked(options.screen, lambda found: found < options.min_correlation, *quality)
    series = series.rejected(weak, Reason.LOW_CORRELATION)
    if options.unwrap:
        limit = context.setup.ambiguity(record["beam"].values[cells], record["range"].values[cells])
        velocity, ambiguous = unwrapped(options.unwrap, series.values, limit.astype(np.float32))
        if options.unwrap is True:
            upward = np.argsort(-record["range"].values[cells])
            for beam in (VERTICAL, INCLINED):
                rows = upward[record["beam"].values[cells][upward] == beam]
                alone = Unwrapped(velocity[rows], ambiguous[rows])
                velocity[rows], ambiguous[rows] = along_a_beam(alone, limit[rows])
        moved = np.abs(velocity - series.values) > limit[:, None]
        series = Flagged(velocity, series.reasons, series.problems).marked(moved, Reason.UNWRAPPED)
        series = series.rejected(ambiguous, Reason.AMBIGUOUS)
    period = 2 / sum(options.band)
    return repaired(series, sampling_rate(record), period, options, max_run=3, smooth=False)


def _earth_velocities(
    vertical: Flagged, inclined: Flagged, distance: Array, setup: CdpSetup
) -> tuple[Flagged, Flagged]:
    """u needs both beams. So does w, if the instrument is known to be tilted."""
    count = len(distance)
    angle = setup.bisector(np.array(INCLINED), distance)[:, None].astype(np.float32)
    forward = (np.cos(angle) * vertical.values[:count] - inclined.values) / np.sin(angle)
    tilt, heading = np.radians([setup.tilt_deg, setup.heading_deg], dtype=np.float32)
    # Without v, the waves are taken as normal to the shore.
    along = (forward * np.cos(tilt) + vertical.values[:count] * np.sin(tilt)) / np.cos(heading)
    u = Flagged(along, inclined.reasons | vertical.reasons[:count], inclined.problems)
    u = u.set_aside(vertical.problems[:count])
    if function := setup.processing.transform:
        return _transformed(function, u, vertical, inclined.values, angle)
    if not tilt:
        return u, Flagged(-vertical.values, vertical.reasons, vertical.problems)

    # Above the inclined receiver's reach, u is all but that of its highest sound bin.
    sound = np.flatnonzero(u.problems == "")
    source = np.minimum(np.arange(len(vertical.values)), sound[-1] if len(sound) else count - 1)
    up = forward[source] * np.sin(tilt) - vertical.values * np.cos(tilt)
    w = Flagged(up, vertical.reasons | u.reasons[source], vertical.problems)
    return u, w.set_aside(u.problems[source])


def _transformed(
    function: UserFunction, u: Flagged, vertical: Flagged, inclined: Array, angle: Array
) -> tuple[Flagged, Flagged]:
    """u and w by a user's function, with the flags that they would have had."""
    pair = function(vertical.values.copy(), inclined.copy(), angle)
    if not (isinstance(pair, tuple | list) and len(pair) == 2):
        raise UserCodeError(f"{function.name} must return u and w")

    def like(flagged: Flagged, given: Array) -> Flagged:
        values = function.checked(given, flagged.values.shape).astype(np.float32)
        problems = np.where(np.isnan(values).any(axis=-1), "transform left gaps", "")
        return Flagged(values, flagged.reasons, flagged.problems).set_aside(problems)

    return like(u, pair[0]), like(vertical, pair[1])


SENSOR = Sensor(
    needs=("beam_velocity", "correlation", "amplitude", "beam", "range"),
    clean=clean,
    measures=(Measurement.VELOCITY_PROFILE,),
    along="height",
    expected_problems=(BED_ECHO,),
)
