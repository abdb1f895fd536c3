"""The nonlinear sea as tasks of its own, so that it is solved once whoever samples it."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...instruments.base import Effects, Emulator
from ...instruments.effects import Clock
from ...pipeline.engine.runner import Runner, Task, task
from ...records.layout import make_record
from ...synthetic import surf
from ...synthetic.profile.nonlinear import NonlinearFlow
from ...synthetic.profile.runs import Solved
from ...theory.base import Array
from ..config.schema import Campaign
from .flow import flow_of, nonlinear_flow

Burst = tuple[Emulator, int]
Label = tuple[int, int]
PICTURE = Path("surface.nc")  # in truth/ or twin/


def prepare_solver(run: Runner) -> None:
    """One task compiles it, and the workers then only load it."""
    run("Preparing the solver (slow the first time)", [task(surf.compile_solver)])


def runs_of(campaign: Campaign, bursts: Sequence[Burst]) -> list[list[Label]]:
    """The runs of the solver that each burst samples; none on another sea."""
    flow = flow_of(campaign)
    if not isinstance(flow, NonlinearFlow):
        return [[] for _ in bursts]
    runs = (flow.runs(*_true_span(*burst)) for burst in bursts)
    return [list(dict.fromkeys(run.label for run in some)) for some in runs]


def _true_span(emulator: Emulator, index: int) -> Array:
    """The true times of a burst's first and last samples."""
    span = emulator.burst_start(index) + np.array([0, emulator.burst_duration - 1 / emulator.rate])
    effects = dict(emulator).get("effects")  # a plug-in need not have any
    if isinstance(effects, Effects):
        for _, effect in effects:
            if isinstance(effect, Clock):
                return effect.true_times(emulator, span)
    return span


def solutions(campaign: Campaign, bursts: Sequence[Burst], run: Runner) -> list[list[Task]]:
    """For each burst, the tasks that it must come after. Each is dropped once it has been used."""
    needs = runs_of(campaign, bursts)
    solving = _tasks(campaign, {label for some in needs for label in some}, run)
    return [[solving[label] for label in some] for some in needs]


def _tasks(campaign: Campaign, labels: Collection[Label], run: Runner) -> dict[Label, Task]:
    """A task for each run, in order of time. With a lagoon, each waits for the one before."""
    if not labels:
        return {}
    prepare_solver(run)
    in_turn = bool(nonlinear_flow(campaign).lagoons)
    tasks: dict[Label, Task] = {}
    before: list[Task] = []
    for label in sorted(labels):
        tasks[label] = task(solve, campaign, label, after=before)
        if in_turn:
            before = [tasks[label]]
    return tasks


def solve(campaign: Campaign, label: Label, *before: Solved) -> Solved:
    return nonlinear_flow(campaign, before).solve(label)


def picture_of(flow: NonlinearFlow, time: float, shift: float = 0.0) -> xr.Dataset:
    """The whole surface at the start of the run that holds `time`, and that run's means."""
    run = flow.runs(time, time)[-1]
    solved = flow.solve(run.label)
    solution, currents = solved.solution, flow.currents(run, solved)
    seen, means, gain = solution.picture, solution.means, np.ones(1)
    if run.refraction:
        gain = np.interp(means.x, run.refraction.x, run.refraction.whole.gain)

    def described(values: Any, units: str, long_name: str) -> tuple[Any, ...]:
        return "x", values, {"units": units, "long_name": long_name}

    variables = {
        "elevation": (("x", "time"), (seen.elevation + run.level).T.astype(np.float32)),
        "still_depth": ("x", solution.still_depth(seen.x) - run.level),
        "hm0": described(gain * means.hm0, "m", "four times the surface's standard deviation"),
        "setup": described(means.level, "m", "mean level above the tide"),
        "undertow": described(currents.undertow, "m s-1", "mean of u over depth and time"),
        "alongshore_current": described(currents.alongshore, "m s-1", "the same of v"),
        "energy_flux": described(means.flux, "m4 s-3", "shoreward flux of energy, over density"),
        "breaking_loss": described(means.dissipation, "m3 s-3", "its loss by breaking"),
        "friction_loss": described(means.friction, "m3 s-3", "its loss to the bed"),
        "breaking_share": described(means.breaking, "1", "share of the time under a breaker"),
    }
    return make_record(seen.time + run.origin + shift, variables, {"x": ("x", seen.x)})
