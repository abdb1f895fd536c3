"""Finding the user's functions that a campaign names. Reading a campaign runs none of them."""

from collections.abc import Iterable, Iterator
from typing import Any

from pydantic import BaseModel

from ...instruments.base import UserEffect
from ...records.deployment import Processing
from ...records.errors import InputError
from ...records.user_code import UserFunction
from .schema import Campaign


def functions_in(node: Any) -> Iterator[UserFunction]:
    """Yield every function that is given by its name, whether or not it would be called."""
    return _find_functions(node, effects=True, stages=True, disabled=True)


def needed(
    node: Any, run_code: bool = True, *, simulating: bool = True, processing: bool = True
) -> list[UserFunction]:
    """Return the functions that this work calls. Without `run_code`, any is an error."""
    functions = list(_find_functions(node, simulating, processing, disabled=False))
    if functions and not run_code:
        names = ", ".join(dict.fromkeys(function.reference for function in functions))
        raise InputError(
            f"this would run code that the campaign names ({names}), and --no-code "
            "(run_code=False) forbids that. Read the code, and then allow it or change those keys"
        )
    return functions


def _find_functions(
    node: Any, effects: bool, stages: bool, disabled: bool
) -> Iterator[UserFunction]:
    children: Iterable[Any] = ()
    if isinstance(node, UserFunction):
        if node.by_name:
            yield node
    elif isinstance(node, UserEffect):
        if effects and (node.enabled or disabled):
            children = [node.function]
    elif isinstance(node, Campaign):
        children = node.instrument
    elif isinstance(node, BaseModel):
        if stages or not isinstance(node, Processing):
            children = vars(node).values()
    elif isinstance(node, dict):
        children = node.values()
    elif isinstance(node, list | tuple):
        children = node
    for child in children:
        yield from _find_functions(child, effects, stages, disabled)


def with_code_of(visible: Campaign, hidden: Campaign) -> Campaign:
    """Return `hidden` with the functions of `visible` in place of its own.

    A user reads a folder's campaign.toml, so truth/campaign.toml may name no other code.
    """
    known, instruments = {setup.name: setup for setup in visible.instrument}, []
    for setup in hidden.instrument:
        seen, update = known.get(setup.name), dict[str, Any]()
        if any(functions_in(setup.processing)):
            update["processing"] = seen.processing if seen else type(setup.processing)()
        if effects := dict(setup).get("effects"):
            seen_effects = dict(seen).get("effects") if seen else None
            own = seen_effects.user if seen_effects else {}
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
