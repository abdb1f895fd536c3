"""The speed of `st.process`, beside another version of seatrial and beside a plain script.

    python -m benchmarks.processing OTHER

OTHER is a Python interpreter that has the other version, or a checkout of it. Each version runs in
its own warm process. They take turns on the same records, and must give the same wave heights.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import scipy
import xarray as xr

import seatrial as st

from .measure import Figure
from .tidal_month import DEPTH, HEIGHT, RATE, pressure_day

ROOT = Path(__file__).parents[1]
PLAIN = "a plain script"
TARGETS = {"pressure": 3, "ADV": 2}


def write_records(folder: Path) -> None:
    """Write a day of pressure under a tide, and 30 minutes of an ADV with pressure at 16 Hz."""
    pressure = pressure_day(0)[1]
    day = xr.DataArray(pressure, {"time": np.arange(len(pressure)) / RATE}, attrs={"units": "Pa"})
    day.to_dataset(name="pressure").to_netcdf(folder / "pressure.nc")

    adv = st.Adv(height=0.5, rate=16, burst_duration=1800)
    sea, eddies = st.Jonswap(hm0=1.0, tp=9.0), st.Turbulence(dissipation=1e-4)
    raw, _ = st.measure(adv, site=st.Site(depth=DEPTH), sea=sea, turbulence=eddies, duration=1800)
    flow = zip("uvw", raw["velocity"].values[0], strict=True)
    series = {name: ("time", values, {"units": "m s-1"}) for name, values in flow}
    series["pressure"] = "time", raw["pressure"].values[0], {"units": "Pa"}
    xr.Dataset(series, {"time": np.arange(raw.sizes["time"]) / 16}).to_netcdf(folder / "adv.nc")


def cases(folder: Path) -> dict[str, Callable[[], xr.Dataset]]:
    """The calls to time. Their input is in memory already."""
    site, logger, adv = st.Site(depth=DEPTH), st.Pressure(height=HEIGHT), st.Adv(height=0.5)
    day, flow = xr.load_dataset(folder / "pressure.nc"), xr.load_dataset(folder / "adv.nc")
    calls = {}
    for seconds in (1024, 1200, 3600):
        keys = {"site": site, "rate": RATE, "burst_samples": seconds * RATE}
        raw = st.read(folder / "pressure.nc", logger, columns="pressure", units="Pa", **keys)
        calls[f"pressure, a Dataset, {seconds} s"] = partial(st.process, day, logger, **keys)
        calls[f"pressure, a raw record, {seconds} s"] = partial(st.process, raw)
    for seconds in (1024, 1800):
        part = flow.isel(time=slice(seconds * 16))
        calls[f"ADV, a Dataset, {seconds} s"] = partial(st.process, part, adv, site=site)
    return calls | {PLAIN: partial(plain_script, day["pressure"].values, 1200 * RATE)}


def plain_script(pressure: np.ndarray, samples: int) -> xr.Dataset:
    """Hm0, Tp, Tm02 and spectra of all bursts at once. It has no cleaning, intervals or checks."""
    head = (pressure.reshape(-1, samples) - 101325) / (1025 * 9.81)
    depth = head.mean(axis=1, keepdims=True) + HEIGHT
    deep = (2 * np.pi * np.fft.rfftfreq(samples, 1 / RATE)[1:]) ** 2 / 9.81
    k = deep / np.tanh((deep * depth) ** 0.75) ** (2 / 3)  # Fenton & McKee (1990)
    lines = scipy.fft.rfft(scipy.signal.detrend(head))
    lines[:, 1:] *= np.minimum(np.cosh(k * depth) / np.cosh(k * HEIGHT), 10)
    surface = scipy.fft.irfft(lines)
    frequency, density = scipy.signal.welch(surface, RATE, nperseg=512, noverlap=384)
    results = {
        "hm0": 4 * surface.std(axis=1),
        "tp": 1 / frequency[density.argmax(axis=1)],
        "tm02": np.sqrt(density.sum(axis=1) / (density @ frequency**2)),
    }
    return xr.Dataset({name: ("burst", values) for name, values in results.items()})


def serve(folder: Path) -> None:
    """Print the names of the cases. Then run each that is named on a line of the input."""
    warnings.simplefilter("ignore")
    calls = cases(folder)
    print(json.dumps([str(Path(st.__file__).resolve()), list(calls)]), flush=True)
    for line in sys.stdin:
        start = time.process_time()
        results = calls[line.strip()]()
        seconds = time.process_time() - start
        print(json.dumps([seconds, results["hm0"].values.ravel().tolist()]), flush=True)


def start_worker(version: Path, folder: Path) -> subprocess.Popen[str]:
    """Start `serve` with an interpreter, or with the seatrial of a checkout."""
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    environment.pop("PYTHONPATH", None)
    if version.is_dir():
        package = Path(tempfile.mkdtemp(dir=folder), "seatrial")
        package.mkdir()
        for part in (*version.glob("api/*.py"), *(p.parent for p in version.glob("*/__init__.py"))):
            (package / part.name).symlink_to(part.resolve())
        environment["PYTHONPATH"], version = str(package.parent), Path(sys.executable)
    command = [str(version), "-m", "benchmarks.processing", "--serve", str(folder)]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, cwd=ROOT, env=environment)


def ask(worker: subprocess.Popen[str], name: str) -> tuple[float, list[float]]:
    """Return the CPU time (s) of a case, and its wave heights."""
    assert worker.stdin and worker.stdout
    print(name, file=worker.stdin, flush=True)
    seconds, heights = json.loads(worker.stdout.readline())
    return seconds, heights


def compare(other: Path, repeats: int) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        write_records(Path(scratch))
        workers = [stack.enter_context(start_worker(each, Path(scratch))) for each in (ROOT, other)]
        for worker in workers:
            assert worker.stdout
            home, names = json.loads(worker.stdout.readline())
            print(home, file=sys.stderr)
        taken = {}
        for name in names:
            ours, theirs = (ask(worker, name)[1] for worker in workers)  # this also warms them
            np.testing.assert_allclose(ours, theirs, rtol=1e-3)
            times = [[ask(worker, name)[0] for worker in workers] for _ in range(repeats)]
            now, before = taken[name] = [median(column) for column in zip(*times, strict=True)]
            if name != PLAIN:
                quantity = f"{name} | {before:.2f} s | {now:.2f} s"
                yield Figure(quantity, before / now, at_least=TARGETS[name.partition(",")[0]])
        now, before = np.divide(taken["pressure, a raw record, 1200 s"], taken[PLAIN][0])
        print(f"\nBursts of 1200 s cost {now:.0f} times {PLAIN}; with the other, {before:.0f}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.processing", description=__doc__)
    parser.add_argument("other", type=Path, help="an interpreter, or a checkout")
    parser.add_argument("--repeats", type=int, default=5, help="timings of each case")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.serve:
        serve(arguments.other)
    else:
        print("| record, and length of a burst | other | this | ratio | target | |")
        print("|---|---|---|---|---|---|")
        for figure in compare(arguments.other.absolute(), arguments.repeats):
            print(f"| {figure} |", flush=True)
