"""Tasks, and where they run: in this process or in worker processes. See also cluster.py."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any
from uuid import uuid4

import psutil
from dask.callbacks import Callback
from dask.local import get_async, get_sync
from threadpoolctl import ThreadpoolController

from ...records.errors import RunStopped

Progress = Callable[[str, int, int], None]  # stage, tasks done, tasks in all
Runner = Callable[[str, Sequence["Task"]], list[Any]]  # runs a named stage, and gives its results

_WORKER_ENVIRONMENT = {
    # One thread a worker is faster here, and keeps sums in one order whatever the machine.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "LOKY_MAX_MEMORY_LEAK_SIZE": "2e9",  # or loky takes numba for a leak
}
_MAX_RESTARTS = 3  # of workers that get no further than before


@dataclass(frozen=True, eq=False)
class Task:
    """A function that is called with the results of the tasks that it comes `after`."""

    function: Callable[..., Any]
    after: Sequence["Task"]
    key: str = field(default_factory=lambda: f"task-{uuid4().hex}")


def task(function: Callable[..., Any], *fixed: Any, after: Sequence[Task] = ()) -> Task:
    """Plan function(*fixed, *results of after). It may run again if its worker dies."""
    return Task(partial(function, *fixed), after)


def dask_graph(tasks: Sequence[Task]) -> dict[str, tuple[Any, ...]]:
    """Return the graph of the tasks, and of all that they come after."""
    graph, waiting = {}, list(tasks)
    while waiting:
        step = waiting.pop()
        if step.key not in graph:
            graph[step.key] = (step.function, *(earlier.key for earlier in step.after))
            waiting += step.after
    return graph


def in_this_process(
    stage: str, tasks: Sequence[Task], progress: Progress | None = None
) -> list[Any]:
    """Run tasks one after another. A task may itself use this."""
    with one_thread():
        return _compute(get_sync, stage, tasks, progress)


@contextmanager
def in_workers(workers: int, progress: Progress | None) -> Iterator[Runner]:
    """Yield a runner that uses so many processes."""
    if workers == 1:
        yield partial(in_this_process, progress=progress)
        return
    pool = _Pool(workers, progress)
    try:
        yield pool.run
    finally:
        pool.close()


def one_thread() -> Any:
    """Limit linear algebra to one thread: from now on, or as a context manager."""
    return _thread_pools().limit(limits=1)


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 (its BLAS can be limited only once it is loaded)

    return ThreadpoolController()


def _compute(
    get: Callable[..., Any], stage: str, tasks: Sequence[Task], progress: Progress | None
) -> list[Any]:
    """Run the tasks with one of dask's local schedulers."""
    graph, keys = dask_graph(tasks), [each.key for each in tasks]
    if progress is None:
        return list(get(graph, keys, callbacks=()))

    def count(key: str, result: Any, steps: Any, state: dict[str, Any], worker: Any) -> None:
        progress(stage, len(state["finished"]), len(graph))

    progress(stage, 0, len(graph))
    with Callback(posttask=count):
        return list(get(graph, keys))


class _Pool:
    """Worker processes, which are started again if one of them dies."""

    def __init__(self, workers: int, progress: Progress | None) -> None:
        self.workers, self.progress = workers, progress
        self.executor = self._start()

    def run(self, stage: str, tasks: Sequence[Task]) -> list[Any]:
        furthest = restarts = 0

        def count(stage: str, done: int, total: int) -> None:
            nonlocal furthest, restarts
            if done > furthest:
                furthest, restarts = done, 0
            if self.progress:
                self.progress(stage, done, total)

        while restarts < _MAX_RESTARTS:
            try:
                return _compute(self._get, stage, tasks, count)
            except BrokenExecutor:
                restarts += 1
                self.close()
                self.executor = self._start()
        raise RunStopped(f"workers keep dying ({stage}). If memory is short, use fewer of them")

    def close(self) -> None:
        self.executor.shutdown(kill_workers=True)

    def _start(self) -> Any:
        # Unlike multiprocessing's, loky's workers do not run the user's script again.
        import loky

        return loky.ProcessPoolExecutor(
            self.workers,
            initializer=_start_worker,
            initargs=(os.getpid(),),
            env=_WORKER_ENVIRONMENT,
        )

    def _get(self, graph: Any, keys: Any) -> Any:
        from cloudpickle import dumps, loads

        # One task more than there are workers, so that none of them waits for the next.
        return get_async(
            self.executor.submit,
            self.workers + 1,
            graph,
            keys,
            chunksize=1,
            dumps=dumps,
            loads=loads,
        )


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        # On Windows os.getppid never changes, and may be a launcher's.
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
