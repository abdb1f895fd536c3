"""Quantities of the velocity at a point: current, orbital motion, direction and turbulence."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy

from ...theory import wavenumber
from ...theory.base import Array, ratio
from .base import PLACE, Quantity, TrueBurst

RADIAN = float(np.degrees(1))  # what makes the error of an angle relative
CONVENTION = (
    "The truth is where the waves go, in degrees anticlockwise from shoreward. A nautical "
    "direction is where they come from, clockwise from north."
)


def _speed(burst: TrueBurst) -> Array:
    """The rms speed where u is measured. A profile of w may reach higher, and is then left out."""
    components = [burst[name] for name in "uvw" if burst[name].shape == burst["u"].shape]
    return np.sqrt(np.mean(np.square(components), axis=-1).sum(axis=0))


def _mean(name: str, way: str) -> Quantity:
    return Quantity(
        "m s-1",
        PLACE,
        long_run=True,
        scale=_speed,
        long_name=f"mean {way} velocity",
        definition=f"The mean of {name}, without the housings",
        truth=lambda burst: burst[name].mean(axis=-1),
    )


def _rms(burst: TrueBurst) -> Array:
    return np.sqrt(np.mean(burst.orbits**2, axis=-1).sum(axis=0))


def _ellipse(burst: TrueBurst) -> Array:
    """Its angle is twice the major axis's, and its size is 1 for long-crested waves."""
    u, v = burst.orbits
    return np.mean((u + 1j * v) ** 2, axis=-1) * ratio(1.0, _rms(burst) ** 2, np.nan)


def _minor_share(burst: TrueBurst) -> Array:
    return (1 - np.abs(_ellipse(burst))) / (1 + np.abs(_ellipse(burst)))


def _moment(order: int, burst: TrueBurst) -> Array:
    frequency, density = scipy.signal.periodogram(burst.orbits, burst.setup.rate)
    return ratio(density.sum(axis=0) @ frequency**order, density.sum(axis=(0, -1)), np.nan)


def _first_moment(burst: TrueBurst) -> Array:
    """a₁ + i·b₁, averaged over the wave band with the surface's spectrum as the weight."""
    # Eddies would pass for spread, most where the waves hardly reach the sensor.
    surface, names = burst["elevation"], ("u_wave", "v_wave") if "u_wave" in burst.known else "uv"
    u, v = burst.filtered(np.stack([burst[name] for name in names]), *burst.wave_band)
    frequency, (pp, pu, pv, uu, vv) = burst.cross_spectrum(
        np.stack([surface, surface, surface, u, v]), np.stack([surface, u, v, u, v])
    )
    low, high = (np.expand_dims(edge, -1) for edge in burst.wave_band)
    weight = pp.real * ((frequency >= low) & (frequency <= high))
    moments = (pu.real + 1j * pv.real) * ratio(weight, np.sqrt((pp * (uu + vv)).real), 0.0)
    return moments.sum(axis=-1) * ratio(1.0, weight.sum(axis=-1), np.nan)


def _row(units: str, long_name: str, definition: str, truth: Any, **more: Any) -> Quantity:
    return Quantity(units, PLACE, long_name=long_name, definition=definition, truth=truth, **more)


CURRENT = {
    f"{name}_mean": _mean(name, way)
    for name, way in {"u": "shoreward", "v": "alongshore", "w": "upward"}.items()
}

_AXIS = _row(
    "degree",
    "axis of the orbital motion, anticlockwise from u",
    "The direction of the greatest variance of u and v in the wave band",
    lambda burst: np.angle(_ellipse(burst), deg=True) / 2,
    long_run=True,
    scale=RADIAN,
    turn=180.0,
)

DIRECTION = {
    "orbital_velocity": _row(
        "m s-1",
        "rms horizontal velocity in the wave band",
        "√(⟨u²⟩ + ⟨v²⟩) in the wave band: as set, or else ⅓ to 4 times the peak frequency. "
        "An `adv`'s runs from the top of the infragravity band to the cut-off of its pressure",
        _rms,
        long_run=True,
    ),
    "orbital_axis": _AXIS,
    "wave_direction": _row(
        "degree",
        "where the waves travel to, anticlockwise from u",
        "The angle of the first directional moment (Kuik, van Vledder & Holthuijsen 1988)",
        lambda burst: np.angle(_first_moment(burst), deg=True),
        long_run=True,
        scale=RADIAN,
        turn=360.0,
        differences=CONVENTION,
    ),
    "wave_spread": _row(
        "degree",
        "directional spread, from the first moments",
        "√(2(1 − m₁)), with m₁ the size of that moment, without the turbulence",
        lambda burst: np.degrees(np.sqrt(2 * np.maximum(1 - np.abs(_first_moment(burst)), 0))),
        long_run=True,
        scale=RADIAN,
        differences="The truth is from the first moments. The second ones often give less.",
    ),
}

