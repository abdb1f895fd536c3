"""What the command prints: progress, tables, checks and reports."""

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from ..campaigns import Outcome
from ..campaigns.store.report import REPORT, Report
from ..records.errors import DOUBT

if TYPE_CHECKING:
    from ..campaigns.archiving.verb import Archive
    from ..pipeline.report.page import Part
    from ..pipeline.report.verdicts import Verdict

_COLOURS = {"pass": "blue", "inconclusive": "yellow", "fail": "bold red"}
_SIMULATED = ("raw", "truth", "export")
_MAX_LINES, _MAX_ROWS = 10, 20
_LABEL = 13  # characters, for a check's status
_UNBROKEN = 28  # characters; a longer cell is prose
_GAP = 3  # between columns


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """Bars on a terminal, and a line for each stage in a log. Both go to standard error."""
    console = Console(stderr=True)
    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    stages: dict[str, TaskID] = {}
    bars = Progress(*columns, console=console, disable=not console.is_terminal)

    def update(stage: str, done: int, total: int) -> None:
        if interrupted.is_set():
            raise KeyboardInterrupt
        if stage not in stages:
            stages[stage] = bars.add_task(stage)
            if bars.disable:
                console.print(f"{stage}…")
        bars.update(stages[stage], completed=done, total=total)

    try:
        with bars, _noting_interrupts() as interrupted:
            yield update
    except KeyboardInterrupt:
        console.print("Interrupted. Earlier results are intact, and the same command resumes.")
        raise


@contextmanager
def _noting_interrupts() -> Iterator[threading.Event]:
    """Yield an event that Ctrl-C sets, because netCDF4 may swallow the KeyboardInterrupt."""
    interrupted = threading.Event()

    def interrupt(*_: object) -> None:
        interrupted.set()
        raise KeyboardInterrupt

    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not usual or threading.current_thread() is not threading.main_thread():
        yield interrupted
        return
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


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
    for headings in _split_columns(widths, _key_columns(rows), console.width):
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


def _key_columns(rows: Sequence[dict[str, str]]) -> list[str]:
    """Return the first columns, as many as it takes to tell the rows apart."""
    headings: list[str] = []
    for heading in rows[0]:
        if len({tuple(map(row.get, headings)) for row in rows}) == len(rows):
            break
        headings.append(heading)
    return headings


def _table_width(headings: list[str], widths: dict[str, int]) -> int:
    return sum(widths[heading] + _GAP for heading in headings) - 1


def _split_columns(widths: dict[str, int], keys: list[str], room: int) -> list[list[str]]:
    """Return the headings of each part. All start with `keys`."""
    parts = [list(keys)]
    for heading in list(widths)[len(keys) :]:
        if parts[-1] != keys and _table_width([*parts[-1], heading], widths) > room:
            parts.append(list(keys))
        parts[-1].append(heading)
    return parts


def show_outcome(outcome: Outcome, verbose: bool = False) -> None:
    """What needs attention comes last, where it stays on the screen."""
    from ..pipeline.report.verdicts import warnings_in

    assert outcome.folder
    console = plain_console()
    if outcome._opening:
        _show_results(console, outcome, outcome._opening(), verbose)

    notes = [note for note in outcome.notes if DOUBT not in note]
    warnings = warnings_in(outcome.checks, outcome.notes)
    for label, lines in {"note": notes, "skipped": outcome.skipped, "warning": warnings}.items():
        for text in lines if verbose else lines[:_MAX_LINES]:
            console.print(Text.assemble((f"{label} ", "yellow"), text), soft_wrap=True)
        if not verbose and len(lines) > _MAX_LINES:
            console.print(f"… and {len(lines) - _MAX_LINES} more; --verbose prints them")

    if outcome.checks:
        _show_checks(console, outcome, verbose)
        main_file = REPORT if (outcome.folder / REPORT).exists() else "results.nc"
        console.print(f"Wrote {outcome.folder / main_file}", soft_wrap=True)
    else:
        parts = [f"{part}/" for part in _SIMULATED if (outcome.folder / part).is_dir()]
        console.print(f"Wrote {', '.join(parts)} in {outcome.folder}", soft_wrap=True)
        console.print("Give that folder to `seatrial replay` or `seatrial score`.")


