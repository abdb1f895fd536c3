"""Find the undamaged ensembles in an ADCP's file: Teledyne RDI's PD0, or Nortek's AD2CP.

MHKiT's readers check no checksum, and hold a whole file. So they are given only what passes here,
a block at a time.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import BinaryIO

import numpy as np

BURST, AVERAGE, VERTICAL, TEXT = 0x15, 0x16, 0x18, 0xA0  # kinds of AD2CP record
_CHUNK = 2**20  # bytes
_LONGEST = 2**17  # of a record that matters here
_COUNTER = slice(82, 86)  # in an AD2CP record: the number of its ensemble
_CHECKSUM_BASE = 0xB58C


@dataclass
class Scanner:
    """Yields each record whose checksum holds, and counts the bytes that are in none."""

    file: BinaryIO
    sync: bytes  # with which a record starts
    length: Callable[[memoryview], int]  # of a sound record at the start of these bytes, or 0
    stray: int = 0

    def __iter__(self) -> Iterator[bytes]:
        self.file.seek(0)
        data, place, self.stray = b"", 0, 0
        while True:
            if len(data) - place < _LONGEST:
                data, place = data[place:] + self.file.read(_CHUNK), 0
            if place >= len(data):
                return
            size = self.length(memoryview(data)[place:]) if data.startswith(self.sync, place) else 0
            if size:
                yield data[place : place + size]
            else:
                following = data.find(self.sync, place + 1)
                size = following - place if following >= 0 else max(len(data) - place - 1, 1)
                self.stray += size
            place += size


def _word(data: memoryview, place: int) -> int:
    return int.from_bytes(data[place : place + 2], "little")


def pd0_scanner(file: BinaryIO) -> Scanner:
    def length(data: memoryview) -> int:
        size = _word(data, 2)
        if not 6 < size <= len(data) - 2:
            return 0
        total = int(np.frombuffer(data[:size], np.uint8).sum()) % 2**16
        return size + 2 if total == _word(data, size) else 0

    return Scanner(file, b"\x7f\x7f", length)


def ad2cp_scanner(file: BinaryIO) -> Scanner:
    def checksum(data: memoryview) -> int:
        words = np.frombuffer(data[: len(data) // 2 * 2], "<u2")
        odd = data[-1] << 8 if len(data) % 2 else 0
        return (_CHECKSUM_BASE + int(words.sum()) + odd) % 2**16

    def length(data: memoryview) -> int:
        header = data[1] if len(data) > 12 else 0
        if header not in (10, 12) or checksum(data[: header - 2]) != _word(data, header - 2):
            return 0
        size = header + int.from_bytes(data[4 : header - 4], "little")
        sound = size <= len(data) and checksum(data[header:size]) == _word(data, header - 4)
        return size if sound else 0

    return Scanner(file, b"\xa5", length)


def ad2cp_ensembles(records: Scanner, kinds: list[int]) -> Iterator[bytes]:
    """Yield each ensemble that has one record of each of the `kinds`, and drop all others."""
    wanted = (record for record in records if record[2] in kinds)
    for _, group in groupby(wanted, key=lambda record: record[_COUNTER]):
        members = list(group)
        if len(kinds) == 1:  # the count starts again in each burst, which may be one ensemble
            yield from members
        elif sorted(record[2] for record in members) == sorted(kinds):
            yield b"".join(members)


def in_blocks(ensembles: Iterator[bytes], size: int) -> Iterator[list[bytes]]:
    """Lists of about `size` bytes. The last has more than one ensemble, if the file has."""
    full: list[bytes] = []
    block: list[bytes] = []
    held = 0
    for ensemble in ensembles:
        block.append(ensemble)
        held += len(ensemble)
        if held >= size:
            if full:
                yield full
            full, block, held = block, [], 0
    if full or block:
        yield full + block
