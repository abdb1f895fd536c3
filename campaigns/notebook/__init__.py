"""`measure`, `read`, `process` and `analyse`: work on Datasets in memory, with no campaign file.

Their keywords are the keys of a campaign file. Each is spelt out, so that an editor can complete
it and a type checker can check it. `steps` does the work.
"""

import warnings
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from functools import wraps
from inspect import signature
from os import PathLike
from typing import Any, Literal, ParamSpec, TypeVar, overload

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...records.deployment import Housing, Setup, Site, Tide, Wind
from ...records.errors import InputError, QualityWarning, unknown
from ...records.key_help import Model, parameter_entry, with_parameters
from ...records.source import SOURCES
from ...synthetic.beach import Beach
from ...synthetic.conditions import Bed, Current
from ...synthetic.seas import Sea
from ...synthetic.turbulence import Turbulence
from ..config.schema import SIMULATED, Campaign, Interval, Limits
from ..verbs.outcome import Outcome
from . import steps

Table = Mapping[str, Any]
Instrument = Setup | Table | str
Instruments = Instrument | Sequence[Instrument | None]
Housings = Housing | Table | Sequence[Housing | Table]
Intervals = Interval | Table | Sequence[Interval | Table]
Columns = str | int | Sequence[str | int]
Date = datetime | str | np.datetime64
File = str | PathLike[str]
# A pandas DataFrame or Series is a record too. It is known by a method, as pandas has no types.
Record = xr.Dataset | xr.DataArray | steps.Pandas
Records = Sequence[Record] | Mapping[str, Record] | xr.DataTree
ByName = dict[str, xr.Dataset]

P = ParamSpec("P")
R = TypeVar("R")


def _takes_keys_of(*tables: Model) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Describe a function's keywords as these tables do, and suggest one for a misspelt key."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        keys = list(signature(function).parameters)

        @wraps(function)
        def checked(*arguments: P.args, **keywords: P.kwargs) -> R:
            for key in keywords:
                if key in SIMULATED and key not in keys:
                    message = f"`{key}` is for `measure`: the processing is never told of it"
                    raise InputError(message, key=key, place=function.__name__)
                if key not in keys:
                    raise InputError(unknown("key", key, keys), key=key, place=function.__name__)
            return function(*arguments, **keywords)

        help_text = function.__doc__ or ""
        entries = [
            parameter_entry(next(table for table in tables if key in table.model_fields), key)
            for key in keys
            if help_text and f" {key} : " not in help_text
        ]
        checked.__doc__ = with_parameters(help_text, entries)
        return checked

    return decorate