def _show_results(console: Console, outcome: Outcome, opening: "Part", verbose: bool) -> None:
    from ..pipeline.plotting import evenly

    for line in filter(None, (opening.text, opening.bars)):
        console.print(line, style="bold", soft_wrap=True)
    for rows in opening.tables:
        if verbose or len(rows) <= _MAX_ROWS or outcome._runs is not None:
            print_table(console, "", rows)
        else:
            some = [rows[n] for n in evenly(range(len(rows)), _MAX_ROWS // 2)]
            print_table(console, "", some)
            console.print(
                f"These are {len(some)} of {len(rows)} rows; --verbose prints them all.\n"
            )
    if verbose:
        for title, rows in outcome.tables.items():
            if rows not in opening.tables:
                print_table(console, title, rows)


def _show_checks(console: Console, outcome: Outcome, verbose: bool) -> None:
    """Show the comparisons with theory, and then the checks of the record."""
    from ..pipeline.report.verdicts import of_record, of_theory, verdicts

    if words := of_theory(outcome.checks):
        console.print(words, soft_wrap=True)
    for verdict in reversed(verdicts(c for c in outcome.checks if c.about == "theory")):
        if verbose or verdict.status == "fail":
            _show_verdict(console, verdict, verbose)
    console.print()
    for verdict in reversed(verdicts(c for c in outcome.checks if c.about == "record")):
        if verbose or not (verdict.status == "pass" or verdict.is_warning):
            _show_verdict(console, verdict, verbose)
    status, words = of_record(outcome.checks, outcome.skipped, outcome.notes)
    console.print(words, style=_COLOURS[status], soft_wrap=True)


def _show_verdict(console: Console, verdict: "Verdict", verbose: bool) -> None:
    misfit = verdict.status == "fail" and verdict.worst.check.about == "theory"
    label = (f"{verdict.word.lower():{_LABEL}}", "magenta" if misfit else _COLOURS[verdict.status])
    if verbose:
        for case in verdict.cases:
            numbers = f" ({case.numbers})" if case.numbers else ""
            console.print(Text.assemble(label, case.check.name, numbers), soft_wrap=True)
    else:
        line = Text.assemble(label, (verdict.title, "bold"))
        if details := [text for text in (verdict.where, verdict.worst.numbers) if text]:
            line.append(f" [{': '.join(details)}]")
        console.print(line, soft_wrap=True)
    if verdict.status != "pass":
        console.print(" " * _LABEL + verdict.explanation, soft_wrap=True)


def show_report(report: Report, folder: Path | None) -> None:
    """Print a study, a preflight or a score."""
    console = plain_console()
    for line in report.verdict:
        console.print(line, style="bold", soft_wrap=True)
    console.print()
    for section in report.sections:
        if section.rows or section.lines:
            console.print(section.title, style="bold", soft_wrap=True)
        if section.rows:
            print_table(console, "", section.rows)
        for line in section.lines:
            console.print(line, soft_wrap=True)
        if section.lines:
            console.print()
    for line in report.notes:
        console.print(line, soft_wrap=True)
    if folder:
        console.print(f"Wrote {folder / REPORT}", soft_wrap=True)


def show_archive(archive: "Archive") -> None:
    console = plain_console()
    print_table(console, "", archive.table)
    for note in archive.notes:
        text = note.replace("`include`", "--include NAME")
        console.print(Text.assemble(("note ", "yellow"), text), soft_wrap=True)
    if archive.missing:
        keys = f"{', '.join(archive.missing)}. A data centre will ask for these."
        console.print(Text.assemble(("missing ", "yellow"), keys), soft_wrap=True)
    for path in archive.files.values():
        console.print(f"Wrote {path}", soft_wrap=True)
