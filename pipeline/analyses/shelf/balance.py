"""The energy balance from station to station: its results, checks and table."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np
import xarray as xr

from ....records.deployment import Deployment, Site
from ....theory.shoaling import RIPPLE_CONSTANT, ripple_friction_number, unbroken_slope
from ...checks import Check, CheckDefinition
from ...interfaces import AnalysisResult, Overview
from ...kernels.energy_balance import RAYLEIGH
from ...kernels.jackknife import Estimate
from ...measurements import Measurement
from ...results import Fields, described, labels, plus_minus, rounded
from . import figures
from .friction import Seabed, carried, friction_between
from .stations import Station, stations_in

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


def pool_and_check(
    groups: Mapping[str, xr.Dataset], deployment: Deployment
) -> AnalysisResult | None:
    """None unless some interval has two stations that are well apart."""
    parts, checks, table = {}, [], []
    for index, survey in enumerate(deployment.intervals):
        if stations := stations_in(index, groups, deployment):
            parts[survey.name] = part = _balance(stations, deployment.site)
            scope = {"interval": survey.name} if len(deployment.intervals) > 1 else {}
            checks += [check.within(*scope.values()) for check in _checks(part)]
            table += [scope | row for row in _rows(part)]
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
    friction, ci = friction_between(first, last, bed) if count > 1 else (np.nan, np.nan)
    stretches = [friction_between(*pair, bed) for pair in pairwise(stations)]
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
    fields = _modelled(first, bed, friction, x)
    for name, (values, units, text) in each.items():
        fields |= described(name, "station", values, units, text)
    overall = Estimate(np.asarray(friction), np.asarray(ci))
    fields |= described("friction_constant", (), overall, "1", "P·ρ/ρ' over the unbroken stations")
    return xr.Dataset(fields, {"station": [station.name for station in stations]})


def _modelled(first: Station, bed: Seabed, friction: float, x: np.ndarray) -> Fields:
    along = bed.sampled()
    fitted, lossless = (carried(first, bed, value, along) for value in (friction, 0))
    curves = {
        "path_x": (along, "shoreward position along the model's path"),
        "path_depth": (np.interp(along, bed.x, bed.depth), "mean depth along it"),
        "path_hm0": (fitted.height, "height of the swell with the fitted friction"),
        "path_lossless_hm0": (lossless.height, "height of the swell without friction"),
        "path_set_down": (fitted.set_down, "mean level with the fitted friction"),
    }
    at_stations = carried(first, bed, friction, x).height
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


def _rows(shelf: xr.Dataset) -> Iterator[dict[str, str]]:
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


OVERVIEW = Overview(
    "shelf", pool_and_check, (figures.transect, figures.shoaling_laws), (Measurement.ELEVATION,)
)
