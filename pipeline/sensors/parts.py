from .steady_part import Watched, liveliest, on_steady_part  # noqa: F401 FORWARD
