"""The LDV and the BASS, one effect at a time."""

import numpy as np
import pytest

from seatrial.campaigns import InputError
from seatrial.campaigns.config.files import load
from seatrial.campaigns.simulation.flow import flow_of
from seatrial.instruments.base import Scene

WORLD = {
    "duration": 240,
    "state_duration": 120,
    "site": {"depth": 6},
    "sea": {"hm0": 1.0, "tp": 7, "direction_deg": 20},
    "bed": {"offset": 0.012},
    "current": {"friction_velocity": 0.015},
    "turbulence": {"max_frequency": 5},
}


def emulate(kind, setup=(), burst=0, **effects):
    instrument = {"kind": kind, "burst_duration": 120, "effects": {"enabled": False} | effects}
    campaign = load(WORLD | {"instrument": [instrument | dict(setup)]})
    return campaign.instrument[0].emulate(Scene(flow_of(campaign), (), 0, kind, burst))


def ldv(heights=(0.16,), burst=0, **effects):
    raw, truth = emulate("ldv", {"heights": heights, "dwell": 40}, burst, **effects)
    return raw.axis_velocity.values, truth


def test_without_effects_the_ldv_records_the_flow_at_each_height_above_the_true_bed():
    values, truth = ldv((0.005, 0.02, 0.16))
    assert values == pytest.approx(np.stack([truth.u, truth.v]), abs=1e-6)
    assert truth.height.values[::1000] == pytest.approx([-0.007, 0.008, 0.148], abs=1e-6)
    assert not values[:, :1000].any()


def test_faster_flow_brings_more_particles():
    values, truth = ldv(arrivals={"share": 0.3, "variability": 0, "speed_bias": 1})
    valid, speed = np.isfinite(values[0]), np.hypot(truth.u, truth.v).values
    assert valid.mean() == pytest.approx(0.3, abs=0.03)
    assert speed[valid].mean() == pytest.approx(np.mean(speed**2) / speed.mean(), rel=0.04)


def test_the_bed_returns_zero_often_at_its_surface_and_seldom_below():
    values, _ = ldv((-0.02, 0.012, 0.16), arrivals={"variability": 0}, bed_returns=True)
    shares = np.isfinite(values).reshape(2, 3, -1).mean(axis=(0, 2))
    assert shares == pytest.approx([0.02, 0.8, 0.14], abs=0.03)
    assert not np.nan_to_num(values[:, :2000]).any()


def test_the_sensing_volume_scatters_only_where_there_is_shear():
    values, truth = ldv((0.014, 0.16), sensing_volume=True)
    scatter = (values[0] - truth.u.values)[:2000].reshape(2, -1).std(axis=1)
    assert scatter[0] > 10 * scatter[1] > 0


def test_gain_then_limit():
    values, truth = ldv(gain={"factors": [3, 1]}, limit={"speed": 0.48})
    assert values == pytest.approx(np.clip([3 * truth.u, truth.v], -0.48, 0.48), abs=1e-6)
    assert truth.gain.values.tolist() == [3, 1]


@pytest.mark.parametrize(("burst", "shares"), [(0, [0, 0.7]), (1, [0.35, 1])])
def test_a_buried_axis_and_a_bad_block_hold_the_flow_in_the_stated_shares(burst, shares):
    faults = {"buried_axis": {"axis": 1, "wave_blocks": [1]}, "bad_blocks": {"blocks": [0]}}
    values, truth = ldv(burst=burst, **faults)
    true = np.abs(values - np.stack([truth.u, truth.v])) < 1e-6
    assert true.mean(axis=1) == pytest.approx(shares, abs=0.03)
    assert truth.bad_block == (burst == 0)


def test_without_effects_each_path_records_the_flow_along_it():
    raw, truth = emulate("bass", {"heading_deg": 0})
    u, v, w = truth.u, truth.v, truth.w
    expected = np.array([u + w, v + w, w - u, w - v]) / np.sqrt(2)
    assert raw.path_velocity.values == pytest.approx(expected, abs=1e-6)


def test_a_path_averages_away_small_eddies_and_keeps_the_waves():
    point, path = (emulate("bass", path_averaging=on).raw.path_velocity for on in (False, True))
    assert path.diff("time", 2).std() < 0.95 * point.diff("time", 2).std()
    assert path.values.std() == pytest.approx(point.values.std(), rel=0.02)


def test_a_wake_slows_a_path_only_while_the_flow_runs_along_it():
    free, truth = emulate("bass", {"heading_deg": 0})
    slowed = emulate("bass", {"heading_deg": 0}, wake={"loss": 0.2}).raw
    factor, across = (slowed / free).path_velocity.values[0], np.abs(truth.v / truth.u).values
    assert factor[across < 0.05] == pytest.approx(0.8, abs=0.01)
    assert factor[across > 1] == pytest.approx(1, abs=0.001)


def test_zero_offsets_add_to_each_path():
    offsets = [0.01, 0, -0.02, 0.03]
    change = emulate("bass", zero_offsets={"offsets": offsets}).raw - emulate("bass").raw
    assert change.path_velocity.mean("time").values == pytest.approx(offsets, abs=1e-6)


def test_paths_that_reach_into_the_bed_are_refused():
    with pytest.raises(InputError, match="reach into the bed"):
        emulate("bass", {"height": 0.04})
