"""The work of `measure`, `read` and `process`: their arguments become a campaign, which is run."""

import os
import warnings
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, Protocol

import xarray as xr

from ...pipeline.checks import describe_numbers
from ...records.deployment import DEFAULT_START, Setup
from ...records.errors import DOUBT, InputError, QualityWarning
from ...records.key_help import accepted_type
from ...records.layout import joined_bursts
from ...records.programme import Run
from ...records.readers import Recording
from ...records.readers.archive import Archive
from ...records.readers.dataset import LABEL, as_dataset, open_dataset
from ...records.source import SOURCES
from ...records.units import recognise
from ..config.files import load
from ..config.overrides import as_tables, overridden
from ..config.schema import SCHEDULE
from ..kinds import kinds
from ..verbs.ingest import read_files, read_in_memory
from ..verbs.outcome import Outcome
from ..verbs.results import analyse_in_memory
from .raw import Label, Table, make_raw, read_label, restore_channels, to_bursts, with_time

_SOURCE_KEYS = {key for source in SOURCES for key in source.model_fields}
# Keys of the site that replace one another: a profile, or a plane bed.
_REPLACES = {"profile": ("depth", "slope_deg"), "depth": ("profile",), "slope_deg": ("profile",)}
_MAX_LISTED = 8


class Pandas(Protocol):
    """A pandas DataFrame or Series."""

    def to_xarray(self) -> Any: ...


def measure(
    instrument: Any, overrides: Mapping[str, Any] | None, **keys: Any
) -> tuple[dict[str, xr.Dataset], dict[str, xr.Dataset]]:
    """Return the raw records and the truth, by the instruments' names."""
    # Processing alone should not wait for the simulation to be imported.
    from ..simulation.emulation import emulate_in_memory
    from ..simulation.flow import checked_size
    from ..simulation.ranges import range_warnings

    instruments = instrument if isinstance(instrument, list | tuple) else [instrument]
    tables = _campaign_tables(keys) | {"instrument": list(map(_instrument_table, instruments))}
    campaign = load(_in_one_burst(overridden(tables, overrides or {})))
    checked_size(campaign)
    for warning in range_warnings(campaign):
        warnings.warn(warning, QualityWarning, stacklevel=4)
    records, truths = emulate_in_memory(campaign)
    raw, truth, dated = {}, {}, campaign.start is not None
    for setup in campaign.instrument:
        raw[setup.name] = make_raw(campaign, setup, records[setup.key], dated)
        truth[setup.name] = with_time(joined_bursts(truths[setup.key].bursts), campaign.start)
    return raw, truth


def _in_one_burst(tables: Table) -> Table:
    """Let each burst last the whole duration. Intervals pool bursts, so they keep the default."""
    checked = load(tables)
    if checked.duration is None or checked.interval:
        return tables
    for table, setup in zip(tables["instrument"], checked.instrument, strict=True):
        if not table.get("burst_interval") and checked.duration > setup.first_burst:
            table.setdefault("burst_duration", checked.duration - setup.first_burst)
    return tables


def read(
    files: Any, instrument: Any, overrides: Mapping[str, Any] | None, **keys: Any
) -> xr.Dataset:
    """Return the raw record of files or of a user's Dataset."""
    tables, source = _split_keys(keys)
    tables = overridden(tables | {"instrument": [_instrument_table(instrument)]}, overrides or {})
    (table,) = tables.pop("instrument")
    if isinstance(files, str | os.PathLike | list | tuple):
        return _read_raw(table, source | {"files": files}, tables)
    return _read_dataset(as_dataset(files), table, source, tables)


def _read_dataset(data: xr.Dataset, instrument: Table, source: Table, tables: Table) -> xr.Dataset:
    held = open_dataset(data)
    instrument = _keys_in_dataset(held, instrument.get("kind"), source) | instrument
    return _read_raw(instrument, source | {"files": LABEL}, tables, held)


