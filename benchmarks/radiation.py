"""Radiation stress and long waves from one sensor, in Gaussian seas with a directional spread.

The seas are made here, with none of seatrial's code. Each has another depth, period, direction and
spread, and 30 minutes of it are sampled with noise. Errors are from the long-run value.
"""

import warnings
from collections.abc import Iterator

import numpy as np
import xarray as xr

import seatrial as st

from .measure import Figure

RATE, DURATION, HEIGHT, WEIGHT = 2, 1800, 0.5, 1025 * 9.81
ANGLES = np.radians(np.arange(-180, 180, 5))


def sea(seed: int) -> tuple[xr.Dataset, dict[str, float], float]:
    """A record, the long-run values, and the ratio of this record's energy to the long-run one."""
    rng, frequency = np.random.default_rng(seed), np.arange(7, 900)[:, None] / DURATION
    depth, tp, towards, spread = rng.uniform([3, 7, 10, 10], [9, 13, 35, 30])
    x, omega = frequency * tp, 2 * np.pi * frequency
    shape = x**-5 * np.exp(-1.25 / x**4) * 3.3 ** np.exp(-((x - 1) ** 2) / 0.0128)
    short = shape * np.exp(-(((np.degrees(ANGLES) - towards) / spread) ** 2) / 2)
    short *= (0.6 / 4) ** 2 / short.sum()
    heights = {"incoming_hm0_infragravity": 0.08, "outgoing_hm0_infragravity": 0.05}
    long, band = np.zeros_like(short), frequency[:, 0] < 0.04
    for column, height in zip((len(ANGLES) // 2, 0), heights.values(), strict=True):
        long[band, column] = (height / 4) ** 2 / band.sum()

    k = omega / np.sqrt(9.81 * depth)
    for _ in range(100):
        k = (k + omega**2 / 9.81 / np.tanh(k * depth)) / 2
    n, cos, sin = 0.5 + k * depth / np.sinh(2 * k * depth), np.cos(ANGLES), np.sin(ANGLES)
    true = heights | {
        "sxx": WEIGHT * np.sum(short * (n * (cos**2 + 1) - 0.5)),
        "sxy": WEIGHT * np.sum(short * n * cos * sin),
        "energy_flux_x": WEIGHT * np.sum(short * n * omega / k * cos),
    }
    waves = np.sqrt(short + long) * (rng.normal(size=(*short.shape, 2)) @ [1, 1j])
    head = waves * np.cosh(k * HEIGHT) / np.cosh(k * depth)
    speed = head * 9.81 * k / omega
    lines = np.zeros((3, RATE * DURATION // 2 + 1), complex)
    lines[:, 7:900] = np.sum([head, speed * cos, speed * sin], axis=-1)
    series = np.fft.irfft(lines) * RATE * DURATION / 2
    p, u, v = series + rng.normal(0, [[0.001], [0.01], [0.01]], series.shape)
    variables = {name: ("time", each, {"units": "m/s"}) for name, each in {"u": u, "v": v}.items()}
    variables["pressure"] = "time", WEIGHT * (depth - HEIGHT + p), {"units": "Pa"}
    energy = np.sum(np.abs(waves.sum(axis=-1)[~band]) ** 2) / 2 / short.sum()
    return xr.Dataset(variables, {"time": np.arange(len(p)) / RATE}), true, energy


def radiation(seas: int = 60) -> Iterator[Figure]:
    found: dict[str, list[tuple[float, float, bool]]] = {}
    for seed in range(seas):
        record, true, energy = sea(seed)
        with warnings.catch_warnings(action="ignore", category=st.QualityWarning):
            results = st.process(record, st.Adv(height=HEIGHT, quantity="gauge"))
        for name, value in true.items():
            estimate, ci = results[name].item(), results[f"{name}_ci"].item()
            found.setdefault(name, []).append(
                (estimate / value - 1, estimate / value / energy - 1, abs(estimate - value) < ci)
            )
    for name, rows in found.items():
        error, own, covered = 100 * np.array(rows).T
        yield Figure(f"{name}: mean error", error.mean(), "%")
        yield Figure(f"{name}: rms error", np.sqrt(np.mean(error**2)), "%")
        if "hm0" not in name:
            yield Figure(f"{name}: the same for the record's energy", np.sqrt(np.mean(own**2)), "%")
        yield Figure(f"{name}: intervals that hold it", covered.mean(), "%", at_least=90)
