"""How many processes a verb uses, and where they are."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any

from ..records.errors import InputError

if TYPE_CHECKING:
    from dask.delayed import Delayed

    from ..pipeline.engine.runner import Runner

Progress = Callable[[str, int, int], None] | None
Workers = tuple[int | None, str | None, Progress]  # a verb's workers, scheduler and progress
# Starting workers takes seconds, which less than this many bytes of records does not repay.
_WORTH_WORKERS = 60e6
_MAX_DEFAULT_WORKERS = 8


def runner_for(
    size: float, workers: int | None, scheduler: str | None, progress: Progress
) -> AbstractContextManager[Runner]:
    from dask.system import CPU_COUNT

    from ..pipeline.engine.schedulers import open_runner

    if workers is not None and scheduler:
        raise InputError("give either workers or a scheduler, not both")
    if workers is None:
        workers = min(CPU_COUNT, _MAX_DEFAULT_WORKERS) if size > _WORTH_WORKERS else 1
    if workers < 1:
        raise InputError(f"workers must be at least 1, not {workers}")
    return open_runner(workers, scheduler, progress)


def in_this_process(stage: str, tasks: Sequence[Delayed]) -> list[Any]:
    """The runner for those who ask for no other."""
    with runner_for(0, 1, None, None) as run:
        return run(stage, tasks)