def _keys_in_dataset(held: Archive, kind: Any, source: Table) -> Table:
    """Return the instrument's keys that the Dataset settles: `x`, and the `quantity` measured."""
    if not (isinstance(kind, str) and kind in kinds()):
        return {}
    setup, keys = kinds()[kind].setup, Table()
    fields = setup.model_fields
    x = held.variables.get("x")
    if "x" in fields and x and "time" not in x.dims and len(x.shape) < 2:
        scale = recognise(x.says("units") or "m")
        if scale and scale[0] == "length":
            keys["x"] = (scale[1] * x.whole().astype(float)).tolist()
    may_be_elevation = "quantity" in fields and "'elevation'" in accepted_type(setup, "quantity")
    if may_be_elevation and "elevation" in held.variables and "columns" not in source:
        keys["quantity"] = "elevation"
    return keys


def _read_raw(
    instrument: Table, source: Table, tables: Table, held: Archive | None = None
) -> xr.Dataset:
    if source.get("runs") and "rate" in instrument:
        source = {"rate": instrument["rate"]} | source
    campaign = load(tables | {"instrument": [_as_recorded(instrument, source)]})
    setup = campaign.instrument[0]
    recording = _read_recording(setup, instrument, held)
    campaign, records = read_in_memory(campaign, lambda _: recording)
    runs = [Run.of(burst.attrs) for burst in records[setup.key].bursts if campaign.has_runs]
    if lost := [f"Could not read {run.run}: {run.run_problem}" for run in runs if run.run_problem]:
        warnings.warn("\n".join(lost), QualityWarning, stacklevel=5)
    return make_raw(campaign, setup, records[setup.key], dated=recording.epoch is not None)


def _read_recording(setup: Setup, given: Table, held: Archive | None) -> Recording:
    """Read at the instrument's own rate and length of burst, where the source has none."""
    source = setup.source
    assert source

    def read_with(**keys: Any) -> Recording:
        return read_files(setup.model_copy(update={"source": source.model_copy(update=keys)}), held)

    if setup.uneven or source.runs:  # the first's rate is that of a simulation's slots
        return read_with()
    largest = {"rate": 1e5, "burst_duration": 1e9}  # so that only what was given can be at fault
    schedule = Setup(kind=setup.kind, **{key: given.get(key, largest[key]) for key in largest})
    rate = source.rate or (schedule.rate if "rate" in given else None)
    if source.burst_samples or "burst_duration" not in given:
        return read_with(rate=rate)
    samples = round(schedule.burst_duration * (rate or read_with().rate))
    return read_with(rate=rate, burst_samples=max(samples, 2))


def analyse(
    record: Any, instrument: Any, overrides: Mapping[str, Any] | None, **keys: Any
) -> tuple[Outcome, Sequence[Setup]]:
    """Process one record or several, and return the outcome and each record's setup."""
    known, source = _split_keys(keys)
    records, given = _pair_with_instruments(record, instrument)
    found = [
        read_label(each, table.get("kind")) for each, table in zip(records, given, strict=True)
    ]
    burst_samples = None
    if all(found):  # then there is nothing to read, and two keys of a source have a wider sense
        if "start" in source:
            known["start"] = source.pop("start")
        burst_samples = source.pop("burst_samples", None)
        if all(map(_has_runs, records)):
            source.pop("runs", None)
        _check_nothing_to_read(source, burst_samples)
    labels = [label or Label() for label in found]
    tables = _merge(_shared_tables(labels, known), known)
    tables["instrument"] = list(map(_changed_instrument, labels, given))
    tables = overridden(tables, overrides or {})

    setups = tables.pop("instrument")
    for n, label in enumerate(found):
        if label is None:
            records[n] = _read_dataset(records[n], setups[n], source, tables)
            labels[n] = read_label(records[n], None) or Label()
            setups[n] = labels[n].instrument | setups[n]
        else:
            records[n], setups[n] = restore_channels(records[n], label, setups[n])
    if any(label.recorded for label in labels):
        read_as: Table = {"files": "the record", "runs": any(map(_has_runs, records))}
        if read_as["runs"] and burst_samples:
            raise InputError("each run is one burst; remove `burst_samples`", key="burst_samples")
        setups = [_as_recorded(setup, read_as) for setup in setups]
    campaign = load({"start": _start(labels, tables, known), **tables, "instrument": setups})

    assert campaign.start
    bursts, by_name = {}, {}
    for raw, label, setup in zip(records, labels, campaign.instrument, strict=True):
        bursts[setup.key] = to_bursts(raw, label, setup, campaign.start, burst_samples)
        by_name[setup.name] = raw
    outcome = analyse_in_memory(campaign, bursts, given=by_name)
    for group in outcome.results.subtree:
        group.attrs.pop("seed", None)  # a record does not tell it
    return outcome, campaign.instrument