@overload
def measure(  # type: ignore[overload-overlap]
    instrument: Instrument,
    *,
    site: Site | Table | None = None,
    sea: Sea | Table | None = None,
    duration: float | None = None,
    seed: int | None = None,
    start: Date | None = None,
    tide: Tide | Table | None = None,
    wind: Wind | Table | None = None,
    bed: Bed | Table | None = None,
    current: Current | Table | None = None,
    turbulence: Turbulence | Table | None = None,
    beach: Beach | Table | None = None,
    housing: Housings | None = None,
    interval: Intervals | None = None,
    state_duration: float | None = None,
    limits: Limits | Table | None = None,
    name: str | None = None,
    description: str | None = None,
    format_version: int | None = None,
    overrides: Table | None = None,
) -> tuple[xr.Dataset, xr.Dataset]: ...
@overload
def measure(
    instrument: Sequence[Instrument],
    *,
    site: Site | Table | None = None,
    sea: Sea | Table | None = None,
    duration: float | None = None,
    seed: int | None = None,
    start: Date | None = None,
    tide: Tide | Table | None = None,
    wind: Wind | Table | None = None,
    bed: Bed | Table | None = None,
    current: Current | Table | None = None,
    turbulence: Turbulence | Table | None = None,
    beach: Beach | Table | None = None,
    housing: Housings | None = None,
    interval: Intervals | None = None,
    state_duration: float | None = None,
    limits: Limits | Table | None = None,
    name: str | None = None,
    description: str | None = None,
    format_version: int | None = None,
    overrides: Table | None = None,
) -> tuple[ByName, ByName]: ...
@_takes_keys_of(Campaign)
def measure(
    instrument: Instrument | Sequence[Instrument],
    *,
    site: Site | Table | None = None,
    sea: Sea | Table | None = None,
    duration: float | None = None,
    seed: int | None = None,
    start: Date | None = None,
    tide: Tide | Table | None = None,
    wind: Wind | Table | None = None,
    bed: Bed | Table | None = None,
    current: Current | Table | None = None,
    turbulence: Turbulence | Table | None = None,
    beach: Beach | Table | None = None,
    housing: Housings | None = None,
    interval: Intervals | None = None,
    state_duration: float | None = None,
    limits: Limits | Table | None = None,
    name: str | None = None,
    description: str | None = None,
    format_version: int | None = None,
    overrides: Table | None = None,
) -> tuple[xr.Dataset, xr.Dataset] | tuple[ByName, ByName]:
    """Put an instrument in a synthetic sea, and return its raw record and the truth.

    One burst lasts the whole `duration`, unless the instrument has a `burst_duration` or a
    `burst_interval`, or there are intervals. Nothing is written.

    Parameters
    ----------
    instrument : instrument, dict or list of them
        Such as ``Pressure(height=0.2)`` or ``{"kind": "pressure", "height": 0.2}``.
    overrides : dict, optional
        Changes by dotted key, such as ``{"sea.hm0": 0.5}``.

    Returns
    -------
    raw : xarray.Dataset
        What the instrument recorded, with its noise and faults. It is ready for `process`.
        Time is in seconds, or in UTC dates if `start` is given.
    truth : xarray.Dataset
        What a perfect instrument would have seen. For a list of instruments, `raw` and `truth`
        are both dicts of Datasets, by the instruments' names.

    Examples
    --------
    >>> site, sea = st.Site(depth=4), st.Jonswap(hm0=0.8, tp=7)
    >>> raw, truth = st.measure(st.Pressure(height=0.2), site=site, sea=sea, duration=512)
    >>> raw.pressure.units
    'Pa'
    """
    raw, truth = steps.measure(**locals())
    if isinstance(instrument, list | tuple):
        return raw, truth
    return raw.popitem()[1], truth.popitem()[1]


@_takes_keys_of(*SOURCES, Campaign)
def read(
    files: File | Sequence[File] | Record,
    instrument: Instrument,
    *,
    site: Site | Table | None = None,
    tide: Tide | Table | None = None,
    wind: Wind | Table | None = None,
    housing: Housings | None = None,
    interval: Intervals | None = None,
    units: str | None = None,
    time: Columns | None = None,
    columns: Columns | None = None,
    rate: float | None = None,
    burst_samples: int | None = None,
    start: Date | None = None,
    time_zone: str | float | None = None,
    time_format: str | None = None,
    day_first: bool | None = None,
    scale: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    missing: float | str | Sequence[float | str] | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int | None = None,
    sheet: str | int | None = None,
    runs: bool | None = None,
    programme: File | None = None,
    pressure: Columns | None = None,
    pressure_units: str | None = None,
    pressure_scale: ArrayLike | None = None,
    pressure_offset: ArrayLike | None = None,
    correlation: Columns | None = None,
    amplitude: Columns | None = None,
    axes: Literal["instrument", "earth"] | None = None,
    cell_size: float | None = None,
    components: str | None = None,
    height: ArrayLike | None = None,
    height_units: str | None = None,
    beam: ArrayLike | None = None,
    range: ArrayLike | None = None,
    range_units: str | None = None,
    duration: float | None = None,
    name: str | None = None,
    description: str | None = None,
    format_version: int | None = None,
    overrides: Table | None = None,
) -> xr.Dataset:
    """Read an instrument's files as a raw record in SI units, ready for `process`.

    The keywords from `units` to `range_units` say what the files do not. Most files need only a
    few of them, and `inspect` suggests which.

    Parameters
    ----------
    files : path, list of paths, Dataset, DataArray or DataFrame
        A path may be a glob. Several are consecutive parts of a record, or one channel each.
    instrument : instrument, dict or str
        What measured it, such as ``Pressure(height=0.2)``, or only its kind. Its `rate` and
        `burst_duration` count if you set them. Its `effects` are ignored.
    overrides : dict, optional
        Changes by dotted key, such as ``{"site.depth": 4}``.

    Returns
    -------
    xarray.Dataset
        The raw record. It remembers the instrument and the site.

    Examples
    --------
    >>> logger = st.Pressure(height=0.2, quantity="absolute")
    >>> raw = st.read("logger.csv", logger, time="t", units="dbar")  # doctest: +SKIP
    """
    return steps.read(**locals())


