from .wave_statistics import Waves, individual_waves  # noqa: F401 FORWARD
