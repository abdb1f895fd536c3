import numpy as np
import pytest

from seatrial.pipeline.kernels.energy_balance import (
    carry_spectrum,
    fit_friction,
    spectral_flux,
    spectral_set_down,
)

FREQUENCY, VARIANCE = np.array([0.07]), np.array([0.65**2 / 2])
DEPTH = np.array([20.0, 12.0])
X = -DEPTH / 1.3e-3
INSHORE = np.array([0.481726**2 / 2])  # from the reference solution, with P·ρ/ρ' = 0.064


def test_one_frequency_follows_the_reference_solution():
    carried = carry_spectrum(VARIANCE, FREQUENCY, X, DEPTH, 0.064, groupiness=1)
    assert carried[-1] == pytest.approx(INSHORE, 1e-3)
    flux = spectral_flux(np.array([VARIANCE, INSHORE]), FREQUENCY, DEPTH, 1025)
    found = fit_friction(VARIANCE, flux[1] / flux[0], FREQUENCY, X, DEPTH, groupiness=1)
    assert found == pytest.approx(0.064, 1e-3)
    assert spectral_set_down(VARIANCE, FREQUENCY, DEPTH[0]) == pytest.approx(-0.0039713, 1e-4)


def test_a_gain_of_flux_and_deep_water_give_no_friction():
    assert fit_friction(VARIANCE, 1.05, FREQUENCY, X, DEPTH) < 0
    assert fit_friction(VARIANCE, 1, FREQUENCY, X, DEPTH) == 0
    assert np.isnan(fit_friction(VARIANCE, 0.5, 10 * FREQUENCY, X, DEPTH))
    assert np.isnan(fit_friction(VARIANCE, np.nan, FREQUENCY, X, DEPTH))
