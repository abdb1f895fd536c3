"""Wave gauges along a flume or beach, in one run or moved along in several."""

from dataclasses import replace
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from ...theory.base import Array
from ..options.row import RowProcessing
from ..settings import Several, assumed
from ..specification import Specification
from .uncertainty import Calibrated


class GaugeProcessing(RowProcessing):
    """How the records of wave gauges are cleaned and analysed."""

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
    """Which instrument it is."""
    rate: float = Field(20.0, gt=0, le=1e5)
    """Samples per second in a simulation."""
    x: Annotated[tuple[float, ...], Several] | None = Field(None, min_length=1)
    """Shoreward position of each gauge (m)."""
    y: float = 0.0
    """Alongshore position of the row (m). For gauges at other y, add further instruments."""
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
    """How their records are cleaned and analysed."""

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

    def specification(self) -> Specification:
        return replace(super().specification(), label="wave gauges")

    def layout(self, channels: int) -> Layout:
        """Where and when each of a record's `channels` was recorded."""
        if self.x and self.gauges_per_run:
            moved, step = range(1, len(self.x)), self.gauges_per_run - 1
            runs = [[0, *moved[start : start + step]] for start in range(0, len(moved), step)]
            return Layout(np.concatenate(runs), np.repeat(range(len(runs)), list(map(len, runs))))
        if self.x and self.run:
            return Layout(_number_in_order(self.x), _number_in_order(self.run))
        return Layout(np.arange(channels), np.zeros(channels, int))

    def by_position(self, values: tuple[float, ...], channels: int) -> Array:
        """`x` or `depth`, with one value for each position."""
        first = self.layout(channels).first
        if self.gauges_per_run or len(values) == 1:
            return np.broadcast_to(values, len(first))
        return np.array(values)[first]

    @property
    def positions(self) -> tuple[float, ...]:
        if self.run or self.gauges_per_run:
            return ()
        return super().positions

    @property
    def channels(self) -> int | None:
        if self.gauges_per_run:
            return len(self.layout(0).gauge)
        if self.x:
            return len(self.x)
        return len(self.depth) if self.depth and len(self.depth) > 1 else None


def _number_in_order(values: tuple[float, ...]) -> Array:
    """Each value's number, from 0 in order of first appearance."""
    numbers = {value: n for n, value in enumerate(dict.fromkeys(values))}
    return np.array([numbers[value] for value in values])
