"""One burst of the twin is a campaign of its own, at that burst's water level."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from ...instruments.base import Scene
from ...pipeline.engine.bursts import Cleaned
from ...pipeline.engine.cache import Cache, code_version
from ...pipeline.measurements.points import points
from ...records.deployment import Tide
from ...records.layout import RECORD_CACHE, make_record
from ...records.netcdf import as_stored, write_record
from ...records.source import Source
from ...synthetic.profile import NonlinearFlow
from ...synthetic.seas import Measured
from ..config.schema import Campaign
from ..simulation.emulation import provenance
from ..simulation.flow import emulators_of, flow_of
from ..simulation.solving import PICTURE, picture_of
from ..store.folder import burst_file

_DRIVE = "offshore"  # the folder of the records that drive it
_FOREVER = 1e15  # s
_SAME_WAVES = 0.5  # the least correlation of u with the surface, for u to help drive the sea


@dataclass(frozen=True)
class Drive:
    """A burst of the most seaward sensor, and the water's level (m) above the survey's."""

    burst: Cleaned
    gauge: int | None
    level: float

    def campaign(self, twin: Campaign) -> Campaign:
        point = points(self.burst.load())[self.gauge or 0]
        values = np.array([point.series(name) for name in ("elevation", "u")], float)
        values -= values.mean(axis=-1, keepdims=True)
        if not values[0] @ values[1] > _SAME_WAVES * np.prod(np.linalg.norm(values, axis=-1)):
            values = values[:1]
        source = Source(files=(f"{self.burst.instrument}, burst {self.burst.index}",))
        high_water = 0 if self.level > 0 else _FOREVER / 2
        changes = {
            "duration": values.shape[1] / point.rate,
            "sea": Measured.model_construct(source=source, values=values, rate=point.rate),
            "tide": Tide(amplitude=abs(self.level), period=_FOREVER, high_water=high_water),
        }
        return twin.model_copy(update=changes)


def in_memory(twin: Campaign, drive: Drive) -> dict[str, xr.Dataset]:
    """Each instrument's raw record, by its key."""
    return {key: as_stored(raw) for key, raw in _records(drive.campaign(twin), drive).items()}


def in_folder(cache: Cache, twin: Campaign, drive: Drive, pictured: bool) -> None:
    def work() -> tuple[None, list[Path]]:
        campaign, name = drive.campaign(twin), burst_file(drive.burst.index)
        files = {Path("raw", key, name): raw for key, raw in _records(campaign, drive).items()}
        sea = campaign.sea
        assert isinstance(sea, Measured)
        time = drive.burst.start + np.arange(sea.values.shape[1]) / sea.rate
        files[Path(_DRIVE, name)] = make_record(time, {"elevation": ("time", sea.values[0])})
        if pictured and isinstance(flow := flow_of(campaign), NonlinearFlow):
            files[PICTURE] = picture_of(flow, 0.0, drive.burst.start)
        for path, record in files.items():
            write_record(record, cache.folder / path, provenance(twin))
        return None, [cache.folder / path for path in files]

    code = code_version("theory", "records", "synthetic", "instruments", "campaigns")
    inputs = [code, twin, drive.gauge, drive.burst.checksum, drive.level, pictured]
    cache.step(f"{RECORD_CACHE}/simulated/{drive.burst.index:05d}", inputs, work)


def _records(campaign: Campaign, drive: Drive) -> dict[str, xr.Dataset]:
    flow, records = flow_of(campaign), {}
    for emulator in emulators_of(campaign):
        duration = max(campaign.total_duration, 2 / emulator.rate)
        cut = emulator.model_copy(update={"burst_duration": duration})
        raw, _ = cut.emulate(Scene(flow, (), campaign.seed, cut.name, 0))
        records[cut.key] = raw.assign_coords(time=raw["time"] + drive.burst.start)
    return records
