"""The two halves of the pipeline: sensors clean records, and analyses make results of them."""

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
from .measurements.beams import BeamVelocity
from .measurements.points import PointVelocity, Surface
from .measurements.profile import VelocityProfile
from .measurements.samples import VelocitySamples

if TYPE_CHECKING:
    from ..records.readers import Recording
    from .plotting import TitledFigure
    from .results import BurstSummary

Table = list[dict[str, str]]  # rows for people to read, as {heading: text}
Clean = Callable[[xr.Dataset, "Context[Any]"], xr.Dataset]
Ingest = Callable[["Recording", Any, Deployment], Iterator[xr.Dataset]]


class LeftOut(InputError):
    """Skips a burst without counting it as bad data, such as a short piece at the record's end."""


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
    def beams(self) -> BeamVelocity:
        return BeamVelocity(self.record, self.context)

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
    """What an analysis returns once it has all the bursts.

    Parameters
    ----------
    dataset : xarray.Dataset
        The variables for results.nc. Each has `units` and a `long_name`.
    checks : list of Check, optional
        Its checks, each made by a `CheckDefinition`.
    table : list of dict, optional
        A table for the report, with {heading: text} for each row.
    further : dict, optional
        More such tables, by topic.
    """

    dataset: xr.Dataset
    checks: list[Check] = field(default_factory=list)
    table: Table = field(default_factory=list)
    further: Mapping[str, Table] = field(default_factory=dict)


@dataclass(frozen=True)
class Analysis:
    """An analysis in two steps: one for each burst, and then one for all the bursts together.

    Parameters
    ----------
    summarise : function(burst, context)
        Returns one burst's results as a small Dataset, or None if there are none.
    conclude : function(bursts, context)
        Gets those results along `burst`, with the coordinates `time` and `interval_index`. It
        pools and checks them, and returns an `AnalysisResult`.
    figures : tuple of function(results, context), optional
        Each gets that result's dataset, and returns a `TitledFigure` or None.
    partner : str, optional
        For a joint analysis that suits only one other kind of instrument: that kind.
    streamed : tuple of str, optional
        Variables that are too large to hold for every burst, and go straight to results.nc.
    averaged : tuple of str, optional
        Such variables that reach `conclude` as means along `interval`. One may be in both lists.
    name : str, optional
        A name without blanks, which differs from those of the sensor's other analyses.
    needs : tuple of Measurement, optional
        It runs for every sensor that can measure these, on the bursts that hold the first.
    partner_needs : tuple of Measurement, optional
        It needs these too. A sensor that lacks them is paired with each one that has them.
    gives : dict of Quantity, optional
        Those of its results that `design` and `score` compare with their true values.
    topic : str, optional
        Analyses with one topic share a table in the report.
    """

    summarise: Callable[[Burst, Context[Any]], xr.Dataset | BurstSummary | None]
    conclude: Callable[[xr.Dataset, Context[Any]], AnalysisResult]
    figures: tuple[Callable[[xr.Dataset, Context[Any]], TitledFigure | None], ...] = ()
    partner: str | None = None
    streamed: tuple[str, ...] = ()
    averaged: tuple[str, ...] = ()
    name: str = ""
    needs: tuple[Measurement, ...] = ()
    partner_needs: tuple[Measurement, ...] = ()
    gives: Mapping[str, Quantity] = field(default_factory=dict)
    topic: str = ""


@dataclass(frozen=True)
class AsDataset:
    """A built-in `summarise` as plug-ins call it. The engine calls the quicker `function`."""

    function: Callable[[Burst, Context[Any]], BurstSummary | None]

    def __call__(self, burst: Burst, context: Context[Any]) -> xr.Dataset | None:
        summary = self.function(burst, context)
        return None if summary is None else xr.Dataset(*summary)


@dataclass(frozen=True)
class ArrayAnalysis:
    """An analysis of simultaneous bursts from instruments at different places.

    One of them leads, and the others' records are the partner records of its bursts.
    """

    name: str
    analysis: Analysis


@dataclass(frozen=True)
class Overview:
    """An analysis of the finished results of several instruments.

    Parameters
    ----------
    name : str
        The name of its group in results.nc.
    conclude : function(groups, deployment)
        Gets each group of results by its name. Returns an `AnalysisResult`, or None if the
        analysis does not apply.
    figures : tuple of function(results, deployment), optional
        Each gets that result's dataset, and returns a `TitledFigure` or None.
    needs : tuple of Measurement, optional
        It runs if a sensor can measure these.
    """

    name: str
    conclude: Callable[[Mapping[str, xr.Dataset], Deployment], AnalysisResult | None]
    figures: tuple[Callable[[xr.Dataset, Deployment], TitledFigure | None], ...] = ()
    needs: tuple[Measurement, ...] = ()


@dataclass(frozen=True)
class Sensor:
    """Turns the raw records of one kind of instrument into measurements.

    It then gets every analysis that suits what it measures.

    Parameters
    ----------
    needs : tuple of str
        The variables that a raw record must have.
    clean : function(record, context)
        Gets one raw burst, with the known clock error removed, and returns the processed record:
        see `Measurement`. It raises `InputError` to skip the burst. If it sets the attribute
        `mean_depth` (m, at x = 0), other instruments are given that depth.
    measures : tuple of Measurement
        What its processed records can hold.
    ingest : function(recording, setup, deployment), optional
        Yields a raw record for each burst that was read from files.
    along : str, optional
        The dimension of its results that runs over its places, if it has several.
    health : Analysis, optional
        Checks of the hardware itself, which no other instrument could have.
    expected_problems : tuple of str, optional
        Problems of a channel that come with the design, and so do not count as bad data.
    aliases : dict of str, optional
        Other names for its results, each with the result that it stands for.
    prepare : function(record, context), optional
        Gets the whole raw burst before it is cut to `processing.window`, and returns it. It is for
        what needs the rest of the burst, such as a zero from the still water at its start.
    """

    needs: tuple[str, ...]
    clean: Clean
    measures: tuple[Measurement, ...]
    ingest: Ingest | None = None
    along: str | None = None
    health: Analysis | None = None
    expected_problems: tuple[str, ...] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)
    prepare: Clean | None = None


@dataclass(frozen=True)
class Processor:
    """A sensor together with its analyses. Give one in place of a `Sensor` to choose them yourself.

    Parameters
    ----------
    needs, clean, ingest, expected_problems, measures, prepare
        As for `Sensor`.
    analysis : Analysis
        The analysis of its own bursts.
    joint : tuple of Analysis, optional
        Analyses of its bursts together with another instrument's.
    overviews : tuple of Overview, optional
        Analyses of the finished results of several instruments.
    arrays : tuple, optional
        Analyses of instruments at different places, as in a built-in kind's `processor.arrays`.
    """

    needs: tuple[str, ...]
    clean: Clean
    analysis: Analysis
    joint: tuple[Analysis, ...] = ()
    overviews: tuple[Overview, ...] = ()
    ingest: Ingest | None = None
    expected_problems: tuple[str, ...] = ()
    arrays: tuple[ArrayAnalysis, ...] = ()
    measures: tuple[Measurement, ...] = ()
    prepare: Clean | None = None
