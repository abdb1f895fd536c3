"""Every analysis. Each runs on whichever sensors measure what it needs."""

from collections.abc import Collection
from dataclasses import replace

from ..interfaces import Analysis, Processor, Sensor
from ..measurements import Measurement
from . import (
    alongshore,
    beams,
    boundary_layer,
    cross_shore,
    cutoff,
    dispersion,
    harmonics,
    phase,
    sampling,
    shelf,
    turbulence,
    undertow,
    water_level,
    wave_stress,
    waves,
)
from .combining import combined
from .velocity import (
    cells,
    currents,
    direction,
    directional_spectrum,
    linear_theory,
    orbital,
    radiation,
)

ANALYSES = [
    waves.ANALYSIS,
    cutoff.ANALYSIS,
    water_level.ANALYSIS,
    harmonics.ANALYSIS,
    currents.ANALYSIS,
    currents.SHAPE,
    direction.ANALYSIS,
    linear_theory.ANALYSIS,
    dispersion.ANALYSIS,
    orbital.ANALYSIS,
    directional_spectrum.ANALYSIS,
    radiation.ANALYSIS,
    cells.ANALYSIS,
    cross_shore.ANALYSIS,
    cross_shore.SINGLE_POINT,
    wave_stress.PROFILES,
    sampling.PROFILE,
    wave_stress.TRANSFER,
    boundary_layer.SAMPLES,
    boundary_layer.TRAVERSE,
    boundary_layer.LAYER,
    *turbulence.ANALYSES,
    *phase.ANALYSES,
    *beams.ANALYSES,
]
ARRAYS = [cross_shore.ARRAY]
OVERVIEWS = [shelf.OVERVIEW, undertow.OVERVIEW, alongshore.OVERVIEW]


def processor_of(sensor: Sensor, wanted: Collection[str] = ()) -> Processor:
    """The sensor, with all that can be made of what it measures, or only the `wanted` results."""
    measures = set(sensor.measures)
    if Measurement.VELOCITY_CELLS in measures:  # cells are one layout of a profile
        measures.add(Measurement.VELOCITY_PROFILE)

    def has(needs: tuple[Measurement, ...]) -> bool:
        return set(needs) <= measures

    possible = [analysis for analysis in ANALYSES if has(analysis.needs)]
    if wanted:
        names = {sensor.aliases.get(name, name) for name in wanted}
        possible = [analysis for analysis in possible if names & set(analysis.gives)]
    own = [analysis for analysis in possible if has(analysis.partner_needs)]
    # Even a sensor that could measure the rest itself may have recorded without it.
    joint: dict[tuple[Measurement, ...], list[Analysis]] = {}
    for analysis in possible:
        if analysis.partner_needs:
            joint.setdefault(analysis.partner_needs, []).append(analysis)
    if sensor.health:
        own.append(sensor.health)
    return Processor(
        sensor.needs,
        sensor.clean,
        combined(own, sensor),
        tuple(
            replace(combined(some, sensor), needs=some[0].needs, partner_needs=needs)
            for needs, some in joint.items()
        ),
        tuple(overview for overview in OVERVIEWS if has(overview.needs) and not wanted),
        sensor.ingest,
        sensor.expected_problems,
        tuple(array for array in ARRAYS if has(array.analysis.needs)),
        sensor.measures,
        sensor.prepare,
    )
