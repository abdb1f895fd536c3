"""Quantities of the surface: wave heights, periods and shape, mean level, and reflection."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy

from ...theory import group_speed
from ...theory.base import GRAVITY, Array, ratio
from .base import PLACE, NotKnown, Quantity, TrueBurst

_LEAST_BAND = 0.05  # share of Hm0 below which a band's error is not taken relative to itself
_SAME_PEAK = 0.2  # a peak within this share of the planted one is that one
_MOMENT = "sea_surface_wave_mean_period_from_variance_spectral_density_{}_frequency_moment"
_LIMITS = (
    "The truth covers all frequencies from the infragravity band up, or `processing.band`. Other "
    "limits change a mean period."
)
_CROSSINGS = "The truth cuts the waves at downward zero crossings. Upward ones give other waves."
_HEIGHT = "sea_surface_wave_significant_height"


def _hm0(burst: TrueBurst) -> Array:
    return 4 * burst.waves.std(axis=-1)


def _band_height(number: int, burst: TrueBurst) -> Array:
    low, high = (*burst.option("band_edges"), np.inf)[number : number + 2]
    frequency, variance = burst.lines
    inside = (frequency >= low) & (frequency < high)
    return 4 * np.sqrt(variance[..., inside].sum(axis=-1)) * (1 if inside.sum() > 1 else np.nan)


def _floored(height: Callable[[TrueBurst], Array], burst: TrueBurst) -> Array:
    return np.maximum(height(burst), _LEAST_BAND * _hm0(burst))


def _mean_period(order: int, burst: TrueBurst) -> Array:
    frequency, variance = burst.lines
    low = burst.band[0] or burst.option("band_edges")[0]
    variance = variance * ((frequency >= low) & (frequency <= burst.band[1]))
    return ratio(variance @ frequency**order, variance.sum(axis=-1), np.nan) ** (-1 / order)


def _peak_period(burst: TrueBurst) -> Array:
    """The planted one, unless a profile, a reflection or the band has left another peak higher."""
    planted = burst.planted.get("wave_period", burst.planted.get("peak_period", np.nan))
    if "reflection" not in burst.planted and burst.band[0] < 1 / planted < burst.band[1]:
        return np.full(burst.surface.shape[:-1], planted)
    local = np.apply_along_axis(partial(_highest_peak, burst), -1, burst.surface)
    return np.where(np.abs(local / planted - 1) < _SAME_PEAK, planted, local)


def _highest_peak(burst: TrueBurst, surface: Array) -> float:
    """Its period. Segments of under three peak periods are doubled, to hold six."""
    segment, least = burst.segment_samples, 2.5
    while True:
        frequency, density = burst.spectrum_of(surface, segment)
        if not density.any():
            return np.nan
        top = int(density.argmax())
        if segment >= len(surface) or frequency[top] * segment / burst.setup.rate > least:
            break
        segment, least = 2 * segment, 5.5
    if not 0 < top < len(density) - 1:
        return float(1 / frequency[top])
    near = slice(top - 1, top + 2)
    logarithm = np.log(np.maximum(density[near], 1e-30 * density[top], dtype=float))
    bend, slope, _ = np.polyfit(frequency[near] - frequency[top], logarithm, 2)
    return float(1 / (frequency[top] - slope / (2 * bend)))


def _flux(burst: TrueBurst) -> Array:
    frequency, variance = burst.lines
    short, depth = frequency >= burst.longest_short_wave, burst["depth"].mean(axis=-1)
    speed = group_speed(frequency[short], np.where(depth > 0, depth, 1)[..., None])
    return burst["density"] * GRAVITY * np.sum(speed * variance[..., short], axis=-1)


def _setup(burst: TrueBurst) -> Array:
    level = burst.surface.mean(axis=-1)
    return np.asarray(level - level[burst.first])


def _by_wave(statistic: Callable[[Array, Array], Any], burst: TrueBurst) -> Array:
    """A statistic of the heights and periods of the waves, which are given highest first."""

    def of(surface: Array) -> float:
        before = np.flatnonzero((surface[:-1] > 0) & (surface[1:] <= 0))
        if len(before) < 4:
            return np.nan
        crossing = before + surface[before] / (surface[before] - surface[before + 1])
        crest, trough = (end.reduceat(surface, before + 1)[:-1] for end in (np.maximum, np.minimum))
        height = crest - trough
        order = np.argsort(-height)
        return float(statistic(height[order], np.diff(crossing)[order] / burst.setup.rate))

    return np.apply_along_axis(of, -1, burst.waves)


def _third(values: Array) -> float:
    return float(values[: round(len(values) / 3)].mean())


def _half(high: bool, burst: TrueBurst) -> Array:
    split = burst.longest_short_wave
    band = (split, np.inf) if high else (0, split)
    return 4 * burst.filtered(burst.surface, *band).std(axis=-1)


def _row(units: str, long_name: str, definition: str, truth: Any, **more: Any) -> Quantity:
    given: dict[str, Any] = {"along": PLACE, "long_run": True} | more
    return Quantity(units, long_name=long_name, definition=definition, truth=truth, **given)


def _band(number: int, name: str, standard_name: str = "") -> Quantity:
    height = partial(_band_height, number)
    definition = f"4√m0 in the {name} band of `processing.band_edges`"
    more = {"standard_name": standard_name, "scale": partial(_floored, height)}
    return _row("m", f"Hm0 of the {name} band", definition, height, **more)


def _period(order: int, formula: str, kind: str, moment: str) -> Quantity:
    definition = f"{formula} of the whole burst's Fourier lines, from the infragravity band up"
    truth, standard = partial(_mean_period, order), _MOMENT.format(moment)
    return _row(
        "s",
        f"{kind} period {formula}",
        definition,
        truth,
        standard_name=standard,
        differences=_LIMITS,
    )


def _crossing(units: str, long_name: str, statistic: Any, **more: Any) -> Quantity:
    definition = "Over the waves from one downward zero crossing to the next"
    return _row(
        units, long_name, definition, partial(_by_wave, statistic), differences=_CROSSINGS, **more
    )


SURFACE = {
    "hm0": _row(
        "m",
        "significant wave height",
        "Four times the standard deviation about the tide and a linear trend, in `processing.band`",
        _hm0,
        differences="The truth is 4σ of the whole burst. A Welch integral weighs its ends less and "
        "loses the longest waves, and H⅓ is about 5% lower.",
        standard_name=_HEIGHT,
    ),
    "tp": _row(
        "s",
        "peak period",
        "That of the planted spectrum. If the sea is a record, or the highest peak at the sensor "
        "is another, that of the true surface's Welch spectrum",
        _peak_period,
        long_run=False,
        standard_name="sea_surface_wave_period_at_variance_spectral_density_maximum",
        differences="The truth is the peak of the planted spectrum. That of one record scatters "
        "about it by several percent, and more if it is not interpolated between frequencies.",
    ),
    "tm01": _period(1, "m0/m1", "mean", "first"),
    "tm02": _period(2, "√(m0/m2)", "mean", "second"),
    "te": _period(-1, "m₋₁/m0", "energy", "inverse"),
    "hm0_infragravity": _band(0, "infragravity"),
    "hm0_swell": _band(1, "swell", "sea_surface_swell_wave_significant_height"),
    "hm0_sea": _band(2, "sea", "sea_surface_wind_wave_significant_height"),
    "h_third": _crossing(
        "m", "mean height of the highest third", lambda h, t: _third(h), standard_name=_HEIGHT
    ),
    "h_rms": _crossing("m", "root-mean-square wave height", lambda h, t: np.sqrt(np.mean(h**2))),
    "t_zero": _crossing(
        "s",
        "mean zero-crossing period",
        lambda h, t: t.mean(),
        standard_name="sea_surface_wave_mean_period",
    ),
    "t_third": _crossing(
        "s",
        "mean period of the highest third",
        lambda h, t: _third(t),
        standard_name="sea_surface_wave_significant_period",
    ),
    "h_max": _crossing(
        "m", "highest wave", lambda h, t: h[0], standard_name="sea_surface_wave_maximum_height"
    ),
    "waves": _crossing("1", "number of whole waves", lambda h, t: len(h)),
    "skewness": _row(
        "1",
        "skewness of the surface",
        "⟨η³⟩/⟨η²⟩^(3/2), in `processing.band`",
        lambda burst: scipy.stats.skew(burst.waves, axis=-1),
        scale=1.0,
    ),
    "asymmetry": _row(
        "1",
        "asymmetry, negative if pitched forward",
        "The skewness of the surface's Hilbert transform",
        lambda burst: scipy.stats.skew(scipy.signal.hilbert(burst.waves).imag, axis=-1),
        scale=1.0,
    ),
    "mean_level": _row(
        "m",
        "mean level",
        "The mean of the surface above still water",
        lambda burst: burst["elevation"].mean(axis=-1),
        scale="hm0",
    ),
    "mean_depth": _row(
        "m",
        "mean depth",
        "The mean height of the surface above the bed",
        lambda burst: burst["depth"].mean(axis=-1),
    ),
}


def _water_level(burst: TrueBurst) -> Array:
    instrument, depth = burst.setup.specification(), burst["depth"].mean(axis=-1)
    if not instrument.port_levels or len(instrument.x) != depth.size:
        raise NotKnown("sensor_level")
    return depth + np.subtract(instrument.port_levels, instrument.port_heights).reshape(depth.shape)


DATUM = {
    "water_level": _row(
        "m",
        "mean water level above the datum",
        "The mean of the surface above the port, plus `sensor_level`",
        _water_level,
        scale=_hm0,
        standard_name="water_surface_height_above_reference_datum",
    ),
}

ROW = {
    "short_hm0": _row(
        "m",
        "height of the short waves",
        "4√m0 above half the peak frequency at the most seaward point",
        partial(_half, True),
    ),
    "long_hm0": _row(
        "m",
        "long-wave height",
        "4√m0 below half that peak frequency",
        partial(_half, False),
        scale=partial(_floored, partial(_half, False)),
    ),
    "energy_flux": _row(
        "W m-1",
        "energy flux of the short waves",
        "ρg times the variance of each Fourier line times its group speed, whichever way it goes",
        _flux,
    ),
    "wave_level": _row(
        "m",
        "mean level less the predicted tide",
        "The mean of the surface above the planted tide",
        lambda burst: burst.surface.mean(axis=-1),
        scale="short_hm0",
    ),
    "setup": _row(
        "m",
        "set-up, from the most seaward sensor",
        "The mean of the surface above that at the most seaward point",
        _setup,
        scale="short_hm0",
    ),
}

SPECTRUM = {
    "spectrum": Quantity(
        "m2 s",
        long_name="variance density of the surface",
        standard_name="sea_surface_wave_variance_spectral_density",
    ),
    "dof": Quantity("1", long_name="degrees of freedom of the spectrum"),
    "frequency": Quantity("Hz", long_name="frequency", standard_name="wave_frequency"),
}

TWIN = {
    "hm0_sea_swell": Quantity("m", long_name="Hm0 of the swell and sea bands together"),
    "correlation": Quantity("1", long_name="correlation of the measured and simulated series"),
}


# Regular waves

HARMONICS = 5
_STEPS = 64  # in one period


def _harmonic_amplitudes(burst: TrueBurst) -> Array:
    return _mean_wave(burst, burst["elevation"])


def _mean_wave(burst: TrueBurst, surface: Array) -> Array:
    """Harmonics' amplitudes, of the mean wave over the whole periods of the planted wave."""
    rate = burst.setup.rate
    period, time = burst.planted.get("wave_period", np.inf), np.arange(surface.shape[-1]) / rate
    if not (count := int(time[-1] / period)):
        return np.full((*surface.shape[:-1], HARMONICS), np.nan)
    spline = scipy.interpolate.make_interp_spline(time, surface, k=5, axis=-1, check_finite=False)
    waves = spline(period * np.arange(count * _STEPS) / _STEPS).reshape(-1, count, _STEPS)
    level = waves.mean(axis=-1)  # a tide's trend must not count as a sawtooth
    rise = (level[:, -1:] - level[:, :1]) / max(count - 1, 1) * np.arange(_STEPS) / _STEPS
    lines = 2 * scipy.fft.rfft(waves.mean(axis=1) - rise, norm="forward")[:, 1 : HARMONICS + 1]
    resolved = np.arange(1, HARMONICS + 1) / period < rate / 2
    return np.where(resolved, np.abs(lines), np.nan).reshape(*surface.shape[:-1], HARMONICS)


