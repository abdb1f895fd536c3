"""Which results go into the archive, and under which CF names."""

from collections.abc import Collection
from typing import Literal, NamedTuple

import numpy as np
import xarray as xr

from ...pipeline.results import quantity
from ...records.quantities import QUANTITIES
from ...records.quantities.radiation import RADIATION
from .gathering import STATION, Gathered, has_values

# What a result depends on, and so which tests of quality apply to it.
Topic = Literal["height", "period", "level", "flow", "direction", "row", "other"]
_LONG_WAVES = "sea_surface_infragravity_wave_significant_height"
_LEVEL = "water_surface_height_above_reference_datum"
_DEPTH = "sea_floor_depth_below_sea_surface"
_SIGMAS = 1.96  # standard errors in the half-width of a 95% interval


class Entry(NamedTuple):
    topic: Topic
    standard_name: str = ""  # if the table of quantities gives none
    interval: bool = False  # whether its 95% interval goes with it
    mean: bool = False  # whether it is a mean over the burst


# The main results, nearly all with a CF name. They are archived unless they are NaN throughout.
MAIN: dict[str, Entry] = {
    "hm0": Entry("height", interval=True),
    "hm0_infragravity": Entry("height", _LONG_WAVES, interval=True),
    "hm0_swell": Entry("height"),
    "hm0_sea": Entry("height"),
    "h_max": Entry("height"),
    "tp": Entry("period"),
    "tm01": Entry("period"),
    "tm02": Entry("period", interval=True),
    "te": Entry("period"),
    "t_zero": Entry("period"),
    "wave_from_direction": Entry("direction", "sea_surface_wave_from_direction", interval=True),
    "wave_direction": Entry("direction", interval=True),  # only if north is not known
    "wave_spread": Entry("direction", "sea_surface_wave_directional_spread"),
    # CF's radiation stress is in Pa, and not summed over the depth. Its flux has no direction.
    "sxx": Entry("direction", interval=True),
    "sxy": Entry("direction", interval=True),
    "energy_flux_x": Entry("direction"),
    "energy_flux_y": Entry("direction"),
    "energy_flux": Entry("row", "sea_surface_wave_energy_flux"),
    "incoming_hm0_infragravity": Entry("direction", _LONG_WAVES),
    "outgoing_hm0_infragravity": Entry("direction", _LONG_WAVES),
    "incoming_hm0": Entry("row", _LONG_WAVES),
    "outgoing_hm0": Entry("row", _LONG_WAVES),
    "u_mean": Entry("flow", "sea_water_x_velocity", interval=True, mean=True),
    "v_mean": Entry("flow", "sea_water_y_velocity", interval=True, mean=True),
    "w_mean": Entry("flow", "upward_sea_water_velocity", mean=True),
    "east_velocity": Entry("flow", "eastward_sea_water_velocity", mean=True),
    "north_velocity": Entry("flow", "northward_sea_water_velocity", mean=True),
    "depth_mean_u": Entry("flow", "barotropic_sea_water_x_velocity", mean=True),
    "depth_mean_v": Entry("flow", "barotropic_sea_water_y_velocity", mean=True),
    "mean_depth": Entry("level", _DEPTH, mean=True),
    "depth": Entry("level", _DEPTH, mean=True),
    "water_level": Entry("level", _LEVEL, interval=True, mean=True),
    "mean_level": Entry("level", _LEVEL, mean=True),
    "port_height": Entry("level", "height_above_sea_floor"),
    "cell_height": Entry("flow", "height_above_sea_floor"),
    "dissipation": Entry("flow", interval=True),
    "turbulent_kinetic_energy": Entry("flow"),
}
# Other results that CF has no name for. ACDD wants one on every variable, so they go in on request.
_FURTHER: dict[Topic, str] = {
    "height": "skewness asymmetry",
    "level": "setup bed_level zero_offset zero_drift",
    "direction": "syy",
    "row": "incident_hm0 reflected_hm0 reflection transmission transmitted_hm0",
    "flow": "orbital_velocity u_skewness u_asymmetry u_rms w_rms uw reynolds_uw reynolds_vw "
    "friction_velocity z0 axis_1_mean axis_1_std axis_2_mean axis_2_std",
}
FURTHER = {
    name: Entry(topic, interval=True) for topic, text in _FURTHER.items() for name in text.split()
}
_BOOKKEEPING = ("samples", "end", "surface_repaired", "velocity_repaired")


def entry_of(name: str) -> Entry:
    topic: Topic = "direction" if name in RADIATION else "other"
    return MAIN.get(name) or FURTHER.get(name) or Entry(topic, interval=True)


