from ..uncertainty import replicates  # noqa: F401 FORWARD
from .advection import FEWEST_SAMPLES, Banded, banded, find_waves, waves_in  # noqa: F401 FORWARD
