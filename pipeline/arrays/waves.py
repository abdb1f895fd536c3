"""Array functions for waves: their statistics, and what pressure and velocity say of them."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...records.errors import InputError, QualityWarning
from ...records.options.surface import BAND_EDGES
from ...records.quantities import attributes
from ...records.units import recognise
from ...theory.base import GRAVITY, Array
from ..kernels import direction, pressure
from ..kernels import wave_statistics as statistics
from ..kernels.cleaning import cut_off_above
from ..kernels.direction import Orbits
from ..kernels.noise import white_noise
from ..kernels.pressure import Surface
from ..kernels.steadiness import longest, moving, running
from ..kernels.uncertainty import Estimate
from ..kernels.wave_statistics import (
    CROSSINGS,
    FEWEST_PERIODS,
    STATISTICS,
    ThirdMoments,
    Waves,
    may_be_aliased,
    surface_statistics,
)
from .inputs import Inputs, Output, axis
from .spectra import Resolution, unless_gappy
from .units import described, units_of

_FEWEST_SAMPLES = 32  # four in each block of the jackknife
_ORBITS = {
    "rms": ("root-mean-square orbital velocity", "m s-1"),
    "axis": ("principal axis, anticlockwise from x", "degree"),
    "direction": ("direction of travel, anticlockwise from x", "degree"),
    "spread": ("directional spread", "degree"),
    "correlation": ("correlation of pressure with velocity along the axis", "1"),
    "variance_ratio": ("predicted over measured variance of velocity", "1"),
}


def wave_statistics(
    elevation: ArrayLike,
    rate: float | None = None,
    band: Sequence[float] | None = None,
    *,
    band_edges: Sequence[float] = BAND_EDGES,
    segment_samples: int | None = None,
    overlap: float = 0.75,
    dim: str | None = None,
) -> xr.Dataset:
    """Compute wave heights, periods, shape and the spectrum of a surface elevation.

    Only the mean level keeps a tide, seiche or drift, and only the spectrum keeps white noise.
    Nothing else is cleaned or cut, and a series with a NaN gives NaN: see `find_spikes` and
    `fill_gaps`, or `process`.

    Parameters
    ----------
    elevation : array_like or DataArray
        The evenly sampled surface, in m unless it states its units.
    rate : float, optional
        Samples per second (Hz). Needed unless the input has a time coordinate.
    band : (float, float), optional
        The frequencies (Hz) to use. It limits all but the spectrum, the mean level, and the heights
        of the bands in `band_edges`.
    band_edges : sequence of float, optional
        Where the infragravity, swell and sea bands start (Hz). A fourth edge ends the last.
    segment_samples : int, optional
        Length of a Welch segment. The default gives about 28 degrees of freedom.
    overlap : float, default 0.75
        Share of a segment that overlaps the next.
    dim : str, optional
        The dimension of time in a DataArray; by default "time". A plain array has time last.

    Returns
    -------
    xarray.Dataset
        `hm0`, `tp`, `spectrum` and the rest, named as in results.nc. NAME_ci is the half-width of
        the 95% interval of NAME.

    Warns
    -----
    QualityWarning
        If a series is unsteady, saturated or sampled too slowly, or its height or peak is doubtful.

    Examples
    --------
    >>> t = np.arange(4096) / 4
    >>> found = st.wave_statistics(0.5 * np.cos(2 * np.pi * t / 8), rate=4)
    >>> round(found.hm0.item(), 2), round(found.tp.item(), 1)
    (1.41, 8.0)
    """
    given = Inputs(dim, elevation=elevation)
    if not given.labelled:
        values = np.atleast_1d(given["elevation"])
        dims = [*(f"dim_{n}" for n in range(values.ndim - 1)), "time"]
        given = Inputs(None, elevation=xr.DataArray(values, dims=dims))
    given.convert("elevation", "m")
    hertz = given.rate(rate)
    if given.size < _FEWEST_SAMPLES:
        raise InputError(f"{given.size} samples are too few for statistics. Is time the last axis?")
    if band is not None and not (len(band) == 2 and 0 <= band[0] < min(band[1], hertz / 2)):
        raise InputError(f"band must rise, and start from 0 to below {hertz / 2:g} Hz, not {band}")
    if len(band_edges) not in (3, 4) or not (band_edges[0] >= 0 and all(np.diff(band_edges) > 0)):
        raise InputError(f"band_edges must be three or four rising frequencies, not {band_edges}")
    length, frequency, dof = Resolution.of(given.size, hertz, segment_samples, overlap)
    limits = None if band is None else (band[0], band[1])

    def kernel(elevation: Array) -> list[Array]:
        # A gap must reach every number, wherever it lies. Sums also depend on the order in memory.
        whole = np.ascontiguousarray(unless_gappy(elevation, elevation))
        found = surface_statistics(whole, hertz, length, overlap, limits, band_edges)
        for problem in dict.fromkeys(_find_problems(whole, hertz, found)):
            warnings.warn(problem, QualityWarning, stacklevel=2)
        return [found[name] for name in (*STATISTICS, "spectrum")]

    outputs = [Output(name, attributes(name)) for name in STATISTICS]
    results = given.apply(kernel, *outputs, Output("spectrum", attributes("spectrum"), frequency))
    variables = {result.name: result.variable for result in results}
    settings = {"band_edges": list(band_edges)}
    if limits:
        settings["band"] = list(limits)
    dataset = xr.Dataset(variables, results[-1].coords, settings)
    return dataset.assign(dof=((), dof, attributes("dof")))


def _find_problems(elevation: Array, rate: float, found: Mapping[str, Array]) -> Iterator[str]:
    size = elevation.shape[-1]
    for row in elevation.reshape(-1, size)[np.isfinite(found["hm0"]).ravel()]:
        placed = longest(~moving(row))
        steady = running(row[placed], rate).steady
        if steady.stop - steady.start < size:
            start, end = ((placed.start + edge) / rate for edge in (steady.start, steady.stop))
            yield f"A series is steady only from {start:.4g} to {end:.4g} s. Select that part."
        if cut_off_above(row).any() or cut_off_above(-row).any():
            yield "A series is cut off at one level: the sensor is saturated, or dry."
    if np.any(found["hm0_ci"] > found["hm0"]):
        yield "The interval of Hm0 is larger than Hm0."
    if np.any(found["peak_at_edge"] > 0):
        yield "The spectral peak is at the edge of the band, so Tp is that of the edge."
    if np.any(FEWEST_PERIODS * found["tp"] > size / rate):
        yield "The record is too short to fix the peak period."
    if may_be_aliased(1 / found["tp"][np.isfinite(found["tp"])], rate).any():
        yield "The sampling may be too slow for the waves: shorter ones would pose as long ones."


def third_moments(values: ArrayLike, *, dim: str | None = None) -> ThirdMoments:
    """Compute the skewness and the asymmetry of a series.

    Skewness is ⟨x³⟩/⟨x²⟩^1.5 about the mean. Asymmetry is the same moment of the Hilbert transform,
    and is negative for waves that are pitched forward.

    Parameters
    ----------
    values : array_like or DataArray
        An evenly sampled series. Each eighth of it should hold many waves. A NaN gives NaN.
    dim : str, optional
        The dimension of time in a DataArray; by default "time". A plain array has time last.

    Returns
    -------
    ThirdMoments
        A named tuple of `skewness`, `asymmetry`, and the half-widths of their 95% intervals,
        `skewness_ci` and `asymmetry_ci`.

    Examples
    --------
    >>> phase = 2 * np.pi * np.arange(4096) / 32
    >>> round(float(st.third_moments(np.cos(phase) + 0.2 * np.cos(2 * phase)).skewness), 2)
    0.4
    """
    given = Inputs(dim, values=values)
    if not given.labelled:
        return statistics.third_moments(given["values"])
    given.check_times()
    words = (name.replace("_ci", ", 95% half-width") for name in ThirdMoments._fields)
    outputs = map(Output, ThirdMoments._fields, (described(each, "1") for each in words))
    found: list[Any] = given.apply(statistics.third_moments, *outputs)
    return ThirdMoments(*found)


class LabelledWaves(Waves):
    """Heights and periods along `wave`. NaN follows the last wave of each series."""

    def statistics(self) -> Estimate:
        """H⅓, Hrms, the mean period and T⅓, along `statistic`, in the waves' own units."""

        def kernel(height: Array, period: Array) -> Estimate:
            return Waves(height[np.isfinite(height)], period[np.isfinite(height)]).statistics()

        names = axis("statistic", list(CROSSINGS))
        given = Inputs("wave", height=self.height, period=self.period)
        outputs = (Output(name, along=names) for name in Estimate._fields)
        found: list[Any] = given.apply(kernel, *outputs, each=True)
        return Estimate(*found)


