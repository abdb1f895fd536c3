import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

from seatrial.pipeline import cross_spectra, third_moments
from seatrial.pipeline.kernels.lag import find_lag
from seatrial.pipeline.kernels.spectra import bispectrum, density_limits, segments
from seatrial.pipeline.kernels.uncertainty import mean_half_width

RNG = np.random.default_rng


@given(
    st.integers(16, 300),
    st.sampled_from([0, 0.5, 0.75]),
    st.sampled_from([(), (1,), (7,), (2, 3)]),
    st.sampled_from(["f4", "f8"]),
)
def test_spectra_are_scipys(length, overlap, channels, dtype):
    reference = (RNG(0).normal(size=1000) + np.linspace(5, 9, 1000)).astype(dtype)
    signals = (RNG(1).normal(size=(*channels, 1000)) + np.roll(reference, 2)).astype(dtype)
    before = signals.copy()
    found = cross_spectra(reference, signals, 4.0, length, overlap)
    options = {"nperseg": length, "noverlap": int(overlap * length), "detrend": "linear"}
    frequency, cross = scipy.signal.csd(
        reference.astype(float), signals.astype(float), 4, **options
    )
    tolerance = {"rel": 1e-3, "abs": 1e-4} if dtype == "f4" else {"rel": 1e-9}
    assert found.frequency == pytest.approx(frequency)
    assert found.cross == pytest.approx(cross, **tolerance)
    for mine, series in ((found.reference, reference), (found.signal, signals)):
        theirs = scipy.signal.welch(series.astype(float), 4, **options)[1]
        assert mine == pytest.approx(theirs, **tolerance)
    assert np.array_equal(signals, before)


def test_each_signal_may_have_its_own_reference():
    series = RNG(0).normal(size=(3, 512))
    found = cross_spectra(series, series * [[1], [2], [-3]], 1.0, 64)
    assert found.transfer == pytest.approx(np.tile([[1], [2], [-3]], 33))


def test_a_large_mean_costs_single_precision_nothing():
    waves = RNG(0).normal(size=4096).astype("f4")
    lifted = waves + np.float32(1e3)
    found, wanted = (cross_spectra(x, x, 1.0, 256).signal for x in (lifted, lifted.astype(float)))
    assert found == pytest.approx(wanted, rel=1e-3)


def test_a_dead_channel_harms_no_other():
    series = RNG(0).normal(size=(3, 512))
    series[1] = np.nan
    found = cross_spectra(series[0], series, 1.0, 64)
    assert np.isnan(found.signal[1]).all() and np.isfinite(found.signal[::2]).all()


def test_a_lead_is_a_positive_phase():
    time = np.arange(2048) / 4
    found = cross_spectra(np.cos(np.pi / 4 * time), 2 * np.cos(np.pi / 4 * time + 0.5), 4, 256)
    assert found.transfer[8] == pytest.approx(2 * np.exp(0.5j), rel=1e-2)


def test_records_of_different_lengths_are_refused():
    with pytest.raises(ValueError, match="100 samples but signals have 99"):
        cross_spectra(np.zeros(100), np.zeros(99), 1.0)


def test_degrees_of_freedom_are_the_published_28_and_their_intervals_cover():
    transform = segments(RNG(0).normal(size=(100, 3840)), 8, 512)
    assert transform.dof == pytest.approx(28, abs=1)
    low, high = (f * transform.density()[:, 3:-1] for f in density_limits(transform.dof))
    assert np.mean((low < 0.25) & (high > 0.25)) == pytest.approx(0.95, abs=0.01)


def test_the_error_of_a_transfer_is_its_scatter():
    reference = RNG(0).normal(size=(100, 3840))
    found = cross_spectra(reference, reference + 0.5 * RNG(1).normal(size=(100, 3840)), 8, 512)
    assert np.angle(found.transfer).std() == pytest.approx(found.error.mean(), rel=0.1)


@pytest.mark.parametrize("phase", [0, np.pi / 2, 1.0])
def test_third_moments_of_two_harmonics(phase):
    """cos θ + b·cos(2θ + φ) has ⟨x³⟩ = ¾·b·cos φ, and a front that is steep for φ > 0."""
    theta = 2 * np.pi * np.arange(8192) / 32
    wave = np.cos(theta) + 0.3 * np.cos(2 * theta + phase)
    wanted = 0.75 * 0.3 * np.exp(-1j * phase) / (1.09 / 2) ** 1.5
    found = third_moments(wave + 7)
    assert complex(found.skewness, found.asymmetry) == pytest.approx(wanted, abs=1e-9)
    assert (np.diff(wave).max() > -1.1 * np.diff(wave).min()) == (found.asymmetry < -0.1)


def test_the_bispectrum_finds_the_phase_of_a_bound_harmonic():
    theta = 2 * np.pi * np.arange(8192) / 32
    found = bispectrum(segments(np.cos(theta) + 0.3 * np.cos(2 * theta + 1.0), 1, 256))
    strongest = np.unravel_index(np.abs(found.value).argmax(), found.value.shape)
    assert strongest == (8, 8)
    assert np.angle(found.value[8, 8]) == pytest.approx(-1.0, abs=0.01)


@pytest.mark.parametrize("lag", [-3.21, 0.0, 0.37])
def test_a_lag_is_found_between_samples(lag):
    omega, phase = RNG(0).uniform([0.5, 0], [1.5, 6.28], (40, 2)).T
    early, late = (
        np.cos(np.outer(np.arange(2000) / 4 - d, omega) + phase).sum(1) for d in (0, lag)
    )
    assert find_lag(early, late, 4, 30).seconds == pytest.approx(lag, abs=0.005)


@pytest.mark.parametrize("noise", [0, 0.3])
def test_the_interval_of_a_mean_level_is_neither_too_wide_nor_too_narrow(noise):
    frequency = np.fft.rfftfreq(8192)
    lines = RNG(0).normal(size=(1000, 4097, 2)) @ [1, 1j] * np.exp(-((frequency / 0.01 - 4) ** 2))
    waves = np.fft.irfft(lines)[:, :2000]
    levels = waves / waves.std() + RNG(1).normal(0, noise, waves.shape) + np.linspace(-1, 1, 2000)
    assert 0.93 < np.mean(np.abs(levels.mean(axis=1)) < mean_half_width(levels)) < 0.99
