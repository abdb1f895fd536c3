"""What is known of a deployment without the truth: the survey, and how each instrument was set."""

import cmath
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Self, cast

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, model_validator

from ..theory.base import SEA_WATER_DENSITY, Array
from ..theory.currents import wind_stress
from .presets import with_preset
from .profile_file import ProfileFile
from .settings import Settings, assumed
from .source import Moment, Source
from .specification import Specification, Uncertainty
from .units import Dimension
from .user_code import Function, Stage

MIN_SAMPLES = 16  # in a burst
DEFAULT_START = datetime(2000, 1, 1, tzinfo=UTC)  # of records without dates
_EQUATORIAL_RADIUS, _ECCENTRICITY_SQUARED = 6378137.0, 6.69437999e-3


def _check_profile(profile: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if len(profile) < 2 or any(after[0] <= before[0] for before, after in pairwise(profile)):
        raise ValueError("must list two or more [x, depth], with x increasing toward the shore")
    if profile[0][1] <= 0:
        raise ValueError("must start under water: depth is positive downward")
    return profile


def _check_structure(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError(f"must be [from, to], with x increasing shoreward, not {list(ends)}")
    return ends


def _read_if_files(profile: Any) -> Any:
    return ProfileFile.model_validate(profile).read() if isinstance(profile, dict) else profile


Profile = Annotated[
    tuple[tuple[float, float], ...],
    BeforeValidator(
        _read_if_files, json_schema_input_type=tuple[tuple[float, float], ...] | ProfileFile
    ),
    AfterValidator(_check_profile),
]
Relaxation = Annotated[float, Field(ge=0, le=10)]


class Site(Settings):
    """The water and the surveyed bed: a plane through x = 0, or a whole profile.

    x points shoreward. The processing is told all of this, so give what the survey found.

    Examples
    --------
    >>> plane = st.Site(depth=4, slope_deg=1.5)
    >>> flume = st.Site(density=1000, profile=[(0, 0.5), (3, 0.5), (13, 0)])
    >>> float(flume.depth_at(8))
    0.25
    """

    density: float = Field(SEA_WATER_DENSITY, ge=900, le=1300)
    """Density of the water (kg/m³)."""
    depth: float | None = Field(None, gt=0, le=12000)
    """Still-water depth (m). A simulation needs this or `profile`."""
    slope_deg: float | None = Field(None, ge=-15, le=15)
    """Bed slope (°), positive on a beach. If it is absent, a simulated bed is level."""
    profile: Profile | None = None
    """Pairs of x and still-water depth (m), in place of `depth` and `slope_deg`. A simulated sea
    enters at the first point, and passes out at the last if that is under water. A table
    with `files` reads the pairs from there."""
    structure: Annotated[tuple[float, float], AfterValidator(_check_structure)] | None = None
    """The x that a structure covers, [from, to] (m). Gauges before it measure the reflection, and
    gauges behind it the transmission."""
    reference_hm0: tuple[tuple[float, PositiveFloat], ...] | None = None
    """Pairs of x and Hm0 (m) from another source, to show beside the results across the shore."""
    shoreward_deg: float | None = Field(None, ge=0, le=360)
    """Bearing of the shoreward axis, clockwise from true north (°)."""
    latitude: float | None = Field(None, ge=-90, le=90)
    """Of the point x = 0, y = 0 (° north, WGS 84), for the archive and the deployment sheet."""
    longitude: float | None = Field(None, ge=-180, le=360)
    """Of the same point (° east)."""
    datum: str | None = Field(None, min_length=1)
    """The name of the vertical datum of surveyed levels, such as "NAVD88", for the archive."""
    bed_change: tuple[float, float] | None = None
    """How far the bed may fall and rise from the survey (m), such as [-0.5, 0.3]. The preflight
    and a search then allow for burial and drying. The simulated bed does not move."""
    depth_uncertainty: float | None = Field(None, ge=0)
    """How far the mean depth may be from the survey plus the tide (m); by default 5% of it."""
    slope_uncertainty_deg: float = Field(0.5, ge=0)
    """Accuracy of the surveyed slope (°)."""
    relaxation_range: tuple[Relaxation, Relaxation] = assumed((0.0, 2.0))
    """The least and the greatest relaxation α that the wave boundary layer may have. Grant and
    Madsen's model has 0, and Zou and Hay's has 2."""
    ripple_height: float = assumed(0.003, ge=0, le=0.5)
    """Root-mean-square height of the ripples that may lie under a velocity profile (m). Zero is
    a bed that is known to be smooth."""
    ripple_wavelength: float = assumed(0.08, gt=0)
    """Their mean distance from crest to crest (m)."""

    @model_validator(mode="after")
    def _check_bed(self) -> Self:
        if self.profile and (self.depth is not None or self.slope_deg is not None):
            raise ValueError("give either `profile`, or `depth` and `slope_deg`")
        if self.bed_change and not self.bed_change[0] <= 0 <= self.bed_change[1]:
            raise ValueError("bed_change must be [fall, rise] from the survey, such as [-0.5, 0.3]")
        if self.relaxation_range[0] > self.relaxation_range[1]:
            raise ValueError("relaxation_range must be [least, greatest]")
        return self

    @property
    def relief(self) -> float:
        """Standard deviation of the height of the rippled sand (m)."""
        return self.ripple_height / math.sqrt(8)

    def depth_at(self, x: Array | float) -> Array:
        """Surveyed still-water depth (m); NaN where there is no survey."""
        if self.profile:
            along, depth = np.transpose(self.profile)
            return np.asarray(np.interp(x, along, depth, np.nan, np.nan))
        return np.asarray((self.depth or np.nan) - np.tan(np.radians(self.slope_deg or 0)) * x)

    def sides(self, x: Array) -> tuple[Array, Array]:
        """Masks of the places before and behind the structure. Without one, all are before."""
        if self.structure is None:
            return np.ones(len(x), bool), np.zeros(len(x), bool)
        before = x <= self.structure[0]
        return before, (x >= self.structure[1]) & ~before

    def slope_at(self, x: float) -> float:
        """−dh/dx of the profile; at one of its corners, the mean of both sides."""
        assert self.profile
        ends = np.clip(x + np.array([-1e-3, 1e-3]), self.profile[0][0], self.profile[-1][0])
        return float(-np.diff(self.depth_at(ends))[0] / (np.diff(ends)[0] or np.nan))

    def position_of(self, x: Array | float, y: float) -> tuple[Array, Array]:
        """Latitude and longitude (°) of points in the site's axes; NaN where they are not known."""
        north, east = (np.nan if v is None else v for v in (self.latitude, self.longitude))
        turn = np.nan if self.shoreward_deg is None else np.radians(90 - self.shoreward_deg)
        place = np.asarray(x) + 1j * y
        offset = np.where(place == 0, 0, place * (np.cos(turn) + 1j * np.sin(turn)))  # east, north
        # The radii of curvature of WGS 84, across the meridian and along it.
        shrink = 1 - _ECCENTRICITY_SQUARED * np.sin(np.radians(north)) ** 2
        across = _EQUATORIAL_RADIUS / np.sqrt(shrink)
        along = across * (1 - _ECCENTRICITY_SQUARED) / shrink
        east = east + np.degrees(offset.real / (across * np.cos(np.radians(north))))
        return north + np.degrees(offset.imag / along), east - 360 * np.round(east / 360)

    def reference_hm0_at(self, x: Array) -> Array:
        """NaN where none is given for that very position."""
        given = dict(self.reference_hm0 or ())
        return np.array([given.get(float(at), np.nan) for at in x])


class Tide(Settings):
    """The predicted tide: a rise and fall of level, with no current.

    A simulation adds it to the water level. The processing adds it to the surveyed depth.

    Examples
    --------
    >>> st.Tide(amplitude=0.8).level(np.array([0.0, 22357.0])).round(2)
    array([ 0.8, -0.8])
    """

    amplitude: float = Field(0.0, ge=0)
    """Half the range (m)."""
    period: float = Field(44714.0, gt=0)
    """Period (s); by default the principal lunar tide's."""
    high_water: float = 0.0
    """Time of a high water, after the campaign's start (s)."""

    def level(self, times: Array | float) -> Array:
        if not self.amplitude:  # most campaigns declare none, and the cosine is slow
            return 0.0 * np.asarray(times)
        return self.amplitude * np.cos(2 * np.pi * (times - self.high_water) / self.period)


class Wind(Settings):
    """A steady wind, which drives a current on a `site.profile`. It makes no waves.

    The processing is told of it, for the balance of momentum along the shore.

    Examples
    --------
    >>> alongshore = st.Wind(speed=8, direction_deg=90)
    """

    speed: float = Field(0.0, ge=0, le=40)
    """At 10 m above the water (m/s)."""
    direction_deg: float = Field(0.0, ge=-360, le=360)
    """Where it blows to, anticlockwise from shoreward (°); ±90 is alongshore."""

    def stress(self, density: float) -> complex:
        """On water of that density, over the density, as x + iy (m²/s²)."""
        return cmath.rect(wind_stress(self.speed, density), math.radians(self.direction_deg))


class Housing(Settings):
    """Hardware that blocks the flow, taken as a sphere.

    Examples
    --------
    >>> canister = st.Housing(radius=0.08, height=0.9, x=-0.2)
    """

    radius: float = Field(gt=0)
    """Radius (m)."""
    height: float = Field(gt=0)
    """Height of the centre above the bed (m)."""
    x: float = 0.0
    """Shoreward position of the centre (m)."""
    y: float = 0.0
    """Alongshore position of the centre (m)."""
    declared: bool = True
    """Whether the pipeline is told of it."""
    radius_uncertainty: float | None = Field(None, ge=0)
    """How far the radius may be out (m); by default 15% of it, as hardware is no sphere."""
    position_uncertainty: float = assumed(0.02, ge=0)
    """How far each of x, y and the height may be out (m)."""
    radius_error: float = 0.0
    """In a simulation, the true radius minus `radius` (m). The pipeline is not told."""
    position_error: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """The same for x, y and the height (m)."""

    hidden: ClassVar[frozenset[str]] = frozenset({"radius_error", "position_error"})

    @model_validator(mode="after")
    def _truly_there(self) -> Self:
        if self.radius + self.radius_error <= 0 or self.height + self.position_error[2] <= 0:
            raise ValueError("its errors must leave a true radius and height above zero")
        if self.radius_margin > self.radius / 2:
            raise ValueError("radius_uncertainty can be half the radius at most")
        return self

    @property
    def radius_margin(self) -> float:
        return 0.15 * self.radius if self.radius_uncertainty is None else self.radius_uncertainty

    def as_declared(self) -> "Housing":
        return self.model_copy(update={"radius_error": 0.0, "position_error": (0.0, 0.0, 0.0)})

    def as_built(self) -> "Housing":
        x, y, height = np.add((self.x, self.y, self.height), self.position_error).tolist()
        true = {"radius": self.radius + self.radius_error, "x": x, "y": y, "height": height}
        return self.as_declared().model_copy(update=true)


def _check_window(window: tuple[Any, Any]) -> tuple[Any, Any]:
    if isinstance(window[0], datetime) != isinstance(window[1], datetime):
        raise ValueError("give two dates and times, or two numbers of seconds")
    if not window[0] < window[1]:
        raise ValueError("must end after it starts")
    return window


class Processing(Settings):
    """Options that the processing of every instrument shares."""

    window: (
        Annotated[tuple[float | Moment, float | Moment], AfterValidator(_check_window)] | None
    ) = None
    """The part to analyse, [from, to]: dates and times (UTC unless they say) on the corrected
    clock, or seconds from the first sample."""
    align: float | None = Field(None, ge=1, le=1e7)
    """Make bursts of this many seconds that start on the corrected clock: 1800 gives every
    instrument the same half hours. It takes the place of any other length of burst."""
    trim: bool = True
    """Leave out the parts of a burst in which the sensor is in air or being moved, or the water is
    still."""
    despike: Stage = True
    """Flag and replace spikes. A function(series, rate) returns their mask."""
    spike_threshold: float = Field(6.0, ge=2)
    """The smallest jump that can be a spike, in units of the sample-to-sample noise."""
    fill_gaps: Stage = True
    """Fill short gaps. A function(series, rate) returns the series filled."""
    max_gap: float | None = Field(None, ge=0)
    """The longest gap to fill (s); by default one typical wave period. Longer ones are left out."""
    max_filled: float = Field(0.2, ge=0, le=1)
    """The largest share of a channel that may be filled before it is set aside."""
    max_unusable: float = Field(0.1, ge=0, lt=1)
    """The largest share of channels and bursts that may be set aside before a check fails."""
    segment_samples: int | None = Field(None, ge=16)
    """Length of a Welch segment; by default the power of two nearest to 2/15 of a burst."""
    overlap: float = Field(0.75, ge=0, le=0.95)
    """Overlap of the Welch segments."""
    analyse: Stage = True
    """Analyse the cleaned bursts. A function(record, setup) returns one burst's results by name."""
    add_results: Function | None = None
    """A function(record, setup), as for `analyse`, whose results are added to the built-in ones."""


class Endurance(Settings):
    """Memory and battery. The preflight says how long they last, and a study keeps within them."""

    days: float | None = Field(None, gt=0)
    """How long it must record; by default until its last burst in the campaign."""
    memory_mb: float | None = Field(None, gt=0)
    """Size of the recorder (MB)."""
    sample_bytes: float = assumed(4.0, gt=0)
    """What one sample takes of that."""
    cell_bytes: float = Field(0.0, ge=0)
    """What each cell of a profiler adds to a sample."""
    second_bytes: float = Field(0.0, ge=0)
    """What each second of a burst takes beside its samples."""
    battery_wh: float | None = Field(None, gt=0)
    """Usable energy of the battery (Wh)."""
    power_w: float | None = Field(None, gt=0)
    """Power drawn during a burst (W)."""
    sleep_w: float = assumed(0.0, ge=0)
    """Power drawn between bursts (W)."""


class Setup(Settings):
    """How an instrument was set: what a field scientist would know of it.

    Each kind of instrument extends this class, and gives `kind` its own default. The fields are
    the keys of its [[instrument]] table.
    """

    dimension: ClassVar[Dimension] = "length"  # of the values in its source files
    uneven: ClassVar[bool] = False  # whether their samples may come at any time

    name: str = Field(default=cast(str, None), min_length=1, max_length=100)
    """Names its folder under raw/ and its group in results.nc; by default its kind."""
    kind: str
    """Which instrument it is."""
    preset: str | None = None
    """A [commercial instrument](presets.md) of this kind, whose figures become the defaults."""
    rate: float = Field(10.0, gt=0, le=1e5)
    """Samples per second in a simulation. A recorded file's rate belongs in `source`."""
    burst_duration: float = Field(480.0, gt=0, le=1e9)
    """Length of a simulated burst (s)."""
    burst_interval: float | None = Field(None, gt=0)
    """Time from the start of one simulated burst to the next (s); by default they abut."""
    first_burst: float = Field(0.0, ge=0)
    """Start of the first simulated burst, after the campaign's start (s)."""
    bursts: int | None = Field(None, ge=1)
    """The most bursts to simulate; by default as many as fit."""
    clock_offset: float = 0.0
    """How far its clock is known to be ahead at the campaign's start (s)."""
    clock_drift_ppm: float = Field(0.0, ge=-1e4, le=1e4)
    """How fast its clock is known to gain (µs/s)."""
    clock_uncertainty: float = assumed(0.1, ge=0)
    """How far its clock may be out after those corrections (s)."""
    endurance: Endurance | None = None
    processing: Processing = Processing()
    source: Source | None = None

    @model_validator(mode="before")
    @classmethod
    def _with_name_and_preset(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        kind = data.get("kind", cls.model_fields["kind"].default)
        if cls.__module__.startswith("seatrial."):  # a plug-in may have its own key of that name
            data = with_preset(data, kind, cls.model_fields)
        return {"name": kind} | data

    @model_validator(mode="after")
    def _check_bursts(self) -> Self:
        if self.burst_samples < MIN_SAMPLES:
            raise ValueError(f"rate × burst_duration must give at least {MIN_SAMPLES} samples")
        if (self.burst_interval or math.inf) < self.burst_duration:
            raise ValueError("burst_interval must be at least burst_duration")
        return self

    def specification(self) -> Specification:
        """Return what the analyses are told of this instrument.

        It is made from those of these keys that the setup has: `x`, `y`, `height`, `depth`,
        `sound_speed`, `wake_loss`, and the ones named `..._uncertainty`. A kind of instrument
        overrides it to add more, such as what its sensor averages over.
        """
        keys = dict(self)
        sound = keys.get("sound_speed_uncertainty", 0.0) / keys.get("sound_speed", 1.0)
        uncertainty = Uncertainty(
            scale=math.hypot(keys.get("gain_uncertainty", 0.0), sound),
            level=keys.get("level_uncertainty", 0.0),
            clock=self.clock_uncertainty,
            tilt_deg=keys.get("tilt_uncertainty_deg", 0.0),
            heading_deg=keys.get("heading_uncertainty_deg", 0.0),
            wake_loss=keys.get("wake_loss", 0.0),
        )
        return Specification(
            self.name,
            label=self.kind.upper(),
            x=_numbers(keys.get("x")),
            y=keys.get("y", 0.0),
            simultaneous=bool(self.positions),
            heights=_numbers(keys.get("height")),
            depths=_numbers(keys.get("depth")),
            uncertainty=uncertainty,
        )

    def keys_for_files(self) -> list[str]:
        """Those of its settings that only recorded files can have."""
        return []

    def has_file_for_each_height(self, lengths: Sequence[float]) -> bool:
        """Whether files of these lengths (s) are each one stop of a traverse through heights."""
        return False

    @property
    def key(self) -> str:
        return safe_name(self.name)

    @property
    def channels(self) -> int | None:
        """How many channels its source files must hold, where the setup says."""
        return 1

    @property
    def positions(self) -> tuple[float, ...]:
        """The shoreward position (m) of each point that it records at the same time."""
        return _numbers(dict(self).get("x"))

    @property
    def burst_samples(self) -> int:
        return round(self.burst_duration * self.rate)

    def clock_error(self, stamps: Array) -> Array:
        """The known amount by which each time stamp is ahead (s)."""
        return self.clock_offset + 1e-6 * self.clock_drift_ppm * stamps

    def burst_count(self, duration: float) -> int:
        room = duration - self.first_burst - self.burst_duration
        count = math.floor(room / (self.burst_interval or self.burst_duration) + 1e-9) + 1
        return max(0, min(count, self.bursts or count))

    def burst_start(self, index: int) -> float:
        return self.first_burst + index * (self.burst_interval or self.burst_duration)


@dataclass(frozen=True)
class Survey:
    """The surveyed bed and the wind in one interval, which ends at `end` seconds."""

    name: str
    end: float
    depth: float | None
    slope_deg: float | None
    wind: Wind = field(default_factory=Wind)


@dataclass(frozen=True)
class Deployment:
    """The site, the survey and the instruments. It is all that the pipeline is told."""

    name: str
    start: datetime
    site: Site
    tide: Tide
    housings: tuple[Housing, ...]
    intervals: tuple[Survey, ...]
    instruments: tuple[Setup, ...]

    def interval_at(self, time: float) -> int:
        """Index of the interval that holds `time`; the first and last have no outer limit."""
        return sum(time >= survey.end for survey in self.intervals[:-1])


def places_of(instrument: Setup) -> list[float]:
    """Every x at which it stands. One that gives none is at 0."""
    return list(instrument.specification().x or [0.0])


def _numbers(given: Any) -> tuple[float, ...]:
    """A key that holds one number, several or None, as a tuple."""
    if given is None:
        return ()
    return tuple(np.ravel(given).tolist())


def safe_name(name: str) -> str:
    """`name` as one folder or netCDF group, which cannot lead out of its parent."""
    return re.sub(r"[^\w-]+", "_", name).strip("_-")[:60] or "unnamed"
