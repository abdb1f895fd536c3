"""The commands and their arguments.

The exit status is 0 if done, 1 if a check failed under --strict, and 2 for bad input. Slow imports
wait until a command needs them, so that --help is quick.
"""

import shlex
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import TextIOWrapper
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import campaigns
from ..records.errors import InputError, QualityWarning, failed_import

app = typer.Typer(
    help="Emulate nearshore wave instruments, process their records, and check the results.",
    epilog="To begin: `seatrial run queensland`, or `seatrial inspect FILE` for data of your own.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Campaign = Annotated[str, typer.Argument(help="A bundled name (see `list`) or a TOML file.")]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="DIR", help="By default NAME-output.")
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Replaces the campaign's seed.")]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Changes a key, as in instrument.cdp.height=0.7. Repeatable.",
    ),
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Local processes; by default chosen by size.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A dask scheduler whose workers see DIR.")
]
Strict = Annotated[
    bool,
    typer.Option(
        "--strict", help="Exit with 1 if a check or a theory fails, or a burst is skipped."
    ),
]
Verbose = Annotated[
    bool, typer.Option("--verbose", "-v", help="Print every table, note and check.")
]
NoReport = Annotated[
    bool,
    typer.Option("--no-report", help="Write the results without report.html, which is faster."),
]
NoCode = Annotated[
    bool, typer.Option("--no-code", help="Refuse to run any code that the campaign names.")
]


def _print_version(asked: bool) -> None:
    if asked:
        from ..records import seatrial_version

        print(f"seatrial {seatrial_version()}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


@app.command()
def run(
    campaign: Campaign,
    output: Output = None,
    seed: Seed = None,
    changes: Set = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    strict: Strict = False,
    no_code: NoCode = False,
    no_report: NoReport = False,
    verbose: Verbose = False,
) -> None:
    """Simulate a campaign, process it, and write a report."""
    with _working(changes, workers, scheduler, no_code) as options:
        outcome = campaigns.run(campaign, output, seed=seed, report=not no_report, **options)
    _finish(outcome, strict, verbose)


@app.command()
def simulate(
    campaign: Campaign,
    output: Output = None,
    seed: Seed = None,
    changes: Set = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    strict: Annotated[bool, typer.Option("--strict", hidden=True)] = False,
    export: Annotated[
        str | None, typer.Option(metavar="csv|mat", help="Also write the records in export/.")
    ] = None,
    no_code: NoCode = False,
) -> None:
    """Write a campaign's raw records and their truth."""
    with _working(changes, workers, scheduler, no_code) as options:
        outcome = campaigns.simulate(campaign, output, seed=seed, export=export, **options)
    _finish(outcome, strict)


@app.command()
def replay(
    source: Annotated[
        str, typer.Argument(help="An output folder, or a campaign file that names recorded files.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="By default SOURCE, or NAME-output."),
    ] = None,
    changes: Set = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    strict: Strict = False,
    twin: Annotated[
        bool,
        typer.Option("--twin", help="Also simulate from the most seaward record, and compare."),
    ] = False,
    no_code: NoCode = False,
    no_report: NoReport = False,
    verbose: Verbose = False,
) -> None:
    """Process simulated or recorded data, and write a report."""
    with _working(changes, workers, scheduler, no_code) as options:
        outcome = campaigns.replay(source, output, twin=twin, report=not no_report, **options)
    _finish(outcome, strict, verbose)


@app.command()
def archive(
    folder: Annotated[Path, typer.Argument(help="An output folder of `replay` or `run`.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="By default NAME-archive."),
    ] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Adds metadata, as in metadata.license=CC-BY-4.0 or site.latitude=44.66. "
            "Repeatable.",
        ),
    ] = None,
    include: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A further result, such as skewness. Repeatable."),
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 1 if any metadata is missing.")
    ] = False,
) -> None:
    """Write each instrument's results as a netCDF file for a data centre."""
    from .display import progress_bars, show_archive

    output = output or Path(f"{folder.resolve().name.removesuffix('-output')}-archive")
    with progress_bars() as progress:
        written = campaigns.archive(
            folder, output, overrides=_parse(changes), include=include or (), progress=progress
        )
    show_archive(written)
    if strict and written.missing:
        raise typer.Exit(1)


