"""The study file."""

import math
import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import AfterValidator, BeforeValidator, Field, ValidationError, model_validator

from ...records.errors import InputError, input_error
from ...records.settings import Settings, unknown
from ...records.user_code import UserFunction
from ..config.catalogue import bundled, bundled_studies
from ..config.toml_text import located, read_tables, refuse_absurd, refuse_newer
from .climate import Climate
from .ranges import Range, Search, is_range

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
        nested = isinstance(value, dict) and value and not (ranges and is_range(value))
        inner = (
            {f"{key}.{k}": v for k, v in _dotted(value, ranges).items()} if nested else {key: value}
        )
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

    @model_validator(mode="after")
    def _one_need(self) -> Self:
        if (
            sum(need is not None for need in (self.within, self.within_percent, self.within_factor))
            > 1
        ):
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
        at = "" if self.at is None else f" at {self.at:g}"
        at = (f" {self.harmonic}" if self.harmonic else "") + at
        return self.name + at + (f" in {self.interval}" if self.interval else "")

    @property
    def need(self) -> float:
        """In the units of its errors, where a factor is its logarithm; NaN if there is none."""
        if self.within_factor:
            return math.log10(self.within_factor)
        return self.within or self.within_percent or math.nan


class Named(Settings):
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
    option: tuple[Named, ...] = ()
    across: Axes = Field(default_factory=dict)
    """Campaign keys that nature chooses. An option must meet the need at each of their values."""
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
        for named in self.option or [Named(name="-")]:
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
        if self.searched and any(named.across for named in self.option):
            raise ValueError("in a search, [across] is the whole study's, and not an [[option]]'s")
        if self.climate and not self.needy:
            raise ValueError("a [climate] gives the time for which a need is met; state a need")
        for key in (*self.vary, *self.across):
            if self.climate and key in self.climate.keys:
                raise ValueError(f"the [climate] sets {key}, so the study cannot vary it")
        return self

    @property
    def searched(self) -> bool:
        """Otherwise every combination is tried."""
        ranged = any(isinstance(values, Range) for values in self.vary.values())
        return bool(ranged or self.climate or self.search)

    @property
    def unchosen(self) -> list[str]:
        """The keys that nature chooses."""
        return [*self.across, *(self.option[0].across if self.option else ())]

    @property
    def needy(self) -> bool:
        return any(math.isfinite(wanted.need) for wanted in self.quantity)

    @property
    def priced(self) -> bool:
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
