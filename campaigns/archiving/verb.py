"""`archive`: write each instrument's results as a file that a data centre would take."""

import json
import os
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from ...pipeline.measurements.flags import QARTOD
from ...records.atomic import replacing
from ...records.errors import InputError, QualityWarning, unknown
from ...records.netcdf import LOCK
from ...records.printing import Brief, Printable, counted
from ..config.schema import Campaign
from ..store import folder as folders
from ..store.index import read_index
from ..store.ownership import edited, written_in
from ..store.paths import check_device_names, refuse_outside
from ..workers import Progress
from .attributes import global_attributes, missing_keys
from .files import refuse_to_replace, write_archive
from .flags import failed_checks
from .gathering import Gathered, gather, has_values
from .layout import time_series
from .spectra import spectra_of
from .variables import FURTHER, available, with_derived

# The keys that change no result, so that they can be given after the processing.
_DESCRIPTIVE = ("metadata", "site.latitude", "site.longitude", "site.datum")


@dataclass(frozen=True, repr=False)
class Archive(Printable):
    """What `archive` wrote.

    Parameters
    ----------
    files : dict of str to pathlib.Path
        Each instrument's file, by the instrument's name.
    missing : list of str
        The keys that a data centre will miss, such as "metadata.license".
    notes : list of str
        What was left out, and why.
    table : list of dict
        For each file, its size and how many bursts have each flag, for people to read.
    """

    files: dict[str, Path]
    missing: list[str]
    notes: list[str]
    table: list[dict[str, str]]

    def _brief(self) -> Brief:
        missing = [f"Missing: {', '.join(self.missing)}"] if self.missing else []
        return Brief(f"Archive of {', '.join(self.files)}", [*missing, *self.notes], self.table)


def archive(
    folder: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    overrides: Mapping[str, Any] | None = None,
    include: Collection[str] = (),
    progress: Progress = None,
) -> Archive:
    """Write each instrument's results as a flat netCDF file that follows CF and ACDD.

    Each file is a CF `timeSeries` with QARTOD flags, and has spectra that wavespectra opens.
    Nothing is processed again, and no code that the campaign names is run.

    Parameters
    ----------
    folder : str or path
        An output folder of `run` or `replay`.
    output : str or path
        The folder for the files, which are named INSTRUMENT.nc. A file there is replaced only
        if it is an unchanged archive of the same campaign.
    overrides : mapping, optional
        Metadata by dotted key, such as ``{"metadata.license": "CC-BY-4.0"}``. The other keys that
        it may have are `site.latitude`, `site.longitude` and `site.datum`.
    include : collection of str, optional
        Further results by their names in results.nc, such as "skewness" or "setup". By default
        the archive has the main results, and leaves out most that have no CF standard name.
    progress : callable, optional
        As for `run`.

    Returns
    -------
    Archive
        The `files`, and the keys that are `missing`. If any are, there is also a `QualityWarning`.

    Raises
    ------
    InputError
        If the folder has no results, or a file is in the way. Nothing is then written.

    Examples
    --------
    >>> written = st.archive("beach-output", "beach-archive")  # doctest: +SKIP
    >>> xr.open_dataset(written.files["pressure"]).hm0.plot()  # doctest: +SKIP
    """
    if not isinstance(output, str | os.PathLike):
        raise InputError("an archive is a set of files, so `output` must name a folder")
    folder, output = Path(folder).absolute(), Path(output).absolute()
    include = [include] if isinstance(include, str) else list(include)
    campaign = _campaign_of(folder, overrides or {})
    checks, indexes = _read_checks(folder), read_index(folder)
    if output.exists() and not output.is_dir():
        raise InputError(f"{output} is a file; name a folder for the archive")
    check_device_names(setup.key for setup in campaign.instrument)

    written = Archive({}, [], _notes_on_folder(folder, checks), [])
    # The files take their names together, once all of them are whole.
    with LOCK, _open_results(folder, campaign) as results, ExitStack() as finished:
        for setup in campaign.instrument:
            refuse_to_replace(output / f"{setup.key}.nc", campaign.name)
        total = sum(len(results[each.key].dimensions["burst"]) for each in campaign.instrument)
        burst_done, everything = _counter(progress, "Reading the flags", total), []
        for setup in campaign.instrument:
            files = indexes[setup.key].files if setup.key in indexes else []
            everything.append(gather(folder, campaign, setup, results, files, burst_done))
        _refuse_unknown(include, everything)

        version, unnamed = results.seatrial_version, set[str]()
        file_done = _counter(progress, "Writing", len(everything))
        for gathered in everything:
            setup, failed = gathered.setup, failed_checks(checks, gathered)
            series = time_series(gathered, campaign, failed, include)
            written.notes.extend(_notes_on_instrument(gathered, series))
            unnamed |= {n for n in FURTHER if has_values(gathered.results, n) and n not in series}
            if _main_results(series):
                notes = indexes[setup.key].notes if setup.key in indexes else []
                series.attrs = global_attributes(series, gathered, campaign, version, notes, failed)
                path = written.files[setup.name] = output / f"{setup.key}.nc"
                write_archive(series, spectra_of(gathered), finished.enter_context(replacing(path)))
                written.table.append(_table_row(path, series))
                missing = missing_keys(series, gathered, campaign)
                written.missing.extend([key for key in missing if key not in written.missing])
            file_done()
    if not written.files:
        raise InputError(f"{folder} has no results to archive; its report says why")
    if unnamed:
        names = ", ".join(name for name in FURTHER if name in unnamed)
        written.notes.append(f"Left out, as CF has no name for them: {names}. `include` adds any.")
    if written.missing:
        message = f"The archive lacks {', '.join(written.missing)}"
        warnings.warn(message, QualityWarning, stacklevel=2)
    return written


