"""The installed version, which every file and report names."""

from importlib.metadata import PackageNotFoundError, version


def seatrial_version() -> str:
    try:
        return version("seatrial")
    except PackageNotFoundError:
        return "unknown"
