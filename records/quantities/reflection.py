from .waves import REFLECTION  # noqa: F401 FORWARD
