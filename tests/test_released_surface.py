"""What a program could use in each release is still there. See released/README.md."""

import dataclasses
import inspect
import json
import re
import sys
from importlib import import_module
from importlib.metadata import entry_points

import numpy as np
import pytest
import xarray as xr

from seatrial import campaigns
from seatrial.campaigns import extending as kit
from tests.released.surface import (
    RELEASED,
    described,
    from_the_functions,
    from_the_verbs,
    imported,
    installed,
    members,
    parameters,
    reached,
    study_of,
    tables,
)

SURFACES = {
    path.stem: json.loads(path.read_text("utf-8")) for path in sorted(RELEASED.glob("*.json"))
}
KINDS = sorted({name for surface in SURFACES.values() for name in surface["kinds"]})

# These took **keys, and now name each one. test_each_keyword_is_still_taken holds them to it.
SPELT_OUT = ("seatrial:analyse", "seatrial:measure", "seatrial:process", "seatrial:read")


def released(part):
    """Each entry that any release had, once for each form that it had."""
    cases, seen = [], []
    for release, surface in SURFACES.items():
        for name, was in surface[part].items():
            if (name, was) not in seen:
                seen.append((name, was))
                cases.append(pytest.param(name, was, id=f"{release} {name}"))
    return pytest.mark.parametrize(("name", "was"), cases)


@pytest.fixture(scope="module")
def plugins(tmp_path_factory):
    with installed(tmp_path_factory.mktemp("site")):
        yield


@pytest.fixture(scope="module")
def given(plugins, tmp_path_factory):
    folder = tmp_path_factory.mktemp("given")
    return from_the_verbs(folder) | from_the_functions(folder)


def assert_callable_as_before(was, now, where):
    was, now = ([text.split(" ", 2) for text in side] for side in (was, now))
    named = {name: (place, rest) for place, (name, *rest) in enumerate(now)}
    for place, (name, kind, *default) in enumerate(was):
        if kind == "VAR_KEYWORD" and where in SPELT_OUT:
            continue
        if name.startswith("_") and kind == "KEYWORD_ONLY":  # a private field of a dataclass
            continue
        assert name in named, f"{where} lost {name}"
        new_place, (new_kind, *new_default) = named.pop(name)
        assert new_kind == kind, f"{where}: {name} is now {new_kind}"
        assert new_place == place or "POSITIONAL" not in kind, f"{where}: {name} moved"
        # A default that is a dataclass may have gained fields.
        grown = default and new_default and new_default[0].startswith(default[0][:-1] + ", ")
        is_kept = new_default == default or not default or (grown and "=" in default[0])
        assert is_kept, f"{where}: {name} has another default"
    for name, (_, (kind, *default)) in named.items():
        assert default or kind.startswith("VAR_"), f"{where}: the new {name} must be optional"


def assert_has(thing, was, where):
    for name, signature in was.items():
        assert hasattr(thing, name) or name in members(thing), f"{where} lost {name}"
        if signature is not None:
            now = parameters(getattr(thing, name))
            assert_callable_as_before(signature, now, f"{where}.{name}")


def assert_takes_the_keys(was, now, where):
    """A range may widen, and a required key may gain a default."""

    def span(key):
        lows = [(key[n], n == "gt") for n in ("gt", "ge") if n in key]
        highs = [(key[n], n == "le") for n in ("lt", "le") if n in key]
        return max(lows, default=(-np.inf, False)), min(highs, default=(np.inf, True))

    assert was.keys() - now.keys() == set(), where
    for name, key in now.items():
        if name not in was:
            assert key["default"] != "required", f"{where}: the new {name} must be optional"
            continue
        before, place = was[name], f"{where}.{name}"
        assert before["default"] in (key["default"], "required") or name == "format_version", place
        assert span(key)[0] <= span(before)[0] and span(key)[1] >= span(before)[1], place
        if "choices" in key:
            assert set(before.get("choices", ())) <= set(key["choices"]), place


@released("modules")
def test_a_module_exports_what_it_did(name, was):
    assert set(was) - set(import_module(name).__all__) == set()


@released("names")
def test_a_name_is_used_as_it_was(name, was):
    thing = imported(name)
    now = described(thing)
    if "parameters" in was:
        assert_callable_as_before(was["parameters"], now["parameters"], name)
    if "members" in was:
        assert_has(thing, was["members"], name)
        assert set(was["bases"]) <= set(now["bases"])
        assert set(now["abstract"]) <= set(was["abstract"])
        assert now["dataclass"] or not was["dataclass"], "dataclasses.replace must still work"
        assert was.get("values", {}).items() <= now.get("values", {}).items()
        assert_takes_the_keys(was.get("keys", {}), now.get("keys", {}), name)


@pytest.mark.parametrize("name", SPELT_OUT)
def test_each_keyword_is_still_taken(name):
    was = SURFACES["surface-2"]["tables"]
    keys = was["campaign"].keys() - {"instrument"}
    if name != "seatrial:measure":
        keys -= {"seed", "state_duration", "limits", "beach", "sea", "bed", "turbulence", "current"}
        keys |= was["campaign.instrument[]=adv.source"].keys() - {"files"}
    assert keys - inspect.signature(imported(name)).parameters.keys() == set()


@released("objects")
def test_an_object_has_what_it_had(given, name, was):
    thing = reached(given, name)
    assert_has(thing, was["members"], name)
    assert dataclasses.is_dataclass(thing) or not was["dataclass"]
    if "length" in was:  # a program may unpack it, so it cannot grow
        assert len(tuple(thing)) == was["length"]
        for field, value in zip(was["fields"], thing, strict=False):
            assert getattr(thing, field) is value, field


