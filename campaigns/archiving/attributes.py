"""The global attributes: the user's metadata, and what the data themselves say."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
import tomli_w
import xarray as xr

from ...records import seatrial_version
from ...records.deployment import DEFAULT_START, Setup
from ..config.schema import SCHEDULE, Campaign
from .gathering import Gathered
from .layout import datum_of, is_undated

# What ACDD 1.3 recommends, and only a person can supply.
_RECOMMENDED = (
    "title summary license institution creator_name creator_email creator_url project "
    "acknowledgement id naming_authority publisher_name publisher_email publisher_url"
)
_NAME_TABLE = "CF Standard Name Table v93"


def missing_keys(archive: xr.Dataset, gathered: Gathered, campaign: Campaign) -> list[str]:
    """Return the campaign's keys that a data centre or a stranger will miss in this archive."""
    site, given = campaign.site, _given(campaign)
    if "acknowledgment" in given:
        given["acknowledgement"] = given["acknowledgment"]
    has_axes = "u_mean" in archive or "wave_direction" in archive
    is_offset = any(np.any(archive[name].values) for name in "xy" if name in archive.coords)
    absent = {
        "start": is_undated(campaign),
        "site.latitude": site.latitude is None,
        "site.longitude": site.longitude is None,
        "site.shoreward_deg": (has_axes and np.isnan(gathered.bearing))
        or (is_offset and site.shoreward_deg is None),
        "site.datum": "water_level" in archive and not datum_of(campaign),
        **{f"metadata.{name}": name not in given for name in _RECOMMENDED.split()},
    }
    return [key for key, is_absent in absent.items() if is_absent]


def global_attributes(
    archive: xr.Dataset,
    gathered: Gathered,
    campaign: Campaign,
    processed_by: str,
    notes: Sequence[str],
    failed: Sequence[Mapping[str, Any]],
) -> dict[str, Any]:
    """`processed_by` is the version that made the results, and `notes` are those of the reading."""
    setup, given = gathered.setup, _given(campaign)
    now = _iso(datetime.now(UTC).replace(microsecond=0))
    kind = setup.specification().label + (f" ({setup.preset})" if setup.preset else "")
    names = (variable.attrs.get("standard_name", "") for variable in archive.data_vars.values())
    keywords = dict.fromkeys(
        name for name in names if name and not name.endswith(("flag", "error"))
    )
    defaults = {
        "title": f"{campaign.name}: {setup.name}",
        "instrument": kind,
        "processing_level": "Statistics of each burst, from quality-controlled samples, with flags",
        "comment": "Each time is the start of a burst. A flag marks a result, and never erases it.",
        "date_created": now,
    }
    if keywords and "keywords" not in given:
        defaults |= {"keywords": ", ".join(keywords), "keywords_vocabulary": _NAME_TABLE}
    if "id" in given and len(campaign.instrument) > 1:
        given["id"] += f"-{setup.key}"

    if campaign.recorded:
        source, origin = f"Measured: {kind}.", "read the recorded files"
    else:
        source = f"Simulated, and not measured: {kind} in a synthetic sea, seed {campaign.seed}."
        origin = "simulated the records"
    history = [
        given.get("history"),
        f"seatrial {processed_by} {origin}, cleaned them and analysed each burst, as "
        "processing_settings says",
        f"{now} seatrial {seatrial_version()} flagged the results and wrote this archive",
    ]
    ours = {
        "Conventions": "CF-1.8, ACDD-1.3",
        "featureType": "timeSeries",
        "cdm_data_type": "Station",
        "standard_name_vocabulary": _NAME_TABLE,
        "source": f"{source} {given.get('source', '')}".strip(),
        "history": "\n".join(filter(None, history)),
        **_time_coverage(archive, campaign),
        **_extent(archive),
        "vertical_datum": datum_of(campaign),
        "campaign": campaign.name,
        "seatrial_version": seatrial_version(),
        "processing_settings": _settings(setup, campaign),
        "processing_notes": "\n".join(notes),
        "failed_checks": "\n".join(check["name"] for check in failed),
        "missing_metadata": ", ".join(missing_keys(archive, gathered, campaign)),
    }
    return defaults | given | {k: v for k, v in ours.items() if v not in (None, "")}


def _given(campaign: Campaign) -> dict[str, Any]:
    return campaign.metadata.attributes() if campaign.metadata else {}


def _time_coverage(archive: xr.Dataset, campaign: Campaign) -> dict[str, str]:
    """ACDD counts from the first to the last value of time."""
    time = archive["time"].values
    step = np.median(np.diff(time)) if len(time) > 1 else np.ptp(archive["time_bounds"].values)
    coverage = {
        "time_coverage_duration": _iso_duration(time[-1] - time[0]),
        "time_coverage_resolution": _iso_duration(step),
    }
    if is_undated(campaign):
        return coverage
    start = campaign.start or DEFAULT_START
    first, last = (_iso(start + timedelta(seconds=float(each))) for each in time[[0, -1]])
    return {"time_coverage_start": first, "time_coverage_end": last} | coverage


def _iso(moment: datetime) -> str:
    return f"{moment.replace(tzinfo=None).isoformat(timespec='seconds')}Z"


def _iso_duration(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    return f"P{days}DT{hours}H{minutes}M{seconds}S"


def _extent(archive: xr.Dataset) -> dict[str, Any]:
    extent: dict[str, Any] = {}
    for short, name in (("lat", "latitude"), ("lon", "longitude"), ("vertical", "height")):
        if name in archive.coords:
            values = archive[name].values
            extent[f"geospatial_{short}_min"] = float(values.min())
            extent[f"geospatial_{short}_max"] = float(values.max())
            extent[f"geospatial_{short}_units"] = archive[name].attrs["units"]
    if "height" in archive.coords:
        extent["geospatial_vertical_positive"] = "up"
        extent["geospatial_vertical_reference"] = "sea floor"
    if "latitude" in archive.coords:
        pairs = zip(*(np.ravel(archive[name]) for name in ("latitude", "longitude")), strict=True)
        points = list(dict.fromkeys(f"{north:.7f} {east:.7f}" for north, east in pairs))
        shape = "POINT" if len(points) == 1 else "LINESTRING"
        extent["geospatial_bounds"] = f"{shape} ({', '.join(points)})"
        extent["geospatial_bounds_crs"] = "EPSG:4326"  # which has the latitude first
    return extent


def _settings(setup: Setup, campaign: Campaign) -> str:
    """Return the campaign's tables that shaped this instrument's results, as TOML."""
    unused = set(SCHEDULE) if campaign.recorded else set()
    tables = {
        "site": campaign.site.model_dump(exclude_none=True),
        "tide": campaign.tide.model_dump(),
        "instrument": setup.model_dump(exclude_none=True, exclude=unused),
    }
    return tomli_w.dumps(_without_folders(tables))


def _without_folders(value: Any) -> Any:
    """Keep only the name of each file, as a path tells a stranger about the user's computer."""
    if isinstance(value, dict):
        return {key: _without_folders(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_without_folders(each) for each in value]
    if isinstance(value, str) and PureWindowsPath(value).anchor:  # it knows both kinds of path
        return PureWindowsPath(value).name
    return value
