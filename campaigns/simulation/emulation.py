"""Raw records and their truth from the emulators, in memory or as raw/ and truth/."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...instruments.base import Emulated, Emulator, Scene
from ...pipeline.engine.cache import Cache, fingerprint
from ...pipeline.engine.runner import Runner, in_this_process, task
from ...records.deployment import places_of
from ...records.errors import DOUBT
from ...records.layout import RECORD_CACHE, Records
from ...records.netcdf import as_stored, write_record
from ...synthetic.flow import Flow
from ...synthetic.profile.nonlinear import NonlinearFlow
from ...synthetic.profile.runs import Solved
from ...synthetic.seas import Regular, Tunnel
from ..config.files import as_toml
from ..config.schema import Campaign
from ..processing import provenance
from ..store.index import RawIndex, burst_file
from ..store.reuse import burst_inputs, cache_of, input_checksums, seas_met
from .flow import emulators_of, flow_of, with_model
from .ranges import range_warnings
from .solving import PICTURE, Burst, picture_of, solutions


def emulate_in_memory(
    campaign: Campaign, run: Runner = in_this_process
) -> tuple[dict[str, Records], dict[str, Records]]:
    """The raw records and their truth, by instrument's key, with the values of their files."""
    campaign, bursts = with_model(campaign), every_burst(campaign)
    tasks = [
        task(_as_stored, campaign, *burst, after=solved)
        for burst, solved in zip(bursts, solutions(campaign, bursts, run), strict=True)
    ]
    made, raw, truth = iter(run("Simulating", tasks)), {}, {}
    for emulator in emulators_of(campaign):
        mine = [next(made) for _ in _bursts(campaign, emulator)]
        raw[emulator.key] = Records([each.raw for each in mine], emulator.burst_samples)
        truth[emulator.key] = Records([each.truth for each in mine], emulator.burst_samples)
    return raw, truth


def _bursts(campaign: Campaign, emulator: Emulator) -> range:
    return range(emulator.burst_count(campaign.total_duration))


def every_burst(campaign: Campaign) -> list[Burst]:
    return [(each, index) for each in emulators_of(campaign) for index in _bursts(campaign, each)]


def _as_stored(campaign: Campaign, emulator: Emulator, index: int, *solved: Solved) -> Emulated:
    flow = flow_of(campaign, solved)
    return Emulated(*map(as_stored, emulated(campaign, flow, emulator, index)))


def emulate(campaign: Campaign, folder: Path, run: Runner) -> dict[str, RawIndex]:
    """Write raw/ and truth/."""
    campaign, bursts = with_model(campaign), every_burst(campaign)
    step = (_emulate_once, cache_of(folder), fingerprint(input_checksums(campaign)), campaign)
    if campaign.nonlinear:
        # The sea is solved only for the bursts that cannot be reused.
        kept = run("Looking for earlier work", [task(*step, *burst, False) for burst in bursts])
        bursts = [burst for burst, done in zip(bursts, kept, strict=True) if not done]
    needs = zip(bursts, solutions(campaign, bursts, run), strict=True)
    run("Simulating", [task(*step, *burst, True, after=solved) for burst, solved in needs])
    indexes = {
        each.key: RawIndex(list(map(burst_file, _bursts(campaign, each))), each.burst_samples, [])
        for each in emulators_of(campaign)
    }
    # Kept with the records, so that the report has them, and that of a replay too.
    indexes[campaign.instrument[0].key].notes.extend(DOUBT + w for w in range_warnings(campaign))
    # A replay may correct the declared geometry in the other copy. This one stays as planted.
    (folder / "truth" / "campaign.toml").write_text(as_toml(campaign), "utf-8")
    return indexes


class _NotKept(Exception):
    pass


def _emulate_once(
    cache: Cache,
    files: str,
    campaign: Campaign,
    emulator: Emulator,
    index: int,
    afresh: bool,
    *solved: Solved,
) -> bool:
    """Reuse a burst from earlier work, or else make it if `afresh`. Return whether it exists."""
    sampled: list[float] = []
    flow = flow_of(campaign, solved, sampled)
    pictured = campaign.nonlinear and index == 0 and emulator.key == campaign.instrument[0].key

    def work() -> tuple[list[Any], list[Path]]:
        if not afresh:
            raise _NotKept
        name = Path(emulator.key, burst_file(index))
        paths = [cache.folder / "raw" / name, cache.folder / "truth" / name]
        for record, path in zip(emulated(campaign, flow, emulator, index), paths, strict=True):
            write_record(record, path, provenance(campaign))
        if pictured and isinstance(flow, NonlinearFlow):
            paths.append(cache.folder / "truth" / PICTURE)
            middle = emulator.burst_start(index) + emulator.burst_duration / 2
            write_record(picture_of(flow, middle), paths[-1], provenance(campaign))
        return seas_met(flow, min(sampled), max(sampled)), paths

    try:
        cache.step(
            f"{RECORD_CACHE}/simulated/{emulator.key}/{index:05d}",
            [files, burst_inputs(campaign, emulator, index), pictured],
            work,
            holds=lambda met: met == seas_met(flow_of(campaign), *met[:2]),
        )
    except _NotKept:
        return False
    return True


def emulated(campaign: Campaign, flow: Flow, emulator: Emulator, index: int) -> Emulated:
    """One burst in memory. Its truth has the planted parameters as attributes."""
    start, places = emulator.burst_start(index), places_of(emulator)
    flow = flow.seen_from(places[0])
    scene = Scene(flow, campaign.housing, campaign.seed, emulator.name, index, start)
    raw, truth = emulator.emulate(scene)
    middle = start + emulator.burst_duration / 2
    truth = truth.assign_attrs(_planted(campaign, flow, places, middle))
    return Emulated(raw, _with_reflected(truth, flow, emulator))


def _with_reflected(truth: xr.Dataset, flow: Flow, emulator: Emulator) -> xr.Dataset:
    """The reflected part of the true surface, if there is one."""
    if "reflection" not in truth.attrs or "elevation" not in truth:
        return truth
    surface = truth["elevation"]
    x = truth["x"].values if "x" in truth.variables else places_of(emulator)
    back = flow.reflected(truth["time"].values, x, emulator.specification().y)
    words = {"units": "m", "long_name": "surface of the waves that go seaward"}
    values = back.reshape(surface.shape).astype(surface.dtype)
    return truth.assign(reflected_elevation=(surface.dims, values, words))


def _planted(campaign: Campaign, flow: Flow, places: list[float], time: float) -> dict[str, Any]:
    planted: dict[str, Any] = flow.planted_sea(time) | flow.planted(time)
    if campaign.site.profile:
        planted["model"] = "nonlinear" if isinstance(flow, NonlinearFlow) else "linear"
        if "swell_period" in planted:  # for the refraction of each wave system
            stretch = flow.timeline.stretch(time)
            depths = flow.still_depth(np.array([time]), [campaign.site.profile[0][0], *places])
            planted["ray_depths"] = depths[:, 0] + flow.timeline.level(stretch)
    if len(places) == 1:
        planted |= flow.planted_at(time, places[0])
    sea = flow.timeline.stretch(time).conditions.sea
    if isinstance(sea, Regular | Tunnel):
        planted["wave_period"] = sea.period
        if campaign.beach and campaign.beach.signal_period:  # it holds a whole number of waves
            repeat = campaign.beach.signal_period
            planted["wave_period"] = repeat / max(round(repeat / sea.period), 1)
    return planted
