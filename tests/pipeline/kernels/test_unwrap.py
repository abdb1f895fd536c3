"""Unwrapping where continuity in time is not enough. The limit is 1 throughout."""

import numpy as np
import pytest
import scipy

from seatrial.pipeline.kernels.unwrap import along_a_beam, unwrap_velocity, wrap_step

TIME = np.arange(6000) / 20
WAVES = np.cos(2 * np.pi * TIME / 8) * (1 + 0.4 * np.cos(2 * np.pi * TIME / 53))


def eddies(size, shape=()):
    noise = np.random.default_rng(1).normal(size=(*shape, len(TIME)))
    return size * np.sqrt(1 - 0.7**2) * scipy.signal.lfilter([1], [1, -0.7], noise)


def folded(true):
    return (true + 1) % 2 - 1


def shares(found, true):
    """Of ambiguous samples, and of wrong ones among the rest."""
    return found.ambiguous.mean(), np.mean((np.abs(found.velocity - true) > 1) & ~found.ambiguous)


def test_a_rough_record_that_seldom_wraps_is_kept():
    true = eddies(0.43)
    assert 0.01 < np.mean(np.abs(true) > 1) < 0.03
    ambiguous, wrong = shares(unwrap_velocity(folded(true), 1), true)
    assert ambiguous < 0.01 and wrong < 0.002


def test_noise_with_no_continuity_stays_ambiguous():
    noise = np.random.default_rng(1).uniform(-1, 1, len(TIME))
    assert unwrap_velocity(noise, 1).ambiguous.mean() > 0.9


def test_steep_fronts_leave_no_stretch_a_turn_off():
    true = -0.9 * scipy.signal.sawtooth(2 * np.pi * TIME / 6.13, 0.97) * np.cos(TIME / 30) ** 2
    true = 1.3 * true + eddies(0.05)
    ambiguous, wrong = shares(unwrap_velocity(folded(true), 1), true)
    assert ambiguous < 0.05 and wrong < 0.005


def test_cells_of_one_beam_help_each_other():
    true = 1.5 * WAVES + np.linspace(0.4, 0.1, 12)[:, None] * eddies(1, (12,))
    alone = unwrap_velocity(folded(true), 1)
    together = along_a_beam(alone, np.ones(12))
    assert sum(shares(together, true)) < min(sum(shares(alone, true)) / 2, 0.005)


def test_a_current_beyond_the_limit_is_followed_up_from_the_bed():
    true = np.linspace(0, 1.8, 10)[:, None] + 0.5 * WAVES
    alone = unwrap_velocity(folded(true), 1)
    assert shares(alone, true)[1] > 0.3
    assert shares(along_a_beam(alone, np.ones(10)), true) == (0, 0)


def test_the_step_comes_from_wraps_and_not_from_spikes():
    rng = np.random.default_rng(3)
    true = 1.4 * WAVES + rng.normal(0, 0.01, (3, len(TIME)))
    assert wrap_step(folded(true)) == pytest.approx(2, rel=0.005)
    assert wrap_step(folded(true), 3.5) == pytest.approx(2, rel=0.005)
    assert wrap_step(folded(true), 2.01) == 2.01
    for share in (0.001, 0.01, 0.1):
        spikes = rng.random(true.shape) < share
        assert wrap_step(np.where(spikes, rng.uniform(-2, 2, true.shape), true)) is None
    # Spikes of one size show in every beam at once.
    assert wrap_step(true + (rng.random(len(TIME)) < 0.01), alone=True) is None