@overload
def process(  # type: ignore[overload-overlap]
    record: Records,
    instrument: Instruments | None = None,
    *,
    site: Site | Table | None = None,
    tide: Tide | Table | None = None,
    wind: Wind | Table | None = None,
    housing: Housings | None = None,
    interval: Intervals | None = None,
    units: str | None = None,
    time: Columns | None = None,
    columns: Columns | None = None,
    rate: float | None = None,
    burst_samples: int | None = None,
    start: Date | None = None,
    time_zone: str | float | None = None,
    time_format: str | None = None,
    day_first: bool | None = None,
    scale: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    missing: float | str | Sequence[float | str] | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int | None = None,
    sheet: str | int | None = None,
    runs: bool | None = None,
    programme: File | None = None,
    pressure: Columns | None = None,
    pressure_units: str | None = None,
    pressure_scale: ArrayLike | None = None,
    pressure_offset: ArrayLike | None = None,
    correlation: Columns | None = None,
    amplitude: Columns | None = None,
    axes: Literal["instrument", "earth"] | None = None,
    cell_size: float | None = None,
    components: str | None = None,
    height: ArrayLike | None = None,
    height_units: str | None = None,
    beam: ArrayLike | None = None,
    range: ArrayLike | None = None,
    range_units: str | None = None,
    duration: float | None = None,
    name: str | None = None,
    description: str | None = None,
    format_version: int | None = None,
    overrides: Table | None = None,
) -> xr.DataTree: ...
@overload
def process(
    record: Record,
    instrument: Instrument | None = None,
    *,
    site: Site | Table | None = None,
    tide: Tide | Table | None = None,
    wind: Wind | Table | None = None,
    housing: Housings | None = None,
    interval: Intervals | None = None,
    units: str | None = None,
    time: Columns | None = None,
    columns: Columns | None = None,
    rate: float | None = None,
    burst_samples: int | None = None,
    start: Date | None = None,
    time_zone: str | float | None = None,
    time_format: str | None = None,
    day_first: bool | None = None,
    scale: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    missing: float | str | Sequence[float | str] | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int | None = None,
    sheet: str | int | None = None,
    runs: bool | None = None,
    programme: File | None = None,
    pressure: Columns | None = None,
    pressure_units: str | None = None,
    pressure_scale: ArrayLike | None = None,
    pressure_offset: ArrayLike | None = None,
    correlation: Columns | None = None,
    amplitude: Columns | None = None,
    axes: Literal["instrument", "earth"] | None = None,
    cell_size: float | None = None,
    components: str | None = None,
    height: ArrayLike | None = None,
    height_units: str | None = None,
    beam: ArrayLike | None = None,
    range: ArrayLike | None = None,
    range_units: str | None = None,
    duration: float | None = None,
    name: str | None = None,
    description: str | None = None,
    format_version: int | None = None,
    overrides: Table | None = None,
) -> xr.Dataset: ...
@_takes_keys_of(*SOURCES, Campaign)
def process(
    record: Record | Records,
    instrument: Instruments | None = None,
    *,
    site: Site | Table | None = None,
    tide: Tide | Table | None = None,
    wind: Wind | Table | None = None,
    housing: Housings | None = None,
    interval: Intervals | None = None,
    units: str | None = None,
    time: Columns | None = None,
    columns: Columns | None = None,
    rate: float | None = None,
    burst_samples: int | None = None,
    start: Date | None = None,
    time_zone: str | float | None = None,
    time_format: str | None = None,
    day_first: bool | None = None,
    scale: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    missing: float | str | Sequence[float | str] | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int | None = None,
    sheet: str | int | None = None,
    runs: bool | None = None,
    programme: File | None = None,
    pressure: Columns | None = None,
    pressure_units: str | None = None,
    pressure_scale: ArrayLike | None = None,
    pressure_offset: ArrayLike | None = None,
    correlation: Columns | None = None,
    amplitude: Columns | None = None,
    axes: Literal["instrument", "earth"] | None = None,
    cell_size: float | None = None,
    components: str | None = None,
    height: ArrayLike | None = None,
    height_units: str | None = None,
    beam: ArrayLike | None = None,
    range: ArrayLike | None = None,
    range_units: str | None = None,
    duration: float | None = None,
    name: str | None = None,
    description: str | None = None,
    format_version: int | None = None,
    overrides: Table | None = None,
) -> xr.Dataset | xr.DataTree:
    """Clean and analyse a record, and return its results.

    A record from `measure` or `read` knows its instrument and its site, and what you give here
    changes them key by key. Your own data need an `instrument`, and take the keywords of `read`.

    Parameters
    ----------
    record : Dataset, DataArray, DataFrame, or a list or dict of them
        In your own data, the variables are named elevation, pressure, u, v and w, or have CF
        standard names, and each has `units`. The coordinate `time` holds dates or seconds.
    instrument : instrument, dict, str or a list of them, optional
        What measured it, such as ``Pressure(height=0.2)``; or changes to the record's own, such
        as ``{"processing": {"cutoff": 0.25}}``.
    overrides : dict, optional
        Changes by dotted key, such as ``{"site.depth": 4}``.

    Returns
    -------
    xarray.Dataset or xarray.DataTree
        The variables that results.nc has for the instrument, along `burst`. The attribute
        `checks` lists every verdict. Several records give a DataTree, with a group for each
        instrument and each joint analysis.

    Warns
    -----
    QualityWarning
        If a check fails, or a burst gives no numbers. `analyse` gives the details.

    Examples
    --------
    >>> t = np.arange(2048) / 4
    >>> mine = xr.Dataset({"elevation": ("time", 0.3 * np.cos(t), {"units": "m"})}, {"time": t})
    >>> results = st.process(mine, st.WaveGauges(), site=st.Site(depth=4))
    >>> round(results.hm0.item(), 2)
    0.85
    """
    outcome, setups = steps.analyse(**locals())
    if problems := steps.describe_problems(outcome, setups):
        warnings.warn(problems, QualityWarning, stacklevel=3)
    tree = outcome.results
    results = tree if steps.is_several(record) else tree[setups[0].key].to_dataset()
    results.attrs = results.attrs | {
        "checks": "\n".join(f"{check.status}: {check.name}" for check in outcome.checks),
        "notes": "\n".join(outcome.notes),
    }
    return results


