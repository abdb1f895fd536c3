"""What run, simulate and replay do with their `output`."""

from dataclasses import replace
from pathlib import Path

from ...records.deployment import safe_name
from ..config.files import as_toml, named_files
from ..config.schema import Campaign
from ..store.folder import Output, refuse_foreign
from .outcome import Outcome


def destination(campaign: Campaign, output: Output) -> Path:
    folder = Path(output or f"{safe_name(campaign.name)}-output").absolute()
    refuse_foreign(folder, named_files(campaign))
    return folder


def finished(campaign: Campaign, staging: Path, outcome: Outcome) -> Outcome:
    """Write campaign.toml, and note what was kept from earlier work."""
    from ..store.reuse import reused

    (staging / "campaign.toml").write_text(as_toml(campaign), "utf-8")
    return replace(outcome, notes=[*outcome.notes, *reused(staging)])
