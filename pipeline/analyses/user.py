"""A user's function in place of the analyses."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr

from ...records.deployment import Processing
from ...records.user_code import UserCodeError, UserFunction
from ..interfaces import Analysis, AnalysisResult, Burst, Context, Processor
from ..results import burst_mean, rounded, with_pooled

_RESERVED = {"burst", "time", "interval", "interval_index", "reason"}
_RESERVED |= {"skipped", "set_aside", "samples", "flagged"}


def customised(processor: Processor, options: Processing) -> Processor:
    """The analyses that build on the instrument's own go with it."""
    if options.analyse is True:
        return processor
    analysis = Analysis(partial(_summarise, options.analyse or None), _conclude)
    return replace(processor, analysis=analysis, joint=(), overviews=(), arrays=())


def _summarise(
    function: UserFunction | None, burst: Burst, context: Context[Any]
) -> xr.Dataset | None:
    result = function(burst.record, context.setup) if function else None
    if function is None or result is None:
        return None
    try:
        summary = result if isinstance(result, xr.Dataset) else xr.Dataset(_scalars(result))
        summary = summary.astype(float)
    except (TypeError, ValueError) as error:
        raise UserCodeError(
            f"{function.name} must return numbers by name, as a dict or a Dataset: {error}"
        ) from error
    if taken := sorted(_RESERVED & {*summary.variables, *summary.dims}):
        raise UserCodeError(f"{function.name} returned {taken[0]!r}, a name that results.nc needs")
    for name, variable in summary.data_vars.items():
        if not str(name).isidentifier():
            raise UserCodeError(f"{function.name} returned {name!r}; use letters, digits and _")
        variable.attrs = {"long_name": str(name), "units": ""} | variable.attrs
    return summary


def _scalars(result: Any) -> dict[str, Any]:
    if not isinstance(result, Mapping):
        raise TypeError(f"it gave {result!r:.60}")
    return {k: v if isinstance(v, xr.DataArray | tuple) else ((), v) for k, v in result.items()}


def _conclude(bursts: xr.Dataset, context: Context[Any]) -> AnalysisResult:
    names = [str(name) for name in bursts.data_vars if not str(name).endswith("_ci")]
    pooled = with_pooled(bursts, context.deployment, lambda part: burst_mean(part, *names))
    numbers = [name for name in names if bursts[name].ndim == 1]
    table = [
        {"interval": str(interval)}
        | {name: rounded(pooled[f"interval_{name}"][n]) for name in numbers}
        for n, interval in enumerate(pooled["interval"].values)
    ]
    return AnalysisResult(pooled, table=table)
