"""A small run of the benchmark: one draw of each rig."""

import pytest

from benchmarks.random_campaigns.drawing import RIGS, rig_of
from benchmarks.random_campaigns.judging import far_from_truth, judged
from seatrial.campaigns.studies.trials import Estimate


@pytest.mark.parametrize("seed", range(1001, 1001 + len(RIGS)), ids=rig_of)
def test_a_random_campaign_runs_and_is_right(seed):
    verdict = judged(seed)
    assert not (verdict.crash or verdict.failed or verdict.wrong) and verdict.passed


@pytest.mark.parametrize("truth, far", [(1.29, False), (1.31, True), (0.39, True), (0.41, False)])
def test_a_result_is_far_beyond_three_half_widths_toward_the_truth(truth, far):
    estimate = Estimate("p", "hm0", "all", None, 1.0, 0.8, 1.1, truth, "m", True)
    assert bool(far_from_truth([estimate])) == far
