from .schema import ask_for_less  # noqa: F401 FORWARD
