"""The boundary layer from velocities at uneven times, after Trowbridge & Agrawal (1995)."""

from ....records.quantities import bed
from ...interfaces import Analysis
from ...measurements import Measurement
from . import alone, checks, comparison, figures, statistics

SAMPLES = Analysis(
    statistics.summarise,
    statistics.conclude,
    (figures.valid_samples, figures.histograms, figures.spectra),
    averaged=statistics.AVERAGED,
    name="velocity_samples",
    needs=(Measurement.VELOCITY_SAMPLES,),
    gives=bed.SAMPLES,
)
TRAVERSE = Analysis(
    alone.summarise,
    alone.conclude,
    (alone.profiles,),
    name="traverse",
    needs=(Measurement.VELOCITY_SAMPLES,),
    gives=bed.TRAVERSE,
    topic="boundary layer",
)
LAYER = Analysis(
    comparison.summarise,
    checks.conclude,
    (figures.agreement, figures.valid_rate, figures.wave_profiles, figures.current_profiles),
    name="boundary_layer",
    needs=(Measurement.VELOCITY_SAMPLES,),
    partner_needs=(Measurement.VELOCITY,),
    gives=bed.BOUNDARY_LAYER,
)
