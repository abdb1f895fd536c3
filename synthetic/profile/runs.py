"""A campaign's nonlinear sea as runs of the solver, each with one sea state and one water level.

The runs depend on the sea alone, and never on the instruments.
"""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from ...records.deployment import Profile
from ...theory.base import Array
from .. import surf
from ..beach import Beach
from ..flow import Timeline
from ..seas import Record, Span
from ..streams import stream
from ..surf.incident import TOP
from ..surf.lagoons import Lagoon
from ..synthesis import Lines, synthesise
from .currents import Forcing
from .refraction import Refraction, as_straight, straight_share

_TIDAL_STEP = 0.15  # the most that the tide should move during a run, in wave heights
_MOST_PERIODS = 1000  # in a run, which bounds its memory
_FAR_TAIL = 0.15  # the most variance that may lie above three times the peak frequency
_LEAD = 10  # peak periods of sea that the solver is given beyond each end of a run
_REACH = 0.15  # depths; the flow is kept this far round an instrument, for its beams and arms


class SteadySea:
    """One sea state at the profile's first point, and how it is cut into runs."""

    def __init__(
        self,
        timeline: Timeline,
        index: int,
        seed: int,
        beach: Beach,
        profile: Profile,
        lagoons: Sequence[Lagoon],
    ) -> None:
        stretch, tide = timeline.stretches[index], timeline.tide
        self.stretch, self.beach, self.profile, self.tide = stretch, beach, profile, tide
        # A lagoon's level depends on all that came before.
        self.lagoons = lagoons
        self.history = repr((timeline.stretches[: index + 1], tide, seed)) if lagoons else ""
        self.index, self.seed, sea = index, seed, stretch.conditions.sea
        if isinstance(sea, Record) and beach.second_order is not None:
            raise surf.OutOfRange(
                "it finds a record's bound waves itself; remove beach.second_order"
            )
        self.level = timeline.level(stretch)
        depth = stretch.conditions.depth + self.level
        span = Span(stretch.start, beach.signal_period or stretch.duration, depth)
        lines = sea.lines(span, stream(seed, "sea", index))
        frequency, amplitude = lines.frequency, stretch.scale * lines.amplitude
        if repeat := beach.signal_period:
            frequency = np.maximum(np.rint(frequency * repeat), 1) / repeat
        self.lines = Lines(frequency, amplitude, lines.period, lines.origin)
        power = np.abs(amplitude) ** 2
        if not power.sum() > 0:
            raise surf.OutOfRange("the offshore sea has no waves")
        self.peak = _peak(frequency, power, dense=lines.period is not None)
        self.height = float(np.sqrt(8 * power.sum()) if lines.period else 2 * abs(amplitude).sum())
        tail = power[frequency > 3 * self.peak].sum() / power.sum()
        if tail > _FAR_TAIL:
            raise surf.OutOfRange(
                f"{tail:.0%} of the sea's variance is in waves of under a third of the peak "
                f"period ({1 / self.peak:.3g} s), which the nonlinear model's cells cannot carry"
            )

    def plan(self, level: float, duration: float) -> surf.Plan:
        x, depth = np.transpose(self.profile)
        end = self.beach.end_of(self.profile)
        depth = depth + self.stretch.conditions.bed.depth_error + level
        reflection = 1.0 if self.beach.wall_reflection is None else self.beach.wall_reflection
        return surf.plan(x, depth, self.peak, self.height, duration, end, reflection)

    @cached_property
    def length(self) -> float:
        """Of each run (s). A board's signal is solved for one turn, which then repeats."""
        if self.beach.signal_period:
            return self.beach.signal_period
        rise = 2 * np.pi * self.tide.amplitude / self.tide.period
        steady = _TIDAL_STEP * self.height / rise if rise else math.inf
        # Shorter runs would spend their time on starting from rest.
        wanted = max(steady, 2 * self.plan(self.level, 1.0).spin_up)
        count = round(self.stretch.duration / min(wanted, _MOST_PERIODS / self.peak))
        return self.stretch.duration / max(count, 1)

    @property
    def solved_once(self) -> bool:
        """Whether all its runs are alike, because the signal repeats and no water is stored."""
        return bool(self.beach.signal_period) and not self.lagoons

    @property
    def count(self) -> int:
        return math.ceil(self.stretch.duration / self.length - 1e-9)

    @property
    def margin(self) -> float:
        """Runs overlap by a few times this (s), so that one can hand over to the next."""
        return min(max(1 / self.peak, 2.0), self.length / 8)


