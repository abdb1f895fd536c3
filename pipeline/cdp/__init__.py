"""Processing of the coherent Doppler profiler, and the analysis of Zou, Hay & Bowen."""

from ..stages import Analysis, Processor
from . import (
    bispectra,
    cleaning,
    gains,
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
    analysis=Analysis(
        profiles.summarise,
        profile_checks.conclude,
        profile_figures.FIGURES,
        streamed=(*profiles.SPECTRA, *bispectra.RESULTS),
        averaged=(*profiles.SPECTRA, *bispectra.SUMS),
    ),
    joint=(
        Analysis(
            transfer.summarise,
            transfer_checks.conclude,
            transfer_figures.FIGURES,
            partner="sounder",
            streamed=(*gains.RESULTS, *bispectra.RESULTS),
            averaged=(*gains.SUMS, "expected", *bispectra.SUMS),
        ),
    ),
    expected_problems=(cleaning.BED_ECHO,),
)
