"""Still water, time in air and saturation in the records of current meters."""

import numpy as np
import pytest

import seatrial as st

RATE, AMPLITUDE = 10, 0.3
TIME = np.arange(0, 300, 1 / RATE)
ORBIT = AMPLITUDE * np.sin(2 * np.pi * TIME / 4.3)
# What each channel reads of a shoreward flow: x, y and z, or paths at 45° to it and to the bed.
SHARES = {"adv": [1, 0, 0], "bass": [0.5, -0.5, -0.5, 0.5]}


def channels(kind, flow):
    noise = np.random.default_rng(2).normal(0, 0.001, (len(TIME), len(SHARES[kind])))
    return np.outer(flow, SHARES[kind]) + noise


def replayed(folder, kind, table, **source):
    np.savetxt(folder / "a.txt", table, "%.4f")
    source |= {"files": str(folder / "a.txt"), "rate": RATE, "units": "m/s"}
    meter = {"name": "it", "kind": kind, "height": 0.2, "source": source}
    outcome = st.replay({"instrument": [meter]}, False, workers=1)
    return outcome, outcome.results["it"]


def assert_only_the_waves_count(found, longest):
    assert found.orbital_amplitude.item() == pytest.approx(AMPLITUDE, rel=0.02)
    first, last = (float(word) for word in found.unsteady.item().split()[1:4:2])
    assert 0.8 * longest < last - first <= longest


@pytest.mark.parametrize("kind", SHARES)
def test_still_water_and_ramps_are_left_out(tmp_path, kind):
    ramp = np.clip(np.minimum(TIME - 60, 260 - TIME) / 10, 0, 1)
    _, found = replayed(tmp_path, kind, channels(kind, ramp * ORBIT))
    assert_only_the_waves_count(found, 190)


def test_a_velocimeter_without_an_echo_is_in_air(tmp_path):
    wet, rng = (TIME >= 70)[:, None], np.random.default_rng(3)
    velocity = np.where(wet, channels("adv", ORBIT), rng.uniform(-2, 2, (len(TIME), 3)))
    correlation = np.where(wet, 90, 12) + rng.integers(0, 8, (len(TIME), 3))
    columns = {"columns": [1, 2, 3], "correlation": [4, 5, 6]}
    _, found = replayed(tmp_path, "adv", np.hstack([velocity, correlation]), **columns)
    assert_only_the_waves_count(found, 230)
    assert "out of the water" in found.unsteady.item()


@pytest.mark.parametrize("kind", SHARES)
def test_saturated_channels_give_no_orbital_velocity(tmp_path, kind):
    limit = 0.8 * AMPLITUDE * SHARES[kind][0]
    outcome, found = replayed(tmp_path, kind, np.clip(channels(kind, ORBIT), -limit, limit))
    assert found.flagged.sel(reason="saturated").sum() > 0
    assert np.isnan(found.orbital_amplitude.item()) and not outcome.passed
