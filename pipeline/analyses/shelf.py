"""Swell across a shelf: the energy balance between stations, and the bed friction that fits it.

Each station is an instrument that measures the surface at one point. The theory is that of
Longuet-Higgins (2005).
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...records.deployment import Deployment, Site
from ...theory import wavenumber
from ...theory.base import Array
from ...theory.shoaling import (
    RIPPLE_CONSTANT,
    layer_shoaling,
    ripple_friction_number,
    ripple_shoaling,
    unbroken_slope,
)
from ..checks import Check, CheckDefinition
from ..interfaces import AnalysisResult, Overview
from ..kernels.energy_balance import (
    RAYLEIGH,
    carry_spectrum,
    fit_friction,
    spectral_flux,
    spectral_set_down,
)
from ..kernels.uncertainty import Estimate
from ..measurements import Measurement
from ..plotting import (
    BLUE,
    GREEN,
    GREY,
    INK,
    VERMILION,
    TitledFigure,
    colour_map,
    legend_above,
    panels,
    plain,
)
from ..results import Fields, burst_mean, described, labels, plus_minus, rounded
from .cross_shore.row import SATURATED, SPILLING

_PAPER = "Longuet-Higgins 2005"
_FLUX = CheckDefinition(
    "swell gains no energy flux shoreward",
    "1",
    f"conservation of energy ({_PAPER}, eq. 6.1)",
    "The worst ratio of a station's flux to the one before. The allowance is 15%, for refraction "
    "and calibration. A miss suggests a wrong gain or position, or a sea that is not steady.",
    id="swell_flux",
    about="record",
    title="Swell gains no energy flux toward the shore",
    advice="A gain or a position may be wrong, or the sea may not be steady.",
    sense="most",
)
_RIPPLES = CheckDefinition(
    "friction is no more than ripples give",
    "1",
    f"{_PAPER}, eq. 7.1",
    "P·ρ/ρ' from the first to the last unbroken station. P is known only to an order of magnitude, "
    "so it may reach three times 0.08. A miss suggests a wrong gain or position.",
    id="friction_limit",
    about="theory",
    title="Bed friction is no more than ripples can give",
    advice="A gain or a position may be wrong. Compare the heights at the stations.",
    sense="most",
)
_ONE_CONSTANT = CheckDefinition(
    "one friction constant explains every station",
    "m",
    f"{_PAPER}, eq. 6.1 and 7.1",
    "Hm0 at the worst of the stations between those that gave the constant. The allowance is 10%, "
    "for refraction and for a bed that varies.",
    id="friction_constant",
    about="theory",
    title="One friction constant explains every station",
    advice="The bed may change along the way, or one station may have a wrong gain.",
)
_FEWEST_WAVELENGTHS = 5  # between stations; over less, the bed takes no energy to speak of
_BAND = (0.5, 3.0)  # in peak frequencies
_CURVE_POINTS = 200  # along the model's curves
_SHALLOWEST = 0.1  # the model stops where the depth is this share of the last station's Hm0
_FRICTION_NUMBERS = (0, 1, 3, 5, 10)
_LEVELLED = 0.05  # levels that differ by more than this share of Hm0 show the survey's errors


@dataclass(frozen=True)
class Station:
    """One instrument's mean over an interval."""

    name: str
    x: float
    depth: float
    level: float  # above the datum, or else above the surveyed depth plus the tide
    frequency: Array
    variance: Array  # m² in each bin
    error: float  # relative half-width of the variance's 95% interval

    @property
    def height(self) -> float:
        return 4 * float(np.sqrt(self.variance.sum()))

    @property
    def peak(self) -> float:
        return float(self.frequency[self.variance.argmax()])

    @property
    def unbroken(self) -> bool:
        return self.height <= SPILLING * self.depth

    @property
    def set_down(self) -> float:
        return float(spectral_set_down(self.variance, self.frequency, np.array(self.depth)))

    def flux(self, density: float = 1.0) -> float:
        return float(spectral_flux(self.variance, self.frequency, np.array(self.depth), density))


