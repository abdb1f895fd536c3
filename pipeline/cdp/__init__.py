"""Processing of the coherent Doppler profiler, and the analysis of Zou, Hay & Bowen."""

from ..stages import Analysis, Processor
from . import (
    cleaning,
    profile_checks,
    profile_figures,
    profiles,
    transfer,
    transfer_checks,
    transfer_figures,
)

PROCESSOR = Processor(
    needs=("beam_velocity", "correlation", "amplitude", "beam", "range"),
    clean=cleaning.clean,
    analysis=Analysis(profiles.summarise, profile_checks.conclude, profile_figures.FIGURES),
    joint=(
        Analysis(
            transfer.summarise,
            transfer_checks.conclude,
            transfer_figures.FIGURES,
            partner="sounder",
        ),
    ),
    expected_problems=(cleaning.BED_ECHO,),
)
