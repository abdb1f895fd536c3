"""Linear waves with known statistics, made without the project's own theory or simulator."""

import numpy as np
import pandas as pd
import pytest

import seatrial as st

G = 9.81


class Waves:
    """A narrow sea of chosen wavenumbers, so that no dispersion relation has to be solved."""

    def __init__(self, hm0=1.0, k=0.18, depth=8.0, current=(0, 0), degrees=0, rate=4, seconds=1024):
        rng, scatter = np.random.default_rng(5), np.linspace(-2.5, 2.5, 160)
        self.time, self.depth, self.current = (
            np.arange(round(seconds * rate)) / rate,
            depth,
            current,
        )
        self.rate, self.k, self.way = rate, k * np.exp(0.2 * scatter), np.radians(degrees)
        self.intrinsic = np.sqrt(G * self.k * np.tanh(self.k * depth))
        along = current[0] * np.cos(self.way) + current[1] * np.sin(self.way)
        phase = np.outer(self.time, self.intrinsic + self.k * along) + rng.uniform(0, 7, 160)
        self.lines = np.exp(1j * phase - scatter**2 / 4)
        self.lines *= hm0 / 4 / self.series().std()

    def series(self, gain=1.0):
        return (self.lines * gain).sum(axis=1).real

    def noise(self, std, seed=0):
        return np.random.default_rng(seed).normal(0, std, len(self.time))

    def head(self, height):
        felt = self.series(np.cosh(self.k * height) / np.cosh(self.k * self.depth))
        return self.depth - height + felt + self.noise(5e-4, 9)

    def flow(self, height):
        speed = self.intrinsic / np.sinh(self.k * self.depth)
        along = self.series(speed * np.cosh(self.k * height))
        return {
            "u": self.current[0] + along * np.cos(self.way) + self.noise(0.003, 1),
            "v": self.current[1] + along * np.sin(self.way) + self.noise(0.003, 2),
            "w": self.series(1j * speed * np.sinh(self.k * height)) + self.noise(0.003, 3),
        }

    def read(self, instrument, units, **columns):
        """A raw record of these columns. One called `head` is a velocimeter's pressure."""
        keys = {"columns": [name for name in columns if name != "head"], "units": units}
        if "head" in columns:
            keys |= {"pressure": "head", "pressure_units": "m"}
        table = pd.DataFrame({"time": self.time, **columns})
        return st.read(table, instrument, time="time", time_format="seconds", **keys)


@pytest.fixture(scope="session")
def waves():
    return Waves
