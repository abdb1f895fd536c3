import numpy as np
import pytest

from seatrial.pipeline.kernels.profiler_screens import bad_blocks, motionless_share, stations_in_bed
from seatrial.pipeline.kernels.wave_in_noise import match_wave


@pytest.mark.parametrize("share", [0, 0.2, 1])
def test_motionless_share_ignores_water_passing_through_zero(share):
    rng = np.random.default_rng(0)
    velocity = rng.normal(0, np.where(rng.random(20000) < share, 0.001, 0.04))
    assert motionless_share(velocity, 0.005) == pytest.approx(share, abs=0.02)


def test_a_silent_station_under_the_bed_is_in_it():
    assert stations_in_bed([4, 0.5, 1, 2], [0, np.nan, 0.95, 0.2]).tolist() == [0, 1, 1, 0]
    assert not stations_in_bed([1, 2], [0.1, 0]).any()


@pytest.mark.parametrize("bad", [[], [7, 8, 9], list(range(12))])
def test_bad_blocks_stand_out_but_one_bad_record_does_not(bad):
    scatter = np.random.default_rng(0).lognormal(0, 0.15, (20, 5)) * [np.nan, 0.6, 1, 1, 1]
    scatter[bad] *= 4
    scatter[15, 2], scatter[16] = 9, np.nan
    assert np.flatnonzero(bad_blocks(scatter)).tolist() == bad


@pytest.mark.parametrize("gain", [1 / 3, 1, 3])
@pytest.mark.parametrize("share", [0, 0.3, 1])
def test_a_wave_is_recovered_from_noise_with_its_gain(gain, share):
    rng = np.random.default_rng(0)
    reference = 0.1 * np.exp(0.7j * np.arange(0, 90, 0.05))
    flow = gain * (0.02 + (np.exp(0.3j) * reference).real + rng.normal(0, 0.02, reference.size))
    noise = rng.uniform(-0.48, 0.48, flow.size)
    match = match_wave(np.where(rng.random(flow.size) < share, flow, noise), reference)
    if share == 0:
        assert match.evidence < 25
    else:
        assert match.evidence > 100
        assert match.response == pytest.approx(gain * np.exp(0.3j), 0.08)
        assert match.signal.mean() == pytest.approx(share, abs=0.05)
