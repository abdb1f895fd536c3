"""Choose where a verb's tasks run: in this process, in worker processes, or on a cluster."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

from ..records.errors import InputError

if TYPE_CHECKING:
    from ..pipeline.engine.runner import Runner

Progress = Callable[[str, int, int], None] | None
Workers = tuple[int | None, str | None, Progress]  # a verb's workers, scheduler and progress

# Starting workers takes seconds, which less than this many bytes of records does not repay.
_WORTH_WORKERS = 60e6
_MAX_DEFAULT_WORKERS = 8


def runner_for(
    size: float, workers: int | None, scheduler: str | None, progress: Progress
) -> AbstractContextManager[Runner]:
    """Return the runner for `size` bytes of records, as a context manager."""
    from dask.system import CPU_COUNT

    from ..pipeline.engine.runner import in_workers

    if scheduler:
        from ..pipeline.engine.cluster import connected

        if workers is not None:
            raise InputError("give either workers or a scheduler, not both")
        return connected(scheduler, progress or (lambda *_: None))
    if workers is None:
        workers = min(CPU_COUNT, _MAX_DEFAULT_WORKERS) if size > _WORTH_WORKERS else 1
    if workers < 1:
        raise InputError(f"workers must be at least 1, not {workers}")
    return in_workers(workers, progress)
