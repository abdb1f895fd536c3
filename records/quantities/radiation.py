"""Quantities of what the waves carry past a point: momentum and energy, and which way."""

from functools import partial
from typing import Any

import numpy as np
import scipy

from ...theory.base import GRAVITY, Array, ratio
from ...theory.dispersion import cosh_ratio, q_coth, shallowness, wavenumber
from ..options.surface import BAND_EDGES
from .base import PLACE, Quantity, TrueBurst
from .waves import seaward_waves

_BANDS = ("infragravity", "swell", "sea")
_FAINTEST = 0.02  # of the velocity at the surface; fainter waves give a direction and no size
_LEAST_SHARE = 0.05  # of the whole, below which an error is not taken relative to itself
_DEEP = 1e3  # kh, for waves so short that a current blocks them
_WHOLE = "in `processing.band` or else above the infragravity band"
_LINEAR = "by linear theory from the true surface and orbital velocity"


def _band(number: int | None, burst: TrueBurst) -> tuple[float, float]:
    """One of the bands of `band_edges`; or for None, that of the sea and swell together."""
    edges = (*(burst.option("band_edges") or BAND_EDGES), np.inf)
    if number is None:
        return burst.option("band") or (edges[1], np.inf)
    return edges[number], edges[number + 1]


def _orbital(burst: TrueBurst) -> Array:
    names = ("u_wave", "v_wave") if "u_wave" in burst.known else "uv"
    return np.stack([burst[name] for name in names])


def _moments(burst: TrueBurst) -> tuple[Array, Array]:
    """a₁ + i·b₁ and a₂ + i·b₂ at each Fourier line, from the nearest frequency of Welch spectra."""
    surface, (u, v) = burst.surface, _orbital(burst)
    frequency, spectra = burst.cross_spectrum(
        np.stack([surface, surface, surface, u, v, u]), np.stack([surface, u, v, u, v, v])
    )
    nearest = np.clip(np.rint(burst.lines[0] / frequency[1]).astype(int), 1, len(frequency) - 1)
    pp, pu, pv, uu, vv, uv = spectra.real[..., nearest].astype(float)
    first = (pu + 1j * pv) * ratio(1.0, np.sqrt(pp * (uu + vv)), 0.0)
    return first, (uu - vv + 2j * uv) * ratio(1.0, uu + vv, 0.0)


def _dispersion(burst: TrueBurst, first_moment: Array) -> tuple[Array, Array]:
    """kh at each Fourier line, in the mean current along the waves; and the depth."""
    (frequency, variance), depth = burst.lines, burst["depth"].mean(axis=-1, keepdims=True)
    depth = np.where(depth > 0, depth, 1)
    heading = np.angle(np.sum(first_moment * variance, axis=-1, keepdims=True))
    mean = np.mean(burst["u"] + 1j * burst["v"], axis=-1, keepdims=True)
    k = wavenumber(frequency, depth, np.nan_to_num((mean * np.exp(-1j * heading)).real))
    return np.nan_to_num(k * depth, nan=_DEEP), depth


def _sum_over(terms: Array, band: tuple[float, float], burst: TrueBurst) -> Array:
    inside = (burst.lines[0] >= band[0]) & (burst.lines[0] < band[1])
    return np.asarray(burst["density"] * GRAVITY * terms[..., inside].sum(axis=-1))


def _stress(name: str, burst: TrueBurst) -> Array:
    first, second = burst.once(_moments)
    n = (1 + shallowness(_dispersion(burst, first)[0])) / 2
    cos_squared = (1 + second.real) / 2
    factors = {
        "sxx": n * (cos_squared + 1) - 0.5,
        "sxy": n * second.imag / 2,
        "syy": n * (2 - cos_squared) - 0.5,
    }
    return _sum_over(factors[name] * burst.lines[1], _band(None, burst), burst)


