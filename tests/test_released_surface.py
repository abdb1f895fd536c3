"""What a program could use in version 0.1.0 is still there. See released/README.md.

A class is known by the public way to it, and never by the module that defines it.
"""

import dataclasses
import enum
import inspect
import json
import re
import shutil
import sys
import tempfile
from collections.abc import Mapping
from contextlib import contextmanager
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from typing import Literal, get_args, get_origin

import numpy as np
import pytest
import xarray as xr
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from seatrial import campaigns, pipeline, theory
from seatrial.campaigns import extending as kit

# The only internal names here. They give the keys' defaults and ranges; amend them if they move.
CAMPAIGN = "seatrial.campaigns.config.schema:Campaign"
STUDY = "seatrial.campaigns.studies.schema:Study"
SEAS = "seatrial.synthetic.seas:SEAS"
PROFILE_FILE = "seatrial.records.profile_file:ProfileFile"

RELEASED = Path(__file__).parent / "released"
PLUGINS = RELEASED / "plugins-1"
SURFACE = RELEASED / "surface-1.json"
OLD = json.loads(SURFACE.read_text("utf-8")) if __name__ != "__main__" else {}


def old(part):
    return pytest.mark.parametrize("name", OLD.get(part, ()))


def imported(name):
    module, attribute = name.split(":")
    return getattr(import_module(module), attribute)


def ours(cls):
    return cls.__module__.startswith("seatrial.")


# Describing things, in the same way for the release and for the present version


def spelt(value):
    """A default as text, in which 2 is 2.0 and no class or function has a name."""
    if isinstance(value, BaseModel):
        return "<table>"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(spelt, value))}]"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return repr(float(value))
    return "<function>" if callable(value) else repr(value)


def parameters(function):
    """Each as "name KIND" or "name KIND default"."""
    return [
        f"{p.name} {p.kind.name}" + ("" if p.default is p.empty else f" {spelt(p.default)}")
        for p in inspect.signature(function).parameters.values()
    ]


def members(thing):
    """The public attributes of a class or an instance: a method's parameters, or else None."""
    cls = thing if isinstance(thing, type) else type(thing)
    names = {name for parent in cls.__mro__ if ours(parent) for name in vars(parent)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    names |= {*getattr(cls, "model_fields", ()), *getattr(cls, "__members__", ())}
    return {
        name: parameters(getattr(thing, name)) if is_method(cls, name) else None
        for name in sorted(names - {"model_config"})
        if not name.startswith("_")
    }


def is_method(cls, name):
    found = inspect.getattr_static(cls, name, None)
    routine = inspect.isfunction(found) or isinstance(found, classmethod | staticmethod)
    return routine and name not in getattr(cls, "__dataclass_fields__", ())


def described(thing):
    if not isinstance(thing, type):
        return {"parameters": parameters(thing)}
    found = {
        "members": members(thing),
        "bases": [
            b.__name__ for b in thing.__mro__[1:] if not ours(b) or b.__name__ in kit.__all__
        ],
        "abstract": sorted(getattr(thing, "__abstractmethods__", ())),
        "dataclass": dataclasses.is_dataclass(thing),
    }
    if issubclass(thing, BaseModel):
        found["keys"] = keys(thing)
    elif issubclass(thing, enum.Enum):
        found["values"] = {member.name: member.value for member in thing}
    elif not issubclass(thing, Exception):
        found["parameters"] = parameters(thing)
    return found


def keys(model):
    return {
        name: {
            "default": "required"
            if field.is_required()
            else spelt(field.get_default(call_default_factory=True)),
            **dict(bounds(field.annotation, field.metadata)),
            **({"choices": found} if (found := choices(field.annotation)) else {}),
        }
        for name, field in model.model_fields.items()
    }


def bounds(annotation, rules):
    for rule in rules:
        yield from ((n, getattr(rule, n)) for n in ("gt", "ge", "lt", "le") if hasattr(rule, n))
    for part in get_args(annotation):
        yield from bounds(part, part.metadata if isinstance(part, FieldInfo) else [part])


def choices(annotation):
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in choices(part)]


def nested(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(nested, get_args(annotation))), None)


