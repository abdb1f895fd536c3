"""Separate instruments across the shore can be designed for and scored, as `cross_shore`."""

import numpy as np
import pytest

import seatrial as st
from seatrial.campaigns.studies.trials import trial


def logger(x, **more):
    kept = {"name": f"p{x}", "kind": "pressure", "x": x, "height": 0.1, "burst_duration": 400}
    return kept | {"rate": 2} | more


def flat(*instruments):
    sea, beach = {"hm0": 0.5, "tp": 8}, {"short_wave_reflection": 0.4}
    tables = {"name": "flat", "duration": 400, "site": {"depth": 4}, "sea": sea, "beach": beach}
    return tables | {"instrument": list(instruments)}


def test_a_study_finds_the_spacing_for_the_incident_height():
    study = {
        "campaign": flat(logger(0), logger(9, rate=4)),
        "seeds": 3,
        "budget": "none",
        "vary": {"instrument.p9.x": [0.5, 9]},
        "quantity": [{"name": "cross_shore.incident_hm0", "within_percent": 15}],
    }
    found = st.design(study, output=False, workers=1).results
    assert found["estimate"][0].isnull().all()
    assert found["truth"][1].values == pytest.approx(0.5, rel=0.01)
    assert found["estimate"][1].values == pytest.approx(0.5, rel=0.05)
    with pytest.raises(st.InputError, match="say at which gauge"):
        st.design(study | {"quantity": [{"name": "cross_shore.setup"}]}, output=False)


def test_gauges_keep_their_numbers_when_one_gives_nothing():
    dead = logger(30, effects={"dropouts": {"share": 0.9}})
    beach = {"site": {"profile": [[0, 4], [160, 0]]}, "beach": {"model": "linear"}}
    done = trial(
        flat(logger(135), logger(0), dead, logger(60)) | beach | {"sea": {"hm0": 1, "tp": 8}}
    )
    setup = [e for e in done.estimates if (e.instrument, e.quantity) == ("cross_shore", "setup")]
    value, truth = np.array([(e.value, e.truth) for e in setup]).T
    assert np.isnan(value).tolist() == [False, True, False, False]
    assert truth[0] == 0 > truth[2] and truth[3] > 0.005  # set-down, and then set-up
    assert value[[2, 3]] == pytest.approx(truth[[2, 3]], abs=0.01)


def test_a_chain_gets_every_record():
    def chain(records, setups):
        assert [records[name].sizes["time"] for name in setups] == [800, 1600]
        return {"reflection": 0.5}

    found = st.score(flat(logger(0), logger(9, rate=4)), {"mine": chain}, instrument="cross_shore")
    errors = {card.chain: card.errors["reflection"] for card in found.cards}
    assert errors["mine"].bias == pytest.approx(0.1)
    assert errors["built-in"].rms < 0.03
