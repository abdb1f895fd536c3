from ..options.surface import BAND_EDGES  # noqa: F401 FORWARD
from .sounder import SounderSetup  # noqa: F401 FORWARD
from .wave_gauges import GaugeSetup  # noqa: F401 FORWARD
