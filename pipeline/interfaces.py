"""What a sensor and an analysis consist of, and what each of their steps is given."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import xarray as xr

from ..records.deployment import Deployment, Survey
from ..records.errors import InputError
from ..records.quantities import Quantity
from .checks import Check
from .context import Context
from .measurements import Measurement
from .measurements.points import PointVelocity, Surface
from .measurements.profile import VelocityProfile
from .measurements.samples import VelocitySamples

if TYPE_CHECKING:
    from ..records.readers import Recording
    from .plotting import TitledFigure

Table = list[dict[str, str]]  # rows for people to read, as {heading: text}
Clean = Callable[[xr.Dataset, "Context[Any]"], xr.Dataset]
Ingest = Callable[["Recording", Any, Deployment], Iterator[xr.Dataset]]


class LeftOut(InputError):
    """A scrap of record is skipped, which does not count against the quality of the data."""


@dataclass(frozen=True)
class Burst:
    """One processed record, on the campaign's clock, and the measurements that it holds.

    Each measurement is made when an analysis first asks for it, and is then shared by them all.
    """

    record: xr.Dataset
    survey: Survey
    depth: float | None  # at x = 0: measured if an instrument does so, and otherwise surveyed
    summary: xr.Dataset | None = None  # for a joint analysis: what its own analyses made of it
    # Other instruments' records that overlap it, each with its name as the attribute `instrument`.
    partner_records: tuple[xr.Dataset, ...] = ()
    context: Context[Any] = field(kw_only=True)

    @cached_property
    def surface(self) -> Surface:
        return Surface(self.record, self.context)

    @cached_property
    def velocity(self) -> PointVelocity:
        return PointVelocity(self.record, self.context)

    @cached_property
    def samples(self) -> VelocitySamples:
        return VelocitySamples(self.record, self.context)

    @cached_property
    def profile(self) -> VelocityProfile:
        return VelocityProfile(self.record, self.context)

    @cached_property
    def partners(self) -> tuple[Burst, ...]:
        """The `partner_records` as bursts, each with its own instrument."""
        deployment = self.context.deployment
        setups = {setup.name: setup for setup in deployment.instruments}
        bursts = []
        for record in self.partner_records:
            context = Context(setups[record.attrs["instrument"]], deployment, record.sizes["time"])
            bursts.append(Burst(record, self.survey, self.depth, context=context))
        return tuple(bursts)


@dataclass(frozen=True)
class AnalysisResult:
    """A group of results.nc, its checks, its summary table, and any further tables by topic."""

    dataset: xr.Dataset
    checks: list[Check] = field(default_factory=list)
    table: Table = field(default_factory=list)
    further: Mapping[str, Table] = field(default_factory=dict)


@dataclass(frozen=True)
class Analysis:
    """From bursts to findings.

    `summarise` reduces a burst to something small, or to None if it has nothing to say. `conclude`
    gets the summaries along `burst`, with `time` and `interval_index` as coordinates, and returns
    them with what it adds. Each figure gets the concluded dataset.

    Variables too large to hold for every burst are named in `streamed`, to go straight to
    results.nc, or in `averaged`, to reach `conclude` as means along `interval`, or in both.
    """

    summarise: Callable[[Burst, Context[Any]], xr.Dataset | None]
    conclude: Callable[[xr.Dataset, Context[Any]], AnalysisResult]
    figures: tuple[Callable[[xr.Dataset, Context[Any]], TitledFigure | None], ...] = ()
    partner: str | None = None
    """For a joint analysis that suits one kind of instrument only: that kind."""
    streamed: tuple[str, ...] = ()
    averaged: tuple[str, ...] = ()
    name: str = ""
    needs: tuple[Measurement, ...] = ()
    """It runs on every sensor that can measure these. A record without the first is passed over."""
    partner_needs: tuple[Measurement, ...] = ()
    """It needs these too. A sensor that lacks them is paired with each one that has them."""
    gives: Mapping[str, Quantity] = field(default_factory=dict)
    """The quantities among its results, which `design` and `score` compare with their truth."""
    topic: str = ""
    """Analyses with one topic share a summary table."""


@dataclass(frozen=True)
class ArrayAnalysis:
    """An analysis of simultaneous bursts from instruments at different places.

    One of them leads, and the others' records are the partner records of its bursts.
    """

    name: str
    analysis: Analysis


@dataclass(frozen=True)
class Overview:
    """An analysis across instruments, from their concluded groups; None if it does not apply."""

    name: str
    conclude: Callable[[Mapping[str, xr.Dataset], Deployment], AnalysisResult | None]
    figures: tuple[Callable[[xr.Dataset, Deployment], TitledFigure | None], ...] = ()
    needs: tuple[Measurement, ...] = ()


@dataclass(frozen=True)
class Sensor:
    """From one kind of instrument's records to measurements.

    `clean` takes a raw record that holds `needs`, with its known clock error already removed, and
    returns the processed one (see `measurements`). It raises InputError to have the
    burst skipped. If it sets the attribute `mean_depth` (m, at x = 0), other instruments are given
    that depth.
    """

    needs: tuple[str, ...]
    clean: Clean
    measures: tuple[Measurement, ...]
    ingest: Ingest | None = None
    """Lays out recorded files as raw records, if this kind can be read from them."""
    along: str | None = None
    """The dimension of its results that runs over its places, if it has several."""
    health: Analysis | None = None
    """Checks of the hardware itself, which no other instrument could have."""
    expected_problems: tuple[str, ...] = ()
    """Channel problems that come with the design, and so do not count against data quality."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    """Names that its results have had since format 1, each with the result that it stands for."""


@dataclass(frozen=True)
class Processor:
    """All that the engine does with one kind of instrument: a `Sensor`'s steps and its analyses."""

    needs: tuple[str, ...]
    clean: Clean
    analysis: Analysis
    joint: tuple[Analysis, ...] = ()
    overviews: tuple[Overview, ...] = ()
    ingest: Ingest | None = None
    expected_problems: tuple[str, ...] = ()
    arrays: tuple[ArrayAnalysis, ...] = ()
    measures: tuple[Measurement, ...] = ()