HARMONIC = {
    "harmonic_amplitude": Quantity(
        "m",
        PLACE,
        scale=lambda burst: np.fmax.reduce(_harmonic_amplitudes(burst), axis=-1, keepdims=True),
        long_name="amplitude of a harmonic of regular waves",
        definition="Of the mean wave over the whole periods in a burst, along `harmonic`",
        truth=_harmonic_amplitudes,
        harmonics=HARMONICS,
    ),
    "harmonic_period": Quantity(
        "s",
        long_name="period of the regular waves",
        definition="The planted period",
        truth=lambda burst: burst.planted.get("wave_period", np.nan),
    ),
}


# Waves that go shoreward and seaward. The simulated sea knows which way each wave goes.

_WHERE = "at the most seaward of the gauges that measure reflection"


def seaward_waves(burst: TrueBurst) -> Array:
    """The part of the surface that goes seaward."""
    if "reflected_elevation" in burst.known or burst.planted.get("reflection", 0.0) != 0:
        return burst["reflected_elevation"]
    return np.zeros_like(burst.surface)


def _travelling(seaward: bool, burst: TrueBurst, point: int | None = None) -> Array:
    """The surface of the waves that go one way, at a point or where reflection is measured."""
    back = seaward_waves(burst)
    x, named = burst["x"], burst.option("reflection_gauges")
    first = min(np.subtract(named, 1), key=x.__getitem__) if named else burst.first
    waves = back if seaward else burst.surface - back
    return np.asarray(waves[first if point is None else point])


