"""Harmonics of regular waves."""

import numpy as np
import pytest

from seatrial.campaigns import design, score
from seatrial.pipeline.kernels.harmonics import fundamental, harmonics


@pytest.mark.parametrize("amplitudes", [(0.05, 0.01, 0.002), (0.01, 0.02, 0.012)])
def test_a_short_record_of_no_whole_number_of_periods(amplitudes):
    time = np.arange(0, 13.3, 0.05)
    series = sum(a * np.cos(2 * np.pi * n * time / 2.02 + n) for n, a in enumerate(amplitudes, 1))
    series += 0.001 * time + np.random.default_rng(0).normal(0, 5e-4, len(time))
    frequency = fundamental(series, 20)
    assert 1 / frequency == pytest.approx(2.02, rel=0.002)
    found = harmonics(series, 20, frequency)
    assert found.amplitude[:3] == pytest.approx(amplitudes, abs=2e-4)
    assert found.ci[:3] == pytest.approx(2.1 * 5e-4 * np.sqrt(2 / len(time)), rel=0.5)


def test_a_random_sea_has_none():
    rng, frequency = np.random.default_rng(0), np.linspace(0.08, 0.14, 60)[:, None]
    series = np.cos(2 * np.pi * frequency * np.arange(1200) / 2 + rng.uniform(0, 7, (60, 1)))
    assert np.isnan(fundamental(series.sum(axis=0), 2))


def test_score_and_design_take_them():
    sea = {"kind": "regular", "height": 0.1, "period": 2.1, "bound_waves": True}
    gauges = {"kind": "wave_gauges", "x": [0, 1], "burst_duration": 30}
    tables = {"duration": 30, "site": {"depth": 0.6}, "sea": sea, "instrument": [gauges]}
    (card,) = score(tables, sweep=False).cards
    assert card.errors["harmonic_amplitude"].relative < 0.02
    wanted = {"name": "wave_gauges.harmonic_amplitude", "at": 1, "harmonic": 2, "within": 1e-3}
    study = {"campaign": tables, "seeds": 3, "budget": "none", "vary": {"site.depth": [0.6]}}
    k = 1.3575  # rad/m
    stokes = k * 0.05**2 / 4 * (3 - np.tanh(0.6 * k) ** 2) / np.tanh(0.6 * k) ** 3
    found = design(study | {"quantity": [wanted]}, False).results
    assert found["truth"].mean().item() == pytest.approx(stokes, rel=0.03)
