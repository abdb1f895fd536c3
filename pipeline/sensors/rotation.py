"""Rotate velocities from the axes of a raw record to those of the shore."""

import numpy as np
import xarray as xr

from ...records.deployment import Site
from ...records.errors import InputError
from ...records.frames import instrument_axes
from ...records.readers.recording import ATTITUDE
from ...records.setups.adv import Oriented
from ...theory.base import Array
from ..measurements.flags import Flagged

_NEGLIGIBLE = 1e-9


def shoreward_bearing(record: xr.Dataset, setup: Oriented, site: Site) -> float:
    """The compass bearing (°) of processed u; NaN if nothing ties the record to the compass."""
    if site.shoreward_deg is not None:
        return site.shoreward_deg
    return 90.0 if record.attrs.get("axes") == "earth" or setup.compass else np.nan


def axes_in_shore(record: xr.Dataset, setup: Oriented, site: Site, sensor: int) -> Array:
    """The record's axes in the shore's, as (component, u v w[, time])."""
    north = shoreward_bearing(record, setup, site) - setup.declination_deg
    if record.attrs.get("axes") == "earth":
        if setup.mounted_askew or setup.compass:
            raise InputError(
                "the record holds east, north and up, so it is turned already; remove "
                "heading_deg, tilt_deg, roll_deg and compass, and give site.shoreward_deg"
            )
        axes = instrument_axes(0, north - 90)
    elif setup.compass:
        if not all(name in record for name in ATTITUDE):
            raise InputError("the record has no compass readings; give heading_deg instead")
        heading, pitch, roll = (record[name].values.astype(float) for name in ATTITUDE)
        axes = instrument_axes(pitch, north - heading, roll)
    elif setup.declination_deg:
        raise InputError("declination_deg needs `compass`, or a record in earth axes")
    else:
        # The recorded roll includes the instrument's bit for up or down.
        rolls = record["roll"].values if "roll" in record else np.zeros(1)
        upside_down = np.mean(np.cos(np.radians(rolls)) < 0) > 0.5
        axes = instrument_axes(*setup.mounting(sensor, bool(upside_down)))
    count = record.sizes["component"]
    if (np.abs(axes[:count, count:]) > _NEGLIGIBLE).any():
        raise InputError(
            f"{count} of three components cannot be turned by these angles; name the others in "
            "source.columns, or leave the angles at 0 or 180"
        )
    return axes[:count, :count]


def turned(series: Flagged, axes: Array) -> list[Flagged]:
    """u, v and w, as far as there are components. Each has the flags of all that go into it."""
    results = []
    for shares in np.moveaxis(axes, 1, 0):
        shares = shares.reshape(len(shares), -1)
        used = ~(np.abs(shares) <= _NEGLIGIBLE).all(axis=1)
        values = np.sum(shares[used] * series.values[used], axis=0).astype(np.float32)
        reasons = np.bitwise_or.reduce(series.reasons[used], axis=0)
        problem = next((text for text in series.problems[used] if text), "")
        if not problem and np.isnan(values).any():
            problem = "the compass has no reading"
        results.append(Flagged(values[None], reasons[None], np.array([problem], object)))
    return results
