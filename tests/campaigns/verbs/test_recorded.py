"""Recorded campaigns from end to end: housekeeping, inspect, the tables and the twin."""

import csv
import re
import tomllib

import numpy as np
import pytest
import scipy.io
import xarray as xr
from scipy.optimize import brentq

from seatrial.campaigns import InputError, inspect, replay, run

TIME = np.arange(512) / 16
WAVE = 0.5 * np.cos(2 * np.pi * TIME / 4)
DAY = 86400


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def replayed(source, kind="wave_gauges", twin=False, site=None, overrides=None, **setup):
    instrument = {"name": "it", "kind": kind, "source": source} | setup
    campaign = {"site": site or {}, "instrument": [instrument]}
    return replay(campaign, "out", workers=1, twin=twin, overrides=overrides)


def group(name="it", file="out/results.nc"):
    return xr.load_dataset(file, group=name, decode_times=False)


def test_a_clock_15_s_fast_after_30_days_and_16_hz_on_day_30():
    stamps = np.hstack([day * DAY + TIME for day in (0, 15, 30)])
    np.savetxt("g.txt", np.c_[1709294400 + stamps, np.tile(WAVE, 3)], "%.4f")
    replayed({"files": "g.txt", "time": 1, "units": "m"}, clock_drift_ppm=15e6 / (30 * DAY))
    saved = xr.load_dataset("out/raw/it/00002.nc").time.values
    exact = np.datetime64("2024-03-31T12:00") + np.arange(512) * np.timedelta64(62500, "us")
    assert (saved == exact).all()
    middle = xr.load_dataset("out/processed/it/00001.nc", decode_times=False).time.values
    assert 15 * DAY - middle[0] == pytest.approx(7.5, abs=1e-6)
    assert np.diff(middle) == pytest.approx(1 / 16, rel=1e-5)


def test_three_bursts_an_hour_apart_with_the_short_one_flagged():
    stamps = np.r_[TIME, 3600 + TIME[:500], 7200 + TIME]
    np.savetxt("g.txt", np.c_[stamps, np.r_[WAVE, WAVE[:500], WAVE]])
    replayed({"files": "g.txt", "time": 1, "units": "m"})
    assert group().time.values.tolist() == [0, 3600, 7200]
    assert group().flagged.sel(reason="short_burst").values.tolist() == [0, 500, 0]


def test_a_barometer_takes_the_weather_out_and_is_read_again_when_it_changes():
    stamps = np.hstack([hour * 3600 + TIME for hour in (0, 2, 12)])
    air = 100_000 + stamps / 3.6
    np.savetxt("p.txt", np.c_[stamps, air + 1025 * 9.81 * (3 + np.tile(WAVE, 3))])
    source = {"files": "p.txt", "time": 1, "units": "Pa", "start": "2024-03-01T00:00:00"}

    def depths(first):
        readings = [f"2024-03-01 0{hour}:00,{first + 10 * hour}" for hour in (0, 1, 3)]
        with open("air.csv", "w") as file:  # noqa: PTH123
            file.write("\n".join(["time,air [hPa]", *readings, ""]))
        outcome = replayed(source, "pressure", barometer={"files": "air.csv", "time": "time"})
        assert "no reading within 3 h" in outcome.skipped[0]
        return group().mean_depth.values[:2]

    assert depths(1000) == pytest.approx([3, 3], abs=1e-3)
    assert depths(990) == pytest.approx([3.0995, 3.0995], abs=1e-3)
    with pytest.raises(InputError, match="which no air has"):
        depths(100)


def test_fast_sampling_of_slow_waves_is_not_taken_for_noise():
    time = np.arange(8192) / 32
    np.savetxt("g.txt", 0.1 * np.sin(time / 3) + np.random.default_rng(0).normal(0, 0.005, 8192))
    replayed({"files": "g.txt", "rate": 32, "units": "m"})
    assert group().hm0.item() == pytest.approx(0.2 * np.sqrt(2), rel=0.02)


def test_the_tables_hold_the_results_and_no_formula(tmp_path):
    (tmp_path / "g.csv").write_text("=1+1,b\n" + "".join(f"{eta},{-eta / 2}\n" for eta in WAVE))
    source = {"files": "g.csv", "rate": 16, "units": "m", "start": "2024-03-01T12:00:00"}
    replayed(source | {"burst_samples": 256}, name="@it", x=[-1, 2])

    def rows(name):
        text = (tmp_path / "out" / "tables" / name).read_text("utf-8-sig")
        return list(csv.DictReader(text.splitlines()))

    bursts = rows("it.bursts.csv")
    assert [float(row["hm0 [m]"]) for row in bursts] == pytest.approx(group().hm0.values.ravel())
    assert [row["label"] for row in bursts] == ["'=1+1", "b"] * 2
    assert [row["x [m]"] for row in bursts] == ["-1", "2"] * 2
    assert bursts[2]["time [UTC]"] == "2024-03-01T12:00:16.000000"
    assert float(rows("it.intervals.csv")[0]["interval_h_third [m]"]) == pytest.approx(1, rel=0.02)
    assert rows("checks.csv")[0]["name"] == "'@it: the data are usable"


