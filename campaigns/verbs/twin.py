"""The twin of a recorded campaign: its most seaward record, run up its own beach."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...instruments.base import Scene
from ...pipeline.analyses.twin import Sensor, compare, surface_sensors
from ...pipeline.engine.bursts import Cleaned
from ...pipeline.engine.cache import Cache, code_version
from ...pipeline.engine.groups import Group
from ...pipeline.engine.runner import Runner, task
from ...pipeline.plotting import pictures_of
from ...records.deployment import MIN_SAMPLES, Profile, Setup, Tide
from ...records.errors import InputError
from ...records.layout import RECORD_CACHE, make_record, sampling_rate
from ...records.netcdf import write_record
from ...records.source import Source
from ...synthetic.seas import Record
from ..config.kinds import kinds
from ..config.schema import Campaign
from ..simulation.emulation import provenance
from ..simulation.flow import emulators_of, flow_of
from ..store.folder import RawIndex, burst_file
from ..store.reuse import cache_of
from .processing import groups_of_files, written

_DRIVE = "offshore"  # the folder of the records that drive it
_KEPT = ("name", "kind", "x", "y", "height", "tilt_deg", "sound_speed")
_FOREVER = 1e15  # s


def twin_of(campaign: Campaign, groups: Sequence[Group], folder: Path | None, run: Runner) -> Group:
    """The measured `groups` beside their twin, which is kept in twin/ if there is a `folder`."""
    if folder:
        group = _twin(campaign, groups, folder / "twin", run, kept=True)
        return replace(group, pictures=pictures_of(group.figures))
    # A sea that follows a record reads it from a file.
    with tempfile.TemporaryDirectory(prefix="seatrial-") as scratch:
        return _twin(campaign, groups, Path(scratch), run, kept=False)


def _twin(
    campaign: Campaign, groups: Sequence[Group], folder: Path, run: Runner, kept: bool
) -> Group:
    sensors = surface_sensors(groups, campaign.deployment())
    if len({sensor.x for sensor in sensors}) < 2:
        raise InputError(
            "a twin needs working sensors that see the surface at two or more `x`; "
            f"{campaign.name} has {len({sensor.x for sensor in sensors})}"
        )
    offshore = sensors[0]
    sound = [burst for burst in offshore.group.bursts if not burst.skipped]
    bursts = [
        b for b, height in zip(sound, offshore.during(sound, "hm0"), strict=True) if height > 0
    ]
    depths = offshore.during(bursts, "mean_depth")
    if not (depths > 0).all():
        raise InputError(
            f"a twin needs the depth at {offshore.name}; give its `depth`, or site.profile"
        )
    profile = _profile(campaign, sensors, bursts)
    twin = _simulated(campaign, sensors, profile, max(b.end - b.start for b in bursts))

    folder.mkdir(exist_ok=True)
    step = (_emulate_once, cache_of(folder), twin, offshore.gauge)
    levels = depths - profile[0][1]
    run("Simulating the twin", [task(*step, *pair) for pair in zip(bursts, levels, strict=True)])
    files = [burst_file(burst.index) for burst in bursts]
    indexes = {each.key: RawIndex(files, each.burst_samples, []) for each in twin.instrument}
    simulated = groups_of_files(twin, folder / "raw", indexes, folder if kept else None, run)
    if kept:
        written(twin, simulated, folder)

    found = {
        (each.group.key, each.x): each for each in surface_sensors(simulated, twin.deployment())
    }
    key = "twin"
    while key.casefold() in {group.key.casefold() for group in groups}:
        key += "_joint"
    return compare(sensors, [found.get((each.group.key, each.x)) for each in sensors], bursts, key)


def _profile(campaign: Campaign, sensors: list[Sensor], bursts: list[Cleaned]) -> Profile:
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


def _simulated(
    campaign: Campaign, sensors: list[Sensor], profile: Profile, duration: float
) -> Campaign:
    """The same sensors without faults, and still without a sea. Any row becomes wave gauges."""
    instruments = []
    for setup in campaign.instrument:
        mine = [sensor for sensor in sensors if sensor.group.key == setup.key]
        if not mine:
            continue
        table: dict[str, Any] = {key: value for key, value in setup if key in _KEPT}
        if mine[0].gauge is not None:
            table = {"name": setup.name, "kind": "wave_gauges", "x": [each.x for each in mine]}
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
        "beach": campaign.beach or {},
        "instrument": instruments,
    }
    return Campaign.model_validate(tables)


def _processing(setup: Setup, kind: str) -> dict[str, Any]:
    """The options of `setup` that the twin's instrument has too, bar those that number gauges."""
    known = type(kinds()[kind].setup.model_fields["processing"].default).model_fields
    kept = known.keys() - {"window"}  # its bursts are those of the window already
    return {key: value for key, value in setup.processing if key in kept and "gauges" not in key}


def _emulate_once(
    cache: Cache, twin: Campaign, gauge: int | None, burst: Cleaned, level: float
) -> None:
    code = code_version("theory", "records", "synthetic", "instruments", "campaigns")
    cache.step(
        f"{RECORD_CACHE}/simulated/{burst.index:05d}",
        [code, twin, gauge, burst.checksum, float(level)],
        lambda: (None, _emulate(twin, gauge, burst, level, cache.folder)),
    )


def _emulate(
    twin: Campaign, gauge: int | None, burst: Cleaned, level: float, folder: Path
) -> list[Path]:
    """One burst is a campaign of its own, at that burst's water level."""
    measured, name, origin = burst.load(), burst_file(burst.index), provenance(twin)
    surface = measured["elevation"].isel(gauge=gauge or 0, missing_dims="ignore").values
    drive = make_record(measured["time"].values, {"elevation": ("time", surface - surface.mean())})
    paths = [folder / _DRIVE / name]
    write_record(drive, paths[0], origin)

    duration = len(surface) / sampling_rate(measured)
    tide = Tide(amplitude=abs(level), period=_FOREVER, high_water=0 if level > 0 else _FOREVER / 2)
    sea = Record(source=Source(files=(str(paths[0]),), missing=()))
    flow = flow_of(twin.model_copy(update={"duration": duration, "sea": sea, "tide": tide}))
    for emulator in emulators_of(twin):
        cut = emulator.model_copy(update={"burst_duration": max(duration, 2 / emulator.rate)})
        raw, _ = cut.emulate(Scene(flow, (), twin.seed, cut.name, 0))
        paths.append(folder / "raw" / cut.key / name)
        write_record(raw.assign_coords(time=raw["time"] + burst.start), paths[-1], origin)
    return paths
