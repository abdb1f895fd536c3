"""The study file: its keys, ranges and wave climate, and how it is loaded."""

import math
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
import tomli_w
from pydantic import AfterValidator, BeforeValidator, Field, ValidationError, model_validator

from ...records.errors import InputError, input_error
from ...records.settings import Settings, Several, unknown
from ...records.user_code import UserFunction
from ...synthetic.seas import Ndbc
from ..config.toml_files import (
    bundled,
    bundled_studies,
    located,
    read_tables,
    refuse_absurd,
    refuse_newer,
)

_VALUES = 7  # in a range without a step
_PLACES = 60  # among which a count chooses, without a step
_MOST_STEPS = 400
_WIDE = 4  # a range whose ends differ by this factor is stepped by ratios


class Range(Settings):
    min: float
    """The lowest value."""
    max: float
    """The highest."""
    step: float | None = Field(None, gt=0)
    """From one value to the next."""
    count: int | None = Field(None, ge=1, le=50)
    """How many different values the key takes together, such as the positions of gauges."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if not 0 < self.max - self.min < math.inf:
            raise ValueError(f"max must be above min, not {self.max:g} and {self.min:g}")
        if self.step and (self.max - self.min) / self.step > _MOST_STEPS:
            raise ValueError(f"it has over {_MOST_STEPS} steps; raise step")
        if self.count and self.count > len(self.values()):
            raise ValueError(f"{self.count} different values do not fit into it at that step")
        return self

    def values(self, offered: Iterable[float] = ()) -> tuple[Any, ...]:
        """Round numbers, or those in it that are `offered` by a vendor."""
        low, high, step = self.min, self.max, self.step
        if self.count and not step:
            rough = (high - low) / _PLACES
            decade = 10.0 ** math.floor(math.log10(rough))
            step = decade * max(m for m in (1, 2, 5) if m * decade <= rough * (1 + 1e-9))
        if step:
            found = [low + n * step for n in range(math.floor((high - low) / step + 1e-9) + 1)]
        elif offered := list(offered):
            found = [value for value in offered if low <= value <= high]
        elif low > 0 and high >= _WIDE * low:
            inner = (float(f"{v:.2g}") for v in np.geomspace(low, high, _VALUES)[1:-1])
            found = [low, *inner, high]
        else:
            digits = 1 - math.floor(math.log10((high - low) / 2))
            found = [low, *np.linspace(low, high, _VALUES)[1:-1].round(digits).tolist(), high]
        rounded = (float(f"{value:.12g}") for value in found)
        return tuple(dict.fromkeys(int(v) if v.is_integer() else v for v in rounded))


def is_range(table: Any) -> bool:
    return isinstance(table, dict) and any(
        not isinstance(table.get(key, []), list | tuple | dict) for key in Range.model_fields
    )


class Search(Settings):
    """How much is simulated."""

    candidates: int = Field(8, ge=1, le=1000)
    """How many are simulated in a round, for each instrument that is searched on its own."""
    rounds: int = Field(2, ge=1, le=20)
    """The first covers what the preflight allows. Each later one tries choices near the best."""
    confirm: int | None = Field(None, ge=3)
    """Fresh seeds on which the winner is confirmed; by default twice `seeds`."""


class SeaState(NamedTuple):
    keys: dict[str, Any]  # of [sea]
    weight: float  # its share of the time


class Climate(Settings):
    """With a climate, a need is to be met for a share of the time."""

    sea: tuple[dict[str, Any], ...] = ()
    """Keys of the campaign's [sea], each with a `weight`: how often it comes, in any unit."""
    files: Annotated[tuple[str, ...], Several] = ()
    """In place of `sea`, the spectral density files of an NDBC buoy."""
    classes: int = Field(4, ge=1, le=50)
    """The buoy's spectra are sorted into this many equal classes of Hm0."""
    tide_levels: int = Field(3, ge=1, le=24)
    """The levels at which each sea is met, each of which stands for an equal time."""
    share: float = Field(0.9, gt=0, lt=1)
    """The share of the time for which each need must be met."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.sea) == bool(self.files):
            raise ValueError(
                "give either `sea`, a list of weighted sea states, or a buoy's `files`"
            )
        for state in self.sea:
            weight = state.get("weight")
            if type(weight) not in (int, float) or not 0 < weight < math.inf:  # type: ignore[operator]
                raise ValueError("each sea needs a `weight` above 0, such as its days or its share")
        return self

    def states(self, folder: Path) -> list[SeaState]:
        seas = self.sea or _classes(Ndbc(files=[str(folder / f) for f in self.files]), self.classes)
        total = sum(sea["weight"] for sea in seas)
        return [
            SeaState({k: v for k, v in sea.items() if k != "weight"}, sea["weight"] / total)
            for sea in seas
        ]

    @property
    def keys(self) -> set[str]:
        """The campaign's keys that it sets."""
        states = self.sea or [{"hm0": 0, "tp": 0}]
        return {f"sea.{key}" for sea in states for key in sea}

    @property
    def phases(self) -> list[float]:
        """Of the tide (rad), from high water."""
        return [math.pi * (n + 0.5) / self.tide_levels for n in range(self.tide_levels)]


