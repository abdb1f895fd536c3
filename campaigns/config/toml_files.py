"""Finding and reading the TOML file of a campaign or a study, a bundled one or a user's."""

import codecs
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...records.errors import InputError, unknown

CAMPAIGNS = Path(__file__).parents[1] / "bundled"
STUDIES = CAMPAIGNS / "studies"


_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_MAX_BYTES = 8_000_000
_MAX_DEPTH = 50  # of tables and lists within one another
_MAX_DIGITS = 100
_MAX_RANGE = 10**6
# The parser's memory grows with the square of a key's parts.
_LONG_KEY = re.compile(r"""(?:\.[ \t]*(?:[\w-]+|"[^"\n]*"|'[^'\n]*')[ \t]*){200}""")
_TOO_DEEP = f"has tables or lists more than {_MAX_DEPTH} deep"
_TOO_LONG = f"has a whole number of more than {_MAX_DIGITS} digits"


def list_campaigns() -> dict[str, str]:
    """List the campaigns that come with seatrial.

    Returns
    -------
    dict of str to str
        The description of each, by the name that `run` takes.

    Examples
    --------
    >>> "duck" in st.list_campaigns()
    True
    """
    return _descriptions(bundled())


def list_studies() -> dict[str, str]:
    """List the design studies that come with seatrial.

    Returns
    -------
    dict of str to str
        The question of each, by the name that `design` takes.
    """
    return _descriptions(bundled_studies())


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(CAMPAIGNS.glob("*.toml"))}


def bundled_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(STUDIES.glob("*.toml"))}


def _descriptions(paths: dict[str, Path]) -> dict[str, str]:
    return {n: tomllib.loads(path.read_text("utf-8"))["description"] for n, path in paths.items()}


def located(given: str | os.PathLike[str], what: str, bundled: Mapping[str, Path]) -> Path:
    """Return the path of a file, or else that of the bundled `what` of this name."""
    path = Path(given)
    if path.is_file():
        return path
    if str(given) in bundled:
        return bundled[str(given)]
    if Path(f"{path}.toml").is_file():
        raise InputError(f"there is no file {path}; did you mean {path}.toml?")
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"there is no file {path}")
    raise InputError(unknown(what, str(given), bundled) + ", or give a TOML file")


def refuse_newer(tables: Mapping[str, Any], label: str, newest: int) -> None:
    version = tables.get("format_version")
    if isinstance(version, int) and version > newest:
        raise InputError(
            f"{label} has format_version {version}, and this seatrial reads up to {newest}; "
            "upgrade seatrial",
            key="format_version",
            place=label,
        )


def refuse_absurd(tables: Any, label: str) -> None:
    """Refuse values so deep or so large that the checks of each key could not finish."""
    waiting = [(tables, 0)]
    while waiting:
        node, depth = waiting.pop()
        if depth > _MAX_DEPTH:
            raise InputError(f"{label} {_TOO_DEEP}")
        if isinstance(node, int) and abs(node) >= 10**_MAX_DIGITS:
            raise InputError(f"{label} {_TOO_LONG}")
        if isinstance(node, range) and node[_MAX_RANGE:]:
            raise InputError(f"{label} has a range of more than {_MAX_RANGE:,} values")
        if isinstance(node, Mapping):
            waiting += [(child, depth + 1 + str(key).count(".")) for key, child in node.items()]
        elif isinstance(node, list | tuple):
            waiting += [(child, depth + 1) for child in node if not isinstance(child, float)]


def loads(text: str, label: str) -> dict[str, Any]:
    """Parse as tomllib.loads does, but raise InputError for TOML that is too deep or large."""
    try:
        if _LONG_KEY.search(text):
            raise RecursionError
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        raise
    except RecursionError:
        raise InputError(f"{label} {_TOO_DEEP}") from None
    except ValueError:
        raise InputError(f"{label} {_TOO_LONG}") from None
    refuse_absurd(tables, label)
    return tables


def read_text(path: Path) -> str:
    """Read a text file in UTF-8, or in the encoding that its byte-order mark names."""
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if len(data) > _MAX_BYTES:
        raise InputError(
            f"{path} is over {_MAX_BYTES / 1e6:g} MB, the limit for a campaign or a study; keep "
            "long surveys and spectra in files of their own"
        )
    encoding = next(
        (name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), "utf-8-sig"
    )
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}, is not UTF-8 text; save it as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path} is not UTF-8 text; a campaign file is TOML, saved as UTF-8")
    return re.sub(r"\r\n?", "\n", text).rstrip("\x1a")


def read_tables(path: Path) -> dict[str, Any]:
    try:
        return _parse(path, read_text(path))
    except InputError as error:
        if path.suffix.lower() == ".toml":
            raise
        raise InputError(
            f"{error}\nIf it holds recorded data, `seatrial inspect FILE > mine.toml` writes a "
            "campaign file for it. Complete that, and run `seatrial replay mine.toml`."
        ) from None


def _parse(path: Path, text: str) -> dict[str, Any]:
    try:
        return loads(text, str(path))
    except tomllib.TOMLDecodeError as error:
        message = f"{path} is not valid TOML: {error}"
        if place := re.search(r"at line (\d+)", str(error)):
            line = text.split("\n")[int(place[1]) - 1].strip()
            message += f"\n    {line[:120]}"
            if "\\" in line:
                message += "\nPut a path with backslashes in 'single quotes'."
            elif re.search(r"= *-?\d+,\d", line):
                message += "\nWrite decimals with a point."
            elif re.search("[“”‘’]", line):
                message += '\nUse straight "quotes".'
            elif re.search(r"[^\S \t]", text.split("\n")[int(place[1]) - 1]):
                message += "\nIt has a no-break or other special space. Type a plain one."
        raise InputError(message, place=str(path)) from None
