"""python -m benchmarks.random_campaigns counts crashes, false alarms and unnoticed errors."""

import argparse

from .drawing import RIGS, rig_of
from .judging import FAR, Verdict, judged

parser = argparse.ArgumentParser(prog="python -m benchmarks.random_campaigns", description=__doc__)
parser.add_argument("--seeds", type=int, default=200, help="how many; by default 200")
parser.add_argument("--first", type=int, default=2001, help="the first seed")
parser.add_argument("--rigs", nargs="+", choices=RIGS, default=list(RIGS), help="by default all")
given = parser.parse_args()

verdicts: list[Verdict] = []
for seed in range(given.first, given.first + given.seeds):
    if rig_of(seed) in given.rigs:
        verdicts.append(found := judged(seed))
        for word, lines in {
            "crash": [found.crash],
            "fail": found.failed,
            "far": found.wrong,
        }.items():
            for line in filter(None, lines):
                print(f"seed {seed} ({found.rig}), {word}: {line}", flush=True)

print(
    "\n| rig | campaigns | crash | fail a check "
    f"| pass, with a result over {FAR} intervals out | checks that pass | inconclusive | CPU (s) |"
)
print("|---" * 8 + "|")
for rig in (*given.rigs, "all"):
    some = [each for each in verdicts if rig in (each.rig, "all")]
    counts = [sum(bool(getattr(v, name)) for v in some) for name in ("crash", "failed", "wrong")]
    sums = [round(sum(getattr(v, n) for v in some)) for n in ("passed", "inconclusive", "seconds")]
    print("| " + " | ".join(map(str, [rig, len(some), *counts, *sums])) + " |")
