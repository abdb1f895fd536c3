"""The task that gives one burst to each chain and marks the answers."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import xarray as xr

from ...pipeline.interfaces import Burst, Context
from ...records.errors import InputError
from ...records.netcdf import read_record
from ...records.user_code import UserCodeError, UserFunction
from ...synthetic.profile.runs import Solved
from ...theory.base import Array
from ..config import files
from ..config.schema import Campaign
from ..kinds import kinds
from ..simulation.emulation import emulated
from ..simulation.flow import checked_size, emulators_of, flow_of
from ..simulation.solving import Label, runs_of
from ..store.folder import burst_file
from ..truth.definition import Truth
from .answers import Key
from .marking import Marks, marked, unanswered

# A user's function, one burst's part of a file of results, or None for the built-in pipeline.
Answerer = UserFunction | Mapping[str, Array] | None


@dataclass(frozen=True)
class Subject:
    """One instrument's records: those in `folder`, or else simulated as they are needed."""

    planted: Campaign
    told: Campaign  # a replay may have corrected it
    place: int  # among the instruments
    folder: Path | None = None
    solved: Mapping[Label, Solved] = field(default_factory=dict)  # runs of the nonlinear sea

    @property
    def context(self) -> Context[Any]:
        deployment = self.told.deployment()
        setup = deployment.instruments[self.place]
        return Context(setup, deployment, setup.burst_samples)

    @property
    def reference(self) -> Truth:
        reference = kinds()[self.told.instrument[self.place].kind].truth
        assert reference
        return reference

    @property
    def setup(self) -> Any:
        """What a chain is told."""
        return self.context.setup

    def built_in(self, raw: xr.Dataset) -> dict[str, Array]:
        context = self.context
        if (burst := processed(raw, context)) is None:
            return {}
        processor = kinds()[context.setup.kind].processor_for(context.setup)
        summary = processor.analysis.summarise(burst, context)
        return self.reference.answer(raw, burst.record, summary, context)

    def at(self, index: int) -> "Subject":
        """With only the solutions that one burst needs, to be sent to a worker."""
        if not self.solved:
            return self
        (labels,) = runs_of(self.planted, [(emulators_of(self.planted)[self.place], index)])
        return replace(self, solved={k: v for k, v in self.solved.items() if k in labels})

    def burst(self, index: int) -> tuple[xr.Dataset, xr.Dataset]:
        """The raw record and its truth."""
        emulator = emulators_of(self.planted)[self.place]
        if self.folder is None:
            return emulated(
                self.planted, flow_of(self.planted, self.solved.values()), emulator, index
            )
        raw, truth = (
            self.folder / part / emulator.key / burst_file(index) for part in ("raw", "truth")
        )
        return read_record(raw), read_record(truth)


@dataclass(frozen=True)
class Marked:
    blank: Marks
    chains: dict[str, Marks]
    crashes: dict[str, str]  # the chains that raised an exception, and what it said
    unknown: dict[str, list[str]]  # for each chain, a remark on each result that has no truth


def mark_burst(
    subject: Subject, index: int, chains: Mapping[str, Answerer], lenient: bool
) -> Marked:
    """If `lenient`, a chain's exception is a result, and not an error."""
    (raw, truth), context = subject.burst(index), subject.context
    key = Key.of(raw, truth, subject.reference, context)
    marks, crashes, unknown = {}, {}, {}
    for name, chain in chains.items():
        try:
            if chain is None:
                answer = subject.built_in(raw)
                answer = {k: v for k, v in answer.items() if k in key.shapes}
            elif isinstance(chain, UserFunction):
                answer = chain(raw.copy(deep=True), subject.setup)
            else:
                answer = dict(chain)
            marks[name] = marked(key.fitted(answer, name), key)
            unknown[name] = key.unknown(answer)
        except InputError as error:
            if not lenient:
                raise type(error)(f"{context.setup.name}, burst {index}: {error}") from error
            marks[name], crashes[name] = Marks({}, {}), str(error)
    return Marked(unanswered(key), marks, crashes, unknown)


def processed(raw: xr.Dataset, context: Context[Any]) -> Burst | None:
    """Like any chain it has this burst alone, so its depth is the survey's."""
    setup, deployment = context.setup, context.deployment
    processor = kinds()[setup.kind].processor_for(setup)
    time = raw["time"].values - setup.clock_error(raw["time"].values)
    try:
        cleaned = processor.clean(raw.assign_coords(time=time), context)
    except UserCodeError:
        raise
    except InputError:  # it skips the burst
        return None
    survey = deployment.intervals[deployment.interval_at(time.mean())]
    depth = survey.depth and survey.depth + float(deployment.tide.level(time.mean()))
    return Burst(cleaned, survey, depth, context=context)


def changed(subject: Subject, key: str, value: Any) -> Subject:
    """To be simulated afresh, with one key of the campaign changed."""
    planted, told = (_with(campaign, key, value) for campaign in (subject.planted, subject.told))
    checked_size(planted, scheduled=False)
    return replace(subject, planted=planted, told=told, folder=None)


def _with(campaign: Campaign, key: str, value: Any) -> Campaign:
    # An effect that the campaign has switched off would otherwise seem harmless.
    effect = re.match(r"instrument\.[^.]+\.effects\.(user\.)?\w+(?=\.)", key)
    changes = ({f"{effect[0]}.enabled": True} if effect else {}) | {key: value}
    return files.changed(campaign, changes)
