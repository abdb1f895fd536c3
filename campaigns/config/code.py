"""The code that a campaign names. Reading a campaign runs none of it."""

from collections.abc import Iterable, Iterator
from typing import Any

from pydantic import BaseModel

from ...instruments.base import UserEffect
from ...records.deployment import Processing
from ...records.errors import InputError
from ...records.user_code import UserFunction
from .schema import Campaign


def functions_in(node: Any) -> Iterator[UserFunction]:
    """Every function that is given by its name, whether or not it would be called."""
    return _named(node, True, True, True)


def needed(
    node: Any, run_code: bool = True, *, simulating: bool = True, processing: bool = True
) -> list[UserFunction]:
    """Those that this work on campaigns or instruments calls. Without `run_code`, none may."""
    functions = list(_named(node, simulating, processing, False))
    if functions and not run_code:
        names = ", ".join(dict.fromkeys(function.reference for function in functions))
        raise InputError(
            f"this would run code that the campaign names ({names}), and --no-code "
            "(run_code=False) forbids that. Read the code, and then allow it or change those keys"
        )
    return functions


def _named(node: Any, effects: bool, stages: bool, idle: bool) -> Iterator[UserFunction]:
    children: Iterable[Any] = ()
    if isinstance(node, UserFunction):
        yield from [node] if node.by_name else ()
    elif isinstance(node, UserEffect):
        children = [node.function] if effects and (node.enabled or idle) else ()
    elif isinstance(node, Campaign):
        children = node.instrument
    elif isinstance(node, BaseModel):
        children = vars(node).values() if stages or not isinstance(node, Processing) else ()
    elif isinstance(node, dict | list | tuple):
        children = node.values() if isinstance(node, dict) else node
    for child in children:
        yield from _named(child, effects, stages, idle)


def with_code_of(visible: Campaign, hidden: Campaign) -> Campaign:
    """`hidden`, which the user has had no reason to read, with the functions of `visible`."""
    known, instruments = {setup.name: setup for setup in visible.instrument}, []
    for setup in hidden.instrument:
        seen, update = known.get(setup.name), dict[str, Any]()
        if any(functions_in(setup.processing)):
            update["processing"] = seen.processing if seen else type(setup.processing)()
        if effects := getattr(setup, "effects", None):
            own = getattr(getattr(seen, "effects", None), "user", {})
            kept = {name: own[name] for name in effects.user if name in own}
            update["effects"] = effects.model_copy(update={"user": kept})
        instruments.append(setup.model_copy(update=update))
    hidden = hidden.model_copy(update={"instrument": tuple(instruments)})
    allowed = set(functions_in(visible))
    for function in functions_in(hidden):
        if function not in allowed:
            raise InputError(
                f"truth/campaign.toml names the code {function.reference}, and campaign.toml does "
                "not; simulate again"
            )
    return hidden
