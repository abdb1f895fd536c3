"""A row of six loggers on a datum, replayed from a campaign file: its errors, and its memory.

The loggers start at different times, and log in air at both ends. Their zeros drift, the weather
changes, and the bed buries the last. The records are made here, with none of seatrial's code.
Their waves do not shoal, so some checks of the row fail.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from .measure import Figure, cost

RATE, DAY, WEIGHT, START = 2, 86400, 1025 * 9.81, pd.Timestamp("2024-10-01")
X = np.array([0, 40, 80, 110, 140, 160])
PORTS = np.array([-5.7, -4.7, -3.8, -3.0, -2.4, -2.2])  # m above the datum
SETUP = np.array([0, -0.005, -0.01, -0.02, 0.03, 0.08])
IN_AIR = 2400  # s at each end
LOGGER = """
[[instrument]]
kind = "pressure"
name = "p{n}"
x = {x}
sensor_level = {port}
bed_level = [[{start}, {first}], [{end}, {last}]]
processing.align = 1800
source = {{ files = "p{n}-*.nc", time = "time", columns = "p", units = "Pa" }}
barometer = {{ files = "air.csv", time = "time", units = "Pa" }}
"""


def tide(time: np.ndarray) -> np.ndarray:
    return 0.4 + 0.9 * np.cos(2 * np.pi * time / 44714) + 0.2 * np.sin(2 * np.pi * time / 3e5)


def air(time: np.ndarray) -> np.ndarray:
    return 101000 + 1500 * np.sin(2 * np.pi * time / (3 * DAY))


def wave_head(day: int, depth: float, height: float, x: float) -> np.ndarray:
    """A day of one sea, as a port at that height feels it."""
    rng, frequency = np.random.default_rng(day), np.fft.rfftfreq(DAY * RATE, 1 / RATE)
    inside = (frequency > 0.005) & (frequency < 0.25)
    omega, shape = 2 * np.pi * frequency[inside], np.exp(-((frequency[inside] / 0.03 - 3.3) ** 2))
    k = omega / np.sqrt(9.81 * depth)
    for _ in range(30):
        k = (k + omega**2 / 9.81 / np.tanh(k * depth)) / 2
    felt = (np.cosh(k * height) if height > 0 else np.exp(k * height)) / np.cosh(k * depth)
    lines = np.zeros(len(frequency), complex)
    lines[inside] = np.sqrt(shape + 0.005) * np.exp(2j * np.pi * rng.random(len(k)))
    scale = 0.1 / np.fft.irfft(lines).std()
    lines[inside] *= felt * np.exp(-1j * k * x)
    return scale * np.fft.irfft(lines)


def write_deployment(folder: Path, days: float) -> Path:
    """Write a file a day for each logger, a barometer's file, and the campaign."""
    end, text = days * DAY, ""
    hours = np.arange(0, end + 3600, 1800)
    weather = {"time": START + pd.to_timedelta(hours, "s"), "air": air(hours)}
    pd.DataFrame(weather).to_csv(folder / "air.csv", index=False)
    for n, (x, port) in enumerate(zip(X, PORTS, strict=True)):
        first, last = port - 0.3, port - 0.3 + 0.12 * n
        for day in range(int(np.ceil(days))):
            time = day * DAY + np.arange(DAY * RATE) / RATE + n / 20
            bed = first + (last - first) * min(time.mean() / end, 1)
            head = tide(time) + SETUP[n] - port + wave_head(day, 0.4 - bed, port - bed, x)
            lowered = np.clip(np.minimum(time - IN_AIR, end - IN_AIR - time) / 30, 0, 1)
            zero = 200 * (n - 2) + 60 * (3 - n) * time / end
            noise = np.random.default_rng([n, day]).normal(0, 5, len(time))
            pressure = air(time) + WEIGHT * lowered * head + zero + noise
            logged = (time > 137 * n) & (time < end)
            dates = START + pd.to_timedelta(time[logged], "s")
            record = xr.Dataset({"p": ("time", pressure[logged])}, {"time": dates})
            record.to_netcdf(folder / f"p{n}-{day}.nc")
        dates = {"start": START.isoformat(), "end": (START + pd.Timedelta(end, "s")).isoformat()}
        text += LOGGER.format(n=n, x=x, port=port, first=first, last=last, **dates)
    (folder / "row.toml").write_text(text, "utf-8")
    return folder / "row.toml"


def field_row(lengths: tuple[float, float] = (2, 8)) -> Iterator[Figure]:
    memory = []
    for days in lengths:
        with tempfile.TemporaryDirectory() as scratch:
            campaign, out = write_deployment(Path(scratch), days), Path(scratch, "out")
            memory.append(
                cost("seatrial.cli", "replay", campaign, "-o", out, "--workers", 1).memory
            )
            row = xr.load_dataset(out / "results.nc", group="cross_shore")
        yield Figure(f"peak memory for {days:g} days", memory[-1] / 1e9, "GB", at_most=1)
    yield Figure("ratio of the two", memory[1] / memory[0], "", at_most=1.3)
    row = row.isel(burst=slice(1, -1))  # in the first and last, the loggers are being moved
    starts = (row["time"].values - START.to_numpy()) / np.timedelta64(1, "s")
    level = tide(starts[:, None] + np.arange(1800)).mean(axis=1, keepdims=True) + SETUP
    for name, true in {"water_level": level, "setup": SETUP}.items():
        worst = np.abs(row[name].values - true).max()
        yield Figure(f"worst error of {row[name].size} {name}", 1e3 * worst, "mm", at_most=10)
