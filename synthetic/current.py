from .conditions import Current  # noqa: F401 FORWARD