def tables():
    """Each table's keys by its path, where NAME[] is a list and NAME=KIND a table of that kind."""
    found = {}

    def walk(path, model, preset=None):
        found[path] = keys(model)
        for name, field in model.model_fields.items():
            inner, place = nested(field.annotation), f"{path}.{name}"
            if preset is not None:  # an instrument's own strength of an effect
                found[path][name]["default"] = spelt(getattr(preset, name))
            if place == "campaign.instrument":
                for kind in OLD.get("kinds", kit.kinds()):
                    walk(f"{place}[]={kind}", kit.kinds()[kind].emulator or kit.kinds()[kind].setup)
            elif name == "sea":
                for kind, sea in imported(SEAS).items():
                    walk(f"{place}={kind}", sea)
            elif place == "campaign.site.profile":
                walk(place, imported(PROFILE_FILE))
            elif inner:
                place += {tuple: "[]", dict: ".mine"}.get(get_origin(field.annotation), "")
                walk(place, inner, field.default if isinstance(field.default, inner) else None)

    walk("campaign", imported(CAMPAIGN))
    walk("study", imported(STUDY))
    return found


# The objects that a program is given


@contextmanager
def installed(folder):
    """The frozen plug-ins, laid out as pip would."""
    info = folder / "plugins-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Name: plugins\nVersion: 1.0\n")
    shutil.copy(PLUGINS / "entry_points.txt", info)
    names = [Path(shutil.copy(file, folder)).stem for file in PLUGINS.glob("*.py")]
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        for name in names:  # another test may have imported the present example
            patch.delitem(sys.modules, name, raising=False)
        kit.kinds.cache_clear()
        try:
            yield
        finally:
            kit.kinds.cache_clear()
            for name in names:
                sys.modules.pop(name, None)


def study_of(file, quantity, key, values):
    wanted = [{"name": quantity, "within_percent": 90}]
    return {"campaign": str(file), "seeds": 3, "vary": {key: values}, "quantity": wanted}


def from_the_verbs(folder):
    """With the plug-ins installed."""
    file = PLUGINS / "vane.toml"
    found = {"run": campaigns.run(file, folder / "run", workers=1)}
    found |= import_module("wave_vane").GIVEN
    sweep = {"instrument.vane.effects.noise.std": [0.001, 1.0]}
    study = study_of(file, "vane.spread", "instrument.vane.effects.gain.factor", [1.0, 3.0])
    study |= {"budget": "none", "set": {"instrument.*.bursts": 1}}
    return found | {
        "score": campaigns.score(folder / "run", instrument="vane", sweep=sweep, workers=1),
        "design": campaigns.design(study, folder / "design", workers=1),
        "check": campaigns.check(file, folder / "check"),
    }


def from_the_functions(folder):
    time = np.arange(1024) / 4
    wave = 0.3 * np.cos(0.8 * time) + 0.01 * np.random.default_rng(0).normal(size=1024)
    height, lead = [0.02, 0.04, 0.08, 0.16], np.radians([14.5, 4.2, 0.3, 0.0])
    response = [0.79, 1.02, 1.02, 1.0] * np.exp(1j * lead)
    layer = pipeline.fit_wave_layer(height, response, 0.158, 0.11, error=0.01)
    correlation = pipeline.slotted_correlation(time, wave, 0.25, 10)
    x = np.linspace(0, 100, 50)
    np.savetxt(folder / "gauge.txt", wave)
    source = {"files": [str(folder / "gauge.txt")], "rate": 4, "units": "m"}
    source = kit.SounderSetup(name="it", source=source).source
    return {
        "cross_spectra": pipeline.cross_spectra(wave, np.roll(wave, 1), 4),
        "fit_wave_layer": layer,
        "fit_current": pipeline.fit_current(
            height, [0.027, 0.043, 0.067, 0.087], layer, error=0.001
        ),
        "individual_waves": pipeline.individual_waves(wave, 4),
        "orbits": pipeline.orbits(wave, 0.2 * wave[::-1], wave, 4, (0.05, 0.5)),
        "slotted_correlation": correlation,
        "slotted_spectrum": pipeline.slotted_spectrum(correlation),
        "surface_from_pressure": pipeline.surface_from_pressure(4 + wave, 4, 0.2),
        "third_moments": pipeline.third_moments(wave),
        "unwrap_velocity": pipeline.unwrap_velocity(wave, 1.0),
        "bound_velocity_transfer": theory.bound_velocity_transfer(0.1, 0.12, 0.5, 4),
        "forced_long_wave": theory.forced_long_wave(0.01, 0.1, 0.01, x, 8 - x / 50),
        "grant_madsen": theory.grant_madsen(0.3, 0.1, 1e-3),
        "sphere_blocking": theory.sphere_blocking(0.3, 0.2, 0.1, 0.8),
        "velocity_transfer": theory.velocity_transfer(0.1, 0.5, 4),
        "read_source": imported("seatrial.records.readers:read_source")(source, 1, "length"),
        "kind": kit.kinds()["sounder"],
    }


