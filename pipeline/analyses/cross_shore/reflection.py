"""Reflection of the short waves, from a few close gauges."""

import numpy as np

from ....theory import wavenumber
from ....theory.base import Array
from ...kernels.reflection import reflection_analysis
from ...results import Fields, described, tabled
from .row import Row

MOST_GAUGES = 5
RESOLVED = 0.5  # a coefficient needs this share of the variance at resolved frequencies
AXIS = "relative_frequency"
BINS = 30


def nearby_gauges(row: Row) -> Array:
    """Unbroken gauges within a peak wavelength of the first."""
    near = (row.x - row.x[0]) * wavenumber(row.peak, row.depth[0]) <= 2 * np.pi
    return np.flatnonzero(near[: row.unbroken])[:MOST_GAUGES]


def short_wave_reflection(row: Row, gauges: Array) -> Fields:
    if len(gauges) < 2:
        return {}
    band = (row.peak / 2, 2 * row.peak)
    found = reflection_analysis(
        row.elevation[gauges], row.rate, row.x[gauges], row.depth[gauges], band, BINS, row.distinct
    )
    enough = 1 if found.resolved >= RESOLVED else np.nan
    used = np.isin(np.arange(row.x.size), gauges).astype(float)
    centres = np.linspace(0.5, 2, 2 * BINS + 1)[1::2]
    return (
        described(AXIS, AXIS, centres, "1", "frequency over the peak frequency")
        | tabled((), {"reflection": enough * found.coefficient, "reflection_ci": enough * found.ci})
        | tabled((), {"reflection_resolved": found.resolved})
        | described("reflection_gauge", "gauge", used, "1", "1 for the gauges that measured it")
        | described("incident_spectrum", AXIS, found.incoming, "m2 s", "incident short waves")
        | described("reflected_spectrum", AXIS, found.outgoing, "m2 s", "reflected short waves")
        | described("singular", AXIS, found.singular * 1.0, "1", "1 where the spacing is singular")
    )
