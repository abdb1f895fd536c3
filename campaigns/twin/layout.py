"""The twin's bed and instruments, from those that measured."""

from typing import Any

import numpy as np

from ...pipeline.analyses.twin import Sensor
from ...pipeline.engine.bursts import Cleaned
from ...records.deployment import MIN_SAMPLES, Profile, Setup
from ...records.errors import InputError
from ...records.layout import sampling_rate
from ...records.setups.adv import AdvSetup
from ...synthetic.profile import Beach
from ..config.kinds import kinds
from ..config.schema import Campaign

_KEPT = ("name", "kind", "x", "y", "height", "tilt_deg", "sound_speed", "path_length")
_UNWRAPPED = 20.0  # m/s; no beam's velocity reaches this ambiguity


def profile_through(campaign: Campaign, sensors: list[Sensor], bursts: list[Cleaned]) -> Profile:
    """The bed from the driving sensor shoreward: as surveyed, or else through the sensors."""
    start, site = sensors[0].x, campaign.site
    if site.profile:
        for sensor in sensors:
            if not site.profile[0][0] <= sensor.x <= site.profile[-1][0]:
                raise InputError(f"{sensor.name}, at x = {sensor.x:g} m, is off site.profile")
        rest = [point for point in site.profile if point[0] > start]
        return ((start, float(site.depth_at(start))), *rest)

    level = sensors[0].during(bursts, "mean_depth")
    level = level - np.nan_to_num(sensors[0].surveyed, nan=level.mean())
    bed: dict[float, float] = {}
    for sensor in sensors:
        still = sensor.during(bursts, "mean_depth") - level
        if np.isfinite(sensor.surveyed):
            bed.setdefault(sensor.x, sensor.surveyed)
        elif np.isfinite(still).any():
            bed.setdefault(sensor.x, float(np.nanmean(still)))
    if sensors[-1].x not in bed:
        raise InputError(
            f"a twin needs the depth at {sensors[-1].name}; give its `depth`, or site.profile"
        )
    # The last slope runs on to a shoreline that is near. Otherwise the waves pass out.
    (before, deeper), (last, depth) = list(bed.items())[-2:]
    slope, top = (deeper - depth) / (last - before), max(level.max(), 0) + abs(depth) / 2
    if 0 < depth <= slope * (last - start):
        return (*bed.items(), (last + (depth + top) / slope, -top))
    return (*bed.items(), (last + (last - start) / 20, depth))


def twin_campaign(
    campaign: Campaign, sensors: list[Sensor], profile: Profile, beach: Beach, duration: float
) -> Campaign:
    """The same sensors without faults, and still without a sea."""
    instruments = []
    for setup in campaign.instrument:
        mine = [sensor for sensor in sensors if sensor.group.key == setup.key]
        if not mine:
            continue
        table: dict[str, Any] = {key: value for key, value in setup if key in _KEPT}
        if mine[0].gauge is not None:
            table = {"name": setup.name, "kind": "wave_gauges", "x": [each.x for each in mine]}
        # The linear sea has no velocities, so there a velocimeter stays a gauge.
        if isinstance(setup, AdvSetup) and beach.model == "nonlinear":
            rows = [each.gauge or 0 for each in mine]
            table |= {
                "kind": setup.kind,
                "height": setup.heights[rows].tolist(),
                "pressure_height": setup.port_heights[rows].tolist(),
                "ambiguity": _UNWRAPPED,
            }
        sample = next(burst for burst in mine[0].group.bursts if not burst.skipped)
        rate = sampling_rate(sample.load())
        schedule = {"rate": rate, "burst_duration": max(duration * rate + 1, MIN_SAMPLES) / rate}
        processing = _processing(setup, table["kind"])
        instruments.append(table | schedule | {"processing": processing, "effects": False})
    tables = {
        "name": f"Twin of {campaign.name}"[:200],
        "start": campaign.start,
        "site": {"density": campaign.site.density, "profile": profile},
        "tide": campaign.tide,
        "beach": beach,
        "bed": {"z0": campaign.bed.z0, "relaxation": campaign.bed.relaxation},
        "turbulence": {"dissipation": 0},
        "instrument": instruments,
    }
    return Campaign.model_validate(tables)


def _processing(setup: Setup, kind: str) -> dict[str, Any]:
    """The options of `setup` that the twin's instrument has too, bar those that number gauges."""
    known = type(kinds()[kind].setup.model_fields["processing"].default).model_fields
    kept = known.keys() - {"window"}  # its bursts are those of the window already
    return {key: value for key, value in setup.processing if key in kept and "gauges" not in key}
