from .point import BY_METER, BY_SURFACE  # noqa: F401 FORWARD
