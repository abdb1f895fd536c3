"""The results and checks of an inertial range, which points and profiles share."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from ....records.options.velocity import DissipationProcessing
from ....theory.base import Array
from ...checks import Check, CheckDefinition
from ...interfaces import Context, Table
from ...kernels.turbulence.advection import PER_OCTAVE, band_edges
from ...kernels.turbulence.dissipation import (
    EVIDENCE,
    ISOTROPY_FACTOR,
    SLOPE,
    SLOPE_ALLOWANCE,
    Dissipation,
    Fitted,
)
from ...kernels.uncertainty import Estimate
from ...results import (
    BurstSummary,
    Fields,
    commonest,
    described,
    frequency_axis,
    labels,
    merged,
    method_error,
    point_table,
    quantity,
    tabled,
)

FREQUENCY = "turbulence_frequency"
CURVES = {"turbulence_spectrum": "measured", "turbulence_fit": "inertial range plus noise"}
POOLED = ("dissipation", "noise_floor", *EVIDENCE)
_SLOPE = CheckDefinition(
    "the turbulence falls as f^(−5/3)",
    "1",
    "Kolmogorov's inertial range, carried by waves and current (Lumley & Terray 1983)",
    "The slope in the band that gives the dissipation, corrected for noise and for the sensor's "
    "averaging. The allowance is 1/3. A miss suggests a filter, vibration, a wake or a wrong band.",
    id="inertial_slope",
    about="theory",
    title="The turbulence spectrum has the −5/3 slope",
    advice="A filter, vibration or a wake may be in the record, so do not trust the dissipation. "
    "Look at the spectrum, and choose another band.",
)
_ISOTROPY = CheckDefinition(
    "the small eddies are isotropic",
    "1",
    "local isotropy, by which a spectrum across the flow is 4/3 of that along it",
    "ε^(2/3) from u and v, or from a profiler's structure function, over that from the vertical "
    "spectrum. The allowance is a factor of 1.5. A miss suggests a wrong gain, or a wake.",
    id="isotropy",
    about="theory",
    title="The small eddies are isotropic",
    advice="One component may have a wrong gain, or lie in a wake. Do not trust the dissipation "
    "until you know which.",
)
_FLATTENED = (
    "The ratio is high, as it is where the bed or stratification flattens the eddies, or "
    "where the mooring sways. Use ε with care. It fails only in a `dissipation_band` that you set."
)


def summary(dim: str, found: Dissipation, fitted: Fitted, more: Fields) -> xr.Dataset:
    return merged([labelled(dim, found, fitted), BurstSummary(more, {})])


def labelled(dim: str, found: Dissipation, fitted: Fitted) -> BurstSummary:
    """Return the dissipation at each place along `dim`, with its evidence and its spectra."""
    variables = tabled(dim, {"dissipation": found.rate, "noise_floor": found.noise})
    variables |= method_error("dissipation", dim, found.rate_error)
    variables |= method_error("noise_floor", dim, found.noise_error)
    evidence: tuple[Estimate | Array, ...] = found.slope, found.isotropy, found.low, found.high
    for (name, (units, words)), each in zip(EVIDENCE.items(), evidence, strict=True):
        variables |= described(name, dim, each, units, words)
    variables["dissipation_problem"] = labels(dim, found.problem, "why there is no dissipation")
    # The bands' own frequencies depend on the burst's length, and these do not.
    spectra = fitted.spectra
    edges = band_edges(spectra.rate)
    places = np.searchsorted(edges, spectra.frequency, "right") - 1
    curves = np.full((2, len(found.low), len(edges) - 1), np.nan, np.float32)
    alive = spectra.density[0] > 0
    curves[..., places] = np.where(alive, [spectra.density[0], fitted.fit.model], np.nan)
    for (name, words), values in zip(CURVES.items(), curves, strict=True):
        long_name = f"variance density of w, or of a profiler's beams: {words}"
        variables[name] = quantity((dim, FREQUENCY), values, "m2 s-1", long_name)
    centres = edges[1:] * 2 ** (-0.5 / PER_OCTAVE)
    return BurstSummary(variables, {FREQUENCY: frequency_axis(centres, FREQUENCY)})


def checks(means: xr.Dataset, problems: Array, context: Context[Any]) -> list[Check]:
    """From the mean slope and isotropy at one place, with every burst's problem there."""
    slope, ratio, ci = (
        float(means[name]) for name in ("dissipation_slope", "isotropy", "isotropy_ci")
    )
    if np.isnan(slope):
        why = f"No inertial range: {commonest(problems)}."
        return [_SLOPE.undecided(why), _ISOTROPY.undecided(why)]
    if ratio > ISOTROPY_FACTOR and not context.options(DissipationProcessing).dissipation_band:
        return [
            _SLOPE.undecided(_FLATTENED, slope, SLOPE),
            _ISOTROPY.undecided(_FLATTENED, ratio, 1),
        ]
    allowance = ISOTROPY_FACTOR - 1 if ratio > 1 else 1 - 1 / ISOTROPY_FACTOR
    return [
        _SLOPE.agrees(
            slope, SLOPE, means["dissipation_slope_ci"], SLOPE_ALLOWANCE, SLOPE_ALLOWANCE
        ),
        _ISOTROPY.agrees(ratio, 1, ci, allowance, precision=0.5),
    ]


def table(results: xr.Dataset, cells: Callable[[xr.Dataset], dict[str, str]]) -> Table:
    """A `point_table` whose `cells` see only their own interval's bursts."""
    index = results["interval_index"].values
    own = dict(zip(results["interval"].values.tolist(), np.unique(index), strict=True))
    if len(own) == 1:
        return point_table(results, cells)
    return point_table(results, lambda at: cells(at.isel(burst=index == own[at.interval.item()])))
