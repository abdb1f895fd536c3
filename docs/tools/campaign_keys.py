"""Write docs/campaign-keys.md from the schema: python docs/tools/campaign_keys.py"""

import ast
import inspect
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import tomli_w
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from seatrial.campaigns.config.kinds import kinds
from seatrial.campaigns.config.schema import Campaign
from seatrial.instruments.base import Effect, Effects
from seatrial.records.deployment import Processing, Setup
from seatrial.synthetic.seas import SEAS, Sea

PAGE = Path(__file__).parents[1] / "campaign-keys.md"
INTRODUCTION = """# Campaign keys

Generated from the schema by `python docs/tools/campaign_keys.py`.
[Campaign files](campaign-files.md) says how the tables fit together. A default marked † is our
assumption, and not from a paper. The keys that all seas or all instruments share are listed once,
before those of each kind.
"""
SIGNS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
Model = type[BaseModel]


def nested(annotation: Any) -> Model | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(nested, get_args(annotation))), None)


def limits(annotation: Any, constraints: list[Any]) -> Iterator[str]:
    for rule in constraints:
        yield from (f"{sign} {getattr(rule, n):g}" for n, sign in SIGNS.items() if hasattr(rule, n))
    if get_origin(annotation) is Literal:
        yield from (f"`{literal(choice)}`" for choice in get_args(annotation))
        return
    for part in get_args(annotation):
        yield from limits(part, part.metadata if isinstance(part, FieldInfo) else [])


def literal(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, float):
        return f"{value:.10g}"
    return tomli_w.dumps({"v": value})[4:-1].replace("|", "\\|")


@cache
def docstrings(model: Model) -> dict[str, str]:
    """Of its attributes. pydantic could read them, but then at the start of every command."""
    (definition,) = ast.parse(inspect.getsource(model)).body
    assert isinstance(definition, ast.ClassDef)
    return {
        ast.unparse(field.target): ast.literal_eval(text.value)
        for field, text in pairwise(definition.body)
        if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr)
    }


def meaning(model: Model, key: str) -> str:
    owners = (parent for parent in model.__mro__ if key in getattr(parent, "model_fields", {}))
    texts = (docstrings(owner).get(key) for owner in owners)
    return " ".join(next(filter(None, texts), "").split()).replace("|", "\\|")


def summary(model: Model) -> str:
    return " ".join((model.__doc__ or "").split("\n\n")[0].split())


def row(model: Model, key: str) -> str:
    field = model.model_fields[key]
    default = "required" if field.is_required() else ""
    if not field.is_required() and field.default not in (None, (), {}):
        default = f"`{literal(field.default)}`" + " †" * bool(field.json_schema_extra)
    allowed = ", ".join(dict.fromkeys(limits(field.annotation, field.metadata)))
    return f"| `{key}` | {default} | {allowed} | {meaning(model, key)} |"


def own_keys(model: Model, base: Model | None) -> list[str]:
    """Those that `base` lacks, or has with another default."""
    shared = base.model_fields if base else {}
    return [
        key
        for key, field in model.model_fields.items()
        if key not in shared or (key != "kind" and field.default != shared[key].default)
    ]


class Page:
    def __init__(self) -> None:
        self.lines = [INTRODUCTION]
        self.listed: set[Model] = {Sea, Setup}
        self.effects: dict[Model, list[tuple[str, str]]] = {}  # each use, as (kind, key)

    def table(self, title: str, path: str, model: Model, base: Model | None = None) -> None:
        """A model's plain keys, and then each table inside it that is not yet listed."""
        self.listed.add(model)
        inner = {key: nested(model.model_fields[key].annotation) for key in own_keys(model, base)}
        self.lines += [title, "", *([summary(model), ""] if summary(model) else [])]
        self.keys(model, [key for key, table in inner.items() if table is None])
        for key, table in inner.items():
            if table is None:
                continue
            if issubclass(table, Effects):
                self.effects_of(table, model.model_fields["kind"].default)
            elif issubclass(table, Processing) and table is not Processing:
                kind = model.model_fields["kind"].default
                self.table(f"### `processing` of `{kind}`", f"{path}{key}.", table, Processing)
            elif table not in self.listed:
                parent = table.__mro__[1] if table.__mro__[1] in self.listed else None
                self.table(f"### `{path}{key}`", f"{path}{key}.", table, parent)
            elif table not in (Sea, Setup):
                self.lines += [
                    f"`{key}` has the keys listed above. {meaning(model, key)}".strip(),
                    "",
                ]

    def keys(self, model: Model, keys: list[str]) -> None:
        if keys:
            heading = ["| key | default | allowed | meaning |", "|---|---|---|---|"]
            self.lines += [*heading, *(row(model, key) for key in keys), ""]

    def effects_of(self, model: Model, kind: str) -> None:
        self.lines += ["| effect | what it does | its own defaults |", "|---|---|---|"]
        for key, field in model.model_fields.items():
            if not isinstance(effect := field.default, Effect):
                continue
            own = effect.model_dump(exclude_unset=True)
            text = ", ".join(f"`{name} = {literal(value)}` †" for name, value in own.items())
            self.lines.append(
                f"| `{key}` | {meaning(model, key) or summary(type(effect))} | {text} |"
            )
            self.effects.setdefault(type(effect), []).append((kind, key))
        self.lines.append("")


def render() -> str:
    page = Page()
    page.table("## The campaign", "", Campaign)
    page.table("## `sea`", "sea.", Sea)
    for model in dict.fromkeys(SEAS.values()):
        names = " or ".join(f'`"{name}"`' for name in SEAS if SEAS[name] is model)
        page.table(f"### `sea` of kind {names}", "sea.", model, Sea)
    page.table("## `instrument`", "instrument.", Setup)
    for name, kind in kinds().items():
        page.table(
            f'## `instrument` of kind `"{name}"`', "instrument.", kind.emulator or kind.setup, Setup
        )
    page.lines += ["## `instrument.effects`", ""]
    for effect, uses in page.effects.items():
        if keys := own_keys(effect, Effect):
            owners, title = (
                ", ".join(f"`{name}`" for name in dict.fromkeys(names))
                for names in zip(*uses, strict=True)
            )
            page.lines += [f"### {title}", "", f"{summary(effect)} For {owners}.".strip(), ""]
            page.keys(effect, keys)
    return "\n".join(page.lines)


if __name__ == "__main__":
    PAGE.write_text(render(), "utf-8")
