"""Describe what a version of seatrial offers to programs. See README.md.

A class is known by the public way to it, and never by the module that defines it.
"""

import dataclasses
import enum
import inspect
import json
import shutil
import sys
import tempfile
from collections.abc import Mapping
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Literal, get_args, get_origin

import numpy as np
import pytest
import xarray as xr
from pydantic import BaseModel
from pydantic.fields import FieldInfo

import seatrial as st
from seatrial import campaigns, pipeline, theory
from seatrial.campaigns import extending as kit

# The only internal names here. They give the keys' defaults and ranges; amend them if they move.
CAMPAIGN = "seatrial.campaigns.config.schema:Campaign"
STUDY = "seatrial.campaigns.studies.schema:Study"
SEAS = "seatrial.synthetic.seas:SEAS"
FLOW = "seatrial.synthetic.flow:Flow"
PROFILE_FILE = "seatrial.records.profile_file:ProfileFile"

RELEASED = Path(__file__).parent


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


def tables(kinds):
    """Each table's keys by its path, where NAME[] is a list and NAME=KIND a table of that kind."""
    found = {}

    def walk(path, model, preset=None):
        found[path] = keys(model)
        for name, field in model.model_fields.items():
            inner, place = nested(field.annotation), f"{path}.{name}"
            if preset is not None:  # an instrument's own strength of an effect
                found[path][name]["default"] = spelt(getattr(preset, name))
            if place == "campaign.instrument":
                for kind in kinds:
                    walk(f"{place}[]={kind}", kit.kinds()[kind].emulator or kit.kinds()[kind].setup)
            elif name == "sea":
                if place == "study.climate.sea":
                    place += "[]"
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
    names = []
    for number, plugins in enumerate(sorted(RELEASED.glob("plugins-*"))):
        info = folder / f"plugins{number}-1.0.dist-info"
        info.mkdir(parents=True)
        (info / "METADATA").write_text(f"Name: plugins{number}\nVersion: 1.0\n")
        shutil.copy(plugins / "entry_points.txt", info)
        names += [Path(shutil.copy(file, folder)).stem for file in plugins.glob("*.py")]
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
    file = RELEASED / "plugins-1/vane.toml"
    found = {"run": campaigns.run(file, folder / "run", workers=1)}
    found |= import_module("wave_vane").GIVEN
    sweep = {"instrument.vane.effects.noise.std": [0.001, 1.0]}
    study = study_of(file, "vane.spread", "instrument.vane.effects.gain.factor", [1.0, 3.0])
    study |= {"budget": "none", "set": {"instrument.*.bursts": 1}}
    mast = st.run(RELEASED / "plugins-2/mast.toml", folder / "mast", workers=1)
    found |= import_module("wave_mast").GIVEN
    return found | {
        "mast": mast,
        "mast_score": st.score(mast.folder, sweep=False, workers=1),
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
    gauge = {"instrument": "wave_gauges", "units": "m"}
    flow = wave + 0.3 + 0.02 * np.random.default_rng(1).normal(size=(3, 1024))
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
        "profiler_kind": kit.kinds()["cdp"],
        "analyse": st.analyse(xr.DataArray(wave, {"time": time}, name="elevation"), **gauge),
        "inspect": st.inspect(folder / "gauge.txt"),
        "dissipation": st.dissipation(*flow, 4),
        "reynolds_stress": st.reynolds_stress(*flow, 4, pressure=wave),
    }


def reached(given, route):
    for step in route.split("/"):
        if isinstance(given, Mapping):
            given = given[step]
        else:
            given = given[int(step)] if step.isdigit() else getattr(given, step)
    return given


# Recording a release

MODULES = ["", ".campaigns", ".campaigns.extending", ".pipeline", ".theory"]
SHOWN = ["seatrial.records.readers:read_source", "seatrial.cli:main"]
# Not in the manual, but the only way to make an argument of read_source.
IMPLIED = ["seatrial.records.source:Source"]


def objects(given):
    """The shortest route to each class of seatrial's that can be reached from `given`."""
    found, seen, queue = {}, set(), list(given.items())
    for route, thing in queue:
        cls, inner = type(thing), {}
        if isinstance(thing, Mapping):
            inner = dict(thing)
        elif ours(cls) and not isinstance(thing, type) and (cls not in seen or route in given):
            seen.add(cls)
            names = members(thing)
            if route.endswith("/flow"):  # only what all flows have
                shared = members(imported(FLOW))
                names = {name: signature for name, signature in names.items() if name in shared}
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
        queue += [(f"{route}/{step}", value) for step, value in inner.items()]
    return found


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
    modules = {f"seatrial{name}": import_module(f"seatrial{name}").__all__ for name in MODULES}
    names = [f"{module}:{name}" for module in modules for name in modules[module]]
    names = [name for name in names if callable(imported(name))]
    surface = {
        "modules": modules,
        "names": {name: described(imported(name)) for name in names + SHOWN + IMPLIED},
        "kinds": list(kit.kinds()),
        "tables": tables(kit.kinds()),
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
