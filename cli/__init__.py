"""The `seatrial` command."""

from . import studies
from .app import app as _app
from .app import main

_app.command()(studies.design)
_app.command()(studies.score)

__all__ = ["main"]
