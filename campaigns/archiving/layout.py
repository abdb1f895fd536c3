"""The archive of one instrument as a Dataset: CF's timeSeries, in its orthogonal layout."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ...pipeline.results import labels, quantity
from ...records.deployment import DEFAULT_START, Site
from ...records.quantities.radiation import RADIATION
from ...theory.base import Array
from ..config.schema import Campaign
from .flags import TESTS, flags_of
from .gathering import STATION, Gathered, has_values
from .variables import chosen, described, with_derived


def time_series(
    gathered: Gathered,
    campaign: Campaign,
    failed: Sequence[Mapping[str, Any]],
    include: Collection[str],
) -> xr.Dataset:
    """Return all of the archive but its spectra and global attributes. Time is in seconds."""
    results = with_derived(gathered)
    names = chosen(results, include)
    variables: dict[str, xr.Variable] = {}
    for name in names:
        variables |= described(results, name)
    flags, flag_of = flags_of(results, {n: variables[n] for n in names}, failed, campaign)
    for name in names:
        linked = [flag_of[name], TESTS, *([f"{name}_ci"] if f"{name}_ci" in variables else [])]
        variables[name].attrs["ancillary_variables"] = " ".join(linked)
    if "water_level" in variables and (datum := datum_of(campaign)):
        variables["water_level"].attrs |= {"long_name": f"water level above {datum}"}
        variables["water_level"].attrs |= {"vertical_datum": datum}
    _describe_axes(variables, gathered.bearing, campaign.site)

    bounds = np.column_stack([results["time"].values, results["end"].values])
    variables |= flags | {"time_bounds": xr.Variable(("burst", "bounds"), bounds)}
    coords = {"time": _time(results, campaign)} | _places(gathered, results, campaign)
    if "run" in results.coords and results["run"].dims == ("burst",):
        coords["run"] = labels("burst", results["run"].values, "name of the run")
    dataset = xr.Dataset(variables, coords).swap_dims(burst="time")
    return dataset.transpose(..., "time", "bounds")


def datum_of(campaign: Campaign) -> str | None:
    """Return the name of the datum of surveyed levels, if it is given."""
    code = campaign.metadata.geospatial_bounds_vertical_crs if campaign.metadata else None
    return campaign.site.datum or code


def is_undated(campaign: Campaign) -> bool:
    """Whether the files had no dates, so that the campaign's start is only nominal."""
    return campaign.recorded and campaign.start in (None, DEFAULT_START)


def _time(results: xr.Dataset, campaign: Campaign) -> xr.Variable:
    start = (campaign.start or DEFAULT_START).replace(tzinfo=None)
    attributes = {
        "standard_name": "time",
        "long_name": "start of the burst",
        "units": f"seconds since {start.isoformat()}Z",
        "calendar": "proleptic_gregorian",
        "axis": "T",
        "bounds": "time_bounds",
        "coverage_content_type": "coordinate",
    }
    if is_undated(campaign):
        attributes["comment"] = "The record has no dates. Only the time since its start is real."
    if is_undated(campaign) and "run" in results.coords:
        attributes["comment"] = "The runs have no dates, and are laid end to end."
    return xr.Variable("burst", results["time"].values, attributes)


def _describe_axes(variables: Mapping[str, xr.Variable], bearing: float, site: Site) -> None:
    """Say where x points, on each variable that depends on it."""
    if np.isnan(bearing):
        words = "x is taken to point shoreward. Its bearing is not known."
    elif site.shoreward_deg is None:
        words = "x points east, as the direction of the shore is not known."
    else:
        words = f"x points shoreward, {bearing:g} degrees clockwise from true north."
    words += " y is 90 degrees anticlockwise from x."
    for name in variables.keys() & {"u_mean", "v_mean", "depth_mean_u", "depth_mean_v", *RADIATION}:
        attributes = variables[name].attrs
        attributes["comment"] = f"{words} {attributes.get('comment', '')}".strip()
        if np.isfinite(bearing) and site.shoreward_deg is None:
            text = attributes["long_name"].replace("shoreward", "eastward")
            attributes["long_name"] = text.replace("alongshore", "northward")


def _places(gathered: Gathered, results: xr.Dataset, campaign: Campaign) -> dict[str, xr.Variable]:
    """Return the name, position and height of each station, as far as they are known."""
    name, instrument = gathered.setup.name, gathered.setup.specification()
    count = results.sizes.get(STATION, 0)
    dims, shape = ((STATION,), (count,)) if count else ((), ())

    def per_station(values: Any) -> Array:
        """NaN, unless there is one value for all the stations or one for each."""
        values = np.ravel(values).astype(float)
        return np.resize(values if len(values) in (1, count) else np.nan, shape)

    def first_known(*names: str, otherwise: Any) -> Array:
        given = next((results[n] for n in names if n in results.coords), None)
        if given is None:
            return per_station(otherwise)
        return per_station(np.nan if "burst" in given.dims else given.values)

    numbers = np.arange(count) + 1
    if count and "gauge" in results.coords and results["gauge"].ndim:
        numbers = results["gauge"].values
    names = [f"{name} {number}" for number in numbers] if count else name
    coords = {"station_name": labels(dims, names, "name of the instrument and its point")}
    coords["station_name"].attrs["cf_role"] = "timeseries_id"

    x = first_known("x", otherwise=instrument.x)
    if np.isfinite(x).all():
        coords["x"] = quantity(dims, x, "m", "shoreward position in the site's axes")
        coords["y"] = quantity(dims, per_station(instrument.y), "m", "alongshore position")
    elif "x" in results.coords and "burst" in results["x"].dims:  # gauges moved between runs
        coords["x"] = results.variables["x"].to_base_variable().copy()
    coords |= _position(campaign.site, dims, np.nan_to_num(x), instrument.y)

    own = instrument.heights or instrument.port_heights
    height = first_known("height", "nominal_height", otherwise=own)
    for moving in ("port_height", "cell_height"):
        if np.isnan(height).all() and has_values(results, moving):
            height = per_station(results[moving].to_pandas().median())
    if np.isfinite(height).all():
        coords["height"] = quantity(dims, height, "m", "nominal height above the bed")
        coords["height"].attrs |= {
            "standard_name": "height_above_sea_floor",
            "positive": "up",
            "axis": "Z",
        }
    if "range" in results.coords and results["range"].dims == dims:
        coords["range"] = quantity(dims, results["range"].values, "m", "distance from the head")

    level = per_station(instrument.port_levels)
    if np.isfinite(level).all():
        words = f"surveyed level of the pressure port above {datum_of(campaign) or 'the datum'}"
        coords["sensor_level"] = quantity(dims, level, "m", words)
    for each in coords.values():
        each.attrs["coverage_content_type"] = "coordinate"
    return coords


def _position(site: Site, dims: tuple[str, ...], x: Array, y: float) -> dict[str, xr.Variable]:
    """Return the latitude and longitude of points at x and y (m) from the site's origin."""
    if site.latitude is None or site.longitude is None:
        return {}
    about = {}
    if site.shoreward_deg is None and (np.any(x) or y):
        about["comment"] = "Of the site's origin. The bearing of x from there is not known."
        x, y = 0 * x, 0
    north, east = site.position_of(x, y)
    return {
        name: quantity(dims, values, units, name, standard_name=name, axis=axis, **about)
        for name, values, units, axis in (
            ("latitude", north, "degrees_north", "Y"),
            ("longitude", east, "degrees_east", "X"),
        )
    }
