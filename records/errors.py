"""The exceptions and the warning that users see, and the wording of their messages."""

from __future__ import annotations

import logging
import traceback
from collections.abc import Iterable
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pydantic import ValidationError
    from pydantic_core import ErrorDetails

_MAX_ERRORS = 8
# For what a user must hear at once. Unless a program sets up logging, it goes to standard error.
LOG = logging.getLogger("seatrial")
DOUBT = "Please check: "  # starts a note on a possible mistake that no check can find


class InputError(ValueError):
    """A campaign, record or folder cannot be used.

    Parameters
    ----------
    message : str
        The whole text for the user. It names the cause and the remedy.
    key : str, optional
        The key that is at fault, spelt as for `overrides`, such as "site.depth".
    place : str, optional
        Where the fault is: a file, an instrument, or the class that was called.

    Examples
    --------
    >>> try:
    ...     st.Site(depth=-1)
    ... except st.InputError as error:
    ...     print(error.place, error.key)
    Site depth
    """

    def __init__(
        self, message: object = "", *, key: str | None = None, place: str | None = None
    ) -> None:
        super().__init__(message)
        self.key = key
        self.place = place


class RunStopped(InputError):
    """The computer failed, for example with a full disk. Finished work is kept."""


class QualityWarning(UserWarning):
    """There are results, but a check failed or a part of the record gave no numbers.

    Examples
    --------
    To stop a script at the first such warning:

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", st.QualityWarning)
    """


def failed_import(error: BaseException) -> ImportError | None:
    """Return the error as an ImportError if it arose while a library was imported, else None."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    names = [f.f_globals.get("__name__") for f in frames if f.f_code.co_name == "<module>"]
    if not names and not isinstance(error, ImportError):
        return None
    library = str(names[-1]).partition(".")[0] if names else "seatrial"
    what = "a library" if library == "seatrial" else library
    return ImportError(f"{what} cannot be imported: {error}. Install or upgrade it")


def unknown(what: str, given: object, choices: Iterable[str]) -> str:
    """Return the message for a name that is not among `choices`. It suggests the nearest one."""
    valid = list(choices)
    nearest = get_close_matches(str(given).strip().lower(), valid, n=1, cutoff=0.5)
    hint = f"; did you mean {nearest[0]!r}?" if nearest else "."
    return f"unknown {what} {given!r}{hint} Choose from: {', '.join(valid)}"


def input_error(error: ValidationError, tables: dict[str, Any], place: str) -> InputError:
    """Put pydantic's errors in plain words. The result's `key` is that of the first one."""
    lines: dict[tuple[Any, str], str] = {}
    keys = []
    for problem in error.errors():
        key, message = _dotted_key(problem["loc"], tables), _plain_message(problem)
        # An interval repeats the errors of the table that it inherits.
        lines.setdefault((problem["loc"][-1:], message), f"{key}: {message}" if key else message)
        cause = problem.get("ctx", {}).get("error")
        if isinstance(cause, InputError) and cause.key:  # a validator named a key in its table
            key = f"{key}.{cause.key}".lstrip(".")
        keys.append(key)
    shown = list(lines.values())[:_MAX_ERRORS]
    text = f"{place}: {shown[0]}" if len(shown) == 1 else "\n  ".join([f"{place}:", *shown])
    return InputError(text, key=keys[0] or None, place=place)


def _plain_message(problem: ErrorDetails) -> str:
    kind, given = problem["type"], problem["input"]
    if kind == "value_error":
        return problem["msg"].removeprefix("Value error, ")
    if kind == "missing":
        return "is required"
    if kind == "tuple_type" and isinstance(given, dict):
        return f"must be a list of tables, in a file written [[{problem['loc'][-1]}]]"
    if kind == "tuple_type":
        return f"must be a list in [brackets], not {given!r:.60}"
    if kind == "model_type":
        return f"must be a table of keys, not {given!r:.60}"
    return f"{problem['msg'].replace('Input should', 'must')}, not {given!r:.60}"


def _dotted_key(location: tuple[int | str, ...], node: Any) -> str:
    """Spell a key as for --set. An entry of a list goes by its name, or its number from 1."""
    parts = []
    for step in location:
        if isinstance(step, int):
            node = node[step] if isinstance(node, list | tuple) and step < len(node) else None
            entry = node if isinstance(node, dict) else {}
            parts.append(str(entry.get("name") or entry.get("kind") or step + 1))
        elif isinstance(node, dict):  # deeper steps only name the members of a union
            parts.append(step)
            node = node.get(step)
    return ".".join(parts)
