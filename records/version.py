"""The installed version, which every file and report names."""

from functools import cache
from importlib.metadata import PackageNotFoundError, version


@cache
def seatrial_version() -> str:
    try:
        return version("seatrial")
    except PackageNotFoundError:
        return "unknown"
