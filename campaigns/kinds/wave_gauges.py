from ...instruments.wave_gauges import WaveGauges
from ...records.setups.surface import GaugeSetup
from . import Kind

KIND = Kind(GaugeSetup, WaveGauges, "gauges")