def _travelling_hm0(seaward: bool, burst: TrueBurst, point: int | None = None) -> Array:
    waves = _travelling(seaward, burst, point)
    return 4 * burst.filtered(waves, burst.longest_short_wave, np.inf).std()


def _long_hm0(seaward: bool, burst: TrueBurst) -> Array:
    back = seaward_waves(burst)
    waves = back if seaward else burst.surface - back
    return 4 * burst.filtered(waves, 0, burst.longest_short_wave).std(axis=-1)


def _long_waves(seaward: bool, name: str) -> Quantity:
    way = "seaward" if seaward else "shoreward"
    return Quantity(
        "m",
        PLACE,
        long_run=True,
        scale=partial(_floored, partial(_half, False)),
        long_name=f"height of {name} long waves",
        definition=f"4σ below half the peak frequency of the part that goes {way}, as the surface "
        "and the discharge at that one point give it",
        truth=partial(_long_hm0, seaward),
    )


def _travelling_amplitudes(seaward: bool, burst: TrueBurst) -> Array:
    amplitudes = _mean_wave(burst, _travelling(seaward, burst))
    if burst.planted.get("model") == "nonlinear":  # its discharge does not tell bound from free
        amplitudes[1:] = np.nan
    return amplitudes


def _coefficient(burst: TrueBurst) -> Array:
    planted = burst.planted.get("reflection", 0.0)
    if planted and burst.planted.get("model") == "nonlinear":
        band = burst.longest_short_wave, 4 * burst.longest_short_wave
        back, ahead = (
            burst.filtered(_travelling(way, burst), *band).std() for way in (True, False)
        )
        planted = ratio(back, ahead, np.nan)
    return np.asarray(planted)


