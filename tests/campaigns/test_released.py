"""Folders that released versions wrote still open and replay. Never regenerate them: add one."""

import json
import shutil
from pathlib import Path

import pytest
import xarray as xr

from seatrial.campaigns import replay, run, score
from seatrial.campaigns.config.schema import FORMAT_VERSION

RELEASED = Path(__file__).parent / "released"
pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def folder(request, tmp_path):
    return shutil.copytree(RELEASED / f"format-{request.param}", tmp_path / "folder")


def test_a_replay_gives_what_was_written(folder):
    before = xr.load_datatree(folder / "results.nc")["sounder"]
    verdicts = json.loads((folder / "validation.json").read_text("utf-8"))["checks"]
    shutil.rmtree(folder / ".seatrial-analysed")  # or it might only take the old results over
    outcome = replay(folder)
    after = xr.load_datatree(folder / "results.nc")["sounder"]
    assert set(before.variables) <= set(after.variables)
    for name in ("hm0", "tp", "skewness", "asymmetry", "mean_level"):
        assert after[name].values == pytest.approx(before[name].values, rel=0.01, abs=1e-3)
    now = {(check.name, check.status) for check in outcome.checks}
    assert verdicts and {(check["name"], check["status"]) for check in verdicts} <= now


def test_its_truth_still_scores(folder):
    score(folder, sweep=False).require(hm0=0.05)


def test_its_campaign_runs_again_in_place(folder):
    assert run(folder / "campaign.toml", folder).passed
