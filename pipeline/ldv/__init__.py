"""Processing of the LDV, and the boundary-layer analysis of Trowbridge & Agrawal (1995)."""

from ..stages import Analysis, Processor
from . import cleaning, comparison, figures, layer_checks, layer_figures, statistics

PROCESSOR = Processor(
    needs=("axis_velocity",),
    clean=cleaning.clean,
    analysis=Analysis(
        statistics.summarise,
        statistics.conclude,
        figures.FIGURES,
        averaged=statistics.AVERAGED,
    ),
    joint=(
        Analysis(
            comparison.summarise, layer_checks.conclude, layer_figures.FIGURES, partner="bass"
        ),
    ),
    ingest=cleaning.ingest,
    # It is given only while the other axis is sound, so the block still counts.
    expected_problems=(cleaning.BURIED,),
)
