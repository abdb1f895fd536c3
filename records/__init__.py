"""What a field scientist has: records, their files, and notes on the deployment."""

from functools import cache

from .errors import InputError

__all__ = ["InputError"]


@cache
def seatrial_version() -> str:
    """Return the installed version, which every file and report names."""
    from importlib.metadata import PackageNotFoundError, version  # slow to import

    try:
        return version("seatrial")
    except PackageNotFoundError:
        return "unknown"
