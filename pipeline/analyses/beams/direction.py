"""Where the waves go, from the beams' cells as an array, and whether they follow the surface."""

from typing import Any

import numpy as np
import scipy
import xarray as xr

from ....records.options.surface import SurfaceProcessing
from ....records.quantities.flow import ARRAY_DIRECTION
from ....theory.base import GRAVITY, Array
from ...checks import Check, CheckDefinition
from ...interfaces import Analysis, AnalysisResult, Burst, Context
from ...kernels.beams import (
    Agreement,
    Cells,
    agreement,
    fit_directions,
    highest_direction_frequency,
)
from ...kernels.spectra import Segments, segments
from ...kernels.uncertainty import REPLICATES, Estimate
from ...measurements import Measurement
from ...measurements.beams import BeamVelocity
from ...results import (
    BurstSummary,
    Fields,
    described,
    frequency_axis,
    interval_mean,
    mean_fields,
    point_table,
    rounded,
    with_parts,
    with_pooled,
)
from ..velocity import direction, directional_spectrum

_LEVELS, _MOST_CELLS = 4, 3  # on each beam, and in each of those levels
_SURF = 0.3  # Hm0 over the depth, from which linear theory is only rough
_LEAST_CORRELATION = 0.75
_SHEAR = 0.5  # share by which the current near the surface may differ from the mean
_SIZE = CheckDefinition(
    "the beams' orbital velocities match the surface",
    "1",
    "linear theory",
    "Their rms over that which the surface gives about its spectral peak, in the median burst.",
    id="beam_velocity_size",
    about="record",
    title="The orbital velocities are as large as the surface implies",
    advice="Do not trust the currents. Check the velocities' units, beam_angle_deg, the cells' "
    "ranges and the depth.",
)
_PHASE = CheckDefinition(
    "the beams move in step with the surface",
    "1",
    "linear theory",
    "The correlation of their phases with those that the surface gives, in the median burst.",
    id="beam_velocity_phase",
    about="record",
    title="The beams move in step with the surface",
    advice="Do not trust the currents or the direction. Near −1, the velocities are positive "
    "toward the head, and not away. Otherwise check the order of the beams in beam_azimuths_deg.",
    sense="least",
)


