"""Gather what an output folder holds of one instrument, in one layout for every kind.

The results lie along `burst`. Those of several gauges, cells or heights also lie along `station`,
which is CF's word for a fixed point that has a time series.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from xarray.backends import NetCDF4DataStore, StoreBackendEntrypoint

from ...pipeline.analyses.cross_shore.gathering import places_in_row
from ...pipeline.engine.bursts import OUTSIDE
from ...pipeline.results import quantity
from ...records.deployment import Setup
from ...records.errors import InputError
from ...records.quantities.radiation import RADIATION
from ...theory.base import Array
from ..config.schema import Campaign
from ..store.index import burst_file

STATION = "station"
_ROW = "cross_shore"  # the group of separate instruments that stand in a row
_PLACES = ("gauge", "height", "cell", "bin", STATION)
_SAMPLE_FLAGS = {"surface_repaired": "elevation_flag", "velocity_repaired": "u_flag"}
_OF_FLUX = ("energy_flux", "incoming_hm0", "outgoing_hm0")
_FROM_PARTNER = ("wave_direction", "wave_spread", "wave_from_direction", *RADIATION, *_OF_FLUX)
_FROM_ROW = ("setup", *_OF_FLUX)


@dataclass(frozen=True)
class Gathered:
    """One instrument's results. Large variables stay in results.nc until they are used."""

    setup: Setup
    results: xr.Dataset  # with `time` and `end` of each burst, in seconds from the campaign's start
    directional: xr.Dataset | None  # the results that hold `efth`: its own, or a joint analysis's
    partner: str  # the instrument whose surface gave the direction, if it is another
    bearing: float  # of u, clockwise from true north (°); NaN if it is not known
    undated: int  # bursts that are left out because their time is not known


def gather(
    folder: Path,
    campaign: Campaign,
    setup: Setup,
    results_file: Any,
    files: Sequence[str],
    burst_done: Callable[[], None],
) -> Gathered:
    """`results_file` is the open results.nc, and `files` name the instrument's bursts."""
    groups = results_file.groups
    results = _along_stations(_open_group(groups[setup.key]))
    if "skipped" in results:
        results = results.isel(burst=np.flatnonzero(results["skipped"].values != OUTSIDE))
    undated_runs = "run" in results.coords and "time" not in results.coords
    results = _with_burst_facts(results, folder, setup, files, burst_done)
    if undated_runs:  # each has a clock of its own, so they are laid end to end
        length = results["end"] - results["time"]
        end = length.cumsum().where(length.notnull()).values
        results = results.assign(time=("burst", end - length.values), end=("burst", end))
    time = results["time"].values
    dated = np.flatnonzero(np.isfinite(time))
    results = results.isel(burst=dated[np.argsort(time[dated], kind="stable")])
    if np.any(np.diff(results["time"].values) == 0):
        raise InputError(
            f"{setup.name}: two bursts start at the same time, which a time series cannot hold. "
            "Give each file its own start, and replay"
        )
    if "visit" in results.dims:
        results = _mean_flow_of_traverse(results)

    directional, partner = (results if "efth" in results else None), ""
    for other in campaign.instrument:
        joint = groups.get(f"{setup.key}_{other.key}")
        is_instrument = any(each.key == f"{setup.key}_{other.key}" for each in campaign.instrument)
        if joint is None or is_instrument or has_values(results, "wave_direction"):
            continue
        if "wave_direction" in joint.variables:
            joint = _along_stations(_open_group(joint)).reindex(burst=results["burst"].values)
            how = f"From this velocity, and the surface that {other.name} measured"
            results, partner = _borrow(results, joint, _FROM_PARTNER, how), other.name
            directional = joint if "efth" in joint else None
    if "hm0" in results and _ROW in groups and "sensor" in groups[_ROW].variables:
        row = _own_part_of_row(_open_group(groups[_ROW]), setup, results)
        results = _borrow(results, row, _FROM_ROW, "From the row of all the instruments")

    bearing = np.nan if campaign.site.shoreward_deg is None else campaign.site.shoreward_deg
    if "wave_from_direction" in results:  # a record can have its own compass
        bearing = float(results["wave_from_direction"].attrs.get("bearing_of_u", bearing))
        if campaign.site.shoreward_deg not in (None, bearing):
            raise InputError(f"site.shoreward_deg has changed since {folder} was made; replay it")
    return Gathered(setup, results, directional, partner, bearing, len(time) - len(dated))


def has_values(results: xr.Dataset, name: str) -> bool:
    return name in results.variables and bool(results.variables[name].count())


def _open_group(group: Any) -> xr.Dataset:
    """Return a group's results by burst. Only those with one number for each place are loaded."""
    pooled = [name for name, each in group.variables.items() if "interval" in each.dimensions]
    results = xr.open_dataset(
        NetCDF4DataStore(group),
        engine=StoreBackendEntrypoint,
        drop_variables=pooled,
        decode_times=False,
        decode_timedelta=False,
        cache=False,
    )
    for variable in results.variables.values():
        if set(variable.dims) <= {"burst", *_PLACES}:
            variable.load()
    return results


def _along_stations(results: xr.Dataset) -> xr.Dataset:
    """Name the dimension of the places `station`. A single gauge needs none."""
    if results.sizes.get("gauge") == 1:
        results = results.squeeze("gauge")
    for dim in _PLACES:
        if dim in results.dims:
            results = results.drop_indexes(dim, errors="ignore")
            return results if dim == STATION else results.rename_dims({dim: STATION})
    return results


