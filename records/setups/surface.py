"""Instruments that follow the surface: the acoustic sounder and wave gauges."""

from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import (
    Field,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from ...theory.base import Array
from ..options.surface import (
    BAND_EDGES,  # noqa: F401 FORWARD
    SurfaceProcessing,
)
from ..settings import One, Several, assumed
from .uncertainty import Calibrated


def _numbered(values: tuple[float, ...]) -> Array:
    """Each value's number, from 0 in order of first appearance."""
    numbers = {value: n for n, value in enumerate(dict.fromkeys(values))}
    return np.array([numbers[value] for value in values])


class SounderSetup(Calibrated):
    """A pencil beam, usually looking up, that records the range to the surface."""

    kind: Literal["sounder"] = "sounder"
    rate: float = Field(8.0, gt=0, le=1e5)
    """Pings per second in a simulation."""
    x: Annotated[float, One] = 0.0
    """Shoreward position (m)."""
    y: float = 0.0
    """Alongshore position (m)."""
    height: float = Field(0.0, ge=0)
    """Height of the transducer above the bed (m)."""
    depth: Annotated[PositiveFloat, One] | None = None
    """Still-water depth here (m), if it is not the site's."""
    tilt_deg: float = Field(0.0, ge=-30, le=30)
    """Known tilt of the beam toward the shore (°)."""
    sound_speed: float = assumed(1500.0, ge=1400, le=1600)
    """The sound speed with which it turns travel time into range (m/s)."""
    quantity: Literal["range", "elevation"] | None = None
    """What recorded files hold. By default, elevation if they cross zero, and otherwise range."""
    looking: Literal["up", "down"] = "up"
    """Use "down" for the files of a rangefinder above the water, such as a radar or a lidar."""
    gain_uncertainty: float = assumed(0.0, ge=0, le=0.5)
    """How far its scale may be out, as a fraction, apart from the sound speed."""
    sound_speed_uncertainty: float = assumed(10.0, ge=0, le=100)
    """How far `sound_speed` may be out (m/s). 3 °C make about 10 m/s."""
    level_uncertainty: float = assumed(0.02, ge=0, le=2)
    """How far `height` may be out (m)."""
    processing: SurfaceProcessing = SurfaceProcessing()

    @model_validator(mode="after")
    def _above_the_water(self) -> Self:
        if self.looking == "down" and self.quantity == "elevation":
            raise ValueError('looking = "down" is for files of range; elevation is always upward')
        if self.looking == "down" and self.height <= (self.depth or 0):
            raise ValueError(
                'looking = "down" needs its `height` above the bed, clear of the water'
            )
        return self

    def keys_for_files(self) -> list[str]:
        return super().keys_for_files() + ['looking = "down"'] * (self.looking == "down")


class GaugeProcessing(SurfaceProcessing):
    reflection_gauges: tuple[PositiveInt, ...] | None = Field(None, min_length=2)
    """The gauges, numbered from 1, that measure short-wave reflection; by default up to five
    within a peak wavelength of the most seaward one."""
    max_run_delay: float = Field(10.0, gt=0)
    """The furthest that runs may be out of step (s). Keep it under half the signal's period."""


class Layout(NamedTuple):
    """For each channel of a raw record, its position's index and its run's, both from 0."""

    gauge: Array
    run: Array

    @property
    def first(self) -> Array:
        """The first channel at each position."""
        return np.unique(self.gauge, return_index=True)[1]

    @property
    def fixed(self) -> Array:
        """In each run, the channel of the gauge that stays in place; empty if none does."""
        runs = self.run.max() + 1
        for gauge in range(self.gauge.max() + 1):
            channels = np.flatnonzero(self.gauge == gauge)
            visits, first = np.unique(self.run[channels], return_index=True)
            if len(visits) == runs:
                return channels[first]
        return np.array([], int)


class GaugeSetup(Calibrated):
    """Wave gauges along a flume or beach, which record elevation above still water."""

    kind: Literal["wave_gauges"] = "wave_gauges"
    rate: float = Field(20.0, gt=0, le=1e5)
    """Samples per second in a simulation."""
    x: Annotated[tuple[float, ...], Several] | None = Field(None, min_length=1)
    """Shoreward position of each gauge (m)."""
    depth: Annotated[tuple[PositiveFloat, ...], Several] | None = Field(None, min_length=1)
    """Still-water depth at each gauge (m), or one depth for all; by default the site's."""
    gauges_per_run: int | None = Field(None, ge=2)
    """For a few gauges moved along in repeated runs of one signal: how many there are. The first
    stays at the first x, and the others take the next positions in each run."""
    run: tuple[int, ...] | None = None
    """For any other plan of runs: the run of each channel. `x` then has a position for each
    channel too, and one position must be in every run."""
    level_uncertainty: float = assumed(2e-4, ge=0, le=2)
    """How far each gauge's zero may be out (m)."""
    processing: GaugeProcessing = GaugeProcessing()

    @model_validator(mode="after")
    def _one_depth_a_gauge(self) -> Self:
        if self.x and self.depth and len(self.depth) not in (1, len(self.x)):
            raise ValueError(f"x has {len(self.x)} gauges but depth has {len(self.depth)}")
        return self

    @model_validator(mode="after")
    def _runs_can_be_merged(self) -> Self:
        if self.run is not None and self.gauges_per_run:
            raise ValueError("give either `gauges_per_run` or `run`")
        if self.gauges_per_run and len(self.x or ()) < 2:
            raise ValueError("gauges_per_run needs two or more positions in `x`")
        if self.run is not None:
            if not self.x or len(self.run) != len(self.x):
                raise ValueError(f"run has {len(self.run)} channels but x has {len(self.x or ())}")
            if not self.layout(len(self.run)).fixed.size:
                raise ValueError("runs are aligned on a gauge that stays: one x must be in each")
        chosen = self.processing.reflection_gauges or ()
        count = len(self.layout(len(self.x)).first) if self.x else 0
        if len(set(chosen)) < len(chosen) or max(chosen, default=0) > count:
            raise ValueError(f"reflection_gauges must be different gauges among the {count} in `x`")
        return self

    def layout(self, channels: int) -> Layout:
        """Where and when each of a record's `channels` was recorded."""
        if self.x and self.gauges_per_run:
            moved, step = range(1, len(self.x)), self.gauges_per_run - 1
            runs = [[0, *moved[start : start + step]] for start in range(0, len(moved), step)]
            return Layout(np.concatenate(runs), np.repeat(range(len(runs)), list(map(len, runs))))
        if self.x and self.run:
            return Layout(_numbered(self.x), _numbered(self.run))
        return Layout(np.arange(channels), np.zeros(channels, int))

    def by_position(self, values: tuple[float, ...], channels: int) -> Array:
        """`x` or `depth`, with one value for each position."""
        first = self.layout(channels).first
        if self.gauges_per_run or len(values) == 1:
            return np.broadcast_to(values, len(first))
        return np.array(values)[first]

    @property
    def positions(self) -> tuple[float, ...]:
        return () if self.run or self.gauges_per_run else super().positions

    @property
    def channels(self) -> int | None:
        if self.gauges_per_run:
            return len(self.layout(0).gauge)
        if self.x:
            return len(self.x)
        return len(self.depth) if self.depth and len(self.depth) > 1 else None