def _classes(buoy: Ndbc, count: int) -> tuple[dict[str, Any], ...]:
    """Each has the rms Hm0 and the median peak period of its spectra, and their number."""
    found = [(f, density) for _, f, density in buoy.spectra if density.any()]
    if not found:
        raise InputError(f"{buoy.files[0]} has no waves")
    heights = np.array([4 * np.sqrt(np.sum(d * np.gradient(f))) for f, d in found])
    periods = np.array([1 / f[d.argmax()] for f, d in found])
    number = np.digitize(heights, np.linspace(heights.min(), heights.max(), count + 1)[1:-1])
    return tuple(
        {
            "hm0": float(f"{np.sqrt(np.mean(heights[number == n] ** 2)):.3g}"),
            "tp": float(f"{np.median(periods[number == n]):.3g}"),
            "weight": int(np.sum(number == n)),
        }
        for n in np.unique(number)
    )


FORMAT_VERSION = 1
StudyLike = str | os.PathLike[str] | Mapping[str, Any]
# Keys that --set changes in the study. It changes any other in the campaign.
_OWN_KEYS = ("seeds", "budget", "draw_errors", "limits.trials", "limits.simulated_gb")
_MAX_KEYS = 1000


def _dotted(table: Any, ranges: bool = False) -> Any:
    """TOML makes tables of a dotted key that is not in quotes."""
    if not isinstance(table, dict):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        inner = {key: value}
        if isinstance(value, dict) and value and not (ranges and is_range(value)):
            inner = {f"{key}.{k}": v for k, v in _dotted(value, ranges).items()}
        if twice := flat.keys() & inner.keys():
            raise ValueError(f"{twice.pop()} is given twice")
        flat |= inner
    return flat


def _distinct(values: tuple[Any, ...]) -> tuple[Any, ...]:
    if not values or len(set(map(repr, values))) < len(values):
        raise ValueError("needs one or more values, each once")
    return values


