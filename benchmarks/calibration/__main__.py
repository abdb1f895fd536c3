"""python -m benchmarks.calibration TABLE [CASE ...] tabulates coverage, false alarms or catches."""

import argparse
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from seatrial.campaigns.studies.trials import Trial
from seatrial.campaigns.workers import runner_for
from seatrial.cli.display import progress_bars
from seatrial.pipeline.engine.cache import Cache
from seatrial.pipeline.engine.runner import Runner
from seatrial.records.quantities import QUANTITIES

from .coverage import ONE, POOLED, SEAS, mean_of_known, shares_covered, trials_of
from .rates import CASES, failing, trials

Rows = list[Sequence[str]]  # the headings, then the cells. A missed target is in bold.


def marked(text: str, met: bool) -> str:
    return text if met else f"**{text}**"


def percent(share: float) -> str:
    return "–" if np.isnan(share) else marked(f"{100 * share:.1f}", 0.9 <= share <= 0.99)


def alarm_table(done: dict[str, list[Trial]]) -> Rows:
    rows: Rows = [("case", "sound seeds that fail (≤ 2%)", "most often")]
    every = [trial for each in done.values() for trial in each]
    for name, some in (done | {"all": every}).items():
        count, cause = failing(some)
        rows.append((name, marked(f"{count} of {len(some)}", count <= 0.02 * len(some)), cause))
    return rows


def coverage(given: argparse.Namespace, cache: Cache, run: Runner) -> Iterator[Rows]:
    names = given.cases or SEAS
    done = {name: trials_of(name, given.tuning, given.first, cache, run) for name in names}
    shares = shares_covered(done)
    rows: Rows = [("covered, % (90–99)", ONE, POOLED, "the lowest case")]
    for quantity in QUANTITIES:
        spans = {span: shares.get((quantity, span), {}) for span in (ONE, POOLED)}
        if not any(spans.values()):
            continue
        means = [percent(mean_of_known(list(cases.values()))) for cases in spans.values()]
        each = [(s, f"{name}, {span}") for span in spans for name, s in spans[span].items()]
        lowest, where = min((pair for pair in each if np.isfinite(pair[0])), default=(np.nan, ""))
        rows.append((f"`{quantity}`", *means, f"{percent(lowest)} {where}"))
    yield rows
    yield alarm_table({name: [t for sea in seas for t in sea] for name, seas in done.items()})


def alarms(given: argparse.Namespace, cache: Cache, run: Runner) -> Iterator[Rows]:
    seeds = range(given.first, given.first + given.seeds)
    names = given.cases or CASES
    yield alarm_table({name: trials(name, None, seeds, cache, run) for name in names})


def faults(given: argparse.Namespace, cache: Cache, run: Runner) -> Iterator[Rows]:
    seeds = range(given.first, given.first + given.seeds)
    rows: Rows = [("case", "fault", "caught (≥ 95%)", "most often by")]
    for name in given.cases or CASES:
        for fault in CASES[name].get("faults", ()):
            count, cause = failing(trials(name, fault, seeds, cache, run))
            caught = marked(f"{count} of {len(seeds)}", count >= 0.95 * len(seeds))
            rows.append((name, fault, caught, cause))
    yield rows


TABLES = {table.__name__: table for table in (coverage, alarms, faults)}

parser = argparse.ArgumentParser(prog="python -m benchmarks.calibration", description=__doc__)
parser.add_argument("table", choices=TABLES)
parser.add_argument("cases", nargs="*", help="of coverage.toml or cases.toml; by default all")
parser.add_argument("--first", type=int, default=20001, help="the first seed")
parser.add_argument("--seeds", type=int, default=10, help="how many, for alarms and faults")
parser.add_argument("--tuning", action="store_true", help="coverage in the seas that were tuned on")
parser.add_argument("--workers", type=int, default=2)
parser.add_argument("--scheduler", help="a dask scheduler's address, in place of local workers")
parser.add_argument("-o", type=Path, default=Path("calibration-output"), help="keeps the trials")
given = parser.parse_args()
if unknown := set(given.cases) - set(SEAS if given.table == "coverage" else CASES):
    parser.error(f"no case is called {', '.join(sorted(unknown))}")

given.o.mkdir(parents=True, exist_ok=True)
with (
    progress_bars() as progress,
    runner_for(math.inf, given.workers, given.scheduler, progress) as run,
):
    tables = list(TABLES[given.table](given, Cache(given.o.absolute()), run))
for heading, *rows in tables:
    print(f"\n| {' | '.join(heading)} |\n{'|---' * len(heading)}|")
    print(*(f"| {' | '.join(row)} |" for row in rows), sep="\n")
