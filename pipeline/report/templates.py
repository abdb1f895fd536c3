from .page import filled  # noqa: F401 FORWARD