def individual_waves(
    elevation: ArrayLike, rate: float | None = None, *, dim: str | None = None
) -> Waves:
    """Find the height and period of each wave, from one downward crossing of zero to the next.

    Frequencies that hold only white noise are dropped first. A solitary wave that crosses zero only
    once is counted too, and its period is NaN.

    Parameters
    ----------
    elevation : array_like or DataArray
        The surface about its mean level. A plain array is one series. A series with a NaN has no
        waves: see `fill_gaps`.
    rate : float, optional
        Samples per second (Hz). Needed unless the input has a time coordinate.
    dim : str, optional
        The dimension of time in a DataArray; by default "time". A plain array has time last.

    Returns
    -------
    Waves
        A named tuple of `height`, in the elevation's units, and `period` (s). DataArrays lie along
        `wave`, padded with NaN. Its `statistics()` gives H⅓, Hrms, the mean period and T⅓.

    Examples
    --------
    >>> waves = st.individual_waves(0.5 * np.cos(2 * np.pi * np.arange(512) / 32), rate=4)
    >>> round(float(waves.height[0]), 2), round(float(waves.period[0]), 2)
    (1.0, 8.0)
    """
    given = Inputs(dim, elevation=elevation)
    hertz = given.rate(rate)

    def waves_in(series: Array) -> Waves:
        return statistics.individual_waves(white_noise(series, hertz).waves, hertz)

    if not given.labelled:
        if np.ndim(given["elevation"]) != 1:
            raise InputError("elevation must be one series, or a DataArray")
        return waves_in(np.asarray(given["elevation"], float))
    most = given.size // 2

    def kernel(elevation: Array) -> list[Array]:
        waves = waves_in(elevation)
        return [np.r_[part, np.full(most - len(part), np.nan)] for part in waves]

    wave = axis("wave", np.arange(most))
    found: list[Any] = given.apply(
        kernel,
        Output("height", described("wave height", units_of(given.first)), wave),
        Output("period", described("wave period", "s"), wave),
        each=True,
    )
    if found[0].chunks is None:  # otherwise the count is not known yet
        count = np.max(found[0].count("wave").values, initial=1)
        found = [part.isel(wave=slice(count)).copy() for part in found]
    return LabelledWaves(*found)


