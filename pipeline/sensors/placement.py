"""Where a pressure port is during a burst: above a bed that may move, and on a datum."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...records.deployment import Deployment
from ...records.errors import DOUBT
from ...records.readers import Recording
from ...records.setups.pressure import Port
from ...records.time_series import in_seconds
from ...theory.base import Array
from ..context import Context
from .surface import surveyed_depth


class Placement(NamedTuple):
    """One port during one burst, in metres. What is not known is NaN."""

    height: float  # above the bed; negative if it is buried
    bed_rise: float = 0.0  # since the bed's first survey
    bed_level: float = np.nan  # above the datum
    surveyed_depth: float = np.nan  # of still water, over the bed as it is now
    tide: float = 0.0  # as predicted

    @property
    def cover(self) -> float:
        """The head of water that the survey leads one to expect."""
        return self.surveyed_depth + self.tide - self.height


def placements(time: Array, context: Context[Any]) -> list[Placement]:
    """Return the placement of each of an instrument's ports, during a burst at these times."""
    port, instrument, deployment, rise = context.setup, context.instrument, context.deployment, 0.0
    if readings := port.port_height_readings:
        times, heights = in_seconds(readings, deployment.start)
        rise = float(heights[0] - np.interp(time, times, heights).mean())
    depths = surveyed_depth(np.array(instrument.x), instrument.depths, time, deployment) - rise
    tide = float(deployment.tide.level(time).mean())
    levels = instrument.port_levels or [np.nan] * len(depths)
    return [
        Placement(first - rise, rise, level - (first - rise), float(depth), tide)
        for first, level, depth in zip(instrument.port_heights, levels, depths, strict=True)
    ]


def placement_facts(places: Sequence[Placement], port: Port) -> dict[str, Array]:
    """Return what a processed record holds of the placements, with a value for each port."""
    facts = {
        "port_height": [place.height for place in places],
        "surveyed_depth": [place.surveyed_depth for place in places],
    }
    if port.sensor_level is not None:
        facts["bed_level"] = [place.bed_level for place in places]
    if port.port_height_readings:
        facts["bed_rise"] = [place.bed_rise for place in places]
    return {name: np.array(values) for name, values in facts.items()}


def note_on_surveys(recording: Recording, port: Port, deployment: Deployment) -> list[str]:
    """Say so if the record reaches beyond the times at which the bed is known."""
    readings = port.port_height_readings
    if len(readings) < 2:
        return []
    times = in_seconds(readings, deployment.start)[0]
    shift = ((recording.epoch or deployment.start) - deployment.start).total_seconds()
    first, last = recording.bursts[0].time[0] + shift, recording.bursts[-1].time[-1] + shift
    key = "bed_level" if port.bed_level else "height_series"
    held = "the bed is taken to stay where it was at the nearest of them"
    if last < times[0] or first > times[-1]:
        return [f"{DOUBT}the record lies outside the times of `{key}`, so {held}. Check the dates."]
    beyond = (max(times[0] - first, 0) + max(last - times[-1], 0)) / (last - first)
    if beyond > 0.01:
        return [f"{beyond:.0%} of the record lies outside the times of `{key}`. There {held}."]
    return []
