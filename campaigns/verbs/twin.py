"""The twin of a recorded campaign, simulated, processed and set beside what was measured."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...pipeline.analyses.twin import Sensor, compare, sensors_of, with_datums
from ...pipeline.engine.groups import Group
from ...pipeline.engine.runner import Runner, task
from ...records.errors import InputError
from ...records.layout import Records
from ...synthetic.profile import Beach
from ..config.schema import Campaign
from ..simulation.flow import nonlinear_runs
from ..simulation.model import chosen, note_on
from ..simulation.solving import prepare_solver
from ..store.folder import RawIndex, burst_file
from ..store.reuse import cache_of
from ..twin.bursts import Drive, in_folder, in_memory
from ..twin.layout import profile_through, twin_campaign
from .processing import groups_of_files, groups_of_records, written


def twin_of(
    campaign: Campaign, groups: Sequence[Group], folder: Path | None, run: Runner, report: bool
) -> tuple[Group, Beach]:
    """The measured `groups` beside their twin, and the beach with the model that ran.

    The twin is kept in twin/ if there is a `folder`, and otherwise needs no file.
    """
    sensors = with_datums(sensors_of(groups, campaign.deployment()))
    surface = [sensor for sensor in sensors if sensor.has("hm0")]
    if (places := len({sensor.x for sensor in surface})) < 2:
        raise InputError(
            "a twin needs working sensors that see the surface at two or more `x`; "
            f"{campaign.name} has {places}"
        )
    offshore = surface[0]
    sound = [burst for burst in offshore.group.bursts if not burst.skipped]
    bursts = [
        b for b, height in zip(sound, offshore.during(sound, "hm0"), strict=True) if height > 0
    ]
    depths = offshore.during(bursts, "mean_depth")
    if not (len(depths) and (depths > 0).all()):
        raise InputError(
            f"a twin needs the depth at {offshore.name}; give its `depth`, or site.profile"
        )
    profile = profile_through(campaign, surface, bursts)
    drives = [
        Drive(burst, offshore.gauge, float(depth - profile[0][1]))
        for burst, depth in zip(bursts, depths, strict=True)
    ]
    longest, beach = max(b.end - b.start for b in bursts), campaign.beach or Beach()
    twin = twin_campaign(campaign, surface, profile, beach, longest)
    runs = (each for drive in drives for each in nonlinear_runs(drive.campaign(twin)))
    beach = chosen(beach, runs, twin.name)
    if beach.model == "nonlinear":
        inside = (s for s in sensors if s is not offshore and offshore.x <= s.x <= profile[-1][0])
        surface = [offshore, *inside]
        prepare_solver(run)
    twin = twin_campaign(campaign, surface, profile, beach, longest)

    simulated = _simulated(twin, drives, folder and folder / "twin", run, report)
    key = "twin"
    while key.casefold() in {group.key.casefold() for group in groups}:
        key += "_joint"
    pairs = _counterparts(surface, sensors_of(simulated, twin.deployment()))
    group = compare(surface, pairs, bursts, key, str(beach.model))
    notes = note_on(beach)
    if any(sensor.zero for sensor in sensors):
        notes.append("The gauges' means follow the bed, so they were taken for the water's depth.")
    return replace(group, notes=notes), beach


def _simulated(
    twin: Campaign, drives: Sequence[Drive], folder: Path | None, run: Runner, report: bool
) -> list[Group]:
    if folder is None:
        made = run("Simulating the twin", [task(in_memory, twin, drive) for drive in drives])
        records = {
            each.key: Records([burst[each.key] for burst in made], each.burst_samples)
            for each in twin.instrument
        }
        return groups_of_records(twin, records, run)
    folder.mkdir(exist_ok=True)
    step = (in_folder, cache_of(folder), twin)
    run("Simulating the twin", [task(*step, drive, not n) for n, drive in enumerate(drives)])
    files = [burst_file(drive.burst.index) for drive in drives]
    indexes = {each.key: RawIndex(files, each.burst_samples, []) for each in twin.instrument}
    groups = groups_of_files(twin, folder / "raw", indexes, folder, run)
    written(twin, groups, folder, run, report)
    return groups


def _counterparts(measured: Sequence[Sensor], simulated: Sequence[Sensor]) -> list[Sensor | None]:
    """The twin's instruments number their points in the order of `measured`."""
    found = {(each.group.key, each.gauge or 0): each for each in simulated}
    keys = [each.group.key for each in measured]
    return [found.get((key, keys[:place].count(key))) for place, key in enumerate(keys)]
