"""help() describes every public name, and its examples run."""

import doctest
import inspect
import re

import numpy as np
import pytest
import xarray as xr

import seatrial as st
from seatrial.campaigns import extending

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (st, st.campaigns, st.pipeline, st.theory, extending)
    for name in module.__all__
    if inspect.isclass(getattr(module, name)) or inspect.isroutine(getattr(module, name))
}


def described(text):
    """The names that have an entry in a numpydoc docstring."""
    entries = re.findall(r"^\**(\w+(?:, \w+)*)(?: :.*)?$", text, re.M)
    return {name for entry in entries for name in entry.split(", ")}


@pytest.mark.parametrize("name", PUBLIC)
def test_each_argument_is_typed_and_described(name):
    thing = PUBLIC[name]
    text = inspect.cleandoc(thing.__doc__ or "")
    assert text
    if inspect.isclass(thing) and issubclass(thing, Exception | str | int):
        return
    arguments = inspect.signature(thing).parameters.values()
    assert [each.name for each in arguments if each.annotation is each.empty] == []
    if name.count(".") == 1 or inspect.isroutine(thing):
        names = {each.name for each in arguments if not each.name.startswith("_")}
        assert names - described(text) == set()
    if name.count(".") == 1:
        assert [each.name for each in arguments if each.kind == each.VAR_KEYWORD] == []


@pytest.mark.filterwarnings("ignore::seatrial.QualityWarning")
@pytest.mark.parametrize("name", [name for name in PUBLIC if ">>>" in PUBLIC[name].__doc__])
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"st": st, "np": np, "xr": xr, **vars(extending), **vars(st.theory)}
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, None)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    assert runner.run(example).failed == 0
