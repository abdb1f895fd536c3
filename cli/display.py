"""Progress, and the summary in the terminal."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from ..campaigns import Outcome

_COLOURS = {"pass": "blue", "fail": "bold red", "inconclusive": "yellow"}
_MAX_LINES = 10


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
    table = Table(
        box=box.SIMPLE_HEAD, title=Text(title, "bold"), title_justify="left", pad_edge=False
    )
    for heading in rows[0]:
        table.add_column(Text(heading), overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row.values()))
    console.print(table)


def show(outcome: Outcome) -> None:
    console = plain_console()
    for title, rows in outcome.tables.items():
        print_table(console, title, rows)

    for label, lines in {"note": outcome.notes, "skipped": outcome.skipped}.items():
        for text in lines[:_MAX_LINES]:
            console.print(Text.assemble((f"{label} ", "yellow"), text), soft_wrap=True)
        if len(lines) > _MAX_LINES:
            console.print(f"… and {len(lines) - _MAX_LINES} more, in the report")
    for check in outcome.checks:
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
    written = outcome.folder / ("report.html" if outcome.checks else "raw")
    console.print(f"Wrote {written}", soft_wrap=True)
