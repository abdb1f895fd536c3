from .graph import with_window as windowed  # noqa: F401 FORWARD