@app.command()
def inspect(file: Annotated[Path, typer.Argument(help="A file, or a folder of runs.")]) -> None:
    """Say what is in a file, as a campaign file to start from.

    Save what it prints, as in `seatrial inspect FILE > mine.toml`. Complete the lines marked
    SUPPLY and remove their #. Then `seatrial replay mine.toml`.
    """
    text = campaigns.inspect(file)
    if isinstance(sys.stdout, TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")  # TOML is UTF-8 everywhere
    print(text, end="")


@app.command("list")
def list_() -> None:
    """Show the bundled campaigns and studies."""
    groups = {"Campaigns, for `run`:": campaigns.list_campaigns()}
    groups["Studies, for `design`:"] = campaigns.list_studies()
    width = max(len(name) for entries in groups.values() for name in entries)
    for title, entries in groups.items():
        print(title)
        for name, description in entries.items():
            print(f"  {name:{width}}  {description}")


@app.command()
def new(
    name: Annotated[str, typer.Argument(help="The file to write is NAME.toml.")],
    template: Annotated[
        str,
        typer.Option(
            "--from", metavar="CAMPAIGN", help="The campaign or study to copy (see `list`)."
        ),
    ] = "queensland",
) -> None:
    """Start a campaign or study file of your own."""
    path = campaigns.new(name, template)
    verb = "design" if template in campaigns.list_studies() else "run"
    print(f"Wrote {path}. Edit it, then: seatrial {verb} {shlex.quote(str(path))}")


@app.command()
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
    from .display import show_report

    if check:
        preflight = campaigns.check(study, output, overrides=_parse(changes))
        show_report(preflight.sheet, preflight.folder)
        passed = not preflight.warnings
    else:
        with _working(changes, workers, scheduler, no_code) as options:
            found = campaigns.design(study, output, seed=seed, **options)
        show_report(found.sheet, found.folder)
        passed = found.best is not None
    if strict and not passed:
        raise typer.Exit(1)


@app.command()
def score(
    source: Annotated[
        str,
        typer.Argument(
            metavar="DIR", help="An output folder, simulated or measured; or a campaign."
        ),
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
        int | None,
        typer.Option(
            metavar="N", help="Score only N bursts: the first, or N typical measured ones."
        ),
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
    """Test processing against a known truth, or find a record's likely errors."""
    from .display import show_report

    if sweep and no_sweep:
        raise InputError("give either --sweep or --no-sweep, not both")
    path = Path(source).resolve()
    output = output or Path(f"{path.name if path.is_dir() else path.stem}-score")
    with _working(changes, workers, scheduler, no_code) as options:
        found = campaigns.score(
            source,
            chain or (),
            results=results or (),
            instrument=instrument,
            bursts=bursts,
            sweep=_parse(sweep) if sweep else not no_sweep,
            output=output,
            **options,
        )
    show_report(found.sheet, found.folder)


@contextmanager
def _working(
    changes: list[str] | None, workers: int | None, scheduler: str | None, no_code: bool
) -> Iterator[dict[str, Any]]:
    """Show progress, and yield the arguments that every verb takes."""
    from .display import progress_bars

    options = {"overrides": _parse(changes), "workers": workers, "scheduler": scheduler}
    with progress_bars() as progress:
        yield options | {"progress": progress, "run_code": not no_code}


def _parse(assignments: list[str] | None) -> dict[str, Any]:
    from ..campaigns.config.overrides import parse_assignments

    return parse_assignments(assignments or [])


def _finish(outcome: "campaigns.Outcome", strict: bool, verbose: bool = False) -> None:
    from .display import show_outcome

    show_outcome(outcome, verbose)
    if strict and not outcome.passed:
        if any(check.status == "fail" and check.about == "theory" for check in outcome.checks):
            print("Under --strict, a theory that does not fit counts as a failed check.")
        raise typer.Exit(1)


def main() -> None:
    """Run the `seatrial` command with the arguments in `sys.argv`."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, TextIOWrapper):  # a legacy code page lacks ⟨uw⟩ and η
            stream.reconfigure(errors="replace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", QualityWarning)  # the command prints them as notes
            app(prog_name="seatrial")
    except (InputError, OSError, ImportError) as error:
        message: Exception = error
        if not (isinstance(error, InputError) or isinstance(error.__cause__, OSError)):
            message = failed_import(error) or error
        print(f"seatrial: {message}", file=sys.stderr)
        sys.exit(2)
