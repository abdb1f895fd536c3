from typing import Any

from . import Z95, Margin, together  # noqa: F401 FORWARD


def scale_uncertainty(setup: Any) -> float:  # FORWARD: read instrument.uncertainty.scale
    return float(setup.specification().uncertainty.scale)
