"""The profiler's analysis finds what was planted, and each of its checks can fail."""

import json
import re
import shutil

import numpy as np
import pytest
import xarray as xr

from seatrial.campaigns import replay, run
from seatrial.pipeline.analyses.wave_stress import fit

# The storm's peak alone, sampled coarsely.
BRIEF = {
    "interval": [{"name": "peak", "duration": 2700}],
    "instrument.cdp.rate": 4,
    "instrument.cdp.processing.segment_samples": 256,
}


def failures(outcome):
    return {check.name.split(": ")[-1] for check in outcome.checks if check.status == "fail"}


def results(outcome, group="cdp"):
    return outcome.results[group].to_dataset()


@pytest.fixture
def brief(tmp_path):
    def brief_run(changes, output=False):
        options = {"overrides": BRIEF | changes, "workers": 1, "report": False}
        return run("queensland", output and tmp_path / "out", **options)

    return brief_run


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    outcome = run("queensland", tmp_path_factory.mktemp("whole") / "out")
    yield outcome
    shutil.rmtree(outcome.folder)


def test_the_whole_campaign_shows_what_the_papers_found(whole):
    """One test, so that parallel test workers do not each run the campaign."""
    assert whole.passed
    found = {check.name: check.status for check in whole.checks}
    for name in (
        "cdp with sounder: peak: sloping-bed theory fits w",
        "cdp with sounder: peak: flat-bed theory is rejected for w",
        "cdp with sounder: peak: the gain of u ignores the slope",
        "cdp: peak: ⟨uw⟩ peaks in the boundary layer",
        "cdp: peak: ⟨uw⟩ falls off unlike theory without the housings",
        "cdp: peak: ⟨uw⟩ falls off as theory with the known housings",
        "cdp: asymmetry of w changes sign with height",
    ):
        assert found[name] == "pass"

    cdp = results(whole)
    assert cdp.sizes["burst"] == 16
    assert cdp.interval_slope_deg.values == pytest.approx([1.5, 2.0, 1.65], abs=0.3)
    miss = np.abs(np.log10(cdp.interval_z0.values / [1.1e-4, 3.6e-4, 1.1e-4]))
    assert np.all(miss < cdp.interval_log10_z0_ci.values)
    assert np.all(miss[1:] < np.log10(2))  # at first the layer lies inside the bed's echo
    assert (cdp.u_echo[:, :3] == 1).all() and not (cdp.u_echo[:, 3:] > 0).any()
    assert cdp.bed_range.values == pytest.approx(0.814)
    raw = xr.load_dataset(whole.folder / "raw" / "cdp" / "00015.nc")
    assert raw.sizes["time"] == 30 * 480

    written = json.loads((whole.folder / "validation.json").read_text())["checks"]
    keys = {"name", "status", "observed", "expected", "tolerance", "units", "source"}
    assert len(written) == len(found) and all(keys <= check.keys() for check in written)
    with xr.open_datatree(whole.folder / "results.nc") as tree:
        assert {"hm0", "tp", "skewness", "asymmetry", "mean_level"} <= set(tree["sounder"])
    page = (whole.folder / "report.html").read_text("utf-8")
    rows = re.findall(r"<tr>(.*?)</tr>", page.split("Recovered and true values")[-1], re.S)
    cells = [re.findall(r">([^<]*)</t[dh]>", row) for row in rows]
    assert [float(row[3]) for row in cells if "bed slope (°)" in row[1:2]] == [1.5, 2, 1.65]
    assert page.count("<img") >= 10 and 'src="http' not in page and 'href="http' not in page


@pytest.mark.parametrize("slope", [0, 2, 4])
def test_without_blocking_the_fitted_slope_is_the_planted_one(brief, slope):
    """The survey says 1° whatever the truth, so the fit cannot be an echo of it."""
    changes = {"housing": [], "site.slope_deg": 1, "bed.slope_error_deg": slope - 1}
    outcome = brief(changes)
    assert float(results(outcome).interval_slope_deg[0]) == pytest.approx(slope, abs=0.3)
    assert {"fitted slope matches the survey", "⟨uw⟩ matches sloping-bed theory"} <= failures(
        outcome
    )


@pytest.mark.parametrize(
    "fault, caught_by",
    [
        (
            {"instrument.cdp.effects.mounting.tilt_deg": 2},
            {"fitted slope matches the survey", "sloping-bed theory fits w"},
        ),
        ({"instrument.sounder.effects.clock.offset": 0.5}, {"the clocks agree"}),
        ({"instrument.sounder.effects.clock.offset": 100}, {"both instruments see the same waves"}),
        ({"instrument.sounder.effects.sound_speed.error": -150}, {"mean depth matches the survey"}),
        (
            {"instrument.cdp.effects.gain.factor": 1.3},
            {"sloping-bed theory fits u", "the gain of u ignores the slope"},
        ),
        (
            {"instrument.cdp.effects.gain.factor": -1},
            {"the surface predicts the third moments of u"},
        ),
        (
            {"bed.slope_error_deg": -2, "housing": []},
            {
                "flat-bed theory is rejected for w",
                "⟨uw⟩ peaks in the boundary layer",
                "asymmetry of w changes sign with height",
            },
        ),
        ({"housing.1.declared": False}, {"⟨uw⟩ falls off as theory with the known housings"}),
        (
            {"instrument.cdp.effects.blocking": False},
            {"⟨uw⟩ falls off unlike theory without the housings"},
        ),
        ({"instrument.cdp.effects.dropouts.share": 0.3}, {"the data are usable"}),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_a_planted_fault_fails_its_checks(brief, fault, caught_by):
    outcome = brief(fault)
    assert caught_by <= failures(outcome) and not outcome.passed


def test_a_replay_needs_no_truth_and_takes_corrections(brief):
    first = brief(
        {"instrument.cdp.effects.mounting.tilt_deg": 2, "instrument.cdp.baseline": 0.5}, True
    )
    before = results(first)
    shutil.rmtree(first.folder / "truth")
    for entries in first.folder.glob(".seatrial-*ed"):
        shutil.rmtree(entries)
    again = replay(first.folder, workers=1)
    assert results(again).identical(before) and not again.passed
    assert replay(first.folder, False, overrides={"instrument.cdp.tilt_deg": 2}, workers=1).passed
    narrow = replay(first.folder, False, overrides={"instrument.cdp.baseline": 0.2}, workers=1)
    assert "bed echo stays in the bins that the geometry allows" in failures(narrow)


def test_a_wide_band_is_fitted_as_well_from_a_few_frequencies_as_from_all(brief, monkeypatch):
    wide = {f"instrument.cdp.processing.{key}": [0.02, 1.2] for key in ("band", "moment_band")}
    wide |= {"interval.peak.duration": 900, "instrument.cdp.bin_size": 0.021}
    monkeypatch.setattr(fit, "_POOR_FIT", np.inf)  # or the harmonics' misfit leaves z0 open
    few = results(brief(wide))
    monkeypatch.setattr(
        fit, "_chebyshev_nodes", lambda frequency: (frequency, np.eye(len(frequency)))
    )
    every = results(brief(wide))
    for name in ("slope_deg", "log10_z0", "friction_velocity"):
        for ending in ("", "_ci"):
            assert abs(few[name + ending] - every[name + ending]) < 0.01 * every[f"{name}_ci"]
