"""The two steps on one burst: clean it, and summarise it with an analysis.

`clean_burst` and `summarise_burst` work in memory. A `WorkFolder` does the same, but keeps their
results in files, and does not repeat a step whose inputs are unchanged.
"""

from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...records.aligning import slot_of
from ...records.deployment import MIN_SAMPLES, Survey
from ...records.errors import InputError
from ...records.layout import RESULT_CACHE
from ...records.netcdf import Provenance, as_stored, read_record, write_record
from ...records.user_code import UserCodeError
from ..interfaces import Analysis, AsDataset, Burst, Context, LeftOut, Processor
from ..measurements import check_measurements, measurements_in
from ..measurements.flags import Tally
from ..measurements.gaps import ANALYSED, joined, longest_piece, pieces, with_gaps_marked
from ..results import BurstSummary, as_summary, merged_summary
from .cache import Cache, checksum, code_version
from .summaries import Summary, SummaryFile, load, save

Record = xr.Dataset | Path
OUTSIDE = "outside processing.window"
_LAYERS = ("theory", "records", "pipeline")  # the source that these steps depend on


@dataclass(frozen=True)
class Cleaned:
    """A cleaned burst, and what quality control found. If `skipped` gives a reason, it is empty."""

    index: int
    instrument: str
    record: Record | None = None
    skipped: str = ""
    start: float = np.nan
    end: float = np.nan
    mean_depth: float = np.nan
    tally: Tally = field(default_factory=lambda: Tally(0, (), 0, ()))
    measured: tuple[str, ...] = ()
    checksum: str = ""  # of its file, if it has one
    excused: bool = False  # whether it was skipped through no fault of the data
    unsteady: str = ""  # which part of it is steady, if not all
    trimmed_to: int = 0  # samples, if it was cut down to that part
    gaps: float = 0.0  # the share of it that is left out for long gaps

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2

    def load(self) -> xr.Dataset:
        """Return a copy of the record, which the caller may change."""
        assert self.record is not None
        if isinstance(self.record, Path):
            return read_record(self.record)
        variables = self.record.variables
        return self.record.copy(data={n: variables[n].data.copy() for n in self.record.data_vars})


@dataclass(frozen=True)
class BurstInputs:
    """What an analysis is given of one burst, with the records not yet loaded."""

    cleaned: Cleaned
    survey: Survey
    depth: float | None  # at x = 0
    partners: tuple[Cleaned, ...] = ()  # other instruments' bursts at the same time


def clean_burst(processor: Processor, context: Context[Any], index: int, raw: Record) -> Cleaned:
    """Correct the clock, cut to the window, and clean. A burst with bad input is skipped."""
    name = context.setup.name
    try:
        record = _load_raw(raw, processor, context)
        if processor.prepare:
            record = processor.prepare(record, context)
        record = _cut_to_window(record, context)
        time = record.variables["time"].values
        record = processor.clean(record, context)
        check_measurements(record, processor.measures, context)
        record = with_gaps_marked(record, context.setup.processing.max_filled)
    except UserCodeError:  # a fault of the function, and not of this burst
        raise
    except InputError as error:
        return Cleaned(index, name, skipped=str(error), excused=isinstance(error, LeftOut))
    trimmed_to = 0
    if "trimmed" in record.attrs:
        time = record.variables["time"].values
        trimmed_to = len(time)
    return Cleaned(
        index,
        name,
        record,
        start=float(time[0]),
        end=float(time[-1]),
        mean_depth=float(record.attrs.get("mean_depth", np.nan)),
        tally=Tally.of(record),
        measured=measurements_in(record),
        unsteady=record.attrs.get("unsteady", ""),
        trimmed_to=trimmed_to,
        gaps=1 - float(record.variables[ANALYSED].mean()) if ANALYSED in record.variables else 0.0,
    )


def _load_raw(raw: Record, processor: Processor, context: Context[Any]) -> xr.Dataset:
    """Return a copy of the raw record, on the campaign's clock."""
    if isinstance(raw, Path):
        record, label = read_record(raw), raw.name
    else:
        record, label = as_stored(raw), "the record"
    for needed in ("time", *processor.needs):
        if needed not in record.variables:
            raise InputError(f"{label} has no variable {needed!r}")
    stamps = record.variables["time"].values
    if not np.all(np.diff(stamps) > 0):
        raise InputError(f"the times in {label} do not rise")
    error = context.setup.clock_error(stamps)
    if np.any(error) or stamps.dtype != float:
        return record.assign_coords(time=stamps - error)
    return record


