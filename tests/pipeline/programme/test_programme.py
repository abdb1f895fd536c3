"""From a folder of runs to their table."""

import gc
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import seatrial as st

X = [12, 12.3, 12.8, 22, 22.4]
SITE = {"depth": 0.5, "density": 1000, "structure": [18, 19]}
KEYS = {"runs": True, "time": "t", "units": "m"}
RUNS = {
    "r1": {"height": 0.06, "period": 1.5, "reflection": 0.3, "transmission": 0.5, "board": 0.8},
    "r2": {"height": 0.09, "period": 2.0, "reflection": 0.5, "transmission": 0.7, "depth": 0.8},
    "r10": {"height": 0.05, "period": 1.3, "reflection": 0.2, "transmission": 0.3, "random": True},
}
RUNS["r2"] |= {"rate": 20, "waves": 45}
RUNS["r10"] |= {"waves": 260}
SHEET = "File;Depth (cm);H;T;Notes\nr1.csv;50;0,06;1,5;\nR2;80;0,1;2;\nr10;;0,05;1,6;\nr11;50;;;\n"


def save(path, time, surface, columns="abcde"):
    table = np.column_stack([time, surface.T])
    np.savetxt(path, table, "%.5f", ",", header=",".join(["t", *columns]), comments="")


def campaign(files, x=X, processing=None, **source):
    source = (
        {
            "files": str(files),
        }
        | KEYS
        | source
    )
    gauges = {"kind": "wave_gauges", "x": x, "processing": processing or {}, "source": source}
    return {"site": SITE if len(x) == 5 else {"depth": 0.5}, "instrument": [gauges]}


@pytest.fixture(scope="module")
def folder(tmp_path_factory, flume_run):
    folder = tmp_path_factory.mktemp("runs")
    for n, (name, keys) in enumerate(RUNS.items()):
        time, surface = flume_run(X, beach=0.2, **keys)
        surface += 0.003 * np.cos(n + np.arange(5))[:, None]
        order = [1, 0, 2, 3, 4] if name == "r2" else range(5)
        save(folder / f"{name}.csv", time, surface[order], np.array(list("abcde"))[order])
    (folder / "=bad.csv").write_text("t,a,b\n0,1,2\n0.1,1,2\n")
    (folder / "sheet.csv").write_text(SHEET)
    return folder


@pytest.fixture(scope="module")
def outcome(folder, tmp_path_factory):
    tables = campaign(folder, programme=str(folder / "sheet.csv"))
    return st.replay(tables, tmp_path_factory.mktemp("out"), workers=1, report=False)


def test_each_run_has_its_row(outcome):
    table = outcome.runs
    assert list(table.index) == ["=bad", "r1", "r2", "r10"]
    for name, keys in RUNS.items():
        row, height = table.loc[name], "incident_hm0" if "random" in keys else "incident_height"
        assert row[height] == pytest.approx(keys["height"], rel=0.03)
        assert row["period"] == pytest.approx(keys["period"], rel=0.03)
        assert row["reflection"] == pytest.approx(keys["reflection"], abs=0.015)
        assert row["transmission"] == pytest.approx(keys["transmission"], abs=0.015)
    written = pd.read_csv(outcome.folder / "tables/runs.csv")
    assert written["run"][0] == "'=bad"
    assert written["reflection"][1:].values == pytest.approx(table["reflection"][1:].values)


def test_the_sheet_gives_depths_and_targets(outcome):
    table = outcome.runs
    assert table["depth"].tolist() == [0.5, 0.5, 0.8, 0.5]
    assert table["verdict"].tolist() == ["no result", "pass", "fail", "fail"]
    assert table.loc["r2", "height_ratio"] == pytest.approx(0.9, abs=0.01)
    failed = {(c.id, c.name.split(": ")[1]) for c in outcome.checks if c.status == "fail"}
    assert failed == {("usable_data", "=bad"), ("target_height", "r2"), ("target_period", "r10")}
    assert any('Please check: no file was found for "r11"' in note for note in outcome.notes)


def test_a_bad_file_is_named(outcome):
    (line,) = outcome.skipped
    assert "=bad.csv has 2 value columns" in line


