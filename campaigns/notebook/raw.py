"""A raw record as one Dataset, which carries what the pipeline may know of it and no more."""

import json
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...pipeline.arrays.units import even_rate, scale_of
from ...records.cf import ATTRIBUTES
from ...records.deployment import MIN_SAMPLES, Setup
from ...records.errors import InputError
from ...records.layout import Records, joined_bursts, split_bursts
from ...records.readers.arrays.dataset import counted
from ...records.units import recognise
from ...records.user_code import Quoted
from ..config.kinds import kinds
from ..config.schema import Campaign
from .arguments import Table

ATTRIBUTE = "seatrial_deployment"
_VERSION = 1
_KNOWN = ("name", "duration", "site", "tide", "housing", "interval")
_SURVEYED = {"name", "duration", "depth", "slope_deg"}  # of an interval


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


def labelled(campaign: Campaign, setup: Setup, records: Records, dated: bool) -> xr.Dataset:
    """The bursts as one Dataset, with their label."""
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
    record = on_the_clock(joined_bursts(records.bursts), start)
    label = Label(
        setup.model_dump(mode="json", include=keys, exclude_unset=True) | {"kind": setup.kind},
        campaign.model_dump(mode="json", include=wanted, exclude_unset=True),
        start.isoformat() if start else None,
        campaign.recorded,
        list(records.notes),
        record.sizes["time"],
        records.burst_samples,
    )
    return record.assign_attrs({ATTRIBUTE: json.dumps(vars(label))})


def on_the_clock(record: xr.Dataset, start: datetime | None) -> xr.Dataset:
    """With dates for its time if the start is known, and otherwise seconds."""
    seconds, attrs = record["time"].values, {"long_name": "time"}
    if start is None:
        return record.assign_coords(time=("time", seconds, attrs | {"units": "s"}))
    zero = np.datetime64(start.replace(tzinfo=None), "ns")
    return record.assign_coords(
        time=("time", zero + np.rint(1e9 * seconds).astype("m8[ns]"), attrs)
    )


def label_of(record: xr.Dataset, kind: Any) -> Label | None:
    """None for a Dataset that is not in the layout of a raw record."""
    if ATTRIBUTE in record.attrs:
        return _parsed(record.attrs[ATTRIBUTE])
    if not ("seatrial_version" in record.attrs and "time" in record.dims and kind in list(kinds())):
        return None
    if not set(kinds()[kind].processor.needs) <= set(record.variables):
        return None
    # A file from raw/. Its time counts from the campaign's start.
    units = (record["time"].encoding | record["time"].attrs).get("units", "")
    start = _origin(units) or _origin(counted(record.variables["time"]).attrs.get("units", ""))
    return Label(
        start=start.isoformat() if start else None,
        recorded=record.attrs.get("source") == "recorded",
    )


def _parsed(text: Any) -> Label:
    try:
        given = _quoted(json.loads(text))
        if given["format_version"] > _VERSION:
            raise InputError("the record was made by a newer seatrial; upgrade seatrial")
        label, blank = Label(**given), Label(start="")
        if any(
            not isinstance(v, type(getattr(blank, k))) for k, v in given.items() if v is not None
        ):
            raise TypeError
        if label.start:
            datetime.fromisoformat(label.start)
        tables = {key: value for key, value in label.tables.items() if key in _KNOWN}
        return replace(label, tables=tables)
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError):
        raise InputError(
            f"the record's attribute {ATTRIBUTE} is damaged. Delete it, and give the instrument "
            "and the site"
        ) from None


def _quoted(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _quoted(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_quoted(each) for each in value]
    return Quoted(value) if isinstance(value, str) and ":" in value else value


def _origin(units: str) -> datetime | None:
    _, since, origin = str(units).partition(" since ")
    return pd.to_datetime(origin, utc=True).to_pydatetime().astimezone(UTC) if since else None


def records_of(
    record: xr.Dataset, label: Label, setup: Setup, start: datetime, burst_samples: int | None
) -> Records:
    """The bursts as the pipeline takes them: in SI, with time last and in seconds from `start`."""
    if "time" not in record.indexes or not record.sizes["time"]:
        raise InputError(f"{setup.name}: the record has no samples along a coordinate `time`")
    time = xr.DataArray(counted(record.variables["time"]).to_base_variable())
    seconds = time.values * scale_of(time)[0]
    zero = _origin(time.attrs.get("units", "")) or datetime.fromisoformat(
        label.start or start.isoformat()
    )
    whole = len(seconds) == label.samples and not burst_samples
    record = _in_si(
        xr.decode_cf(record.drop_vars("time"), decode_times=False, decode_timedelta=False),
        setup.name,
    )
    record = record.compute().drop_encoding().transpose(..., "time")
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
    return Records(bursts, label.burst_samples if whole else longest, list(map(str, label.notes)))


def _in_si(record: xr.Dataset, name: str) -> xr.Dataset:
    """A user may have changed a variable's units since it was made."""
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
