"""The twin of a recorded campaign: a simulation that is driven by its most seaward record.

The twin has the same bed and sensors. It is processed like the measurements, and then compared
with them. Each of its bursts is a campaign of its own, at that burst's water level.
"""

import shutil
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...instruments.base import Scene
from ...pipeline.analyses.twin import Sensor, compare, sensors_of, with_datums
from ...pipeline.engine.bursts import Cleaned
from ...pipeline.engine.cache import Cache, code_version
from ...pipeline.engine.groups import Group
from ...pipeline.engine.runner import Runner, task
from ...pipeline.measurements.flags import usable
from ...pipeline.measurements.gaps import longest_piece
from ...records.deployment import MIN_SAMPLES, Profile, Setup, Tide, Wind
from ...records.errors import DOUBT, InputError, QualityWarning
from ...records.layout import RECORD_CACHE, Records, make_record, sampling_rate
from ...records.netcdf import write_record
from ...records.setups.adv import AdvSetup
from ...records.source import Source
from ...records.user_code import UserCodeError, load_code
from ...synthetic.beach import Beach
from ...synthetic.profile.nonlinear import NonlinearFlow
from ...synthetic.seas import Direction, Measured
from ...theory import phase_speed
from ...theory.base import Array
from ..config.code import needed
from ..config.schema import Campaign
from ..kinds import kinds
from ..processing import RawBursts, process_bursts, provenance
from ..simulation.flow import MOST_OBLIQUE, chosen, emulators_of, flow_of, nonlinear_runs, note_on
from ..simulation.solving import PICTURE, picture_of, prepare_solver
from ..store.index import RecordFiles, burst_file
from ..store.reuse import cache_of
from .writing import write_outcome

_COPIED_KEYS = ("name", "kind", "x", "height", "tilt_deg", "sound_speed", "path_length")
_UNWRAPPED = 20.0  # m/s; no beam's velocity reaches this ambiguity
_DRIVING = "offshore"  # the folder of the records that drive it
_FOREVER = 1e15  # s
_LARGE_LEVEL = 0.25  # share of the depth above which an undeclared water level is suspect
_AT_FLOOR = 0.05  # share of the depth within which such a level is the floor
_WIDEST = 45.0  # degrees of spread
_SAME_WAVES = 0.5  # the least correlation of u with the surface, for u to help drive the sea


@dataclass(frozen=True)
class Drive:
    """A burst of the most seaward sensor, with the water's level (m) above the survey's."""

    burst: Cleaned
    gauge: int | None
    level: float
    direction_deg: float
    spread_deg: float
    wind: Wind

    @property
    def start(self) -> float:
        """When the driving waves start (s). Only the longest part without a gap drives."""
        if not self.burst.gaps:
            return self.burst.start
        return float(longest_piece(self.burst.load())["time"][0])

    def campaign(self, twin: Campaign) -> Campaign:
        """Return the twin with this burst as its sea."""
        record = longest_piece(self.burst.load())
        rate = sampling_rate(record)
        names = [name for name in ("elevation", "u") if name in record]
        values = np.array([np.atleast_2d(usable(record, n))[self.gauge or 0] for n in names], float)
        values -= values.mean(axis=-1, keepdims=True)
        if not values[0] @ values[-1] > _SAME_WAVES * np.prod(np.linalg.norm(values, axis=-1)):
            values = values[:1]
        source = Source(files=(f"{self.burst.instrument}, burst {self.burst.index}",))
        high_water = 0 if self.level > 0 else _FOREVER / 2
        angles: dict[str, Any] = {
            "direction_deg": self.direction_deg,
            "spread_deg": self.spread_deg,
        }
        changes = {
            "duration": values.shape[1] / rate,
            "sea": Measured.model_construct(source=source, values=values, rate=rate, **angles),
            "wind": self.wind,
            "tide": Tide(amplitude=abs(self.level), period=_FOREVER, high_water=high_water),
        }
        return twin.model_copy(update=changes)


