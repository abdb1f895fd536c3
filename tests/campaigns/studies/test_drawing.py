"""The truth that a study draws from a campaign's stated uncertainties."""

import numpy as np
import pytest

from seatrial.campaigns import design
from seatrial.campaigns.config.files import load
from seatrial.campaigns.experiment import experiment
from seatrial.campaigns.studies.accuracy import Draws, coverage, misses
from seatrial.campaigns.studies.uncertainties import uncertain


def truths(campaign, count=400):
    return [campaign.model_copy(update={"seed": seed}).realised() for seed in range(count)]


def test_95_percent_of_draws_lie_within_what_is_stated_and_the_pipeline_is_not_told():
    declared = load("queensland", {"instrument.cdp.tilt_uncertainty_deg": 1})
    drawn = truths(uncertain(declared))
    for errors, stated in (
        ([each.instrument[0].effects.mounting.tilt_deg for each in drawn], 1),
        ([each.instrument[0].effects.sound_speed.error for each in drawn], 10),
        ([each.housing[0].radius_error for each in drawn], 0.15 * 0.15),
    ):
        assert np.mean(np.abs(errors) < stated) == pytest.approx(0.95, abs=0.033)  # 3σ of 400
    alphas = np.array([[i.bed.relaxation for i in each.intervals] for each in drawn])
    assert np.ptp(alphas, axis=1).max() == 0
    assert np.quantile(alphas, [0, 0.5, 1]) == pytest.approx([0, 1, 2], abs=0.15)
    assert all(each.deployment() == declared.deployment() for each in drawn[:3])


@pytest.mark.parametrize("key", ["bed.relaxation", "interval.peak.bed.relaxation"])
def test_what_is_planted_or_named_is_kept(key):
    named = {key: 2.0, "instrument.*.effects.gain.factor": 1.0, "housing.1.radius_error": 0.0}
    (drawn,) = truths(uncertain(load("queensland", named), named), 1)
    cdp, sounder = (each.effects for each in drawn.instrument)
    assert drawn.intervals[1].bed.relaxation == 2 and cdp.gain.factor == 1
    assert drawn.housing[0].radius_error == 0 and any(drawn.housing[0].position_error)
    assert sounder.sound_speed.error == 4 and cdp.sound_speed.error != 0  # the file plants the 4


def test_the_budget_has_a_line_for_each_and_the_interval_holds_them():
    sounder = {"kind": "sounder", "rate": 4, "burst_duration": 120, "level_uncertainty": 0.2}
    sounder["effects"] = {"enabled": False, "mounting": True, "sound_speed": True}
    campaign = {"duration": 120, "site": {"depth": 4}, "sea": {"hm0": 0.3, "tp": 5}}
    study = {
        "campaign": campaign | {"instrument": [sounder]},
        "seeds": 4,
        "quantity": [{"name": "sounder.mean_depth", "long_run": False}],
    }
    drawn = design(study, False, workers=1).results.squeeze()
    exact = design(study | {"draw_errors": False, "budget": "none"}, False, workers=1).results
    spread = drawn["budget_spread"].to_series()
    level, sound = (spread[f"sounder: {name}_uncertainty"] for name in ("level", "sound_speed"))
    assert level > 2 * sound > 0 and level == pytest.approx(drawn["spread"].item(), rel=0.3)
    assert exact["error95"].item() < 0.002
    half_width = (drawn["estimate_high"] - drawn["estimate"]).values
    assert half_width == pytest.approx(np.hypot(0.2, 4 * 10 / 1500), rel=0.02)


def test_coverage_takes_the_side_of_a_lopsided_interval_and_skips_a_missing_one():
    value, low, high = np.array([[1.0] * 4, [0.5, 0.5, 0.5, np.nan], [3, 3, 3, np.nan]])
    missed = misses(Draws(value, low, high, np.array([2.0, 0.0, 1.0, 1.0])), long_run=False)
    assert missed.tolist() == [-0.5, 2, 0] and coverage(missed) == pytest.approx(2 / 3)


@pytest.mark.parametrize("drawn", [False, True])
def test_a_gauge_keeps_its_drawn_zero_in_every_burst(drawn):
    gauges = {
        "kind": "wave_gauges",
        "x": [0, 1, 2],
        "burst_duration": 30,
        "level_uncertainty": 0.01,
    }
    tables = {"duration": 60, "site": {"depth": 0.6}, "sea": {"hm0": 0.05, "tp": 1.5}}
    campaign = uncertain(load(tables | {"instrument": [gauges]}))
    if not drawn:
        campaign = load(
            tables | {"instrument": [gauges | {"effects": {"zero_drift": {"std": 0.005}}}]}
        )
    with experiment(campaign.realised() if drawn else campaign) as done:
        bursts = zip(done.raw["wave_gauges"], done.truth["wave_gauges"], strict=True)
        first, second = (np.nanmean(a.elevation.values - b.elevation.values, 1) for a, b in bursts)
    assert np.abs(first).max() > 1e-3
    assert np.allclose(first, second, atol=1e-4) == drawn
