"""What theory says of a choice, before it is simulated: its cost, its flaws, and if it lasts."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ...instruments.base import Emulator
from ...pipeline.engine.cache import fingerprint
from ...records.errors import InputError
from ..config.schema import Campaign
from ..kinds.linear_sea import LinearSea
from ..preflight.expectations import clearance, predictor_of, seas_of, shortage
from ..simulation.flow import VALUE_BYTES, emulators_of
from ..truth.row import ROW
from .drawing import Uncertain
from .options import NAMED
from .space import Choice, Condition, Space

# Warnings that bear on only a few quantities, so that the simulation must judge.
_MILD = ("dof", "resolution", "u_bins_in_layer", "blocking_w")
# Noise averages out of a mean.
_MEANS = ("undertow", "u_mean", "v_mean", "w_mean", "mean_level", "mean_depth")
DRY = "out of the water"


class Screened(NamedTuple):
    choice: Choice
    cost: float  # the user's, or else megabytes: of one burst, in a climate
    flawed: float  # the share of the conditions in which the worst instrument has a warning
    flaw: str  # the commonest
    lasts: float  # the share of the deployment, up to 1
    shortage: str


@dataclass
class Theory:
    """The preflight in each of a search's conditions. It keeps what it has worked out."""

    space: Space

    def __post_init__(self) -> None:
        self._seas: dict[str, list[LinearSea]] = {}
        self._flaws: dict[str, set[str]] = {}

    def seas(self, campaign: Campaign, condition: Condition) -> list[LinearSea]:
        """In a climate one, at its level. Otherwise one for each interval and state of the tide."""
        key = _setting(campaign, condition)
        if key not in self._seas:
            levels = list(seas_of(campaign).values())
            self._seas[key] = [sea for some in levels for sea in some]
            if self.space.study.climate:
                self._seas[key] = [replace(levels[0][0], level=self.space.level(condition))]
        return self._seas[key]

    def screened(self, choice: Choice, keys: list[str], names: list[str]) -> Screened:
        """Of the instruments so named, and the cost of those keys. It may raise InputError."""
        space, time = self.space, Counter[tuple[str, str]]()
        cases = space.conditions[-1].case + 1
        for condition in space.conditions:
            campaign = space.campaign(choice, condition)
            for emulator in emulators_of(only(campaign, names)):
                if flaws := self._flaws_of(emulator, campaign, condition):
                    for flaw in ("", *flaws):
                        time[emulator.name, flaw] += condition.weight / cases  # type: ignore[assignment]
        usual = only(space.campaign(choice), names)
        flaw = next((flaw for (_, flaw), _ in time.most_common() if flaw), "")
        cost = self._cost(choice, keys, usual)
        return Screened(choice, cost, max(time.values(), default=0), flaw, *shortage(usual))

    def _flaws_of(self, emulator: Emulator, campaign: Campaign, condition: Condition) -> set[str]:
        unscheduled = emulator.model_copy(update={"burst_interval": None})
        key = fingerprint([_setting(campaign, condition), unscheduled])
        if key not in self._flaws:
            wanted = [w.quantity for w in self.space.wanted if w.instrument in (emulator.name, ROW)]
            mild = _MILD + ("noise",) * all(name in _MEANS for name in wanted)
            seas = self.seas(campaign, condition)
            self._flaws[key] = {flaw for waves in seas for flaw in _flaws(emulator, waves, mild)}
        return self._flaws[key]

    def _cost(self, choice: Choice, keys: list[str], campaign: Campaign) -> float:
        study = self.space.study
        if study.priced:
            named = (o.cost or 0 for o in study.option if o.name == choice[NAMED])
            priced = (key for key in keys if key in study.cost)
            return sum(named) + sum(study.cost[k][study.vary[k].index(choice[k])] for k in priced)
        return sum(
            VALUE_BYTES * bursts * each.burst_samples * predictor_of(each).values(each) / 1e6
            for each in emulators_of(campaign)
            for bursts in [1 if study.climate else each.burst_count(campaign.total_duration)]
        )


def _flaws(emulator: Emulator, waves: LinearSea, mild: tuple[str, ...]) -> list[str]:
    if clearance(emulator, waves) <= 0:
        return [DRY]
    try:
        found = list(predictor_of(emulator).predict(emulator, waves))
    except InputError as error:
        return [str(error)]
    return [each.meaning for each in found if each.warning and each.name not in mild]


def only(campaign: Campaign, names: list[str]) -> Campaign:
    """With the instruments so named, and no others."""
    kept = [n for n, each in enumerate(campaign.instrument) if each.name in names]
    changes: dict[str, Any] = {"instrument": tuple(campaign.instrument[n] for n in kept)}
    if isinstance(campaign, Uncertain):
        changes["drawn"] = tuple(
            (label, (table, kept.index(n), *rest) if table == "instrument" else (table, n, *rest))  # type: ignore[arg-type]
            for label, (table, n, *rest) in campaign.drawn
            if table != "instrument" or n in kept
        )
    return campaign.model_copy(update=changes)


def _setting(campaign: Campaign, condition: Condition) -> str:
    return fingerprint([only(campaign, []), condition.phase])