def process_with_twin(
    campaign: Campaign, raw: RawBursts, folder: Path | None, run: Runner, twin: bool, report: bool
) -> tuple[Campaign, list[Group], str]:
    """Process recorded bursts, and add their `twin` if it is asked for.

    Return the campaign with the model that the twin ran, the groups, and any reason why there is
    no twin. That reason is not raised, because the other results must not be lost.
    """
    load_code(needed(campaign, simulating=False))
    groups = process_bursts(campaign, raw, folder, run)
    if not twin:
        return campaign, groups, ""
    try:
        group, beach = _make_twin(campaign, groups, folder, run, report)
    except UserCodeError:
        raise
    except InputError as error:
        if folder:
            shutil.rmtree(folder / "twin", ignore_errors=True)
        return campaign, groups, str(error)
    return campaign.model_copy(update={"beach": beach}), [*groups, group], ""


def _make_twin(
    campaign: Campaign, groups: Sequence[Group], folder: Path | None, run: Runner, report: bool
) -> tuple[Group, Beach]:
    """Return the measured `groups` beside their twin, and the beach with the model that ran."""
    sensors = with_datums(sensors_of(groups, campaign.deployment()))
    notes = []
    if any(sensor.zero for sensor in sensors):
        notes.append("The gauges' means follow the bed, so they were taken for the water's depth.")
    sensors, cautions = _check_shared_zero(campaign, sensors)
    surface = [sensor for sensor in sensors if sensor.has("hm0")]
    if (places := len({sensor.x for sensor in surface})) < 2:
        raise InputError(
            "a twin needs working sensors that see the surface at two or more `x`; "
            f"{campaign.name} has {places}"
        )
    offshore = surface[0]
    bursts = [burst for burst in offshore.group.bursts if not burst.skipped]
    bursts = list(compress(bursts, offshore.during(bursts, "hm0") > 0))
    depths = offshore.during(bursts, "mean_depth")
    if not (len(depths) and (depths > 0).all()):
        raise InputError(
            f"a twin needs the depth at {offshore.name}; give its `depth`, or site.profile"
        )
    profile = _bed_profile(campaign, surface, bursts)
    angles, origin = _wave_angles(campaign, sensors, offshore, bursts)
    notes += origin
    if (most := np.abs(angles[:, 0]).max()) > MOST_OBLIQUE:
        cautions.append(
            f"The waves come at up to {most:.0f}° from shoreward, and the twin runs at "
            f"{MOST_OBLIQUE:g}° at most. Check heading_deg and site.shoreward_deg."
        )
    deployment = campaign.deployment()
    drives = [
        Drive(
            burst,
            offshore.gauge,
            float(depth - profile[0][1]),
            float(np.clip(direction, -MOST_OBLIQUE, MOST_OBLIQUE)),
            float(spread),
            deployment.intervals[deployment.interval_at(burst.middle)].wind,
        )
        for burst, depth, (direction, spread) in zip(bursts, depths, angles, strict=True)
    ]
    longest, beach = max(b.end - b.start for b in bursts), campaign.beach or Beach()
    twin = _twin_campaign(campaign, surface, profile, beach, longest)
    runs = (each for drive in drives for each in nonlinear_runs(drive.campaign(twin)))
    beach = chosen(beach, runs, twin.name)
    if beach.model == "nonlinear":
        inside = (s for s in sensors if s is not offshore and offshore.x <= s.x <= profile[-1][0])
        surface = [offshore, *inside]
        prepare_solver(run)
    twin = _twin_campaign(campaign, surface, profile, beach, longest)

    if folder is None:
        simulated = _run_in_memory(twin, drives, run)
    else:
        simulated = _run_in_folder(twin, drives, folder / "twin", run, report)
    key = "twin"
    while key.casefold() in {group.key.casefold() for group in groups}:
        key += "_joint"
    pairs = _counterparts(surface, sensors_of(simulated, twin.deployment()))
    group = compare(surface, pairs, bursts, key, str(beach.model))
    for text in (*cautions, *beach.warnings):
        warnings.warn(f"twin: {text}", QualityWarning, stacklevel=5)
        notes.append(DOUBT + text)
    return replace(group, notes=[*note_on(beach), *notes]), beach


