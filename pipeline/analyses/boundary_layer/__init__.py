"""The boundary layer from velocities at uneven times, after Trowbridge & Agrawal (1995)."""

from ....records.quantities.bed import BOUNDARY_LAYER
from ...interfaces import Analysis
from ...measurements import Measurement
from . import comparison, figures, layer_checks, layer_figures, statistics

SAMPLES = Analysis(
    statistics.summarise,
    statistics.pool_and_check,
    figures.FIGURES,
    averaged=statistics.AVERAGED,
    name="velocity_samples",
    needs=(Measurement.VELOCITY_SAMPLES,),
)
LAYER = Analysis(
    comparison.summarise,
    layer_checks.pool_and_check,
    layer_figures.FIGURES,
    name="boundary_layer",
    needs=(Measurement.VELOCITY_SAMPLES,),
    partner_needs=(Measurement.VELOCITY,),
    gives=BOUNDARY_LAYER,
)
