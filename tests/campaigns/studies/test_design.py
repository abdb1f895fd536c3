import csv
import tomllib

import pytest
import tomli_w
import xarray as xr

from seatrial.campaigns import InputError, design, new, run
from seatrial.campaigns.config.toml_files import bundled_studies
from seatrial.campaigns.studies.options import options_of
from seatrial.campaigns.studies.schema import load_study
from seatrial.campaigns.studies.space import Space
from seatrial.campaigns.studies.trials import quantity_of, trial

GAIN = "instrument.sounder.effects.gain.factor"


@pytest.fixture
def study(beach):
    beach["instrument"][0] |= {"bursts": 1, "rate": 2, "effects": {"enabled": False}}
    return {
        "campaign": beach,
        "seeds": 3,
        "budget": "none",
        "vary": {GAIN: [1.0, 1.02, 1.2]},
        "cost": {GAIN: [9, 2, 1]},
        "quantity": [{"name": "sounder.hm0", "within_percent": 5, "long_run": False}],
    }


def test_a_trial_finds_what_a_run_does_and_keeps_no_file(beach, tmp_path):
    outcome = run(beach, tmp_path / "run", seed=5, overrides={GAIN: 1.1}, workers=1)
    (tmp_path / "scratch").mkdir()
    found = trial(beach, {GAIN: 1.1}, seed=5, scratch=tmp_path / "scratch")
    (hm0,) = (estimate for estimate in found.estimates if estimate.quantity == "hm0")
    results = xr.load_dataset(outcome.folder / "results.nc", group="sounder")
    assert (hm0.value, hm0.high - hm0.value) == pytest.approx(
        (results.interval_hm0.item(), results.interval_hm0_ci.item())
    )
    assert hm0.value / hm0.truth == pytest.approx(1.1, abs=0.01)
    assert found.checks == outcome.checks and not found.passed
    assert not list((tmp_path / "scratch").iterdir())