def _wave_angles(
    campaign: Campaign, sensors: list[Sensor], offshore: Sensor, bursts: list[Cleaned]
) -> tuple[Array, list[str]]:
    """Return each burst's direction and spread (°) at the driving sensor, and a note on them.

    They are those of [sea] if it states any, and else those of the most seaward velocity.
    """
    deployment, intervals = campaign.deployment(), campaign.intervals
    seas = [intervals[deployment.interval_at(burst.middle)].sea for burst in bursts]
    stated = np.array(
        [(sea.direction_deg, sea.spread_deg) if sea else (0, 0) for sea in seas], float
    )
    if stated.any() or any(isinstance(sea, Direction) for sea in seas):
        return stated, ["The twin's waves have the direction and the spread of [sea]."]
    meter = next(
        (each for each in sensors if each.has("orbital_axis") and each.has("minor_share")), None
    )
    if meter is None:
        return stated, [
            "The twin's waves run straight ashore, as no v and no [sea] gives a direction."
        ]

    # The second moments of u and v are the same for reflected waves as for those that come in.
    axis, minor = (meter.during(bursts, name) for name in ("orbital_axis", "minor_share"))
    here = np.radians((axis + 90) % 180 - 90)
    spread = np.sqrt(np.arctanh(np.clip(minor, 0, 0.99)))
    start, depth = (each.during(bursts, "mean_depth") for each in (offshore, meter))
    depth = np.where(np.isfinite(depth), depth, start - offshore.surveyed + meter.surveyed)
    known = np.isfinite(here + spread + offshore.during(bursts, "tp")) & (depth > 0)
    if not known.any():
        return stated, [f"The twin's waves run straight ashore, as {meter.name} has no depth."]
    peak = 1 / offshore.during(bursts, "tp")[known]
    faster = phase_speed(peak, start[known]) / phase_speed(peak, depth[known])
    direction = np.arcsin(np.clip(faster * np.sin(here[known]), -0.99, 0.99))
    spread = spread[known] * faster * np.cos(here[known]) / np.cos(direction)
    # A burst without a velocity takes the angles of those beside it.
    angles = [
        np.interp(range(len(bursts)), np.flatnonzero(known), each) for each in (direction, spread)
    ]
    direction, spread = np.degrees(angles)
    note = f"The twin's waves have the direction and the spread that {meter.name} measured."
    return np.c_[direction, np.minimum(spread, _WIDEST)], [note]


def _check_shared_zero(campaign: Campaign, sensors: list[Sensor]) -> tuple[list[Sensor], list[str]]:
    """Return the sensors and any warning, if the gauges' mean is too large to be set-up.

    A mean that equals the deepest water is a zero at the flume's floor, and is removed. Any other
    is taken for the water level.
    """
    gauges = [
        sensor
        for sensor in sensors
        if sensor.has("mean_level") and not (sensor.zero or sensor.has("expected_depth"))
    ]
    if not (gauges and gauges[0].surveyed > 0):
        return sensors, []
    first, tide = gauges[0], campaign.deployment().tide
    bursts = [burst for burst in first.group.bursts if not burst.skipped]
    levels = first.during(bursts, "mean_level") - [tide.level(burst.middle) for burst in bursts]
    level, floor = np.nanmean(levels), float(np.nanmax([gauge.surveyed for gauge in gauges]))
    if abs(level) < _LARGE_LEVEL * floor:
        return sensors, []
    found = f"{first.name} has a mean of {level:.3g} m in {floor:.3g} m of water"
    if abs(level - floor) > _AT_FLOOR * floor:
        advice = "If it is the gauges' zero, subtract it from the records"
        return sensors, [f"{found}, so the twin runs at that water level. {advice}."]
    shifted = {id(gauge): replace(gauge, zero=floor) for gauge in gauges}
    warning = f"{found}, so its zero was taken to be the floor. If that is a tide, declare [tide]."
    return [shifted.get(id(sensor), sensor) for sensor in sensors], [warning]


def _run_in_memory(twin: Campaign, drives: Sequence[Drive], run: Runner) -> list[Group]:
    bursts = run("Simulating the twin", [task(_simulate_burst, twin, drive) for drive in drives])
    raw = {
        setup.key: Records([burst[setup.key] for burst in bursts], setup.burst_samples)
        for setup in twin.instrument
    }
    return process_bursts(twin, raw, None, run)


