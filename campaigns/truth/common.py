"""Faults that every instrument has, and the pipeline's names for them."""

import numpy as np

from ...pipeline.measurements.flags import Reason
from ...theory.base import Array
from .base import Sweep

# The reason with which the built-in pipeline should answer each planted fault.
_REASONS = {
    "spike": Reason.SPIKE,
    "bubbles": Reason.SPIKE,
    "dropout": Reason.MISSING,
    "steep_face": Reason.MISSING,
    "wrapped": Reason.UNWRAPPED,
    "bed_echo": Reason.BED_ECHO,
    "dry": Reason.DRY,
    "in_bed": Reason.IN_BED,
    "saturated": Reason.SATURATED,
    "bad_path": Reason.INCONSISTENT,
}
# The parts of the true flow, and its turbulence, that a velocity sensor's truth may hold.
TURBULENCE = ("dissipation", "noise_floor")  # a burst's stress is found from its own eddies
MOTION = (
    *(name + part for part in ("", "_wave", "_current", "_turbulent") for name in "uvw"),
    *TURBULENCE,
)
# These say what became of a record, and not that a sample was found wanting.
_CONSEQUENCES = Reason.FILLED | Reason.SHORT_BURST | Reason.SET_ASIDE | Reason.TOO_FEW_VALID


def flags(reasons: Array, *faults: str) -> dict[str, Array]:
    """The pipeline's reasons as a chain would give them."""
    by_fault = {f"flagged_{fault}": (reasons & int(_REASONS[fault])) != 0 for fault in faults}
    return {"flagged": (reasons & int(~_CONSEQUENCES)) != 0, **by_fault}


def signal_sweeps(signal: Array) -> list[Sweep]:
    """Spikes, noise and gaps, in proportion to the raw `signal` (..., time)."""
    quartiles = np.nanquantile(signal[np.isfinite(signal).any(axis=-1)], [0.75, 0.25], axis=-1)
    spread = float(np.median(np.subtract(*quartiles))) / 1.349

    def times(unit: float, *factors: float) -> tuple[float, ...]:
        return tuple(float(f"{unit * factor:.2g}") for factor in factors)

    return [
        Sweep("effects.spikes.share", (0.01, 0.03, 0.1, 0.3), "share of samples with a spike"),
        Sweep("effects.noise.std", times(spread, 0.03, 0.1, 0.3, 1), "white noise"),
        Sweep("effects.dropouts.share", (0.03, 0.1, 0.3, 0.6), "share of samples lost"),
    ]
