"""Campaigns, and what can be done with them. Each verb of the command line is a function here."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ..records.errors import InputError
from .config.toml_files import list_campaigns, list_studies

if TYPE_CHECKING:
    from .archiving.verb import archive
    from .preflight.verb import check
    from .scoring.verb import score
    from .studies.verb import design
    from .verbs.inspection import inspect
    from .verbs.new import new
    from .verbs.outcome import Outcome
    from .verbs.replay import replay
    from .verbs.run import run, simulate

__all__ = [
    "InputError",
    "Outcome",
    "archive",
    "check",
    "design",
    "inspect",
    "list_campaigns",
    "list_studies",
    "new",
    "replay",
    "run",
    "score",
    "simulate",
]

# Each is imported on first use, so that no command waits for the others.
_MODULES = {
    "Outcome": "verbs.outcome",
    "archive": "archiving.verb",
    "check": "preflight.verb",
    "design": "studies.verb",
    "inspect": "verbs.inspection",
    "score": "scoring.verb",
    "new": "verbs.new",
    "replay": "verbs.replay",
    "run": "verbs.run",
    "simulate": "verbs.run",
}


if not TYPE_CHECKING:  # so that a type checker still finds a misspelt name

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
