"""The dissipation rate at a point, from the spectrum of w, with u and v as a test of isotropy."""

from typing import NamedTuple

import numpy as np

from ....records.probe import Probe
from ....theory.base import Array
from ..jackknife import Estimate
from .advection import HORIZONTAL, VERTICAL, Advection, advection, seen, slow
from .banded import Banded, Waves, banded, filling_response, find_waves
from .inertial import NO_BAND, InertialRange, estimate, fit_inertial_range

ISOTROPY_FACTOR = 1.5  # the allowance, either way, on the ratio of two levels
NO_VELOCITY = "a component of the velocity is missing"
EVIDENCE = {  # the units and meaning of a Dissipation's slope, isotropy, low and high
    "dissipation_slope": ("1", "spectral slope in the fitted band"),
    "isotropy": ("1", "ratio of two estimates of ε^(2/3), which is 1 for isotropic eddies"),
    "fit_low": ("Hz", "start of the fitted inertial range"),
    "fit_high": ("Hz", "end of the fitted inertial range"),
}
_ABOVE_WAVES = 4.0  # the band starts at this multiple of their peak frequency
_ABOVE_BED = 4.0  # and at this wavenumber times the height
_ABOVE_EDDIES = 3.0  # or, without a height, at this multiple of the frequency of most energy


class Dissipation(NamedTuple):
    """The dissipation (m²/s³) with its evidence. It is NaN where `problem` says why."""

    rate: Estimate
    noise: Estimate  # standard deviation of one sample (m/s)
    slope: Estimate
    isotropy: Estimate  # 1 if the eddies are isotropic
    low: Array  # the band (Hz)
    high: Array
    problem: Array


class Fitted(NamedTuple):
    """A fit for each point, and what went into it."""

    fit: InertialRange
    spectra: Banded
    expected: Array  # the spectrum at a dissipation of 1
    lost: Array  # and the variance that the probe then averages away
    filling: Array  # the share of the noise's variance that is left after filling


def fitted(
    spectra: Banded,
    flow: Advection,
    probe: Probe,
    filled: Array,
    waves: Waves,
    height: Array,
    band: tuple[float, float] | None,
) -> Fitted:
    """Of w or of a beam's velocity, whose `spectra` have one dimension of points."""
    energy = spectra.frequency * (spectra.density[0] - spectra.density[0].min(-1, keepdims=True))
    eddies = _ABOVE_EDDIES * spectra.frequency[energy.argmax(axis=-1)]
    bed = _ABOVE_BED * flow.rms / (2 * np.pi * np.where(height > 0, height, np.nan))
    lowest = np.fmax(_ABOVE_WAVES * waves.peak, bed)
    lowest = np.maximum(np.where(np.isnan(lowest), eddies, lowest), 4 * spectra.frequency[0])
    if band:
        low, high = (np.full(len(lowest), edge) for edge in band)
        return _fit(spectra, flow, probe, VERTICAL, filled, low, high, False)
    return _fit(spectra, flow, probe, VERTICAL, filled, lowest, None, waves.peak > 0)


def _fit(
    spectra: Banded,
    flow: Advection,
    probe: Probe,
    component: int,
    filled: Array,
    low: Array,
    high: Array | None,
    waves: bool,
) -> Fitted:
    kept, white = filling_response(filled, spectra)
    expected = seen(flow, probe, component, spectra)
    expected = expected._replace(density=expected.density * kept)
    fit = fit_inertial_range(spectra, flow, expected, white, low, high, waves)
    filling = white @ spectra.estimates / spectra.estimates.sum()
    return Fitted(fit, spectra, expected.density, expected.lost, filling)


def concluded(found: Fitted, isotropy: Estimate, problem: Array) -> Dissipation:
    """`problem` is a reason, beyond the fit's own, to give no number."""
    fit = found.fit
    problem = np.where(problem == "", fit.problem, problem)
    noise = estimate(np.sqrt(fit.noise * found.spectra.rate / 2))
    # A floor that is within its own error of zero is hidden below the turbulence. Without a band,
    # it cannot be told from aliased eddies.
    noise = Estimate(*np.where((noise.ci < noise.value) & (fit.problem != NO_BAND), noise, np.nan))
    rate = Estimate(*np.where(problem == "", estimate(fit.level**1.5), np.nan))
    low, high = np.where(np.isnan(fit.slope.value), np.nan, [fit.low, fit.high])
    return Dissipation(rate, noise, fit.slope, isotropy, low, high, problem)


class AtPoint(NamedTuple):
    """All arrays have a dimension for the one point."""

    dissipation: Dissipation
    waves: Waves
    vertical: Fitted
    horizontal: Fitted


def at_point(
    flow: Array,
    rate: float,
    probe: Probe,
    height: float = np.nan,
    band: tuple[float, float] | None = None,
    filled: Array | None = None,
) -> AtPoint:
    """From u, v and w as (3, time), with the mean flow in them and their gaps `filled`."""
    whole = np.isfinite(flow).all()
    flow = np.where(np.isfinite(flow).all(axis=1, keepdims=True), flow, 0.0)
    filled = np.zeros(flow.shape, bool) if filled is None else filled
    spectra = banded(flow, rate)
    density = spectra.density
    waves = find_waves(spectra, density[0].sum(axis=0))
    squares = slow(flow, rate, waves.peak) ** 2
    carried = advection(squares.sum(axis=0, keepdims=True), squares[2:])
    vertical = fitted(
        spectra.of(density[:, 2:]), carried, probe, filled[2:], waves, np.array([height]), band
    )
    fit, level = vertical.fit, spectra.of(density[:, :2].sum(axis=1, keepdims=True))
    horizontal = _fit(
        level, carried, probe, HORIZONTAL, filled[:1], fit.low, fit.high, waves.peak > 0
    )
    isotropy = _isotropy(fit, horizontal.fit)
    found = concluded(vertical, isotropy, np.array(["" if whole else NO_VELOCITY]))
    if not whole:
        unknown = Estimate(*np.full((2, 1), np.nan))
        found = found._replace(slope=unknown, isotropy=unknown)
    return AtPoint(found, waves, vertical, horizontal)


@np.errstate(all="ignore")
def _isotropy(vertical: InertialRange, horizontal: InertialRange) -> Estimate:
    """The level of u plus v over that of w. That way up, their greater noise does not bias it."""
    slopes = vertical.slope, horizontal.slope
    # Harmonics of the waves are stronger in u, and would pass for turbulence.
    steeper = slopes[0].value - slopes[1].value > 1 / 3 + np.hypot(slopes[0].ci, slopes[1].ci)
    usable = np.isfinite(slopes[0].value) & (horizontal.problem != NO_BAND) & ~steeper
    usable &= horizontal.level[0] > 0  # or it is lost in the noise of u and v
    return Estimate(*np.where(usable, estimate(horizontal.level / vertical.level), np.nan))
