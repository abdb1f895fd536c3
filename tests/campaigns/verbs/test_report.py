"""What report.html says."""

import re

import pytest

from seatrial.campaigns import run


def text_of(folder):
    page = (folder / "report.html").read_text("utf-8")
    return " ".join(re.sub(r"<style>.*?</style>|<[^>]+>", " ", page, flags=re.S).split())


@pytest.mark.figures
def test_a_wrong_gain_shows_beside_the_truth_and_the_spikes_on_the_record(beach, tmp_path):
    effects = {"enabled": False, "gain": {"factor": 1.2}, "spikes": {"share": 0.01}}
    beach["instrument"][0]["effects"] = effects
    outcome = run(beach, tmp_path)
    text = text_of(tmp_path)
    assert text.index("Take care") < text.index("Check the sensor") < text.index("Main results")
    error = re.search(r"sounder Hm0 \(m\) [\d.]+ ± [\d.]+ [\d.]+ (\d+)%", text)
    assert float(error[1]) == pytest.approx(20, abs=1)

    marks = outcome.figures["Records: sounder"].axes[0].lines
    (spikes,) = (line for line in marks if line.get_label() == "spike")
    assert 5 < len(spikes.get_xdata()) < 30  # 1% of 1024
    assert set(spikes.get_ydata()) <= set(outcome.raw["sounder"]["surface_range"].values)
    heights = outcome.figures["Results in time and space: Against time"].axes[0].lines[0]
    assert heights.get_ydata() == pytest.approx(outcome.results["sounder"]["hm0"].values)
