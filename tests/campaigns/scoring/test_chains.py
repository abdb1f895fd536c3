import json
import runpy

import numpy as np
import pytest

from seatrial.campaigns import InputError, score, simulate


@pytest.fixture(scope="module")
def chains(examples):
    return runpy.run_path(examples / "chains.py")


def test_planted_bugs_rank_below_the_correct_chain_and_are_named(tripod, chains):
    correct = chains["profiler"]
    tripod["turbulence"] = {"dissipation": 0}  # near the bed its w is larger than a tilt's
    bugs = {
        "correct": correct,
        "wrapped": lambda r, s: correct(r, s, unwrap=False),
        "sign": lambda r, s: {"u": correct(r, s)["u"], "w": -correct(r, s)["w"]},
        "lag": lambda r, s: {k: np.roll(v, 1, axis=-1) for k, v in correct(r, s).items()},
        "centimetres": lambda r, s: {k: 100 * v for k, v in correct(r, s).items()},
        "tilted": lambda r, s: (a := correct(r, s)) | {"w": a["w"] + np.radians(2) * a["u"][0]},
        "timid": lambda r, s: (a := correct(r, s)) | {"u": np.where(a["u"] > 0, np.nan, a["u"])},
    }
    found = score(tripod, bugs, sweep=False)
    cards = {card.chain: card for card in found.cards}
    causes = {
        "wrapped": "with the fault 'wrapped': they are not being unwrapped",
        "sign": "w has the wrong sign",
        "lag": "u lags the truth by 1.0 samples (0.1 s)",
        "centimetres": "times the truth; check units",
        "tilted": "as a tilt of 2°",
        "timid": "u has no result for",
    }
    for bug, cause in causes.items():
        assert cards[bug].rank > max(cards["correct"].rank, cards["built-in"].rank)
        named = [chain for chain, card in cards.items() if cause in " ".join(card.findings)]
        assert named == [bug]
    wrapped = cards["built-in"].faults["wrapped"]
    assert wrapped.planted > 1000 and wrapped.hits > 0.99 * wrapped.planted
    with pytest.raises(AssertionError, match=r"(?s)sign on cdp: w is off by .*wrong sign"):
        found.require(w=0.5)


def test_hits_and_false_alarms_are_counted_exactly(beach):
    effects = {"enabled": False, "spikes": {"share": 0.05, "size": 4}, "dropouts": {"share": 0.1}}
    beach["instrument"][0]["effects"] = effects
    lost = []

    def gaps(record, setup):
        lost.append(int(record.surface_range.isnull().sum()))
        return {"flagged_dropout": record.surface_range.isnull()}

    def everything(record, setup):
        return {"flagged": np.ones(record.sizes["time"], bool)}

    found = score(beach, {"gaps": gaps, "everything": everything}, sweep=False)
    cards = {card.chain: card.faults for card in found.cards}
    dropout, spike, whole = (cards["gaps"][name] for name in ("dropout", "spike", "any"))
    assert (dropout.planted, dropout.hits, dropout.false_alarms) == (sum(lost), sum(lost), 0)
    assert spike.planted == pytest.approx(0.05 * 4096, abs=45) and spike.false_alarms is None
    assert cards["everything"]["any"].false_alarms == 4096 - whole.planted
    assert [card.chain for card in found.cards] == ["built-in", "gaps", "everything"]


def test_a_skipped_burst_costs_its_whole_signal(beach):
    beach["instrument"][0]["effects"] = False

    def half(record, setup):
        distance = record.surface_range
        return {"elevation": distance, "hm0": 4 * distance.std()} if record.time[0] < 600 else None

    errors = score(beach, half, sweep=False).cards[-1].errors
    assert errors["elevation"].answered == 0.5 and errors["elevation"].rms < 1e-6
    assert errors["elevation"].relative == pytest.approx(np.sqrt(0.5), abs=0.05)
    assert errors["hm0"].bias == pytest.approx(0, abs=0.002)


def test_a_result_that_no_other_chain_gives_is_still_shown(beach):
    beach["instrument"][0]["processing"] = {"analyse": False}
    found = score(beach, lambda record, setup: {"tp": 14.0}, bursts=1, sweep=False)
    assert {card.rank for card in found.cards} == {None}
    assert [row["result"] for row in found.sheet.sections[0].rows] == ["tp"]


@pytest.mark.figures
def test_the_sweep_finds_where_a_chain_breaks(beach, tmp_path):
    beach["instrument"][0]["effects"] = False
    key = "instrument.sounder.effects.noise.std"

    def plain(record, setup):
        return {"elevation": record.surface_range}

    def fragile(record, setup):
        assert record.surface_range.diff("time").std() < 0.2
        return plain(record, setup)

    sweep = {key: [0.002, 0.01, 0.04, 0.2]}
    score(beach, {"plain": plain, "<fragile>": fragile}, bursts=1, sweep=sweep, output=tmp_path)
    written = json.loads((tmp_path / "score.json").read_text("utf-8"))
    plain, fragile = (card["sweeps"][0] for card in written["cards"] if card["chain"] != "built-in")
    # The sea's standard deviation is 0.2 m.
    assert plain["errors"] == pytest.approx([0.01, 0.05, 0.2, 1], rel=0.15)
    assert plain["breaks_at"] == 0.04 and written["format_version"] == 1
    assert fragile["errors"][-1] is None
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<fragile>" not in page and "<img" in page


