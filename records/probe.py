from typing import Any

from .specification import Direction, Probe  # noqa: F401 FORWARD


def stated_averaging(space: bool, time: bool) -> dict[str, Any]:
    return {}
