"""Where each theory holds. The simulator, the preflight and the checks all ask here."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from .dispersion import wavenumber


class Regime(NamedTuple):
    """The numbers that decide which theory holds. One that is not known is NaN."""

    ursell: float = math.nan  # kH/2(kh)³, as Zou, Hay & Bowen (2003) define it
    relative_height: float = math.nan  # H/h
    steepness: float = math.nan  # H/L
    obliquity: float = math.nan  # degrees from the cross-shore axis
    current: float = math.nan  # near the bed, over the waves' orbital amplitude
    doppler: float = math.nan  # the depth-mean current along the waves, over their speed

    @classmethod
    def of(cls, height: float, frequency: float, depth: float) -> "Regime":
        """The regime of waves with that Hm0, or regular height, and that peak frequency."""
        if not (depth > 0 and frequency > 0):
            return cls()
        q = float(wavenumber(frequency, depth)) * depth
        return cls(height / depth / (2 * q**2), height / depth, height / depth * q / math.tau)


_WORDS = {
    "ursell": "the Ursell number is {:.2f}",
    "relative_height": "the waves' height is {:.2f} of the depth",
    "steepness": "the waves' height is {:.3f} of their length",
    "obliquity": "the waves are {:.0f}° off the cross-shore axis",
    "current": "the current is {:.2f} times the orbital velocity",
    "doppler": "the current is {:.2f} of the waves' speed",
}


@dataclass(frozen=True)
class Range:
    theory: str
    most: Regime

    def exceeded(self, regime: Regime) -> str:
        """A sentence that says which numbers are outside the range; empty if none is."""
        found = [
            f"{_WORDS[name].format(value)} (limit {limit:.2g})"
            for name, value, limit in zip(Regime._fields, regime, self.most, strict=True)
            if value > limit
        ]
        return f"Outside the range of {self.theory}: {', and '.join(found)}." if found else ""


# The highest of random waves, about 1.8 Hm0, break here; so do regular waves of that height.
LINEAR = Range("linear theory", Regime(relative_height=0.35, steepness=0.08))
REGULAR = Range("linear theory", Regime(relative_height=0.63, steepness=0.14))
# In shallow water the harmonic is ¾·Ursell of the wave. Past ¼, a false crest stands in the trough.
SECOND_ORDER = Range("second-order theory", Regime(ursell=1 / 3))
NO_CURRENT = Range("waves that ignore the current", Regime(doppler=0.1))
# Beyond this, most of the orbital motion is along the shore, where a profiler does not see it.
CROSS_SHORE = Range("cross-shore theory", Regime(obliquity=45))
# Here the current has about half the waves' stress, and adds a quarter to u*.
WAVE_LAYER = Range("the waves' own boundary layer", Regime(current=1))
