from .repair import masked, unwrapped  # noqa: F401 FORWARD
