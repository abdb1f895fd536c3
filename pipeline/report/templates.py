"""The HTML templates. Whatever goes into them is escaped."""

import base64
from functools import cache
from importlib.resources import files
from typing import Any

import jinja2


def filled(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values).lstrip()


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (files(__package__) / name).read_text("utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    return environment
