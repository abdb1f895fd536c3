"""Quantities near the bed: profiles of the waves' stress and shape, and the boundary layer."""

from functools import partial
from typing import Any

import numpy as np
import scipy

from ...theory.base import Array
from .base import PLACE, Quantity, TrueBurst
from .flow import VELOCITY_SHAPE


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
    return {
        name: Quantity(
            units,
            long_name=long_name,
            definition="As planted",
            truth=lambda burst: burst.planted.get(name, np.nan),
            planted=True,
            **more,
        )
    }


def _profile(units: str, long_name: str, definition: str, **more: Any) -> Quantity:
    definition += ", without the housings"
    return Quantity(units, PLACE, long_name=long_name, definition=definition, **more)


_STRESS = "⟨uw⟩ after a fifth-order Butterworth filter over `processing.band`"
_TRUE_STRESS = partial(_covariance, "u", "w")
_FRICTION = Quantity(
    "m s-1",
    long_name="peak friction velocity",
    definition="As planted",
    truth=lambda burst: burst.planted["friction_velocity"] or np.nan,
    planted=True,
)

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
    "log10_z0": Quantity(
        "1",
        scale=1.0,
        long_name="log10 of z0 in metres",
        definition="Of the planted z0",
        truth=lambda burst: np.log10(burst.planted["z0"] or np.nan),
        planted=True,
    ),
    "friction_velocity": _FRICTION,
}

BOUNDARY_LAYER = {
    **_planted("z0", "m", "roughness length"),
    **_planted("bed_offset", "m", "offset of the bed from the nominal", scale="layer_thickness"),
    "friction_velocity": _FRICTION,
    **_planted("layer_thickness", "m", "thickness of the wave boundary layer"),
    **_planted("current_friction_velocity", "m s-1", "friction velocity of the current"),
    **_planted("apparent_roughness", "m", "roughness that the current feels"),
}
