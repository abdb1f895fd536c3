from ..uncertainty import estimate  # noqa: F401 FORWARD
from .dissipation import SLOPE, SLOPE_ALLOWANCE  # noqa: F401 FORWARD
