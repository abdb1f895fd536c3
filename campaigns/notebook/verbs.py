"""The verbs as `import seatrial` has them: without an `output`, they write nothing."""

from collections.abc import Callable
from functools import wraps
from inspect import getdoc, signature
from typing import Any

_NOTE = "Here `output` has no default folder: without one, nothing is written."


def in_memory(verb: Callable[..., Any]) -> Callable[..., Any]:
    own = signature(verb)

    @wraps(verb)
    def quiet(*arguments: Any, **keywords: Any) -> Any:
        given = own.bind(*arguments, **keywords).arguments
        return verb(**given | {"output": given.get("output") or False})

    quiet.__doc__, quiet.__module__ = f"{getdoc(verb)}\n\n{_NOTE}", "seatrial"
    return quiet
