"""The surface over an ADCP: by the best of its tracking, its vertical beam and its pressure."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import scipy
import xarray as xr

from ...records.errors import InputError
from ...records.layout import sampling_rate
from ...records.setups.adcp import AdcpSetup
from ...theory.base import GRAVITY, Array, ratio
from ..checks import Check, CheckDefinition
from ..interfaces import Analysis, AnalysisResult, Burst, Context
from ..kernels.beams import surface_from_vertical_velocity
from ..kernels.current import current_under_surface
from ..kernels.pressure import pressure_cutoff
from ..kernels.series import detrended, tukey
from ..kernels.spectra import cross_spectra
from ..measurements.flags import Flagged, Reason
from ..results import BurstSummary, labels, quantity, rounded
from .placement import placements
from .pressure_port import (
    OUT_OF_WATER,
    PortBurst,
    PortLevel,
    clean_head,
    corrected_level,
    has_pressure,
    port_bursts,
    port_facts,
)
from .surface import clean_elevation, datum_of, depth_attributes

_MOST_TILT = 10.0  # degrees, beyond which the surface's echo misses the head
_MOST_LOST = 0.1  # of the tracked samples, which is RDI's limit
_MOST_FILLED = 0.05  # of a cell of the vertical beam
_SURE_GAIN = 3.0  # of the correction for depth, up to which the pressure is trusted most
_WORTH_ADDING = 0.02  # of the variance, which the vertical beam must add to the pressure's
_UNSEEN_TROUGH = 1.1  # pressure misses the short waves in a trough
_UNKNOWN_TROUGH = 0.2  # of the depth, if nothing has measured the waves yet
_RISE = 6.0  # of the density from a lower frequency; turbulence and noise never rise so much
_SURE_COHERENCE = 0.8
ALLOWANCE = 0.15  # between the heights of the same waves by two methods
_WORDS = {"tracking": "surface tracking", "vertical_beam": "vertical beam", "pressure": "pressure"}


class Match(NamedTuple):
    """One surface against another, about the spectral peak. NaN if there are no waves."""

    gain: float = np.nan  # negative if the crests of one are the other's troughs
    coherence: float = np.nan

    @property
    def is_wrong(self) -> bool:
        return abs(self.gain - 1) > ALLOWANCE or self.coherence < 0.5


@dataclass(frozen=True)
class Surfaces:
    """What is known of the surface before the beams are cleaned. Levels are above the bed (m)."""

    record: xr.Dataset
    context: Context[AdcpSetup]
    height: float  # of the head
    bed_rise: float
    expected_depth: float  # by the survey and the tide; NaN if there is none
    tracked: Flagged | None
    port: PortBurst | None
    head: Flagged | None  # of water over the port
    in_still_water: PortLevel | None  # the port's level, before the current is known

    @classmethod
    def of(cls, record: xr.Dataset, context: Context[AdcpSetup], upward: Array) -> "Surfaces":
        """`upward` is the cosine of the head's angle from the vertical."""
        options = context.setup.processing
        (place,) = placements(record["time"].values, context)
        tracked = port = head = level = None
        if "surface_range" in record and upward.mean() > 0:
            tracked = _tracked_level(record, context, upward, place.height)
        if has_pressure(record):
            (port,) = port_bursts(record, context)
            head = clean_head(port, options, context.burst_samples)
            level = corrected_level(head, port, options)
        expected = place.surveyed_depth + place.tide
        return cls(
            record, context, place.height, place.bed_rise, expected, tracked, port, head, level
        )

    @property
    def _levels(self) -> dict[str, Array]:
        """Those of the tracking and of the pressure that give numbers."""
        pressure = self.in_still_water.level if self.in_still_water else None
        found = {"tracking": self.tracked, "pressure": pressure}
        return {name: each.values[0] for name, each in found.items() if _is_sound(each) and each}

    @property
    def depth(self) -> float:
        """The mean depth. Even a record whose waves cannot be used may give it."""
        for level in self._levels.values():
            return float(level.mean())
        if self.head and self.head.problems[0] == OUT_OF_WATER:
            return self.height
        if self.head and not self.head.problems[0].startswith("dead"):
            return float(np.nanmedian(self.head.values)) + self.height
        if not self.expected_depth > 0:
            raise InputError(
                "neither pressure nor surface_range tells where the surface is. Give the `depth`"
            )
        return self.expected_depth

    @property
    def lowest_trough(self) -> float:
        troughs = []
        for name, level in self._levels.items():
            # A false echo that is left in the tracking must not pass for a trough.
            fall = min(level.mean() - level.min(), 5 * level.std())
            troughs.append(level.mean() - fall * (_UNSEEN_TROUGH if name == "pressure" else 1))
        return float(min(troughs, default=(1 - _UNKNOWN_TROUGH) * self.depth))

    def best(
        self, flow: list[Flagged], vertical: Flagged | None, heights: Array
    ) -> tuple[dict[str, tuple[Any, ...]], dict[str, Any]]:
        """Return the processed record's variables and attributes for the best surface.

        `flow` is u, v and w by height. The `vertical` beam's cells are at `heights`.
        """
        options, levels = self.context.setup.processing, self._levels
        current, port = self._current(flow), self.in_still_water
        if current and self.head and self.port:
            port = corrected_level(self.head, self.port, options, current)
        waves = self._from_vertical_beam(vertical, heights, current)
        found = {"tracking": self.tracked, "pressure": port.level if port else None}
        if waves is not None:
            found["vertical_beam"] = self._with_long_waves(waves, port)
        candidates = {name: level for name, level in found.items() if level}

        reference = "pressure" if _is_sound(found["pressure"]) else "tracking"
        others = {"tracking": levels.get("tracking"), "vertical_beam": waves}
        matches = {
            name: self._match(candidates[reference].values[0], series, reference)
            for name, series in others.items()
            if series is not None and name != reference and _is_sound(found[reference])
        }
        facts: dict[str, Any] = {f"{name}_gain": each.gain for name, each in matches.items()}
        if matches.get("vertical_beam", Match()).coherence < _SURE_COHERENCE:
            facts["vertical_beam_gain"] = np.nan  # its noise or the eddies hide small waves
        facts["water_depth"] = self.depth
        if len(levels) == 2:
            facts["tracking_offset"] = float(np.mean(levels["tracking"] - levels["pressure"]))
        if self.tracked:
            facts["tracking_problem"] = self.tracked.problems[0]
        if options.surface != "best" and options.surface not in candidates:
            raise InputError(
                f"processing.surface asks for the {_WORDS[options.surface]}, and the "
                "record gives none"
            )
        if not candidates:
            return {}, facts
        name = _choose(candidates, matches) if options.surface == "best" else options.surface
        variables, more = self._laid_out(candidates[name], port if name == "pressure" else None)
        return variables, facts | more | {"surface_source": name, "wave_current": current}

    def _current(self, flow: list[Flagged]) -> float:
        """Along the waves (m/s), as a mean over the cells."""
        cells = flow[0].problems == ""
        if not (cells.any() and self._levels):
            return 0.0
        mean = np.array([each.values[cells].mean(axis=0) for each in flow[:2]])
        level = next(iter(self._levels.values()))
        top = pressure_cutoff(self.height, self.depth, self.context.setup.processing.max_gain)
        found = current_under_surface(mean, level, sampling_rate(self.record), top)
        return float(np.nan_to_num(found.speed))

    def _from_vertical_beam(
        self, w: Flagged | None, heights: Array, current: float
    ) -> Array | None:
        """The waves, from the upper half of its sound cells."""
        if w is None:
            return None
        filled = np.mean((w.reasons & int(Reason.FILLED)) != 0, axis=-1)
        cells = np.flatnonzero(
            (w.problems == "") & (filled < _MOST_FILLED) & (heights < self.depth)
        )
        if not len(cells):
            return None
        cells, options = (
            cells[heights[cells] >= heights[cells].mean()],
            self.context.setup.processing,
        )
        return surface_from_vertical_velocity(
            w.values[cells],
            heights[cells],
            sampling_rate(self.record),
            self.depth,
            lowest=options.band_edges[1],
            max_gain=options.max_gain,
            current=current,
        )

    def _with_long_waves(self, waves: Array, port: PortLevel | None) -> Flagged:
        """The vertical beam hardly feels long waves, so the pressure gives those."""
        if not (port and _is_sound(port.level)):
            return Flagged.of(self.depth + waves[None])
        size, level = len(waves), port.level.values[0]
        frequency = scipy.fft.rfftfreq(size, 1 / sampling_rate(self.record))
        short = frequency > np.fmin(
            pressure_cutoff(self.height, self.depth, _SURE_GAIN), port.cutoff
        )
        change = scipy.fft.rfft(detrended(waves - level) * tukey(size, 0.02, True)) * short
        return replace(port.level, values=(level + scipy.fft.irfft(change, size))[None])

    def _match(self, reference: Array, other: Array, name: str) -> Match:
        top = np.inf
        if name == "pressure":
            top = pressure_cutoff(self.height, self.depth, _SURE_GAIN)
        rate, length = sampling_rate(self.record), max(len(other) // 16, 16)
        pair = cross_spectra(reference, other, rate, length)
        inside = (pair.frequency >= self.context.setup.processing.band_edges[1] / 2) & (
            pair.frequency <= top
        )
        density, cross = pair.reference[inside], pair.cross[inside]
        peak = density > _RISE * np.minimum.accumulate(density)
        if not peak.any():
            return Match()
        peak &= density > density[peak].max() / 5
        # The size of the cross-spectrum is not lessened by noise, or by a small lag.
        size, own = np.abs(cross[peak]).sum(), density[peak].sum()
        coherence = ratio(size**2, own * pair.signal[inside][peak].sum(), 0.0)
        return Match(float(np.copysign(size / own, cross[peak].real.sum())), float(coherence))

    def _laid_out(
        self, level: Flagged, port: PortLevel | None
    ) -> tuple[dict[str, tuple[Any, ...]], dict[str, Any]]:
        """`port` is given if the level is that of the pressure alone."""
        setup, deployment, time = self.context.setup, self.context.deployment, self.record["time"]
        datum = (datum_of(setup, deployment) or 0.0) - self.bed_rise
        elevation = replace(level, values=level.values - datum)
        variables = elevation.variables("elevation", None)
        facts = depth_attributes(elevation, time.values, setup, deployment) | {"datum": datum}
        placed = port_facts(self.record, setup, placements(time.values, self.context))
        facts |= {name: each.item() for name, each in placed.items()}
        if not self._levels:  # its mean is only the survey's
            facts |= {"mean_depth": np.nan, "surveyed_depth": np.nan}
        if port and self.port and not self.port.converted:
            variables["gauge_pressure"] = ("time", deployment.site.density * GRAVITY * port.head)
            facts |= {"cutoff": port.cutoff, "gain": port.gain}
        return variables, facts | {"max_gain": setup.processing.max_gain}


def _is_sound(level: Flagged | None) -> bool:
    return level is not None and not level.problems[0]


def _tracked_level(
    record: xr.Dataset, context: Context[AdcpSetup], upward: Array, height: float
) -> Flagged:
    distance = record["surface_range"].values[None].astype(float)
    series = Flagged.of(distance * upward + height).rejected(distance <= 0, Reason.OUT_OF_RANGE)
    tilt = np.degrees(np.arccos(min(upward.mean(), 1)))
    if tilt > _MOST_TILT:
        series = series.set_aside([f"a tilt of {tilt:.0f}° is too much for surface tracking"])
    options = context.setup.processing
    series = clean_elevation(series, sampling_rate(record), options, context.burst_samples)
    lost = np.mean((series.reasons & ~int(Reason.SHORT_BURST)) != 0)
    if lost > _MOST_LOST:
        return series.set_aside([f"the surface was lost in {lost:.0%} of the samples"])
    return series


def _choose(levels: dict[str, Flagged], matches: dict[str, Match]) -> str:
    """The tracking, unless both others contradict it. Then the vertical beam, if it adds waves."""
    sound = [name for name in _WORDS if _is_sound(levels.get(name))]
    tracking, vertical = (matches.get(name, Match()) for name in ("tracking", "vertical_beam"))
    outvoted = tracking.is_wrong and np.isfinite(vertical.gain) and not vertical.is_wrong
    if "tracking" in sound and not (outvoted or tracking.coherence < 0.5):
        return "tracking"
    if "pressure" not in sound:
        return sound[0] if sound else next(iter(levels))
    if "vertical_beam" in sound and not vertical.is_wrong:
        more, less = (detrended(levels[n].values[0]).var() for n in ("vertical_beam", "pressure"))
        if more > (1 + _WORTH_ADDING) * less:
            return "vertical_beam"
    return "pressure"


# The surfaces against each other

_GAINS = {
    "tracking_gain": "height of the tracked waves over that by pressure, about the peak",
    "vertical_beam_gain": "height of the waves by the vertical beam over that by pressure or "
    "tracking, about the peak",
}
_TRACKING = CheckDefinition(
    "surface tracking and pressure give the same waves",
    "1",
    "linear theory's attenuation of pressure with depth",
    "The ratio of their heights about the spectral peak, in the median burst.",
    id="tracking_matches_pressure",
    about="record",
    title="Surface tracking and pressure give the same waves",
    advice="Check the pressure's units and `quantity`, and the head's height. Bubbles or a tilt "
    "may have spoilt the tracking; processing.surface chooses another source.",
)
_VERTICAL = CheckDefinition(
    "the vertical beam gives the same waves as the surface",
    "1",
    "linear theory's vertical velocity",
    "The ratio of their heights about the spectral peak, in the median burst. It is negative if "
    "the water falls while the surface rises.",
    id="vertical_beam_matches_surface",
    about="record",
    title="The vertical beam gives the same waves as the surface",
    advice="Velocities must be positive away from the head, with the vertical beam last. Check "
    "that, their units, the cells' ranges and the depth.",
)
_LEVEL = CheckDefinition(
    "surface tracking and pressure give the same depth",
    "m",
    "the weight of the water",
    "Tracked less by pressure, in the median burst. The allowance is 0.3 m for the weather, and "
    "2% of the depth for the speed of sound and the density.",
    id="tracking_matches_depth",
    about="record",
    title="Surface tracking and pressure give the same depth",
    advice="Check `quantity` and air_pressure, and the zero of the pressure. The tracking may have "
    "locked on to bubbles or ice.",
)
_SURF = 0.3  # Hm0 over the depth, from which linear theory is only rough


def _summarise(burst: Burst, context: Context[Any]) -> BurstSummary:
    facts = burst.record.attrs
    variables = {
        "surface_source": labels((), facts.get("surface_source", ""), "what gave the surface"),
        "tracking_problem": labels((), facts.get("tracking_problem", ""), "why tracking failed"),
    }
    for name, words in _GAINS.items():
        variables[name] = quantity((), facts.get(name, np.nan), "1", words)
    offset, words = facts.get("tracking_offset", np.nan), "tracked depth less that by pressure"
    return BurstSummary(variables | {"tracking_offset": quantity((), offset, "m", words)}, {})


def _conclude(bursts: xr.Dataset, context: Context[Any]) -> AnalysisResult:
    checks: list[Check] = []
    typical = {
        name: float(bursts[name].median())
        for name in (*_GAINS, "tracking_offset", "hm0", "mean_depth")
        if name in bursts and bursts[name].count()
    }
    depth = typical.get("mean_depth", np.nan)
    for name, definition in zip(_GAINS, (_TRACKING, _VERTICAL), strict=True):
        if name in typical:
            check = definition.agrees(typical[name], 1, 0, ALLOWANCE)
            if (
                check.status == "fail"
                and typical[name] > 0
                and typical.get("hm0", 0) > _SURF * depth
            ):
                check = check.unless("The waves are breaking, so linear theory is only rough.")
            checks.append(check)
    if "tracking_offset" in typical:
        checks.append(_LEVEL.agrees(typical["tracking_offset"], 0, 0, 0.3 + 0.02 * depth))

    sources = bursts["surface_source"].values
    used = [f"{words} in {np.sum(sources == n)}" for n, words in _WORDS.items() if n in sources]
    row = {"bursts with waves from": ", ".join(used) or "–"}
    headings = {"tracking_gain": "tracking", "vertical_beam_gain": "vertical beam"}
    for name in [name for name in headings if name in typical]:
        row[f"relative height by {headings[name]}"] = rounded(typical[name])
    if problems := [text for text in bursts["tracking_problem"].values if text]:
        row["no tracking"] = f"in {len(problems)}: {problems[0]}"
    return AnalysisResult(bursts, checks, [row])


COMPARISON = Analysis(_summarise, _conclude, name="surface_sources")
