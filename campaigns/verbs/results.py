"""Make an `Outcome` from groups of results. What is large or slow is made only when it is used."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ...pipeline.engine.groups import Group
from ...pipeline.report.points import summary_table
from ...records.errors import InputError
from ...records.layout import Records, joined_bursts
from ...records.netcdf import Provenance, described, read_record, read_results, results_as_stored
from ..config.schema import Campaign
from ..figures import Figures
from ..processing import RawBursts, process_bursts, provenance
from ..store.index import RawIndex, record_files
from .outcome import Outcome

if TYPE_CHECKING:
    from ...pipeline.report.page import Part

Load = Callable[[], xr.Dataset]


def analyse_in_memory(
    campaign: Campaign, records: Mapping[str, Records], given: Mapping[str, xr.Dataset]
) -> Outcome:
    """Process each instrument's bursts, by its key. They were cut from the records `given`."""
    outcome = outcome_of(campaign, process_bursts(campaign, records))
    ours = outcome.cleaned
    cleaned = {name: partial(_with_time_like, ours, name, given[name]) for name in ours}
    return replace(outcome, raw=given, cleaned=ByInstrument(cleaned))


def outcome_of(
    campaign: Campaign,
    groups: Sequence[Group],
    parts: Sequence["Part"] = (),
    notes: Sequence[str] = (),
) -> Outcome:
    """Return the outcome, still without raw records. `parts` are the report's, if they are made."""
    origin = provenance(campaign)
    return Outcome(
        None,
        [check for group in groups for check in group.checks],
        [line for group in groups for line in group.skipped],
        [*notes, *(f"{group.title}: {note}" for group in groups for note in group.notes)],
        {title: rows for group in groups for title, rows in group.tables.items()},
        cleaned=_cleaned_records(groups, origin, None),
        figures=Figures.later(partial(_figures, campaign, groups, parts)),
        _opening=partial(_opening, campaign, groups, parts),
        _summary=partial(summary_table, groups, origin.start),
        _runs=groups[0].runs if groups else None,
        _results=partial(_results_in_memory, groups, origin),
    )


def with_records(outcome: Outcome, campaign: Campaign, raw: RawBursts, truth: RawBursts) -> Outcome:
    def by_instrument(records: RawBursts) -> ByInstrument:
        origin, joined = provenance(campaign), {}
        for setup in campaign.instrument:
            if setup.key in records:
                bursts = dict(enumerate(map(_loader, records[setup.key].bursts)))
                joined[setup.name] = partial(_join, bursts, len(bursts), origin, setup.name)
        return ByInstrument(joined)

    return replace(outcome, raw=by_instrument(raw), truth=by_instrument(truth))


def with_files(
    outcome: Outcome, campaign: Campaign, indexes: Mapping[str, RawIndex], folder: Path
) -> Outcome:
    """Give the outcome the records in raw/, and in truth/ for the instruments that have one."""
    simulated = {key: index for key, index in indexes.items() if (folder / "truth" / key).is_dir()}
    raw, truth = record_files(folder / "raw", indexes), record_files(folder / "truth", simulated)
    return with_records(outcome, campaign, raw, truth)


def in_folder(
    outcome: Outcome,
    campaign: Campaign,
    groups: Sequence[Group],
    indexes: Mapping[str, RawIndex],
    folder: Path,
) -> Outcome:
    """Point the outcome at the files of its finished output folder."""
    file = folder / "results.nc"
    return replace(
        with_files(outcome, campaign, indexes, folder),
        folder=folder,
        cleaned=_cleaned_records(groups, provenance(campaign), folder / "processed"),
        _results=partial(_read_unchanged, read_results, file, _stamp(file)) if groups else None,
    )