def _peak(frequency: Array, power: Array, dense: bool) -> float:
    """The mean frequency weighted by density⁴ (Young 1995)."""
    if dense and len(power) > 1:
        lines = np.average(frequency, weights=power) / np.diff(frequency).min()
        power = scipy.ndimage.gaussian_filter1d(power, max(lines / 30, 0.1), mode="constant")
    return float(np.average(frequency, weights=(power / power.max()) ** 4))


@dataclass(frozen=True)
class Solved:
    """A run's solution at some of its nodes. `key` stands for all that went into it."""

    key: str
    nodes: Array  # numbers among `Run.nodes`, rising
    solution: surf.Solution
    lagoon_levels: tuple[float, ...]  # m above the profile's datum, when the next run begins


class Run:
    """Run `number` of a sea state. Numbers beyond the state's own serve a wrong clock."""

    def __init__(self, sea: SteadySea, number: int) -> None:
        self.sea, self.number = sea, number
        self.start = sea.stretch.start + number * sea.length
        self.origin = self.start - 3 * sea.margin  # the campaign's time when its own clock reads 0
        self.repeats = bool(sea.beach.signal_period)
        middle = self.start + sea.length / 2
        self.level = sea.level if self.repeats else float(sea.tide.level(middle))

    @property
    def label(self) -> tuple[int, int]:
        """The sea state and the number of the run whose solution it has."""
        return self.sea.index, 0 if self.sea.solved_once else self.number

    @property
    def datum_depth(self) -> float:
        """How far its still water is above the profile's datum (m)."""
        return self.level + self.sea.stretch.conditions.bed.depth_error

    @property
    def closed_lagoons(self) -> list[Lagoon]:
        """The lagoons whose crests are above its still water."""
        return [each for each in self.sea.lagoons if each.crest >= self.datum_depth]

    @cached_property
    def plan(self) -> surf.Plan:
        sea, waves = self.sea, self.sea.stretch.conditions.sea
        duration = sea.length + 6 * sea.margin
        if waves.oblique:
            # Their crests reach the shore sooner, so the straight waves must go on for longer.
            cosine = straight_share(waves, np.array([sea.peak])).item() ** 2
            duration += (1 - cosine) * sea.plan(self.level, 1.0).spin_up / 3
        return sea.plan(self.level, duration)

    @cached_property
    def refraction(self) -> Refraction | None:
        """None if the waves run straight ashore."""
        sea, waves = self.sea, self.sea.stretch.conditions.sea
        if not waves.oblique:
            return None
        x, depth = np.transpose(sea.profile)
        phases = stream(sea.seed, "directions", sea.index).uniform(0, 2 * np.pi, 3)
        return Refraction(waves, sea.lines, sea.peak, (x, depth + self.datum_depth), phases)

    @property
    def forcing(self) -> Forcing:
        conditions = self.sea.stretch.conditions
        stress = conditions.current.friction_velocity**2 * conditions.current.heading[1]
        slowness = self.refraction.slowness if self.refraction else 0.0
        return Forcing(slowness, complex(*conditions.wind), stress / self.plan.depth[0])

    @cached_property
    def nodes(self) -> Array:
        """Where the flow can be kept: the cells' centres, and the profile's ends."""
        x, (start, end) = self.plan.x, self.plan.profile[0][[0, -1]]
        gap = np.diff(x).min() / 4
        return np.concatenate([[start], x[(x > start + gap) & (x < end - gap)], [end]])

    def stencil(self, x: Array) -> Array:
        """The four nodes round each x, as (point, 4)."""
        first = np.clip(np.searchsorted(self.nodes, x) - 2, 0, len(self.nodes) - 4)
        return first[:, None] + np.arange(4)

    def nodes_near(self, x: Array) -> Array:
        reach = _REACH * np.abs(np.interp(x, *self.plan.profile))
        low, high = self.stencil(x - reach)[:, 0] - 1, self.stencil(x + reach)[:, -1] + 1
        every = np.arange(len(self.nodes))
        return every[((every >= low[:, None]) & (every <= high[:, None])).any(axis=0)]

    @cached_property
    def _drive(self) -> tuple[Array, float, float]:
        """The series (elevation[, velocity], time), its rate, and its start on the run's clock."""
        sea, lines = self.sea, self.sea.lines
        first, last = -self.plan.spin_up - _LEAD / sea.peak, self.plan.duration + _LEAD / sea.peak
        origin = sea.stretch.start - 3 * sea.margin if self.repeats else self.origin
        record = sea.stretch.conditions.sea
        if isinstance(record, Record):
            rate = record.series[1]
            samples = np.arange(
                math.floor((origin + first) * rate), math.ceil((origin + last) * rate)
            )
            series = sea.stretch.scale * record.continued(samples)
            if record.oblique:
                series = as_straight(record, series)
            return series, rate, samples[0] / rate - origin
        rate, carried = 2.4 * TOP * sea.peak, lines.frequency < TOP * sea.peak
        times = origin - lines.origin + np.arange(first, last, 1 / rate)
        frequency = lines.frequency[carried]
        amplitude = lines.amplitude[carried] * straight_share(record, frequency)
        return synthesise(frequency, amplitude, lines.period, times)[None], rate, first

    @cached_property
    def key(self) -> str:
        sea, (series, *timing) = self.sea, self._drive
        kind = type(sea.stretch.conditions.sea).__name__
        given = kind, dict(sea.beach), sea.peak, sea.height, self.plan.duration, timing
        parts = [repr(given).encode(), np.array(self.plan.profile).tobytes(), series.tobytes()]
        if sea.lagoons:
            parts.append(repr((sea.history, sea.lagoons, self.number)).encode())
        return hashlib.sha256(b"".join(parts)).hexdigest()

    def solve(self, nodes: Array, before: Solved | None = None) -> Solved:
        """Keep the flow at `nodes`. Lagoons start as the run `before` left them."""
        beach, sea, (series, *timing) = self.sea.beach, self.sea.stretch.conditions.sea, self._drive
        if isinstance(sea, Record):
            velocity = series[1] if len(series) > 1 else None
            incident = surf.measured_sea(self.plan, series[0], *timing, velocity=velocity)
        else:
            incident = surf.synthetic_sea(
                self.plan,
                series[0],
                *timing,
                bound_long_waves=beach.second_order is not False,
                keep_variance=sea.random,
            )
        lagoons: dict[Lagoon, float | None] = dict.fromkeys(self.sea.lagoons)
        if before:
            for lagoon, level in zip(self.sea.lagoons, before.lagoon_levels, strict=True):
                if lagoon in self.closed_lagoons:
                    lagoons[lagoon] = level - self.datum_depth
        solution = surf.solve(
            self.plan,
            incident,
            self.nodes[nodes],
            absorption=beach.absorption,
            absorption_cutoff=beach.absorption_cutoff,
            lagoons=lagoons,
            lagoon_time=self.sea.length,
        )
        levels = tuple(level + self.datum_depth for level in solution.lagoon_levels)
        return Solved(self.key, nodes, solution, levels)
