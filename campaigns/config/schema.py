"""The keys of a campaign file, and the rules between them."""

import math
from collections import Counter
from itertools import accumulate
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    SerializeAsAny,
    ValidationInfo,
    field_validator,
    model_validator,
)

from ...records.aligning import first_on_the_clock
from ...records.deployment import (
    DEFAULT_START,
    Deployment,
    Housing,
    Setup,
    Site,
    Survey,
    Tide,
    Wind,
)
from ...records.settings import Settings, unknown
from ...records.source import Moment
from ...synthetic.beach import Beach
from ...synthetic.conditions import Bed, Current
from ...synthetic.seas import AnySea
from ...synthetic.turbulence import Turbulence
from ..kinds import kinds
from .metadata import Metadata

FORMAT_VERSION = 1
# Tables that an interval completes from the campaign's.
INHERITED = ("sea", "bed", "turbulence", "current", "wind")
# Keys that only a simulation reads.
SIMULATED = ("seed", "state_duration", "limits", "beach", "sea", "bed", "turbulence", "current")
# Keys of an instrument that lay out simulated bursts. Recorded files bring their own.
SCHEDULE = ("rate", "burst_duration", "burst_interval", "first_burst", "bursts", "endurance")


def _parse_instrument(table: Any) -> Any:
    if not isinstance(table, dict):
        return table
    name = table.get("kind")
    if not isinstance(name, str) or name not in kinds():
        if name is None:
            raise ValueError(f"it needs a `kind`. Choose from: {', '.join(kinds())}")
        raise ValueError(unknown("kind of instrument", name, kinds()))
    kind = kinds()[name]
    if "source" not in table:
        instrument = (kind.emulator or kind.setup).model_validate(table)
        if kind.emulator is None:
            raise ValueError(f"{name} cannot be simulated; name its files in its `source`")
        if keys := instrument.keys_for_files():
            raise ValueError(f"{keys[0]} is for recorded files")
        return instrument
    for key in (*SCHEDULE, "effects"):
        if key in table:
            raise ValueError(
                f"`{key}` is for simulations. For recorded files, give `rate` and "
                "`burst_samples` in its `source`"
            )
    return kind.setup.model_validate(table)


class Interval(Settings):
    """A part of the campaign with one bed and one kind of sea, whose bursts are pooled.

    Intervals follow one another. Each takes what it does not give from the campaign.

    Examples
    --------
    >>> calm = st.Interval(name="calm", duration=3600, sea=st.Jonswap(hm0=0.4, tp=8))
    """

    name: str = Field(min_length=1, max_length=100)
    """Labels it in the results."""
    duration: float | None = Field(None, gt=0)
    """Its length (s); by default the campaign's `duration`."""
    depth: float | None = Field(None, gt=0, le=12000)
    """Surveyed still-water depth (m); by default the site's."""
    slope_deg: float | None = Field(None, ge=-15, le=15)
    """Surveyed slope (°); by default the site's."""
    sea: AnySea | None = None
    """Changes to the campaign's sea, or a whole sea if its kind differs."""
    bed: Bed | None = None
    """Changes to the campaign's bed."""
    turbulence: Turbulence | None = None
    """Changes to the campaign's turbulence."""
    current: Current | None = None
    """Changes to the campaign's current."""
    wind: Wind | None = None
    """Changes to the campaign's wind."""


class Limits(Settings):
    """Limits on the size of a simulation. One that would exceed them is refused before it starts.

    Examples
    --------
    >>> st.Limits(memory_gb=16)
    Limits(memory_gb=16)
    """

    memory_gb: float = Field(4.0, gt=0)
    """Memory for one worker (GB)."""
    disk_gb: float = Field(50.0, gt=0)
    """Size of the output folder (GB)."""
    list_length: int = Field(2000, ge=1)
    """Entries in a list of instruments, intervals, housings, gauges or heights."""
    sweep_values: int = Field(1000, ge=1)
    """Values in all the sweeps of one `score`."""


def ask_for_less(limit: str, enough: object) -> str:
    """Return the advice that ends the message about a limit."""
    return (
        f"Ask for less, or raise the limit: --set limits.{limit}={enough}, or in Python "
        f'overrides={{"limits.{limit}": {enough}}}'
    )