def _with_burst_facts(
    results: xr.Dataset,
    folder: Path,
    setup: Setup,
    files: Sequence[str],
    burst_done: Callable[[], None],
) -> xr.Dataset:
    """Add each burst's end, and the share of its samples that quality control did not pass.

    A skipped burst has no time in the results, so that comes from its raw record.
    """
    count = results.sizes["burst"]
    start = results["time"].values.copy() if "time" in results.coords else np.full(count, np.nan)
    end, shares = start.copy(), dict[str, Array]()
    if "duration" in results and results["duration"].dims == ("burst",):
        end += np.nan_to_num(results["duration"].values)
    for place, number in enumerate(results["burst"].values):
        name = Path(files[number]).name if number < len(files) else burst_file(number)
        time, repaired = _read_burst(folder / "processed" / setup.key / name)
        if not len(time) and np.isnan(start[place]):
            stamps, _ = _read_burst(folder / "raw" / setup.key / name)
            time = stamps - setup.clock_error(stamps)
        if len(time):
            start[place] = np.nan_to_num(start[place], nan=time[0])
            end[place] = time[-1] + (time[-1] - time[0]) / max(len(time) - 1, 1)
        for key, share in repaired.items():
            if share.size in (1, results.sizes.get(STATION)):
                shares.setdefault(key, np.full((count, share.size), np.nan))[place] = share
        burst_done()
    variables = {
        key: (("burst", STATION), share) if share.shape[1] > 1 else ("burst", share[:, 0])
        for key, share in shares.items()
    }
    return results.assign_coords(time=("burst", start)).assign(variables | {"end": ("burst", end)})


def _read_burst(path: Path) -> tuple[Array, dict[str, Array]]:
    """Return a record's times, and each channel's share of flagged samples; none if it is lost."""
    try:
        with netCDF4.Dataset(path) as file:
            file.set_auto_mask(False)
            flags = {key: name for key, name in _SAMPLE_FLAGS.items() if name in file.variables}
            shares = {key: np.mean(file[name][...] != 1, axis=-1) for key, name in flags.items()}
            return np.asarray(file["time"][:], float), shares
    except (OSError, IndexError):
        return np.empty(0), {}


def _mean_flow_of_traverse(results: xr.Dataset) -> xr.Dataset:
    """Average over the visits to each station, and turn the measuring axes to u and v."""
    mean = results["mean"].load().mean("visit").transpose("axis", "burst", STATION).values
    angle = np.radians(results["axis_direction"].values)
    axes = np.column_stack([np.cos(angle), np.sin(angle)])
    variables = {}
    for name, way, unit in (("u", "shoreward", [1, 0]), ("v", "alongshore", [0, 1])):
        weights = np.linalg.lstsq(axes.T, np.array(unit), rcond=None)[0]
        if np.allclose(weights @ axes, unit):  # or its axes do not see this component
            used = np.abs(weights) > 1e-9
            values = np.tensordot(weights[used], mean[used], 1)
            variables[f"{name}_mean"] = quantity(
                ("burst", STATION), values, "m s-1", f"mean {way} velocity"
            )
    for n, degrees in enumerate(results["axis_direction"].values):
        for name, words in (("mean", "mean"), ("std", "standard deviation")):
            values = results[name].load().isel(axis=n).mean("visit").values
            text = f"{words} of the velocity toward {degrees:g} degrees anticlockwise from x"
            variables[f"axis_{n + 1}_{name}"] = quantity(("burst", STATION), values, "m s-1", text)
    return results.assign(variables)


def _own_part_of_row(row: xr.Dataset, setup: Setup, results: xr.Dataset) -> xr.Dataset:
    """Return the row's results at this instrument's points and bursts."""
    places = sorted(places_in_row([setup.specification()]), key=lambda place: place.point)
    sensors = [str(name) for name in row["sensor"].values]
    if not places or any(place.label not in sensors for place in places):
        return xr.Dataset()
    names = [n + end for n in _FROM_ROW for end in ("", "_ci") if n + end in row]
    names = [name for name in names if set(row[name].dims) == {"burst", "gauge"}]
    if not names:
        return xr.Dataset()
    # The row has the bursts of one instrument. Take the one that starts nearest to each of ours.
    start, length = results["time"].values, (results["end"] - results["time"]).values
    theirs = np.nan_to_num(row["time"].values, nan=np.inf)
    nearest = np.array([np.abs(theirs - each).argmin() for each in start], int)
    near = xr.Variable("burst", np.abs(theirs[nearest] - start) <= length / 2)
    own = [sensors.index(place.label) for place in places]
    part = row[names].load().isel(burst=nearest, gauge=own).where(near)
    return _along_stations(part)


def _borrow(results: xr.Dataset, other: xr.Dataset, names: Sequence[str], how: str) -> xr.Dataset:
    """Add those results of another group, on the same bursts, that the instrument lacks."""
    variables = {}
    for name in names:
        if has_values(other, name) and not has_values(results, name):
            for key in {name, f"{name}_ci"} & set(other.data_vars):
                variables[key] = other.variables[key].copy()
            variables[name].attrs["comment"] = how
    return results.assign(variables)
