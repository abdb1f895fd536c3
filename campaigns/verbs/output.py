"""What run, simulate and replay do with their `output`."""

from dataclasses import replace
from pathlib import Path

from ...records.deployment import safe_name
from ...records.errors import InputError
from ..config.files import as_toml, load, named_files
from ..config.schema import Campaign
from ..store.folder import Output, refuse_foreign
from ..store.ownership import edited, written_in
from ..store.paths import is_plain, mind_devices
from .outcome import Outcome

_CAMPAIGN = "campaign.toml"


def destination(campaign: Campaign, output: Output) -> Path:
    folder = Path(output or f"{safe_name(campaign.name)}-output").absolute()
    refuse_foreign(folder, named_files(campaign))
    mind_devices(setup.key for setup in campaign.instrument)
    return folder


def finished(campaign: Campaign, folder: Path, staging: Path, outcome: Outcome) -> Outcome:
    """Write campaign.toml, unless the user's own says the same. Note what earlier work was kept."""
    from ..store.reuse import reused

    text = as_toml(campaign)
    if not _users_own(folder, text):
        (staging / _CAMPAIGN).write_text(text, "utf-8")
    return replace(outcome, notes=[*outcome.notes, *reused(staging)])


def _users_own(folder: Path, text: str) -> bool:
    """Whether the folder has the campaign `text` in a file that the user wrote or changed."""
    if not is_plain(folder, _CAMPAIGN):
        return False
    if not edited(folder, {_CAMPAIGN: written_in(folder).get(_CAMPAIGN, "")}):
        return False
    try:
        return as_toml(load(folder / _CAMPAIGN, counted=False)) == text
    except InputError:
        return False