class Seabed(NamedTuple):
    """Mean depth from the first station shoreward, straight between its points."""

    x: Array
    depth: Array
    reaches_shore: bool

    @classmethod
    def under(cls, stations: list[Station], site: Site) -> "Seabed":
        """The surveyed profile, moved to pass through the measured depths."""
        at, measured = np.transpose([(s.x, s.depth) for s in stations])
        surveyed = site.depth_at(at)
        if not site.profile or np.isnan(surveyed).any():
            return cls(at, measured, False)
        x = np.union1d(at, [point for point, _ in site.profile if point > at[0]])
        depth = site.depth_at(x) + np.interp(x, at, measured - surveyed)
        # A profile that ends at the still-water line is a shore, even under a tide.
        ashore = bool(site.depth_at(x[-1]) <= 0)
        least = min(_SHALLOWEST * stations[-1].height, measured.min() / 2)
        dry = np.flatnonzero((depth < least) & (x > at[-1]))
        if dry.size:
            x, depth, ashore = x[: dry[0] + 1], depth[: dry[0] + 1], True
            x[-1] = np.interp(least, depth[:-3:-1], x[:-3:-1])
        return cls(x, np.maximum(depth, least), ashore)

    def between(self, start: float, end: float) -> tuple[Array, Array]:
        x = np.union1d([start, end], self.x[(self.x > start) & (self.x < end)])
        return x, np.interp(x, self.x, self.depth)

    def sampled(self) -> Array:
        """Positions that crowd where the depth changes fast."""
        x = np.union1d(self.x, np.linspace(self.x[:-1], self.x[1:], 50))
        change = np.abs(np.diff(np.log(np.interp(x, self.x, self.depth)))) + np.diff(x) / np.ptp(x)
        progress = np.append(0, np.cumsum(change))
        return np.interp(np.linspace(0, progress[-1], _CURVE_POINTS), progress, x)


class ModelSwell(NamedTuple):
    """The modelled swell along the bed; NaN once it has broken."""

    height: Array
    set_down: Array
    breaking_depth: float  # 0 if it reaches the shore unbroken; NaN if the bed stops short of that


def conclude(groups: Mapping[str, xr.Dataset], deployment: Deployment) -> AnalysisResult | None:
    """None unless some interval has two stations that are well apart."""
    instruments = {setup.key: setup.specification() for setup in deployment.instruments}
    placed = [
        (instrument.x[0], instrument.name, groups[key])
        for key, instrument in instruments.items()
        if len(instrument.x) == 1 and key in groups
    ]
    if len(placed) < 2:
        return None
    placed.sort(key=lambda entry: entry[0])

    parts, checks, table = {}, [], []
    for index, survey in enumerate(deployment.intervals):
        stations = _find_stations(placed, index, survey.name)
        if stations:
            parts[survey.name] = part = _balance(stations, deployment.site)
            scope = {"interval": survey.name} if len(deployment.intervals) > 1 else {}
            checks += [check.within(*scope.values()) for check in _checks(part)]
            table += [scope | row for row in _table_rows(part)]
    if not parts:
        return None
    dataset = xr.concat(list(parts.values()), "interval", "all", join="outer")
    names = labels("station", dataset["station"].values, "name of the instrument")
    coords = {"station": names, "interval": labels("interval", list(parts), "interval")}
    return AnalysisResult(dataset.assign_coords(coords), checks, table)


def _balance(stations: list[Station], site: Site) -> xr.Dataset:
    bed = Seabed.under(stations, site)
    x, depth, height, error, level, set_down = np.transpose(
        [(s.x, s.depth, s.height, s.error, s.level, s.set_down) for s in stations]
    )
    flux = np.array([station.flux(site.density) for station in stations])
    count = int(np.argmin([*(station.unbroken for station in stations), False]))
    first, last = stations[0], stations[max(count - 1, 0)]
    friction, ci = _friction_between(first, last, bed) if count > 1 else (np.nan, np.nan)
    stretches = [_friction_between(*pair, bed) for pair in pairwise(stations)]
    local = Estimate(*np.transpose([(np.nan, np.nan), *stretches]))

    # Loss is cubic, so a random sea acts as a regular wave a little higher than its rms.
    amplitude, known = RAYLEIGH * height / np.sqrt(8), np.maximum(friction, 0)
    slope = np.append(-np.diff(depth) / np.diff(x), np.nan)
    if bed.reaches_shore:
        slope[-1] = (depth[-1] - bed.depth[-1]) / (bed.x[-1] - x[-1])
    number = ripple_friction_number(amplitude, depth, 1, known) / np.where(slope > 0, slope, np.nan)
    each = {
        "x": (x, "m", "shoreward position"),
        "depth": (depth, "m", "mean depth"),
        "hm0": (Estimate(height, height * error / 2), "m", "height of the swell"),
        "reference_hm0": (site.reference_hm0_at(x), "m", "height from site.reference_hm0"),
        "energy_flux": (Estimate(flux, flux * error), "W m-1", "energy flux of the swell"),
        "surf_zone": (1.0 * (np.arange(x.size) >= count), "1", "1 where waves may be breaking"),
        "stretch_friction": (local, "1", "P·ρ/ρ' from the station before to this one"),
        "friction_number": (number, "1", "N on the slope shoreward of the station"),
        "unbroken_slope": (unbroken_slope(amplitude, depth, known), "1", "slope at which N = 5"),
        "set_down": (set_down, "m", "mean level by the set-down formula"),
        "wave_level": (
            level - level[0] + set_down[0],
            "m",
            "mean level, tied at the first station",
        ),
    }
    fields = _model_results(first, bed, friction, x)
    for name, (values, units, text) in each.items():
        fields |= described(name, "station", values, units, text)
    overall = Estimate(np.asarray(friction), np.asarray(ci))
    fields |= described("friction_constant", (), overall, "1", "P·ρ/ρ' over the unbroken stations")
    return xr.Dataset(fields, {"station": [station.name for station in stations]})


