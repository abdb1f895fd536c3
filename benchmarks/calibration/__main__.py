"""python -m benchmarks.calibration [CAMPAIGN ...] tabulates coverage, false alarms and catches."""

import argparse
from pathlib import Path

from seatrial.cli.display import progress_bars
from seatrial.pipeline.ledger import Ledger
from seatrial.pipeline.runner import open_runner

from .rates import CASES, coverages, failing, trials

parser = argparse.ArgumentParser(prog="python -m benchmarks.calibration", description=__doc__)
parser.add_argument("campaigns", nargs="*", help=f"of {', '.join(CASES)}; by default all")
parser.add_argument("--seeds", type=int, default=50, help="how many; by default 50")
parser.add_argument("--first", type=int, default=1, help="the first seed")
parser.add_argument("--sound-only", action="store_true", help="plant no faults")
parser.add_argument("--workers", type=int, default=2)
parser.add_argument("--scheduler", help="a dask scheduler's address, in place of local workers")
parser.add_argument("-o", type=Path, default=Path("calibration-output"), help="keeps the trials")
given = parser.parse_args()
if unknown := set(given.campaigns) - set(CASES):
    parser.error(f"no campaign is called {', '.join(sorted(unknown))}")

given.o.mkdir(parents=True, exist_ok=True)
seeds, ledger = range(given.first, given.first + given.seeds), Ledger(given.o.absolute())
covered = ["| campaign | quantity | covered (90–99%) | intervals | bias, in half-widths | |"]
alarms = ["| campaign | sound seeds that fail (≤ 5%) | most often | |"]
caught = ["| campaign | fault | caught (≥ 95%) | most often by | |"]


def line(met: bool, *cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} | {'' if met else 'missed'} |"


with progress_bars() as progress, open_runner(given.workers, given.scheduler, progress) as run:
    for name in given.campaigns or CASES:
        unbiased = trials(name, "unbiased", seeds, ledger, run)
        for quantity, (share, count, bias) in coverages(unbiased).items():
            covered.append(
                line(0.9 <= share <= 0.99, name, quantity, f"{share:.1%}", count, f"{bias:+.2f}")
            )
        count, cause = failing(trials(name, "sound", seeds, ledger, run))
        alarms.append(line(count <= 0.05 * len(seeds), name, f"{count} of {len(seeds)}", cause))
        for fault in () if given.sound_only else CASES[name].get("faults", ()):
            count, cause = failing(trials(name, fault, seeds, ledger, run))
            met = count >= 0.95 * len(seeds)
            caught.append(line(met, name, fault, f"{count} of {len(seeds)}", cause))

for heading, *rows in (covered, alarms, caught):
    print(heading, "|---" * (heading.count("|") - 1) + "|", *rows, "", sep="\n")
