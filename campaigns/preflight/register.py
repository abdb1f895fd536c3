"""The preflight of each kind of instrument."""

from ...instruments.base import Emulator
from . import adv, aquadopp_hr, bass, cdp, ldv, pressure, sounder, wave_gauges
from .base import Predictor

PREDICTORS = {
    "adv": Predictor(adv.predict, adv.sketch, adv.values),
    "aquadopp_hr": Predictor(aquadopp_hr.predict, aquadopp_hr.sketch, aquadopp_hr.values),
    "bass": Predictor(bass.predict, bass.sketch),
    "cdp": Predictor(cdp.predict, cdp.sketch, cdp.values),
    "ldv": Predictor(ldv.predict, ldv.sketch),
    "pressure": Predictor(pressure.predict, pressure.sketch),
    "sounder": Predictor(sounder.predict, sounder.sketch),
    "wave_gauges": Predictor(wave_gauges.predict, wave_gauges.sketch),
}


def predictor_of(emulator: Emulator) -> Predictor:
    return PREDICTORS.get(emulator.kind, Predictor())