def _run_in_folder(
    twin: Campaign, drives: Sequence[Drive], folder: Path, run: Runner, report: bool
) -> list[Group]:
    folder.mkdir(exist_ok=True)
    step = (_burst_in_folder, cache_of(folder), twin)
    run("Simulating the twin", [task(*step, drive, n == 0) for n, drive in enumerate(drives)])
    raw = {}
    for setup in twin.instrument:
        paths = [folder / "raw" / setup.key / burst_file(drive.burst.index) for drive in drives]
        raw[setup.key] = RecordFiles(paths, setup.burst_samples)
    groups = process_bursts(twin, raw, folder, run)
    write_outcome(twin, groups, folder, run, report)
    return groups


def _counterparts(measured: Sequence[Sensor], simulated: Sequence[Sensor]) -> list[Sensor | None]:
    """The twin's instruments number their points in the order of `measured`."""
    found = {(each.group.key, each.gauge or 0): each for each in simulated}
    keys = [each.group.key for each in measured]
    return [found.get((key, keys[:place].count(key))) for place, key in enumerate(keys)]


def _bed_profile(campaign: Campaign, sensors: list[Sensor], bursts: list[Cleaned]) -> Profile:
    """Return the bed from the driving sensor shoreward: surveyed, or drawn through the sensors."""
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


def _twin_campaign(
    campaign: Campaign, sensors: list[Sensor], profile: Profile, beach: Beach, duration: float
) -> Campaign:
    """Return a campaign of the same sensors without faults. It has no sea yet."""
    instruments = []
    along = {setup.key: setup.specification().y for setup in campaign.instrument}
    for setup in campaign.instrument:
        mine = [sensor for sensor in sensors if sensor.group.key == setup.key]
        if not mine:
            continue
        table: dict[str, Any] = {key: value for key, value in setup if key in _COPIED_KEYS}
        if mine[0].gauge is not None:
            table = {"name": setup.name, "kind": "wave_gauges", "x": [each.x for each in mine]}
        if y := along[setup.key] - along[sensors[0].group.key]:  # the record enters at y = 0
            table["y"] = y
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
    """Return the options that the twin's instrument has too, except those that number gauges."""
    known = type(kinds()[kind].setup.model_fields["processing"].default).model_fields
    kept = known.keys() - {"window", "align"}  # its bursts are those of the record already
    return {key: value for key, value in setup.processing if key in kept and "gauges" not in key}


def _burst_in_folder(cache: Cache, twin: Campaign, drive: Drive, pictured: bool) -> None:
    def work() -> tuple[None, list[Path]]:
        campaign, name = drive.campaign(twin), burst_file(drive.burst.index)
        files = {Path("raw", key, name): raw for key, raw in _simulate_burst(twin, drive).items()}
        sea = campaign.sea
        assert isinstance(sea, Measured)
        time = drive.start + np.arange(sea.values.shape[1]) / sea.rate
        files[Path(_DRIVING, name)] = make_record(time, {"elevation": ("time", sea.values[0])})
        if pictured and isinstance(flow := flow_of(campaign), NonlinearFlow):
            files[PICTURE] = picture_of(flow, 0.0, drive.start)
        for path, record in files.items():
            write_record(record, cache.folder / path, provenance(twin))
        return None, [cache.folder / path for path in files]

    code = code_version("theory", "records", "synthetic", "instruments", "campaigns")
    inputs = [code, twin, drive.gauge, drive.burst.checksum, drive.level, pictured]
    inputs += [drive.direction_deg, drive.spread_deg, drive.wind]
    cache.step(f"{RECORD_CACHE}/simulated/{drive.burst.index:05d}", inputs, work)


def _simulate_burst(twin: Campaign, drive: Drive) -> dict[str, xr.Dataset]:
    """Return each instrument's raw record, by its key."""
    campaign = drive.campaign(twin)
    flow, records = flow_of(campaign), {}
    for emulator in emulators_of(campaign):
        duration = max(campaign.total_duration, 2 / emulator.rate)
        cut = emulator.model_copy(update={"burst_duration": duration})
        raw, _ = cut.emulate(Scene(flow, (), campaign.seed, cut.name, 0))
        records[cut.key] = raw.assign_coords(time=raw["time"] + drive.start)
    return records
