"""Direction and spread by frequency and by wave system, and the directional spectrum."""

import numpy as np
import xarray as xr

from ....records.options.velocity import DirectionProcessing
from ....records.quantities.flow import SYSTEMS
from ....theory.base import Array, ratio
from ...interfaces import Analysis, AnalysisResult, Burst, Context
from ...kernels.direction import STEP, directional_moments, maximum_entropy, spread_of, wave_systems
from ...measurements import Measurement
from ...plotting import GREY, VERMILION, TitledFigure, legend_above, own_styles, panels, plain
from ...results import (
    BurstSummary,
    Fields,
    described,
    frequency_axis,
    interval_mean,
    mean_fields,
    method_error,
    point_table,
    quantity,
    stacked_fields,
    tabled,
    with_pooled,
)
from .direction import REACH, Pair, paired, with_frequency

_MOMENTS = {"a1": "cos θ", "b1": "sin θ", "a2": "cos 2θ", "b2": "sin 2θ"}
_SPECTRUM = "puv_spectrum"
_EAST = 90.0  # the bearing that u is given if north is not known
_FROM = np.arange(0, 360, STEP)


def summarise(burst: Burst, context: Context) -> BurstSummary | None:
    velocity = burst.velocity
    if not velocity.has("v"):
        return None
    pairs = paired(burst, REACH)
    series = [pair.series() for pair in pairs]
    if not any(each.size and np.isfinite(each).all() for each in series):
        return None
    parts = [_at_point(pair, each, context) for pair, each in zip(pairs, series, strict=True)]
    variables = stacked_fields(parts, velocity.dims)
    return with_frequency(variables, velocity, context)


def _at_point(pair: Pair, series: Array, context: Context) -> Fields:
    """The results at one point, from its u, v, head and elevation."""
    band = pair.point.wave_band
    transform = pair.point.welch(series if series.shape[-1] > 2 else np.full((4, 16), np.nan))
    frequency = transform.frequency
    inside = np.where((frequency > 0) & (frequency >= band[0]) & (frequency <= band[1]), 1, np.nan)
    first, second = (inside * moment for moment in directional_moments(transform))
    surface = inside * transform.density()[3]
    fields = moment_fields(surface, first, second, pair.point.whole.bearing)

    gain, weight = pair.transfer()
    # Above the surface's cut-off, amplified noise could pass for a wind sea.
    if pair.surface:
        band = band[0], float(np.fmin(band[1], pair.surface.number("cutoff")))
    separation = context.options(DirectionProcessing).separation_frequency
    gain = np.nan_to_num(gain, nan=1)
    found = wave_systems(series[:3], pair.point.rate, band, gain, weight, separation)
    for n, system in enumerate(("swell", "sea")):
        angles = {f"{system}_direction": found.direction, f"{system}_spread": found.spread}
        for (name, angle), error in zip(angles.items(), found.error, strict=True):
            fields |= tabled((), {name: angle.part(n)}) | method_error(name, (), error[n])
    words = "frequency between swell and wind sea"
    return fields | described("separation_frequency", (), found.separation, "Hz", words)


def moment_fields(surface: Array, first: Array, second: Array, bearing: float) -> Fields:
    """Label the surface's density and the directional moments. `bearing` is that of u, or NaN."""
    fields = described(_SPECTRUM, "frequency", surface, "m2 s", "surface's density in wave_band")
    fields[_SPECTRUM].attrs["bearing_of_u"] = bearing if np.isfinite(bearing) else _EAST
    parts = first.real, first.imag, second.real, second.imag
    for (name, of), values in zip(_MOMENTS.items(), parts, strict=True):
        fields |= described(name, "frequency", values, "1", f"mean of {of}, anticlockwise from u")
    return fields


def pooled_moments(bursts: xr.Dataset) -> Fields:
    """Return the means of `moment_fields`, as if from one long record."""
    means, density = mean_fields(bursts, _SPECTRUM), bursts[_SPECTRUM].values
    for name in _MOMENTS:
        moment = bursts.variables[name]
        total = np.nansum(moment.values * density, axis=0)
        mean = ratio(total, np.nansum(density, axis=0), np.nan)
        means[name] = xr.Variable(moment.dims[1:], mean, moment.attrs)
    return means


def with_spectra(results: xr.Dataset) -> xr.Dataset:
    """Add the directional spectra of the bursts and of the intervals, from their moments."""
    return results.assign(_spectra(results, "") | _spectra(results, "interval_"))


