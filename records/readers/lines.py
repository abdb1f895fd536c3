"""From the bytes of a text file to its lines, in blocks that fit in memory."""

import codecs
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from .recording import Ints, fault

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CONTROLS = [chr(code) for code in (*range(9), *range(14, 32))]
_PLAIN = {
    "\r\r\n": "\n",  # CRLF written through a Windows text stream
    "\r\n": "\n",
    **dict.fromkeys("\r\u2028\u2029", "\n"),
    **dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\uff0d", "-"),
    **dict.fromkeys("\xa0\u2007\u2009\u202f\u3000\f\v", " "),
    **dict.fromkeys("\u201c\u201d", '"'),
    **dict.fromkeys("\ufeff\u200b\u200e\u200f", ""),
}
_BLOCK = 2**22  # bytes
_LONGEST_LINE = 2**20  # characters
# Formats that cannot be read, so that a message can say what a file is.
_BINARY = {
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


@dataclass(frozen=True)
class Lines:
    """Some lines of a file. The file's last line is "" if it ends with a line end."""

    path: Path
    text: list[str]
    numbers: Ints  # in the file, from 1
    last: bool  # whether the file ends here
    noun: str = "line"  # what `numbers` count

    @classmethod
    def after(cls, path: Path, before: int, text: list[str], last: bool) -> "Lines":
        return cls(path, text, np.arange(len(text)) + before + 1, last)

    def take(self, places: Sequence[int] | np.ndarray) -> "Lines":
        places = np.asarray(places, int)
        text = [self.text[place] for place in places.tolist()]
        return replace(self, text=text, numbers=self.numbers[places])

    def fault(self, place: int, message: str, **keys: Any) -> InputError:
        return fault(self.path, self.numbers[place], message, self.noun, **keys)


def read_lines(path: Path, encoding: str | None, notes: list[str]) -> Iterator[Lines]:
    """A file's lines, with plain blanks and minus signs. The last block is never a small one."""
    try:
        file, size = path.open("rb"), path.stat().st_size
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check `files`.") from None
    with file:
        decoder = _Decoder(path, file.read(4096), encoding, notes)
        file.seek(0)
        before, rest = 0, ""
        for _ in range(size // _BLOCK - 1):
            text = rest + decoder.decode(file.read(_BLOCK))
            # A carriage return at the very end may be half of a line end.
            cut = text.rfind("\n") + 1 or text.rstrip("\r").rfind("\r") + 1
            text, rest = text[:cut], text[cut:]
            if rest.endswith("\0"):  # Padding may be of any length.
                rest = rest.rstrip("\0") + "\0"
            if len(rest) > _LONGEST_LINE:
                _split_lines(path, text + rest, before)  # which refuses it
            if text:
                lines = _split_lines(path, text, before)[:-1]
                yield Lines.after(path, before, lines, last=False)
                before += len(lines)
        text = (rest + decoder.decode(file.read())).rstrip("\0")  # Loggers pad with zeros.
    if "\x1a" in text:  # DOS ends a file with this.
        text = re.sub(r"\x1a[\x1a\s]*\Z", "", text)
    lines = _split_lines(path, text, before)
    if not before and not any(map(str.strip, lines)):
        raise InputError(f"{path} is empty. Restore it, or leave it out of `files`.")
    yield Lines.after(path, before, lines, last=True)


def is_workbook(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            if file.read(4) != b"PK\x03\x04":
                return False
            return "xl/workbook.xml" in zipfile.ZipFile(file).namelist()
    except (OSError, zipfile.BadZipFile, ValueError, NotImplementedError):
        return False


def plain_characters(text: str) -> str:
    for odd, plain in _PLAIN.items():
        text = text.replace(odd, plain)
    return text


def _split_lines(path: Path, text: str, before: int) -> list[str]:
    text = plain_characters(text.rstrip("\0"))
    if controls := [text.index(control) for control in _CONTROLS if control in text]:
        at = min(controls)
        repeated = "\n" not in text[:at] and text[at : at + 256].count(text[at]) > 8
        if not before and (repeated or (len(controls) > 2 and at < 4096)):
            raise _not_text(path)
        raise fault(
            path,
            before + text.count("\n", 0, at) + 1,
            f"byte 0x{ord(text[at]):02X} is not text, so the file is binary or damaged. "
            "Export it as CSV, or mend the line.",
        )
    lines = text.split("\n")
    if max(map(len, lines)) > _LONGEST_LINE:
        raise fault(
            path,
            before + next(n for n, line in enumerate(lines, 1) if len(line) > _LONGEST_LINE),
            f"the line has over {_LONGEST_LINE:,} characters. Save it with one row a sample.",
        )
    return lines


class _Decoder:
    def __init__(self, path: Path, head: bytes, declared: str | None, notes: list[str]) -> None:
        for marks, kind in _BINARY.items():
            if head.startswith(marks):
                raise _not_text(path, kind)
        marked = next(
            (name for mark, name in _BYTE_ORDER_MARKS.items() if head.startswith(mark)), None
        )
        self._path, self._notes = path, notes
        self._guessed = not (marked or declared)
        self._encoding = marked or declared or _wide_encoding(head)
        # An incremental decoder also lets pass a file cut in the middle of a character.
        self._decoder = codecs.getincrementaldecoder(self._encoding or "utf-8")()
        if self._encoding and self._guessed:
            notes.append(
                f"{path.name}: read as {self._encoding.upper()}, though it has no byte-order mark."
            )

    def decode(self, data: bytes) -> str:
        try:
            return self._decoder.decode(data)
        except UnicodeError as error:
            if self._encoding and self._guessed:
                raise _not_text(self._path) from None
            if self._encoding:
                raise InputError(
                    f"{self._path} is not valid {self._encoding} text ({error}). "
                    "Correct `encoding`, or export the table as UTF-8 CSV."
                ) from None
        # Numbers are the same in every code page, so a wrong guess can only garble a name.
        self._notes.append(
            f"{self._path.name}: not UTF-8, so read as Windows-1252. Set `encoding` if names look "
            "wrong."
        )
        self._decoder = codecs.getincrementaldecoder("cp1252")("replace")
        return self._decoder.decode(data)


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, told by where the zero bytes of ASCII characters fall."""
    zeros = tuple(2 * head[place::4].count(0) > len(head[place::4]) for place in range(4))
    patterns: dict[tuple[bool, ...], str] = {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }
    return patterns.get(zeros)


def _not_text(path: Path, kind: str = "a binary file of an unknown format") -> InputError:
    return InputError(
        f"{path} is {kind}, and cannot be read as a table. Export the series that you need as CSV "
        "or netCDF."
    )
