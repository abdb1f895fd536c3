"""The accuracy and the memory of a test programme: python -m benchmarks.programme [RUNS]

The runs come from the example's linear flume, with 8 gauges and random waves in every fifth.
"""

import resource
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from seatrial.theory import group_speed

FLUME = runpy.run_path(str(Path(__file__).parents[1] / "examples/programme/make_runs.py"))
X = np.array([15.6, 16.0, 16.3, 16.8, 26.0, 26.3, 26.8, 27.1])
CAMPAIGN = f"""site = {{ density = 1000, depth = 0.5, structure = [22, 23] }}
[[instrument]]
kind = "wave_gauges"
x = {X.tolist()}
source = {{ files = "runs", runs = true, programme = "sheet.csv", time = "t", units = "m" }}
"""


def write_runs(folder: Path, count: int) -> pd.DataFrame:
    """Write the files, and return what was planted in each."""
    rng, rate, planted = np.random.default_rng(7), FLUME["RATE"], {}
    time = np.arange(8192) / rate
    (folder / "runs").mkdir()
    for n in range(count):
        low, high = [0.4, 0.03, 1.1, 0.05, 0.1, 1], [0.8, 0.09, 2.4, 0.7, 0.7, 8]
        depth, height, period, reflection, transmission, ramp = rng.uniform(low, high)
        regular = n % 5 > 0
        length = int(rng.uniform(60, 100) if regular else 200 * period)
        signal = FLUME["board_signal"](regular, time, height, period, length, rng, ramp)
        surface = FLUME["gauges"](signal, depth, reflection, transmission, X)
        surface += rng.normal(0, 3e-4, surface.shape) + rng.normal(0, 0.005, (len(X), 1))
        table = np.column_stack([time, surface.T])[: (length + 35) * rate]
        header = ",".join(["t", *"abcdefgh"])
        np.savetxt(folder / f"runs/r{n}.csv", table, "%.4f", ",", header=header, comments="")
        # Periods from the end of the reflection's ramp until waves return from the board.
        clear = 2 * X[0] / group_speed(1 / period, depth) / period - ramp
        kind = "regular" if clear > 4 else "regular, under 4 clear periods"
        planted[f"r{n}"] = kind if regular else "random", depth, height, reflection, transmission
    names = ["kind", "depth", "true_height", "true_reflection", "true_transmission"]
    table = pd.DataFrame(planted.values(), list(planted), names)
    table["depth"].to_csv(folder / "sheet.csv", index_label="file")
    (folder / "flume.toml").write_text(CAMPAIGN)
    return table


if __name__ == "__main__":
    most = int(sys.argv[1]) if sys.argv[1:] else 200
    for count in (most // 10, most):
        with tempfile.TemporaryDirectory() as name:
            runs = write_runs(Path(name), count)
            command = ["-m", "seatrial.cli", "replay", "flume.toml", "--workers=1", "--no-report"]
            subprocess.run([sys.executable, *command], cwd=name, check=True, capture_output=True)
            found = pd.read_csv(Path(name, "flume-output/tables/runs.csv"), index_col="run")
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss  # kB on Linux
        print(f"{count} runs: at most {peak / 1e3:.0f} MB")
    height = found["incident_height [m]"] / runs["true_height"] - 1
    errors = pd.DataFrame(
        {"height": height}
        | {name: found[name] - runs[f"true_{name}"] for name in ("reflection", "transmission")}
    )
    groups = errors.abs().groupby([runs["kind"], found["verdict"]])
    print("The largest errors:", groups.max().round(3).assign(runs=groups.size()), sep="\n")
