"""What a search chooses among, the conditions that it must meet, and the campaign for each."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import compress, product
from pathlib import Path
from typing import Any

import numpy as np

from ...pipeline.measurements import Measurement
from ...records.deployment import Site
from ...records.errors import InputError
from ...records.presets import PRESETS
from ..config.files import load
from ..config.overrides import overridden
from ..config.schema import Campaign
from ..kinds import kinds
from ..preflight.expectations import DAY
from ..simulation.flow import conditions_of, emulators_of, with_model
from .options import NAMED, campaign_tables, describe, refuse_over
from .schema import Range, Study, Wanted
from .uncertainties import uncertain

Choice = dict[str, Any]  # a value for each varied key
LEVEL = "tide"  # stands among a condition's keys for the water level
_GOLDEN = (5**0.5 - 1) / 2
_TRIES = 200  # to find one choice that makes a campaign


@dataclass(frozen=True)
class Condition:
    """One value of each key of [across], and in a climate one sea at one state of the tide."""

    case: int = 0  # which of the combinations of [across]
    keys: dict[str, Any] = field(default_factory=dict)
    sea: dict[str, Any] = field(default_factory=dict)
    phase: float = 0.0  # of the tide, from high water (rad)
    weight: float = 1.0  # its share of the case's time
    when: float = 0.0  # how far through the deployment it is met, from 0 to 1


class Space:
    def __init__(self, study: Study, folder: Path) -> None:
        self.study = study
        tables, self.folder = campaign_tables(study, folder)
        self._tables = {"name": study.name} | overridden(tables, study.set)
        self.axes: dict[str, tuple[Any, ...]] = {
            key: self._values(key, given) for key, given in study.vary.items()
        }
        if study.option:
            self.axes[NAMED] = tuple(named.name for named in study.option)
        self.counts = {
            k: r.count for k, r in study.vary.items() if isinstance(r, Range) and r.count
        }
        # An instrument that stands at one place is copied to each.
        self._copies: dict[str, list[str]] = {}
        for key, count in self.counts.items():
            table = self._instrument(key)
            if key.endswith(".x") and not _is_row_of_gauges(table):
                self._copies[_name_of(table)] = [f"{_name_of(table)}{n + 1}" for n in range(count)]
        self.conditions = self._conditions(folder)
        self.wanted = [each for wanted in study.quantity for each in self._for_each_copy(wanted)]
        self.start = self._first_that_loads()
        if study.climate and self.campaign(self.start).interval:
            raise InputError(f"{study.name}: a [climate] gives the seas; remove each [[interval]]")
        self._length = self._longest_burst()

    def names_of(self, instrument: str) -> list[str]:
        return self._copies.get(instrument, [instrument])

    def owner_of(self, key: str) -> str | None:
        """The one instrument that a key belongs to, if it is given by its name."""
        head, name, *rest = (*key.split("."), "")
        names = [_name_of(table) for table in self._instruments]
        return name if head == "instrument" and rest and name in names else None

    def tables(self, choice: Choice, condition: Condition | None = None) -> dict[str, Any]:
        """As a campaign file has them. Its own sea stays, unless a `condition` is given."""
        named = next((o.set for o in self.study.option if o.name == choice[NAMED]), {})
        varied = {key: value for key, value in choice.items() if key != NAMED}
        tables = overridden(self._tables, named | varied | (condition.keys if condition else {}))
        if condition and condition.sea:
            tables["sea"] = _with_sea_state(tables.get("sea"), condition.sea)
        if self._copies:
            given, tables["instrument"] = tables["instrument"], []
            for table in given:
                names = self._copies.get(_name_of(table), ())
                copies = [
                    table | {"name": name, "x": table["x"][n]} for n, name in enumerate(names)
                ]
                tables["instrument"] += copies or [table]
        return tables

    def recommended_tables(self, choice: Choice) -> dict[str, Any]:
        """The tables to recommend. What they leave to nature is as in the commonest condition."""
        tables = self.tables(choice)
        try:
            conditions_of(load(tables, None, self.folder))
        except InputError:
            return self.tables(choice, max(self.conditions, key=lambda each: each.weight))
        return tables

    def campaign(self, choice: Choice, condition: Condition | None = None) -> Campaign:
        tables = self.tables(choice, condition) if condition else self.recommended_tables(choice)
        campaign = load(tables, None, self.folder)
        conditions_of(campaign)
        for each in campaign.instrument:
            if not each.burst_count(campaign.total_duration):
                raise InputError(
                    f"{each.name}: no burst fits into the campaign; raise its duration"
                )
        return campaign

    def to_simulate(self, choice: Choice, condition: Condition) -> Campaign:
        """To be simulated. In a climate that is one burst, on some day of the deployment.

        The sea lasts as long as the longest burst of any choice, so that all can share it.
        """
        campaign, length = self.campaign(choice, condition), self._length
        if self.study.draw_errors:
            named = (key for each in self.study.option for key in each.set)
            campaign = uncertain(campaign, [*self.study.set, *choice, *condition.keys, *named])
        if not self.study.climate:
            return campaign
        start = length * math.floor(condition.when * self._days * DAY / length)
        high_water = start + length / 2 - condition.phase * campaign.tide.period / (2 * math.pi)

        def one_burst_at(time: float, campaign: Campaign) -> Campaign:
            once = {"first_burst": time, "bursts": 1, "burst_interval": None}
            timing = {
                "duration": time + length,
                "state_duration": length,
                "tide": campaign.tide.model_copy(update={"high_water": high_water - start + time}),
                "instrument": tuple(each.model_copy(update=once) for each in campaign.instrument),
            }
            return campaign.model_copy(update=timing)

        # The model is chosen for the one sea state that is solved, and not for all before it.
        return one_burst_at(start, with_model(one_burst_at(0.0, campaign)))

    def samples(self) -> list[Campaign]:
        """Campaigns in which every value stands once, so that all the code they name is known."""
        others = [{k: v} for k, values in self.axes.items() if k not in self.counts for v in values]
        found = [self.campaign(self.start, condition) for condition in self.conditions]
        for other in others:
            with suppress(InputError):
                found.append(self.campaign(self.start | other))
        return found

    def level(self, condition: Condition) -> float:
        amplitude = self.campaign(self.start, condition).tide.amplitude
        return round(amplitude * math.cos(condition.phase), 3) + 0.0

    def labels(self, condition: Condition) -> Choice:
        tide = {LEVEL: self.level(condition)} if condition.phase else {}
        return condition.keys | ({"sea": condition.sea} if condition.sea else {}) | tide

    @property
    def _instruments(self) -> list[dict[str, Any]]:
        given = self._tables.get("instrument")
        return [t for t in given if isinstance(t, dict)] if isinstance(given, list) else []

    def _instrument(self, key: str) -> dict[str, Any]:
        if (owner := self.owner_of(key)) is None:
            names = ", ".join(map(_name_of, self._instruments))
            raise InputError(f"{key}: a count is for a key of one of the instruments {names}")
        return next(table for table in self._instruments if _name_of(table) == owner)

    def _values(self, key: str, given: Any) -> tuple[Any, ...]:
        if not isinstance(given, Range):
            return tuple(given)
        table = self._instrument(key) if self.owner_of(key) else {}
        preset = PRESETS.get(str(table.get("preset")))
        offered = {"rate": preset.rates, "velocity_range": preset.velocity_ranges} if preset else {}
        if not (values := given.values(offered.get(key.rpartition(".")[2], ()))):
            raise InputError(f"{key}: its preset has no setting from {given.min} to {given.max}")
        site = self._tables.get("site")
        if key.endswith(".x") and isinstance(site, dict) and site.get("structure"):
            before, behind = Site(structure=site["structure"]).sides(np.array(values))
            return tuple(compress(values, before | behind)) or values
        return values

    def _conditions(self, folder: Path) -> list[Condition]:
        study, climate = self.study, self.study.climate
        refuse_over(study, "trials", math.prod(map(len, study.across.values())) * study.seeds, 1)
        cases = [dict(zip(study.across, v, strict=True)) for v in product(*study.across.values())]
        if not climate:
            return [Condition(n, keys) for n, keys in enumerate(cases)]
        tide = self._tables.get("tide")
        varied = any(key.startswith("tide") for key in (*study.across, *study.vary))
        tidal = varied or (isinstance(tide, dict) and bool(tide.get("amplitude")))
        phases = climate.phases if tidal else [0.0]
        states = list(product(climate.states(folder), phases))
        return [
            Condition(n, keys, sea.keys, phase, sea.weight / len(phases), (0.5 + m * _GOLDEN) % 1)
            for n, keys in enumerate(cases)
            for m, (sea, phase) in enumerate(states)
        ]

    def _for_each_copy(self, wanted: Wanted) -> Iterator[Wanted]:
        instrument, dot, quantity = wanted.name.rpartition(".")
        for name in self.names_of(instrument):
            yield wanted.model_copy(update={"name": name + dot + quantity})

    def _first_that_loads(self) -> Choice:
        """Any choice that makes a campaign in every condition: the middle one, if that does."""
        rng, refusals = np.random.default_rng(0), []
        for attempt in range(_TRIES):
            choice = {}
            for key, values in self.axes.items():
                choice[key] = values[rng.integers(len(values)) if attempt else len(values) // 2]
                if count := self.counts.get(key):
                    places = np.linspace(0, len(values) - 1, count).round().astype(int)
                    choice[key] = [values[n] for n in places]
            try:
                for condition in (*self.conditions, None):
                    self.campaign(choice, condition)
            except InputError as error:
                refusals.append(f"{self.study.name}, with {describe(choice)}: {error}")
            else:
                return choice
        raise InputError(refusals[0])

    @property
    def _days(self) -> float:
        campaign = self.campaign(self.start)
        stated = [each.endurance.days for each in campaign.instrument if each.endurance]
        return max([campaign.total_duration / DAY, *(days for days in stated if days)])

    def _longest_burst(self) -> float:
        lengths = [each.burst_duration for each in emulators_of(self.campaign(self.start))]
        sets: list[Mapping[str, Any]] = [named.set for named in self.study.option]
        sets += [{k: v} for k, values in (self.axes | self.study.across).items() for v in values]
        given = [v for keys in sets for k, v in keys.items() if k.endswith(".burst_duration")]
        return float(max(lengths + [v for v in given if isinstance(v, int | float)]))


def _is_row_of_gauges(table: Mapping[str, Any]) -> bool:
    """Whether it is one instrument that records the surface alone, at several places."""
    name = str(table.get("kind"))
    measures = kinds()[name].processor.measures if name in kinds() else ()
    return set(measures) == {Measurement.ELEVATION, Measurement.ROW}


def _name_of(table: Mapping[str, Any]) -> str:
    return str(table.get("name", table.get("kind")))


def _with_sea_state(own: Any, state: dict[str, Any]) -> dict[str, Any]:
    """A state changes the campaign's sea, unless that is of another kind. It is steady."""
    own = own if isinstance(own, dict) else {}
    kind = own.get("kind", "jonswap")
    asked = state.get("kind", kind if kind in ("tma", "two_peak") else "jonswap")
    sea = (own if asked == kind else {}) | state | {"growth": 1}
    return ({"random_amplitudes": True} if "hm0" in sea else {}) | sea
