"""The waves' shear stress, their shape and their boundary layer, in a velocity profile.

The methods are those of Zou, Hay & Bowen (2003) and Zou, Bowen & Hay (2006).
"""

from ....records.quantities.bed import WAVE_STRESS
from ...interfaces import Analysis
from ...measurements import Measurement
from . import checks, figures, profiles, transfer, transfer_checks

PROFILES = Analysis(
    profiles.summarise,
    checks.pool_and_check,
    figures.OF_PROFILE,
    streamed=(*profiles.SPECTRA, *profiles.BISPECTRA),
    averaged=(*profiles.SPECTRA, *profiles.BISPECTRUM_SUMS),
    name="wave_stress",
    needs=(Measurement.VELOCITY_PROFILE,),
    gives=WAVE_STRESS,
)
TRANSFER = Analysis(
    transfer.summarise,
    transfer_checks.pool_and_check,
    figures.OF_TRANSFER,
    streamed=(*transfer.TRANSFERS, *profiles.BISPECTRA),
    averaged=(*transfer.SPECTRUM_SUMS, "expected", *profiles.BISPECTRUM_SUMS),
    name="transfer",
    needs=(Measurement.VELOCITY_PROFILE,),
    partner_needs=(Measurement.ELEVATION,),
)
