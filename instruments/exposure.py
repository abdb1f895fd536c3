from .sampling import clear_water, refuse_above_water  # noqa: F401 FORWARD
