"""Campaigns, and what can be done with them. Each verb of the command line is a function here."""

from ..records.errors import InputError
from .catalogue import list_campaigns, list_studies, new
from .forecasts.verb import check
from .inspection import inspect
from .outcome import Outcome
from .scoring.verb import score
from .studies.verb import design
from .verbs import replay, run, simulate

__all__ = [
    "InputError",
    "Outcome",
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
