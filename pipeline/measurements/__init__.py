"""The types of measurement: what a sensor hands to the analyses."""

from collections.abc import Collection
from enum import StrEnum
from typing import Any

import xarray as xr

from ..context import Context
from .beams import BeamVelocity
from .points import PointVelocity, Surface
from .profile import VelocityProfile
from .samples import VelocitySamples


class Measurement(StrEnum):
    """What a sensor can measure, and what an analysis may need.

    A `Sensor`'s `clean` returns a processed record that holds its measurements, in SI units. Each
    series has time last, and comes with its flags, as `Flagged.variables` makes them. In a row,
    what is known of each point is a variable along `gauge`. Otherwise it is an attribute.

    Attributes
    ----------
    ELEVATION
        `elevation` above `datum`, which is a height above the bed; and the position `x` and `y`.
        A sensor that measures the whole depth adds `surveyed_depth`, and `bed_level` if it knows
        that above the survey's datum.
    ROW
        Several points across the shore at once, along `gauge`.
    PRESSURE
        A surface from a pressure port: `gauge_pressure`, `port_height`, and the `cutoff`, `gain`
        and `max_gain` of its correction for depth, and any `wave_current` that it allowed for. A
        sensor that measures no velocity gets that of a meter beside it as `context.current`.
        It may add `bed_rise`, `zero_offset` and `zero_drift`.
    VELOCITY
        Evenly sampled `u`, and any of `v` and `w`, at `x`, `y` and `velocity_height`. `wave_band`
        is the lowest and highest frequency at which the motion is waves.
    VELOCITY_SAMPLES
        `axis_velocity` (axis, time), NaN where there is no sample. It may add `axis_direction`
        and `axis_tilt` (°), and `station` and `visit` (from 1) along time.
    VELOCITY_PROFILE
        `u`, and any of `v` and `w`, along the coordinate `height` above the bed. Or they are along
        `bin`, with `height` as its coordinate; `u` may then end lower, along `u_bin`.
    VELOCITY_CELLS
        A profile of `u`, `v` and `w` along `cell`, with `range` down from the sensor,
        `valid_share`, `echo_level`, and the attribute `bed_range`.
    BEAM_VELOCITY
        `beam_velocity` (beam, height, time) away from the head, with each beam's `beam_angle` (°)
        and `beam_direction` (beam, component), and the cells' `range`; the `u`, `v` and `w` that
        they give along `height`; and the attributes `head_height`, `water_depth` and `cell_size`.

    Examples
    --------
    >>> from seatrial.campaigns.extending import Measurement, kinds
    >>> Measurement.VELOCITY_PROFILE in kinds()["cdp"].processor.measures
    True
    """

    # Each value is a name by which a record is known to hold the measurement.
    ELEVATION = "elevation"
    ROW = "gauge"
    PRESSURE = "port_height"
    VELOCITY = "velocity_height"
    VELOCITY_SAMPLES = "axis_velocity"
    VELOCITY_CELLS = "valid_share"
    VELOCITY_PROFILE = "u_bin"
    BEAM_VELOCITY = "beam_direction"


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
    Measurement.BEAM_VELOCITY: BeamVelocity,
}


def check_measurements(
    record: xr.Dataset, declared: Collection[Measurement], context: Context[Any]
) -> None:
    """Check the layout of each measurement that a sensor declares and has put in the record."""
    for measurement in measurements_in(record):
        if measurement in declared and measurement in _TYPES:
            _TYPES[measurement](record, context).check()
