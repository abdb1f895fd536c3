"""A user's function as an analysis: in place of the built-in ones, or in addition to them."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr

from ...records.deployment import Processing
from ...records.user_code import UserCodeError, UserFunction
from ..engine.groups import QUALITY, name_clash
from ..interfaces import Analysis, AnalysisResult, Burst, Context, Processor
from ..results import burst_mean, rounded, with_pooled

_RESERVED = {"burst", "time", "interval", "interval_index", "reason"} | QUALITY


def customised(processor: Processor, options: Processing) -> Processor:
    """Apply `processing.analyse`. The analyses that build on the instrument's own go with them."""
    if options.analyse is True:
        return processor
    analysis = Analysis(partial(_summarise, options.analyse or None), _conclude)
    return replace(processor, analysis=analysis, joint=(), overviews=(), arrays=())


def added_analysis(options: Processing) -> Analysis | None:
    """Return the analysis of `processing.add_results`, if that is set."""
    if options.add_results is None:
        return None
    return Analysis(partial(_summarise, options.add_results), _conclude)


def _summarise(
    function: UserFunction | None, burst: Burst, context: Context[Any]
) -> xr.Dataset | None:
    if function is None:
        return None
    result = function(burst.record.copy(deep=True), context.setup)
    if result is None:
        return None
    try:
        summary = _as_dataset(result).astype(float)
    except (TypeError, ValueError) as error:
        raise UserCodeError(
            f"{function.name} must return numbers by name, as a dict or a Dataset: {error}"
        ) from error
    if taken := sorted(_RESERVED & {*summary.variables, *summary.dims}):
        raise UserCodeError(f"{function.name} returned {taken[0]!r}, a name that results.nc needs")
    for name, variable in summary.data_vars.items():
        if not str(name).isidentifier():
            raise UserCodeError(f"{function.name} returned {name!r}; use letters, digits and _")
        if burst.summary is not None and name in burst.summary.variables:
            raise name_clash(str(name))  # now, and not after a long campaign's last burst
        variable.attrs = {"long_name": str(name), "units": ""} | variable.attrs
    return summary


def _as_dataset(result: Any) -> xr.Dataset:
    if isinstance(result, xr.Dataset):
        return result
    if not isinstance(result, Mapping):
        raise TypeError(f"it gave {result!r:.60}")
    return xr.Dataset(
        {k: v if isinstance(v, xr.DataArray | tuple) else ((), v) for k, v in result.items()}
    )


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
