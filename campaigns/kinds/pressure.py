from ...instruments.pressure import Pressure
from ...records.setups.pressure import PressureSetup
from . import Kind

KIND = Kind(PressureSetup, Pressure, "pressure")
