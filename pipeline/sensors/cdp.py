"""The coherent Doppler profiler: from its two beams to u and w by height above the bed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from ...records.deployment import Deployment
from ...records.errors import DOUBT, InputError
from ...records.frames import instrument_axes
from ...records.layout import Variables, make_record, sampling_rate
from ...records.readers import Recording
from ...records.setups.cdp import INCLINED, VERTICAL, CdpSetup
from ...records.user_code import UserCodeError, UserFunction
from ...theory.base import Array, ratio
from ..checks import CheckDefinition
from ..interfaces import Analysis, AnalysisResult, Burst, Context, Sensor
from ..kernels.unwrap import Unwrapped, along_a_beam, wrap_step
from ..measurements import Measurement
from ..measurements.flags import Flagged, Reason
from ..measurements.profile import top_third, wave_bands
from ..results import quantity
from .doppler_files import check_speeds
from .repair import longest_spike, masked, repaired, unwrapped

BED_ECHO = "bed echo"
_BED_PROMINENCE = 6.0  # dB by which the bed's echo must exceed that of the water above it
_ECHO_EXCESS = 3.0  # dB; a sidelobe echo as strong as the water's doubles the power
_OF_THE_BED = {
    "bed_range": ("m", "range to the bed's bin"),
    "echo_bins_seen": ("1", "bins of u whose echo level shows the bed"),
    "echo_bins_expected": ("1", "bins of u that the bed's echo can reach"),
}
_ECHO = CheckDefinition(
    "bed echo stays in the bins that the geometry allows",
    "bins",
    "Zou, Bowen & Hay (2006), section 5.2",
    "Bins of u whose echo level shows the bed. The bed's place in its bin allows one more or less.",
    id="bed_echo_bins",
    about="record",
    title="The bed echo is in the expected bins",
    advice="Check the profiler's height, baseline and tilt.",
)


def ingest(recording: Recording, setup: CdpSetup, deployment: Deployment) -> Iterator[xr.Dataset]:
    numbers, distance = np.array(recording.facts["beam"]), np.array(recording.facts["range"])
    if len(set(numbers)) != 2:
        raise InputError(
            f"{setup.name}: a cdp has two beams, first the vertical and then the inclined one, but "
            f"the record has {len(set(numbers))}"
        )
    beam = np.where(numbers == numbers.min(), VERTICAL, INCLINED).astype(np.int8)
    first = recording.bursts[0]
    if "amplitude" not in first.extras:
        recording.notes.append(
            f"The record has no amplitude, so the bed is placed by height = {setup.height:g} m."
        )
    limit = setup.ambiguity(beam, distance)[:, None]
    if setup.processing.unwrap and np.mean(np.abs(first.values) > 1.05 * limit) > 0.01:
        recording.notes.append(
            f"{DOUBT}the beams read more than the speed at which they should wrap, "
            f"{limit.min():.3g} m/s. Give the true acoustic_frequency and pulse_lag, or set "
            "processing.unwrap = false."
        )
    for burst in recording.bursts:
        check_speeds(burst.values, recording, setup)
        # On a grid of beams and ranges, the inclined beam has empty cells above its highest bin.
        inclined = np.isfinite(burst.values).any(axis=-1) & (beam == INCLINED)
        kept = (beam == VERTICAL) | (distance >= distance[inclined].min(initial=np.inf))
        series = {"beam_velocity": burst.values, **burst.extras}
        if "correlation" in series and (series["correlation"] > 1.5).any():
            series["correlation"] = series["correlation"] / 100
        variables = {n: (("cell", "time"), v[kept].astype(np.float32)) for n, v in series.items()}
        layout = {"beam": ("cell", beam[kept]), "range": ("cell", distance[kept])}
        yield make_record(burst.time, variables, layout)


def clean(record: xr.Dataset, context: Context[CdpSetup]) -> xr.Dataset:
    beam, distance = record["beam"].values, record["range"].values
    setup = _with_bin_size(context.setup, distance[beam == VERTICAL])
    amplitude = _values_or_nan(record, "amplitude")
    level = ratio(np.nansum(amplitude, axis=-1), np.isfinite(amplitude).sum(axis=-1), np.nan)
    stage = setup.processing.find_bed if "amplitude" in record else False
    bed = _bed_range(stage, distance[beam == VERTICAL], level[beam == VERTICAL], setup)

    # Each beam's cells, from just above the bed upward.
    upward = np.argsort(-distance, kind="stable")
    upward = upward[distance[upward] < bed]
    vertical, inclined = (upward[beam[upward] == which] for which in (VERTICAL, INCLINED))
    shared = vertical[: len(inclined)]
    if len(inclined) < 4 or not np.array_equal(distance[inclined], distance[shared]):
        raise InputError("the two beams do not share four bins above the bed")

    seen = _echo_seen(level[inclined] - level[shared])
    expected = setup.hears_bed(distance[inclined], bed)
    both = clean_cells(record, np.r_[vertical, inclined], context)
    first, second = _rows(both, slice(len(vertical))), _rows(both, slice(len(vertical), None))
    second = second.marked((seen | expected)[:, None], Reason.BED_ECHO)
    second = replace(second, problems=np.where(seen | expected, BED_ECHO, second.problems))
    u, w = _earth_velocities(first, second.set_aside(second.problems), distance[inclined], setup)

    short = record.sizes["time"] < context.burst_samples
    return make_record(
        record["time"].values,
        u.marked(short, Reason.SHORT_BURST).variables("u", "u_bin")
        | w.marked(short, Reason.SHORT_BURST).variables("w", "bin"),
        _bin_places(distance[vertical], bed, setup),
        comment="u_bin counts the same bins as bin, from the bed up",
        bed_range=bed,
        bed_uncertainty=setup.bin_size / 2,
        echo_bins_seen=np.int32(seen.sum()),
        echo_bins_expected=np.int32(expected.sum()),
    )


def _with_bin_size(setup: CdpSetup, distance: Array) -> CdpSetup:
    """Return the setup with the record's own bin size, if that is another."""
    steps = np.diff(np.sort(distance))
    if not len(steps) or np.ptp(steps) > 0.2 * steps.mean():
        raise InputError("the ranges of the vertical beam are not evenly spaced")
    if abs(steps.mean() / setup.bin_size - 1) < 1e-3:
        return setup
    return setup.model_copy(update={"bin_size": float(steps.mean())})


