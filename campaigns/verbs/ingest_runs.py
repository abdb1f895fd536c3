"""Read the files of a test programme, one at a time, as a raw record each."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...records.deployment import Deployment, Setup
from ...records.errors import DOUBT, InputError
from ...records.layout import make_record
from ...records.programme import Run
from ...records.programme_sheet import read_programme
from ...records.readers import Burst, Recording, expand_files
from ...records.readers.recording import count, merge_notes, quote
from ...records.user_code import UserCodeError
from ..kinds import kinds

Read = Callable[[Setup], Recording]
_MOST_NAMED = 5  # runs in a note
_LONGEST_PAUSES = 2  # times the samples, that a run's pauses may last


def run_files(setup: Setup) -> list[Path]:
    """The files that `source` names, without the programme's sheet and any campaign file."""
    assert setup.source
    sheet = Path(setup.source.programme or "").resolve()
    paths = expand_files(setup.source)
    paths = [path for path in paths if path.resolve() != sheet and path.suffix != ".toml"]
    if not paths:
        raise InputError(f"{setup.name}: `files` names no run", key="source.files")
    return paths


def first_run(setup: Setup, read: Read) -> Recording:
    """Read the first file that can be read. Its channels are those of the programme."""
    errors = []
    for path in run_files(setup):
        try:
            return replace(read(_for_file(setup, path)), notes=[])
        except InputError as error:
            errors.append(error)
    raise errors[0]


def run_records(
    setup: Setup, deployment: Deployment, first: Recording, read: Read
) -> Iterator[xr.Dataset]:
    """Yield a record for each file, with its `Run` as attributes. Notes go to `first.notes`.

    A file that cannot be read gives a record with no variables, which says why.
    """
    paths, notes = run_files(setup), list[str]()
    for path, run in zip(paths, _runs(setup, paths, first.notes), strict=True):
        try:
            recording = _read_like(first, _for_file(setup, path), path, read)
            record = _record(recording, setup.key, run.deployment(deployment), deployment.start)
        except UserCodeError:
            raise
        except InputError as error:
            why = str(error).replace(str(path), path.name)
            yield make_record(np.zeros(1), {}, None, **asdict(replace(run, run_problem=why)))
            continue
        prefix = f"{path.name}: "
        notes += [note if path.name in note else prefix + note for note in recording.notes]
        yield record.assign_attrs(asdict(replace(run, run_dated=int(bool(recording.epoch)))))
    first.notes.extend(merge_notes(notes, paths))


def _for_file(setup: Setup, path: Path, **keys: Any) -> Setup:
    assert setup.source
    source = setup.source.model_copy(update={"files": (str(path),), **keys})
    return setup.model_copy(update={"source": source})


def _runs(setup: Setup, paths: list[Path], notes: list[str]) -> list[Run]:
    """Name each file's run, and join the programme's sheet to them."""
    names = [path.stem for path in paths]
    for longer in (lambda path: path.name, lambda path: f"{path.parent.name}/{path.stem}", str):
        used = Counter(names)
        names = [n if used[n] == 1 else longer(path) for n, path in zip(names, paths, strict=True)]
    assert setup.source
    if not setup.source.programme:
        return [Run(name) for name in names]

    sheet = Path(setup.source.programme)
    places: dict[str, int] = {}
    for n, (name, path) in enumerate(zip(names, paths, strict=True)):
        places |= {_plain(name): n, _plain(name + path.suffix): n}
    runs, absent = dict[int, Run](), []
    for row in read_programme(sheet, notes):
        name = _plain(row.run)
        place = places.get(name, places.get(name.rpartition("/")[2]))
        if place is None:
            absent.append(row.run)
        elif place in runs:
            raise InputError(f"{sheet} has two rows for {quote(row.run)}. Remove one.")
        else:
            runs[place] = replace(row, run=names[place])
    if not runs:
        raise InputError(
            f"{sheet} names none of the files. It has {_listed(absent) or 'no rows'}, and they "
            f"are {_listed(names)}.",
            key="source.programme",
        )
    if absent:
        notes.append(f"{DOUBT}no file was found for {_listed(absent)} of {sheet.name}.")
    if unlisted := [name for n, name in enumerate(names) if n not in runs]:
        notes.append(f"{DOUBT}{sheet.name} has no row for {_listed(unlisted)}.")
    return [runs.get(n, Run(name)) for n, name in enumerate(names)]


def _plain(name: str) -> str:
    """A file's name without what differs between computers."""
    return unicodedata.normalize("NFC", name).replace("\\", "/").casefold()


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if names[_MOST_NAMED:] else ""
    return ", ".join(map(quote, names[:_MOST_NAMED])) + more


def _read_like(first: Recording, setup: Setup, path: Path, read: Read) -> Recording:
    """Read a file, with its channels in the order of the first file's."""
    assert setup.source
    recording = read(setup)
    own, usual = recording.labels, first.labels
    if len(own) != len(usual):
        raise InputError(
            f"{path} has {count(len(own), 'channel')}, but the first run has {len(usual)}."
        )
    if own == usual or setup.source.columns:
        return recording
    if sorted(own) == sorted(usual):
        recording = read(_for_file(setup, path, columns=tuple(usual)))
        recording.notes.append(f"{path.name}: put the columns in the order of the first run.")
    elif len(own) > 1:
        recording.notes.append(
            f"{path.name}: {DOUBT}its columns ({', '.join(own)}) were taken to be the first run's "
            f"({', '.join(usual)})."
        )
    return recording


def _record(recording: Recording, key: str, deployment: Deployment, start: datetime) -> xr.Dataset:
    """Lay out a file as one burst. Its time counts from `start` only if it has dates."""
    setup = next(setup for setup in deployment.instruments if setup.key == key)
    lay_out = kinds()[setup.kind].processor.ingest
    assert lay_out
    whole = _without_pauses(recording)
    (record,) = lay_out(
        replace(recording, bursts=[whole], burst_samples=len(whole.time)), setup, deployment
    )
    shift = ((recording.epoch or start) - start).total_seconds()
    return record.assign_coords(time=record["time"] + shift)


def _without_pauses(recording: Recording) -> Burst:
    """Join a file's bursts, with NaN for the samples between them."""
    bursts, rate = list(recording.bursts), recording.rate
    if len(bursts) == 1:
        return bursts[0]
    time = np.concatenate([burst.time for burst in bursts])
    places = np.rint((time - time[0]) * rate).astype(int)
    if places[-1] > (1 + _LONGEST_PAUSES) * len(time) or np.any(np.diff(places) < 1):
        raise InputError(f"it holds {len(bursts)} separate records. Give each run its own file.")

    def joined(parts: list[np.ndarray]) -> np.ndarray:
        values = np.full((len(parts[0]), places[-1] + 1), np.nan)
        values[:, places] = np.hstack(parts)
        return values

    recording.notes[:] = [note for note in recording.notes if not note.startswith("Kept ")]
    recording.notes.append(f"Put NaN in {count(len(bursts) - 1, 'pause')} of the run.")
    return Burst(
        time[0] + np.arange(places[-1] + 1) / rate,
        joined([burst.values for burst in bursts]),
        {name: joined([burst.extras[name] for burst in bursts]) for name in bursts[0].extras},
    )