def test_runs_are_not_pooled_and_have_no_clock(outcome, folder):
    results = outcome.results["wave_gauges"].to_dataset()
    assert not [name for name in results.variables if name.startswith(("interval", "time"))]
    assert results["run"].dims == ("burst",) and results["x"].dims == ("gauge",)
    assert results["gauge_zero"][1].values == pytest.approx(0.003 * np.cos(range(5)), abs=5e-5)

    raw = st.read(folder / "r10.csv", st.WaveGauges(x=X), site=SITE, **KEYS)
    alone = st.process(raw)
    for name in ("hm0", "tp", "reflection", "transmission", "window_start"):
        assert alone[name][0].values == pytest.approx(results[name][3].values, rel=1e-6)
    # The runs' spectra have different frequencies, and keep their variance on the common ones.
    own = st.process(st.read(folder / "r1.csv", st.WaveGauges(x=X), site=SITE, **KEYS))["spectrum"]
    assert own.sizes["frequency"] < results.sizes["frequency"]
    variance = results["spectrum"][1].dropna("frequency").integrate("frequency")
    assert variance.values == pytest.approx(own[0].integrate("frequency").values, rel=1e-4)


def test_a_record_from_read_keeps_its_runs(outcome, folder):
    keys = KEYS | {"programme": folder / "sheet.csv"}
    with pytest.warns(st.QualityWarning, match="Could not read =bad"):
        raw = st.read(folder / "*.csv", st.WaveGauges(x=X), site=SITE, **keys)
    with pytest.warns(st.QualityWarning, match="r2: the waves have their target height"):
        results = st.process(raw.isel(time=raw["burst"] < 3))
    assert results["run"].values.tolist() == ["=bad", "r1", "r2"]
    assert results["reflection"][1:].values == pytest.approx(outcome.runs["reflection"][1:3].values)


def test_a_large_programme_waits_in_temporary_files(outcome, folder, tmp_path, monkeypatch):
    monkeypatch.setattr("seatrial.campaigns.verbs.replay._MOST_HELD_OF_RUNS", 0)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    again = st.replay(campaign(folder / "r1.csv"), workers=1)
    assert again.folder is None and again.results["wave_gauges"]["spectrum"].count()
    assert again.runs.loc["r1", "reflection"] == outcome.runs.loc["r1", "reflection"]
    raw = again.raw
    del again
    gc.collect()
    assert raw["wave_gauges"].sizes["time"] == 860
    del raw
    gc.collect()
    assert not list(tmp_path.iterdir())


def test_the_figure_shows_each_window(outcome):
    figure = outcome.figures["Runs: Windows"]
    assert [ax.get_title() for ax in figure.axes] == ["r1", "r2: fail", "r10: fail"]
    shaded = figure.axes[0].patches[0]
    assert shaded.get_x() == pytest.approx(outcome.runs.loc["r1", "window_start"])


def test_a_window_counts_from_the_start_of_each_run(tmp_path):
    time = np.arange(0, 60, 0.1)
    for n, length in enumerate([600, 600, 100], 1):
        surface = 0.01 * n * np.cos(np.pi * time) * np.where(time < 15, 2, 1)
        save(tmp_path / f"run{n}.csv", time[:length], surface[None, :length], "a")
    (tmp_path / "sheet.txt").write_text("run start end\nrun1 0 14\n")
    tables = campaign(tmp_path, [0], {"window": [20, 50]}, programme=str(tmp_path / "sheet.txt"))
    table = st.replay(tables).runs
    assert table["height"][:2].values == pytest.approx([0.04, 0.04], rel=0.01)
    assert table["window_start"][:2].tolist() == [0, 20]
    assert "outside the record" in table.loc["run3", "remark"]

    with pytest.warns(st.QualityWarning, match=r"source\.runs = true"):
        gauge = st.WaveGauges(x=[0], processing={"window": [20, 50]})
        st.process(st.read(tmp_path / "run*.csv", gauge, time="t", units="m"))


