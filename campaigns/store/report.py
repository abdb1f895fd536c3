"""The reports of `design`, `check` and `score`, and the folders in which they are written."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...records.deployment import safe_name
from ...records.errors import InputError
from ..figures import Figures
from .folder import Output, refuse_foreign, renewing
from .index import write_index

if TYPE_CHECKING:
    from ...pipeline.plotting import Drawing, Picture

REPORT = "report.html"


@dataclass(frozen=True)
class Section:
    """A heading, with a table and lines of text under it."""

    title: str
    rows: Sequence[dict[str, str]] = ()
    lines: Sequence[str] = ()
    explanation: str = ""  # only the report has this and the figures
    drawings: Sequence[Drawing] = field(default=(), compare=False, repr=False)

    @property
    def pictures(self) -> list[Picture]:
        from ...pipeline.rendering import pictures_of

        return pictures_of(self.drawings)


@dataclass(frozen=True)
class Report:
    """The same content serves the terminal and report.html."""

    title: str
    subtitle: str
    verdict: Sequence[str]
    sections: Sequence[Section]
    settings: str = ""
    notes: Sequence[str] = ()  # on this run, for the terminal alone

    @cached_property
    def figures(self) -> Figures:
        return Figures((each.title, draw) for each in self.sections for draw in each.drawings)

    def write(self, folder: Path) -> None:
        from ...pipeline.report.page import filled
        from ...records import seatrial_version

        page = filled("sections.html", report=self, version=seatrial_version())
        (folder / REPORT).write_text(page, "utf-8")


def destination(output: Output, name: str, marker: str) -> Path | None:
    """Return a folder that is new, or that the same verb wrote: it has the file `marker`."""
    if output is False:
        return None
    folder = Path(output or safe_name(name)).absolute()
    refuse_foreign(folder)
    if (folder / "raw").exists() or ((folder / REPORT).exists() and not (folder / marker).exists()):
        raise InputError(f"{folder} holds other results; choose another output folder")
    return folder


@contextmanager
def writing(folder: Path, stale: Sequence[str] = ()) -> Iterator[Path]:
    """Yield an empty folder, whose files replace their namesakes if the block completes.

    Files that an earlier start wrote under a `stale` name then go too.
    """
    with renewing(folder, stale) as staging:
        yield staging
        write_index(staging, {})


def write_json(path: Path, format_version: int, name: str, entries: Iterable[Any]) -> None:
    """Write dataclasses as a list under `name`, with null for each number that is not known."""

    def with_nulls(node: Any) -> Any:
        if isinstance(node, dict):
            return {key: with_nulls(value) for key, value in node.items()}
        if isinstance(node, list | tuple):
            return list(map(with_nulls, node))
        return None if isinstance(node, float) and not math.isfinite(node) else node

    content = {
        "format_version": format_version,
        name: [with_nulls(asdict(each)) for each in entries],
    }
    path.write_text(json.dumps(content, indent=1, allow_nan=False, default=str), "utf-8")


def whereabouts(folder: Path | None) -> str:
    return f"Written to {folder}" if folder else "Nothing was written."
