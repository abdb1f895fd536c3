"""Dissipation and Reynolds stress from three components of velocity."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...records.errors import InputError
from ...records.probe import Probe
from ...records.quantities import attributes
from ...theory.base import Array
from ..kernels.turbulence import stress
from ..kernels.turbulence.banded import FEWEST_SAMPLES, waves_in
from ..kernels.turbulence.dissipation import EVIDENCE, at_point
from ..kernels.turbulence.energy import kinetic_energy
from .inputs import Inputs, Output
from .units import described


def dissipation(
    u: ArrayLike,
    v: ArrayLike,
    w: ArrayLike,
    rate: float | None = None,
    *,
    height: ArrayLike | None = None,
    band: tuple[float, float] | None = None,
    sample_volume: float = 0.0,
    averaged: bool = False,
    dim: str | None = None,
) -> xr.Dataset:
    """The dissipation rate (m²/s³) from the inertial range of w, under waves or without them.

    Give the whole velocity (m/s), with its mean and its waves, which carry the eddies past
    (Lumley & Terray 1983). The `band` (Hz) is by default found from the record, and better so if
    the `height` above the bed (m) is given. For an ADV, give the size of its `sample_volume` (m),
    and say that each sample is `averaged` over its interval.

    The Dataset also has the noise floor, the kinetic energy, the slope and the isotropy, each with
    NAME_ci. Where there is no inertial range the rate is NaN, and `dissipation_problem` says why.
    """
    given, hertz = _velocities(dim, rate, u=u, v=v, w=w)
    if band is not None and not (np.shape(band) == (2,) and 0 < band[0] < min(band[1], hertz / 2)):
        raise InputError(f"band must be (low, high) in Hz, from above 0 and below {hertz / 2:g}")
    if not 0 <= sample_volume <= 0.3:
        raise InputError(f"sample_volume must be a size in m, up to 0.3, not {sample_volume:g}")
    given.add("height", np.nan if height is None else height, units="m")
    if np.any(given["height"] <= 0):
        raise InputError("height must be above the bed, in m")
    probe = Probe(float(sample_volume), float(averaged))

    def kernel(u: Array, v: Array, w: Array, height: float) -> list[Any]:
        flow = np.stack([u, v, w]).astype(float)
        point = at_point(flow, hertz, probe, float(height), band)
        found = point.dissipation
        numbers = *found.rate, *found.noise, *found.slope, *found.isotropy, found.low, found.high
        return [*kinetic_energy(flow, hertz, point), *np.ravel(numbers), found.problem[0]]

    outputs = _with_intervals("turbulent_kinetic_energy", "dissipation", "noise_floor")
    for name, (units, words) in EVIDENCE.items():
        outputs[name] = described(words, units)
        if units == "1":
            outputs[f"{name}_ci"] = described(f"{words}, 95% half-width", units)
    return _applied(given, kernel, outputs, {"dissipation_problem": "why there is no dissipation"})


def reynolds_stress(
    u: ArrayLike,
    v: ArrayLike,
    w: ArrayLike,
    rate: float | None = None,
    *,
    pressure: ArrayLike | None = None,
    second: Sequence[ArrayLike] | None = None,
    dim: str | None = None,
) -> xr.Dataset:
    """⟨u′w′⟩ and ⟨v′w′⟩ (m²/s²) about their linear trends, without the waves.

    Waves are removed with the `pressure` or surface at the same place, in any unit (Benilov &
    Filyushkin 1970), or with `second`, the (u, v) of a sensor that feels the same waves but other
    eddies (Shaw & Trowbridge 2001). A record without waves needs neither. One with waves gives NaN
    without them. `stress_method` and `stress_problem` say what was done, or why not.
    """
    if pressure is not None and second is not None:
        raise InputError("give either pressure or second, and not both")
    if second is not None and not (isinstance(second, tuple | list) and len(second) == 2):
        raise InputError("second must be a pair: the u and v of the other sensor")
    others = {} if pressure is None else {"pressure": pressure}
    others |= dict(zip(("second_u", "second_v"), second or (), strict=False))
    given, hertz = _velocities(dim, rate, u=u, v=v, w=w, **others)
    method = stress.SECOND_SENSOR if second else stress.PRESSURE

    def kernel(**series: Array) -> list[Any]:
        flow = np.stack([series.pop(name) for name in "uvw"]).astype(float)
        waves, reference = waves_in(flow, hertz), np.array(list(series.values()), float)
        if not waves.peak > 0:
            found = stress.reynolds_stress(flow, hertz, waves)
        elif not (series and np.isfinite(reference).all()):
            found = stress.no_stress(stress.NO_REFERENCE)
        else:
            found = stress.reynolds_stress(flow, hertz, waves, reference, method)
        found = stress.plain_where_calm(found, flow, hertz, waves)
        return [*found.uw, *found.vw, found.method, found.problem]

    return _applied(given, kernel, _with_intervals("reynolds_uw", "reynolds_vw"), stress.TEXTS)


def _velocities(dim: str | None, rate: float | None, **series: Any) -> tuple[Inputs, float]:
    if missing := [name for name, values in series.items() if values is None]:
        raise InputError(f"give {missing[0]}: all three components are needed")
    given = Inputs(dim, **series)
    hertz = given.rate(rate)
    shapes = {np.shape(given[name]) for name in series}
    if not given.labelled and (len(shapes) > 1 or np.ndim(given["u"]) != 1):
        raise InputError("plain arrays must be single series of one length; or give DataArrays")
    if (size := given.size if given.labelled else len(given["u"])) < FEWEST_SAMPLES:
        raise InputError(f"turbulence needs at least {FEWEST_SAMPLES} samples, not {size}")
    for name in "uvw":
        given.convert(name, "m/s")
    return given, hertz


def _with_intervals(*names: str) -> dict[str, Mapping[str, str]]:
    return {name + end: attributes(name + end) for name in names for end in ("", "_ci")}


def _applied(
    given: Inputs,
    kernel: Callable[..., list[Any]],
    numbers: Mapping[str, Mapping[str, str]],
    texts: Mapping[str, str],
) -> xr.Dataset:
    outputs = [Output(name, attrs) for name, attrs in numbers.items()]
    outputs += [Output(name, {"long_name": words}, dtype=object) for name, words in texts.items()]
    if given.labelled:
        return xr.Dataset({each.name: each for each in given.apply(kernel, *outputs, each=True)})
    found = zip(outputs, kernel(**given.values), strict=True)
    return xr.Dataset({output.name: ((), value, output.attrs) for output, value in found})
