"""A study's options: their campaigns, their size, and their settings as text."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from types import FunctionType
from typing import Any

from ...instruments.base import Effects
from ...records.errors import InputError
from ..config.files import load, locate
from ..config.schema import Campaign, ask_for_less
from ..config.toml_files import bundled, read_tables
from ..simulation.flow import checked_size, emulators_of
from .schema import NamedOption, Study
from .uncertainties import Uncertain, uncertain

NAMED = "option"  # stands among the varied keys for the name of an [[option]]
IDEAL = "every effect"


@dataclass(frozen=True)
class Option:
    settings: dict[str, Any]  # the varied keys
    cost: float  # the user's; NaN without one
    campaign: Campaign
    size: float  # bytes, if a run of it were kept
    changes: dict[str, Any] = field(default_factory=dict)  # all that made it from the campaign

    @property
    def effects(self) -> list[str]:
        """Those that act, as INSTRUMENT: EFFECT; then the uncertainties that are drawn."""
        drawn = self.campaign.labels if isinstance(self.campaign, Uncertain) else []
        return [
            f"{emulator.name}: {key}"
            for emulator in emulators_of(self.campaign)
            for key in dict(emulator).get("effects", Effects()).acting()
            if key != "blocking" or self.campaign.housing
        ] + drawn

    def without(self, effect: str) -> Campaign:
        """With one of `effects` switched off, or IDEAL for all."""
        instruments = []
        for emulator in emulators_of(self.campaign):
            if effects := dict(emulator).get("effects"):
                keys = [k for k in effects.acting() if effect in (IDEAL, f"{emulator.name}: {k}")]
                emulator = emulator.without(*keys)
            instruments.append(emulator)
        campaign = self.campaign.model_copy(update={"instrument": tuple(instruments)})
        if isinstance(campaign, Uncertain):
            return campaign.without(*(campaign.labels if effect == IDEAL else [effect]))
        return campaign


def as_text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_text, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key} = {as_text(each)}' for key, each in value.items())}}}"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, FunctionType):
        return value.__name__
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def short_key(key: str) -> str:
    return key.removeprefix("instrument.").replace(".effects.", ".").replace(".processing.", ".")


def headings(keys: Iterable[str]) -> dict[str, str]:
    """Each key's last word, where that tells it from the others."""
    last = {key: key.rpartition(".")[2] for key in keys}
    words = list(last.values())
    return {key: word if words.count(word) == 1 else short_key(key) for key, word in last.items()}


def describe(settings: Mapping[str, Any]) -> str:
    parts = [
        v if key == NAMED else f"{short_key(key)} = {as_text(v)}" for key, v in settings.items()
    ]
    return ", ".join(parts) or "the campaign as it stands"


def _campaign_of(study: Study, folder: Path) -> Any:
    campaign = study.campaign
    if isinstance(campaign, dict):
        return {"name": study.name} | campaign
    is_bundled = campaign in bundled() and not (folder / campaign).is_file()
    return campaign if is_bundled else folder / campaign


def campaign_tables(study: Study, folder: Path) -> tuple[dict[str, Any], Path]:
    """The study's campaign as it is written, and the folder at which its paths start."""
    campaign = _campaign_of(study, folder)
    if isinstance(campaign, dict):
        return campaign, folder
    path = locate(campaign)
    return {"name": path.stem} | read_tables(path), path.parent


def options_of(study: Study, folder: Path) -> list[Option]:
    named_options = study.option or (NamedOption(name="-"),)
    count = sum(
        math.prod(map(len, (study.vary | study.across | named.across).values()))
        for named in named_options
    )
    count = min(count, 10**18)  # or it may be too long to print
    refuse_over(study, "trials", count * study.seeds, count, "at least ")
    campaign = _campaign_of(study, folder)
    options, work = [], 0.0
    for named, varied in _cases(study, named_options):
        settings = ({NAMED: named.name} if study.option else {}) | varied
        cost = sum(costs[study.vary[key].index(varied[key])] for key, costs in study.cost.items())
        cost += named.cost or 0
        changes = named.set | varied
        shared = {key: value for key, value in study.set.items() if key not in changes}
        try:
            loaded = load(campaign, shared | changes, folder)
            size = checked_size(loaded)
        except InputError as error:
            raise InputError(f"{study.name}, with {describe(settings)}: {error}") from None
        if study.draw_errors:
            loaded = uncertain(loaded, [*shared, *changes])
        options.append(
            Option(settings, cost if study.has_costs else math.nan, loaded, size, shared | changes)
        )
        work += size * study.seeds / 1e9
        refuse_over(study, "simulated_gb", work * count / len(options), count, "about ", work)

    if study.budget != "none":
        runs = [len(option.effects) + 1 for option in options]
        sizes = [n * option.size / 1e9 for n, option in zip(runs, options, strict=True)]
        total: Any = sum if study.budget == "all" else max
        refuse_over(study, "trials", (count + total(runs)) * study.seeds, count)
        refuse_over(study, "simulated_gb", work + total(sizes) * study.seeds, count, "about ")
    return options


def _cases(
    study: Study, options: Iterable[NamedOption]
) -> Iterator[tuple[NamedOption, dict[str, Any]]]:
    for named in options:
        axes = study.vary | study.across | {key: named.across[key] for key in sorted(named.across)}
        for values in product(*axes.values()):
            yield named, dict(zip(axes, values, strict=True))


def refuse_over(
    study: Study, key: str, need: float, options: int, about: str = "", certain: float | None = None
) -> None:
    """`certain` is the part of an estimated `need` that has been counted so far."""
    limit = dict(study.limits)[key]
    if (need if certain is None else certain) > limit:
        size = f"{need:,} trials" if key == "trials" else f"{need:,.1f} GB of simulation"
        raise InputError(
            f"{study.name} needs {about}{size} ({options:,} options, {study.seeds:,} seeds), over "
            f"the limit of {limit:,.10g}. {ask_for_less(key, 'N')}"
        )
