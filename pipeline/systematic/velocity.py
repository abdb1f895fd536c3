from typing import Any

from .. import systematic
from . import housing_errors  # noqa: F401 FORWARD


def mounting_errors(setup: Any) -> Any:  # FORWARD
    return systematic.mounting_errors(setup.specification())
