"""A small calibration, with limits that follow from the binomial distribution."""

import pytest
import scipy

from benchmarks.calibration.coverage import SEAS, seas_of
from benchmarks.calibration.rates import CASES, campaign_of, coverages, failing, trials
from seatrial.campaigns import list_campaigns
from seatrial.campaigns.workers import runner_for
from seatrial.pipeline.engine.cache import Cache

SEEDS = range(1, 5)


@pytest.fixture
def tried(tmp_path):
    with runner_for(0, 1, None, None) as run:
        yield lambda name, fault, seeds: trials(name, fault, seeds, Cache(tmp_path), run)


def test_every_bundled_campaign_has_a_case_that_loads():
    assert set(CASES) >= set(list_campaigns())
    for name, case in CASES.items():
        for fault in (None, *case.get("faults", {})):
            assert campaign_of(name, fault).drawn


def test_intervals_cover_and_sound_seeds_pass(tried):
    done = tried("queensland", None, SEEDS)
    found = coverages(done)
    covered = [found[name] for name in ("slope_deg", "log10_z0", "friction_velocity")]
    hits, count = sum(c.share * c.intervals for c in covered), sum(c.intervals for c in covered)
    assert count == 12 and hits >= scipy.stats.binom.ppf(0.002, count, 0.95)
    assert found["uw"].share > 0.9
    assert failing(done)[0] <= 1


@pytest.mark.parametrize("fault", CASES["boers-1c"]["faults"])
def test_faults_in_a_flume_are_caught(tried, fault):
    assert failing(tried("boers-1c", fault, SEEDS[:1]))[0] == 1


def test_every_sea_of_the_coverage_loads_and_none_was_tuned_on():
    for name, case in SEAS.items():
        assert all(each.drawn for tuning in (True, False) for each in seas_of(name, tuning))
        assert not [sea for sea in case["fresh"] if sea in case["tuning"]]