def _repeated(names: list[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def _list_or_range(given: Any) -> Any:
    if isinstance(given, dict | Range):
        return Range.model_validate(given)
    if not isinstance(given, list | tuple):
        raise ValueError("must be a list, or a range such as { min = 1, max = 4 }")
    return _distinct(tuple(given))


Dotted = BeforeValidator(lambda table: _dotted(table))
Axes = Annotated[dict[str, Annotated[tuple[Any, ...], AfterValidator(_distinct)]], Dotted]
Varied = Annotated[
    dict[str, Annotated[Any, AfterValidator(_list_or_range)]],
    BeforeValidator(lambda table: _dotted(table, ranges=True)),
]


class Wanted(Settings):
    """A quantity, and how close to the truth 95% of deployments must bring it."""

    name: str
    """INSTRUMENT.QUANTITY, such as cdp.uw."""
    at: float | None = None
    """In a profile, the height (m) or the gauge's number."""
    harmonic: int | None = Field(None, ge=1)
    """Which harmonic of `harmonic_amplitude`; by default the first."""
    interval: str | None = None
    """Which interval, if the campaign has several."""
    within: float | None = Field(None, gt=0)
    """The error allowed, in the quantity's units."""
    within_percent: float | None = Field(None, gt=0)
    """The error allowed, as a percentage of the truth."""
    within_factor: float | None = Field(None, gt=1)
    """The error allowed, as a factor either way."""
    long_run: bool | None = None
    """Judge it against the sea state's long-run value, and not that of the waves recorded. By
    default, against whichever the pipeline's interval is for."""
    longest_period: float | None = Field(None, gt=0)
    """The longest period that it must cover (s); by default that of the quantity's band."""

    @model_validator(mode="after")
    def _one_need(self) -> Self:
        if [self.within, self.within_percent, self.within_factor].count(None) < 2:
            raise ValueError("give only one of within, within_percent and within_factor")
        return self

    @property
    def instrument(self) -> str:
        return self.name.rpartition(".")[0]

    @property
    def quantity(self) -> str:
        return self.name.rpartition(".")[2]

    @property
    def label(self) -> str:
        harmonic = f" {self.harmonic}" if self.harmonic else ""
        at = "" if self.at is None else f" at {self.at:g}"
        return self.name + harmonic + at + (f" in {self.interval}" if self.interval else "")

    @property
    def need(self) -> float:
        """In the units of its errors, where a factor is its logarithm; NaN if there is none."""
        if self.within_factor:
            return math.log10(self.within_factor)
        return self.within or self.within_percent or math.nan


class NamedOption(Settings):
    """Settings that change together."""

    name: str = Field(min_length=1, max_length=100)
    """Labels it in the results."""
    set: Annotated[dict[str, Any], Dotted] = Field(default_factory=dict)
    """Campaign keys and their values."""
    across: Axes = Field(default_factory=dict)
    """As the study's, where the values depend on the option."""
    cost: float | None = None
    """Its cost, in any unit."""


class StudyLimits(Settings):
    """A study that would exceed these is refused before it starts."""

    trials: int = Field(10_000, ge=1)
    """Simulations, with those of the error budget."""
    simulated_gb: float = Field(100.0, gt=0)
    """The size of all the runs if they were kept (GB), which is a measure of the work."""


class Study(Settings):
    """Each [[option]] is tried with every combination of the values in [vary]."""

    format_version: int = Field(FORMAT_VERSION, ge=1, le=FORMAT_VERSION)
    """Version of this file's layout."""
    name: str = Field(min_length=1, max_length=200)
    """Title of the report; by default the file's name."""
    description: str = ""
    """The question that it asks."""
    campaign: Any
    """A bundled name, a campaign file, or a campaign's tables under [campaign]."""
    seeds: int = Field(8, ge=3)
    """Seas for each option, numbered from the campaign's seed. All options meet the same ones."""
    set: Annotated[dict[str, Any], Dotted] = Field(default_factory=dict)
    """Campaign keys and their values, for all options."""
    vary: Varied = Field(default_factory=dict)
    """Campaign keys, and the values to try or a range to search."""
    option: tuple[NamedOption, ...] = ()
    across: Axes = Field(default_factory=dict)
    """Campaign keys that you cannot choose. An option must meet the need at all their values."""
    cost: Annotated[dict[str, tuple[float, ...]], Dotted] = Field(default_factory=dict)
    """For keys of `vary`, the cost of each value. Costs add; without any, data volume counts."""
    quantity: tuple[Wanted, ...]
    budget: Literal["best", "all", "none"] = "best"
    """The options that get an error budget, which takes a trial for each effect and seed."""
    climate: Climate | None = None
    search: Search | None = None
    draw_errors: bool = True
    """Draw each seed's truth from the campaign's stated uncertainties. Off, it is as declared."""
    limits: StudyLimits = StudyLimits()

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if not isinstance(self.campaign, str | os.PathLike | dict):
            raise ValueError("`campaign` must be a bundled name, a file, or a [campaign] table")
        if not self.quantity:
            raise ValueError("it needs a [[quantity]]")
        if max(map(len, (self.quantity, self.vary, self.across))) > _MAX_KEYS:
            raise ValueError(f"it can have {_MAX_KEYS} quantities and varied keys at most")
        for named in self.option or [NamedOption(name="-")]:
            keys = [*self.vary, *self.across, *named.set, *named.across]
            if twice := _repeated(keys):
                raise ValueError(f"{twice[0]} is in two of [vary], [across] and an [[option]]")
            if "seed" in keys:
                raise ValueError("all options meet the same seas; set `seeds`, and do not vary it")
        if len({frozenset(named.across) for named in self.option}) > 1:
            raise ValueError("every [[option]] must have the same keys in `across`")
        for key, costs in self.cost.items():
            if key not in self.vary:
                raise ValueError(f"[cost]: {unknown('key of [vary]', key, self.vary)}")
            if isinstance(self.vary[key], Range):
                raise ValueError(f"cost.{key} needs a list of values in [vary], not a range")
            if len(costs) != len(self.vary[key]):
                raise ValueError(f"cost.{key} needs {len(self.vary[key])} numbers, one a value")
        if len({named.cost is None for named in self.option}) > 1:
            raise ValueError("give every [[option]] a cost, or none")
        for names in ([o.name for o in self.option], [q.label for q in self.quantity]):
            if twice := _repeated(names):
                raise ValueError(f"{twice[0]!r} is listed twice")
        if self.is_search and any(named.across for named in self.option):
            raise ValueError("in a search, [across] is the whole study's, and not an [[option]]'s")
        if self.climate and not self.has_need:
            raise ValueError("a [climate] gives the time for which a need is met; state a need")
        for key in (*self.vary, *self.across):
            if self.climate and key in self.climate.keys:
                raise ValueError(f"the [climate] sets {key}, so the study cannot vary it")
        return self

    @property
    def is_search(self) -> bool:
        """Otherwise every combination is tried."""
        ranged = any(isinstance(values, Range) for values in self.vary.values())
        return bool(ranged or self.climate or self.search)

    @property
    def across_keys(self) -> list[str]:
        """The keys that nature chooses."""
        return [*self.across, *(self.option[0].across if self.option else ())]

    @property
    def has_need(self) -> bool:
        return any(math.isfinite(wanted.need) for wanted in self.quantity)

    @property
    def has_costs(self) -> bool:
        return bool(self.cost) or any(named.cost is not None for named in self.option)

    def as_toml(self) -> str:
        """A value that TOML cannot hold, such as a function, is written as its name."""

        def plain(value: Any) -> Any:
            if isinstance(value, Mapping):
                return {key: plain(inner) for key, inner in value.items() if inner is not None}
            if isinstance(value, list | tuple):
                return list(map(plain, value))
            if callable(value):
                return UserFunction.of(value).reference
            return os.fspath(value) if isinstance(value, os.PathLike) else value

        return tomli_w.dumps(
            {k: v for k, v in plain(self.model_dump()).items() if v not in ([], {})}
        )


def load_study(given: StudyLike, overrides: Mapping[str, Any] | None = None) -> tuple[Study, Path]:
    """A checked study, and the folder at which its paths start."""
    if isinstance(given, Mapping):
        label, folder, tables = "the study", Path(), {"name": "study", **given}
    else:
        path = _locate(given)
        label, folder, tables = str(given), path.parent, {"name": path.stem} | read_tables(path)
    if "instrument" in tables:
        raise _not_a_study(label)
    refuse_absurd([tables, overrides], label)
    refuse_newer(tables, label, FORMAT_VERSION)
    try:
        if overrides:
            tables = _overridden(Study.model_validate(tables).model_dump(), overrides)
        return Study.model_validate(tables), folder
    except ValidationError as error:
        raise input_error(error, tables, label) from None


def _overridden(tables: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    for key, value in overrides.items():
        head, _, rest = key.partition(".")
        if head in ("vary", "across", "cost") and rest:
            tables[head][rest] = value
        elif head in ("climate", "search") and rest:
            tables[head] = (tables[head] or {}) | {rest: value}
        elif key in _OWN_KEYS:
            (tables[head] if rest else tables)[rest or head] = value
        elif table := next((t for t in ("vary", "across") if key in tables[t]), None):
            raise InputError(f"the study varies {key}; to change its values, set {table}.{key}")
        elif any(key in named["set"] | named["across"] for named in tables["option"]):
            raise InputError(f"an [[option]] sets {key}; change it in a copy of the study")
        elif tables["climate"] and key in Climate.model_validate(tables["climate"]).keys:
            raise InputError(f"the [climate] sets {key}; to change it, set climate.sea")
        else:
            tables["set"] = {k: v for k, v in tables["set"].items() if k != key} | {key: value}
    return tables


def _locate(study: str | os.PathLike[str]) -> Path:
    if str(study) in bundled() and not Path(study).is_file():
        raise _not_a_study(str(study))
    return located(study, "study", bundled_studies())


def _not_a_study(label: str) -> InputError:
    return InputError(
        f"{label} is a campaign. Add --check for its preflight, or name it in a study file"
    )
