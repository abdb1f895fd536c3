"""What a sensor and an analysis consist of, and what each of their steps is given."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import xarray as xr

from ..records.deployment import Deployment, Setup, Survey
from ..records.errors import InputError
from ..records.quantities import Quantity
from .checks import Check
from .kernels.spectra import default_segment
from .measurements import Measurement

if TYPE_CHECKING:
    from ..records.readers import Recording
    from .plotting import TitledFigure

S = TypeVar("S", bound=Setup)
Table = list[dict[str, str]]  # rows for people to read, as {heading: text}
Clean = Callable[[xr.Dataset, "Context[Any]"], xr.Dataset]
Ingest = Callable[["Recording", Any, Deployment], Iterator[xr.Dataset]]


class LeftOut(InputError):
    """A scrap of record is skipped, which does not count against the quality of the data."""


@dataclass(frozen=True)
class Context(Generic[S]):
    """An instrument in its deployment."""

    setup: S
    deployment: Deployment
    burst_samples: int  # in a full burst
    partner: Setup | None = None  # the other instrument of a joint analysis
    window: tuple[float, float] | None = None  # to analyse, in seconds from the campaign's start

    @property
    def segment_samples(self) -> int:
        return self.setup.processing.segment_samples or default_segment(self.burst_samples)


@dataclass(frozen=True)
class Burst:
    """A processed record, on the campaign's clock."""

    record: xr.Dataset
    survey: Survey
    depth: float | None  # at x = 0: measured if an instrument does so, and otherwise surveyed
    summary: xr.Dataset | None = None  # for a joint analysis: what its own analyses made of it
    # Other instruments' records that overlap it, each with its name as the attribute `instrument`.
    partner_records: tuple[xr.Dataset, ...] = ()


@dataclass(frozen=True)
class Findings:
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
    conclude: Callable[[xr.Dataset, Context[Any]], Findings]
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
    conclude: Callable[[Mapping[str, xr.Dataset], Deployment], Findings | None]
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
