"""process and analyse: from Datasets to results, with nothing written."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any, overload

import xarray as xr

from ...pipeline.report.verdicts import case_of
from ...records.deployment import DEFAULT_START, Setup
from ...records.errors import DOUBT, InputError, QualityWarning
from ...records.readers.arrays.dataset import as_dataset
from ..config.files import load
from ..config.kinds import kinds
from ..config.overrides import overridden
from ..verbs.outcome import Outcome
from ..verbs.processing import analyse_in_memory
from .arguments import Instrument, Table, as_recorded, instrument_table, known_and_source, merged
from .raw import Label, label_of, records_of
from .reading import from_dataset

Record = xr.Dataset | xr.DataArray  # or a pandas DataFrame or Series
Several = Sequence[Record] | Mapping[str, Record]
Instruments = Instrument | Sequence[Instrument | None] | None
_MAX_LISTED = 8


@overload
def process(record: Record, instrument: Instrument | None = None, **keys: Any) -> xr.Dataset: ...  # type: ignore[overload-overlap]
@overload
def process(record: Several, instrument: Instruments = None, **keys: Any) -> xr.DataTree: ...
def process(
    record: Record | Several,
    instrument: Instruments = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    **keys: Any,
) -> xr.Dataset | xr.DataTree:
    """Clean and analyse a record. Return the variables that results.nc has for its instrument.

    A record from `measure` or `read` knows its instrument and site, and what you give here
    changes them key by key. Your own Dataset, DataArray or DataFrame needs an `instrument`, and
    takes the keywords of `read`. Its variables are named elevation, pressure, u, v and w, or have
    CF standard names, and each has `units`. Its `time` is dates or seconds.

    A list or dict of records, with a list of instruments if they need them, gives a DataTree that
    also has their joint analyses. A failed check, or a burst without numbers, issues a
    QualityWarning. The attribute `checks` lists every verdict, and `analyse` gives the details.

    >>> results = process(my_dataset, Pressure(height=0.2), site=Site(depth=4))
    """
    outcome, setups = _analysed(record, instrument, overrides or {}, keys)
    tree = outcome.results
    if faults := _faults(outcome, setups):
        more = [f"and {len(faults) - _MAX_LISTED} more"] if len(faults) > _MAX_LISTED else []
        warnings.warn("\n".join(faults[:_MAX_LISTED] + more), QualityWarning, stacklevel=2)
    results = tree if _several(record) else tree[setups[0].key].to_dataset()
    results.attrs = results.attrs | {
        "checks": "\n".join(f"{check.status}: {check.name}" for check in outcome.checks),
        "notes": "\n".join(outcome.notes),
    }
    return results


def analyse(
    record: Record | Several,
    instrument: Instruments = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    **keys: Any,
) -> Outcome:
    """As `process`, but return the whole Outcome: results, checks, notes and figures."""
    return _analysed(record, instrument, overrides or {}, keys)[0]


def _analysed(
    given: Any, instruments: Any, overrides: Mapping[str, Any], keys: Mapping[str, Any]
) -> tuple[Outcome, Sequence[Setup]]:
    known, source = known_and_source(keys)
    records, setups = _paired(given, instruments)
    labels = [
        label_of(record, setup.get("kind")) for record, setup in zip(records, setups, strict=True)
    ]
    burst_samples = None
    if all(labels):  # then there is nothing to read, and these two keys have a wider sense
        known |= {"start": source.pop("start")} if "start" in source else {}
        burst_samples = source.pop("burst_samples", None)
        if burst_samples is not None and not (type(burst_samples) is int and burst_samples > 1):
            raise InputError(f"burst_samples must be a whole number above 1, not {burst_samples!r}")
        if source:
            raise InputError(f"`{next(iter(source))}` is for `read`, and this record has been read")

    carried = [label or Label() for label in labels]
    tables = merged(_shared(carried, known), known)
    tables["instrument"] = list(map(_instrument, carried, setups))
    tables = overridden(tables, overrides)
    setups = tables.pop("instrument")
    for n in (n for n, label in enumerate(labels) if label is None):
        records[n] = from_dataset(records[n], setups[n], source, tables)
        carried[n] = label_of(records[n], None) or Label()
        setups[n] = carried[n].instrument | setups[n]
    if any(label.recorded for label in carried):
        setups = [as_recorded(setup, {"files": "the record"}) for setup in setups]

    starts = {datetime.fromisoformat(label.start) for label in carried if label.start}
    if len(starts) > 1 and "start" not in tables and {"tide", "interval"} & (tables.keys() - known):
        raise InputError(
            "the records start at different times, so it is not clear what their tide or "
            "intervals count from. Give those here, to count from the earliest"
        )
    campaign = load({"start": min(starts, default=DEFAULT_START), **tables, "instrument": setups})
    assert campaign.start
    bursts = {
        setup.key: records_of(record, label, setup, campaign.start, burst_samples)
        for record, label, setup in zip(records, carried, campaign.instrument, strict=True)
    }
    names = [setup.name for setup in campaign.instrument]
    outcome = replace(
        analyse_in_memory(campaign, bursts), raw=dict(zip(names, records, strict=True))
    )
    for group in outcome.results.subtree:
        group.attrs.pop("seed", None)  # a record does not tell it
    return outcome, campaign.instrument


def _several(given: Any) -> bool:
    if isinstance(given, xr.DataTree):
        return bool(given.children)
    return isinstance(given, list | tuple | Mapping) and not isinstance(given, xr.Dataset)


def _paired(given: Any, instruments: Any) -> tuple[list[xr.Dataset], list[Table]]:
    """Each record, and the keys that were given for its instrument. A dict's keys name them."""
    given = given if _several(given) else [given]
    given = given.children if isinstance(given, xr.DataTree) else given
    records = [
        as_dataset(each) for each in (given.values() if isinstance(given, Mapping) else given)
    ]
    if not records:
        raise InputError("there is no record to process")
    if not isinstance(instruments, list | tuple):
        instruments = [instruments] * len(records)
    if len(instruments) != len(records):
        raise InputError(
            f"give one instrument for each of the {len(records)} records, not {len(instruments)}"
        )
    setups = [instrument_table(each) for each in instruments]
    if isinstance(given, Mapping):
        setups = [{"name": str(name)} | setup for name, setup in zip(given, setups, strict=True)]
    return records, setups


