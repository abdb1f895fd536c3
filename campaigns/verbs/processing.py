from .results import analyse_in_memory  # noqa: F401 FORWARD