def test_inspect_of_a_table_that_says_everything_runs_as_it_is(tmp_path):
    rows = [
        f"{n};{t};{100 * eta:.3f};12,1" for n, (t, eta) in enumerate(zip(TIME, WAVE, strict=True))
    ]
    text = "\n".join(['nr;Zeit time [s];"η \x85 1 [cm]";battery [V]', *rows, ""]).replace(".", ",")
    (tmp_path / 'a "b".csv').write_text(text.replace("Zeit time", "Time"), "utf-16")
    (tmp_path / "mine.toml").write_text(printed := inspect('a "b".csv'), "utf-8")
    assert "SUPPLY" not in printed
    assert "512 samples, at 16 Hz" in printed
    replay("mine.toml", "out", workers=1)
    assert group("wave_gauges").hm0.item() == pytest.approx(np.sqrt(2), rel=0.005)


def test_inspect_marks_what_it_cannot_know_and_guesses_none_of_it(tmp_path):
    scipy.io.savemat("run.mat", {"eta": WAVE, "other": WAVE, "fs": 16})
    printed = inspect("run.mat")
    assert re.findall(r"# (\w+) = .* SUPPLY", printed) == ["kind", "columns", "units"]
    assert tomllib.loads(printed)["instrument"] == [{"source": {"files": "run.mat", "rate": 16}}]
    (tmp_path / "mine.toml").write_text(re.sub(r"# (.*)# SUPPLY", r"\1#", printed), "utf-8")
    replay("mine.toml", "out", workers=1)
    assert group("wave_gauges").hm0.shape == (1, 2)
    with pytest.raises(InputError, match="no file"):
        inspect("absent.csv")


def test_inspect_prints_toml_for_every_kind_of_real_file(field_data):
    kinds = {
        "anglet-ast/*.mat": None,
        "aquadopp-hr/*.nc": "aquadopp_hr",
        "nortek-vector/*01.nc": "adv",
        "dantec-lda/5Hz*": "ldv",
        "ndbc-spectra/*.gz": "pressure",
        "boers-1c/gen.ezs": None,
    }
    for pattern, kind in kinds.items():
        tables = tomllib.loads(inspect(next(field_data.glob(pattern))))
        assert tables["instrument"][0].get("kind") == kind


def test_the_twin_of_linear_waves_shoals_as_they_do_and_a_wrong_gain_fails_it():
    """Energy flux is kept. The tide doubles the inner gauge's depth in the second burst."""

    def group_speed(depth):
        k = brentq(lambda k: 9.81 * k * np.tanh(k * depth) - (2 * np.pi / 4) ** 2, 1e-3, 10)
        return (1 + 2 * k * depth / np.sinh(2 * k * depth)) / k

    time, bursts = np.arange(400) / 2, []
    for start, level in ((0, 0.0), (3600, 0.5)):
        gains = np.sqrt([1, group_speed(2 + level) / group_speed(0.5 + level)])
        bursts.append(
            np.c_[start + time, level + np.outer(0.005 * np.cos(np.pi * time / 2), gains)]
        )
    source, place = {"files": "g.txt", "time": 1, "units": "m"}, {"x": [0, 30], "depth": [2, 0.5]}

    def twin(gain):
        np.savetxt("g.txt", np.vstack(bursts) * [1, 1, gain])
        linear = {"beach.model": "linear"}  # the nonlinear sea would reflect so gentle a wave
        return replayed(source, twin=True, overrides=linear, **place).checks[-1]

    check = twin(1)
    assert (check.name, check.status) == ("twin: Hm0 matches the twin's", "pass")
    found = group("twin")
    assert found.simulated_hm0.values == pytest.approx(found.measured_hm0.values, rel=0.04)
    assert group(file="out/twin/results.nc").time.values.tolist() == [0, 3600]
    assert twin(1.3).status == "fail"


def test_a_twin_needs_two_places_and_their_depths(beach):
    np.savetxt("g.txt", np.c_[WAVE, WAVE / 2])
    source = {"files": "g.txt", "rate": 16, "units": "m"}
    with pytest.raises(InputError, match="two or more `x`"):
        replayed(source, twin=True, depth=3)
    with pytest.raises(InputError, match="needs the depth at it 1"):
        replayed(source, twin=True, x=[0, 5])
    run(beach | {"duration": 300}, "simulated", workers=1)
    with pytest.raises(InputError, match="simulated already"):
        replay("simulated", twin=True)


