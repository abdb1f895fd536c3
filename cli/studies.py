"""The commands that hold things against the truth: design and score."""

from pathlib import Path
from typing import Annotated

import typer

from .app import Scheduler, Set, Workers


def design(
    study: Annotated[
        str,
        typer.Argument(
            help="A bundled study (see `list`) or a TOML file. With --check, a campaign."
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="By default NAME-design, or NAME-check."
        ),
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Say what a campaign will meet, without simulating it.")
    ] = False,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The first seed.")] = None,
    changes: Set = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    strict: Annotated[
        bool,
        typer.Option("--strict", help="Exit with 1 if no option meets the need, or --check warns."),
    ] = False,
) -> None:
    """Find the cheapest deployment that is accurate enough."""
    from .. import campaigns
    from ..campaigns.overrides import parse_assignments
    from .display import progress_bars
    from .sheets import show

    overrides = parse_assignments(changes or [])
    if check:
        forecast = campaigns.check(study, output, overrides=overrides)
        show(forecast.sheet, forecast.folder)
        passed = not forecast.warnings
    else:
        with progress_bars() as progress:
            found = campaigns.design(
                study,
                output,
                seed=seed,
                overrides=overrides,
                workers=workers,
                scheduler=scheduler,
                progress=progress,
            )
        show(found.sheet, found.folder)
        passed = found.best is not None
    if strict and not passed:
        raise typer.Exit(1)
