import numpy as np
import pytest

from seatrial.theory import group_speed, wavenumber


@pytest.fixture(scope="session")
def flume_run():
    """Returns a function that gives the time and the surface (gauge, time) of a run.

    The board is at x = 0, a structure at 18 m and a beach at 30 m. Every front of waves travels
    at the group speed. `height` is H of regular waves, or Hm0 if `random`.
    """

    def run(
        x,
        height=0.06,
        period=1.5,
        reflection=0.3,
        *,
        transmission=0.0,
        board=0.0,
        beach=0.0,
        depth=0.5,
        still=6.0,
        ramp=3.0,
        waves=60.0,
        after=20.0,
        rate=10,
        random=False,
    ):
        rng, time = np.random.default_rng(0), np.arange(0, still + waves + after, 1 / rate)
        frequency = np.linspace(0.75, 1.3, 110) / period if random else np.array([1 / period])
        amplitude = np.exp(-(((frequency * period - 1) / 0.2) ** 2))
        amplitude *= height / (np.sqrt(8) if random else 2) / np.linalg.norm(amplitude)
        k, phase = wavenumber(frequency, depth), rng.uniform(0, 2 * np.pi, len(frequency))

        def train(distance):
            since = time - still - distance / group_speed(1 / period, depth)
            rise = np.clip(np.minimum(since, waves - since) / ramp, 0, 1)
            turn = 2 * np.pi * np.outer(time, frequency) - k * distance + phase
            return np.sin(np.pi / 2 * rise) ** 2 * (np.cos(turn) @ amplitude)

        surface = rng.normal(0, 1e-4, (len(x), len(time)))
        for row, at in zip(surface, x, strict=True):
            for trip in range(5 if board else 1):
                share, start = (board * reflection) ** trip, 36 * trip
                if at < 18:
                    row += share * (train(start + at) + reflection * train(start + 36 - at))
                else:
                    passed = train(start + at) + beach * train(start + 60 - at)
                    row += share * transmission * passed
        return time, surface

    return run