def test_the_twin_of_mase_and_kirbys_flume(field_data):
    depth = np.array([25, 50, 75, 100, 125, 150, 175, 200, 250, 300, 350, 470]) / 1000
    source = {"files": str(field_data / "mase-kirby-1992" / "*.dat"), "units": "cm", "rate": 20}
    place = {"x": (20 * (0.47 - depth)).tolist(), "depth": depth.tolist()}
    bands = {"band_edges": [0.05, 0.5, 1.5]}
    replayed(source, twin=True, site={"density": 1000}, processing=bands, **place)
    published = np.array([6.34, 6.22, 6.10, 6.04, 6.05, 6.05, 5.94, 5.84, 5.28, 4.23, 2.78]) / 100
    misses = group("twin").simulated_hm0.values[0, 1:] / published - 1
    assert np.sqrt(np.mean(misses**2)) < 0.03
    inner = group("twin").isel(burst=0, gauge=slice(1, None))
    long = inner.simulated_hm0_infragravity / inner.measured_hm0_infragravity - 1
    assert np.sqrt(np.mean(long.values**2)) < 0.1
    for name, limit in (("skewness", 0.10), ("asymmetry", 0.06)):
        miss = inner[f"simulated_{name}"] - inner[f"measured_{name}"]
        assert np.sqrt(np.mean(miss.values**2)) < limit
    assert inner.correlation.values.mean() > 0.8


def test_anglet_keeps_its_crests(field_data):
    file = field_data / "anglet-ast" / "AST_Anglet_13OCT2018_CASE_A.mat"
    source = {"files": str(file), "columns": "zeta", "time": "time", "units": "m"}
    source["burst_samples"] = 32769
    replayed(source, "sounder", depth=7.238)  # the reference is of the whole record
    found = group().squeeze()
    assert found.hm0 == pytest.approx(2.292, abs=0.002)
    assert found.tp == pytest.approx(13.5, rel=0.03)
    assert [found.skewness, found.asymmetry] == pytest.approx([0.544, -0.100], abs=0.005)
    assert xr.load_dataset("out/processed/it/00000.nc").elevation.max() == pytest.approx(
        2.55, abs=0.01
    )


def test_dantec_exports(field_data):
    replayed({"files": str(field_data / "dantec-lda" / "5Hz.000001.txt")}, "ldv")
    raw = xr.load_dataset("out/raw/it/00000.nc").axis_velocity
    assert (raw.size, raw.mean().item()) == (2000, pytest.approx(-5.199, abs=5e-4))
    replayed({"files": str(field_data / "dantec-lda" / "20Hz.000001.txt")}, "ldv")
    raw = xr.load_dataset("out/raw/it/00000.nc").axis_velocity
    assert raw.median() == pytest.approx(-23.216, abs=1e-3)
    wild = abs(raw - raw.median()) > 5  # over 20 standard deviations
    kept = xr.load_dataset("out/processed/it/00000.nc").axis_velocity.notnull()
    assert (wild.sum(), (wild.values & kept.values).sum()) == (8, 0)
    assert kept.mean() > 0.99


@pytest.mark.parametrize("kind, units", [("sounder", "m"), ("pressure", "dbar")])
def test_a_sensor_with_a_depth_of_its_own_does_not_give_it_to_the_site(kind, units):
    np.savetxt("in.txt", 9 + WAVE)
    source = {"files": "in.txt", "units": units, "rate": 16}
    out = replayed(source, kind, site={"depth": 3}, depth=9, x=-400).folder
    record = xr.load_dataset(out / "processed/it/00000.nc")
    assert np.isnan(record.attrs.get("mean_depth", np.nan))
    assert xr.load_dataset(out / "results.nc", group="it").mean_depth == pytest.approx(9, abs=0.1)


def test_a_window_that_drops_files_with_clocks_of_their_own_warns(tmp_path):
    time = np.arange(512) / 4
    for name, start in {"own1": 0, "own2": 0, "shared1": 0, "shared2": 128}.items():
        np.savetxt(tmp_path / f"{name}.txt", np.c_[start + time, 0.1 * np.sin(time)])

    def note(files):
        source = {"files": str(tmp_path / files), "time": 1, "units": "m", "burst_samples": 512}
        instrument = {"kind": "sounder", "source": source, "processing": {"window": [20, 100]}}
        (found,) = (n for n in replay({"instrument": [instrument]}, False).notes if "window" in n)
        assert "leaves 1 of 2 bursts" in found
        return found

    assert "Please check" in note("own*.txt") and "Please check" not in note("shared*.txt")