@pytest.mark.figures
def test_the_cheapest_good_option_its_budget_and_its_files(study, tmp_path):
    name = "=1+1 <b>$x$"
    study |= {"budget": "best", "option": [{"name": name}]}
    study["set"] = {"instrument": {"sounder": {"effects": {"noise": {"std": 0.01}}}}}
    found = design(study, tmp_path, workers=1)
    assert found.best == {"option": name, GAIN: 1.02}

    results = xr.load_dataset(tmp_path / "design.nc").isel(quantity=0)
    assert results.attrs["format_version"] == 1 and results.best.values.tolist() == [0, 1, 0]
    assert results.bias.values == pytest.approx([0, 2, 20], abs=0.6)
    assert (results.truth == results.truth[0]).all()  # the same seas for every option
    budget = results.budget_bias[1]
    assert budget.sel(source="sounder: gain") == pytest.approx(2, abs=0.02)
    assert budget.sum() == pytest.approx(results.bias[1].item())
    assert load_study(tomllib.loads(results.attrs["study"]))[0] == load_study(study)[0]

    with (tmp_path / "design.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [row["verdict"] for row in rows] == ["meets", "meets", "fails"]
    assert rows[0]["option"] == f"'{name}"
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<b>" not in page and page.count("<img") == 2
    assert not list(tmp_path.rglob("0*.nc"))


def test_an_option_must_hold_across_nature_and_the_limit_is_named(study, tmp_path):
    study |= {"budget": "best", "across": {GAIN: [1.0, 1.2]}, "vary": {}, "cost": {}}
    found = design(study, tmp_path, workers=1)
    assert found.best is None and not found.results.best.any()
    assert found.sheet.verdict[0].startswith("No option meets the need of 5%")
    assert "sounder: gain (bias +20%" in found.sheet.verdict[-1]


def test_records_that_give_nothing_are_a_result(study, tmp_path):
    study |= {"budget": "best", "vary": {"instrument.sounder.effects.dropouts.share": [0.9]}}
    found = design(study | {"cost": {}}, tmp_path, workers=1)
    assert found.results.answered.item() == 0
    assert found.sheet.verdict[-1] == "It would have one without sounder: dropouts."


def test_an_impossible_option_does_not_stop_the_others(study, tmp_path):
    study |= {"vary": {"instrument.sounder.height": [9, 1]}, "cost": {}}
    found = design(study, tmp_path, workers=1)
    assert found.best == {"instrument.sounder.height": 1}
    assert "height = 9: sounder is above still water" in found.sheet.sections[0].lines[0]


def test_an_interrupted_study_resumes(study, tmp_path):
    def interrupt(stage, done, total):
        if done == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        design(study, tmp_path, workers=1, progress=interrupt)
    resumed = design(study, tmp_path, workers=1)
    assert resumed.sheet.notes == ["Kept from earlier work: 4 of 9 trials."]
    assert resumed.results.bias.values[:, 0] == pytest.approx([0, 2, 20], abs=0.01)

    more = design(study, tmp_path, workers=1, overrides={f"vary.{GAIN}": [1.0, 1.02, 1.1]})
    assert more.sheet.notes == ["Kept from earlier work: 6 of 9 trials."]
    assert more.results.bias[2].item() == pytest.approx(10, abs=0.01)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"vary": {f"k{n}": list(range(100)) for n in range(5)}, "cost": {}},
            "30,000,000,000 trials",
        ),
        ({"limits": {"trials": 12}, "budget": "all"}, "needs 24 trials .* limits.trials"),
        ({"limits": {"simulated_gb": 1e-5}}, "GB of simulation"),
        ({"format_version": 2}, "upgrade seatrial"),
        ({"seed": 1}, "did you mean 'seeds'"),
        ({"vary": {GAIN: 2}}, "must be a list"),
        ({"vary": {"site.dept": [3]}, "cost": {}}, "site.dept = 3: .*did you mean 'depth'"),
        ({"vary": {"seed": [1, 2]}, "cost": {}}, "the same seas"),
        ({"across": {GAIN: [1]}}, "is in two of"),
        ({"cost": {GAIN: [1]}}, "needs 3 numbers"),
        ({"quantity": [{"name": "sounder.hmo"}]}, "did you mean 'sounder.hm0'"),
        ({"quantity": [{"name": "sounder.hm0", "at": 1}]}, "takes no `at`"),
        ({"quantity": [{"name": "sounder.tp", "within": 1, "within_factor": 2}]}, "only one of"),
        ({"campaign": "queensland"}, "needs an `interval`"),
        ({"campaign": "nowhere.toml"}, "no file nowhere.toml"),
    ],
)
def test_a_bad_study_is_refused_before_any_work(study, tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        design(study | change, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_runs_folder_is_not_overwritten(study, tmp_path):
    for name in ("seatrial.json", "report.html"):
        (tmp_path / name).write_text("{}")
    with pytest.raises(InputError, match="holds other results"):
        design(study, tmp_path)


def test_a_campaign_is_found_beside_its_study(study, tmp_path):
    (tmp_path / "site.toml").write_text(tomli_w.dumps(study["campaign"]))
    (tmp_path / "study.toml").write_text(tomli_w.dumps(study | {"campaign": "site.toml"}))
    options = options_of(*load_study(tmp_path / "study.toml", {"site.depth": 5, "seeds": 4}))
    assert [option.campaign.site.depth for option in options] == [5, 5, 5]
    with pytest.raises(InputError, match="Add --check"):
        design(tmp_path / "site.toml")


@pytest.mark.parametrize("name", bundled_studies())
def test_each_bundled_study_gives_its_quantities(name):
    study, folder = load_study(name)
    if study.is_search:
        space = Space(study, folder)
        campaign, quantities = space.to_simulate(space.start, space.conditions[0]), space.wanted
    else:
        campaign, quantities = options_of(study, folder)[0].campaign, study.quantity
    assert all(quantity_of(wanted, campaign) for wanted in quantities)
    names = [wanted.name.rpartition(".")[2] for wanted in quantities]
    estimates = trial(campaign, wanted=names).estimates
    found = {f"{e.instrument}.{e.quantity}" for e in estimates if abs(e.truth) > 0}
    assert {wanted.name for wanted in quantities} <= found


def test_the_tutorials_study_and_a_copy_of_a_bundled_one_load(examples, tmp_path):
    assert len(options_of(*load_study(examples / "burst-length.toml"))) == 3
    copy = load_study(new(tmp_path / "mine", "gauge-spacing"))[0]
    assert copy.name == "mine" and copy.vary == load_study("gauge-spacing")[0].vary
