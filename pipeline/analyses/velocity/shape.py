from .currents import SHAPE as ANALYSIS  # noqa: F401 FORWARD
from .currents import pooled_shape as pooled  # noqa: F401 FORWARD
from .currents import shape, undertow  # noqa: F401 FORWARD
