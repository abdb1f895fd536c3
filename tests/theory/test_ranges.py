"""The numbers that bound each theory, and the equations that only the newer checks use."""

import numpy as np
import pytest
import scipy

from seatrial.theory import breaking_dissipation
from seatrial.theory.boundary_layer import layer_profiles, streaming_profile
from seatrial.theory.orbital import sum_coupling
from seatrial.theory.ranges import LINEAR, SECOND_ORDER, Regime
from seatrial.theory.stress import random_breaking_dissipation


def test_the_flat_bed_interval_has_the_ursell_number_of_table_1():
    regime = Regime.of(1.1, 0.12, 3.7)  # Zou, Hay & Bowen (2003)
    assert (regime.ursell, regime.relative_height) == pytest.approx((0.64, 0.30), abs=0.01)
    assert not LINEAR.exceeded(regime)
    assert "the Ursell number is 0.64 (limit 0.33)" in SECOND_ORDER.exceeded(regime)


def test_second_order_ends_where_a_crest_appears_in_the_trough():
    height = SECOND_ORDER.most.ursell / Regime.of(1, 0.02, 2).ursell
    assert height / 2 * sum_coupling(0.02, 0.02, 2).elevation == pytest.approx(1 / 4, rel=0.01)


def test_what_is_not_known_is_not_outside():
    assert not LINEAR.exceeded(Regime()) and not LINEAR.exceeded(Regime.of(1, 0.1, np.nan))


@pytest.mark.parametrize("zeta0", [1e-3, 0.03])
def test_the_streaming_stresses_the_bed_by_the_loss_over_the_wave_speed(zeta0):
    """Longuet-Higgins (2005), eq. 3.6, with the loss integrated from the layer's shear."""
    zeta = np.geomspace(zeta0, 200, 4000)
    shear = np.gradient(layer_profiles(zeta, np.array(zeta0), 0)[0], np.log(zeta))
    loss = np.trapezoid(np.abs(shear) ** 2 / 2, np.log(zeta))
    near, top = streaming_profile([1.05 * zeta0, 1e3], zeta0, 0)
    assert near / np.log(1.05) == pytest.approx(loss, rel=0.01)
    assert 0.2 < top < 0.75


def test_random_bores_are_the_mean_over_rayleighs_heights():
    rms, depth = 0.6, 2.0
    mean = scipy.stats.rayleigh(scale=rms / np.sqrt(2)).expect(
        lambda height: breaking_dissipation(0.1, depth, height / 2)
    )
    expected = (rms / (0.42 * depth)) ** 4 * mean
    assert random_breaking_dissipation(0.1, depth, rms) == pytest.approx(expected)
