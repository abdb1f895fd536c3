"""Dissipation from differences along the beams, and stress from the beams' variances."""

from typing import Any

import numpy as np
import xarray as xr

from ....records.layout import ATTRIBUTES
from ....records.options.surface import SurfaceProcessing
from ....records.quantities.flow import BEAM_TURBULENCE, STRESS, STRUCTURE
from ....records.specification import Probe
from ....theory.base import Array
from ...checks import Check, CheckDefinition
from ...interfaces import Analysis, AnalysisResult, Burst, Context
from ...kernels.beams import orbit_sizes
from ...kernels.spectra import segments
from ...kernels.turbulence.advection import FEWEST_SAMPLES, Advection
from ...kernels.turbulence.beams import (
    has_opposite_beams,
    share_of_stress,
    stress_below,
    without_waves,
)
from ...kernels.turbulence.profile import HIDDEN, STRUCTURE_ERROR, TOO_FEW_CELLS, structure_function
from ...measurements import Measurement
from ...measurements.beams import BeamVelocity
from ...plotting import (
    BLUE,
    GREY,
    INK,
    VERMILION,
    TitledFigure,
    legend_above,
    log_axis,
    observed,
    panels,
    plain,
)
from ...results import (
    BurstSummary,
    Fields,
    commonest,
    labels,
    mean_fields,
    point_table,
    rounded,
    with_parts,
    with_pooled,
)

_LEFT_OUT = "the cell is left out"
_WAVE_SHARE = 0.3  # of a beam's spectrum, from which the wave band starts (Gerbi et al. 2008)
_LEAST_SHARE = 0.6  # of the stress, which must lie below the wave band
_MOST_SWAY = 2.0  # the waves' rms speed over the current's, beyond which they mix the frequencies
_MOST_TILT, _MOST_SWING = 5.0, 2.0  # degrees
_MODEL_ERROR = 0.5  # of the part of the stress that Kaimal's cospectrum adds
_FOUND = {
    "structure_dissipation": CheckDefinition(
        "the dissipation can be told from the waves and the noise",
        "1",
        "the structure function along the beams, with the waves filtered out",
        "Share of the cells with a current that give a dissipation rate.",
        id="beam_dissipation",
        title="The dissipation can be told from the waves and the noise",
        sense="effect",
        share=True,
    ),
    "reynolds_uw": CheckDefinition(
        "the stress can be told from the waves",
        "1",
        "the variances along opposite beams, below the wave band",
        "Share of the cells with a current that give a stress.",
        id="beam_stress",
        title="The stress can be told from the waves",
        sense="effect",
        share=True,
    ),
}
_PROBLEMS = {"structure_dissipation": "structure_problem", "reynolds_uw": "stress_problem"}


def summarise(burst: Burst, context: Context[Any]) -> BurstSummary | None:
    beams = burst.beams
    if not len(beams.sound_cells) or len(beams.time) < FEWEST_SAMPLES:
        return None
    lowest, sway = _wave_band(burst, context)
    variables = _dissipation(beams, lowest) | _stress(beams, lowest, sway)
    height = xr.Variable("height", beams.height, ATTRIBUTES["height"])
    return BurstSummary(variables, {"height": height})


def _wave_band(burst: Burst, context: Context[Any]) -> tuple[float, Array]:
    """The frequency (Hz) at which the waves start, and their rms speed at each height (m/s)."""
    beams, lowest = burst.beams, context.options(SurfaceProcessing).band_edges[1]
    if not (burst.surface.has("elevation") and np.isfinite(burst.surface.elevation).all()):
        return lowest, np.hypot(*(beams.components[name].std(axis=-1) for name in "uv"))
    surface, cell = burst.surface.segments, beams.sound_cells[-1]
    frequency, density = surface.frequency, surface.density()
    height = np.clip(beams.height, 0, beams.depth)[:, None]
    _, along, up = orbit_sizes(frequency, height, beams.depth)
    slant = beams.slant.mean() ** 2
    waves = density * (along[cell] ** 2 * (1 - slant) / 2 + up[cell] ** 2 * slant)
    seen = segments(beams.along[:, cell], beams.rate, context.segment_samples, context.overlap)
    wavy = (frequency >= lowest) & (waves > _WAVE_SHARE * seen.density().mean(axis=0))
    sway = np.sqrt(along**2 @ (density * wavy) * frequency[1])
    return float(frequency[wavy][0] - frequency[1] if wavy.any() else beams.rate / 4), sway


