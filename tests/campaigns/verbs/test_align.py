"""Bursts that start on the clock."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import seatrial as st

pytestmark = pytest.mark.filterwarnings("ignore::seatrial.QualityWarning")
NINE = pd.Timestamp("2025-05-13 09:00")
ALIGNED = {"align": 600}


def level(seconds):
    return 1e-4 * seconds


def record(seconds, ahead=0.0):
    """A rising level at those seconds after nine o'clock, on a clock that is `ahead`."""
    depth = 3 + level(seconds) + 0.2 * np.sin(2 * np.pi * seconds / 7.5)
    dates = NINE + pd.to_timedelta(seconds + ahead, "s")
    return xr.Dataset({"depth": ("time", depth, {"units": "m"})}, {"time": dates})


def logger(**keys):
    return st.Pressure(**{"quantity": "surface", "sensor_level": -3, "processing": ALIGNED} | keys)


def starts(found):
    return (pd.DatetimeIndex(found.time.values) - NINE).total_seconds().tolist()


def campaign(folder):
    loggers = {"a": (np.arange(130, 2500, 0.5), 0), "b": (np.arange(-200.3, 1900, 0.25), 45)}
    instruments = []
    for x, (name, (seconds, ahead)) in enumerate(loggers.items()):
        record(seconds, ahead).to_dataframe().to_csv(folder / f"{name}.csv")
        source = {"files": str(folder / f"{name}.csv"), "time": "time", "units": "m"}
        keys = {"name": name, "x": 20 * x, "clock_offset": ahead, "source": source}
        instruments.append({"kind": "pressure"} | logger(**keys).as_table())
    return {"instrument": instruments}


def test_loggers_that_start_apart_share_their_bursts(tmp_path):
    outcome = st.replay(campaign(tmp_path), tmp_path / "out", workers=1, report=False)
    a, b, row = (outcome.results[name] for name in ("a", "b", "cross_shore"))
    assert starts(a) == [600, 1200, 1800]
    assert starts(b) == [0, 600, 1200]
    for found in (a, b):
        middle = np.array(starts(found)) + 300
        assert found.water_level.values == pytest.approx(level(middle), abs=3e-4)
    assert starts(row) == [600, 1200]
    assert row.setup.values == pytest.approx(0, abs=1e-3)
    assert any("left out 570 s" in note for note in outcome.notes)

    with pytest.raises(st.InputError, match="shaped the records"):
        st.replay(tmp_path / "out", overrides={"instrument.a.processing.align": 300})
    changed = {"instrument.a.processing.align": 300}
    again = st.replay(campaign(tmp_path), tmp_path / "out", overrides=changed, report=False)
    assert starts(again.results["a"]) == list(range(300, 2400, 300))


def test_a_record_that_was_read_already_is_cut_again():
    raw = st.read(record(np.arange(130, 2000, 0.5)), logger(processing={}), burst_samples=500)
    found = st.process(raw, st.Pressure(processing=ALIGNED))
    assert starts(found) == [600, 1200]
    assert found.duration.values.tolist() == [600, 600]


def test_a_pause_does_not_move_the_bursts_after_it():
    seconds = np.r_[0:800:0.5, 803.2:1300:0.5, 1790:2400:0.5]
    found = st.process(st.read(record(seconds), logger()))
    assert starts(found) == [0, 600, 1800]
    assert found.water_level.values == pytest.approx(level(np.array([300, 900, 2100])), abs=2e-3)


def test_a_loggers_own_short_bursts_are_kept_whole():
    seconds = np.concatenate([start + np.arange(0, 256, 0.5) for start in (30, 1230, 2430)])
    found = st.process(st.read(record(seconds), logger()))
    assert starts(found) == [0, 1200, 2400]
    assert found.duration.values.tolist() == [256] * 3


@pytest.mark.parametrize(("align", "words"), [(3600, "fills no such burst"), (5, "10 samples")])
def test_bursts_that_the_record_cannot_give_are_refused(align, words):
    with pytest.raises(st.InputError, match=words):
        st.read(record(np.arange(130, 2000, 0.5)), logger(processing={"align": align}))


def test_simulated_bursts_start_on_the_clock():
    sensor = {"kind": "pressure", "rate": 2, "processing": {"align": 300}}
    tables = {"start": "2025-05-13T08:58:00", "duration": 800, "site": {"depth": 4}}
    tables |= {"sea": {"hm0": 0.5, "tp": 7}}
    assert starts(st.run(tables | {"instrument": [sensor]}).results["pressure"]) == [0, 300]
    with pytest.raises(st.InputError, match="multiple"):
        st.run(tables | {"instrument": [sensor | {"burst_duration": 200, "burst_interval": 400}]})
