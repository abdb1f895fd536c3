"""The two steps that touch one burst. They work on records in memory."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...records.deployment import MIN_SAMPLES, Survey
from ...records.errors import InputError
from ...records.netcdf import as_stored, read_record
from ...records.user_code import UserCodeError
from ..interfaces import Analysis, Burst, Context, LeftOut, Processor
from ..measurements import check_measurements, measurements_in
from ..measurements.flags import Tally

Record = xr.Dataset | Path
OUTSIDE = "outside processing.window"


@dataclass(frozen=True)
class Cleaned:
    """A processed burst and what befell it; or, if `skipped` says why, that there is none."""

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

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2

    def load(self) -> xr.Dataset:
        assert self.record is not None
        if isinstance(self.record, Path):
            return read_record(self.record)
        return self.record.copy(deep=True)  # a user's analysis may change what it is given


def clean_burst(processor: Processor, context: Context[Any], index: int, raw: Record) -> Cleaned:
    name, label = context.setup.name, raw.name if isinstance(raw, Path) else "the record"
    try:
        record = read_record(raw) if isinstance(raw, Path) else as_stored(raw)
        for needed in ("time", *processor.needs):
            if needed not in record.variables:
                raise InputError(f"{label} has no variable {needed!r}")
        stamps = record["time"].values
        if not np.all(np.diff(stamps) > 0):
            raise InputError(f"the times in {label} do not rise")
        time = stamps - context.setup.clock_error(stamps)
        record = record.assign_coords(time=time)
        if context.window:
            record = record.isel(time=slice(*np.searchsorted(time + 1e-6, context.window)))
            if not len(time := record["time"].values):
                raise LeftOut(OUTSIDE)
        if len(time) < MIN_SAMPLES:
            fault = LeftOut if len(time) < context.burst_samples / 4 else InputError
            raise fault(f"only {len(time)} samples, and the least is {MIN_SAMPLES}")
        record = processor.clean(record, context)
        check_measurements(record, processor.measures, context)
    except UserCodeError:  # a fault of the function, and not of this burst
        raise
    except InputError as error:
        return Cleaned(index, name, skipped=str(error), excused=isinstance(error, LeftOut))
    if trimmed := "trimmed" in record.attrs:
        time = record["time"].values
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
        trimmed_to=len(time) * trimmed,
    )


def summarise_burst(
    analysis: Analysis,
    context: Context[Any],
    cleaned: Cleaned,
    survey: Survey,
    depth: float | None,
    partners: tuple[Cleaned, ...] = (),
    own_summary: xr.Dataset | None = None,
) -> xr.Dataset | None:
    if context.partner and own_summary is None:
        return None
    others = tuple(other.load().assign_attrs(instrument=other.instrument) for other in partners)
    burst = Burst(cleaned.load(), survey, depth, own_summary, others, context=context)
    summary = analysis.summarise(burst, context)
    if summary is None:
        return None
    interval = context.deployment.interval_at(cleaned.middle)
    return summary.assign_coords(
        burst=((), cleaned.index, {"long_name": "burst number"}),
        time=((), cleaned.start, {"long_name": "start of the burst"}),
        interval_index=((), interval, {"long_name": "number of the burst's interval, from 0"}),
    )
