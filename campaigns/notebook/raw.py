"""A raw record as one Dataset, and its way back to the bursts that the pipeline takes.

Its label, an attribute, holds what the pipeline may know of the deployment and no more.
"""

import json
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...pipeline.arrays.units import even_rate, scale_of
from ...records.aligning import AlignedBursts
from ...records.deployment import MIN_SAMPLES, Setup
from ...records.errors import InputError
from ...records.key_help import accepted_type
from ...records.layout import ATTRIBUTES, PER_BURST, Records, joined_bursts, split_bursts
from ...records.readers.dataset import as_seconds
from ...records.units import recognise
from ...records.user_code import Quoted
from ..config.schema import Campaign
from ..kinds import built_in, kinds

Table = dict[str, Any]

ATTRIBUTE = "seatrial_deployment"
_VERSION = 1
_KNOWN = ("name", "duration", "site", "tide", "housing", "interval")
_SURVEYED = {"name", "duration", "depth", "slope_deg"}  # of an interval
_FIRST_DIMS = ("gauge", "cell", "direction")  # in a record whose label does not give the order


@dataclass(frozen=True)
class Label:
    """What a raw record says of itself."""

    instrument: Table = field(default_factory=dict)
    tables: Table = field(default_factory=dict)
    start: str | None = None  # of the campaign, if it has a date
    recorded: bool = False
    notes: list[str] = field(default_factory=list)
    samples: int = 0  # in all, by which a part of the record is known
    burst_samples: int = 0
    format_version: int = _VERSION
    dims: dict[str, list[str]] = field(default_factory=dict)  # of each variable, as it was made
    sizes: dict[str, int] = field(default_factory=dict)  # of each dimension of channels


def make_raw(campaign: Campaign, setup: Setup, records: Records, dated: bool) -> xr.Dataset:
    """Join the bursts into one Dataset, and label it.

    Each dimension of channels, such as `gauge`, gets a coordinate such as `gauge_number`. That
    shows later which channels a user has chosen, and in what order.
    """
    # What files were read, and how, is of no further use.
    keys = kinds()[setup.kind].setup.model_fields.keys() - {"source", "barometer"}
    wanted: dict[str, Any] = dict.fromkeys(_KNOWN, True) | {
        "housing": {
            n: type(housing).model_fields.keys() - housing.hidden
            for n, housing in enumerate(campaign.housing)
            if housing.declared
        },
        "interval": {"__all__": _SURVEYED},
    }
    start = campaign.start if dated else None
    record = with_time(joined_bursts(records.bursts), start)
    sizes = {str(dim): size for dim, size in record.sizes.items() if dim not in ("time", PER_BURST)}
    for dim, size in sizes.items():
        about = {"units": "1", "long_name": f"{dim} number"}
        record = record.assign_coords({f"{dim}_number": (dim, np.arange(1, size + 1), about)})
    label = Label(
        setup.model_dump(mode="json", include=keys, exclude_unset=True) | {"kind": setup.kind},
        campaign.model_dump(mode="json", include=wanted, exclude_unset=True),
        start.isoformat() if start else None,
        campaign.recorded,
        list(records.notes),
        record.sizes["time"],
        records.burst_samples,
        dims={str(name): list(map(str, each.dims)) for name, each in record.variables.items()},
        sizes=sizes,
    )
    return record.assign_attrs({ATTRIBUTE: json.dumps(vars(label))})


def with_time(record: xr.Dataset, start: datetime | None) -> xr.Dataset:
    """Return the record with dates for its time if the start is known, and otherwise seconds."""
    seconds, attrs = record["time"].values, {"long_name": "time"}
    if start is None:
        return record.assign_coords(time=("time", seconds, attrs | {"units": "s"}))
    zero = np.datetime64(start.replace(tzinfo=None), "ns")
    return record.assign_coords(
        time=("time", zero + np.rint(1e9 * seconds).astype("m8[ns]"), attrs)
    )


def read_label(record: xr.Dataset, kind: Any) -> Label | None:
    """Return a raw record's label, or None for a Dataset that is not a raw record."""
    if ATTRIBUTE in record.attrs:
        return _parse_label(record.attrs[ATTRIBUTE])
    if not ("seatrial_version" in record.attrs and "time" in record.dims and kind in list(kinds())):
        return None
    if not set(kinds()[kind].processor.needs) <= set(record.variables):
        return None
    # A file from raw/. Its time counts from the campaign's start.
    units = (record["time"].encoding | record["time"].attrs).get("units", "")
    start = _origin(units) or _origin(as_seconds(record.variables["time"]).attrs.get("units", ""))
    recorded = record.attrs.get("source") == "recorded"
    label = Label(start=start.isoformat() if start else None, recorded=recorded)
    if "gauge" in record.dims or not _may_be_a_row(kind):
        return label
    # A squeeze or a choice of one gauge has removed the dimension.
    series = {str(name): each for name, each in record.data_vars.items() if "time" in each.dims}
    dims = {
        name: ["gauge", *(str(d) for d in each.dims if d != "time"), "time"]
        for name, each in series.items()
    }
    return replace(label, dims=dims, sizes={"gauge": 1})


