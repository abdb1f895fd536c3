from .flow import Motion  # noqa: F401 FORWARD