def summarise(burst: Burst, context: Context[Any]) -> BurstSummary | None:
    beams = burst.beams
    sound = beams.sound_cells
    sound = sound[beams.position[:, sound, 2].max(axis=0, initial=0) < beams.depth]
    if not len(sound):
        return None
    # From the top down, each level is the mean of a few cells, which has less noise than one.
    size = int(np.clip(len(sound) // (1.5 * _LEVELS), 1, _MOST_CELLS))
    count = min(len(sound), _LEVELS)
    levels = sound[::-1][: count * size].reshape(count, size)
    position = beams.position[:, levels].mean(axis=2)
    cells = Cells(
        position.reshape(-1, 3),
        beams.direction.repeat(count, axis=0),
        np.arange(len(position)).repeat(count),
    )
    frequency = scipy.fft.rfftfreq(context.segment_samples, 1 / beams.rate)
    low = context.options(SurfaceProcessing).band_edges[1]
    top = min(_top_frequency(position[:, 0], beams), beams.rate / 2)
    band = context.options(SurfaceProcessing).band or (low, top)
    inside = (frequency > 0) & (frequency >= band[0]) & (frequency <= min(band[1], top))
    series = beams.along[:, levels].mean(axis=2).reshape(len(cells.beam), -1)
    transform = _within(
        segments(series, beams.rate, context.segment_samples, context.overlap), inside
    )
    if inside.sum() < REPLICATES or transform.coefficients.shape[-2] < REPLICATES // 2:
        return None

    response = cells.response(transform.frequency, beams.depth, beams.current)
    found = fit_directions(series, beams.rate, transform, cells, response)
    density, match, has_waves = found.density, Agreement(), True
    if burst.surface.has("elevation") and np.isfinite(burst.surface.elevation).all():
        surface = _within(burst.surface.segments, inside)
        match = agreement(transform, surface, response, found)
        density, has_waves = surface.density(), bool(np.isfinite(match.gain))
    blank = 1.0 if has_waves else np.nan  # eddies and noise have no direction

    def by_frequency(values: Array) -> Array:
        every = np.full(len(frequency), np.nan) * np.ones(1, values.dtype)
        every[inside] = values * blank
        return every

    bearing = beams.number("bearing")
    variables = _angles(found.direction, found.spread, blank, beams)
    if np.isfinite(bearing):
        variables["wave_from_direction"] = direction.nautical(variables["wave_direction"], bearing)
    density = by_frequency(np.where(np.isnan(found.first), np.nan, density))
    first, second = by_frequency(found.first), by_frequency(found.second)
    variables |= directional_spectrum.moment_fields(density, first, second, bearing)
    variables |= described("direction_cutoff", (), top, "Hz", "highest frequency with a direction")
    words = "rms orbital velocity along the beams, over that which the surface implies"
    variables |= described("beam_gain", (), match.gain, "1", words)
    words = "correlation of the beams' phases with those that the surface implies"
    variables |= described("beam_correlation", (), match.correlation, "1", words)
    return BurstSummary(variables, {"frequency": frequency_axis(frequency)})


def _top_frequency(highest: Array, beams: BeamVelocity) -> float:
    """`highest` are the positions (beam, xyz) of the highest cells."""
    apart = np.linalg.norm(highest[:, None] - highest, axis=-1)
    height = float(highest[:, 2].mean())
    return highest_direction_frequency(apart[apart > 0].min(), height, beams.depth)


def _within(transform: Segments, inside: Array) -> Segments:
    return Segments(transform.frequency[inside], transform.coefficients[..., inside], transform.dof)


def _angles(mean: Estimate, spread: Estimate, blank: float, beams: BeamVelocity) -> Fields:
    value, width = (
        xr.Variable((), each.value * blank, row.attributes)
        for each, row in zip((mean, spread), ARRAY_DIRECTION.values(), strict=True)
    )
    # The fit takes the current to be the same at every height.
    shear = _SHEAR * np.degrees(np.linalg.norm(beams.current) / np.sqrt(GRAVITY * beams.depth))
    turned = np.hypot(beams.instrument.uncertainty.heading_deg, shear)
    variables = with_parts("wave_direction", value, mean.ci, turned)
    return variables | with_parts("wave_spread", width, spread.ci, shear)


def pool_and_check(bursts: xr.Dataset, context: Context[Any]) -> AnalysisResult:
    def pool(part: xr.Dataset) -> Fields:
        means = mean_fields(part, *ARRAY_DIRECTION, "direction_cutoff")
        if "wave_from_direction" in part:
            bearing = float(part["wave_from_direction"].attrs["bearing_of_u"])
            means["wave_from_direction"] = direction.nautical(means["wave_direction"], bearing)
        return means | directional_spectrum.pooled_moments(part)

    def cells(at: xr.Dataset) -> dict[str, str]:
        return {
            "direction (°)": interval_mean(at, "wave_direction", 0),
            "spread (°)": interval_mean(at, "wave_spread", 0),
            "direction up to (Hz)": rounded(at.interval_direction_cutoff, 2),
        }

    results = directional_spectrum.with_spectra(with_pooled(bursts, context.deployment, pool))
    return AnalysisResult(results, _checks(bursts), point_table(results, cells))


def _checks(bursts: xr.Dataset) -> list[Check]:
    if not bursts["beam_gain"].count():
        why = "It needs a surface, and waves that stand above the eddies and the noise."
        return [_SIZE.undecided(why), _PHASE.undecided(why)]
    gain, correlation = (float(bursts[name].median()) for name in ("beam_gain", "beam_correlation"))
    size = _SIZE.agrees(gain, 1, 0, 0.25)
    phase = _PHASE.agrees(correlation, 1, 0, 1 - _LEAST_CORRELATION)
    is_surf = (bursts["hm0"] / bursts["mean_depth"]).median() > _SURF
    if size.status == "fail" and is_surf and 0.5 < gain < 1.5:
        size = size.unless("The waves are breaking, so linear theory is only rough.")
    return [size, phase]


ANALYSIS = Analysis(
    summarise,
    pool_and_check,
    (directional_spectrum.plot_spectrum,),
    name="array_direction",
    needs=(Measurement.BEAM_VELOCITY,),
    gives=ARRAY_DIRECTION,
    topic="flow",
)
