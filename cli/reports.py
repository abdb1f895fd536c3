"""A study, a preflight or a score in the terminal."""

from pathlib import Path

from ..campaigns.store.report import REPORT, Report
from .display import plain_console, print_table


def show(report: Report, folder: Path | None) -> None:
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
    for line in (*report.notes, *([f"Wrote {folder / REPORT}"] if folder else [])):
        console.print(line, soft_wrap=True)