class Campaign(Settings):
    """Instruments at a site, and either the sea to simulate or the files that they recorded."""

    format_version: int = Field(FORMAT_VERSION, ge=1, le=FORMAT_VERSION)
    """Version of this file's layout."""
    name: str = Field(min_length=1, max_length=200)
    """Title of the report; by default the file's name."""
    description: str = ""
    """One line on what it is."""
    seed: int = Field(0, ge=0, lt=2**63)
    """Every random number derives from this."""
    start: Moment | None = None
    """When it starts, in UTC unless it says; by default the first recorded time, or 2000-01-01."""
    duration: float | None = Field(None, gt=0)
    """Length (s) of each interval that gives none, or of a campaign without intervals."""
    state_duration: float = Field(900.0, ge=10, le=86400)
    """About how long (s) each steady sea state lasts. Make it the interval between bursts."""
    site: Site = Site()
    """The water and the surveyed bed."""
    tide: Tide = Tide()
    """The predicted tide."""
    sea: AnySea | None = None
    """The waves to simulate."""
    bed: Bed = Bed()
    """The simulated bed: its roughness and ripples."""
    turbulence: Turbulence = Turbulence()
    """The simulated turbulence."""
    current: Current = Current()
    """The simulated mean current."""
    wind: Wind = Wind()
    """The wind over a `site.profile`."""
    beach: Beach | None = None
    """How simulated waves cross `site.profile`, or what reflects them."""
    limits: Limits = Limits()
    """The largest simulation that may start."""
    metadata: Metadata | None = None
    """Who made the data, and on what terms others may use them. It goes into the archive."""
    housing: tuple[Housing, ...] = ()
    """Hardware that blocks the flow."""
    interval: tuple[Interval, ...] = ()
    """Parts of the campaign, one after another, whose bursts are pooled."""
    instrument: tuple[Annotated[SerializeAsAny[Setup], BeforeValidator(_parse_instrument)], ...]

    @model_validator(mode="before")
    @classmethod
    def _inherit(cls, data: Any) -> Any:
        if not (isinstance(data, dict) and isinstance(data.get("interval"), list)):
            return data
        return data | {"interval": [_complete_interval(table, data) for table in data["interval"]]}

    @model_validator(mode="before")
    @classmethod
    def _beach_for_a_profile(cls, data: Any) -> Any:
        """Its defaults are then written out with the rest of the campaign."""
        site = data.get("site") if isinstance(data, dict) else None
        if isinstance(site, dict) and site.get("profile"):
            return {"beach": {}} | data
        return data

    @field_validator("instrument")
    @classmethod
    def _schedule_on_the_clock(cls, setups: tuple[Setup, ...], info: ValidationInfo) -> Any:
        """Simulate bursts where `processing.align` would cut them."""
        scheduled = []
        for setup in setups:
            if setup.processing.align and setup.source is None:
                start = info.data.get("start") or DEFAULT_START
                schedule = {"first_burst": first_on_the_clock(setup, start)}
                if setup.burst_interval is None:
                    schedule["burst_duration"] = setup.processing.align
                setup = setup.model_copy(update=schedule)
            scheduled.append(setup)
        return tuple(scheduled)

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        if not self.instrument:
            raise ValueError("it needs an [[instrument]]")
        names = {
            "instruments would share the folder": [i.key.casefold() for i in self.instrument],
            "intervals are named": [interval.name for interval in self.interval],
        }
        for what, used in names.items():
            for name, count in Counter(used).items():
                if count > 1:
                    raise ValueError(f"{count} {what} {name!r}; rename one")
        if len({setup.source is None for setup in self.instrument}) > 1:
            raise ValueError("either every instrument has a `source`, or none has")
        if any(setup.source and setup.source.runs for setup in self.instrument):
            self._check_programme()
        if any(interval.duration is None for interval in self.intervals[:-1]):
            raise ValueError("each interval but the last needs a `duration`")
        if self.beach and not (self.site.profile or self.recorded):  # a twin finds a profile
            self._refuse_beach_keys(self.beach.keys_for_a_profile)
        if self.beach and self.site.profile and self.beach.reflector_x is not None:
            raise ValueError("site.profile reflects at its end; remove beach.reflector_x")
        for key in ("structure_reflection", "structure_transmission"):
            if self.beach and dict(self.beach)[key] is not None and not self.recorded:
                if self.site.profile:
                    raise ValueError(f"on a profile, the bed is the structure; remove beach.{key}")
                if not self.site.structure:
                    raise ValueError(f"beach.{key} needs site.structure = [from, to]")
        if self.site.profile and any(i.depth or i.slope_deg for i in self.interval):
            raise ValueError("with site.profile, an interval cannot have a depth or slope_deg")
        return self

    def _check_programme(self) -> None:
        if not all(setup.source and setup.source.runs for setup in self.instrument):
            raise ValueError("either every instrument's `source` has runs = true, or none has")
        aligned = any(setup.processing.align for setup in self.instrument)
        if self.interval or self.tide.amplitude or aligned:
            raise ValueError(
                "runs have no common clock, and so no [[interval]], [tide] or processing.align. "
                "Give each run's depth in source.programme"
            )

    @property
    def has_runs(self) -> bool:
        """Whether it is a test programme."""
        source = self.instrument[0].source
        return source is not None and source.runs

    def _refuse_beach_keys(self, keys: list[str]) -> None:
        if keys:
            depth = self.site.depth or 1
            raise ValueError(
                f"[beach] needs site.profile for {', '.join(keys)}; a flat flume is profile = "
                f"[[0, {depth:g}], [{30 * depth:g}, {depth:g}]]. Over site.depth it takes only "
                "short_wave_reflection, reflector_x and the keys of a structure"
            )

    @property
    def recorded(self) -> bool:
        return self.instrument[0].source is not None

    @property
    def nonlinear(self) -> bool:
        return self.beach is not None and self.beach.model == "nonlinear"

    @property
    def intervals(self) -> tuple[Interval, ...]:
        """The intervals with what they inherit filled in; one, if the file has none."""
        defaults = {
            "duration": self.duration,
            "depth": self.site.depth,
            "slope_deg": self.site.slope_deg,
            **{name: value for name, value in self if name in INHERITED},
        }
        intervals = []
        for interval in self.interval or [Interval(name="all")]:
            inherited = {key: defaults[key] for key, value in interval if value is None}
            intervals.append(interval.model_copy(update=inherited))
        return tuple(intervals)

    @property
    def total_duration(self) -> float:
        return sum(interval.duration or math.inf for interval in self.intervals)

    def deployment(self) -> Deployment:
        """Return the campaign without anything that a field scientist would not know."""
        intervals = self.intervals
        ends = accumulate(interval.duration or math.inf for interval in intervals)
        setups = []
        for instrument in self.instrument:
            known = kinds()[instrument.kind].setup
            keys = {key: value for key, value in instrument if key in known.model_fields}
            setups.append(known.model_construct(**keys))
        return Deployment(
            self.name,
            self.start or DEFAULT_START,
            self.site,
            self.tide,
            tuple(housing.as_declared() for housing in self.housing if housing.declared),
            tuple(
                Survey(i.name, end, i.depth, i.slope_deg, i.wind or self.wind)
                for i, end in zip(intervals, ends, strict=True)
            ),
            tuple(setups),
        )