def surface_from_pressure(
    head: ArrayLike,
    rate: float | None = None,
    height: ArrayLike | None = None,
    *,
    cutoff: float | None = None,
    max_gain: float = 10.0,
    above_cutoff: Literal["hold", "drop"] = "hold",
    bound_harmonics: bool = False,
    current: ArrayLike = 0.0,
    density: float | None = None,
    dim: str | None = None,
) -> Surface:
    """Recover the surface from pressure under water, by linear wave theory.

    The gain at each frequency is cosh(kh)/cosh(kz), for a sensor at height z in the mean depth h.

    Parameters
    ----------
    head : array_like or DataArray
        Gauge pressure over ρg (m). A plain array is one series without gaps. A DataArray may be in
        any unit of length, or of pressure if `density` is given; a series with a NaN gives NaN.
    rate : float, optional
        Samples per second (Hz). Needed unless the input has a time coordinate.
    height : float or DataArray
        Height of the sensor above the bed (m). If it is negative, the sensor is buried in sand.
    cutoff : float, optional
        The frequency (Hz) at which the gain stops growing.
    max_gain : float, default 10
        The gain also stops growing when it reaches this.
    above_cutoff : {"hold", "drop"}, default "hold"
        Whether higher frequencies keep that gain, or are removed.
    bound_harmonics : bool, default False
        Use the wavenumbers of bound waves [1]. Set it in the surf zone.
    current : float or DataArray, default 0
        The mean current along the waves (m/s); negative against them. It changes their length. The
        gain stops growing at the shortest waves that can travel against it.
    density : float, optional
        Density of the water (kg/m³), for a `head` in units of gauge pressure.
    dim : str, optional
        The dimension of time in a DataArray; by default "time". A plain array has time last.

    Returns
    -------
    Surface
        A named tuple of `elevation` about the mean level (m), the mean `depth` (m), the `cutoff`
        (Hz) that was used, and the `gain` there.

    References
    ----------
    [1] Herbers et al. (2002).

    Examples
    --------
    >>> head = 3.8 + 0.2 * np.cos(2 * np.pi * np.arange(2048) / 32)
    >>> round(float(st.surface_from_pressure(head, rate=4, height=0.2).depth), 2)
    4.0
    """
    if height is None:
        raise InputError("give height, the sensor's height above the bed (m)")
    given = Inputs(dim, head=head)
    given.add("height", height, units="m")
    given.add("current", current, units="m/s")
    hertz, metres = given.rate(rate), _metres_per_unit(units_of(given["head"]), density)

    def recover(head: ArrayLike, height: Any, current: Any) -> Surface:
        return pressure.surface_from_pressure(
            head,
            hertz,
            float(height),
            cutoff=cutoff,
            max_gain=max_gain,
            above_cutoff=above_cutoff,
            bound_harmonics=bound_harmonics,
            current=float(current),
        )

    def kernel(head: Array, height: float, current: float) -> Surface | None:
        whole = np.isfinite(head).all() and np.isfinite(height + current)
        return recover(head.astype(float) * metres, height, current) if whole else None

    if not given.labelled:
        return recover(given["head"], given["height"], given["current"])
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
    band: Sequence[float] | None = None,
    *,
    gain: ArrayLike = np.nan,
    weight: ArrayLike = 1.0,
    dim: str | None = None,
) -> Orbits:
    """Estimate the orbital speed, direction and spread of waves, from velocity and pressure.

    Plain arrays are single series. A result is NaN if it needs a series that is None or has a NaN.

    Parameters
    ----------
    u, v : array_like or DataArray
        Velocity along x and y (m/s). `v` may be None.
    head : array_like or DataArray
        Pressure or elevation at the same place and times, in any unit.
    rate : float, optional
        Samples per second (Hz). Needed unless the input has a time coordinate.
    band : (float, float)
        The lowest and highest frequency of the waves (Hz).
    gain : array_like or DataArray, optional
        Linear theory's speed (m/s) per unit of `head`, at ``rfftfreq(len(u), 1 / rate)``.
    weight : array_like or DataArray, optional
        What turns the variance of `head` into that of the surface, at the same frequencies.
    dim : str, optional
        The dimension of time in a DataArray; by default "time". A plain array has time last.

    Returns
    -------
    Orbits
        A named tuple of `rms` (m/s), `axis`, `direction` and `spread` [1] (degrees, anticlockwise
        from x), `correlation` and `variance_ratio`. Each has a `value` and a 95% half-width `ci`.

    References
    ----------
    [1] Kuik, van Vledder & Holthuijsen (1988).

    Examples
    --------
    >>> wave = np.cos(2 * np.pi * np.arange(2048) / 32)
    >>> found = st.orbits(0.3 * wave, 0.3 * wave, wave, rate=4, band=(0.05, 0.3))
    >>> round(float(found.direction.value))
    45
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
        values = given[name]
        if isinstance(values, xr.DataArray) and "frequency" in values.dims:
            stated = values.indexes.get("frequency", lines)
            if values.sizes["frequency"] != len(lines) or not np.allclose(stated, lines):
                raise InputError(f"{name} must be given at rfftfreq(len(u), 1 / rate)")

    def estimates(**parts: Any) -> Orbits:
        return direction.orbits(rate=hertz, band=(band[0], band[1]), **parts)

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