def pool_and_check(bursts: xr.Dataset, context: Context) -> AnalysisResult:
    def pool(part: xr.Dataset) -> Fields:
        return mean_fields(part, *SYSTEMS) | pooled_moments(part)

    def cells(at: xr.Dataset) -> dict[str, str]:
        return {f"{name.replace('_', ' ')} (°)": interval_mean(at, name, 1) for name in SYSTEMS}

    results = with_spectra(with_pooled(bursts, context.deployment, pool))
    two = np.isfinite(results["separation_frequency"].values).any()
    return AnalysisResult(results, table=point_table(results, cells) if two else [])


def _spectra(results: xr.Dataset, prefix: str) -> Fields:
    """`efth`, `freq` and `dir` have the names and the conventions of wavespectra."""
    surface = results[prefix + _SPECTRUM]
    a1, b1, a2, b2 = (results[prefix + name].values for name in _MOMENTS)
    first, dims = a1 + 1j * b1, tuple(map(str, surface.dims))
    angles = {
        "direction": (np.angle(first, deg=True), "where waves travel to, anticlockwise from u"),
        "spread": (spread_of(first), "directional spread"),
    }
    fields = {
        f"{prefix}{name}_by_frequency": quantity(dims, values, "degree", words)
        for name, (values, words) in angles.items()
    }
    some = np.isfinite(results[_SPECTRUM].values).reshape(-1, first.shape[-1]).any(axis=0)
    bearing, density = surface.attrs["bearing_of_u"], surface.values[..., some, None]
    efth = np.empty((*density.shape[:-1], len(_FROM)), np.float32)
    for n, moments in enumerate(zip(first[..., some], (a2 + 1j * b2)[..., some], strict=True)):
        efth[n] = np.nan_to_num(density[n] * maximum_entropy(*moments, bearing + 180 - _FROM))
    efth[np.isnan(density).all(axis=(-2, -1))] = np.nan
    return fields | {
        f"{prefix}efth": quantity(
            (*dims[:-1], "freq", "dir"),
            efth,
            "m2 s degree-1",
            "directional spectrum, by maximum entropy",
            standard_name="sea_surface_wave_directional_variance_spectral_density",
            bearing_of_u=bearing,
        ),
        "freq": frequency_axis(results["frequency"].values[some], "freq"),
        "dir": quantity(
            "dir",
            _FROM,
            "degree",
            "where waves come from, clockwise from north",
            standard_name="sea_surface_wave_from_direction",
        ),
    }


def plot_spectrum(results: xr.Dataset, context: Context) -> TitledFigure | None:
    variance = results["interval_efth"].sum(["freq", "dir"])
    if results.sizes["freq"] < 2 or not variance.any():
        return None
    at = results.isel(variance.argmax(...))  # type: ignore[arg-type]
    at = at.sel(frequency=at["freq"].values)
    efth, frequency = at["interval_efth"], at["freq"].values
    toward: Array = (efth.attrs["bearing_of_u"] - _FROM) % 360 - 180
    drawing, ((left, right),) = panels(1, 2, 2.9, sharex=True)
    left.plot(frequency, at[f"interval_{_SPECTRUM}"], color=own_styles(context)[0]["color"])
    left.set(xlabel="frequency (Hz)", ylabel="variance density (m²/Hz)", ylim=(0, None))
    level = 10 * np.log10(np.maximum(efth.values / float(efth.max()), 1e-3))[:, toward.argsort()]
    mesh = right.pcolormesh(frequency, np.sort(toward), level.T, cmap="Blues", vmin=-30, vmax=0)
    drawing.colorbar(mesh, label="density (dB from its peak)")
    mean = at["interval_direction_by_frequency"]
    right.plot(frequency, mean, ".", color=VERMILION, markersize=2.5, label="mean direction")
    right.set(xlabel="frequency (Hz)", ylabel="direction of travel (°)")
    right.set_yticks(range(-180, 181, 90))
    separation = at.get("separation_frequency")
    if separation is not None and separation.count():
        left.axvline(float(separation.median()), color=GREY, label="between swell and wind sea")
    legend_above(drawing)
    where = f", at x = {float(at['x']):g} m" if results.sizes.get("gauge", 1) > 1 else ""
    caption = (
        f"Interval {plain(at['interval'].item())}{where}, which has the highest waves. Directions "
        "are anticlockwise from u."
    )
    return TitledFigure("Directional spectrum", caption, drawing)


ANALYSIS = Analysis(
    summarise,
    pool_and_check,
    (plot_spectrum,),
    name="directional_spectrum",
    needs=(Measurement.VELOCITY,),
    partner_needs=(Measurement.ELEVATION,),
    gives=SYSTEMS,
    topic="wave systems",
)
