"""Write the files in runs/, by linear theory. The programme is invented, and not measured.

The wave board is at x = 0. A breakwater covers x = 22 to 23 m, and a beach at x = 36 m returns 15%
of the waves that reach it. The board returns 60% of what the breakwater sends back.
"""

from pathlib import Path

import numpy as np

from seatrial.theory import wavenumber

X = np.array([16.0, 16.3, 16.8, 26.0, 26.3, 26.8])
FRONT, BEACH, RATE = 22.0, 36.0, 10
ZEROS = np.array([4, -3, 6, -5, 2, 1]) / 1000
# Depth, the height and period that the board made, Kr, Kt, and seconds of waves.
RUNS = {
    "regular-1": (0.5, 0.060, 1.4, 0.35, 0.45, 70),
    "regular-2": (0.5, 0.080, 1.8, 0.45, 0.55, 50),
    "regular-3": (0.6, 0.072, 1.8, 0.30, 0.75, 50),  # its target was 0.080 m
    "random-1": (0.5, 0.070, 1.5, 0.40, 0.50, 180),
}


def board_signal(regular, time, height, period, length, rng, ramp_periods=3):
    """Eight seconds of still water, and then waves with a ramp at each end."""
    progress = np.minimum(time - 8, 8 + length - time) / (ramp_periods * period)
    ramp = np.sin(np.pi / 2 * np.clip(progress, 0, 1))
    if regular:
        return height / 2 * ramp**2 * np.sin(2 * np.pi * time / period)
    f = np.fft.rfftfreq(len(time), 1 / RATE).clip(0.2 / period) * period
    jonswap = f**-5 * np.exp(-1.25 / f**4) * 3.3 ** np.exp(-0.5 * ((f - 1) / 0.08) ** 2)
    waves = np.fft.irfft(np.sqrt(jonswap) * (f < 2.5) * np.exp(2j * np.pi * rng.random(len(f))))
    return height / 4 * ramp**2 * waves / waves[ramp == 1].std()


def gauges(signal, depth, reflection, transmission, places=X):
    k = wavenumber(np.fft.rfftfreq(len(signal), 1 / RATE), depth)
    x = places[:, None]
    before = np.exp(-1j * k * x) + reflection * np.exp(-1j * k * (2 * FRONT - x))
    behind = transmission * (np.exp(-1j * k * x) + 0.15 * np.exp(-1j * k * (2 * BEACH - x)))
    again = 1 / (1 - 0.6 * reflection * np.exp(-2j * k * FRONT))
    return np.fft.irfft(np.fft.rfft(signal) * again * np.where(x < FRONT, before, behind))


if __name__ == "__main__":
    folder, rng = Path(__file__).with_name("runs"), np.random.default_rng(1)
    folder.mkdir(exist_ok=True)
    for name, (depth, height, period, reflection, transmission, length) in RUNS.items():
        time = np.arange(8192) / RATE  # long enough for the waves to die away
        signal = board_signal("regular" in name, time, height, period, length, rng)
        surface = gauges(signal, depth, reflection, transmission) + ZEROS[:, None]
        surface += rng.normal(0, 2e-4, surface.shape)
        table = np.column_stack([time, 1000 * surface.T])[: (length + 35) * RATE]
        header = "t," + ",".join(f"g{n + 1}" for n in range(len(X)))
        np.savetxt(folder / f"{name}.csv", table, "%.1f", ",", header=header, comments="")