def _flux(number: int | None, burst: TrueBurst) -> Array:
    """The flux along x, plus i times that along y."""
    first, variance = burst.once(_moments)[0], burst.lines[1]
    q, depth = _dispersion(burst, first)
    speed = np.sqrt(GRAVITY * depth / q_coth(q))
    heights = np.reshape(burst.setup.specification().heights, depth.shape)
    felt = cosh_ratio(q * np.minimum(heights / depth, 1), q)
    # Where the waves partly stand, only the co-spectrum itself gives the net flux.
    size, series = burst.surface.shape[-1], burst.detrended(_orbital(burst).astype(float))
    frequency, cross = scipy.signal.csd(
        burst.detrended(burst.surface),
        series,
        burst.setup.rate,
        ("tukey", 0.05),
        size,
        0,
        None,
        False,
    )
    along_x, along_y = cross.real[..., 1:] * frequency[1]
    net = (along_x + 1j * along_y) * speed / (GRAVITY * np.maximum(felt, _FAINTEST))
    net = np.where(felt > _FAINTEST, net, first * variance)
    return _sum_over(speed * (1 + shallowness(q)) / 2 * net, _band(number, burst), burst)


def _shoreward(number: int | None, burst: TrueBurst) -> Array:
    return burst.once(_flux, number).real


def _flux_scale(number: int | None, burst: TrueBurst) -> Array:
    return np.maximum(
        np.abs(burst.once(_flux, number)), _LEAST_SHARE * np.abs(burst.once(_flux, None))
    )


def _infragravity_height(seaward: bool, burst: TrueBurst) -> Array:
    back = seaward_waves(burst)
    waves = back if seaward else burst.surface - back
    return 4 * burst.filtered(waves, *_band(0, burst)).std(axis=-1)


def _infragravity_scale(burst: TrueBurst) -> Array:
    long, whole = (burst.filtered(burst.surface, *band) for band in (_band(0, burst), (0, np.inf)))
    return 4 * np.maximum(long.std(axis=-1), _LEAST_SHARE * whole.std(axis=-1))


def _row(units: str, long_name: str, definition: str, truth: Any, scale: Any) -> Quantity:
    words: dict[str, Any] = {"long_name": long_name, "definition": definition}
    return Quantity(units, PLACE, long_run=True, scale=scale, truth=truth, **words)


def _stress_row(name: str, long_name: str, formula: str) -> Quantity:
    def scale(burst: TrueBurst) -> Array:
        return np.maximum(np.abs(_stress(name, burst)), _LEAST_SHARE * _stress("sxx", burst))

    definition = f"The sum of {formula} {_WHOLE}, {_LINEAR}"
    return _row(
        "N m-1", f"radiation stress: {long_name}", definition, partial(_stress, name), scale
    )


BY_DIRECTION = {
    f"{name}_hm0_infragravity": _row(
        "m",
        f"Hm0 of the {name} infragravity waves",
        f"4σ in the infragravity band of the part of the surface that goes {way}",
        partial(_infragravity_height, way == "seaward"),
        _infragravity_scale,
    )
    for name, way in {"incoming": "shoreward", "outgoing": "seaward"}.items()
}

RADIATION = {
    "sxx": _stress_row("sxx", "shoreward flux of shoreward momentum", "E(n cos²θ + n − ½)"),
    "sxy": _stress_row("sxy", "shoreward flux of alongshore momentum", "E n cos θ sin θ"),
    "syy": _stress_row("syy", "alongshore flux of alongshore momentum", "E(n sin²θ + n − ½)"),
    "energy_flux_x": _row(
        "W m-1",
        "net shoreward energy flux",
        f"The sum of E·cg·cos θ {_WHOLE}, {_LINEAR}",
        partial(_shoreward, None),
        partial(_flux_scale, None),
    ),
    "energy_flux_y": _row(
        "W m-1",
        "net alongshore energy flux",
        "The same of E·cg·sin θ",
        lambda burst: burst.once(_flux, None).imag,
        partial(_flux_scale, None),
    ),
    **{
        f"energy_flux_x_{name}": _row(
            "W m-1",
            f"net shoreward energy flux in the {name} band",
            f"As `energy_flux_x`, in the {name} band of `processing.band_edges`",
            partial(_shoreward, number),
            partial(_flux_scale, number),
        )
        for number, name in enumerate(_BANDS)
    },
    **BY_DIRECTION,
}
