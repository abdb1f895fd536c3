"""The commands that compare results with the truth: design and score."""

from pathlib import Path
from typing import Annotated

import typer

from ..records.errors import InputError
from .app import NoCode, Scheduler, Set, Workers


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
        bool, typer.Option("--check", help="Predict data volume, phase wrapping and noise.")
    ] = False,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The first seed.")] = None,
    changes: Set = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    strict: Annotated[
        bool,
        typer.Option("--strict", help="Exit with 1 if no option meets the need, or --check warns."),
    ] = False,
    no_code: NoCode = False,
) -> None:
    """Find the cheapest deployment that is accurate enough."""
    from .. import campaigns
    from ..campaigns.config.overrides import parse_assignments
    from .display import progress_bars
    from .reports import show

    overrides = parse_assignments(changes or [])
    if check:
        preflight = campaigns.check(study, output, overrides=overrides)
        show(preflight.sheet, preflight.folder)
        passed = not preflight.warnings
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
                run_code=not no_code,
            )
        show(found.sheet, found.folder)
        passed = found.best is not None
    if strict and not passed:
        raise typer.Exit(1)


def score(
    source: Annotated[
        str, typer.Argument(metavar="DIR", help="A simulated folder, or a campaign to simulate.")
    ],
    chain: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE.py:FUNCTION",
            help="Your function(record, setup), in a file or a module. Repeatable.",
        ),
    ] = None,
    results: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Your results, as netCDF or CSV. Repeatable."),
    ] = None,
    instrument: Annotated[
        str | None, typer.Option(metavar="NAME", help="Whose records the chain takes.")
    ] = None,
    bursts: Annotated[
        int | None, typer.Option(metavar="N", help="Score only the first N bursts.")
    ] = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=[VALUES]",
            help="Sweep this in place of the faults, as in 'sea.hm0=[0.5,1,2]'. Repeatable.",
        ),
    ] = None,
    no_sweep: Annotated[bool, typer.Option("--no-sweep", help="Sweep nothing.")] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="OUT", help="By default DIR-score.")
    ] = None,
    changes: Set = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    no_code: NoCode = False,
) -> None:
    """Test your processing, or the built-in, against a known truth."""
    from .. import campaigns
    from ..campaigns.config.overrides import parse_assignments
    from .display import progress_bars
    from .reports import show

    if sweep and no_sweep:
        raise InputError("give either --sweep or --no-sweep, not both")
    path = Path(source).resolve()
    output = output or Path(f"{path.name if path.is_dir() else path.stem}-score")
    with progress_bars() as progress:
        found = campaigns.score(
            source,
            chain or (),
            results=results or (),
            instrument=instrument,
            bursts=bursts,
            sweep=parse_assignments(sweep) if sweep else not no_sweep,
            output=output,
            overrides=parse_assignments(changes or []),
            workers=workers,
            scheduler=scheduler,
            progress=progress,
            run_code=not no_code,
        )
    show(found.sheet, found.folder)
