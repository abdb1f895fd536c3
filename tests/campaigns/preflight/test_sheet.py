"""The deployment sheet, a bed that moves, and bursts that are long enough."""

import numpy as np
import pandas as pd
import pytest

import seatrial as st

BURST = "instrument.sounder.burst_duration"


def test_the_sheet(tmp_path):
    vector = {"kind": "adv", "preset": "nortek-vector", "rate": 8, "velocity_range": 2}
    vector |= {"x": [0, 100], "height": [0.5, 0.4], "heading_deg": [0, 30]}
    vector |= {"burst_duration": 1800, "burst_interval": 3600}
    vector |= {"endurance": {"days": 10, "battery_wh": 150}, "effects": {"clock": {"drift_ppm": 5}}}
    site = {"depth": 6, "slope_deg": np.degrees(np.arctan(0.02)), "bed_change": [-0.5, 0.2]}
    site |= {"latitude": -33.5, "longitude": 151.3, "shoreward_deg": 0}
    campaign = {"duration": 3600, "site": site, "tide": {"amplitude": 1}, "instrument": [vector]}
    campaign |= {"sea": {"hm0": 0.5, "tp": 9}}
    folder = st.check(campaign, tmp_path / "check").folder
    inner = pd.read_csv(folder / "deployment.csv").iloc[1].to_dict()
    # A degree of latitude is 110.91 km there. The Vector stores 24 bytes a sample and 28 a second.
    assert inner.pop("latitude (°)") == pytest.approx(-33.5 + 100 / 110910, abs=1e-6)
    assert inner == inner | {
        "longitude (°)": 151.3,
        "expected depth (m)": 4,
        "at low to high water (m)": "3 to 5",
        "with the bed's change (m)": "2.8 to 5.5",
        "height (m)": 0.4,
        "heading": "330° true",
        "samples": 14400,
        "every (s)": 3600,
        "clock drift (s)": 4.3,
        "memory (MB)": "95 of 3886",
        "battery (Wh)": "120 of 150",
        "battery lasts (days)": 12.5,
    }
    assert "330° true" in (folder / "report.html").read_text("utf-8")


def moving(height, change, depth=3.0, tide=0.0):
    campaign = {
        "duration": 600,
        "site": {"depth": depth, "bed_change": change},
        "tide": {"amplitude": tide},
        "sea": {"kind": "regular", "height": 0.2, "period": 8},
        "instrument": [st.Pressure(height=height, rate=2, burst_duration=600)],
    }
    return {each.name: each for each in st.check(campaign).predictions}


def test_burial():
    assert "burial" not in moving(0.2, None) and "burial" not in moving(-0.3, [-0.5, 0.1])
    assert not moving(0.2, [-0.5, 0.1])["burial"].warning
    burial = moving(0.2, [-0.5, 0.35])["burial"]
    assert burial.value == pytest.approx(-0.15) and "buried" in burial.warning
    assert burial.advice == {"instrument.pressure.height": 0.4}
    with pytest.raises(st.InputError, match="fall, rise"):
        st.Site(bed_change=(0.3, -0.5))


def test_drying():
    assert not moving(0.5, [-0.5, 0.1], depth=2, tide=1)["drying"].warning
    # Troughs of 0.1 m reach it when the tide is below −0.5 m, which is a third of the time.
    drying = moving(0.5, [-0.5, 0.9], depth=2, tide=1)["drying"]
    assert drying.value == pytest.approx(np.arccos(0.5) / np.pi, abs=0.005) and drying.warning


@pytest.fixture
def study(beach):
    """A perfect sounder, whose every burst agrees with the truth of the same burst."""
    beach |= {"duration": 1800, "state_duration": 1800}
    beach["instrument"] = [{"kind": "sounder", "rate": 1, "bursts": 1, "effects": False}]
    wanted = {"name": "sounder.hm0_infragravity", "within": 0.05, "long_run": False}
    return {"campaign": beach, "seeds": 3, "budget": "none", "quantity": [wanted]}


@pytest.mark.parametrize("kind", [{}, {"search": {"confirm": 3, "rounds": 2}}])
def test_a_burst_holds_the_longest_waves(study, kind, tmp_path):
    found = st.design(study | kind | {"vary": {BURST: [600, 1800]}}, tmp_path / "out", workers=1)
    assert found.best == {BURST: 1800}
    assert pd.read_csv(found.folder / "deployment.csv")["burst (s)"].item() == 1800


def test_the_longest_period_can_be_stated(study):
    study["vary"] = {BURST: [300, 600]}
    with pytest.warns(st.QualityWarning, match="periods up to 250 s, which need 1750 s"):
        assert st.design(study, workers=1).best == {BURST: 600}
    study["quantity"][0]["longest_period"] = 40
    assert st.design(study, workers=1).best == {BURST: 300}


def test_a_search_keeps_clear_of_the_sand(study):
    study["campaign"] |= {"duration": 128, "site": {"depth": 4, "bed_change": [0, 0.5]}}
    study["campaign"]["instrument"][0]["burst_duration"] = 128
    study["quantity"][0] |= {"name": "sounder.hm0"}
    study |= {"vary": {"instrument.sounder.height": [0.2, 0.4, 0.8]}}
    found = st.design(study | {"search": {"confirm": 3}}, workers=1)
    assert found.best == {"instrument.sounder.height": 0.8}
