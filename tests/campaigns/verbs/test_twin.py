"""Records that once misled the twin or a row's checks. Their waves follow linear theory."""

import numpy as np
import pytest
import xarray as xr

from seatrial.campaigns import replay
from seatrial.records.errors import InputError, QualityWarning
from seatrial.theory import group_speed, wavenumber

TIME = np.arange(1200) / 4


def gauges(tmp_path, values, x, depth=None, **tables):
    np.savetxt(tmp_path / "g.txt", np.transpose(values))
    source = {"files": str(tmp_path / "g.txt"), "units": "m", "rate": 4}
    row = {"name": "row", "kind": "wave_gauges", "x": x, "source": source}
    return {"instrument": [row | ({"depth": depth} if depth else {})]} | tables


def shoaled(depth, amplitude=0.01):
    gain = np.sqrt(group_speed(0.25, depth[0]) / group_speed(0.25, depth))
    return amplitude * np.outer(gain, np.sin(np.pi * TIME / 2))


def test_gauges_that_hold_the_depth_are_not_on_a_tide(tmp_path):
    depth, site = np.array([2.0, 0.6]), {"profile": [[0, 2], [28, 0.6], [34, 0.6]]}
    held = gauges(tmp_path, shoaled(depth) + depth[:, None], [0, 28], site=site)
    twin = replay(held, False, twin=True).results["twin"]
    assert twin["simulated_hm0"].values == pytest.approx(twin["measured_hm0"].values, rel=0.05)


@pytest.mark.parametrize("model", ["linear", "nonlinear"])
def test_the_first_waves_have_no_hole(tmp_path, model):
    waves = 0.01 * np.sin(np.pi * TIME / 2 - wavenumber(0.25, 2) * np.array([[0], [40]]))
    campaign = gauges(tmp_path, waves, [0, 40], 2, beach={"model": model})
    replay(campaign, tmp_path / "out", workers=1, twin=True)
    raw = xr.load_dataset(tmp_path / "out/twin/raw/row/00000.nc")["elevation"].values[1]
    assert np.ptp(raw[:160].reshape(-1, 16), axis=1) == pytest.approx(0.02, rel=0.06)


def test_a_swash_sensor_does_not_decide_the_verdict(tmp_path):
    depth = np.array([2.0, 0.6, 0.01])
    waves = shoaled(depth, 0.03) * [[1], [1], [0.01]]
    outcome = replay(gauges(tmp_path, waves, [0, 28, 40], depth.tolist()), False, twin=True)
    assert outcome.results["twin"]["swash"].values.tolist() == [[0, 0, 1]]
    assert outcome.checks[-1].status == "pass"


def test_a_refused_twin_leaves_the_replay(tmp_path):
    campaign = gauges(tmp_path, shoaled(np.array([2.0, 1.0])), [0, 20])
    with pytest.raises(InputError, match=r"needs the depth.*without a twin"):
        replay(campaign, tmp_path / "out", workers=1, twin=True)
    assert xr.load_dataset(tmp_path / "out/results.nc", group="row")["hm0"].count() == 2
    with pytest.warns(QualityWarning, match="no twin.*needs the depth"):
        assert "needs the depth" in replay(campaign, False, twin=True).skipped[0]


@pytest.mark.filterwarnings("error::seatrial.QualityWarning")
def test_a_large_mean_that_all_gauges_share_is_questioned_unless_it_is_the_tide(tmp_path):
    def twin(mean, **more):
        site = {"profile": [[0, 2], [28, 0.6], [34, 0.6]]}
        waves = shoaled(np.array([2.0, 0.6])) + mean
        campaign = gauges(tmp_path, waves, [0, 28], site=site, beach={"model": "linear"}, **more)
        return replay(campaign, False, twin=True).results["twin"]

    with pytest.warns(QualityWarning, match="mean of 2 m in 2 m of water.*the floor"):
        floor = twin(2)
    assert floor["simulated_hm0"].values == pytest.approx(floor["measured_hm0"].values, rel=0.05)
    with pytest.warns(QualityWarning, match="runs at that water level"):
        twin(0.55)
    twin(0.55, tide={"amplitude": 0.55})


def test_demeaned_records_and_an_unknown_bed_decide_nothing(tmp_path):
    rng, frequency = np.random.default_rng(0), np.arange(60, 90) / 300
    x, depth = np.array([0, 60, 120, 150, 155, 160]), [3, 2.5, 2, 0.6, 0.4, 0.2]
    phase = 2 * np.pi * np.outer(frequency, TIME) + rng.uniform(0, 7, (30, 1))
    k = wavenumber(frequency, 4)[:, None]  # a channel lies between the gauges
    waves = np.array([np.cos(phase - k * at).sum(axis=0) for at in x]) / 4 / 15**0.5
    waves *= np.array([[0.5], [0.5], [0.5], [0.4], [0.27], [0.14]])
    checks = replay(gauges(tmp_path, waves, x.tolist(), depth), False).checks
    notes = {c.name.removeprefix("row: "): c.note for c in checks if c.status == "inconclusive"}
    assert "removed" in notes["mean level rises through the surf zone"]
    assert "site.profile" in notes["groups travel at the group speed"]
