"""Progress, and the summary in the terminal."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from ..campaigns import Outcome

_COLOURS = {"pass": "blue", "inconclusive": "yellow", "fail": "bold red"}
_SIMULATED = ("raw", "truth", "export")
_MAX_LINES = 10
_UNBROKEN = 28  # characters; a longer cell is prose
_GAP = 3  # between columns


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """Bars on a terminal, and a line for each stage in a log. Both go to standard error."""
    console = Console(stderr=True)
    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    stages: dict[str, TaskID] = {}
    with Progress(*columns, console=console, disable=not console.is_terminal) as bars:

        def update(stage: str, done: int, total: int) -> None:
            if stage not in stages:
                stages[stage] = bars.add_task(stage)
                if bars.disable:
                    console.print(f"{stage}…")
            bars.update(stages[stage], completed=done, total=total)

        try:
            yield update
        except KeyboardInterrupt:
            console.print("Interrupted. Earlier results are intact, and the same command resumes.")
            raise


def plain_console() -> Console:
    # Markup is off throughout, because names are the user's text.
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = max(console.width, 120)
    return console


def print_table(console: Console, title: str, rows: Sequence[dict[str, str]]) -> None:
    """A table too wide for the terminal comes in parts, so that no number is broken."""
    if title:
        console.print(title, style="bold", soft_wrap=True)
    widths = {heading: _least_width(heading, rows) for heading in rows[0]}
    for headings in _parts(widths, _naming(rows), console.width):
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
        spare = console.width - _table_width(headings, widths)
        for heading in headings:
            whole = max(map(cell_len, [heading, *(row.get(heading, "") for row in rows)]))
            more = max(min(whole - widths[heading], spare), 0)
            table.add_column(Text(heading), overflow="fold", width=widths[heading] + more)
            spare -= more
        for row in rows:
            table.add_row(*(Text(row.get(heading, "")) for heading in headings))
        console.print(table)


def _least_width(heading: str, rows: Sequence[dict[str, str]]) -> int:
    """Headings and long cells may wrap."""
    texts = [*heading.split(), *(row.get(heading, "") for row in rows)]
    return min(max(map(cell_len, texts)), _UNBROKEN)


def _naming(rows: Sequence[dict[str, str]]) -> list[str]:
    """The first columns, as many as it takes to tell the rows apart."""
    headings: list[str] = []
    for heading in rows[0]:
        if len({tuple(map(row.get, headings)) for row in rows}) == len(rows):
            break
        headings.append(heading)
    return headings


def _table_width(headings: list[str], widths: dict[str, int]) -> int:
    return sum(widths[heading] + _GAP for heading in headings) - 1


def _parts(widths: dict[str, int], naming: list[str], room: int) -> list[list[str]]:
    """The headings of each part. All start with `naming`."""
    parts = [list(naming)]
    for heading in list(widths)[len(naming) :]:
        if parts[-1] != naming and _table_width([*parts[-1], heading], widths) > room:
            parts.append(list(naming))
        parts[-1].append(heading)
    return parts


def show(outcome: Outcome) -> None:
    assert outcome.folder
    console = plain_console()
    for title, rows in outcome.tables.items():
        print_table(console, title, rows)

    for label, lines in {"note": outcome.notes, "skipped": outcome.skipped}.items():
        for text in lines[:_MAX_LINES]:
            console.print(Text.assemble((f"{label} ", "yellow"), text), soft_wrap=True)
        if len(lines) > _MAX_LINES:
            console.print(f"… and {len(lines) - _MAX_LINES} more, in the report")
    # What needs attention comes last, where it stays on the screen.
    for check in sorted(outcome.checks, key=lambda check: list(_COLOURS).index(check.status)):
        line = Text.assemble((f"{check.status:13}", _COLOURS[check.status]), check.name)
        if check.status == "fail" and None not in (check.observed, check.expected, check.tolerance):
            units = "" if check.units == "1" else f" {check.units}"
            line.append(
                f" (observed {check.observed:.3g}{units}, expected {check.expected:.3g}, "
                f"tolerance {check.tolerance:.3g})"
            )
        console.print(line, soft_wrap=True)

    if outcome.checks:
        counts = Counter(check.status for check in outcome.checks)
        console.print(
            f"\nChecks: {counts['pass']} pass, {counts['fail']} fail, "
            f"{counts['inconclusive']} inconclusive. Bursts skipped: {len(outcome.skipped)}."
        )
        if counts["pass"] < len(outcome.checks):
            console.print("The report explains each check.")
        console.print(f"Wrote {outcome.folder / 'report.html'}", soft_wrap=True)
    else:
        parts = [f"{part}/" for part in _SIMULATED if (outcome.folder / part).is_dir()]
        console.print(f"Wrote {', '.join(parts)} in {outcome.folder}", soft_wrap=True)
        console.print("Give that folder to `seatrial replay` or `seatrial score`.")
