"""Quantities near the bed: profiles of the waves' stress and shape, and the boundary layer."""

from functools import partial
from typing import Any

import numpy as np
import scipy

from ...theory.base import Array
from .base import PLACE, Quantity, TrueBurst
from .flow import CURRENT, RADIAN, VELOCITY_SHAPE


def _band_passed(name: str, burst: TrueBurst) -> Array:
    """The amplitudes of u or w after a fifth-order Butterworth filter, run forward and back."""
    (lines, waves), rate = burst.profile_waves, burst.setup.rate
    sections = scipy.signal.butter(5, burst["band"], "bandpass", fs=rate, output="sos")
    frequency = lines * rate / burst["u"].shape[-1]
    return waves[name] * np.abs(scipy.signal.sosfreqz(sections, frequency, fs=rate)[1]) ** 2


def _covariance(first: str, second: str, burst: TrueBurst) -> Array:
    """If u has fewer rows than w, they are the last ones."""
    a, b = _band_passed(first, burst), _band_passed(second, burst)
    return np.sum((a * b[-len(a) :].conj()).real, axis=-1) / 2


def _rms(name: str, burst: TrueBurst) -> Array:
    return np.sqrt(_covariance(name, name, burst))


def _third_moment(name: str, moment: str, burst: TrueBurst) -> Array:
    lines, waves = burst.profile_waves
    spectrum = np.zeros((len(waves[name]), 4 * (lines.max(initial=0) + 1)), complex)
    spectrum[:, lines] = waves[name]
    analytic = scipy.fft.ifft(spectrum, norm="forward")
    return scipy.stats.skew(analytic.real if moment == "skewness" else analytic.imag, axis=-1)


def _planted(name: str, units: str, long_name: str, **more: Any) -> dict[str, Quantity]:
    """Fitted to what an instrument sees, and compared with what the simulation was given."""
    more.setdefault("truth", lambda burst: burst.planted.get(name, np.nan))
    more.setdefault("definition", "As planted")
    return {name: Quantity(units, long_name=long_name, planted=True, **more)}


def _log10_z0(burst: TrueBurst) -> Array:
    return np.log10(burst.planted.get("z0") or np.nan)


def _friction_velocity(burst: TrueBurst) -> float:
    return burst.planted.get("friction_velocity") or np.nan


def _current_direction(burst: TrueBurst) -> float:
    has_current = burst.planted.get("current_friction_velocity")
    return burst.planted["current_direction"] if has_current else np.nan


def _at_stations(statistic: Any, burst: TrueBurst) -> Array:
    """Of the flow along the first axis in each visit to a station, and then the visits' mean."""
    flow, station, visit = burst["axis_flow"], burst["station_number"], burst["visit_number"]
    values = []
    for number in burst["station"]:
        here = station == number
        values.append(np.mean([statistic(flow[here & (visit == n)]) for n in set(visit[here])]))
    return np.array(values)


def _profile(units: str, long_name: str, definition: str, **more: Any) -> Quantity:
    definition += ", without the housings"
    return Quantity(units, PLACE, long_name=long_name, definition=definition, **more)


_STRESS = "⟨uw⟩ after a fifth-order Butterworth filter over `processing.band`"
_TRUE_STRESS = partial(_covariance, "u", "w")
_LAYER = {
    **_planted("z0", "m", "roughness length"),
    **_planted("friction_velocity", "m s-1", "peak friction velocity", truth=_friction_velocity),
    **_planted("layer_thickness", "m", "thickness of the wave boundary layer"),
    **_planted("orbital_velocity", "m s-1", "orbital amplitude at the bed"),
}

WAVE_STRESS = {
    "uw": _profile("m2 s-2", "wave shear stress <uw>", _STRESS, truth=_TRUE_STRESS),
    "uw_corrected": _profile("m2 s-2", "<uw> less the housings' part", _STRESS, truth=_TRUE_STRESS),
    **{
        f"{name}_rms": _profile(
            "m s-1",
            f"rms of {name}",
            f"The rms of {name} after that filter",
            truth=partial(_rms, name),
            long_run=True,
        )
        for name in "uw"
    },
    "undertow": VELOCITY_SHAPE["undertow"],
    "v_mean": CURRENT["v_mean"],
    **{
        f"{name}_{moment}": _profile(
            "1",
            f"{moment} of {name}",
            f"The {moment} of {name} in `processing.moment_band`",
            truth=partial(_third_moment, name, moment),
            long_run=True,
            scale=1.0,
        )
        for name in "uw"
        for moment in ("skewness", "asymmetry")
    },
    **_planted("slope_deg", "degree", "fitted bed slope", scale=1.0),
    **_planted("log10_z0", "1", "log10 of z0 in metres", scale=1.0, truth=_log10_z0),
    **_LAYER,
}

SAMPLES = {
    name: Quantity(
        "m s-1",
        "station",
        long_run=True,
        scale=lambda burst: _at_stations(lambda flow: np.sqrt(np.mean(flow**2)), burst),
        long_name=f"{words} of the velocity",
        definition=f"The {words} over time along the first axis, averaged over the visits",
        truth=partial(_at_stations, statistic),
    )
    for name, words, statistic in (("mean", "mean", np.mean), ("std", "standard deviation", np.std))
}

BOUNDARY_LAYER = {
    **_LAYER,
    **_planted("bed_offset", "m", "offset of the bed from the nominal", scale="layer_thickness"),
    **_planted("mean_frequency", "Hz", "mean frequency at the bed"),
    **_planted("current_friction_velocity", "m s-1", "friction velocity of the current"),
    **_planted("apparent_roughness", "m", "roughness that the current feels"),
    **_planted(
        "current_direction",
        "degree",
        "where the current flows to, anticlockwise from shoreward",
        truth=_current_direction,
        scale=RADIAN,
        turn=360.0,
    ),
}
TRAVERSE = {
    name: quantity
    for name, quantity in BOUNDARY_LAYER.items()
    if name not in ("apparent_roughness", "current_direction")
}