def _harmonics(seaward: bool, way: str) -> Quantity:
    return Quantity(
        "m",
        scale=lambda burst: _travelling_amplitudes(False, burst)[:1],
        long_name=f"amplitude of a harmonic of the {way} regular waves",
        definition=f"Of the mean {way} wave, bound and free parts together, at the same gauge",
        truth=partial(_travelling_amplitudes, seaward),
        harmonics=HARMONICS,
    )


REFLECTION = {
    "incoming_hm0": _long_waves(False, "incoming"),
    "outgoing_hm0": _long_waves(True, "outgoing"),
    "reflection": Quantity(
        "1",
        scale=1.0,
        long_name="reflection coefficient of short waves",
        definition="The planted `beach.short_wave_reflection` or `structure_reflection`. In the "
        "nonlinear sea, the seaward over the shoreward waves' σ, from half to twice the peak "
        "frequency",
        truth=_coefficient,
    ),
    "reflection_resolved": Quantity(
        "1",
        long_name="share of variance it covers",
        definition="1: ideally the spacing tells the directions apart at every frequency",
        truth=lambda burst: 1.0,
    ),
    "incident_hm0": Quantity(
        "m",
        long_run=True,
        long_name="height of the incident short waves",
        definition=f"4σ of the waves that go shoreward, above half the peak frequency, {_WHERE}",
        truth=partial(_travelling_hm0, False),
    ),
    "reflected_hm0": Quantity(
        "m",
        long_run=True,
        scale=lambda burst: np.maximum(
            _travelling_hm0(True, burst), 0.1 * _travelling_hm0(False, burst)
        ),
        long_name="height of the reflected short waves",
        definition="The same of the waves that go seaward",
        truth=partial(_travelling_hm0, True),
    ),
    "incident_height": Quantity(
        "m",
        long_name="height of the incident regular waves",
        definition="Twice the amplitude of their first harmonic, as `sea.height` is",
        truth=lambda burst: 2 * _travelling_amplitudes(False, burst)[0],
    ),
    "incident_harmonic_amplitude": _harmonics(False, "incident"),
    "reflected_harmonic_amplitude": _harmonics(True, "reflected"),
}


