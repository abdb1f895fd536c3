"""python -m benchmarks.calibration [CAMPAIGN ...] tabulates coverage, false alarms and catches."""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from seatrial.campaigns.studies.trials import Trial
from seatrial.cli.display import progress_bars
from seatrial.pipeline.engine.cache import Cache
from seatrial.pipeline.engine.runners import open_runner

from .rates import CASES, coverages, failing, trials

Rows = Iterator[tuple[bool, *tuple[object, ...]]]  # whether the target is met, then the cells
Tried = Callable[[str], list[Trial]]  # the trials of one of a campaign's variants


def coverage(name: str, tried: Tried) -> Rows:
    """quantity | covered (90–99%) | intervals | bias, in half-widths"""
    for quantity, (share, count, bias) in coverages(tried("unbiased")).items():
        yield 0.9 <= share <= 0.99, quantity, f"{share:.1%}", count, f"{bias:+.2f}"


def alarms(name: str, tried: Tried) -> Rows:
    """sound seeds that fail (≤ 5%) | most often"""
    count, cause = failing(done := tried("sound"))
    yield count <= 0.05 * len(done), f"{count} of {len(done)}", cause


def faults(name: str, tried: Tried) -> Rows:
    """fault | caught (≥ 95%) | most often by"""
    for fault in CASES[name].get("faults", ()):
        count, cause = failing(done := tried(fault))
        yield count >= 0.95 * len(done), fault, f"{count} of {len(done)}", cause


TABLES = {table.__name__: table for table in (coverage, alarms, faults)}

parser = argparse.ArgumentParser(prog="python -m benchmarks.calibration", description=__doc__)
parser.add_argument("campaigns", nargs="*", help=f"of {', '.join(CASES)}; by default all")
parser.add_argument("--seeds", type=int, default=50, help="how many; by default 50")
parser.add_argument("--first", type=int, default=1, help="the first seed")
parser.add_argument("--only", choices=TABLES, help="one of the tables")
parser.add_argument("--workers", type=int, default=2)
parser.add_argument("--scheduler", help="a dask scheduler's address, in place of local workers")
parser.add_argument("-o", type=Path, default=Path("calibration-output"), help="keeps the trials")
given = parser.parse_args()
if unknown := set(given.campaigns) - set(CASES):
    parser.error(f"no campaign is called {', '.join(sorted(unknown))}")

given.o.mkdir(parents=True, exist_ok=True)
seeds, cache = range(given.first, given.first + given.seeds), Cache(given.o.absolute())
lines = []
with progress_bars() as progress, open_runner(given.workers, given.scheduler, progress) as run:
    for table in [TABLES[given.only]] if given.only else TABLES.values():
        heading = f"| campaign | {table.__doc__} | |"
        lines += ["", heading, "|---" * (heading.count("|") - 1) + "|"]
        for name in given.campaigns or CASES:
            tried = partial(trials, name, seeds=seeds, cache=cache, run=run)
            for met, *cells in table(name, tried):
                lines.append(
                    f"| {name} | {' | '.join(map(str, cells))} | {'' if met else 'missed'} |"
                )
print("\n".join(lines))