def test_a_chain_breaks_where_it_loses_a_result_and_is_shown_first(beach):
    beach["instrument"][0] |= {"effects": False, "processing": {"analyse": False}}

    def chain(record, setup):
        distance = record.surface_range
        found = {"elevation": 1.01 * distance.fillna(distance.mean()), "tp": 7.0}
        return found if distance.notnull().all() else {"elevation": found["elevation"]}

    sweep = {"instrument.sounder.effects.dropouts.share": [0, 0.005]}
    found = score(beach, {"mine": chain}, bursts=1, sweep=sweep)
    assert [card.chain for card in found.cards] == ["built-in", "mine"]  # by rank
    ours, theirs = (card.sweeps[0] for card in found.cards)
    assert (theirs.breaks_at, theirs.lost, ours.breaks_at) == (0.005, ["tp"], None)
    assert found.table["chain"][0] == "mine" and ": mine " in found.sheet.verdict[0]
    assert found.sheet.sections[0].rows[0]["chain"] == "mine"
    assert "0.005 (no tp)" in str(found.sheet.sections)


def test_the_built_in_pipeline_is_scored_on_every_kind(beach, tmp_path):
    beach |= {"duration": 120, "state_duration": 120, "turbulence": {"max_frequency": 2}}
    beach["instrument"] = [
        {"kind": kind, "rate": 4, "burst_duration": 120} | more
        for kind, more in {
            "sounder": {},
            "pressure": {"height": 2.0},
            "wave_gauges": {"x": [0, 6]},
            "bass": {},
            "adv": {"x": [0, 5], "height": 2.0, "ambiguity": 0.2},
            "ldv": {"heights": [0.16], "rate": 25, "effects": {"arrivals": {"variability": 0}}},
        }.items()
    ]
    simulate(beach, tmp_path, workers=1)
    found = score(tmp_path, sweep=False, workers=1)
    assert len(found.cards) == 6
    # Rows or axes that did not match the truth's would be off by about 100%.
    found.require(elevation=0.2, hm0=0.05, u=0.2, axis_velocity=0.2)
    with pytest.raises(AssertionError, match="built-in on ldv"):
        found.require(axis_velocity=1e-4)
    with pytest.raises(InputError, match="--instrument: sounder, pressure"):
        score(tmp_path, len)
    with pytest.raises(InputError, match="shaped the records"):
        score(tmp_path, overrides={"sea.hm0": 1})


@pytest.mark.parametrize(
    ("chain", "message"),
    [
        (
            lambda r, s: {"elevation": r.surface_range[1:]},
            r"shape \(1023,\), and must have \(1024,\)",
        ),
        (lambda r, s: {"flagged": np.full(1024, 4)}, "true or 1 on a bad sample"),
        (lambda r, s: {"hm0": "high"}, "must be real numbers"),
        (lambda r, s: r.surface_range.values, "must return a dict"),
        (lambda r, s: r["u"], r"burst 0: .* raised KeyError at test_chains.py, line \d+"),
        ("chains.py", "module:function"),
        ("no_such_module:chain", "ModuleNotFoundError"),
        ("json:lods", "did you mean 'loads'"),
    ],
)
def test_a_faulty_chain_is_told_why(beach, chain, message):
    with pytest.raises(InputError, match=message):
        score(beach, chain, bursts=1, sweep=False)


def test_the_example_scores_mhkits_despiker(examples, beach):
    pytest.importorskip("mhkit.dolfyn")
    beach["instrument"][0]["effects"] = {"enabled": False, "spikes": {"share": 0.01, "size": 2}}
    cards = runpy.run_path(examples / "despikers.py")["compare"](beach, "sounder", 1)
    spikes = {name: card.faults["spike"] for name, card in cards.items()}
    assert spikes["none"].hits == 0
    assert min(spikes["MHKiT"].hits, spikes["seatrial"].hits) > spikes["none"].planted / 2


def test_the_example_for_a_users_own_tests(examples):
    example = runpy.run_path(str(examples / "test_chain.py"))
    example["test_the_chain_finds_the_waves"]()
    with pytest.raises(AssertionError, match="hm0 is off by"):
        example["test_the_chain_finds_the_waves"]({"instrument.1.effects.gain.factor": 1.3})


def test_a_sea_that_is_read_from_a_buoy_can_be_swept(beach, tmp_path):
    rows = ["#YY MM DD hh mm .05 .10 .15 .20 .30", "2024 03 01 12 00 0.0 0.5 0.3 0.1 0.0"]
    (tmp_path / "buoy.txt").write_text("\n".join(rows) + "\n")
    beach["sea"] = {"kind": "ndbc", "files": str(tmp_path / "buoy.txt")}
    sweep = {"instrument.sounder.effects.noise.std": [0.01, 1.0]}
    (card,) = score(beach, bursts=1, sweep=sweep).cards
    assert card.sweeps[0].breaks_at == 1.0


def test_a_result_that_is_not_known_is_a_note(beach):
    found = score(beach, lambda r, s: {"hm0": 0.8, "Hs": 1, "elevaton": 2}, bursts=1, sweep=False)
    notes = " ".join(found.sheet.sections[-1].lines)
    assert "unknown result 'Hs'" in notes and "did you mean 'elevation'" in notes
    found.require(hm0=0.1)


def test_the_planted_period_is_the_true_one_and_the_findings_name_definitions(beach):
    def chain(record, setup):
        return {"tp": 7.0, "hm0": 0.76}

    cards = {card.chain: card for card in score(beach, {"mine": chain}, sweep=False).cards}
    assert cards["mine"].errors["tp"].rms < 1e-9 < 0.01 < cards["built-in"].errors["tp"].rms
    assert any("4σ of the whole burst" in finding for finding in cards["mine"].findings)
    assert not any(finding.startswith("tp") for finding in cards["mine"].findings)
