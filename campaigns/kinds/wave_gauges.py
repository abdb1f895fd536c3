from ...records.setups.surface import GaugeSetup
from . import Kind

KIND = Kind(GaugeSetup, None, "gauges")