ORBITAL = {
    "orbital_amplitude": _row(
        "m s-1",
        "u∞: √2 × rms speed in the wave band",
        "√2 times `orbital_velocity`",
        lambda burst: np.sqrt(2) * _rms(burst),
        long_run=True,
    ),
    "orbital_axis": _AXIS,
    "minor_share": _row(
        "1",
        "minor over major variance",
        "The variance across the orbital axis over that along it",
        _minor_share,
        long_run=True,
        scale=1.0,
    ),
    "mean_frequency": _row(
        "Hz",
        "mean frequency in the wave band",
        "m1/m0 of the spectrum of u plus v in the wave band",
        partial(_moment, 1),
        long_run=True,
    ),
    "spectral_width": _row(
        "1",
        "Longuet-Higgins's width ν² in the wave band",
        "m0·m2/m1² − 1 of that spectrum",
        lambda burst: _moment(2, burst) / _moment(1, burst) ** 2 - 1,
        long_run=True,
        scale=1.0,
    ),
}


def _of_mean_flow(truth: Any, burst: TrueBurst) -> Array:
    """Apply a quantity's definition to the mean of a profile's cells that are in the water."""
    cells = np.isfinite(burst["u"]).all(axis=-1)
    if not cells.any():
        return np.array(np.nan)
    names = {"u", "v", "u_wave", "v_wave"} & burst.known.keys()
    means = {name: burst[name][cells].mean(axis=0) for name in names}
    return truth(replace(burst, known={**burst.known, **means}))


CELLS = {
    name: replace(
        row,
        along=None,
        definition=f"{row.definition}. It is of the mean over the cells",
        truth=partial(_of_mean_flow, row.truth),
    )
    for name, row in DIRECTION.items()
} | {"orbital_profile": DIRECTION["orbital_velocity"]}


# The shape of nonlinear waves, and their undertow


def _analytic_u(burst: TrueBurst) -> Array:
    """Of the short waves. Long waves may top the density in a surf zone, but seldom f·S(f)."""
    frequency, density = burst.spectrum_of(burst["u"], burst.segment_samples)
    weight = (frequency * density.astype(float)) ** 4
    low = np.maximum(ratio(weight @ frequency, 2 * weight.sum(axis=-1), 0.0), burst.band[0])
    return scipy.signal.hilbert(burst.filtered(burst["u"], low, burst.band[1]))


VELOCITY_SHAPE = {
    "undertow": Quantity(
        "m s-1",
        PLACE,
        long_run=True,
        scale=lambda burst: np.sqrt(np.mean(burst["u"] ** 2, axis=-1)),
        long_name="undertow, negative if seaward",
        definition="The mean of u at the sensor's height, without the housings",
        truth=lambda burst: burst["u"].mean(axis=-1),
    ),
    "u_skewness": Quantity(
        "1",
        PLACE,
        long_run=True,
        scale=1.0,
        long_name="skewness of u",
        definition="⟨u³⟩/⟨u²⟩^(3/2) of the short waves, without the housings: in "
        "`processing.band`, and above half the peak frequency, which is the mean weighted by "
        "(f·S_uu)⁴",
        truth=lambda burst: scipy.stats.skew(_analytic_u(burst).real, axis=-1),
    ),
    "u_asymmetry": Quantity(
        "1",
        PLACE,
        long_run=True,
        scale=1.0,
        long_name="asymmetry of u",
        definition="The skewness of its Hilbert transform, negative if pitched forward",
        truth=lambda burst: scipy.stats.skew(_analytic_u(burst).imag, axis=-1),
    ),
}


# Swell and wind sea, as they were planted

WIDEST = 88.0  # degrees from shoreward, beyond which no wave is planted
_QUANTILES = (np.arange(2000) + 0.5) / 2000


def _planted_moment(system: str, burst: TrueBurst) -> Array:
    """a₁ + i·b₁ at each point, of the directions that are drawn, refracted at the peak period."""
    planted, places = burst.planted, burst["u"].shape[:-1]
    if f"{system}_period" not in planted:
        return np.full(places, np.nan + 0j)
    period, mean, spread = (planted[f"{system}_{key}"] for key in ("period", "direction", "spread"))
    draws = scipy.special.ndtri(_QUANTILES)
    sine = np.sin(np.radians(np.clip(mean + spread * draws, -WIDEST, WIDEST)))
    if "ray_depths" in planted:  # on a profile: at its first point, and at each place
        start, here = planted["ray_depths"][0], np.reshape(planted["ray_depths"][1:], (-1, 1))
    elif "model" in planted:  # as written when waves on a profile ran straight ashore
        return np.ones(places, complex)
    else:
        rise = np.tan(np.radians(planted["slope_deg"])) * np.reshape(burst.setup.positions, (-1, 1))
        start, here = planted["depth"], planted["depth"] - rise
    k = [wavenumber(1 / period, np.maximum(depth, 1e-3)) for depth in (start, here)]
    angle = np.arcsin(np.clip(sine * k[0] / k[1], -1, 1))
    # On a profile, refraction thins the most oblique waves enough to move the mean.
    weight = np.sqrt(1 - sine**2) / np.maximum(np.cos(angle), 0.01) if "model" in planted else None
    return np.resize(np.average(np.exp(1j * angle), -1, weight), places)