def _instrument(label: Label, given: Table) -> Table:
    kind = label.instrument.get("kind", given.get("kind"))
    if kind is None:
        raise InputError(
            "the Dataset does not say what measured it. Give an instrument, as in "
            "process(dataset, Pressure(height=0.2), site=Site(depth=4))"
        )
    if given.get("kind", kind) != kind:
        raise InputError(f"the record is of the kind {kind!r}, and not {given['kind']!r}")
    return merged(label.instrument, given)


def _shared(labels: Sequence[Label], given: Table) -> Table:
    """The tables that the records carry. Where they disagree, the caller must decide."""
    shared: Table = {}
    for label in labels:
        for key, value in label.tables.items():
            if shared.setdefault(key, value) == value or key == "name":
                continue
            if key == "duration":
                shared[key] = max(shared[key], value)
            elif key not in given:
                raise InputError(f"the records differ in their {key}. Give `{key}` for them all")
            else:
                given = given | {key: None}
    return {key: value for key, value in shared.items() if given.get(key, value) is not None}


def _faults(outcome: Outcome, setups: Sequence[Setup]) -> list[str]:
    failed = [case_of(check) for check in outcome.checks if check.status == "fail"]
    faults = [
        f"Failed check: {c.check.name} ({c.numbers}). {c.check.advice}".strip() for c in failed
    ]
    notes = [*(f"{check.name}. {check.note}" for check in outcome.checks), *outcome.notes]
    faults += [note for note in notes if DOUBT in note]
    faults += [f"Skipped {line}" for line in outcome.skipped]
    for setup in setups:
        expected = tuple(kinds()[setup.kind].processor.expected_problems)  # such as a buried cell
        if any(case.check.name == f"{setup.name}: the data are usable" for case in failed):
            expected = ()  # they may be its only cause, as for a sensor that is never in the water
        found: dict[str, list[int]] = {}
        for burst, text in enumerate(outcome.results[setup.key].dataset["set_aside"].values):
            for reason in str(text).split("; "):
                if reason and not reason.endswith(expected):
                    found.setdefault(reason, []).append(burst)
        for reason, (first, *others) in found.items():
            more = f" and {len(others)} more" if others else ""
            faults.append(f"No numbers from {setup.name}, burst {first}{more}: {reason}")
    return faults