def _model_results(first: Station, bed: Seabed, friction: float, x: np.ndarray) -> Fields:
    along = bed.sampled()
    fitted, lossless = (_model_swell(first, bed, value, along) for value in (friction, 0))
    curves = {
        "path_x": (along, "shoreward position along the model's path"),
        "path_depth": (np.interp(along, bed.x, bed.depth), "mean depth along it"),
        "path_hm0": (fitted.height, "height of the swell with the fitted friction"),
        "path_lossless_hm0": (lossless.height, "height of the swell without friction"),
        "path_set_down": (fitted.set_down, "mean level with the fitted friction"),
    }
    at_stations = _model_swell(first, bed, friction, x).height
    fields = described("model_hm0", "station", at_stations, "m", "height with the fitted friction")
    for name, (values, text) in curves.items():
        fields |= described(name, "path", values, "m", text)
    text = "depth at which the modelled swell breaks; 0 if it reaches the shore unbroken"
    return fields | described("breaking_depth", (), fitted.breaking_depth, "m", text)


def _checks(shelf: xr.Dataset) -> Iterator[Check]:
    flux = shelf["energy_flux"].values
    error = shelf["energy_flux_ci"].values / flux
    ratio, ci = flux[1:] / flux[:-1], np.hypot(error[1:], error[:-1])
    worst = np.argmax(ratio - ci)
    yield _FLUX.at_most(ratio[worst], 1, ci[worst], 0.15)
    friction, margin = float(shelf["friction_constant"]), float(shelf["friction_constant_ci"])
    yield _RIPPLES.at_most(friction, RIPPLE_CONSTANT, margin, 2 * RIPPLE_CONSTANT)

    count = int((shelf["surf_zone"] == 0).sum())
    if count > 2:
        seen, model = (shelf[name].values[1 : count - 1] for name in ("hm0", "model_hm0"))
        # The model carries the error of the two stations that fixed it.
        ci = model * np.hypot(error[1 : count - 1], max(error[0], error[count - 1])) / 2
        worst = np.argmax((np.abs(seen - model) - ci) / model)
        model = model[worst]
        yield _ONE_CONSTANT.agrees(seen[worst], model, ci[worst], 0.1 * model, 0.25 * model)


def _table_rows(shelf: xr.Dataset) -> Iterator[dict[str, str]]:
    for name in shelf["station"].values:
        at = shelf.sel(station=name)
        row = {"station": str(name), "depth (m)": rounded(at["depth"])}
        row["Hm0 (m)"] = plus_minus(at["hm0"], at["hm0_ci"], 2)
        if shelf["reference_hm0"].notnull().any():
            row["reference (m)"] = rounded(at["reference_hm0"])
            row["difference (m)"] = plus_minus(at["hm0"] - at["reference_hm0"], np.nan, 2)
        yield row | {
            "flux (kW/m)": rounded(at["energy_flux"] / 1e3),
            "P·ρ/ρ'": plus_minus(at["stretch_friction"], at["stretch_friction_ci"], 3),
            "N": rounded(at["friction_number"], 2),
            "set-down (mm)": rounded(1e3 * at["set_down"], 2),
        }


