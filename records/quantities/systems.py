from .flow import SYSTEMS, WIDEST  # noqa: F401 FORWARD
