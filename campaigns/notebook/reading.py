"""read: a user's files, or their own Dataset, as a raw record."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import xarray as xr

from ...records.deployment import Setup
from ...records.errors import InputError
from ...records.readers import Recording
from ...records.readers.arrays.archive import Archive
from ...records.readers.arrays.dataset import LABEL, as_dataset, open_dataset, with_our_names
from ...records.units import recognise
from ..config.files import load
from ..config.kinds import kinds
from ..config.overrides import overridden
from ..verbs.ingest import read_files, read_in_memory
from .arguments import Instrument, Table, as_recorded, instrument_table, known_and_source
from .raw import labelled

File = str | os.PathLike[str]


def read(
    files: File | Sequence[File] | xr.Dataset | xr.DataArray,
    instrument: Instrument,
    *,
    overrides: Mapping[str, Any] | None = None,
    **keys: Any,
) -> xr.Dataset:
    """Read an instrument's files as a raw record in SI units, ready for `process`.

    `files` is a path, a glob or a list of them, or else your own Dataset or DataFrame. The
    keywords are the keys of [instrument.source], such as time, units, columns, rate and
    burst_samples, and those of a campaign, such as site, tide and housing. The instrument's own
    `rate` and `burst_duration` count if you set them. Its `effects` are ignored.

    >>> raw = read("logger.csv", Pressure(height=0.2), time="t", units="dbar")
    """
    tables, source = known_and_source(keys)
    tables = overridden(tables | {"instrument": [instrument_table(instrument)]}, overrides or {})
    (table,) = tables.pop("instrument")
    if isinstance(files, str | os.PathLike | list | tuple):
        return _raw(table, source | {"files": files}, tables)
    return from_dataset(as_dataset(files), table, source, tables)


def from_dataset(
    dataset: xr.Dataset, instrument: Table, source: Table, tables: Table
) -> xr.Dataset:
    held = open_dataset(dataset)
    try:
        return _raw(
            _stated(held, instrument, source) | instrument, source | {"files": LABEL}, tables, held
        )
    except InputError as error:
        raise InputError(_reworded(str(error))) from None


def _stated(held: Archive, instrument: Table, source: Table) -> Table:
    """What the Dataset says of the instrument, and a file would leave to be guessed."""
    kind, stated = instrument.get("kind"), Table()
    x = held.variables.get("x")
    if x and "time" not in x.dims and len(x.shape) < 2 and kind in list(kinds()):
        scale = recognise(x.says("units") or "m")
        if scale and scale[0] == "length" and "x" in kinds()[kind].setup.model_fields:
            stated["x"] = (scale[1] * x.whole().astype(float)).tolist()
    if kind == "sounder" and "elevation" in held.variables and "columns" not in source:
        stated["quantity"] = "elevation"
    return stated


def _raw(
    instrument: Table, source: Table, tables: Table, held: Archive | None = None
) -> xr.Dataset:
    campaign = load(tables | {"instrument": [as_recorded(instrument, source)]})
    setup = campaign.instrument[0]
    recording = _recording(setup, instrument, held)
    campaign, records = read_in_memory(campaign, lambda _: recording)
    found = records[setup.key]
    if held:
        found = replace(found, notes=list(map(_reworded, found.notes)))
    return labelled(campaign, setup, found, dated=recording.epoch is not None)


def _recording(setup: Setup, given: Table, held: Archive | None) -> Recording:
    """Read at the instrument's own rate and length of burst, where the source has none."""
    assert setup.source
    source = with_our_names(held, setup.source, setup.dimension) if held else setup.source

    def read_with(**keys: Any) -> Recording:
        return read_files(setup.model_copy(update={"source": source.model_copy(update=keys)}), held)

    if setup.uneven:  # its rate is that of a simulation's slots
        return read_with()
    largest = {"rate": 1e5, "burst_duration": 1e9}  # so that only what was given can be at fault
    schedule = Setup(kind=setup.kind, **{key: given.get(key, largest[key]) for key in largest})
    rate = source.rate or (schedule.rate if "rate" in given else None)
    if source.burst_samples or "burst_duration" not in given:
        return read_with(rate=rate)
    samples = round(schedule.burst_duration * (rate or read_with().rate))
    return read_with(rate=rate, burst_samples=max(samples, 2))


def _reworded(message: str) -> str:
    """The readers and the sensors speak of files."""
    message = re.sub(r"\b([Tt])he files\b", r"\1he Dataset's values", message)
    return message.replace("correct the file", "correct the Dataset").replace(" Check `files`.", "")