def _find_stations(
    placed: list[tuple[float, str, xr.Dataset]], interval: int, label: str
) -> list[Station]:
    """Return stations that are well apart, with their swell in a band that they all resolve.

    `placed` has the x, name and results of each instrument, from the sea to the shore.
    """
    found, on_datum = [], all("water_level" in results for *_, results in placed)
    for x, name, results in placed:
        if not {"interval_spectrum", "mean_depth"} <= set(results):
            continue
        own = results["interval_index"].values == interval
        bursts = results.isel(gauge=0, burst=own, missing_dims="ignore")
        if on_datum:
            bursts["level"] = bursts["water_level"]
        else:
            bursts["level"] = bursts["mean_depth"] - bursts.get("expected_depth", np.nan)
        if (bursts["hm0"] + bursts["mean_depth"]).notnull().any():
            found.append((x, name, bursts.sel(interval=label)))
    if len(found) < 2:
        return []
    offshore = found[0][2]
    peak = 1 / float(offshore["tp"].median())
    if not 0 < peak < np.inf:
        return []
    gap = _FEWEST_WAVELENGTHS * 2 * np.pi / wavenumber(peak, float(offshore["mean_depth"].mean()))
    apart = found[:1]
    for entry in found[1:]:
        if entry[0] - apart[-1][0] >= gap:
            apart.append(entry)
    top = min(_BAND[1] * peak, *(_highest_resolved(bursts) for _, _, bursts in apart))
    stations = [_station(*entry, _BAND[0] * peak, top) for entry in apart]
    return stations if len(stations) > 1 and all(s.height > 0 for s in stations) else []


def _highest_resolved(bursts: xr.Dataset) -> float:
    highest = float(bursts["frequency"].max())
    if "cutoff" in bursts:
        return float(np.fmin(highest, bursts["cutoff"].min()))
    return highest


def _station(x: float, name: str, bursts: xr.Dataset, low: float, high: float) -> Station:
    frequency, density = bursts["frequency"].values, bursts["interval_spectrum"].values
    step = frequency[1] - frequency[0]
    # Edge bins count in part, so that stations with different bins share one band.
    inside = np.minimum(frequency + step / 2, high) - np.maximum(frequency - step / 2, low)
    kept = (inside > 0) & (frequency > 0)
    mean = burst_mean(bursts, "hm0", "mean_depth", "level")
    return Station(
        name,
        x,
        float(mean["mean_depth"]),
        float(mean["level"]),
        frequency[kept],
        (density * inside)[kept].astype(float),
        float(2 * mean["hm0_ci"] / mean["hm0"]),
    )


def _friction_between(outer: Station, inner: Station, bed: Seabed) -> tuple[float, float]:
    """P·ρ/ρ', and the half-width of its 95% interval."""
    if not (outer.unbroken and inner.unbroken):
        return np.nan, np.nan
    path = bed.between(outer.x, inner.x)

    def fitted(outer: Station, inner: Station) -> float:
        return fit_friction(outer.variance, inner.flux() / outer.flux(), outer.frequency, *path)

    def scaled(station: Station, sign: int) -> Station:
        return replace(station, variance=station.variance * np.exp(sign * station.error))

    best = fitted(outer, inner)
    shifts = fitted(scaled(outer, 1), inner) - best, fitted(outer, scaled(inner, -1)) - best
    return best, float(np.hypot(*shifts))


def _model_swell(start: Station, bed: Seabed, friction: float, x: Array) -> ModelSwell:
    """The swell of `start` at each x, which must not lie seaward of it."""
    path = np.union1d(x, bed.between(start.x, bed.x[-1])[0])
    depth = np.interp(path, bed.x, bed.depth)
    variance = carry_spectrum(start.variance, start.frequency, path, depth, max(friction, 0))
    height = 4 * np.sqrt(variance.sum(axis=-1))
    broken = np.logical_or.accumulate(height > SATURATED * depth)
    breaks = 0.0 if bed.reaches_shore else np.nan
    if broken.any():
        breaks = depth[broken][0]
    curves = np.where(broken, np.nan, [height, spectral_set_down(variance, start.frequency, depth)])
    height, set_down = curves[:, np.searchsorted(path, x)]
    return ModelSwell(height, set_down, float(breaks) if np.isfinite(friction) else np.nan)


def _highest_interval(results: xr.Dataset) -> tuple[xr.Dataset, str]:
    shelf = results.isel(interval=int(results["hm0"].max("station").argmax("interval")))
    shelf = shelf.isel(station=shelf["hm0"].notnull().values).sortby("x")
    which = f" Interval {shelf['interval'].item()}, which has the highest waves."
    return shelf, which if results.sizes["interval"] > 1 else ""


