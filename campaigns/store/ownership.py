"""Which of a folder's files seatrial wrote, and whether they are still as it wrote them."""

import csv
import html
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path

import tomli_w

from ...pipeline.engine.cache import checksum, read_entry
from ...records.errors import InputError
from ...records.layout import RECORD_CACHE, RESULT_CACHE
from ..config.files import HEADER
from .index import INDEX, WRITTEN, RawIndex, index_tables, read_index
from .paths import files_in, is_inner, is_plain

Written = dict[str, str]  # path within the folder: checksum as written
_UNCERTAIN = ""  # in place of a checksum: it has a name of ours, but may hold a user's work
_CACHES = [f"{home}{name}" for home in ("", "twin/") for name in (RECORD_CACHE, RESULT_CACHE)]

# What version 0.1.0, which kept no record, left near the start of each kind of file.
_MARKS = {
    ".nc": b"seatrial_version",
    ".json": b'{\n "',
    ".html": b"seatrial",
    ".mat": b"MATLAB 5.0 MAT-file Platform: ",
}
_RESULTS = ("results.nc", "validation.json", "report.html")
_REPORTS = ("design.nc", "design.csv", "check.json", "score.json")
_TABLE = re.compile(r"checks\.csv|([\w-]+)\.(?:burst|interval)s(?:\.(?:cell|bin|station)s)?\.csv")
_ONE_RUN = 60  # s. A file that is this much newer than the results was saved again.


def written_in(folder: Path) -> Written:
    """Return the files that seatrial wrote and are still there, except its index and caches."""
    try:
        record = index_tables(folder).get(WRITTEN)
    except InputError:
        return _infer_written(folder, {}) | {INDEX: _UNCERTAIN}
    if record is None:
        return _infer_written(folder, read_index(folder))
    return {name: value for name, value in record.items() if is_plain(folder, name)}


def cache_files(folder: Path) -> list[str]:
    names = (name for cache in _CACHES for name in files_in(folder, cache))
    return [name for name in names if name.endswith((".json", ".npz", ".png"))]


def edited(folder: Path, written: Mapping[str, str]) -> set[str]:
    """Return the files that are not as seatrial wrote them, or that may not be."""
    return {name for name, was in written.items() if not was or checksum(folder / name) != was}


def checksums_of_all(folder: Path) -> Written:
    """List a folder in which seatrial wrote everything. The cache knows most checksums already."""
    known, unlisted = _checksums_in_cache(folder), {INDEX, *cache_files(folder)}
    names = [name for name in files_in(folder) if name not in unlisted]
    return {name: known.get(name) or checksum(folder / name) for name in names}


def _checksums_in_cache(folder: Path) -> Written:
    found: Written = {}
    for name in cache_files(folder):
        if name.endswith(".json") and (entry := read_entry(folder / name)):
            home = name.partition(".seatrial-")[0]
            files = entry.files.items()
            found |= {home + k: v for k, v in files if is_inner(k) and not k.startswith(".")}
    return found


def _infer_written(folder: Path, indexes: Mapping[str, RawIndex]) -> Written:
    """Judge by names, dates and forms, for a folder whose index lists no checksums."""
    found = {
        name: value for name, value in _checksums_in_cache(folder).items() if is_plain(folder, name)
    }
    dated = [name for name in (INDEX, "results.nc") if is_plain(folder, name)]
    finished = max(((folder / name).stat().st_mtime for name in dated), default=0.0)
    for name, expected in _candidates(folder, indexes):
        if name not in found and is_plain(folder, name):
            path = folder / name
            ours = expected and path.stat().st_mtime < finished + _ONE_RUN and _looks_unedited(path)
            found[name] = checksum(path) if ours else _UNCERTAIN
    return found


def _candidates(folder: Path, indexes: Mapping[str, RawIndex]) -> Iterator[tuple[str, bool]]:
    """Each name that seatrial may have used, and whether the folder gives reason to expect it."""
    names = [*_REPORTS, "campaign.toml", "truth/campaign.toml"]
    for key, index in indexes.items():
        exported = is_plain(folder, f"export/{key}/setup.json")
        names.append(f"export/{key}/setup.json")
        for file in index.files:
            parts = ("raw", "truth", "processed", "twin/raw", "twin/processed")
            names += [*(f"{part}/{key}/{file}" for part in parts), f"twin/offshore/{file}"]
            if exported:
                names += [f"export/{key}/{Path(file).stem}.{form}" for form in ("csv", "mat")]
    yield from ((name, True) for name in names)
    for home in ("", "twin/"):
        yield from ((home + name, True) for name in _RESULTS)
        if any(is_plain(folder, home + name) for name in _RESULTS):
            groups = _group_names(folder, f"{home}results.nc")
            for name in files_in(folder, f"{home}tables"):
                if table := _TABLE.fullmatch(name.removeprefix(f"{home}tables/")):
                    yield name, table[1] in (None, *groups)


def _group_names(folder: Path, name: str) -> list[str]:
    import netCDF4

    from ...records.netcdf import LOCK

    if not is_plain(folder, name):
        return []
    try:
        with LOCK, netCDF4.Dataset(folder / name) as file:
            return list(file.groups)
    except OSError:
        return []


def _looks_unedited(path: Path) -> bool:
    """Whether it has the form in which seatrial writes such a file."""
    try:
        if path.suffix == ".toml":
            return _matches_its_copy(path)
        if path.suffix == ".csv":
            return _looks_like_our_table(path)
        with path.open("rb") as file:
            return _MARKS.get(path.suffix, _MARKS[".nc"]) in file.read(2**20)
    except (OSError, ValueError, RecursionError, csv.Error):
        return False


def _matches_its_copy(path: Path) -> bool:
    """Whether the truth's copy of a campaign.toml, or the report, has the same text."""
    text, folder = path.read_text("utf-8"), path.parent
    if folder.name == "truth":
        return text == HEADER + tomli_w.dumps(tomllib.loads(text))
    copies = (name for name in ("truth/campaign.toml", "report.html") if is_plain(folder, name))
    texts = (html.unescape((folder / name).read_text("utf-8")) for name in copies)
    return text.startswith(HEADER) and any(text == t or f">{text}<" in t for t in texts)


def _looks_like_our_table(path: Path) -> bool:
    with path.open(encoding="utf-8", newline="") as file:
        rows = csv.reader(file)
        headings = next(rows, None) or [""]
        begins = headings[0].startswith("\ufeff") or headings[0] == "time"
        return begins and all(len(row) == len(headings) for row in rows)
