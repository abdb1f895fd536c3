"""What report.html says, and that unchanged work is not done again."""

import re
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

from seatrial.campaigns import replay, run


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

    again = replay(tmp_path, overrides={"instrument.sounder.processing.max_unusable": 0.2})
    kept, drawn = map(int, re.search(r"(\d+) of (\d+) figures", again.notes[-1]).groups())
    assert 0 < kept < drawn


def test_a_replay_is_skipped_only_if_nothing_has_changed(beach, tmp_path):
    def skipped(**options):
        return "Nothing has changed" in " ".join(replay(tmp_path, **options).notes)

    beach["instrument"][0]["bursts"] = 2
    run(beach, tmp_path)
    first, again = replay(tmp_path), replay(tmp_path)
    assert "Nothing has changed" in again.notes[-1]
    assert (again.checks, again.tables) == (first.checks, first.tables)
    assert again.results["sounder"]["hm0"].size == 2 and "sounder: Surface spectra" in again.figures

    command = [sys.executable, "-X", "importtime", "-m", "seatrial.cli", "replay", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert "Hm0 (m)" in done.stdout and not re.search(r"\| +(xarray|matplotlib)\n", done.stderr)

    (tmp_path / "results.nc").unlink()
    assert not skipped() and skipped()
    assert not skipped(overrides={"instrument.sounder.processing.overlap": 0.5})
    file = tmp_path / "raw/sounder/00000.nc"
    record = xr.load_dataset(file, decode_times=False)
    record["surface_range"].values[:] = np.roll(record["surface_range"].values, 1)
    record.to_netcdf(file)
    assert not skipped()
