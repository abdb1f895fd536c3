"""Read an instrument's files: find them, tell their format, and return a `Recording` in SI.

The reader of each format yields `Piece`s: `columns` for tables, and `variables` for named arrays.
`joining` then makes bursts of them. A format's modules are imported only when it is met.
"""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from ..source import AdcpSource, Source
from ..units import Dimension, to_si
from .lines import is_workbook
from .recording import Burst, Piece, Recording

if TYPE_CHECKING:
    from .archive import Archive

__all__ = ["Burst", "Recording", "expand_files", "read_source", "read_uneven"]

# What Windows, macOS and Excel leave in a folder of data.
_LITTER = re.compile(r"(?i)thumbs\.db|desktop\.ini|\.ds_store|icon\r|~\$.*")
_FIRST_BYTES = {
    "netCDF": (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"),
    "MATLAB 5": (b"MATLAB 5.0 MAT",),
    "MATLAB 7.3": (b"MATLAB 7.3 MAT",),
    "AWAC": (b"\xa5\x05\x18\x00WPR",),
    "PD0": (b"\x7f\x7f", b"\x7f\x79"),
    "AD2CP": (b"\xa5\x0a", b"\xa5\x0c", b"\r\nNortek"),
    "Nortek": (b"\xa5\x05\x18\x00",),
    "RBR": (b"SQLite format 3\0",),
}
_FIRST_TEXT = {
    "Dantec": r"(?s).{0,8}DXEX",
    "Sea-Bird": r"([^\r\n]*+[\r\n]++){0,4}[ \t]*\*[ \t]*\d+[ \t]+\d{1,10}[ \t]+\d*[.,]?\d+[ \t]+\d+"
    r"[ \t]*[\r\n]",
}
TABLES = ("text", "Excel", "Dantec")
ADCPS = ("PD0", "AD2CP", "AWAC")
ARCHIVES = ("netCDF", "MATLAB 5", "MATLAB 7.3", "RBR")
# Keys that only some formats use: what they are for, and those formats.
_LIMITED_KEYS = {
    "day_first": ("text files", TABLES),
    "decimal": ("text files", TABLES),
    "skip_rows": ("text files", TABLES),
    "separator": ("text files", ("text", "Dantec")),
    "encoding": ("text files", ("text", "Dantec", "Sea-Bird")),
    "sheet": ("workbooks", ("Excel",)),
    "cell_size": ("MHKiT's netCDF", ("netCDF", "Dataset")),
}


def read_source(
    source: Source, channels: int | None, dimension: Dimension, *, held: Archive | None = None
) -> Recording:
    """Read an instrument's files as evenly sampled bursts.

    Parameters
    ----------
    source : Source
        The files, and what they do not say about themselves.
    channels : int or None
        How many channels there must be. None takes all that the files hold, as a profiler's
        source always does.
    dimension : {"length", "velocity", "pressure"}
        What the values are. They are converted to m, m/s or Pa.
    held : Archive, optional
        Arrays in memory, which are read in place of the files.

    Returns
    -------
    Recording
        The bursts, with notes on all that was repaired, skipped or assumed.

    Raises
    ------
    InputError
        If a file cannot be read without a guess. The message names the key that decides.

    Examples
    --------
    >>> from seatrial.records.source import Source
    >>> source = Source(files="gauges.csv", time="t", units="cm")
    >>> read_source(source, None, "length").bursts[0].values.shape  # doctest: +SKIP
    (3, 12000)
    """
    from .joining import join_files

    notes: list[str] = []
    paths, read = _open_source(source, dimension, notes, held)
    return join_files(paths, read, None if source.coordinates else channels, source, notes)


def read_uneven(
    source: Source, channels: int | None, dimension: Dimension, *, held: Archive | None = None
) -> Recording:
    """As `read_source`, but the samples keep their own times, and each file starts a burst.

    The recording's rate is the mean rate. All files are held in memory.
    """
    from .uneven import join_uneven_files

    notes: list[str] = []
    paths, read = _open_source(source, dimension, notes, held)
    return join_uneven_files(paths, read, channels, source, notes)


def _open_source(
    source: Source, dimension: Dimension, notes: list[str], held: Archive | None
) -> tuple[list[Path], Callable[[Path], Iterator[Piece]]]:
    """The source's files, and a function that reads one of them."""
    if source.units is not None:
        to_si(source.units, dimension)  # Refuse a misspelling before any file is read.

    def read(path: Path) -> Iterator[Piece]:
        pieces = _read_pieces(path, source, dimension, notes, held)
        if source.coordinates:
            from .cells import order_cells

            return order_cells(pieces, source, notes)
        return pieces

    return [held.path] if held else expand_files(source), read


def _read_pieces(
    path: Path, source: Source, dimension: Dimension, notes: list[str], held: Archive | None
) -> Iterator[Piece]:
    kind = "Dataset" if held else format_of(path)
    for key, (purpose, kinds) in _LIMITED_KEYS.items():
        if source.setting(key) is not None and kind not in kinds:
            what = path if held else f"the {kind} file {path}"
            raise InputError(f"`{key}` is for {purpose}, and not for {what}. Remove it.")
    if kind in TABLES:
        yield from _read_table(path, kind, source, dimension, notes)
        return
    if kind in ADCPS and not isinstance(source, AdcpSource):
        raise InputError(f'{path} is an ADCP\'s {kind} file. Use kind = "adcp".')
    from .variables import read_variables
    from .vendors.adcp import is_decoded_adcp, read_decoded
    from .vendors.vectrino import is_vectrino_profiler, read_vectrino_profiler

    if held:
        from .dataset import with_our_names

        source = with_our_names(held, source, dimension)
    part = before = 0
    for archive in [held] if held else read_archives(path, kind, source, notes):
        if is_vectrino_profiler(archive) and not source.columns:
            yield read_vectrino_profiler(archive, source, dimension, notes)
            return
        if isinstance(source, AdcpSource) and is_decoded_adcp(archive):
            pieces = read_decoded(archive, source, notes)
        else:
            pieces = read_variables(archive, source, dimension, notes)
        for piece in pieces:
            yield replace(piece, part=part, lines=piece.lines + before)
            part += 1
        before += int(piece.lines[-1])


def _read_table(
    path: Path, kind: str, source: Source, dimension: Dimension, notes: list[str]
) -> Iterator[Piece]:
    from .clocks import channel_clocks
    from .columns import read_columns
    from .table import read_tables

    tables = read_tables(path, source, notes)
    first = next(tables)
    clocks = channel_clocks(first, source)
    if not clocks and kind != "Dantec":
        return read_columns(chain([first], tables), source, dimension, notes)
    from .uneven import dantec_clocks, read_with_own_times

    if kind == "Dantec":
        clocks = dantec_clocks(first, source)
    return iter([read_with_own_times([first, *tables], clocks, source, dimension, notes)])


def read_archives(path: Path, kind: str, source: Source, notes: list[str]) -> Iterator[Archive]:
    """A file of arrays as one archive, or a logger's stream as one for each block of samples."""
    if kind == "Nortek":
        from .vendors.nortek import read_nortek

        yield from read_nortek(path, notes)
    elif kind in ADCPS:
        from .vendors.adcp import decoded_blocks

        yield from decoded_blocks(path, kind, notes)
    elif kind == "Sea-Bird":
        from .vendors.seabird import read_wave_bursts

        yield from read_wave_bursts(path, source, notes)
    else:
        with open_archive(path, kind, notes) as archive:
            yield archive


def open_archive(path: Path, kind: str, notes: list[str]) -> AbstractContextManager[Archive]:
    """Open a file whose format is one of ARCHIVES."""
    if kind == "netCDF":
        from .netcdf import open_netcdf

        return open_netcdf(path, notes)
    if kind == "RBR":
        from .vendors.rbr import open_rsk

        return open_rsk(path)
    from .matlab import open_matlab5, open_matlab73

    return open_matlab5(path) if kind == "MATLAB 5" else open_matlab73(path)


def format_of(path: Path) -> str:
    """Tell a file's format from its first bytes, whatever its name."""
    try:
        with path.open("rb") as file:
            head = file.read(1024)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check `files`.") from None
    for kind, marks in _FIRST_BYTES.items():
        if head.startswith(marks):
            return kind
    if is_workbook(path):
        return "Excel"
    # Whatever the encoding, this leaves the ASCII characters.
    text = head.replace(b"\0", b"").decode("ascii", "ignore")
    return next((kind for kind, start in _FIRST_TEXT.items() if re.match(start, text)), "text")


def expand_files(source: Source) -> list[Path]:
    """The files in the order listed, with each glob's matches in natural order (g2 before g10)."""
    paths = [path for entry in source.files for path in matches(Path(entry))]
    seen = set()
    for path in paths:
        if path.resolve() in seen:
            raise InputError(f"`files` names {path} twice. List each file once.")
        seen.add(path.resolve())
    return paths


def matches(entry: Path) -> list[Path]:
    """The file that an entry names, or those that its glob matches."""
    # os.path, unlike Path, answers False for a name that is too long or may not be looked up.
    if os.path.isdir(entry):  # noqa: PTH112
        raise InputError(f'{entry} is a folder. Name its files, as in "{entry / "*.csv"}".')
    if os.path.exists(entry):  # noqa: PTH110
        return [entry]
    # The part that exists is literal, whatever brackets it holds.
    root = next(filter(os.path.isdir, entry.parents), Path())
    # glob.glob, unlike Path.glob, leaves out hidden files such as macOS's "._g1.dat".
    names = glob.glob(str(entry.relative_to(root)), root_dir=root, recursive=True)  # noqa: PTH207
    found = [root / name for name in sorted(names, key=_natural_order) if (root / name).is_file()]
    found = [path for path in found if not _LITTER.fullmatch(path.name)]
    if not found:
        raise InputError(
            f"No file matches {entry}. Check `files`; paths are relative to the campaign file, "
            "or without one to the working folder."
        )
    return found


def _natural_order(name: str) -> tuple[list[str | int], str]:
    parts = re.split(r"(\d+)", name.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], name
