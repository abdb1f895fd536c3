import numpy as np
import pytest

from seatrial.pipeline import fill_gaps, find_spikes, unwrap_velocity

TIME = np.arange(4000) / 8
WAVE = 0.5 * np.sin(2 * np.pi * TIME / 8)


def noisy(std=0.005, shape=WAVE.shape):
    return WAVE + np.random.default_rng(0).normal(0, std, shape)


def test_spikes_are_caught_and_good_samples_are_not():
    rng, series = np.random.default_rng(1), noisy(shape=(20, 4000))
    planted = rng.random(series.shape) < 0.01
    series += planted * rng.choice([-1, 1], series.shape) * rng.uniform(0.15, 0.5, series.shape)
    found = find_spikes(series)
    assert found[planted].mean() > 0.95 and found[~planted].mean() < 0.005


@pytest.mark.parametrize("where", [[0], [3999], [100, 101], [100, 101, 102], [100, 102]])
def test_runs_and_ends_are_caught(where):
    series = noisy()
    series[where] += 1
    assert list(np.flatnonzero(find_spikes(series))) == where


def test_a_spike_beside_a_gap_is_caught():
    series = noisy()
    series[[200, 203, 204]] = np.nan
    series[201] += 1
    assert list(np.flatnonzero(find_spikes(series))) == [201]


def test_bores_and_coarse_steps_are_not_spikes():
    sawtooth = noisy() - WAVE - TIME % 8 / 8
    assert not find_spikes(sawtooth).any()
    assert not find_spikes(np.rint(WAVE * 5) / 5).any()


@pytest.mark.parametrize("series", [np.zeros(50), np.full(50, np.nan), np.ones(3), np.arange(50)])
def test_dull_records_have_no_spikes(series):
    assert not find_spikes(series).any()


def test_steep_measured_waves_are_left_alone(field_data):
    import h5py

    with h5py.File(next((field_data / "anglet-ast").glob("*.mat"))) as file:
        name = next(n for n in _names(file) if n.endswith("zeta"))
        assert not find_spikes(np.ravel(file[name])).any()
    for path in sorted((field_data / "mase-kirby-1992").glob("*.dat")):
        assert not find_spikes(np.loadtxt(path), max_run=5).any(), path.name


def _names(file):
    names = []
    file.visit(names.append)
    return names


@pytest.mark.parametrize("smooth", [True, False])
def test_short_gaps_are_filled_and_long_ones_stay(smooth):
    chord = 0.5 * (2 * np.pi / 8 * 0.5) ** 2 / 8  # the most by which a straight line can miss
    error = chord / 2 if smooth else chord
    series = WAVE.copy()
    series[[10, 500, 501, 502]] = series[900:904] = np.nan
    filled = fill_gaps(series, 3, smooth)
    assert list(np.flatnonzero(np.isnan(filled))) == [900, 901, 902, 903]
    assert np.nanmax(np.abs(filled - WAVE)) < error
    assert np.isnan(series).sum() == 8


def test_a_wrapped_wave_that_starts_on_a_crest_is_unwrapped_and_has_no_spikes():
    true = 0.8 * np.cos(2 * np.pi * TIME / 8) + noisy(0.01) - WAVE
    found = unwrap_velocity((true + 0.5) % 1 - 0.5, 0.5)
    assert found.velocity == pytest.approx(true) and not found.ambiguous.any()
    assert not find_spikes(found.velocity).any()


def test_unwrapping_gets_past_spikes_and_gaps():
    true = 1.6 * noisy()
    wrapped = (true + 0.5) % 1 - 0.5
    wrapped[1000:1030] = wrapped[2000] = np.nan
    wrapped[[300, 1500]] *= -1
    error = np.abs(unwrap_velocity(wrapped, 0.5).velocity - true)
    assert set(np.flatnonzero(error > 1e-6)) <= {300, 1500}


def test_a_stretch_too_short_to_tell_is_ambiguous():
    wrapped = (1.6 * WAVE + 0.5) % 1 - 0.5
    wrapped[1000:1036] = wrapped[1044:1100] = np.nan
    found = unwrap_velocity(wrapped, 0.5)
    assert list(np.flatnonzero(found.ambiguous)) == list(range(1036, 1044))
