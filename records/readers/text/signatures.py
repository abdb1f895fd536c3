"""Binary formats that are no text table, so that a message can say what a file is."""

from pathlib import Path

from ...errors import InputError

_SIGNATURES = {
    (b"PK\x03\x04",): "a zip archive, or a damaged or other spreadsheet than .xlsx",
    (b"\xd0\xcf\x11\xe0",): "an Excel workbook in the old .xls format, or one with a password",
    (b"\x1f\x8b",): "a gzip archive",
    (b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!\x1a", b"\x28\xb5\x2f\xfd"): "a packed archive",
    (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05"): "a netCDF or HDF5 file",
    (b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"): "a MATLAB file",
    (b"SQLite format 3\0",): "an SQLite database",
    (b"\x7f\x7f", b"\x7f\x79"): "a binary file of a Teledyne RDI profiler (PD0)",
    (b"\xa5\x0a\xa0",): "a binary file in Nortek's AD2CP format",
    (b'"TOB1"', b'"TOB2"', b'"TOB3"'): "a binary table of a Campbell logger (TOB)",
    (b"TDSm",): "a binary file of LabVIEW (TDMS)",
    (b"PAR1\x15",): "a binary Parquet table",
    (b"\x93NUMPY",): "a binary NumPy array",
    (b"%PDF-",): "a PDF document",
    (b"\x89PNG", b"\xff\xd8\xff"): "a picture",
    (b"\0\0\0\1Bud1", b"\0\5\x16\7"): "a hidden file of macOS",
}


def refuse_known_binary(path: Path, head: bytes) -> None:
    for marks, kind in _SIGNATURES.items():
        if head.startswith(marks):
            raise not_text(path, kind)


def not_text(path: Path, kind: str = "a binary file of an unknown format") -> InputError:
    return InputError(
        f"{path} is {kind}, and cannot be read as a table. Export the series that you need as CSV "
        "or netCDF."
    )