def _direction(system: str, burst: TrueBurst) -> Array:
    return np.angle(_planted_moment(system, burst), deg=True)


def _spread(system: str, burst: TrueBurst) -> Array:
    return np.degrees(np.sqrt(2 * np.maximum(1 - np.abs(_planted_moment(system, burst)), 0)))


def _system_rows(system: str, words: str, key: str) -> dict[str, Quantity]:
    row = partial(Quantity, "degree", PLACE, True, RADIAN)
    return {
        f"{system}_direction": row(
            long_name=f"where the {words} travels to, anticlockwise from u",
            definition=f"The mean of the directions planted by `{key}direction_deg` and "
            f"`{key}spread_deg` of a `two_peak` sea, refracted to the sensor",
            truth=partial(_direction, system),
            turn=360.0,
            differences=CONVENTION,
        ),
        f"{system}_spread": row(
            long_name=f"directional spread of the {words}",
            definition="√(2(1 − m₁)) of those directions",
            truth=partial(_spread, system),
        ),
    }


SYSTEMS = _system_rows("swell", "swell", "") | _system_rows("sea", "wind sea", "sea_")


# Turbulence. Its true values come from the eddies alone, which the truth holds apart.


def _covariance(first: str, second: str, burst: TrueBurst) -> Array:
    a, b = (burst.detrended(burst[f"{name}_turbulent"]) for name in (first, second))
    return np.mean(a * b, axis=-1)


def _stress_size(burst: TrueBurst) -> Array:
    """Where the eddies carry no stress, a tenth of √(⟨u′²⟩⟨w′²⟩) stands in for it."""
    stress = np.hypot(_covariance("u", "w", burst), _covariance("v", "w", burst))
    possible = np.sqrt(_covariance("u", "u", burst) * _covariance("w", "w", burst))
    return np.maximum(stress, possible / 10)


def _dissipation(method: str) -> Quantity:
    return Quantity(
        "m2 s-3",
        PLACE,
        long_name=f"dissipation rate ε, from the {method}",
        standard_name="specific_turbulent_kinetic_energy_dissipation_in_sea_water",
        definition="The mean ε with which the eddies were made",
        truth=lambda burst: burst["dissipation"],
    )


SPECTRAL = {
    "dissipation": _dissipation("inertial range"),
    "noise_floor": Quantity(
        "m s-1",
        PLACE,
        long_name="white noise in one sample of w, or along a profiler's beam",
        definition="The rms of the recorded velocity less the noise-free one, away from faults, "
        "and without samples that are over five times that",
        truth=lambda burst: burst["noise_floor"],
    ),
}
STRUCTURE = {"structure_dissipation": _dissipation("structure function")}
ENERGY = {
    "turbulent_kinetic_energy": Quantity(
        "m2 s-2",
        PLACE,
        long_run=True,
        long_name="turbulent kinetic energy",
        standard_name="specific_turbulent_kinetic_energy_of_sea_water",
        definition="½(⟨u′²⟩ + ⟨v′²⟩ + ⟨w′²⟩) of the eddies alone, about their linear trend",
        truth=lambda burst: sum(_covariance(name, name, burst) for name in "uvw") / 2,
    )
}
STRESS = {
    f"reynolds_{name}w": Quantity(
        "m2 s-2",
        PLACE,
        long_run=True,
        scale=_stress_size,
        long_name=f"covariance of turbulent {name} and w",
        definition=f"⟨{name}′w′⟩ of the eddies alone, about their linear trend",
        truth=partial(_covariance, name, "w"),
    )
    for name in "uv"
}


# A profiler that looks through the water column


def _depth_mean(name: str, way: str) -> Quantity:
    return Quantity(
        "m s-1",
        long_run=True,
        scale=lambda burst: _over_cells(_speed(burst)),
        long_name=f"depth mean of the {way} velocity",
        definition=f"The mean of {name} over the cells that are clear of the surface's echo",
        truth=lambda burst: _over_cells(burst[name].mean(axis=-1)),
    )


def _over_cells(values: Array) -> Array:
    return ratio(np.nansum(values), np.isfinite(values).sum(), np.nan)


def _of_waves_alone(truth: Any, burst: TrueBurst) -> Array:
    """In a strong current, large eddies would pass for the peak of the waves."""
    waves = {name: burst[f"{name}_wave"] for name in "uv"}
    return truth(replace(burst, known={**burst.known, **waves}))


DEPTH_MEAN = {
    "depth_mean_u": _depth_mean("u", "shoreward"),
    "depth_mean_v": _depth_mean("v", "alongshore"),
}
COLUMN = {name: replace(row, along="height") for name, row in CURRENT.items()} | DEPTH_MEAN
ARRAY_DIRECTION = {
    name: replace(CELLS[name], truth=partial(_of_waves_alone, CELLS[name].truth))
    for name in ("wave_direction", "wave_spread")
}
BEAM_TURBULENCE = {name: replace(row, along="height") for name, row in (STRUCTURE | STRESS).items()}
