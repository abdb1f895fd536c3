"""The help on each key of a settings class, made from the text under its field.

`help()`, the manual and the type stub all come from here, so a key is described only once.
"""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterable
from datetime import datetime
from functools import cache
from itertools import pairwise
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, BeforeValidator
from pydantic_core import PydanticUndefined

Model = type[BaseModel]

_SPELLINGS = {
    NoneType: ["None"],
    datetime: ["datetime", "str", "np.datetime64"],
    dict: ["Mapping[str, Any]"],
}
_SECTION = re.compile(r"^(?!Parameters)\w[\w ]*\n-{3,}$", re.MULTILINE)


def class_help(model: Model, docstring: str) -> str:
    """Return the class's docstring with a numpydoc section on its keys."""
    entries = [parameter_entry(model, key) for key in ordered_keys(model)]
    return with_parameters(docstring, entries) if entries else docstring


def with_parameters(docstring: str, entries: Iterable[str]) -> str:
    """Add entries to the end of a docstring's Parameters section, which is made if need be."""
    text = inspect.cleandoc(docstring)
    following = _SECTION.search(text)
    end = following.start() if following else len(text)
    head = text[:end].rstrip()
    if "\nParameters\n---" not in head:
        head += "\n\nParameters\n----------"
    return "\n".join([head, *entries, "", text[end:]]).rstrip()


def parameter_entry(model: Model, key: str) -> str:
    """Return the numpydoc entry of one key."""
    field = model.model_fields[key]
    heading = f"{key} : {accepted_type(model, key).removesuffix(' | None')}"
    if field.default is None or isinstance(field.default, BaseModel) or field.default_factory:
        heading += ", optional"
    elif not field.is_required():
        heading += f", default {field.default!r}"
    text = key_meaning(model, key)
    table = inner_table(field.annotation)
    if table and "kind" not in table.model_fields:
        text += f" Its keys are {', '.join(ordered_keys(table))}."
    lines = textwrap.wrap(text.strip(), 88, initial_indent="    ", subsequent_indent="    ")
    return "\n".join([heading, *lines])


def ordered_keys(model: Model) -> list[str]:
    """Return the required keys first, and then a class's own keys before those it inherits."""
    fields = model.model_fields
    declared = [key for parent in model.__mro__ for key in inspect.get_annotations(parent)]
    keys = dict.fromkeys(key for key in declared if key in fields)
    return sorted(keys, key=lambda key: not fields[key].is_required())


def key_meaning(model: Model, key: str) -> str:
    """Return the text under a field, here or in a parent class, or else its table's summary."""
    for parent in model.__mro__:
        if key in inspect.get_annotations(parent) and key in _field_docstrings(parent):
            return " ".join(_field_docstrings(parent)[key].split())
    table = inner_table(model.model_fields[key].annotation)
    return summary(table) if table else ""


def summary(model: Model) -> str:
    """Return the first paragraph of a class's own docstring."""
    return " ".join((vars(model)["__doc__"] or "").split("\n\n")[0].split())


def inner_table(annotation: Any) -> Model | None:
    """Return the settings class in a field's type, if it has one."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    for part in get_args(annotation):
        if table := inner_table(part):
            return table
    return None


def accepted_type(model: Model, key: str) -> str:
    """Return, as Python source, the type of what may be given for a key.

    That is wider than the type that is stored. For example, a list or an array becomes a tuple.
    """
    field = model.model_fields[key]
    choices = _choices(field.rebuild_annotation())
    if key == "effects":
        choices.append("bool")
    if key == "files":
        choices = ["str", "PathLike[str]", "Sequence[str | PathLike[str]]"]
    return " | ".join(sorted(dict.fromkeys(choices), key=lambda choice: choice == "None"))


def _choices(annotation: Any) -> list[str]:
    origin, parts = get_origin(annotation) or annotation, get_args(annotation)
    if origin is Annotated:
        inputs = [p.json_schema_input_type for p in parts if isinstance(p, BeforeValidator)]
        stated = [each for each in inputs if each is not PydanticUndefined]
        return _all_choices([parts[0], *stated])
    if origin in (Union, UnionType):
        return _all_choices(parts)
    if origin is Literal:
        return [f"Literal[{', '.join(map(repr, parts))}]"]
    if origin is tuple:
        items = _all_choices(part for part in parts if part is not ...)
        if set(items) <= {"float", "int"}:
            return ["ArrayLike"]
        if items == ["ArrayLike"]:  # as ArrayLike, mypy would refuse a row such as [0, 0.5]
            return ["Sequence[Sequence[float]]", "np.ndarray"]
        several = f"Sequence[{' | '.join(items)}]"
        return [*items, several] if parts[-1] is ... else [several]
    if origin in _SPELLINGS:
        return _SPELLINGS[origin]
    if not isinstance(origin, type):
        return ["Any"]
    if issubclass(origin, BaseModel):
        return [origin.__name__, "Mapping[str, Any]"]
    if origin.__name__ == "UserFunction":  # its module imports this one
        return ["str", "Callable[..., Any]"]
    return [origin.__name__]


def _all_choices(annotations: Iterable[Any]) -> list[str]:
    return list(dict.fromkeys(choice for each in annotations for choice in _choices(each)))


@cache
def _field_docstrings(model: type) -> dict[str, str]:
    """pydantic could read these, but it would do so at the start of every command."""
    try:
        definition = ast.parse(textwrap.dedent(inspect.getsource(model))).body[0]
    except (OSError, TypeError):  # a class that was typed at the prompt has no source
        return {}
    assert isinstance(definition, ast.ClassDef)
    return {
        ast.unparse(field.target): ast.literal_eval(text.value)
        for field, text in pairwise(definition.body)
        if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr)
    }
