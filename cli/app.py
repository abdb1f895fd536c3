"""Arguments and exit status: 0 done, 1 failed under --strict, 2 bad input."""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from ..records.errors import InputError, failed_import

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
    bool, typer.Option("--strict", help="Exit with 1 if a check fails or a burst is skipped.")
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
        from ..records.version import seatrial_version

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
    _perform(
        "run",
        campaign,
        output,
        changes,
        strict,
        no_code,
        verbose,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        report=not no_report,
    )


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
    _perform(
        "simulate",
        campaign,
        output,
        changes,
        strict,
        no_code,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        export=export,
    )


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
    _perform(
        "replay",
        source,
        output,
        changes,
        strict,
        no_code,
        verbose,
        workers=workers,
        scheduler=scheduler,
        twin=twin,
        report=not no_report,
    )


@app.command()
def inspect(file: Annotated[Path, typer.Argument(help="A recorded file of any format.")]) -> None:
    """Say what is in a file, as a campaign file to start from.

    Save what it prints, as in `seatrial inspect FILE > mine.toml`. Complete the lines marked
    SUPPLY and remove their #. Then `seatrial replay mine.toml`.
    """
    from .. import campaigns

    text = campaigns.inspect(file)
    if hasattr(sys.stdout, "reconfigure") and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")  # TOML is UTF-8 everywhere
    print(text, end="")


@app.command("list")
def list_() -> None:
    """Show the bundled campaigns and studies."""
    from ..campaigns import list_campaigns, list_studies

    groups = {"Campaigns, for `run`:": list_campaigns(), "Studies, for `design`:": list_studies()}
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
    from .. import campaigns

    path = campaigns.new(name, template)
    verb = "design" if template in campaigns.list_studies() else "run"
    print(f"Wrote {path}. Edit it, then: seatrial {verb} {shlex.quote(str(path))}")


def _perform(
    verb: str,
    source: str,
    output: Path | None,
    changes: list[str] | None,
    strict: bool,
    no_code: bool,
    verbose: bool = False,
    **more: Any,
) -> None:
    from .. import campaigns
    from ..campaigns.config.overrides import parse_assignments
    from .display import progress_bars, show

    overrides = parse_assignments(changes or [])
    with progress_bars() as progress:
        outcome = getattr(campaigns, verb)(
            source, output, overrides=overrides, progress=progress, run_code=not no_code, **more
        )
    show(outcome, verbose)
    if strict and not outcome.passed:
        raise typer.Exit(1)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy code page lacks ⟨uw⟩ and η
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="seatrial")
    except (InputError, OSError, ImportError) as error:
        explained = isinstance(error, InputError) or isinstance(error.__cause__, OSError)
        print(f"seatrial: {error if explained else failed_import(error) or error}", file=sys.stderr)
        sys.exit(2)
