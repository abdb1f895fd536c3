from .conditions import Ripples  # noqa: F401 FORWARD
