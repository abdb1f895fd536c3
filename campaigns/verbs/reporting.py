"""report.html, with what only a simulation knows. A figure is drawn only if its inputs changed."""

from collections.abc import Sequence
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import Any

from ...pipeline.engine.cache import EVERY_LAYER, Cache, code_version, fingerprint
from ...pipeline.engine.groups import Group
from ...pipeline.engine.runner import Runner, Task, task
from ...pipeline.plotting import Drawing, Picture
from ...pipeline.report.page import Part, render
from ...records.atomic import replacing
from ...records.layout import RESULT_CACHE
from ..config.files import as_toml
from ..config.schema import Campaign
from ..simulation.emulation import provenance
from ..store.report import REPORT
from ..store.reuse import cache_of


def write_report(
    campaign: Campaign,
    groups: Sequence[Group],
    parts: Sequence[Part],
    notes: Sequence[str],
    folder: Path,
    run: Runner,
    meanwhile: Task,
) -> None:
    drawings = [draw for part in parts for draw in part.drawings]
    cache, library = cache_of(folder), version("matplotlib")
    tasks = [task(_picture, cache, library, draw) for draw in drawings]
    pictures = iter(run("Drawing", [meanwhile, *tasks])[1:])
    drawn = [(part, list(filter(None, islice(pictures, len(part.drawings))))) for part in parts]
    text = as_toml(campaign)
    page = render(groups, drawn, provenance(campaign), text, campaign.description, notes)
    (folder / REPORT).write_text(page, "utf-8")


def _picture(cache: Cache, library: str, draw: Drawing) -> Picture | None:
    inputs = fingerprint([code_version(*EVERY_LAYER), library, draw])
    name = f"{RESULT_CACHE}/drawn/{inputs[:32]}"
    file = cache.folder / f"{name}.png"

    def work() -> tuple[Any, list[Path]]:
        from ...pipeline.rendering import picture_of

        if (picture := picture_of(draw)) is None:
            return None, []
        with replacing(file) as temporary:
            temporary.write_bytes(picture.png)
        return [picture.title, picture.caption], [file]

    words = cache.step(name, inputs, work).value
    return Picture(words[0], words[1], file.read_bytes()) if words else None