def with_derived(gathered: Gathered) -> xr.Dataset:
    """Return the results with currents and directions in the terms that a stranger expects."""
    results = gathered.results
    if "u_mean" not in results and "undertow" in results:  # a profile's name for it
        results = results.assign(u_mean=results["undertow"].assign_attrs(_attributes("u_mean")))
        if "undertow_ci" in results:
            results = results.assign(u_mean_ci=results["undertow_ci"])
    if "height" in results.data_vars:  # cells over a bed that each burst finds anew
        results = results.rename_vars(height="cell_height")
    if np.isnan(gathered.bearing):
        return results

    if has_values(results, "wave_direction"):
        nautical = (gathered.bearing + 180 - results["wave_direction"]) % 360
        words = "where the waves come from, clockwise from true north"
        results = results.assign(
            wave_from_direction=quantity(_dims(nautical), nautical.values, "degree", words)
        )
        if "wave_direction_ci" in results:
            results = results.assign(wave_from_direction_ci=results["wave_direction_ci"])
    if "u_mean" in results and has_values(results, "v_mean"):
        # u points along the bearing, and v a quarter turn anticlockwise from it.
        turn = np.exp(1j * np.radians(90 - gathered.bearing))
        current = (results["u_mean"] + 1j * results["v_mean"]) * turn
        for name, values in (("east", current.real), ("north", current.imag)):
            variable = quantity(_dims(values), values.values, "m s-1", f"mean {name}ward velocity")
            results = results.assign({f"{name}_velocity": variable})
    return results


def available(results: xr.Dataset) -> list[str]:
    """Return the results that are one number for each burst, or for each burst and station."""
    return [
        str(name)
        for name, variable in results.data_vars.items()
        if set(variable.dims) - {STATION} == {"burst"}
        and variable.dtype.kind in "fiu"
        and not str(name).endswith(("_ci", "_ci_sampling", "_ci_systematic"))
        and name not in _BOOKKEEPING
    ]


def chosen(results: xr.Dataset, include: Collection[str]) -> list[str]:
    """Return the names of the results to archive."""
    present = [n for n in available(results) if has_values(results, n) or n in ("hm0", "tp")]
    names = [name for name in MAIN if name in present]
    repeated = {
        "wave_direction": "wave_from_direction" in names,
        "incoming_hm0": "incoming_hm0_infragravity" in names,
        "outgoing_hm0": "outgoing_hm0_infragravity" in names,
        "depth": "mean_depth" in names,
        "mean_level": "water_level" in names or _is_depth(results),
    }
    names = [name for name in names if not repeated.get(name)]
    if set(names) <= {"depth"}:  # it measures nothing that CF has a name for
        names += [name for name in FURTHER if name in present] or present
    return list(dict.fromkeys([*names, *(n for n in include if n in available(results))]))


def _is_depth(results: xr.Dataset) -> bool:
    """Whether the mean level is measured from the bed."""
    both = "mean_level" in results and "mean_depth" in results
    return both and results["mean_level"].equals(results["mean_depth"])


def described(results: xr.Dataset, name: str) -> dict[str, xr.Variable]:
    """Return a result and, if it goes with it, its interval, with their CF attributes."""
    entry, given = entry_of(name), results.variables[name]
    attributes = {"long_name": name.replace("_", " ")}
    attributes |= {k: given.attrs[k] for k in ("long_name", "units", "comment") if k in given.attrs}
    standard_name = entry.standard_name or given.attrs.get("standard_name")
    if name in MAIN and not standard_name:
        standard_name = _attributes(name).get("standard_name")
    if standard_name:
        attributes["standard_name"] = standard_name
    if entry.mean:
        attributes["cell_methods"] = "time: mean"
    attributes["coverage_content_type"] = "physicalMeasurement"
    variables = {name: xr.Variable(given.dims, given.values.astype(float), attributes)}

    if entry.interval and has_values(results, f"{name}_ci"):
        ci = results.variables[f"{name}_ci"]
        values = np.where(np.isfinite(ci.values), ci.values, np.nan)
        words = f"half-width of the 95% interval of {name}"
        interval = quantity(_dims(ci), values, attributes.get("units", "1"), words)
        interval.attrs["coverage_content_type"] = "qualityInformation"
        if standard_name:
            interval.attrs["standard_name"] = f"{standard_name} standard_error"
            interval.attrs["standard_error_multiplier"] = _SIGMAS
        variables[f"{name}_ci"] = interval
    return variables


def _attributes(name: str) -> dict[str, str]:
    return QUANTITIES[name].attributes if name in QUANTITIES else {}


def _dims(variable: xr.DataArray | xr.Variable) -> tuple[str, ...]:
    return tuple(map(str, variable.dims))