def _complete_interval(interval: Any, campaign: dict[str, Any]) -> Any:
    if not isinstance(interval, dict):
        return interval
    completed = dict(interval)
    for name in INHERITED:
        own, shared = interval.get(name), campaign.get(name)
        if isinstance(own, dict) and isinstance(shared, dict):
            kind = shared.get("kind", "jonswap")
            if own.get("kind", kind) == kind:
                completed[name] = shared | own
    return completed


def idle_keys(campaign: Campaign) -> list[str]:
    """Return a note on each key that has no effect on recorded files.

    Such keys are not refused, so that one campaign file can serve a simulation too.
    """
    if not campaign.recorded:
        return []
    defaults = Campaign.model_fields
    names = [
        f"[{key}]" if key in INHERITED else f"`{key}`"
        for key in ("state_duration", "sea", "bed", "turbulence", "current")
        if dict(campaign)[key] != defaults[key].default
        or any(dict(interval).get(key) for interval in campaign.interval)
    ]
    notes = [f"{name} has no effect on recorded files: it is for simulations." for name in names]
    if any(interval.sea and interval.sea.oblique for interval in campaign.intervals):
        notes = [note for note in notes if not note.startswith("[sea]")]
        notes.append("With recorded files, [sea] only gives the direction of the waves to a twin.")
    if campaign.duration and all(interval.duration for interval in campaign.interval[:-1]):
        notes.append(
            "`duration` has no effect on recorded files, which are analysed to their end. Use "
            "processing.window for a part."
        )
    return notes
