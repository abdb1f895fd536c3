"""What the processing of an instrument consists of, and what each step is given."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import xarray as xr

from ..records.deployment import Deployment, Setup, Survey
from .checks import Check
from .kernels.spectra import default_segment

if TYPE_CHECKING:
    from ..records.readers import Recording
    from .report.plotting import Plate

S = TypeVar("S", bound=Setup)


@dataclass(frozen=True)
class Context(Generic[S]):
    """An instrument in its deployment."""

    setup: S
    deployment: Deployment
    burst_samples: int  # in a full burst
    partner: Setup | None = None  # the other instrument of a joint analysis

    @property
    def segment_samples(self) -> int:
        return self.setup.processing.segment_samples or default_segment(self.burst_samples)


@dataclass(frozen=True)
class Burst:
    """A processed record, on the campaign's clock."""

    record: xr.Dataset
    survey: Survey
    depth: float | None  # at x = 0: measured if an instrument does so, and otherwise surveyed
    # For a joint analysis: this burst's own summary, and the partner's records that overlap it.
    summary: xr.Dataset | None = None
    partner_records: tuple[xr.Dataset, ...] = ()


@dataclass(frozen=True)
class Findings:
    """A group of results.nc, its checks, and rows for the summary table, as {label: text}."""

    dataset: xr.Dataset
    checks: list[Check] = field(default_factory=list)
    table: list[dict[str, str]] = field(default_factory=list)


@dataclass(frozen=True)
class Analysis:
    """From bursts to findings.

    `summarise` reduces a burst to something small, or to None if it has nothing to say. `conclude`
    gets the summaries along `burst`, with `time` and `interval_index` as coordinates. Each figure
    gets the concluded dataset. A joint analysis names the kind of its `partner`.

    Variables too large to hold for every burst are named in `streamed`, to go straight to
    results.nc, or in `averaged`, to reach `conclude` as means along `interval`, or in both.
    """

    summarise: Callable[[Burst, Context[Any]], xr.Dataset | None]
    conclude: Callable[[xr.Dataset, Context[Any]], Findings]
    figures: tuple[Callable[[xr.Dataset, Context[Any]], Plate | None], ...] = ()
    partner: str | None = None
    streamed: tuple[str, ...] = ()
    averaged: tuple[str, ...] = ()


@dataclass(frozen=True)
class Overview:
    """An analysis across instruments, from their concluded groups; None if it does not apply."""

    name: str
    conclude: Callable[[Mapping[str, xr.Dataset], Deployment], Findings | None]
    figures: tuple[Callable[[xr.Dataset, Deployment], Plate | None], ...] = ()


@dataclass(frozen=True)
class Processor:
    """Everything that the pipeline does with one kind of instrument.

    `clean` takes a raw record that holds `needs`, with its known clock error already removed, and
    returns the processed one (see `quality`). It raises InputError to have the burst skipped. If
    it sets the attribute `mean_depth` (m, at x = 0), other instruments are given that depth.
    `ingest` lays out recorded files as raw records, if this kind can be read from them.
    """

    needs: tuple[str, ...]
    clean: Callable[[xr.Dataset, Context[Any]], xr.Dataset]
    analysis: Analysis
    joint: tuple[Analysis, ...] = ()
    overviews: tuple[Overview, ...] = ()
    ingest: Callable[[Recording, Any, Deployment], Iterator[xr.Dataset]] | None = None
    # Channel problems that come with the design, and so do not count against data quality.
    expected_problems: tuple[str, ...] = ()