def _dissipation(beams: BeamVelocity, lowest: float) -> Fields:
    cells, count = np.sort(beams.sound_cells), len(beams.height)
    span = slice(cells[0], cells[-1] + 1)
    eddies = np.full(beams.along.shape, np.nan, np.float32)
    eddies[:, cells] = without_waves(beams.along[:, cells], beams.rate, lowest)
    eddies[beams.filled] = np.nan
    spacing = beams.number("cell_size") / float(beams.slant.mean())
    # A triangle that is two cells wide has the variance of a flat weight over √2 cells.
    probe, still = Probe(length=2**0.5 * spacing), np.zeros((span.stop - span.start, 2))
    found = structure_function(
        eddies[:, span],
        spacing,
        beams.height[span],
        Advection(still, still, still),
        probe,
        beams.rate,
    )
    rate, problem = np.full((2, count), np.nan), np.full(count, _LEFT_OUT, object)
    # Among many cells, noise alone leaves a few that seem to have eddies.
    fitted, by_chance = found.problem != TOO_FEW_CELLS, found.rate.ci > found.rate.value / 2
    if np.sum(found.problem == "") > 0.75 * fitted.sum():
        by_chance[:] = False
    rate[:, span] = np.where(by_chance, np.nan, found.rate)
    problem[span] = np.where(by_chance, HIDDEN, found.problem)
    (name,) = STRUCTURE
    systematic = np.hypot(3 * beams.instrument.uncertainty.scale, STRUCTURE_ERROR) * rate[0]
    value = xr.Variable("height", rate[0], STRUCTURE[name].attributes)
    variables = with_parts(name, value, rate[1], systematic)
    return variables | {_PROBLEMS[name]: labels("height", problem, f"why there is no {name}")}


def _stress(beams: BeamVelocity, lowest: float, sway: Array) -> Fields:
    axis, speed = beams.direction.mean(axis=0), np.hypot(*beams.mean_flow)
    tilt = np.degrees(np.arccos(min(abs(axis[2]) / np.linalg.norm(axis), 1)))
    share = share_of_stress(lowest, np.maximum(beams.height, 0), np.nan_to_num(speed))
    share = np.maximum(share, 1e-3)
    nearest = np.abs(beams.position[:, None, :, 2] - beams.height[:, None]).argmin(axis=-1)
    along = beams.along[np.arange(len(nearest))[:, None], nearest]
    reasons = {
        _LEFT_OUT: np.isnan(along[..., 0].sum(axis=0) + speed),
        "it needs two pairs of opposite beams": not has_opposite_beams(beams.direction),
        f"the head is tilted by over {_MOST_TILT:g}°": tilt > _MOST_TILT,
        "the head moves": beams.number("swing_deg") > _MOST_SWING,
        "the waves are too strong beside the current": sway > _MOST_SWAY * speed,
        "the eddies that carry the stress lie in the wave band": share < _LEAST_SHARE,
    }
    problem = np.select(np.broadcast_arrays(*reasons.values()), list(reasons), "")
    value, sampling, leak = np.full((3, 2, len(speed)), np.nan)
    cells = problem == ""
    if cells.any():
        found = stress_below(along[:, cells], beams.direction, beams.rate, lowest)
        value[:, cells], sampling[:, cells] = (
            np.sign(axis[2]) * found.covariance.value,
            found.covariance.ci,
        )
        leak[:, cells] = found.horizontal
    stated = beams.instrument.uncertainty
    value, sampling, leak = value / share, sampling / share, leak / share
    relative = np.hypot(2 * stated.scale, _MODEL_ERROR * (1 - share))
    systematic = np.hypot(np.radians(tilt + stated.tilt_deg) * leak, relative * value)
    variables = {"stress_problem": labels("height", problem, "why there is no stress")}
    for n, (name, row) in enumerate(STRESS.items()):
        stress = xr.Variable("height", value[n], row.attributes)
        variables |= with_parts(name, stress, sampling[n], systematic[n])
    return variables


