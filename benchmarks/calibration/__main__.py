"""python -m benchmarks.calibration [CASE ...] tabulates coverage, false alarms and catches."""

import argparse
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from seatrial.campaigns.studies.trials import Trial
from seatrial.campaigns.workers import runner_for
from seatrial.cli.display import progress_bars
from seatrial.pipeline.engine.cache import Cache
from seatrial.records.quantities import QUANTITIES

from .rates import CASES, coverages, failing, trials

Rows = Iterator[Sequence[str]]  # the headings, then the cells. A missed target is in bold.
Tried = Callable[[str, str | None], list[Trial]]  # the trials of a case, with a fault or none


def marked(text: str, met: bool) -> str:
    return text if met else f"**{text}**"


def coverage(names: Sequence[str], tried: Tried) -> Rows:
    def percent(share: float) -> str:
        if np.isnan(share):
            return "–"
        return marked(
            f"{100 * share:.{int(0.985 < share < 1 or 0.895 < share < 0.9)}f}", 0.9 <= share <= 0.99
        )

    found = {name: coverages(tried(name, None)) for name in names}
    yield "covered, % (90–99)", "mean", *names
    for quantity in QUANTITIES:
        shares = {
            name: each[quantity].share
            for name, each in found.items()
            if quantity in each and quantity in CASES[name].get("only", each)
        }
        stated = [share for share in shares.values() if np.isfinite(share)]
        cells = [percent(shares[name]) if name in shares else "" for name in names]
        if shares:
            yield f"`{quantity}`", percent(float(np.mean(stated or np.nan))), *cells


def alarms(names: Sequence[str], tried: Tried) -> Rows:
    yield "case", "sound seeds that fail (≤ 5%)", "most often"
    for name in names:
        count, cause = failing(done := tried(name, None))
        yield name, marked(f"{count} of {len(done)}", count <= 0.05 * len(done)), cause


def faults(names: Sequence[str], tried: Tried) -> Rows:
    yield "case", "fault", "caught (≥ 95%)", "most often by"
    for name in names:
        for fault in CASES[name].get("faults", ()):
            count, cause = failing(done := tried(name, fault))
            yield name, fault, marked(f"{count} of {len(done)}", count >= 0.95 * len(done)), cause


TABLES = {table.__name__: table for table in (coverage, alarms, faults)}

parser = argparse.ArgumentParser(prog="python -m benchmarks.calibration", description=__doc__)
parser.add_argument("cases", nargs="*", help=f"of {', '.join(CASES)}; by default all")
parser.add_argument("--seeds", type=int, default=50, help="how many; by default 50")
parser.add_argument("--first", type=int, default=101, help="the first seed; 1 to 10 were tuned on")
parser.add_argument("--only", choices=TABLES, action="append", help="a table; may be repeated")
parser.add_argument("--workers", type=int, default=2)
parser.add_argument("--scheduler", help="a dask scheduler's address, in place of local workers")
parser.add_argument("-o", type=Path, default=Path("calibration-output"), help="keeps the trials")
given = parser.parse_args()
if unknown := set(given.cases) - set(CASES):
    parser.error(f"no case is called {', '.join(sorted(unknown))}")

given.o.mkdir(parents=True, exist_ok=True)
seeds, cache = range(given.first, given.first + given.seeds), Cache(given.o.absolute())
lines = []
with (
    progress_bars() as progress,
    runner_for(math.inf, given.workers, given.scheduler, progress) as run,
):
    for table in given.only or TABLES:
        tried = partial(trials, seeds=seeds, cache=cache, run=run)
        heading, *rows = TABLES[table](given.cases or list(CASES), tried)
        lines += ["", f"| {' | '.join(heading)} |", "|---" * len(heading) + "|"]
        lines += [f"| {' | '.join(row)} |" for row in rows]
print("\n".join(lines))