def _cut_to_window(record: xr.Dataset, context: Context[Any]) -> xr.Dataset:
    if context.window:
        first, last = np.searchsorted(record.variables["time"].values + 1e-6, context.window)
        if first >= last:
            raise LeftOut(OUTSIDE)
        record = record.isel(time=slice(first, last))
    samples = record.sizes["time"]
    if samples < MIN_SAMPLES:
        fault = LeftOut if samples < context.burst_samples / 4 else InputError
        raise fault(f"only {samples} samples, and the least is {MIN_SAMPLES}")
    return record


def summarise_burst(
    analysis: Analysis, context: Context[Any], inputs: BurstInputs, own: Summary | None = None
) -> BurstSummary | None:
    """Reduce a burst to its results. `own` is what the instrument's own analyses made of it."""
    if context.partner and own is None:
        return None
    cleaned = inputs.cleaned
    # To be compared with other records, each sample must keep its time.
    record = longest_piece(cleaned.load()) if inputs.partners else joined(cleaned.load())
    start, end = record.variables["time"].values[[0, -1]]
    partners = tuple(
        piece.assign_attrs(instrument=other.instrument)
        for other in inputs.partners
        for piece in pieces(other.load())
        if piece["time"].values[0] < end and piece["time"].values[-1] > start
    )
    if inputs.partners and not partners:
        return None
    burst = Burst(
        record,
        inputs.survey,
        inputs.depth,
        None if own is None else load(own),
        partners,
        context=context,
    )
    summarise = analysis.summarise
    if isinstance(summarise, AsDataset):  # a Dataset is slow to build, and is not needed here
        summarise = summarise.function
    summary = summarise(burst, context)
    if summary is None:
        return None
    interval, start = context.deployment.interval_at(cleaned.middle), cleaned.start
    if align := context.setup.processing.align:  # so that all instruments have the very same times
        start = float(slot_of(cleaned.middle, align, context.deployment.start))
    labels = {
        "burst": (cleaned.index, "burst number"),
        "time": (start, "start of the burst"),
        "interval_index": (interval, "number of the burst's interval, from 0"),
    }
    coords = {k: xr.Variable((), value, {"long_name": text}) for k, (value, text) in labels.items()}
    summary = as_summary(summary)
    return merged_summary([BurstSummary({}, coords, summary.attrs), summary])


@dataclass(frozen=True)
class WorkFolder:
    """The same two steps with their results in files, so that memory does not grow with bursts."""

    cache: Cache
    origin: Provenance

    def clean_burst(
        self, processor: Processor, context: Context[Any], index: int, raw: Record
    ) -> Cleaned:
        assert isinstance(raw, Path)
        key = context.setup.key
        path = self.cache.folder / "processed" / key / raw.name

        def work() -> tuple[dict[str, Any], list[Path]]:
            cleaned = clean_burst(processor, context, index, raw)
            facts = asdict(replace(cleaned, record=None))
            if not isinstance(cleaned.record, xr.Dataset):
                return facts, []
            write_record(cleaned.record, path, self.origin)
            return facts, [path]

        file = raw.name, checksum(raw)
        depends_on = code_version(*_LAYERS), processor, context, self.origin, index, file
        entry = self.cache.step(f"{RESULT_CACHE}/cleaned/{key}/{index:05d}", depends_on, work)
        facts = _with_tuples(entry.value)
        facts |= {"tally": Tally(**facts["tally"]), "checksum": "".join(entry.files.values())}
        return Cleaned(**facts | {"record": path})

    def summarise_burst(
        self,
        group: str,
        analysis: Analysis,
        context: Context[Any],
        inputs: BurstInputs,
        own: SummaryFile | None = None,
    ) -> SummaryFile | None:
        name = f"{RESULT_CACHE}/summarised/{group}/{inputs.cleaned.index:05d}"
        path = self.cache.folder / f"{name}.npz"

        def work() -> tuple[None, list[Path]]:
            summary = summarise_burst(analysis, context, inputs, own)
            if summary is None:
                return None, []
            save(summary, path)
            return None, [path]

        depends_on = [
            code_version(*_LAYERS),
            analysis,
            context,
            inputs.survey,
            inputs.depth,
            [(b.instrument, b.index, b.checksum) for b in (inputs.cleaned, *inputs.partners)],
            own.checksum if own else None,
        ]
        files = self.cache.step(name, depends_on, work).files
        return SummaryFile(path, *files.values()) if files else None


def _with_tuples(value: Any) -> Any:
    """Turn the lists that JSON gives back into tuples, at every depth."""
    if isinstance(value, dict):
        return {key: _with_tuples(each) for key, each in value.items()}
    if isinstance(value, list):
        return tuple(map(_with_tuples, value))
    return value
