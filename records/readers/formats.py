"""Tell a file's format from its first bytes, whatever its name, and read it accordingly."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..source import Source
from ..units import Dimension
from .arrays.archive import Archive
from .arrays.matlab import open_matlab5, open_matlab73
from .arrays.netcdf import open_netcdf
from .arrays.variables import read_variables
from .cells import order_cells
from .files import expand_files
from .recording import FileChannels
from .text.columns import read_columns
from .text.workbook import is_workbook
from .vendors.dantec import is_dantec, read_dantec
from .vendors.nortek import decoded_blocks
from .vendors.rbr import open_rsk
from .vendors.seabird import burst_blocks, is_wave_bursts

_SIGNATURES = {
    (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"): "netCDF",
    (b"MATLAB 5.0 MAT",): "MATLAB 5",
    (b"MATLAB 7.3 MAT",): "MATLAB 7.3",
    (b"\xa5\x05\x18\x00",): "Nortek",
    (b"SQLite format 3\0",): "RBR",
}
ARCHIVES = {
    "netCDF": open_netcdf,
    "MATLAB 5": open_matlab5,
    "MATLAB 7.3": open_matlab73,
    "RBR": open_rsk,
}
# Formats that come as one small archive after another.
IN_BLOCKS = {"Nortek": decoded_blocks, "Sea-Bird": burst_blocks}
_TABLES = {"text": read_columns, "Excel": read_columns, "Dantec": read_dantec}
# Keys that only some formats have a use for: what they are for, and those formats.
_LIMITED = {
    **dict.fromkeys(("day_first", "decimal", "skip_rows"), ("text", tuple(_TABLES))),
    "separator": ("text", ("text", "Dantec")),
    "encoding": ("text", ("text", "Dantec", "Sea-Bird")),
    "sheet": ("workbooks", ("Excel",)),
    "cell_size": ("MHKiT's netCDF", ("netCDF", "held")),
}


def format_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            head = file.read(1024)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check `files`.") from None
    # Whatever the encoding, this leaves the ASCII characters.
    text = head.replace(b"\0", b"").decode("ascii", "ignore")
    found = [name for marks, name in _SIGNATURES.items() if head.startswith(marks)]
    found += ["Excel"] * is_workbook(path) + ["Dantec"] * is_dantec(text)
    return next(iter(found), "Sea-Bird" if is_wave_bursts(text) else "text")


def opened(
    source: Source, dimension: Dimension, notes: list[str], held: Archive | None = None
) -> tuple[list[Path], Callable[[Path], Iterator[FileChannels]]]:
    """The source's files and how to read one, or the same for arrays in memory."""

    def read(path: Path) -> Iterator[FileChannels]:
        if held:
            pieces = read_variables(held, source, dimension, notes)
        else:
            pieces = read_file(path, source, dimension, notes)
        return order_cells(pieces, source, notes) if source.coordinates else pieces

    if held is None:
        return expand_files(source), read
    if idle := _idle_key(source, "held"):
        raise InputError(f"{idle} files, and not for {held.path}. Remove it.")
    return [held.path], read


def read_file(
    path: Path, source: Source, dimension: Dimension, notes: list[str]
) -> Iterator[FileChannels]:
    """One file, in one or more parts."""
    kind = format_of(path)
    if idle := _idle_key(source, kind):
        raise InputError(f"{path} is a {kind} file, and {idle}. Remove it.")
    if kind in _TABLES:
        yield from _TABLES[kind](path, source, dimension, notes)
    elif kind in ARCHIVES:
        with ARCHIVES[kind](path, notes) as archive:
            yield from read_variables(archive, source, dimension, notes)
    else:
        pieces = (
            replace(piece, lines=piece.lines + before)
            for archive, before in IN_BLOCKS[kind](path, source, notes)
            for piece in read_variables(archive, source, dimension, notes)
        )
        yield from (replace(piece, part=part) for part, piece in enumerate(pieces))


def _idle_key(source: Source, kind: str) -> str | None:
    for key, (purpose, kinds) in _LIMITED.items():
        if getattr(source, key, None) is not None and kind not in kinds:
            return f"`{key}` is for {purpose}"
    return None
