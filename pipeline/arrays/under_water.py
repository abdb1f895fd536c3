"""The waves, from pressure and velocity measured below them."""

from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...records.errors import InputError
from ...records.units import recognise
from ...theory.base import GRAVITY, Array
from ..kernels import direction, pressure
from ..kernels.direction import Orbits
from ..kernels.jackknife import Estimate
from ..kernels.pressure import Surface
from .inputs import Inputs, Output
from .units import described, units_of

_ORBITS = {
    "rms": ("root-mean-square orbital velocity", "m s-1"),
    "axis": ("principal axis, anticlockwise from x", "degree"),
    "direction": ("direction of travel, anticlockwise from x", "degree"),
    "spread": ("directional spread", "degree"),
    "correlation": ("correlation of pressure with velocity along the axis", "1"),
    "variance_ratio": ("predicted over measured variance of velocity", "1"),
}


def surface_from_pressure(
    head: ArrayLike,
    rate: float | None = None,
    height: ArrayLike | None = None,
    *,
    cutoff: float | None = None,
    max_gain: float = 10.0,
    above_cutoff: Literal["hold", "drop"] = "hold",
    bound_harmonics: bool = False,
    density: float | None = None,
    dim: str | None = None,
) -> Surface:
    """The surface (m) by linear theory, from `head` = gauge pressure/ρg (m) at `height` (m).

    `height` is above the bed. The gain stops growing at `cutoff` (Hz) or on reaching `max_gain`,
    and beyond that it is held, or the signal is dropped. A plain array is one series without gaps,
    and needs `rate` (Hz). A DataArray may be in any unit of length, or of gauge pressure if the
    water's `density` (kg/m³) is given; a series of it with a NaN gives NaN. In the surf zone,
    set `bound_harmonics`: it corrects with the wavenumbers of Herbers et al. (2002).
    """
    if height is None:
        raise InputError("give height, the sensor's height above the bed (m)")
    given = Inputs(dim, head=head)
    given.add("height", height, units="m")
    hertz, metres = given.rate(rate), _metres_per_unit(units_of(given["head"]), density)

    def recover(head: ArrayLike, height: Any) -> Surface:
        return pressure.surface_from_pressure(
            head,
            hertz,
            float(height),
            cutoff=cutoff,
            max_gain=max_gain,
            above_cutoff=above_cutoff,
            bound_harmonics=bound_harmonics,
        )

    def kernel(head: Array, height: float) -> Surface | None:
        whole = np.isfinite(head).all() and np.isfinite(height)
        return recover(head.astype(float) * metres, height) if whole else None

    if not given.labelled:
        return recover(given["head"], given["height"])
    found: list[Any] = given.apply(
        kernel,
        Output("elevation", described("surface about its mean level", "m"), given.dim),
        Output("depth", described("mean depth", "m")),
        Output("cutoff", described("cut-off frequency", "Hz")),
        Output("gain", described("gain at the cut-off", "1")),
        each=True,
    )
    return Surface(*found)


def _metres_per_unit(units: str | None, density: float | None) -> float:
    kind, size = recognise(units or "m") or (None, np.nan)
    if kind == "length" and density is None:
        return size
    if kind == "pressure" and density is not None:
        if not 900 <= density <= 1300:
            raise InputError(f"density must be the water's, in kg/m³, not {density:g}")
        return size / (density * GRAVITY)
    if kind == "pressure":
        # Converting unasked would read the air's weight as 10 m more water.
        raise InputError(
            f'head has units = "{units}". Subtract the air pressure if it is included, and give '
            "density= (kg/m³: about 1025 for sea water, and 1000 for fresh)."
        )
    if kind == "length":
        raise InputError("density is only for a DataArray whose units attribute is a pressure")
    raise InputError(f'head has units = "{units}", which is not a known length or pressure')


def orbits(
    u: ArrayLike,
    v: ArrayLike | None,
    head: ArrayLike,
    rate: float | None = None,
    band: tuple[float, float] | None = None,
    *,
    gain: ArrayLike = np.nan,
    weight: ArrayLike = 1.0,
    dim: str | None = None,
) -> Orbits:
    """Orbital speed (m/s), and angles (degrees anticlockwise from x), over `band` (Hz).

    `head` is pressure or elevation in any unit. `gain` is linear theory's speed (m/s) per unit of
    it, and `weight` turns its variance into the surface's; both are given at `rfftfreq(len(u))`,
    along `frequency` if labelled. What needs a series that is None or holds a NaN is NaN. Plain
    arrays are single series, and need `rate` (Hz).
    """
    if band is None:
        raise InputError("give band, the lowest and highest frequency of the waves (Hz)")
    given = Inputs(dim, u=u, v=v, head=head)
    hertz = given.rate(rate)
    for name in ("u", "v"):
        given.convert(name, "m/s")
    lines = np.fft.rfftfreq(given.size if given.labelled else np.shape(u)[-1], 1 / hertz)
    for name, values in (("gain", gain), ("weight", weight)):
        given.add(name, values, "frequency")
        if isinstance(values := given[name], xr.DataArray) and "frequency" in values.dims:
            stated = values.indexes.get("frequency", lines)
            if values.sizes["frequency"] != len(lines) or not np.allclose(stated, lines):
                raise InputError(f"{name} must be given at rfftfreq(len(u), 1 / rate)")

    def estimates(**parts: Any) -> Orbits:
        return direction.orbits(rate=hertz, band=band, **parts)

    if not given.labelled:
        return estimates(**given.values)
    outputs = [
        Output(name + suffix, described(long_name + words, units))
        for name, (long_name, units) in _ORBITS.items()
        for suffix, words in (("", ""), ("_ci", ", 95% half-width"))
    ]
    found: list[Any] = given.apply(
        lambda **parts: list(np.ravel(estimates(**parts))), *outputs, each=True
    )
    return Orbits(*map(Estimate, found[::2], found[1::2]))
