"""What a sensor hands to the analyses: calibrated, flagged physical variables and their positions.

A processed record holds one point, or a row of them along `gauge`. What is known of a point is a
variable along `gauge` in a row, and otherwise an attribute:

- `x`, `y`: its position (m)
- `datum`: the height above the bed (m) at which `elevation` is zero
- `surveyed_depth`: the still-water depth (m), where the sensor measures the whole depth itself
- `port_height`, `cutoff`, `gain`, `max_gain`: of a pressure port and its correction for depth
- `velocity_height`, `wave_band`: where velocity is measured (m), and where it is waves (Hz)
"""

from collections.abc import Collection
from enum import StrEnum
from typing import Any

import xarray as xr

from ..context import Context
from .points import PointVelocity, Surface
from .profile import VelocityProfile
from .samples import VelocitySamples


class Measurement(StrEnum):
    """What an analysis may need. Each value names what a processed record then holds."""

    ELEVATION = "elevation"
    """The surface, however it was measured."""
    ROW = "gauge"
    """Several points across the shore at once."""
    PRESSURE = "port_height"
    """A surface that comes from a pressure port."""
    VELOCITY = "velocity_height"
    """Evenly sampled `u`, and any of `v` and `w`, at a point."""
    VELOCITY_SAMPLES = "axis_velocity"
    """Velocities at uneven times, at one height after another."""
    VELOCITY_CELLS = "valid_share"
    """`u`, `v` and `w` along `cell`, by range from the instrument."""
    VELOCITY_PROFILE = "u_bin"
    """`u` and `w` by height, from the bed up."""


def measurements_in(record: xr.Dataset) -> tuple[Measurement, ...]:
    held = {*record.variables, *record.dims, *record.attrs}
    if VelocityProfile.is_in(record):
        held.add(Measurement.VELOCITY_PROFILE.value)
    return tuple(each for each in Measurement if each.value in held)


_TYPES = {
    Measurement.ELEVATION: Surface,
    Measurement.VELOCITY: PointVelocity,
    Measurement.VELOCITY_SAMPLES: VelocitySamples,
    Measurement.VELOCITY_PROFILE: VelocityProfile,
}


def check_measurements(
    record: xr.Dataset, declared: Collection[Measurement], context: Context[Any]
) -> None:
    """Check the layout of each measurement that a sensor declares and has put in the record."""
    for measurement in measurements_in(record):
        if measurement in declared and measurement in _TYPES:
            _TYPES[measurement](record, context).check()
