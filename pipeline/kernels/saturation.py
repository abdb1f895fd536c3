from .cleaning import cut_off_above  # noqa: F401 FORWARD