def _has_runs(record: xr.Dataset) -> bool:
    """Whether it was read with runs = true. Joined bursts keep their attributes as coordinates."""
    return "run_problem" in record.attrs or "burst_run_problem" in record.coords


def is_several(record: Any) -> bool:
    """Tell a list, dict or tree of records from a single one."""
    if isinstance(record, xr.DataTree):
        return bool(record.children)
    return isinstance(record, list | tuple | Mapping) and not isinstance(record, xr.Dataset)


def describe_problems(outcome: Outcome, setups: Sequence[Setup]) -> str:
    """Return a line for each failed check, doubt and burst without numbers."""
    failed = [check for check in outcome.checks if check.status == "fail"]
    lines = []
    for check in sorted(failed, key=lambda check: check.about == "theory"):
        remark = (
            "It tests a theory, so the record may be sound. " if check.about == "theory" else ""
        )
        line = f"Failed check: {check.name} ({describe_numbers(check)}). {remark}{check.advice}"
        lines.append(line.strip())
    notes = [*(f"{check.name}. {check.note}" for check in outcome.checks), *outcome.notes]
    lines += [note for note in notes if DOUBT in note]
    lines += [f"Skipped {line}" for line in outcome.skipped]
    for setup in setups:
        expected = tuple(kinds()[setup.kind].processor.expected_problems)  # such as a buried cell
        if any(c.id == "usable_data" and c.name.startswith(f"{setup.name}: ") for c in failed):
            expected = ()  # they may be its only cause, as for a sensor that is never in the water
        bursts: dict[str, list[str]] = {}
        results = outcome.results[setup.key].variables
        for n, text in enumerate(results["set_aside"].values):
            burst = str(results["run"].values[n]) if "run" in results else f"burst {n}"
            for reason in str(text).split("; "):
                if reason and not reason.endswith(expected):
                    bursts.setdefault(reason, []).append(burst)
        for reason, (first, *others) in bursts.items():
            more = f" and {len(others)} more" if others else ""
            lines.append(f"No numbers from {setup.name}, {first}{more}: {reason}")
    if len(lines) > _MAX_LISTED:
        lines[_MAX_LISTED:] = [f"and {len(lines) - _MAX_LISTED} more"]
    return "\n".join(lines)


def _pair_with_instruments(given: Any, instruments: Any) -> tuple[list[xr.Dataset], list[Table]]:
    """Return each record, and the keys given for its instrument. A dict's keys name them."""
    if not is_several(given):
        given = [given]
    elif isinstance(given, xr.DataTree):
        given = given.children
    records = list(map(as_dataset, given.values() if isinstance(given, Mapping) else given))
    if not records:
        raise InputError("there is no record to process")
    if not isinstance(instruments, list | tuple):
        instruments = [instruments] * len(records)
    if len(instruments) != len(records):
        raise InputError(
            f"give one instrument for each of the {len(records)} records, not {len(instruments)}"
        )
    tables = [_instrument_table(each) for each in instruments]
    if isinstance(given, Mapping):
        tables = [{"name": str(name)} | table for name, table in zip(given, tables, strict=True)]
    return records, tables