def reached(given, route):
    for step in route.split("/"):
        if isinstance(given, Mapping):
            given = given[step]
        else:
            given = given[int(step)] if step.isdigit() else getattr(given, step)
    return given


@pytest.fixture(scope="module")
def plugins(tmp_path_factory):
    with installed(tmp_path_factory.mktemp("site")):
        yield


@pytest.fixture(scope="module")
def given(plugins, tmp_path_factory):
    folder = tmp_path_factory.mktemp("given")
    return from_the_verbs(folder) | from_the_functions(folder)


# The tests


def assert_callable_as_before(was, now, where):
    was, now = ([text.split(" ", 2) for text in side] for side in (was, now))
    named = {name: (place, rest) for place, (name, *rest) in enumerate(now)}
    for place, (name, kind, *default) in enumerate(was):
        assert name in named, f"{where} lost {name}"
        new_place, (new_kind, *new_default) = named.pop(name)
        assert new_kind == kind, f"{where}: {name} is now {new_kind}"
        assert new_place == place or "POSITIONAL" not in kind, f"{where}: {name} moved"
        assert new_default == default or not default, f"{where}: {name} has another default"
    for name, (_, (kind, *default)) in named.items():
        assert default or kind.startswith("VAR_"), f"{where}: the new {name} must be optional"


def assert_has(thing, was, where):
    for name, signature in was.items():
        if name == "part" and "yardstick" in was:
            continue  # it only imported internal modules by name, and those were not promised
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


@old("modules")
def test_a_module_exports_what_it_did(name):
    assert set(OLD["modules"][name]) - set(import_module(name).__all__) == set()


@old("names")
def test_a_name_is_used_as_it_was(name):
    was, thing = OLD["names"][name], imported(name)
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


@old("objects")
def test_an_object_has_what_it_had(given, name):
    was, thing = OLD["objects"][name], reached(given, name)
    assert_has(thing, was["members"], name)
    assert dataclasses.is_dataclass(thing) or not was["dataclass"]
    if "length" in was:  # a program may unpack it, so it cannot grow
        assert len(tuple(thing)) == was["length"]
        for field, value in zip(was["fields"], thing, strict=False):
            assert getattr(thing, field) is value, field


@old("kinds")
def test_a_built_in_kind_lends_its_parts(name):
    kind = kit.kinds()[name]
    assert isinstance(kind, kit.Kind) and kind.name == name and issubclass(kind.setup, kit.Setup)
    processor = dataclasses.replace(kind.processor, needs=("mine",), ingest=None)
    assert isinstance(processor, kit.Processor) and isinstance(processor.analysis, kit.Analysis)
    if name != "aquadopp_hr":
        assert issubclass(kind.emulator, kit.Emulator)
        borrower = kit.Kind(kind.setup, kind.emulator, processor, yardstick=name)
        assert isinstance(borrower.measures, kit.Yardstick)


@pytest.fixture(scope="module")
def present_tables():
    return tables()


@old("tables")
def test_keys_keep_their_defaults_and_ranges(present_tables, name):
    assert_takes_the_keys(OLD["tables"][name], present_tables[name], name)


@old("tables")
def test_a_file_may_still_have_each_key(name, tmp_path):
    """Each is given a value that nothing takes, so it is refused: but not as an unknown key."""
    root, *steps = name.split(".")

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
    assert [key for key in OLD["tables"][name] if "unknown key" in complaint(key)] == []


def test_the_bundled_campaigns_and_studies_keep_their_names():
    assert set(OLD["campaigns"]) <= set(campaigns.list_campaigns())
    assert set(OLD["studies"]) <= set(campaigns.list_studies())