@_takes_keys_of(*SOURCES, Campaign)
def analyse(
    record: Record | Records,
    instrument: Instruments | None = None,
    *,
    site: Site | Table | None = None,
    tide: Tide | Table | None = None,
    wind: Wind | Table | None = None,
    housing: Housings | None = None,
    interval: Intervals | None = None,
    units: str | None = None,
    time: Columns | None = None,
    columns: Columns | None = None,
    rate: float | None = None,
    burst_samples: int | None = None,
    start: Date | None = None,
    time_zone: str | float | None = None,
    time_format: str | None = None,
    day_first: bool | None = None,
    scale: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    missing: float | str | Sequence[float | str] | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int | None = None,
    sheet: str | int | None = None,
    runs: bool | None = None,
    programme: File | None = None,
    pressure: Columns | None = None,
    pressure_units: str | None = None,
    pressure_scale: ArrayLike | None = None,
    pressure_offset: ArrayLike | None = None,
    correlation: Columns | None = None,
    amplitude: Columns | None = None,
    axes: Literal["instrument", "earth"] | None = None,
    cell_size: float | None = None,
    components: str | None = None,
    height: ArrayLike | None = None,
    height_units: str | None = None,
    beam: ArrayLike | None = None,
    range: ArrayLike | None = None,
    range_units: str | None = None,
    duration: float | None = None,
    name: str | None = None,
    description: str | None = None,
    format_version: int | None = None,
    overrides: Table | None = None,
) -> Outcome:
    """Do what `process` does, and return the results with their checks, notes and figures.

    Parameters
    ----------
    record : Dataset, DataArray, DataFrame, or a list or dict of them
        A raw record from `measure` or `read`, or your own data, as for `process`.
    instrument : instrument, dict, str or a list of them, optional
        What measured it, or changes to the record's own instrument.
    overrides : dict, optional
        Changes by dotted key, such as ``{"site.depth": 4}``.

    Returns
    -------
    Outcome
        Its `cleaned` has the cleaned series. A failed check issues no warning: see `passed`.

    Examples
    --------
    >>> outcome = st.analyse(raw)  # doctest: +SKIP
    >>> outcome.check_table[["name", "status"]]  # doctest: +SKIP
    """
    return steps.analyse(**locals())[0]
