"""Phrases shared by the readers' notes and messages."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..errors import InputError

_MAX_ALIKE = 12


class Undecided(InputError):
    """A file can be read once the source has these `keys`. Their values are examples."""

    def __init__(self, message: str, **keys: Any) -> None:
        super().__init__(message)
        self.keys = keys


def count(number: int, noun: str) -> str:
    """'1 row', '2 rows'."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def quote(text: object) -> str:
    """A user's text in quotes, short enough for a message and free of control characters."""
    shown = "".join(c if c.isprintable() else " " for c in str(text).strip()[:61])
    return f'"{shown}"' if len(shown) <= 60 else f'"{shown[:57]}..."'


def merge_notes(notes: list[str], paths: list[Path]) -> list[str]:
    """The notes, with one that several files share said once, and only a few of each sort."""
    sorts: dict[str, list[str]] = {}
    for note in _shared_once(notes, paths):
        sorts.setdefault(re.sub(r"[\d.,]+|s\b", "", note), []).append(note)
    for alike in sorts.values():
        if more := len(alike[_MAX_ALIKE:]):
            alike[_MAX_ALIKE - 1 :] = [f"{alike[_MAX_ALIKE - 1]} ({more} more like this.)"]
    return [note for alike in sorts.values() for note in alike]


def _shared_once(notes: list[str], paths: list[Path]) -> list[str]:
    names = {path.name for path in paths}
    sharing: dict[str, list[str]] = {}
    for said, times in Counter(notes).items():
        note = said if times == 1 else f"{said} (In {times} parts.)"
        name, _, remark = note.partition(": ")
        sharing.setdefault(remark if name in names else note, []).append(note)
    return [
        f"{same[0].partition(': ')[0]} and {count(len(same) - 1, 'other file')}: {remark}"
        if len(same) > 1 and remark != same[0]
        else same[0]
        for remark, same in sharing.items()
    ]


@contextmanager
def damage(path: Path, kind: str, *errors: type[Exception]) -> Iterator[None]:
    """Turn a library's `errors` into the message that the file is no sound one of its `kind`."""
    try:
        yield
    except InputError:
        raise
    except errors as error:
        cause = str(getattr(error, "strerror", None) or error)[:200]
        raise InputError(
            f"{path} cannot be read as {kind} ({cause}). It is damaged or incomplete; "
            "copy it again."
        ) from None


def fault(path: Path, line: int, message: str, noun: str = "line", **keys: Any) -> InputError:
    """The error for something wrong on one line of a file, with any keys that would settle it."""
    text = f"{path}, {noun} {line}: {message}"
    return Undecided(text, **keys) if keys else InputError(text)