def pool_and_check(bursts: xr.Dataset, context: Context[Any]) -> AnalysisResult:
    def pool(part: xr.Dataset) -> Fields:
        return mean_fields(part, *BEAM_TURBULENCE, varying=BEAM_TURBULENCE)

    def cells(at: xr.Dataset) -> dict[str, str]:
        headings = "ε (m²/s³)", "⟨u′w′⟩ (m²/s²)", "⟨v′w′⟩ (m²/s²)"
        row = {}
        for name, heading in zip(BEAM_TURBULENCE, headings, strict=True):
            values = at[f"interval_{name}"]
            if values.count():
                row[f"median {heading}"] = (
                    f"{rounded(values.median(), 2)} in {int(values.count())} cells"
                )
        return row

    results = with_pooled(bursts, context.deployment, pool)
    return AnalysisResult(
        results, [_check(bursts, name) for name in _FOUND], point_table(results, cells)
    )


def _check(bursts: xr.Dataset, name: str) -> Check:
    """Inconclusive, with the commonest reason, if no cell gives the result."""
    problems = bursts[_PROBLEMS[name]].values
    found = int(bursts[name].count())
    if not found:
        why = commonest(problems[problems != _LEFT_OUT], _LEFT_OUT)
        return _FOUND[name].undecided(f"In most cells, {why}.", 0)
    return _FOUND[name].verdict("pass", found / int(bursts["u_mean"].count() or found))


def profiles(results: xr.Dataset, context: Context[Any]) -> TitledFigure | None:
    counts = sum(results[f"interval_{name}"].count("height").values for name in BEAM_TURBULENCE)
    if not np.any(counts):
        return None
    at = results.isel(interval=int(np.argmax(counts)))
    figure, ((left, right),) = panels(1, 2, 3.0, sharey=True)
    for axes, name, colour, label in (
        (left, "structure_dissipation", INK, "ε"),
        (right, "reynolds_uw", BLUE, "⟨u′w′⟩"),
        (right, "reynolds_vw", VERMILION, "⟨v′w′⟩"),
    ):
        values, ci = at[f"interval_{name}"], at[f"interval_{name}_ci"]
        observed(axes, at["height"], values, ci, True, colour, label)
    if at["interval_structure_dissipation"].count():
        log_axis(left, "x")
        powers = np.log10(left.get_xlim())  # whole decades, or the axis may have no labels
        left.set_xlim(10 ** np.floor(powers[0]), 10 ** np.ceil(powers[1]))
    left.set(xlabel="dissipation (m²/s³)", ylabel="height (m)", ylim=(0, None))
    right.set(xlabel="covariance (m²/s²)")
    right.axvline(0, color=GREY, linewidth=0.7)
    right.ticklabel_format(axis="x", scilimits=(-2, 3))
    legend_above(figure)
    caption = f"Interval {plain(at['interval'].values)}, without the waves, with 95% intervals."
    return TitledFigure("Turbulence along the beams", caption, figure)


ANALYSIS = Analysis(
    summarise,
    pool_and_check,
    (profiles,),
    name="beam_turbulence",
    needs=(Measurement.BEAM_VELOCITY,),
    gives=BEAM_TURBULENCE,
    topic="turbulence",
)
