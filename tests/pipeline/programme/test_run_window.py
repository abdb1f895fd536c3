"""The window and the zeros of a flume run."""

import warnings

import numpy as np
import pytest
import xarray as xr

import seatrial as st
from seatrial.pipeline.kernels.run_window import Flume, find_window
from seatrial.theory import group_speed

X, SITE = np.array([12, 12.3, 12.8]), {"depth": 0.5, "density": 1000}
SPEED = group_speed(1 / 1.5, 0.5)


def window_of(surface, x=X, structure=np.nan):
    before, behind = np.flatnonzero(x < 18), np.flatnonzero(x > 18)
    flume = Flume(x, np.full(len(x), 0.5), before, behind, structure)
    return find_window(surface, 10, flume)


def processed(time, surface, x=X, site=SITE, **keys):
    record = xr.Dataset({"elevation": (("gauge", "time"), surface, {"units": "m"})}, {"time": time})
    return st.process(record, st.WaveGauges(x=list(x), **keys), site=site).isel(burst=0)


# What returns from the board changes the height at 1.4 s, and only the phase at 1.5 s.
@pytest.mark.parametrize(("reflection", "period"), [(0.08, 1.4), (0.3, 1.5), (0.9, 1.5)])
@pytest.mark.parametrize("ramp", [0.8, 3, 9])
def test_it_lies_between_the_reflection_and_its_return(flume_run, reflection, period, ramp):
    window = window_of(flume_run(X, 0.06, period, reflection, ramp=ramp, board=0.9, waves=90)[1])
    reflected, returned = 6 + np.array([24, 48]) / group_speed(1 / period, 0.5)
    # The ends of a ramp hardly change the height.
    assert reflected + 0.5 * ramp < window.start < reflected + ramp + 3
    assert returned - 3 < window.end < returned + 0.5 * ramp + 1
    assert not window.doubt


@pytest.mark.parametrize("x", [X, X[:1]])
def test_no_part_of_a_long_ramp_is_taken_for_steady(flume_run, x):
    window = window_of(flume_run(x, ramp=150, waves=340)[1], x)
    assert window.start > 6 + 0.85 * 150 and window.end < 6 + 24 / SPEED + 340 - 0.85 * 150


def test_it_waits_for_the_transmitted_waves(flume_run):
    x = np.r_[X, 29, 29.4]
    window = window_of(flume_run(x, reflection=0, transmission=0.5)[1], x)
    assert window.start > 6 + 29 / SPEED + 2


def test_gaps_spikes_and_a_dead_gauge_do_not_move_it(flume_run):
    x = np.r_[X, 13]
    surface = flume_run(x, board=0.9)[1]
    sound = window_of(surface, x)
    surface[0, 300:308], surface[1] = np.nan, np.random.default_rng(0).normal(0, 1e-4, 860)
    surface[2, [100, 280]] = 0.3
    assert window_of(surface, x)[:2] == pytest.approx(sound[:2], abs=1.6)


def test_random_waves_are_taken_from_the_reflection_until_they_stop(flume_run):
    window = window_of(flume_run(X, random=True, ramp=10, waves=250, after=60)[1])
    assert 6 + 24 / SPEED + 5 < window.start < 60 and 230 < window.end < 6 + 12 / SPEED + 246


def test_a_solitary_wave_has_none():
    time = np.arange(0, 60, 0.1)
    ripples = 0.002 * np.sin(4 * time) * (time > 22)
    assert window_of(0.1 / np.cosh(2 * (time - 10 - X[:, None] / 2)) ** 2 + ripples) is None


@pytest.mark.parametrize(
    ("x", "keys", "why"),
    [
        (X - 8, {"waves": 16, "after": 40}, "arrive only after the steady part"),
        (X - 11, {"board": 0.9, "waves": 100, "period": 1.4}, "return from the board before"),
    ],
)
def test_a_run_without_a_good_window_fails_its_check(flume_run, x, keys, why):
    with pytest.warns(st.QualityWarning, match=f"the run has a steady window.*{why}"):
        processed(*flume_run(x, **keys), x)


def test_a_record_that_ends_before_the_structure_can_answer_is_doubted(flume_run):
    surface = flume_run(X - 10)[1][:, :270]
    assert not window_of(surface, X - 10).doubt
    assert "arrive only after" in window_of(surface, X - 10, structure=18).doubt


def test_a_late_reflection_is_measured_after_it_arrives(flume_run):
    with warnings.catch_warnings(action="error"):
        found = processed(*flume_run(X - 11, waves=50, after=0), X - 11)
    assert found["reflection"] == pytest.approx(0.3, abs=0.01)
    assert found["incident_height"] == pytest.approx(0.06, rel=0.01)
    assert "is analysed" in found["unsteady"].item()


def test_still_water_outside_the_users_window_gives_the_zeros(flume_run):
    time, surface = flume_run(X, reflection=0)
    zeros, setup = np.array([0.004, -0.003, 0.006]), np.array([0, 0.0005, 0.001])
    surface = surface + zeros[:, None] + setup[:, None] * (time > 18)
    found = processed(time, surface, processing={"window": [25, 70]})
    assert found["gauge_zero"].values == pytest.approx(zeros, abs=5e-5)
    assert found["setup"].values == pytest.approx(setup, abs=1.5e-4)


@pytest.mark.filterwarnings("ignore::seatrial.QualityWarning")
@pytest.mark.parametrize("depth", [[0.5, 0.5, 0.5], [0.5, 0.3, 0.08]])
def test_gauges_may_hold_the_depth_of_the_water(depth):
    time, x, setup = np.arange(0, 60, 0.1), [0, 4, 8], np.array([0, -0.001, 0.006])
    surface = (depth + setup)[:, None] + 0.015 * np.cos(2 * np.pi * time / 1.5)
    found = processed(time, surface, x, {}, depth=depth)
    assert found["setup"].values == pytest.approx(setup, abs=1e-4)
    assert found["mean_depth"].values == pytest.approx(depth + setup, abs=1e-4)
