from .currents import pooled_shape as pooled  # noqa: F401 FORWARD
from .currents import shape, undertow  # noqa: F401 FORWARD