@pytest.mark.parametrize("name", KINDS)
def test_a_built_in_kind_lends_its_parts(name):
    kind = kit.kinds()[name]
    assert isinstance(kind, kit.Kind) and kind.name == name and issubclass(kind.setup, kit.Setup)
    processor = dataclasses.replace(kind.processor, needs=("mine",), ingest=None)
    assert isinstance(processor, kit.Processor) and isinstance(processor.analysis, kit.Analysis)
    assert issubclass(kind.emulator, kit.Emulator)
    borrower = kit.Kind(kind.setup, kind.emulator, processor, yardstick=name)
    assert isinstance(borrower.measures, kit.Yardstick)
    assert isinstance(kind.part("yardsticks", "YARDSTICK"), kit.Yardstick)
    assert callable(kind.part("forecasts", "forecast")) and kind.part("others", "thing") is None


@pytest.fixture(scope="module")
def present_tables():
    return tables(KINDS)


@released("tables")
def test_keys_keep_their_defaults_and_ranges(present_tables, name, was):
    assert_takes_the_keys(was, present_tables[name], name)


@released("tables")
def test_a_file_may_still_have_each_key(name, was, tmp_path):
    """Each is given a value that nothing takes, so it is refused: but not as an unknown key."""
    # A climate's seas are checked as the campaign's, once the study has one.
    root, *steps = name.replace("study.climate.sea[]", "campaign.sea").split(".")

    def complaint(key):
        table = {key: object()}
        for step in reversed(steps):
            step, _, kind = step.partition("=")
            table = ({"kind": kind} if kind else {}) | table
            table = {step[:-2]: [table]} if step.endswith("[]") else {step: table}
        with pytest.raises(campaigns.InputError) as refusal:
            (campaigns.design if root == "study" else campaigns.run)(table, tmp_path)
        return str(refusal.value)

    assert "unknown key" in complaint("no_such_key")
    assert [key for key in was if "unknown key" in complaint(key)] == []


def test_the_bundled_campaigns_and_studies_keep_their_names():
    for surface in SURFACES.values():
        assert set(surface["campaigns"]) <= set(campaigns.list_campaigns())
        assert set(surface["studies"]) <= set(campaigns.list_studies())


@released("commands")
def test_a_command_takes_its_arguments_and_flags(name, was, monkeypatch, capsys):
    (script,) = entry_points(group="console_scripts", name="seatrial")

    def status(*words):
        monkeypatch.setattr(sys, "argv", ["seatrial", *name.split()[1:], *words])
        with pytest.raises(SystemExit) as stop:
            script.load()()
        return stop.value.code

    assert status("--no-such-flag", "--help") == 2
    assert status("-h") == 0
    usage = re.search(r"Usage: (.*)", capsys.readouterr().out)[1]
    if name != "seatrial":
        required = [word for word in usage.split()[2:] if not word.startswith("[")]
        assert len(required) <= was["arguments"]
    for flag, takes_a_value in was["flags"].items():
        assert status(flag, *["1"] * takes_a_value, "--help") == 0, flag
        assert status("--help", flag) == (2 if takes_a_value else 0), flag


def test_the_released_buoy_runs_scores_and_is_designed(plugins, tmp_path):
    file = RELEASED / "plugins-1/buoy.toml"
    outcome = campaigns.run(file, tmp_path / "run", workers=1)
    assert outcome.passed and campaigns.replay(outcome.folder, workers=1).passed
    found = xr.load_dataset(outcome.folder / "results.nc", group="buoy")
    assert found.interval_hm0.item() == pytest.approx(1, abs=0.06)
    campaigns.score(outcome.folder, workers=1).require(elevation=0.05, hm0=0.01)
    study = study_of(file, "buoy.hm0", "instrument.buoy.natural_period", [2.0])
    best = campaigns.design(study, tmp_path / "design", overrides={"duration": 600}, workers=1).best
    assert best == {"instrument.buoy.natural_period": 2.0}
    assert campaigns.check(file, tmp_path / "check").predictions


def test_a_plugin_with_its_own_analyses_runs(given):
    outcome = given["run"]
    verdicts = {check.name: check.status for check in outcome.checks}
    assert verdicts["vane: it sways gently"] == "pass"
    assert verdicts["vane with pressure: it leans with the crests"] == "pass"
    assert "sway" in outcome.tables["vane"][0]
    found = xr.load_datatree(outcome.folder / "results.nc")
    assert found["vane"]["power"].dims == ("burst", "line")
    assert found["vane"]["spread"].values == pytest.approx(0.27, abs=0.06)
    assert found["vane_pressure"]["agreement"].min() > 0.9
    assert "s sway" in (outcome.folder / "report.html").read_text("utf-8")


def test_a_plugin_with_its_own_yardstick_is_scored_and_designed(given):
    (card,) = given["score"].cards
    assert card.errors["spread"].relative == pytest.approx(0.1, abs=0.02)
    assert card.findings[0].startswith("sway is 1.1 times the truth")
    assert card.faults["weed"].planted and card.sweeps[0].breaks_at == 1.0
    assert given["design"].best == {"instrument.vane.effects.gain.factor": 1.0}


def test_a_plugin_with_a_sensor_gets_the_analyses_and_is_scored(given):
    outcome = given["mast"]
    verdicts = {check.name: check.status for check in outcome.checks}
    assert outcome.passed and verdicts["mast: it stands upright"] == "pass"
    found = outcome.results["mast"]
    assert found["hm0"].item() == found["height_of_waves"].item() == pytest.approx(0.8, rel=0.15)
    assert found["hm0_ci_systematic"].item() == pytest.approx(0.03 * found["hm0"].item(), rel=0.05)
    assert abs(found["wave_direction"].item()) < 3
    given["mast_score"].require(elevation=0.02, u=0.02, hm0=0.01)
