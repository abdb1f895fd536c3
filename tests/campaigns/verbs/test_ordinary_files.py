"""Ordinary files give the right waves, as their owner or `inspect` would describe them."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import seatrial as st

T = np.arange(1024) / 4
ETA = 0.25 * np.cos(2 * np.pi * T / 8)  # Hm0 = 0.707 m
HEAD = 7.8 + ETA * np.cosh(0.0971 * 0.2) / np.cosh(0.0971 * 8)  # 0.2 m up, in 8 m of water
MBAR = (101325 + 1025 * 9.81 * HEAD) / 100
LOGGER = {"kind": "pressure", "height": 0.2, "quantity": "absolute"}
GAUGE = {"kind": "wave_gauges", "x": [0], "depth": 8}


def table(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


def replayed(campaign):
    (results,) = st.replay(campaign, output=False, workers=1).results.children.values()
    return results


CASES = {
    "whole seconds, one lost": (
        table(t=np.delete(1747130400 + T // 1, 501), p=np.delete(MBAR, 501)),
        LOGGER,
        {"time": "t", "units": "mbar", "rate": 4},
    ),
    "header repeated": (
        table(t=T, p=MBAR) + table(t=T + 630, p=MBAR),
        LOGGER,
        {"time": "t", "units": "mbar"},
    ),
    "split dates": (
        table(Y=2025, M=5, D=13, h=10, m=T // 60, s=T % 60, p=MBAR),
        LOGGER,
        {"time": [1, 2, 3, 4, 5, 6], "columns": "p", "units": "mbar"},
    ),
    "depth header": (
        table(t=T, **{"Depth (m)": HEAD}),
        LOGGER | {"quantity": "gauge"},
        {"time": "t"},
    ),
    "volts": (
        table(t=T, **{"WG1 (V)": 2.5 + 1.3 * ETA}),
        GAUGE,
        {"time": "t", "units": "m", "scale": 1 / 1.3, "offset": -2.5 / 1.3},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_height_is_right(tmp_path, case):
    text, instrument, source = CASES[case]
    (path := tmp_path / "a.csv").write_text(text)
    found = replayed({"instrument": [instrument | {"source": source | {"files": str(path)}}]})
    assert found["hm0"].values == pytest.approx(0.707, rel=0.01)
    proposed = tomllib.loads(re.sub(r"# (.*)# SUPPLY", r"\1#", st.inspect(path)))
    assert len(proposed["instrument"][0]["source"]["columns"]) == 1
    assert np.isfinite(replayed(proposed)["hm0"]).all()


def test_a_velocimeter_with_four_beams(tmp_path):
    rng = np.random.default_rng(0)
    rows = np.c_[T, 0.8 * ETA, rng.normal(0, 0.004, (1024, 2)), rng.integers(88, 99, (1024, 4))]
    np.savetxt(path := tmp_path / "a.txt", rows)
    source = {"files": str(path), "time": 1, "units": "m/s", "correlation": [5, 6, 7, 8]}
    found = replayed({"instrument": [{"kind": "adv", "height": 0.1, "source": source}]})
    assert found["orbital_velocity"].values == pytest.approx(0.2 / np.sqrt(2), rel=0.01)


@pytest.mark.parametrize(("clock_offset", "error"), [(0, 0), (5, 5), (-28800, 0), (-28795, 5)])
def test_a_zone_is_applied_once_though_clock_offset_allows_for_it(tmp_path, clock_offset, error):
    local = pd.Timestamp("2025-05-13 10:00") + pd.to_timedelta(T + error, "s")
    (path := tmp_path / "a.csv").write_text(table(**{"Time, GMT-08:00": local}, eta=ETA))
    source = {"files": str(path), "time": 1, "units": "m"}
    found = replayed({"instrument": [GAUGE | {"clock_offset": clock_offset, "source": source}]})
    seconds = (found["time"].values[0] - np.datetime64("2025-05-13T18:00")) / np.timedelta64(1, "s")
    assert seconds == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(
    ("columns", "kind", "chosen"),
    [
        ({"p": MBAR}, "pressure", ["p"]),
        ({"u": ETA, "v": ETA / 9, "c1": 90 + ETA}, "adv", ["u", "v"]),
        ({"vz": ETA / 7, "vx": ETA, "vy": ETA / 9}, "adv", ["vx", "vy", "vz"]),
        ({"X Vel": ETA, "Y Vel": ETA / 9, "snr": 30 + ETA}, "adv", ["X Vel", "Y Vel"]),
        ({"u": ETA, "w": ETA / 9}, "adv", ["u"]),
        ({"x": ETA, "y": ETA / 2, "z": ETA / 3}, "wave_gauges", ["x", "y", "z"]),
        ({"v1": ETA, "v2": ETA / 2}, "wave_gauges", ["v1", "v2"]),
        ({"Speed of sound (m/s)": 1490 + ETA, "p (mbar)": MBAR}, "pressure", ["p (mbar)"]),
    ],
)
def test_inspect_tells_the_instrument_from_the_names(tmp_path, columns, kind, chosen):
    (path := tmp_path / "a.csv").write_text(table(t=T, **columns))
    (found,) = tomllib.loads(re.sub(r"# (.*)# SUPPLY", r"\1#", st.inspect(path)))["instrument"]
    assert (found["kind"], found["source"]["columns"]) == (kind, chosen)
    assert found.get("quantity") == ("absolute" if kind == "pressure" else None)


def test_inspect_offers_the_kind_of_pressure_that_it_found(tmp_path):
    t = np.arange(2400) / 2
    dbar = np.where(t < 300, 10.1, 14 + 0.3 * np.cos(t))  # on deck at first
    (path := tmp_path / "a.csv").write_text(table(t=t, **{"pressure (dbar)": dbar}))
    assert 'quantity = "absolute"  # optional' in st.inspect(path)


@pytest.mark.parametrize("suffix", [".csv", ".nc"])
def test_inspect_puts_east_before_north_and_says_that_the_axes_are_the_earths(tmp_path, suffix):
    path, flow = tmp_path / f"a{suffix}", {"vel_north": 0.3 + ETA / 9, "vel_east": ETA}
    if suffix == ".csv":
        path.write_text(table(t=T, **{f"{name} (m/s)": each for name, each in flow.items()}))
    else:
        variables = {name: ("t", each, {"units": "m/s"}) for name, each in flow.items()}
        xr.Dataset(variables, {"t": ("t", T, {"units": "s since 2024-01-01"})}).to_netcdf(path)
    proposed = tomllib.loads(re.sub(r"# (.*)# SUPPLY", r"\1#", st.inspect(path)))
    # The shore lies to the north.
    found = replayed(proposed | {"site": {"shoreward_deg": 0}})
    assert found["u_mean"].values == pytest.approx(0.3, abs=0.002)


def completed(text):
    return tomllib.loads(re.sub(r"(?m)^# (\w+ = .*)  # (SUPPLY|optional: the time).*", r"\1", text))


def test_inspect_takes_units_from_the_end_of_a_name_and_time_from_an_epoch(tmp_path):
    seconds = np.arange(1024) / 2
    table = np.c_[1.75e9 + seconds, 20 + 0.3 * np.sin(seconds)]
    np.savetxt(tmp_path / "p.tsv", table, "%.4f", "\t", header="epoch\tP_psia", comments="")
    source = completed(st.inspect(tmp_path / "p.tsv"))["instrument"][0]["source"]
    assert (source["units"], source["time"]) == ("psia", "epoch")


def test_inspect_offers_a_start_for_a_file_without_times(tmp_path):
    np.savetxt(tmp_path / "eta.txt", 0.1 * np.sin(np.arange(1024) / 3))
    outcome = st.replay(completed(st.inspect(tmp_path / "eta.txt")))
    assert outcome.results["wave_gauges"].time[0] == np.datetime64("2025-03-02T08:00")
