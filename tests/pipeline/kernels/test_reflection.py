import numpy as np
import pytest

from seatrial.pipeline.kernels.reflection import reflection_analysis, singular_frequencies
from seatrial.theory import wavenumber


def standing_sea(x, coefficient, depth=0.5):
    rng = np.random.default_rng(0)
    f = np.fft.rfftfreq(9000, 0.1)
    lines = np.exp(2j * np.pi * rng.random(f.size) - ((f - 0.6) / 0.2) ** 2)
    phase = wavenumber(f, depth) * (np.array(x)[:, None] - 12)
    sea = np.fft.irfft(lines * (np.exp(-1j * phase) + coefficient * np.exp(1j * phase)))[:, :6000]
    return sea + 0.01 * sea.std() * rng.normal(size=sea.shape)


@pytest.mark.parametrize("coefficient", [0, 0.15, 0.6, 1])
@pytest.mark.parametrize("x", [[0, 0.6], [0, 0.35, 0.9, 2]])
def test_planted_reflection_is_recovered(x, coefficient):
    found = reflection_analysis(standing_sea(x, coefficient), 10, x, 0.5, (0.3, 1.2))
    assert found.coefficient == pytest.approx(coefficient, abs=0.02)
    assert found.resolved > 0.99


def test_half_a_wavelength_is_flagged_and_left_out():
    x = [0, np.pi / wavenumber(0.6, 0.5)]
    found = reflection_analysis(standing_sea(x, 0.3), 10, x, 0.5, (0.3, 0.9))
    share = wavenumber(found.frequency, 0.5) * x[1] / (2 * np.pi)
    assert found.singular[np.abs(share - 0.5) < 0.05].all()
    assert not found.singular[np.abs(share - 0.5) > 0.06].any()
    assert np.array_equal(np.isnan(found.outgoing), found.singular)
    assert found.coefficient == pytest.approx(0.3, abs=0.02)
    assert found.resolved < 0.8
    assert singular_frequencies(np.array([0.4, 0.6]), x, 0.5).tolist() == [False, True]
    assert not singular_frequencies(np.array([0.6]), [0, 0.5, x[1]], 0.5).any()