def test_a_lost_or_misplaced_gauge_makes_a_run_doubtful(tmp_path, flume_run):
    x = [12, 12.3, 12.8]
    time, surface = flume_run(x, waves=35, after=0)
    save(tmp_path / "dead.csv", time, surface * [[1], [0], [1]], "abc")
    save(tmp_path / "swapped.csv", time, surface[[1, 0, 2]], "abc")
    table = st.replay(campaign(tmp_path, x)).runs
    assert table["verdict"].tolist() == ["doubtful", "doubtful"]
    assert "gauge 2: dead" in table["remark"].iloc[0] and "do not fit" in table["remark"].iloc[1]


def test_dated_runs_keep_their_dates_and_a_changed_level_is_noticed(tmp_path, flume_run):
    time, surface = flume_run([12], waves=30, after=0)
    for name, day, level in [("a", 5, 0.0), ("b", 3, 0.1)]:
        dates = pd.Timestamp(2025, 3, day, 9) + pd.to_timedelta(time, "s")
        table = pd.DataFrame({"t": dates, "eta": surface[0] + level})
        table.drop(range(20, 35)).to_csv(tmp_path / f"{name}.csv", index=False)
    outcome = st.replay(campaign(tmp_path, [12]))
    assert outcome.results["wave_gauges"]["time"].dt.day.values.tolist() == [5, 3]
    assert any("in b, every gauge shows still water at another" in note for note in outcome.notes)


def test_another_instrument_joins_by_the_runs_name_and_takes_its_window(tmp_path, flume_run):
    x = [12, 12.3, 12.8]
    for name, height in {"a": 0.04, "b": 0.06}.items():
        time, surface = flume_run(x, height, waves=35, after=0)
        save(tmp_path / f"{name}.csv", time, surface, "abc")
    save(tmp_path / "b.txt", time, 9810 * (0.4 + surface[:1] / 2), "p")
    tables = campaign(tmp_path / "*.csv", x)
    source = KEYS | {"files": str(tmp_path / "*.txt"), "units": "Pa"}
    tables["instrument"].append({"kind": "pressure", "x": 12, "height": 0.1, "source": source})
    results = st.replay(tables).results
    assert results["pressure"]["run"].values.tolist() == ["b"]
    assert results["pressure"]["duration"].item() == pytest.approx(
        results["wave_gauges"]["duration"].values[1], abs=0.2
    )


def test_a_measured_solitary_wave(field_data):
    raw = st.read(
        field_data / "osu-runup/WG*.txt", "wave_gauges", **KEYS | {"time": 1, "units": "cm"}
    )
    table = st.analyse(raw).runs
    assert table["h_max"].values == pytest.approx([0.360, 0.394], rel=0.03)
    assert table["verdict"].tolist() == ["pass", "pass"]


@pytest.mark.parametrize(
    ("source", "tables", "message"),
    [
        ({"start": "2025-01-01T00:00:00Z"}, {}, "no common clock"),
        ({}, {"tide": {"amplitude": 0.1}}, "no common clock"),
        ({"burst_samples": 100}, {}, "each run is one burst"),
        ({"runs": False, "programme": "sheet.csv"}, {}, "needs runs = true"),
        ({"units": None}, {}, "units"),
    ],
)
def test_what_suits_no_programme_is_refused(folder, source, tables, message):
    with pytest.raises(st.InputError, match=message):
        st.replay(campaign(folder / "r*.csv", **source) | tables)


def test_inspect_proposes_a_programme_for_a_folder():
    runs = Path(__file__).parents[3] / "examples/programme/runs"
    source = tomllib.loads(st.inspect(runs))["instrument"][0]["source"]
    assert source["runs"] and source["files"].endswith("runs/*.csv")


def test_a_measured_run_of_regular_waves(field_data):
    gauges, file = st.WaveGauges(x=[0, 0.6, 0.9], depth=0.25), field_data / "wavelabx/wavedata.csv"
    found = st.process(st.read(file, gauges, rate=100, units="m", runs=True))
    assert found["incident_height"].item() == pytest.approx(0.0246, rel=0.03)
    assert found["reflection"].item() == pytest.approx(0.028, abs=0.015)
