"""The short view of the results: in Python, as CSV, in the terminal and on the first screen."""

import re
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import seatrial as st
from seatrial.cli import main
from seatrial.cli.display import show_outcome
from seatrial.pipeline.checks import Check
from seatrial.pipeline.report import twin

AMPLITUDES = 0.1 + 0.01 * np.arange(24)


@pytest.fixture(scope="module")
def gauges(tmp_path_factory):
    """Two bursts at 24 gauges, each with a sine of its own amplitude."""
    folder, time = tmp_path_factory.mktemp("gauges"), np.arange(512) / 2
    waves = np.outer(np.sin(2 * np.pi * time / 8), AMPLITUDES)
    np.savetxt(folder / "row.txt", waves + np.random.default_rng(0).normal(0, 1e-3, waves.shape))
    source = {"files": str(folder / "row.txt"), "rate": 2, "units": "m", "burst_samples": 256}
    row = {"kind": "wave_gauges", "name": "=row", "x": list(range(24))}
    row["source"] = source | {"start": "2024-10-05T22:00:00Z"}
    return st.replay({"instrument": [row]}, folder / "out", workers=1)


def test_the_summary_is_short_and_has_every_gauge(gauges):
    means, bursts = gauges.summary.dropna(subset="x"), gauges.summary_by_burst.dropna(subset="x")
    assert means.x.tolist() == list(range(24)) and len(means.columns) < 20
    assert means.gauge.tolist() == list(range(1, 25))
    assert means.hm0.values == pytest.approx(np.sqrt(8) * AMPLITUDES, rel=0.01)
    assert (means.hm0_ci > 0).all() and gauges.summary.attrs["units"]["hm0"] == "m"
    times = ["2024-10-05 22:00:00", "2024-10-05 22:02:08"]
    assert bursts.time.tolist() == 24 * list(map(pd.Timestamp, times))


@pytest.mark.parametrize("name", ["summary", "summary_by_burst"])
def test_its_files_have_the_same_numbers(gauges, name):
    written, table = pd.read_csv(gauges.folder / f"tables/{name}.csv"), getattr(gauges, name)
    assert written["hm0 [m]"].values == pytest.approx(table.hm0.values, rel=1e-6, nan_ok=True)
    assert set(written["instrument"]) == {"'=row"}  # or a spreadsheet would run it


def test_no_row_is_dropped_without_a_word(gauges, capsys):
    page = (gauges.folder / "report.html").read_text("utf-8")
    first_screen = page[: page.index("<nav>")]
    places = re.findall(r'=row</td><td class="number">(\d+)<', first_screen)
    assert places[-24:] == list(map(str, range(24)))
    show_outcome(gauges)
    assert "These are 10 of 24 rows" in capsys.readouterr().out
    show_outcome(gauges, verbose=True)
    assert "These are" not in capsys.readouterr().out


def test_a_misfit_is_shown_as_a_finding_and_still_fails_strict(gauges, capsys, monkeypatch):
    sound = Check("a: whole", "pass", None, None, None, "1", "", about="record")
    misfit = replace(sound, title="Green's law", status="fail", about="theory")
    undecided = replace(misfit, title="bound waves", status="inconclusive")
    outcome = replace(gauges, checks=[sound, misfit, undecided])
    monkeypatch.setattr("seatrial.campaigns.replay", lambda *_, **__: outcome)
    monkeypatch.setattr(sys, "argv", ["seatrial", "replay", "out", "--strict"])
    with pytest.raises(SystemExit) as stop:
        main()
    printed = capsys.readouterr().out
    assert stop.value.code == 1 and "Under --strict" in printed
    assert "does not fit Green's law" in printed and "No check found a fault" in printed
    assert "bound waves" not in printed


def test_an_instrument_keeps_its_colour_beside_one_without_that_result(beach):
    settings = {"rate": 2, "burst_duration": 128, "burst_interval": 300}
    beach |= {"duration": 600, "instrument": [st.Bass(**settings), st.Sounder(**settings)]}
    figures = st.run(beach, workers=1).figures
    view = figures["Summary: The deployment"].axes[0]
    colours = {line.get_label(): line.get_color() for line in view.lines}
    assert colours["sounder"] != colours["bass"]
    for title in ("Summary: Against time", "sounder: Surface spectra", "sounder: Wave statistics"):
        assert figures[title].axes[0].lines[0].get_color() == colours["sounder"]


def test_lost_data_come_with_their_cause():
    time = np.arange(256) / 2
    elevation = np.array([0.1 * np.sin(time), 0 * time])
    record = xr.Dataset(
        {"elevation": (("gauge", "time"), elevation, {"units": "m"})}, {"time": time}
    )
    outcome = st.analyse(record, st.WaveGauges(x=[0, 1]))
    (usable,) = (check for check in outcome.checks if check.id == "usable_data")
    assert usable.advice.startswith("The commonest cause: dead channel")


def test_a_twins_errors_leave_out_the_driver_and_the_swash():
    def row(*values):
        return ("burst", "gauge"), [values]

    sides = ("measured", "simulated")
    results = {f"{side}_{name}": row(*[np.nan] * 4) for side in sides for name in twin.COMPARED}
    results |= {"measured_hm0": row(1, 1, 1, 1), "simulated_hm0": row(5, 1.01, 0.93, 5)}
    results |= {"measured_wave_direction": row(0, 179, 179, 0), "swash": row(0, 0, 0, 1)}
    results |= {"simulated_wave_direction": row(9, -179, -179, 9)}
    results = xr.Dataset(results, {"gauge": [1, 2, 3, 4], "x": ("gauge", [0, 10, 20, 30])})
    assert [list(each.values()) for each in twin.error_table(results)] == [
        ["Hm0", "−3.0%", "5.0%", "2"],
        ["wave direction", "+2°", "2°", "2"],
    ]
    assert "5% rms, and most at x = 20 m" in twin.in_words(results)
