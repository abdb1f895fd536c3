"""An outcome's results and records, which are joined or read only when they are asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...records.errors import InputError
from ...records.layout import Records, joined_bursts
from ..config.schema import Campaign
from ..store.folder import RawIndex
from .outcome import Outcome

if TYPE_CHECKING:
    import xarray as xr


class ByInstrument(Mapping[str, "xr.Dataset"]):
    """Each instrument's bursts as one Dataset, by its name."""

    def __init__(
        self, bursts: Mapping[str, Callable[[], Sequence[xr.Dataset]]], campaign: Campaign
    ) -> None:
        self._bursts, self._campaign = bursts, campaign
        self._joined: dict[str, xr.Dataset] = {}

    def __getitem__(self, name: str) -> xr.Dataset:
        if name not in self:
            raise KeyError(f"no records of {name!r}; there are {list(self)}")
        if name not in self._joined:
            from ...records.netcdf import described
            from ..simulation.emulation import provenance

            origin = provenance(self._campaign)
            bursts = [described(burst, origin, name) for burst in self._bursts[name]()]
            self._joined[name] = joined_bursts(bursts)
        return self._joined[name]

    def __contains__(self, name: object) -> bool:
        return name in self._bursts

    def __iter__(self) -> Iterator[str]:
        return iter(self._bursts)

    def __len__(self) -> int:
        return len(self._bursts)

    def __repr__(self) -> str:
        return f"<Datasets of {list(self)}>"


def records_in_memory(campaign: Campaign, records: Mapping[str, Records]) -> ByInstrument:
    bursts = {s.name: list(records[s.key].bursts).copy for s in campaign.instrument}
    return ByInstrument(bursts, campaign)


def _records_in(part: Path, campaign: Campaign, indexes: Mapping[str, RawIndex]) -> ByInstrument:
    """`part` is a raw/ or a truth/, which need not exist."""
    bursts = {
        setup.name: _Files("read_record", indexes[setup.key].paths(part / setup.key))
        for setup in campaign.instrument
        if (part / setup.key).is_dir()
    }
    return ByInstrument(bursts, campaign)


def in_folder(
    outcome: Outcome, campaign: Campaign, indexes: Mapping[str, RawIndex], folder: Path
) -> Outcome:
    """The outcome, with its contents in a folder that is complete."""
    file = folder / "results.nc"
    results = partial(_only, _Files("read_results", [file])) if outcome.checks else None
    return replace(
        with_records(outcome, campaign, indexes, folder), folder=folder, _results=results
    )


def with_records(
    outcome: Outcome, campaign: Campaign, indexes: Mapping[str, RawIndex], folder: Path
) -> Outcome:
    raw, truth = (_records_in(folder / part, campaign, indexes) for part in ("raw", "truth"))
    return replace(outcome, raw=raw, truth=truth)


class _Files:
    """Files to be read later, unless another run has replaced them by then.

    `read` names the function of `netcdf`, which is slow to import.
    """

    def __init__(self, read: str, paths: Sequence[Path]) -> None:
        self.read, self.stamps = read, {path: _stamp(path) for path in paths}

    def __call__(self) -> list[Any]:
        for path, stamp in self.stamps.items():
            if _stamp(path) != stamp:
                raise InputError(
                    f"{path} has been replaced or removed since this run. Give each run an "
                    "`output` of its own, or output=False"
                )
        from ...records import netcdf

        return list(map(getattr(netcdf, self.read), self.stamps))


def _only(files: _Files) -> Any:
    return files()[0]


def _stamp(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_size, path.stat().st_mtime_ns) if path.exists() else None