def transect(results: xr.Dataset, deployment: Deployment) -> TitledFigure:
    shelf, which = _highest_interval(results)
    x, along = shelf["x"].values / 1e3, shelf["path_x"].values / 1e3
    figure, axes = panels(2, 2, 2.5, sharex=True)
    figure.set_figwidth(9.5)
    (height, steepness), (bed, level) = axes
    for ax, here, path in ((height, 1, 1), (steepness, shelf["depth"], shelf["path_depth"])):
        ax.plot(along, shelf["path_lossless_hm0"] / path, ":", color=GREY, label="no friction")
        ax.plot(along, shelf["path_hm0"] / path, color=BLUE, label="fitted friction")
        seen, ci = shelf["hm0"] / here, shelf["hm0_ci"] / here
        ax.errorbar(x, seen, ci, fmt="o", color=INK, markersize=3, label="from the records")
        if shelf["reference_hm0"].notnull().any():
            given = shelf["reference_hm0"] / here
            ax.plot(x, given, "s", color=VERMILION, fillstyle="none", label="reference")
    height.set(ylabel="Hm0 (m)", ylim=(0, None))
    steepness.set(ylabel="Hm0 / depth", ylim=(0, None))

    bed.plot(along, shelf["path_depth"], color=INK)
    bed.plot(x, shelf["depth"], "o", color=INK, markersize=3)
    for name, *place in zip(shelf["station"].values, x, shelf["depth"].values, strict=True):
        bed.annotate(plain(name), place, (0, 5), textcoords="offset points", ha="center")
    bed.margins(x=0.08)
    bed.set(xlabel="x (km)", ylabel="depth (m)", ylim=(1.05 * float(shelf["path_depth"].max()), 0))
    level.plot(along, 1e3 * shelf["path_set_down"], color=BLUE)
    level.plot(x, 1e3 * shelf["set_down"], "x", color=GREEN, label="set-down formula")
    if abs(shelf["wave_level"]).max() < _LEVELLED * shelf["hm0"].max():
        level.plot(x, 1e3 * shelf["wave_level"], "o", color=INK, markersize=3)
    level.set(xlabel="x (km)", ylabel="mean level (mm)")
    legend_above(figure, 5)

    friction = plus_minus(shelf["friction_constant"], shelf["friction_constant_ci"], 3)
    caption = f"The first station's spectrum, _model_swell over ripples with P·ρ/ρ' = {friction}."
    breaks = float(shelf["breaking_depth"])
    if breaks > 0:
        caption += f" It breaks in {breaks:.2g} m of water, where the curves end and set-up begins."
    elif breaks == 0:
        caption += " It reaches the shore unbroken, so there is no set-up."
    return TitledFigure("Swell across the shelf", caption + which, figure)


def shoaling_laws(results: xr.Dataset, deployment: Deployment) -> TitledFigure:
    shelf, which = _highest_interval(results)
    figure, axes = panels(2, 3, 2.3, sharex=True)
    y = np.linspace(0.002, 1, 300)
    shades = colour_map("thermal")(np.linspace(0.15, 0.85, len(_FRICTION_NUMBERS)))
    curves = [(n, f"N = {n}", {"color": c}) for n, c in zip(_FRICTION_NUMBERS, shades, strict=True)]
    # The last stretch that has a station at both ends, as in the paper's example.
    own = float(shelf["friction_number"][-2])
    if np.isfinite(own):
        label = f"from {plain(shelf['station'].values[-2])}: N = {own:.2g}"
        curves.append((own, label, {"color": INK, "linestyle": "--"}))  # type: ignore[arg-type]
    for number, label, style in curves:
        layer, ripples = layer_shoaling(y, number), ripple_shoaling(y, number)
        shown = (layer, ripples, ripples**2 / y, layer / y, ripples / y, (ripples / y) ** 2)
        for ax, values in zip(axes.flat, shown, strict=True):
            ax.plot(y, values, label=label, **style)
    titles = (
        *("amplitude, constant layer", "amplitude, ripples", "set-down, ripples"),
        *("a/h, constant layer", "a/h, ripples", "set-down/h, ripples"),
    )
    for ax, title in zip(axes.flat, titles, strict=True):
        ax.set(title=title, xlim=(0, 1), ylim=(0, 3))
    figure.supxlabel("relative depth h/h0", fontsize="medium")
    figure.supylabel("ratio to the value at h0", fontsize="medium")
    legend_above(figure, 6)
    caption = (
        "Shoaling against friction on a plane slope in shallow water, as in figures 1 to 4 of "
        "Longuet-Higgins (2005). N is friction over shoaling at h0. Shoreward the amplitude "
        "only falls if N > 1, the set-down if "
        "N > 3, and a/h if N > 5."
    )
    return TitledFigure("Shoaling laws", caption + which, figure)


OVERVIEW = Overview("shelf", conclude, (transect, shoaling_laws), (Measurement.ELEVATION,))
