"""The nonlinear sea as tasks of its own, so that it is solved once whoever samples it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from dask.delayed import Delayed

from ...instruments.base import Emulator
from ...pipeline.engine.runner import Runner, task
from ...records.layout import make_record
from ...synthetic import surf
from ...synthetic.profile.nonlinear import NonlinearFlow
from ...synthetic.profile.runs import Solved
from ..config.schema import Campaign
from .flow import flow_of, solver_memory

Burst = tuple[Emulator, int]
Label = tuple[int, int]
PICTURE = Path("surface.nc")  # in truth/ or twin/


def prepare_solver(run: Runner) -> None:
    """One task compiles it, and the workers then only load it."""
    run("Preparing the solver (slow the first time)", [task(surf.compile_solver)])


def runs_of(campaign: Campaign, bursts: Sequence[Burst]) -> list[list[Label]]:
    """The runs of the solver that each burst samples; none on another sea."""
    flow, needs = flow_of(campaign), []
    for emulator, index in bursts:
        span = emulator.burst_start(index) + np.array(
            [0, emulator.burst_duration - 1 / emulator.rate]
        )
        if clock := getattr(getattr(emulator, "effects", None), "clock", None):
            span = clock.true_times(emulator, span)
        runs = flow.runs(*span) if isinstance(flow, NonlinearFlow) else []
        needs.append(list(dict.fromkeys(each.label for each in runs)))
    return needs


def solutions(campaign: Campaign, bursts: Sequence[Burst], run: Runner) -> list[list[Delayed]]:
    """For each burst, the tasks that it must come after. Each is dropped once it has been used."""
    needs = runs_of(campaign, bursts)
    solving = {label: task(solve, campaign, label) for some in needs for label in some}
    if solving:
        prepare_solver(run)
    return [[solving[label] for label in some] for some in needs]


def solved_ahead(
    campaign: Campaign, emulators: Sequence[Emulator], most: int | None, run: Runner
) -> dict[Label, Solved]:
    """The runs under each one's first `most` bursts, for work that comes in several stages.

    As many are held as fit into the memory limit, and the rest are solved where they are needed.
    """
    if not (size := solver_memory(campaign)):
        return {}
    counts = [each.burst_count(campaign.total_duration) for each in emulators]
    bursts = [
        (e, n) for e, count in zip(emulators, counts, strict=True) for n in range(count)[:most]
    ]
    labels = sorted({label for some in runs_of(campaign, bursts) for label in some})
    labels = labels[: int(1e9 * campaign.limits.memory_gb / size)]
    if not labels:
        return {}
    prepare_solver(run)
    solved = run("Solving the sea", [task(solve, campaign, label) for label in labels])
    return dict(zip(labels, solved, strict=True))


def solve(campaign: Campaign, label: Label) -> Solved:
    flow = flow_of(campaign)
    assert isinstance(flow, NonlinearFlow)
    return flow.solve(label)


def picture_of(flow: NonlinearFlow, time: float, shift: float = 0.0) -> xr.Dataset:
    """The whole surface at the start of the run that holds `time`, and that run's means."""
    run = flow.runs(time, time)[-1]
    solution = flow.solve(run.label).solution
    seen, means = solution.picture, solution.means
    assert seen

    def described(values: Any, units: str, long_name: str) -> tuple[Any, ...]:
        return "x", values, {"units": units, "long_name": long_name}

    variables = {
        "elevation": (("x", "time"), (seen.elevation + run.level).T.astype(np.float32)),
        "still_depth": ("x", solution.still_depth(seen.x) - run.level),
        "hm0": described(means.hm0, "m", "four times the surface's standard deviation"),
        "setup": described(means.level, "m", "mean level above the tide"),
        "undertow": described(means.undertow, "m s-1", "mean of u over depth and time"),
        "breaking_share": described(means.breaking, "1", "share of the time under a breaker"),
    }
    return make_record(seen.time + run.origin + shift, variables, {"x": ("x", seen.x)})
