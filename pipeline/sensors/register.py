"""The sensor of each kind of instrument."""

from . import adv, aquadopp_hr, bass, cdp, ldv, pressure, sounder, wave_gauges

SENSORS = {
    "adv": adv.SENSOR,
    "aquadopp_hr": aquadopp_hr.SENSOR,
    "bass": bass.SENSOR,
    "cdp": cdp.SENSOR,
    "ldv": ldv.SENSOR,
    "pressure": pressure.SENSOR,
    "sounder": sounder.SENSOR,
    "wave_gauges": wave_gauges.SENSOR,
}
