"""The tasks that touch one burst. They take paths and return small things."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..records.deployment import MIN_SAMPLES, Survey
from ..records.errors import InputError
from ..records.netcdf import Provenance, read_record, write_record
from ..records.user_code import UserCodeError
from .quality import Tally
from .stages import Analysis, Burst, Context, Processor


@dataclass(frozen=True)
class Cleaned:
    """Where a processed burst is and what befell it; or, if `skipped` says why, that it is not."""

    index: int
    path: Path
    skipped: str = ""
    start: float = np.nan
    end: float = np.nan
    mean_depth: float = np.nan
    tally: Tally = field(default_factory=lambda: Tally(0, (), 0, ()))
    checksum: str = ""  # of the file, where a ledger wrote it

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2


def clean_burst(
    processor: Processor,
    context: Context[Any],
    origin: Provenance,
    index: int,
    raw: Path,
    processed: Path,
) -> Cleaned:
    try:
        record = read_record(raw)
        for name in ("time", *processor.needs):
            if name not in record.variables:
                raise InputError(f"{raw.name} has no variable {name!r}")
        stamps = record["time"].values
        if len(stamps) < MIN_SAMPLES:
            raise InputError(f"only {len(stamps)} samples, and the least is {MIN_SAMPLES}")
        if not np.all(np.diff(stamps) > 0):
            raise InputError(f"the times in {raw.name} do not rise")
        time = stamps - context.setup.clock_error(stamps)
        record = processor.clean(record.assign_coords(time=time), context)
    except UserCodeError:  # a fault of the function, and not of this burst
        raise
    except InputError as error:
        return Cleaned(index, processed, skipped=str(error))
    write_record(record, processed, origin)
    depth = float(record.attrs.get("mean_depth", np.nan))
    return Cleaned(index, processed, "", float(time[0]), float(time[-1]), depth, Tally.of(record))


def summarise_burst(
    analysis: Analysis,
    context: Context[Any],
    cleaned: Cleaned,
    survey: Survey,
    depth: float | None,
    partners: tuple[Cleaned, ...] = (),
    own_summary: xr.Dataset | None = None,
) -> xr.Dataset | None:
    burst = Burst(read_record(cleaned.path), survey, depth)
    if partners:
        if own_summary is None:
            return None
        records = tuple(read_record(partner.path) for partner in partners)
        burst = replace(burst, summary=own_summary, partner_records=records)
    summary = analysis.summarise(burst, context)
    if summary is None:
        return None
    interval = context.deployment.interval_at(cleaned.middle)
    return summary.assign_coords(
        burst=((), cleaned.index, {"long_name": "burst number"}),
        time=((), cleaned.start, {"long_name": "start of the burst"}),
        interval_index=((), interval, {"long_name": "number of the burst's interval, from 0"}),
    )
