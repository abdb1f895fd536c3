import numpy as np
import pandas as pd
import pytest

import seatrial as st
from seatrial.cli.display import show_outcome

HOURS = [0, 1, 2, 3, 4, 5, 9, 10]
STORM = [0.2, 0.3, 0.5, 0.7, 0.5, 0.3, 0.2, 0.2]  # amplitudes, so Hm0 peaks at 0.7·√8 = 1.98 m


def replayed(folder, amplitudes, hours=HOURS, output=False):
    seconds = np.arange(256.0)
    wave = np.sin(2 * np.pi * seconds / 8) + np.random.default_rng(0).normal(0, 0.01, 256)
    time = pd.to_timedelta(np.add.outer(3600 * np.array(hours), seconds).ravel(), "s")
    table = {"time": pd.Timestamp("2024-10-05 22:00") + time}
    table["eta"] = np.outer(amplitudes, wave).ravel()
    pd.DataFrame(table).to_csv(folder / "staff.csv", index=False)
    source = {"files": str(folder / "staff.csv"), "time": "time", "units": "m"}
    return st.replay({"instrument": [{"kind": "wave_gauges", "source": source}]}, output, workers=1)


def test_a_long_record_opens_with_its_peak(tmp_path, capsys):
    outcome = replayed(tmp_path, STORM, output=tmp_path / "out")
    peak = "Peak Hm0: 1.98 m on 2024-10-06 01:00 UTC, with Tp "
    page = (outcome.folder / "report.html").read_text("utf-8")
    assert page.index(peak) < page.index("Means over each interval") and "Main results" not in page
    show_outcome(outcome)
    lines = capsys.readouterr().out.splitlines()
    assert float(lines[0].removeprefix(peak).removesuffix(" s.")) == pytest.approx(8, abs=0.05)
    assert lines[1] == "2024-10-05 22:00 ▃▄▆█▆▄   ▃▃ 2024-10-06 08:00"

    heights, spectrogram, *_ = outcome.figures["Summary: The record through time"].axes
    assert np.isnan(heights.lines[0].get_ydata()[6])  # no line crosses the gap
    mesh = spectrogram.collections[0]
    density = mesh.get_array()
    row, column = np.unravel_index(density.argmax(), density.shape)
    below, above = mesh.get_coordinates()[row : row + 2, 0, 1]
    assert column == 3 and below < 1 / 8 < above and density[:, 6].mask.all()


@pytest.mark.parametrize(
    ("amplitudes", "caution"),
    [([0.2, 0.2, 0.2, 0.7, 0.2, 0.2, 0.2, 0.2], "over twice"), (sorted(STORM), "the last burst")],
)
def test_a_doubtful_peak_says_so(tmp_path, amplitudes, caution):
    outcome = replayed(tmp_path, amplitudes, output=tmp_path / "out")
    assert caution in (outcome.folder / "report.html").read_text("utf-8")


def test_one_sea_state_opens_with_its_means(tmp_path):
    outcome = replayed(tmp_path, STORM, np.arange(8) / 4, tmp_path / "out")
    page = (outcome.folder / "report.html").read_text("utf-8")
    assert "Main results" in page and "Peak Hm0" not in page


def test_a_current_meter_shows_its_orbital_velocity(beach):
    beach |= {"duration": 6 * 3600, "state_duration": 3600}
    beach["instrument"] = [st.Bass(rate=2, burst_duration=128, burst_interval=3600)]
    series, spectrogram = st.run(beach, workers=1).figures["Summary: The record through time"].axes
    assert series.get_ylabel().startswith("orbital velocity")
    assert spectrogram.collections[0].get_array().shape[1] == 6
