"""Wave stress and shape in a velocity profile near the bed, after Zou, Hay & Bowen."""

from ....records.quantities.bed import WAVE_STRESS
from ...interfaces import Analysis
from ...measurements import Measurement
from . import (
    bispectra,
    forced,
    gains,
    losses,
    profile_figures,
    profiles,
    transfer,
    transfer_checks,
    transfer_figures,
)

PROFILES = Analysis(
    profiles.summarise,
    losses.pool_and_check,
    profile_figures.FIGURES,
    streamed=(*profiles.SPECTRA, *bispectra.RESULTS),
    averaged=(*profiles.SPECTRA, *bispectra.SUMS),
    name="wave_stress",
    needs=(Measurement.VELOCITY_PROFILE,),
    gives=WAVE_STRESS,
)
TRANSFER = Analysis(
    transfer.summarise,
    transfer_checks.pool_and_check,
    (*transfer_figures.FIGURES, forced.figure),
    streamed=(*gains.RESULTS, *bispectra.RESULTS),
    averaged=(*gains.SUMS, "expected", *bispectra.SUMS),
    name="transfer",
    needs=(Measurement.VELOCITY_PROFILE,),
    partner_needs=(Measurement.ELEVATION,),
)