def _values_or_nan(record: xr.Dataset, name: str) -> Array:
    if name in record:
        return record[name].values
    return np.full(record["beam_velocity"].shape, np.nan, np.float32)


def _rows(series: Flagged, rows: slice) -> Flagged:
    return Flagged(series.values[rows], series.reasons[rows], series.problems[rows])


def _bin_places(distance: Array, bed: float, setup: CdpSetup) -> Variables:
    # Whole bins, so that the heights of different bursts are equal to the last digit.
    bins = np.rint((bed - distance) / setup.bin_size)
    height = np.round(bins * setup.bin_size * np.cos(np.radians(setup.tilt_deg)), 6)
    up = instrument_axes(setup.tilt_deg, setup.heading_deg)[2]
    x, y = np.array([[setup.x], [setup.y]]) - np.outer(up[:2], distance)
    return {
        "height": ("bin", height),
        "range": ("bin", distance),
        "cell_x": ("bin", x, {"units": "m", "long_name": "shoreward position of the bin"}),
        "cell_y": ("bin", y, {"units": "m", "long_name": "alongshore position of the bin"}),
    }


def _bed_range(stage: bool | UserFunction, distance: Array, level: Array, setup: CdpSetup) -> float:
    if stage is True:
        return find_bed(distance, level)
    found = setup.height / np.cos(np.radians(setup.tilt_deg))
    if stage:
        found = stage.checked(stage(distance.copy(), level.copy()), ())
    if not distance.min() <= found <= distance.max() + setup.bin_size / 2:
        cause = "find_bed" if stage else "height"
        raise InputError(f"{cause} puts the bed at a range of {found:.3g} m, outside the bins")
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
    """Return the along-beam velocity of those cells, screened, unwrapped and repaired."""
    options, rate = context.setup.processing, sampling_rate(record)
    beam, distance = record["beam"].values[cells], record["range"].values[cells]
    series = Flagged.of(record["beam_velocity"].values[cells])
    quality = (_values_or_nan(record, name)[cells] for name in ("correlation", "amplitude"))
    weak = masked(options.screen, lambda found: found < options.min_correlation, *quality)
    series = series.rejected(weak, Reason.LOW_CORRELATION)
    if options.unwrap:
        limit = context.setup.ambiguity(beam, distance)
        highest = np.flatnonzero(beam == INCLINED)[-4:]  # these wrap most, and are least turbulent
        limit = limit * (wrap_step(series.values[highest] / limit[highest, None], 2.0) or 2.0) / 2
        velocity, ambiguous = unwrapped(options.unwrap, series.values, limit.astype(np.float32))
        if options.unwrap is True:
            upward = np.argsort(-distance)
            for which in (VERTICAL, INCLINED):
                rows = upward[beam[upward] == which]
                alone = Unwrapped(velocity[rows], ambiguous[rows])
                velocity[rows], ambiguous[rows] = along_a_beam(alone, limit[rows])
        moved = np.abs(velocity - series.values) > limit[:, None]
        series = replace(series, values=velocity).marked(moved, Reason.UNWRAPPED)
        series = series.rejected(ambiguous, Reason.AMBIGUOUS)
    period = wave_bands(series.values[top_third(-distance, beam == INCLINED)], rate, options).period
    return repaired(series, rate, period, options, longest_spike(period, rate), smooth=False)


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
    if setup.processing.transform:
        return _apply_transform(setup.processing.transform, u, vertical, inclined.values, angle)
    if not tilt:
        return u, Flagged(-vertical.values, vertical.reasons, vertical.problems)

    # Above the inclined receiver's reach, u is all but that of its highest sound bin.
    sound = np.flatnonzero(u.problems == "")
    source = np.minimum(np.arange(len(vertical.values)), sound[-1] if len(sound) else count - 1)
    up = forward[source] * np.sin(tilt) - vertical.values * np.cos(tilt)
    w = Flagged(up, vertical.reasons | u.reasons[source], vertical.problems)
    return u, w.set_aside(u.problems[source])


def _apply_transform(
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


def _summarise_bed(burst: Burst, context: Context[CdpSetup]) -> xr.Dataset:
    found = burst.record.attrs
    return xr.Dataset(
        {name: quantity((), found[name], *said) for name, said in _OF_THE_BED.items()}
    )


def _check_echo(bursts: xr.Dataset, context: Context[CdpSetup]) -> AnalysisResult:
    worst = bursts.isel(
        burst=int((bursts.echo_bins_seen - bursts.echo_bins_expected).argmax("burst"))
    )
    seen, expected = float(worst.echo_bins_seen), float(worst.echo_bins_expected)
    if seen < expected - 1:
        why = "The echo is too weak to see, so the geometry alone flags these bins."
        return AnalysisResult(bursts, [_ECHO.undecided(why, seen, expected, 1)])
    return AnalysisResult(bursts, [_ECHO.agrees(seen, expected, 0, 1)])


SENSOR = Sensor(
    needs=("beam_velocity", "beam", "range"),
    clean=clean,
    measures=(Measurement.VELOCITY_PROFILE,),
    ingest=ingest,
    along="height",
    health=Analysis(_summarise_bed, _check_echo, name="bed_echo"),
    expected_problems=(BED_ECHO,),
)