@old("commands")
def test_a_command_takes_its_arguments_and_flags(name, monkeypatch, capsys):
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
        assert len(required) <= OLD["commands"][name]["arguments"]
    for flag, takes_a_value in OLD["commands"][name]["flags"].items():
        assert status(flag, *["1"] * takes_a_value, "--help") == 0, flag
        assert status("--help", flag) == (2 if takes_a_value else 0), flag


def test_the_released_buoy_runs_scores_and_is_designed(plugins, tmp_path):
    file = PLUGINS / "buoy.toml"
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


# Recording a release

MODULES = ["campaigns", "campaigns.extending", "pipeline", "theory"]
SHOWN = ["seatrial.records.readers:read_source", "seatrial.cli:main"]
# Not in the manual, but the only way to make an argument of something that is.
IMPLIED = [
    "seatrial.records.source:Source",  # of read_source
    "seatrial.campaigns.extending:TitledFigure",  # what a figure of an Analysis returns
    "seatrial.campaigns.extending:Overview",  # of a Processor
    "seatrial.campaigns.extending:Reason",  # of Flagged.marked and Flagged.rejected
    "seatrial.campaigns.extending:Sweep",  # of a Yardstick
]


def objects(given):
    """The shortest route to each class of seatrial's that can be reached from `given`."""
    found, seen, queue = {}, set(), list(given.items())
    for route, thing in queue:
        cls, inner = type(thing), {}
        if isinstance(thing, Mapping):
            inner = dict(thing)
        elif ours(cls) and (cls not in seen or route in given):
            seen.add(cls)
            names = members(thing)
            if route.endswith("/flow"):  # only what all flows have
                names = {name: signature for name, signature in names.items() if name in FLOW}
            found[route] = {"members": names, "dataclass": dataclasses.is_dataclass(cls)}
            inner = {name: getattr(thing, name) for name in names if names[name] is None}
        elif isinstance(thing, list | tuple):
            inner = dict(enumerate(thing[:3]))
        if isinstance(thing, tuple) and (route in found or route in given):
            found.setdefault(route, {"members": {}, "dataclass": False})
            found[route] |= {"length": len(thing), "fields": getattr(thing, "_fields", ())}
        if route == "read_source/bursts":
            found.pop(route, None)  # any sequence will do
            inner = {0: thing[0]}
        inner.pop("overviews", None)  # which kinds have any is no promise
        queue += [(f"{route}/{step}", value) for step, value in inner.items()]
    return found


FLOW = {"still_depth", "elevation", "pressure", "velocity", "turbulence_strength", "planted"}


def commands():
    from typer.main import get_command

    group = get_command(imported("seatrial.cli.app:app"))
    every = {"seatrial": group} | {f"seatrial {name}": c for name, c in group.commands.items()}
    return {
        name: {
            "arguments": sum(p.param_type_name == "argument" for p in command.params),
            "flags": {
                flag: not p.is_flag
                for p in command.params
                if p.param_type_name == "option"
                for flag in (*p.opts, *p.secondary_opts)
            },
        }
        for name, command in every.items()
    }


def record(path):
    modules = {f"seatrial.{name}": import_module(f"seatrial.{name}").__all__ for name in MODULES}
    names = [f"{module}:{name}" for module in modules for name in modules[module]]
    surface = {
        "modules": modules,
        "names": {name: described(imported(name)) for name in names + SHOWN + IMPLIED},
        "kinds": list(kit.kinds()),
        "tables": tables(),
        "commands": commands(),
        "campaigns": list(campaigns.list_campaigns()),
        "studies": list(campaigns.list_studies()),
    }
    with tempfile.TemporaryDirectory() as name, installed(Path(name) / "site"):
        surface["objects"] = objects(from_the_verbs(Path(name)) | from_the_functions(Path(name)))

    def lines(part):  # one for each entry
        if isinstance(part, list):
            return json.dumps(part)
        entries = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        return "{\n" + ",\n".join(entries) + "\n}"

    with path.open("x", encoding="utf-8") as file:
        file.write("{\n" + ",\n".join(f'"{k}": {lines(v)}' for k, v in surface.items()) + "\n}\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
