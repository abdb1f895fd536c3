from .scores import BUILT_IN  # noqa: F401 FORWARD
