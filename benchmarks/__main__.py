"""python -m benchmarks [NAME ...] prints a table of figures beside their targets."""

import argparse
import os
import platform

from threadpoolctl import threadpool_limits

from . import adcp, campaigns, field_row, kernels, radiation, tidal_month

BENCHMARKS = kernels.BENCHMARKS | campaigns.BENCHMARKS
BENCHMARKS |= {"tide": tidal_month.tidal_month, "row": field_row.field_row}
BENCHMARKS |= {"radiation": radiation.radiation, "adcp": adcp.adcp}
ON_REQUEST = {"long", "tide", "row"}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument(
    "names", nargs="*", help=f"of {', '.join(BENCHMARKS)}; long, tide and row only if named"
)
names = parser.parse_args().names or [name for name in BENCHMARKS if name not in ON_REQUEST]
if unknown := set(names) - set(BENCHMARKS):
    parser.error(f"no benchmark is called {', '.join(sorted(unknown))}")

print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
print("| benchmark | quantity | measured | target | |\n|---|---|---|---|---|")
with threadpool_limits(1):
    for name in names:
        try:
            for figure in BENCHMARKS[name]():
                print(f"| {name} | {figure} |", flush=True)
        except ModuleNotFoundError as error:
            print(f"| {name} | needs {error.name}: pip install '.[benchmarks]' | | | skipped |")
