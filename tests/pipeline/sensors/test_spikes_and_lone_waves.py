"""Spikes go, however they crowd together. A solitary wave stays, and is counted."""

import numpy as np
import pandas as pd
import pytest

import seatrial as st


def spikes(size, pattern):
    rng, sample = np.random.default_rng(4), np.arange(size)
    wild = rng.uniform(0.5, 1.5, size) * rng.choice([-1, 1], size)
    if isinstance(pattern, float):
        return wild * (rng.random(size) < pattern)
    length, kind = pattern
    values = {"wild": wild, "high": np.abs(wild), "level": 0.8}[kind]
    return values * ((sample + 100) % 300 < length)


PATTERNS = [(6, "wild"), (12, "wild"), (6, "high"), (8, "level"), 0.1, 0.15]


@pytest.mark.parametrize("pattern", PATTERNS)
def test_runs_and_crowds_of_spikes_are_removed(waves, pattern):
    sea = waves(rate=16, seconds=300)
    flow, extra = sea.flow(0.5), spikes(len(sea.time), pattern)
    true = flow["u"].std()
    found = st.process(sea.read(st.Adv(height=0.5), "m/s", **flow | {"u": flow["u"] + extra}))
    assert found.orbital_velocity.item() == pytest.approx(true, rel=0.01)
    gauge, logger = st.WaveGauges(x=[0], depth=8), st.Pressure(quantity="gauge")
    for instrument, series in (gauge, sea.series() + sea.noise(0.003)), (logger, sea.head(0)):
        found, clean = (
            st.process(sea.read(instrument, "m", z=z)) for z in (series + extra, series)
        )
        for name in ("hm0", "h_max"):
            assert found[name].item() == pytest.approx(clean[name].item(), rel=0.005)


@pytest.mark.parametrize("pattern", [each for each in PATTERNS if each != (8, "level")])
def test_the_array_function_finds_them_too(waves, pattern):
    sea = waves(rate=16, seconds=300)
    extra = spikes(len(sea.time), pattern)
    found = st.find_spikes(sea.flow(0.5)["u"] + extra)
    assert found[extra != 0].mean() > 0.98 and found[extra == 0].mean() < 0.005


@pytest.mark.parametrize("share", [0.25, 0.4, 0.55])
def test_a_record_with_too_many_spikes_is_set_aside(waves, share):
    sea = waves(rate=16, seconds=300)
    flow = sea.flow(0.5)
    flow["u"] += spikes(len(sea.time), share)
    with pytest.warns(st.QualityWarning, match="samples are bad|too many spikes"):
        found = st.process(sea.read(st.Adv(height=0.5), "m/s", **flow))
    assert np.isnan(found.orbital_velocity.item())


def solitary(time, crest, height, depth):
    """Boussinesq's profile."""
    pace = np.sqrt(0.75 * height / depth**3 * 9.81 * (depth + height))
    return height * (1 - np.tanh(pace * (time - crest)) ** 2)


def processed(time, eta, instrument):
    return st.process(pd.DataFrame({"time": time, "elevation": eta}), instrument, units="m")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [st.WaveGauges, st.Sounder])
@pytest.mark.parametrize("crest, seconds", [(10, 30), (3, 60), (25, 30), (20, 300)])
@pytest.mark.parametrize("tail", [0, 0.003, 0.012])
def test_a_solitary_wave_is_the_highest_wave_and_fails_no_check(kind, crest, seconds, tail):
    time = np.arange(0, seconds, 0.04)
    eta = solitary(time, crest, 0.09, 0.3) + np.random.default_rng(0).normal(0, 1e-4, len(time))
    eta += tail * np.clip((time - crest - 1) / 2, 0, 1) * np.sin(4.8 * time)
    found = processed(time, eta, kind(depth=0.3))
    assert found.h_max.item() == pytest.approx(0.09, abs=0.003 + tail)


def test_the_array_functions_count_a_wave_that_crosses_zero_once_or_never():
    time = np.arange(0, 40, 0.02)
    eta = solitary(time, 20, 0.09, 0.3)
    for series in eta, eta - eta.mean():
        height, period = st.individual_waves(series, 50)
        assert height == pytest.approx([0.09], rel=1e-3) and np.isnan(period).all()
    assert not len(st.individual_waves(np.sin(time / 20), 50).height)


@pytest.mark.parametrize("rate", [8, 10, 14])
@pytest.mark.parametrize("std", [0, 1e-4, 4e-4])
def test_a_narrow_crest_is_no_spike_but_a_spike_as_wide_is(rate, std):
    time = np.arange(0, 200, 1 / rate)
    eta = sum(solitary(time, crest, 0.04, 0.08) for crest in np.arange(10, 190, 20.013))
    eta = eta + np.random.default_rng(0).normal(0, std, len(time))
    eta[160:163] += 0.02, 0.04, 0.025
    assert list(np.flatnonzero(st.find_spikes(eta))) == [160, 161, 162]


def test_a_sensor_that_is_lowered_for_a_while_is_still_being_moved():
    time = np.arange(0, 600, 0.25)
    level = 3 + 0.05 * np.sin(time) + np.interp(time, [100, 110, 160, 170], [0, 1, 1, 0])
    table = pd.DataFrame({"time": time, "p": level})
    found = st.process(table, st.Pressure(quantity="surface"), units="m")
    assert "being moved" in found.unsteady.item()
    assert found.h_max.item() == pytest.approx(0.1, rel=0.02)


@pytest.mark.parametrize("name, depth, crest", [("WG2", 0.078, 0.360), ("WG5", 0.485, 0.394)])
def test_swigler_and_lynetts_solitary_wave(field_data, name, depth, crest):
    time, eta = np.loadtxt(field_data / "osu-runup" / f"{name}.txt").T
    found = processed(time, eta / 100, st.WaveGauges(depth=depth))
    assert found.h_max.item() == pytest.approx(crest, abs=0.01)
