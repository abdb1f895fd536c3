"""A study, a preflight or a score in the terminal."""

from pathlib import Path

from ..campaigns.sheet import REPORT, Sheet
from .display import plain_console, print_table


def show(sheet: Sheet, folder: Path) -> None:
    console = plain_console()
    for section in sheet.sections:
        if section.rows or section.lines:
            console.print(section.title, style="bold", soft_wrap=True)
        if section.rows:
            print_table(console, "", section.rows)
        for line in section.lines:
            console.print(line, soft_wrap=True)
        if section.lines:
            console.print()
    for line in sheet.verdict:
        console.print(line, style="bold", soft_wrap=True)
    for line in (*sheet.notes, f"Wrote {folder / REPORT}"):
        console.print(line, soft_wrap=True)