def _may_be_a_row(kind: str) -> bool:
    """Tell whether a built-in instrument takes several x, and so has the dimension `gauge`."""
    setup = kinds()[kind].setup
    return built_in(kind) and "x" in setup.model_fields and "ArrayLike" in accepted_type(setup, "x")


def _parse_label(text: Any) -> Label:
    try:
        given = _quote_references(json.loads(text))
        if given["format_version"] > _VERSION:
            raise InputError("the record was made by a newer seatrial; upgrade seatrial")
        label, blank = Label(**given), vars(Label(start=""))
        if any(v is not None and not isinstance(v, type(blank[k])) for k, v in given.items()):
            raise TypeError
        if not all(type(size) is int for size in label.sizes.values()):
            raise TypeError
        dims = {name: list(map(str, each)) for name, each in label.dims.items()}
        if label.start:
            datetime.fromisoformat(label.start)
        tables = {key: value for key, value in label.tables.items() if key in _KNOWN}
        return replace(label, tables=tables, dims=dims)
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError):
        raise InputError(
            f"the record's attribute {ATTRIBUTE} is damaged. Delete it, and give the instrument "
            "and the site"
        ) from None


def _quote_references(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _quote_references(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_quote_references(each) for each in value]
    return Quoted(value) if isinstance(value, str) and ":" in value else value


def _origin(units: str) -> datetime | None:
    _, since, origin = str(units).partition(" since ")
    return pd.to_datetime(origin, utc=True).to_pydatetime().astimezone(UTC) if since else None


def restore_channels(
    record: xr.Dataset, label: Label, instrument: Table
) -> tuple[xr.Dataset, Table]:
    """Undo a `squeeze` or a `transpose`, and match the instrument to the channels that are left.

    Gauges may be chosen and reordered, and take their positions with them. Other channels, such
    as components and beams, go back to their first order.
    """
    record = _restore_dims(record, label)
    for dim, size in label.sizes.items():
        if dim not in record.dims:
            continue
        numbers = record.variables.get(f"{dim}_number")
        lists = _deployed_lists(label, instrument) if dim == "gauge" else {}
        if numbers is None:
            if lists and record.sizes[dim] != size:
                raise InputError(
                    f"the record has {record.sizes[dim]} of its {size} gauges, and no coordinate "
                    f"gauge_number to say which. Give their {', '.join(lists)}"
                )
            continue
        chosen = (numbers.values - 1).tolist()
        if chosen == list(range(size)):
            continue
        if not set(chosen) <= set(range(size)):
            raise InputError(f"{dim}_number must be among the record's numbers, 1 to {size}")
        if dim == "gauge" and all(len(values) == size for values in lists.values()):
            instrument = _select_gauges(instrument, label, lists, list(map(int, chosen)))
        else:
            _check_selection(record, dim, chosen)
            record = record.isel({dim: np.argsort(chosen)})
    return record, instrument


def _restore_dims(record: xr.Dataset, label: Label) -> xr.Dataset:
    """Give each variable the dimensions that it was made with, in their order."""
    restored = {}
    for name, variable in record.variables.items():
        dims = label.dims.get(str(name))
        if dims is None and "time" in variable.dims[:-1]:
            restored[name] = variable.transpose(*_FIRST_DIMS, ..., "time", missing_dims="ignore")
        elif dims and list(variable.dims) != dims:
            lost = [d for d in label.sizes if d in dims and record.sizes.get(d, 1) == 1]
            whole = variable.set_dims(dict.fromkeys(lost, 1) | dict(variable.sizes))
            if set(dims) < set(whole.dims):
                whole = _without_added_dims(str(name), whole, dims)
            restored[name] = whole.transpose(..., *dims, missing_dims="ignore")
    if not restored:
        return record
    variables = dict(record.variables) | restored
    coords = {name: variables.pop(name) for name in record.coords}
    return xr.Dataset(variables, coords, record.attrs)


def _without_added_dims(name: str, variable: xr.Variable, dims: list[str]) -> xr.Variable:
    """`where`, `concat` and `expand_dims` repeat a variable along dimensions that it lacked."""
    added = [dim for dim in variable.dims if dim not in dims]
    lowest = variable.min(added, keep_attrs=True)
    if (variable > lowest).any():
        raise InputError(
            f"{name} has gained the dimension {added[0]}, and differs along it. Process one "
            f"{added[0]} at a time"
        )
    return lowest


def _deployed_lists(label: Label, instrument: Table) -> Table:
    """Return the keys that list a value for each gauge, unless the user has given other values."""
    return {
        key: values
        for key, values in label.instrument.items()
        if isinstance(values, list) and len(values) > 1 and instrument.get(key) == values
    }


def _select_gauges(instrument: Table, label: Label, lists: Table, chosen: list[int]) -> Table:
    selected = dict(instrument)
    for key, values in lists.items():
        selected[key] = [values[n] for n in chosen]
    # An option such as reflection_gauges names gauges by their place in the record.
    for key, numbers in label.instrument.get("processing", {}).items():
        if key.endswith("_gauges") and numbers and instrument["processing"].get(key) == numbers:
            left = [chosen.index(n - 1) + 1 for n in numbers if n - 1 in chosen]
            selected["processing"] = selected["processing"] | {key: left if left[1:] else None}
    return selected


def _check_selection(record: xr.Dataset, dim: str, chosen: list[int]) -> None:
    """Refuse a choice that moves channels which are known only by their place."""
    coords = [record.variables[name] for name in record.coords]
    has_positions = any(each.dims == (dim,) and each.dtype.kind == "f" for each in coords)
    keep_their_places = sorted(chosen) == list(range(len(chosen)))
    if len(set(chosen)) < len(chosen) or not (has_positions or keep_their_places):
        raise InputError(
            f"the record has {dim}_number {[n + 1 for n in chosen]}, and they must run "
            f"from 1 without a gap. If the instrument describes just these, drop "
            f"the coordinate {dim}_number"
        )


def to_bursts(
    record: xr.Dataset, label: Label, setup: Setup, start: datetime, burst_samples: int | None
) -> Records:
    """Return the bursts as the pipeline takes them: in SI, with time in seconds from `start`."""
    if "time" not in record.indexes or not record.sizes["time"]:
        raise InputError(f"{setup.name}: the record has no samples along a coordinate `time`")
    time = xr.DataArray(as_seconds(record.variables["time"]).to_base_variable())
    seconds = time.values * scale_of(time)[0]
    zero = _origin(time.attrs.get("units", "")) or datetime.fromisoformat(
        label.start or start.isoformat()
    )
    whole = len(seconds) == label.samples and not burst_samples
    record = record.drop_vars(["time", *(f"{dim}_number" for dim in label.sizes)], errors="ignore")
    record = xr.decode_cf(record, decode_times=False, decode_timedelta=False)
    record = _in_si(record, setup.name).compute().drop_encoding()
    record = record.assign_coords(time=seconds + (zero - start).total_seconds())
    record.attrs = {key: value for key, value in record.attrs.items() if key != ATTRIBUTE}

    bursts = split_bursts(record)
    if burst_samples:
        bursts = [
            burst.isel(time=slice(first, first + burst_samples))
            for burst in bursts
            for first in range(0, burst.sizes["time"], burst_samples)
        ]
    for burst in bursts:
        if not setup.uneven and burst.sizes["time"] >= MIN_SAMPLES:
            even_rate(burst["time"], "time", None)  # refuses a record with samples cut out of it
    longest = max(burst.sizes["time"] for burst in bursts)
    full, notes = label.burst_samples if whole else longest, list(map(str, label.notes))
    if not setup.processing.align:
        return Records(bursts, full, notes)
    aligned = AlignedBursts(bursts, setup, start, full, notes)
    return Records(list(aligned), aligned.burst_samples, notes)


def _in_si(record: xr.Dataset, name: str) -> xr.Dataset:
    """Convert any variable whose units the user has changed since the record was made."""
    for key, variable in record.data_vars.items():
        ours = ATTRIBUTES.get(str(key), {}).get("units", "")
        stated = str(variable.attrs.get("units", ours))
        wanted, found = recognise(ours), recognise(stated)
        if not wanted or found == wanted:
            continue
        if not found or found[0] != wanted[0]:
            raise InputError(f"{name}: {key} is in {stated!r}, which is not a unit of {wanted[0]}")
        record = record.assign(
            {key: (variable * found[1]).assign_attrs(variable.attrs, units=ours)}
        )
    return record
