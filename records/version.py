from . import seatrial_version  # noqa: F401 FORWARD
