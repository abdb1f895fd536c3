"""Whole commands, each in a new interpreter and into a new folder."""

import shutil
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

from seatrial.campaigns import list_campaigns

from .measure import Cost, Figure, cost, medians

seatrial = partial(cost, "seatrial.cli")


def start_up() -> Iterator[Figure]:
    commands = {
        "seatrial --help": partial(seatrial, "--help"),
        "seatrial list": partial(seatrial, "list"),
        "a mistake in a campaign": partial(seatrial, "run", "queensland", "--set=x=1", status=2),
    }
    for name, seconds in zip(commands, medians(*commands.values(), repeats=7), strict=True):
        yield Figure(name, seconds, "s", at_most=0.5)


def _fresh(*runs: tuple[object, ...]) -> list[Cost]:
    """The median cost of each `seatrial run`, which must all give the same results."""
    costs: list[list[Cost]] = [[] for _ in runs]
    results = set()
    for _ in range(3):
        for arguments, taken in zip(runs, costs, strict=True):
            with tempfile.TemporaryDirectory() as folder:
                taken.append(seatrial("run", *arguments, "-o", folder))
                results.add(Path(folder, "results.nc").read_bytes())
    assert len(results) == 1, "the same work gave other results"
    return [Cost(*map(median, zip(*taken, strict=True))) for taken in costs]


def bundled() -> Iterator[Figure]:
    for name in list_campaigns():
        (spent,) = _fresh((name,))
        aim = {"queensland": (30, 1.5), "boers-1c": (30, None)}.get(name, (None, None))
        yield Figure(f"run {name}", spent.seconds, "s", at_most=aim[0])
        yield Figure("its peak memory, workers included", spent.memory / 1e9, "GB", at_most=aim[1])


def replaying() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        seatrial("simulate", "queensland", "-o", folder)

        def afresh(*arguments: object) -> None:
            shutil.rmtree(folder / ".seatrial-analysed", ignore_errors=True)
            seatrial("replay", folder, *arguments)

        bare, one, two = medians(
            partial(afresh, "--workers", 2, "--no-report"),
            partial(afresh, "--workers", 1),
            partial(afresh, "--workers", 2),
            repeats=3,
        )
    yield Figure("replay queensland, one worker", one, "s")
    yield Figure("replay queensland, two workers", two, "s")
    yield Figure("the same with no report", bare, "s")


def _storm(bursts: int, workers: int) -> tuple[object, ...]:
    interval = f"--set=interval=[{{name = 'storm', duration = {900 * bursts}}}]"
    return "queensland", interval, "--workers", workers


def scaling() -> Iterator[Figure]:
    (few,) = _fresh(_storm(8, 2))
    many, alone = _fresh(_storm(80, 2), _storm(80, 1))
    yield Figure("time for 80 bursts over 8", many.seconds / few.seconds, at_most=11)
    yield Figure("peak memory for 80 bursts over 8", many.memory / few.memory, at_most=1.3)
    yield Figure("two workers against one", alone.seconds / many.seconds, at_least=1.6)


def long() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        spent = seatrial("run", Path(__file__).with_name("month.toml"), "-o", folder)
        yield Figure("500 profiler bursts and 30 days of pressure", spent.seconds / 60, "min")
        yield Figure("its peak memory, workers included", spent.memory / 1e9, "GB")
        size = sum(path.stat().st_size for path in folder.rglob("*.nc"))
        yield Figure("its folder", size / 1e9, "GB")
        for name in ("results.nc", "report.html"):
            yield Figure(f"its {name}", (folder / name).stat().st_size / 1e6, "MB")


BENCHMARKS = {job.__name__: job for job in (start_up, bundled, replaying, scaling, long)}
