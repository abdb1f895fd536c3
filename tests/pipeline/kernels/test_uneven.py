import numpy as np
import pytest

from seatrial.pipeline.kernels import uneven
from seatrial.records.errors import InputError


def flow(time):
    return 1 + 0.5 * np.sin(2 * np.pi * time / 8)


@pytest.fixture
def arrivals():
    """About five samples a second, in proportion to speed."""
    rng = np.random.default_rng(0)
    time = np.sort(rng.uniform(0, 2000, 15000))
    return time[rng.uniform(0, 1.5, time.size) < flow(time)]


@pytest.mark.parametrize("dropout", [0, 1000])
def test_weights_undo_the_bias_toward_fast_flow(arrivals, dropout):
    time = arrivals[(arrivals < 402) | (arrivals > 402 + dropout)]
    assert flow(time).mean() == pytest.approx(1.125, abs=0.02)
    moments = uneven.weighted_moments(flow(time), uneven.arrival_weights(time))
    assert moments == pytest.approx((1.0, 0.5 / np.sqrt(2)), abs=0.01)


def test_backward_time_is_refused_by_sample():
    with pytest.raises(InputError, match="sample 3"):
        uneven.arrival_weights([0, 2, 1, 3])


def test_spectrum_holds_the_wave_and_not_the_noise(arrivals):
    values = flow(arrivals) + np.random.default_rng(1).normal(0, 0.3, arrivals.size)
    weights = uneven.arrival_weights(arrivals)
    correlation = uneven.slotted_correlation(arrivals, values, 0.2, 40, weights)
    frequency, density = uneven.slotted_spectrum(correlation)
    assert frequency[density.argmax()] == pytest.approx(0.125)
    assert np.trapezoid(density, frequency) == pytest.approx(0.125, 0.1)


def test_slots_equal_a_direct_sum_over_pairs():
    rng = np.random.default_rng(2)
    time, values = np.sort(rng.choice(200, 60, replace=False)), rng.normal(size=60)
    found = uneven.slotted_correlation(time, values, 1, 5)
    products, lag = np.outer(*2 * [values - values.mean()]), time - time[:, None]
    assert found.covariance[6:] == pytest.approx([products[lag == n].mean() for n in range(1, 6)])
    assert np.isnan(found.covariance[5])


def test_a_lead_is_a_positive_lag(arrivals):
    even = np.arange(0, 2000, 0.1)
    found = uneven.slotted_correlation(
        arrivals,
        flow(arrivals + 0.33),
        0.1,
        2,
        uneven.arrival_weights(arrivals),
        (even, flow(even)),
    )
    assert found.coefficient == pytest.approx(np.cos(np.pi / 4 * (found.lag - 0.33)), abs=0.02)
