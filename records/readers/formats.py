"""Tell a file's format from its first bytes, whatever its name, and read it accordingly."""

from collections.abc import Callable, Iterator
from pathlib import Path

from ..errors import InputError
from ..source import Source
from ..units import Dimension
from .arrays.archive import Archive
from .arrays.matlab import open_matlab5, open_matlab73
from .arrays.netcdf import open_netcdf
from .arrays.variables import read_variables
from .files import expand_files
from .recording import FileChannels
from .text.columns import read_columns
from .vendors.dantec import is_dantec, with_dantec_columns
from .vendors.nortek import read_nortek

_SIGNATURES = {
    (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"): "netCDF",
    (b"MATLAB 5.0 MAT",): "MATLAB 5",
    (b"MATLAB 7.3 MAT",): "MATLAB 7.3",
    (b"\xa5\x05\x18\x00",): "Nortek",
}
ARCHIVES = {"netCDF": open_netcdf, "MATLAB 5": open_matlab5, "MATLAB 7.3": open_matlab73}
_TEXT_KEYS = ("day_first", "separator", "decimal", "encoding", "skip_rows")


def format_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            head = file.read(64)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check `files`.") from None
    if head.startswith(b"\xa5\x0a\xa0"):
        raise InputError(
            f"{path} is in Nortek's AD2CP format. Only the Vector's and the Aquadopp HR's are "
            "read; export the series that you need as netCDF or CSV."
        )
    found = (name for marks, name in _SIGNATURES.items() if head.startswith(marks))
    return next(found, "Dantec" if is_dantec(head) else "text")


def opened(
    source: Source, dimension: Dimension, notes: list[str], held: Archive | None = None
) -> tuple[list[Path], Callable[[Path], Iterator[FileChannels]]]:
    """The source's files and how to read one, or the same for arrays in memory."""
    if held is None:
        return expand_files(source), lambda path: read_file(path, source, dimension, notes)
    if given := [key for key in _TEXT_KEYS if getattr(source, key) is not None]:
        raise InputError(f"`{given[0]}` is for text files, and not for {held.path}. Remove it.")
    return [held.path], lambda _: read_variables(held, source, dimension, notes)


def read_file(
    path: Path, source: Source, dimension: Dimension, notes: list[str]
) -> Iterator[FileChannels]:
    """One file, in one or more parts."""
    kind = format_of(path)
    if kind in ("text", "Dantec"):
        source = with_dantec_columns(path, source) if kind == "Dantec" else source
        yield from read_columns(path, source, dimension, notes)
        return
    if given := [key for key in _TEXT_KEYS if getattr(source, key) is not None]:
        raise InputError(f"{path} is a {kind} file, and `{given[0]}` is for text. Remove it.")
    if kind == "Nortek":
        yield from read_nortek(path, source, dimension, notes)
    else:
        with ARCHIVES[kind](path, notes) as archive:
            yield from read_variables(archive, source, dimension, notes)
