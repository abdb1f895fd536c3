"""A month of continuous pressure under a 2 m tide, replayed from one file with no settings.

The sea is synthesised here, with none of seatrial's code.
"""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from .measure import Figure, cost

RATE, DEPTH, HEIGHT, DAY = 4, 6.0, 0.3, 86400
CAMPAIGN = f"""site.depth = {DEPTH}
[[instrument]]
kind = "pressure"
height = {HEIGHT}
source = {{ files = "month.nc", units = "Pa", columns = "p", rate = {RATE} }}
"""


def pressure_day(number: int) -> tuple[np.ndarray, np.ndarray]:
    """The waves (m) and the absolute pressure (Pa)."""
    rng, time = np.random.default_rng(number), number * DAY + np.arange(DAY * RATE) / RATE
    frequency = np.fft.rfftfreq(len(time), 1 / RATE)
    inside = (frequency > 0.04) & (frequency < 0.5)
    x, omega = frequency[inside] * (9 + 2 * np.sin(number)), 2 * np.pi * frequency[inside]
    shape = x**-5 * np.exp(-1.25 / x**4) * 3.3 ** np.exp(-((x - 1) ** 2) / 0.0128)
    lines = np.zeros(len(frequency), complex)
    lines[inside] = np.sqrt(shape) * np.exp(2j * np.pi * rng.random(len(x)))
    surface = np.fft.irfft(lines)
    scale = (0.9 + 0.5 * np.sin(2 * np.pi * time / (3.3 * DAY))) / 4 / surface.std()
    depth = DEPTH + np.cos(2 * np.pi * time / 44714)
    head, depths = depth - HEIGHT, np.linspace(DEPTH - 1, DEPTH + 1, 5)
    for each, one in zip(depths, np.eye(len(depths)), strict=True):
        k, felt = omega**2 / 9.81, lines.copy()
        for _ in range(40):
            k = (k + omega**2 / 9.81 / np.tanh(k * each)) / 2
        felt[inside] *= np.cosh(k * HEIGHT) / np.cosh(k * each)
        head += np.interp(depth, depths, one) * scale * np.fft.irfft(felt)
    return scale * surface, 101325 + 1025 * 9.81 * head + rng.normal(0, 10, len(time))


def tidal_month(days: int = 30) -> Iterator[Figure]:
    waves, pressure = map(np.concatenate, zip(*map(pressure_day, range(days)), strict=True))
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        xr.Dataset({"p": ("sample", pressure)}).to_netcdf(folder / "month.nc")
        (folder / "month.toml").write_text(CAMPAIGN, "utf-8")
        before = os.times()
        spent = cost(
            "seatrial.cli", "replay", folder / "month.toml", "-o", folder / "out", "--workers", 1
        )
        after = os.times()
        found = xr.load_dataset(folder / "out" / "results.nc", group="pressure")["hm0"].values
    error = found / (4 * waves.reshape(len(found), -1).std(axis=-1)) - 1
    yield Figure(f"rms error of {len(found)} Hm0", 100 * np.sqrt(np.mean(error**2)), "%", at_most=3)
    yield Figure("peak memory, with one worker", spent.memory / 1e9, "GB", at_most=1)
    used = after.children_user + after.children_system
    yield Figure("CPU time", used - before.children_user - before.children_system, "s")