class ByInstrument(Mapping[str, xr.Dataset]):
    """A Dataset for each instrument, by its name. Each is made when it is first used."""

    def __init__(self, loaders: Mapping[str, Load]) -> None:
        self._loaders = loaders
        self._loaded: dict[str, xr.Dataset] = {}

    def __getitem__(self, name: str) -> xr.Dataset:
        if name not in self:
            raise KeyError(f"no records of {name!r}; there are {list(self)}")
        if name not in self._loaded:
            self._loaded[name] = self._loaders[name]()
        return self._loaded[name]

    def __contains__(self, name: object) -> bool:
        return name in self._loaders

    def __iter__(self) -> Iterator[str]:
        return iter(self._loaders)

    def __len__(self) -> int:
        return len(self._loaders)

    def __repr__(self) -> str:
        return f"<Datasets of {list(self)}>"


def _loader(record: xr.Dataset | Path) -> Load:
    if isinstance(record, Path):
        return partial(_read_unchanged, read_record, record, _stamp(record))
    return record.copy


def _read_unchanged(read: Callable[[Path], Any], path: Path, stamp: object) -> Any:
    if _stamp(path) != stamp:
        raise InputError(
            f"{path} has been replaced or removed since this run. Give each run an `output` of "
            "its own, or output=False"
        )
    return read(path)


def _stamp(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_size, path.stat().st_mtime_ns) if path.exists() else None


def _cleaned_records(
    groups: Sequence[Group], origin: Provenance, processed: Path | None
) -> ByInstrument:
    """Return the cleaned bursts that the groups hold, or their files in `processed`."""
    joined = {}
    for group in groups:
        bursts: dict[int, Load] = {}
        for burst in group.bursts:
            if burst.skipped:
                continue
            if processed and isinstance(burst.record, Path):
                bursts[burst.index] = _loader(processed / group.key / burst.record.name)
            else:
                bursts[burst.index] = burst.load
        if bursts:
            joined[group.title] = partial(_join, bursts, len(group.records), origin, group.title)
    return ByInstrument(joined)


def _join(bursts: Mapping[int, Load], recorded: int, origin: Provenance, name: str) -> xr.Dataset:
    """Join bursts along time. They keep their numbers, even if they are not all `recorded`."""
    joined = joined_bursts([described(load(), origin, name) for load in bursts.values()])
    if len(bursts) == recorded:
        return joined
    if len(bursts) == 1:
        places = np.zeros(joined.sizes["time"], int)
        joined = joined.assign_coords(burst=("time", places, {"long_name": "burst number"}))
    numbers = np.array(list(bursts), np.int32)
    for label in ("burst", "burst_number"):
        if label in joined.coords:
            old = joined.variables[label]
            joined = joined.assign_coords({label: (old.dims, numbers[old.values], old.attrs)})
    return joined


def _with_time_like(cleaned: Mapping[str, xr.Dataset], name: str, given: xr.Dataset) -> xr.Dataset:
    """Give a cleaned record dates if the user's record has dates, and plain seconds otherwise."""
    record = cleaned[name].copy()
    record.attrs.pop("seed", None)  # a record does not tell it
    seconds, (_, _, start) = record["time"].values, record["time"].units.partition(" since ")
    if given["time"].dtype.kind in "MO":
        dates = np.datetime64(start, "ns") + np.rint(1e9 * seconds).astype("m8[ns]")
        return record.assign_coords(time=("time", dates, {"long_name": "time"}))
    if " since " in given["time"].attrs.get("units", ""):
        return record
    return record.assign_coords(time=("time", seconds, {"long_name": "time", "units": "s"}))


def _figures(campaign: Campaign, groups: Sequence[Group], parts: Sequence["Part"]) -> Figures:
    from ...pipeline.report.page import parts_of

    parts = parts or parts_of(groups, campaign.deployment())
    return Figures((part.title, draw) for part in parts for draw in part.drawings)


def _opening(campaign: Campaign, groups: Sequence[Group], parts: Sequence["Part"]) -> "Part":
    from ...pipeline.report.page import summary_and_results

    return parts[0] if parts else summary_and_results(groups, campaign.deployment())[0]


def _results_in_memory(groups: Sequence[Group], origin: Provenance) -> xr.DataTree:
    datasets = {group.key: group.findings.dataset for group in groups}
    return results_as_stored(datasets, {group.key: group.rows() for group in groups}, origin)