def _campaign_of(folder: Path, overrides: Mapping[str, Any]) -> Campaign:
    if folder.is_dir():
        folders.open_folder(folder)
    needed = [folder / name for name in ("campaign.toml", "results.nc", "validation.json")]
    for path in needed:
        if not path.is_file():
            raise InputError(
                f"{folder} is not a processed output folder: it has no {path.name}. Make one with "
                "`seatrial replay` or `seatrial run`"
            )
    refuse_outside(folder, [*needed, *folder.glob("processed/*/*.nc")])
    for key in overrides:
        if not (key in _DESCRIPTIVE or key.startswith("metadata.")):
            raise InputError(
                f"{key} may change the results, so give it to `seatrial replay` first. The archive "
                f"takes only {', '.join(_DESCRIPTIVE)}",
                key=key,
            )
    return folders.campaign_in(folder, overrides)


def _read_checks(folder: Path) -> list[dict[str, Any]]:
    path = folder / "validation.json"
    try:
        checks = json.loads(path.read_text("utf-8"))["checks"]
        return [check | {key: str(check[key]) for key in ("name", "status")} for check in checks]
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error}); replay the folder") from error


@contextmanager
def _open_results(folder: Path, campaign: Campaign) -> Iterator[Any]:
    """Open results.nc, and check that it belongs to this campaign."""
    path = folder / "results.nc"
    try:
        file = netCDF4.Dataset(path)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); replay the folder") from error
    with file:
        start = np.datetime64(campaign.deployment().start.replace(tzinfo=None))
        for setup in campaign.instrument:
            if setup.key not in file.groups or "burst" not in file[setup.key].dimensions:
                raise InputError(f"{path} has no results of {setup.name}; replay the folder")
            time = file[setup.key].variables.get("time")
            if time is not None and np.datetime64(time.units.partition("since ")[2]) != start:
                raise InputError(f"`start` has changed since {path} was written; replay the files")
        yield file


def _counter(progress: Progress, stage: str, total: int) -> Callable[[], None]:
    done = count(1)
    return lambda: progress(stage, next(done), total) if progress else None


def _refuse_unknown(include: Sequence[str], everything: Sequence[Gathered]) -> None:
    known = {name for each in everything for name in available(with_derived(each))}
    for name in include:
        if name not in known:
            raise InputError(unknown("result with one value a burst", name, sorted(known)))


def _notes_on_folder(folder: Path, checks: Sequence[Mapping[str, Any]]) -> list[str]:
    notes = []
    checksum = written_in(folder).get("campaign.toml")
    if checksum and edited(folder, {"campaign.toml": checksum}):
        notes.append(
            "campaign.toml was edited after the results were made. If more than the metadata, the "
            "position or the datum's name changed, replay the folder and archive it again."
        )
    if any(check["status"] == "fail" and "about" not in check for check in checks):
        notes.append(
            "An earlier version made these results, and did not say which checks are about the "
            "record. So any failed check makes results suspect. Replay the folder for finer flags."
        )
    return notes


def _notes_on_instrument(gathered: Gathered, series: xr.Dataset) -> Iterator[str]:
    name = gathered.setup.name
    if not _main_results(series):
        yield f"{name} has no file, as no burst gave a result."
    elif gathered.undated:
        yield f"{name}: left out {counted(gathered.undated, 'burst')} whose time cannot be read."


def _main_results(series: xr.Dataset) -> list[str]:
    if not series.sizes["time"]:
        return []
    return [str(name) for name in series if "ancillary_variables" in series[name].attrs]


def _table_row(path: Path, series: xr.Dataset) -> dict[str, str]:
    """Count the flags of the first result, at all its stations."""
    first = _main_results(series)[0]
    flags = series[series[first].attrs["ancillary_variables"].split()[0]].values
    row = {"file": path.name, "bursts": str(series.sizes["time"]), "flags of": first}
    words = ("pass", "suspect", "fail", "missing")
    return row | {word: str(np.count_nonzero(flags == QARTOD[word])) for word in words}