def _check_nothing_to_read(source: Table, burst_samples: Any) -> None:
    if burst_samples is not None and not (type(burst_samples) is int and burst_samples > 1):
        message = f"burst_samples must be a whole number above 1, not {burst_samples!r}"
        raise InputError(message, key="burst_samples")
    for key in source:
        raise InputError(f"`{key}` is for `read`, and this record has been read", key=key)


def _changed_instrument(label: Label, given: Table) -> Table:
    kind = label.instrument.get("kind", given.get("kind"))
    if kind is None:
        raise InputError(
            "the Dataset does not say what measured it. Give an instrument, as in "
            "process(dataset, Pressure(height=0.2), site=Site(depth=4))"
        )
    if given.get("kind", kind) != kind:
        raise InputError(f"the record is of the kind {kind!r}, and not {given['kind']!r}")
    return _merge(label.instrument, given)


def _shared_tables(labels: Sequence[Label], given: Table) -> Table:
    """Return the tables that the records agree on. Where they differ, the caller must give one."""
    shared: Table = {}
    disputed = set()
    for label in labels:
        for key, value in label.tables.items():
            if shared.setdefault(key, value) == value or key == "name":
                continue
            if key == "duration":
                shared[key] = max(shared[key], value)
            elif key in given:
                disputed.add(key)
            else:
                message = f"the records differ in their {key}. Give `{key}` for them all"
                raise InputError(message, key=key)
    return {
        key: value for key, value in shared.items() if key not in disputed and value is not None
    }


def _start(labels: Sequence[Label], tables: Table, given: Table) -> datetime:
    """Return the earliest start of the records."""
    starts = {datetime.fromisoformat(label.start) for label in labels if label.start}
    if len(starts) > 1 and "start" not in tables and {"tide", "interval"} & (tables.keys() - given):
        raise InputError(
            "the records start at different times, so it is not clear what their tide or "
            "intervals count from. Give those here, to count from the earliest"
        )
    return min(starts, default=DEFAULT_START)


def _instrument_table(instrument: Any) -> Table:
    if instrument is None or isinstance(instrument, str):
        return {"kind": instrument} if instrument else {}
    (table,) = as_tables({"instrument": [instrument]})["instrument"]
    if not isinstance(table, dict):
        raise InputError(
            "an instrument is an object such as Pressure(height=0.2), of a class that is "
            f'registered, or a dict such as {{"kind": "pressure"}}, not {instrument!r:.60}'
        )
    return table


def _campaign_tables(keys: Table) -> Table:
    """Return the keywords as plain tables. One that is None was not given."""
    tables = as_tables({key: value for key, value in keys.items() if value is not None})
    for key in ("housing", "interval"):
        if isinstance(tables.get(key), dict):
            tables[key] = [tables[key]]
    return tables


def _split_keys(keys: Table) -> tuple[Table, Table]:
    """Return the keywords that describe the deployment, and those of [instrument.source]."""
    tables = _campaign_tables(keys)
    source = {key: tables.pop(key) for key in list(tables) if key in _SOURCE_KEYS}
    return tables, source


def _as_recorded(instrument: Table, source: Table) -> Table:
    """Return the instrument with that source, and without the keys that only a simulation has."""
    kept = {key: value for key, value in instrument.items() if key not in (*SCHEDULE, "effects")}
    return _merge(kept, {"source": source})


def _merge(table: Table, changes: Table) -> Table:
    """Return the table with the changes made key by key, also in the tables within it."""
    result = dict(table)
    for key, value in changes.items():
        old = table.get(key)
        if isinstance(old, dict) and isinstance(value, dict):
            if key == "site":
                gone = {other for given in value for other in _REPLACES.get(given, ())}
                old = {name: each for name, each in old.items() if name not in gone}
            value = _merge(old, value)
        result[key] = value
    return result
