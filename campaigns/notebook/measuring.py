"""measure: instruments in a synthetic sea, with nothing written."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, overload

import xarray as xr

from ...records.deployment import Site
from ...records.errors import QualityWarning
from ...records.layout import joined_bursts
from ...synthetic.seas import Sea
from ..config.files import load
from ..config.overrides import overridden
from ..simulation.emulation import emulate_in_memory
from ..simulation.flow import checked_size
from ..simulation.ranges import range_warnings
from .arguments import Instrument, Table, campaign_tables, instrument_table
from .raw import labelled, on_the_clock

ByName = dict[str, xr.Dataset]


@overload
def measure(instrument: Instrument, **keys: Any) -> tuple[xr.Dataset, xr.Dataset]: ...  # type: ignore[overload-overlap]
@overload
def measure(instrument: Sequence[Instrument], **keys: Any) -> tuple[ByName, ByName]: ...
def measure(
    instrument: Instrument | Sequence[Instrument],
    *,
    site: Site | Mapping[str, Any] | None = None,
    sea: Sea | Mapping[str, Any] | None = None,
    duration: float | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    **keys: Any,
) -> tuple[xr.Dataset, xr.Dataset] | tuple[ByName, ByName]:
    """Put an instrument in a synthetic sea. Return its raw record, and the truth beside it.

    The keywords are the keys of a campaign file: also bed, current, turbulence, tide, beach,
    housing, interval, start and so on. Each table is a typed object or a dict. One burst lasts
    the whole `duration` (s), unless the instrument has a `burst_duration` or a `burst_interval`.
    For a list of instruments, both results are dicts by name. `overrides` is as for `run`.

    >>> raw, truth = measure(Pressure(height=0.2), site=Site(depth=4),
    ...                      sea=Jonswap(hm0=0.8, tp=7), duration=1024, seed=1)
    """
    several = isinstance(instrument, list | tuple)
    given: Any = instrument if several else [instrument]
    tables = campaign_tables({"site": site, "sea": sea, "duration": duration, "seed": seed, **keys})
    tables["instrument"] = [instrument_table(each) for each in given]
    campaign = load(_in_one_burst(overridden(tables, overrides or {})))
    checked_size(campaign)
    for warning in range_warnings(campaign):
        warnings.warn(warning, QualityWarning, stacklevel=2)
    records, truths = emulate_in_memory(campaign)

    raw, truth, dated = {}, {}, campaign.start is not None
    for setup in campaign.instrument:
        raw[setup.name] = labelled(campaign, setup, records[setup.key], dated)
        truth[setup.name] = on_the_clock(joined_bursts(truths[setup.key].bursts), campaign.start)
    return (raw, truth) if several else (raw.popitem()[1], truth.popitem()[1])


def _in_one_burst(tables: Table) -> Table:
    """Intervals pool their own bursts, so a campaign that has them keeps the usual length."""
    checked = load(tables)
    if checked.duration is None or checked.interval:
        return tables
    for table, setup in zip(tables["instrument"], checked.instrument, strict=True):
        if not table.get("burst_interval") and checked.duration > setup.first_burst:
            table.setdefault("burst_duration", checked.duration - setup.first_burst)
    return tables
