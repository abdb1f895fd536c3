from .flow import VELOCITY_SHAPE  # noqa: F401 FORWARD
from .waves import HARMONIC, HARMONICS  # noqa: F401 FORWARD
