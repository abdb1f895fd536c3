"""Studies against what theory says they must find."""

import numpy as np
import pytest
from scipy import stats

from seatrial.campaigns import design
from seatrial.campaigns.studies.accuracy import Draws, accuracy
from seatrial.campaigns.studies.schema import Wanted
from seatrial.records.quantities import Quantity


def test_blocking_follows_the_sphere_and_its_image_and_changes_sign(tripod, tmp_path):
    tripod["housing"] = [{"radius": 0.15, "height": 0.85}]
    tripod["instrument"][0]["effects"] = {"enabled": False, "blocking": True, "bed_echo": False}
    study = {
        "campaign": tripod,
        "seeds": 3,
        "budget": "none",
        "draw_errors": False,
        "vary": {"housing.1.x": [-0.15, 0.15]},
        "quantity": [{"name": "cdp.uw", "at": 0.3}, {"name": "cdp.u_rms", "at": 0.3}],
    }
    results = design(study, tmp_path, workers=1).results
    variance = (results.truth[:, 1] ** 2).mean("seed").values
    # Zou, Bowen & Hay's sphere gives w′/U = −0.0065 at 0.3 m, 0.15 m offshore of its centre. The
    # allowance is for u′/U = 0.009 of the slope's own stress, which is five times larger.
    assert results.bias[:, 0].values / variance == pytest.approx([0.0065, -0.0065], abs=0.0004)


def test_random_error_falls_as_the_root_of_the_duration(beach, tmp_path):
    beach |= {"duration": 3200, "state_duration": 3200}
    beach["sea"]["random_amplitudes"] = True
    beach["instrument"] = [{"kind": "sounder", "rate": 1, "bursts": 1, "effects": False}]
    study = {
        "campaign": beach,
        "seeds": 20,
        "budget": "none",
        "vary": {"instrument.sounder.burst_duration": [200, 3200]},
        "quantity": [{"name": "sounder.hm0", "within_percent": 10}],
    }
    found = design(study, tmp_path, workers=1)
    short, long = found.results.spread.values[:, 0]
    low, high = np.sqrt(stats.f.interval(0.99, 19, 19))
    assert low < short / long / np.sqrt(3200 / 200) < high
    assert found.best == {"instrument.sounder.burst_duration": 3200}
    assert found.results.data_volume.values.tolist() == [800, 12800]


def test_half_a_wavelength_is_the_worst_spacing(flume, tmp_path):
    study = {
        "campaign": flume,
        "seeds": 3,
        "budget": "none",
        "vary": {"instrument.gauges.x": [[4, 4 + 4.36 * part] for part in (0.2, 0.5, 0.7)]},
        "quantity": [
            {"name": "gauges.reflection", "within": 0.05},
            {"name": "gauges.reflection_resolved", "within": 0.2},
        ],
    }
    found = design(study, tmp_path, workers=1)
    assert found.results.error95[:, 1].argmax("option") == 1
    assert found.results.verdict[1].values.tolist() == ["fails", "fails"]
    assert (found.results.verdict[[0, 2]] == "meets").all()
    assert found.results.truth[0, 0].values == pytest.approx(0.3)


def judged(values, width=1.96, truth=0.0, **need):
    truth = np.broadcast_to(truth, np.shape(values))
    draws = Draws(values, values - width, values + width, truth)
    return accuracy(draws, Wanted(name="a.b", **need), Quantity("m"))


def test_the_bound_holds_95_percent_of_later_errors_even_from_few_seeds():
    errors = np.random.default_rng(0).normal(3, 1, (1000, 6))
    held = [abs(row[-1]) <= judged(row[:-1]).error95 for row in errors]
    assert np.mean(held) == pytest.approx(0.95, abs=0.025)


def test_many_seeds_give_the_normal_distributions_figures():
    errors = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
    found = judged(errors, within=2)
    assert (found.spread, found.error95, found.coverage) == pytest.approx(
        (1, 1.96, 0.95), abs=0.005
    )
    assert judged(errors + 1.96).coverage == pytest.approx(0.5, abs=0.001)
    assert judged(10 + errors, truth=10, within_percent=1).error95 == pytest.approx(19.6, abs=0.05)
    assert 10 ** judged(2**errors, truth=1, within_factor=2).spread == pytest.approx(2, abs=0.005)


@pytest.mark.parametrize(
    ("values", "within", "verdict"),
    [
        ([-1, 0, 1], 6, "meets"),
        ([-1, 0, 1], 3, "inconclusive"),  # 1.96σ would do, but three seeds cannot show it
        ([-1, 0, 1], 1.5, "fails"),
        ([0, 0.1, 0.2, np.nan], 6, "fails"),
        ([np.nan] * 3, 6, "fails"),
    ],
)
def test_verdicts(values, within, verdict):
    assert judged(np.array(values, float), within=within).verdict == verdict
