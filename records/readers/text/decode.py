"""From the bytes of a text file to its lines."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ..wording import fault
from .signatures import not_text, refuse_known_binary

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = {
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


class Block(NamedTuple):
    """Lines of a file. The file's last line is "" if it ends with a line end."""

    lines: list[str]
    before: int  # lines in earlier blocks
    last: bool

    def line(self, number: int) -> str:
        """By its number in the file, from 1."""
        return self.lines[number - 1 - self.before]


def read_blocks(path: Path, encoding: str | None, notes: list[str]) -> Iterator[Block]:
    """A file's lines with plain blanks and minus signs. The last block is never a small one."""
    try:
        file, size = path.open("rb"), path.stat().st_size
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check `files`.") from None
    with file:
        head = file.read(4096)
        refuse_known_binary(path, head)
        decoder = _Decoder(path, head, encoding, notes)
        file.seek(0)
        before, rest = 0, ""
        for later in range(max(size // _BLOCK, 1) - 1, -1, -1):
            text = rest + decoder.decode(file.read(_BLOCK if later else -1))
            if later:  # A carriage return at the very end may be half of a line end.
                cut = text.rfind("\n") + 1 or text.rstrip("\r").rfind("\r") + 1
                text, rest = text[:cut], text[cut:]
                if rest.endswith("\0"):  # Padding may be of any length.
                    rest = rest.rstrip("\0") + "\0"
                if len(rest) > _LONGEST_LINE:
                    _plain_lines(path, text + rest, before, False)
                if not text:
                    continue
            lines = _plain_lines(path, text, before, not later)
            yield Block(lines[:-1] if later else lines, before, not later)
            before += len(lines) - 1


def plain_characters(text: str) -> str:
    for odd, plain in _PLAIN.items():
        text = text.replace(odd, plain)
    return text


def _plain_lines(path: Path, text: str, before: int, last: bool) -> list[str]:
    # DOS ends a file with 0x1A, and loggers pad theirs with zeros.
    text = plain_characters(text.rstrip("\0"))
    if last and "\x1a" in text:
        text = re.sub(r"\x1a[\x1a\s]*\Z", "", text)
    if last and not before and not text.strip():
        raise InputError(f"{path} is empty. Restore it, or leave it out of `files`.")
    if controls := [at for control in _CONTROLS if (at := text.find(control)) >= 0]:
        at = min(controls)
        if not before and "\n" not in text[:at] and text[at : at + 256].count(text[at]) > 8:
            raise not_text(path)
        if not before and len(controls) > 2 and at < 4096:
            raise not_text(path)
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
        marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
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
                raise not_text(self._path) from None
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
