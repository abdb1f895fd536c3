from .layout import ATTRIBUTES, PACKING  # noqa: F401 FORWARD
