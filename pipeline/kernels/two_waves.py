from .reflection import SINGULAR  # noqa: F401 FORWARD
