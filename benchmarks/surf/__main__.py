"""python -m benchmarks.surf [NAME ...] tabulates rms errors against measurements, and speed."""

import argparse
import os
from pathlib import Path

import numpy as np

from .cases import CASES
from .currents import CURRENTS
from .seas import Nonlinear, linear
from .speed import nanoseconds, oblique_cost

NAMES = [*CASES, *CURRENTS, "speed", "oblique"]

parser = argparse.ArgumentParser(prog="python -m benchmarks.surf", description=__doc__)
parser.add_argument("names", nargs="*", help=f"of {', '.join(NAMES)}; by default all")
parser.add_argument("--seed", type=int, default=1, help="of the random seas")
given = parser.parse_args()
names, data = given.names or NAMES, os.environ.get("SEATRIAL_FIELD_DATA", "")
if unknown := set(names) - set(NAMES):
    parser.error(f"no benchmark is called {', '.join(sorted(unknown))}")
if cases := [name for name in names if name in CASES | CURRENTS]:
    if not data:
        parser.error("set SEATRIAL_FIELD_DATA to the folder of measured records")
    print("| case | rms error of | nonlinear | linear | target | |\n|---|---|---|---|---|---|")
for name in cases:
    if name in CURRENTS:
        ours, plain = CURRENTS[name](Path(data), given.seed), {}
    else:
        ours, plain = (CASES[name](Path(data), sea, given.seed) for sea in (Nonlinear(), linear))
    for quantity, errors in ours.items():
        other = plain[quantity].rms if plain else np.nan
        cells = [
            f"{value:.3g} {errors.units}".strip() if np.isfinite(value) else ""
            for value in (errors.rms, other, errors.target or np.nan)
        ]
        verdict = "missed" if errors.target and not errors.rms <= errors.target else ""
        print(f"| {name} | {quantity} | {' | '.join(cells)} | {verdict} |", flush=True)
if "speed" in names:
    print("\n| scheme | ns for a cell and a step |\n|---|---|")
    for scheme, taken in nanoseconds():
        print(f"| {scheme} | {taken:.3g} |", flush=True)
if "oblique" in names:
    print("\n| campaign | straight (s) | oblique and spread (s) | ratio |\n|---|---|---|---|")
    for campaign, straight, oblique in oblique_cost():
        print(
            f"| {campaign} | {straight:.2f} | {oblique:.2f} | {oblique / straight:.2f} |",
            flush=True,
        )
