"""Give the API page the text that `help()` shows. Part of it is made when the package runs."""

import inspect
from typing import Any

import griffe

import seatrial as st
from seatrial.campaigns import extending


class RuntimeDocstrings(griffe.Extension):
    def on_package(self, *, pkg: griffe.Module, **_: Any) -> None:
        for module in (st, st.pipeline, extending):
            pkg.modules_collection[module.__name__].docstring = None  # the page has its own words
            for name in module.__all__:
                shown = pkg.modules_collection[f"{module.__name__}.{name}"]
                if shown.docstring and not shown.is_attribute:
                    shown.docstring.value = inspect.getdoc(getattr(module, name))