# Behind a structure


def _first_behind(burst: TrueBurst) -> int:
    x = burst["x"]
    behind = (x >= burst["structure"][1]) & (x > burst["structure"][0])
    if not behind.any():
        raise NotKnown("structure")
    return int(np.argmin(np.where(behind, x, np.inf)))


def _behind_hm0(seaward: bool, burst: TrueBurst) -> Array:
    return _travelling_hm0(seaward, burst, _first_behind(burst))


def _transmission(burst: TrueBurst) -> Array:
    if "transmission" in burst.planted:
        return np.asarray(burst.planted["transmission"])
    return ratio(_behind_hm0(False, burst), _travelling_hm0(False, burst), np.nan)


def _beach_reflection(burst: TrueBurst) -> Array:
    if "beach_reflection" in burst.planted:
        return np.asarray(burst.planted["beach_reflection"])
    return ratio(_behind_hm0(True, burst), _behind_hm0(False, burst), np.nan)


def _energy_loss(burst: TrueBurst) -> Array:
    depths = burst["depth"][[burst.first, _first_behind(burst)]].mean(axis=-1)
    ahead, after = group_speed(2 * burst.longest_short_wave, depths)
    return np.asarray(1 - _coefficient(burst) ** 2 - _transmission(burst) ** 2 * after / ahead)


STRUCTURE = {
    "transmitted_hm0": Quantity(
        "m",
        long_run=True,
        long_name="height of the transmitted short waves",
        definition="4σ of the waves that go shoreward, above half the peak frequency, at the first "
        "gauge behind `site.structure`",
        truth=partial(_behind_hm0, False),
    ),
    "transmission": Quantity(
        "1",
        scale=1.0,
        long_name="transmission coefficient",
        definition="The planted `beach.structure_transmission`. On a profile, the true "
        "`transmitted_hm0` over the true `incident_hm0`",
        truth=_transmission,
    ),
    "energy_loss": Quantity(
        "1",
        scale=1.0,
        long_name="share of the incident energy that is lost at the structure",
        definition="1 − Kr² − Kt², with Kt² times the peak's group speed behind over that before",
        truth=_energy_loss,
    ),
    "beach_reflection": Quantity(
        "1",
        scale=1.0,
        long_name="reflection coefficient of the beach behind the structure",
        definition="The planted `beach.short_wave_reflection`. On a profile, the seaward over the "
        "shoreward waves' σ at the first gauge behind the structure",
        truth=_beach_reflection,
    ),
}
