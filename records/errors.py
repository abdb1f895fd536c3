"""The one exception for faults in what a user supplied, its words, and the one warning."""

from __future__ import annotations

import logging
import traceback
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pydantic import ValidationError

_MAX_ERRORS = 8
# For what a user must hear at once. Unless a program sets up logging, it goes to standard error.
LOG = logging.getLogger("seatrial")
DOUBT = "Please check: "  # starts a note on something that no check can tell, and that may be wrong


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
    """The surroundings failed, and not the campaign, so finished work is kept."""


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
    """The same as an ImportError, if a library raised it while it was being imported."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    names = [f.f_globals.get("__name__") for f in frames if f.f_code.co_name == "<module>"]
    if not names and not isinstance(error, ImportError):
        return None
    library = str(names[-1]).partition(".")[0] if names else "seatrial"
    what = "a library" if library == "seatrial" else library
    return ImportError(f"{what} cannot be imported: {error}. Install or upgrade it")


def explained(error: ValidationError, tables: dict[str, Any], label: str) -> str:
    lines: dict[str, str] = {}
    for problem in error.errors():
        message = problem["msg"].removeprefix("Value error, ")
        if problem["type"] == "missing":
            message = "is required"
        elif problem["type"] == "tuple_type" and isinstance(problem["input"], dict):
            message = f"must be a list of tables, in a file written [[{problem['loc'][-1]}]]"
        elif problem["type"] in ("tuple_type", "model_type"):
            wanted = (
                "a list in [brackets]" if problem["type"] == "tuple_type" else "a table of keys"
            )
            message = f"must be {wanted}, not {problem['input']!r:.60}"
        elif problem["type"] != "value_error":
            message = f"{message.replace('Input should', 'must')}, not {problem['input']!r:.60}"
        place = _dotted(problem["loc"], tables)
        # An interval repeats the faults of the table that it inherits.
        lines.setdefault(
            f"{problem['loc'][-1:]}{message}", f"{place}: {message}" if place else message
        )
    shown = list(lines.values())[:_MAX_ERRORS]
    return f"{label}: {shown[0]}" if len(shown) == 1 else "\n  ".join([f"{label}:", *shown])


def _dotted(location: tuple[int | str, ...], node: Any) -> str:
    """A place in the tables, spelt as for --set. A name is safer than a number, which is from 1."""
    parts = []
    for step in location:
        if isinstance(step, int):
            node = node[step] if isinstance(node, list | tuple) and step < len(node) else None
            named = isinstance(node, dict) and (node.get("name") or node.get("kind"))
            parts.append(str(named or step + 1))
        elif isinstance(node, dict):  # deeper steps only name the members of a union
            parts.append(step)
            node = node.get(step)
    return ".".join(parts)
