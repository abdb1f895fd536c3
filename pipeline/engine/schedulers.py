"""Where a dask graph runs: in this process, in worker processes, or on a cluster."""

import gc
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from typing import Any

import cloudpickle
import dask
import psutil
from dask.callbacks import Callback
from dask.delayed import Delayed
from dask.local import get_async, get_sync

from ...records.errors import RunStopped
from .process import may_fork
from .runner import Progress, Runner, one_thread

# One thread a worker is faster here, and keeps sums in one order whatever the machine.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_SHARED = ("dask.array", "netCDF4", "scipy.signal")  # slow imports that every worker would repeat
_MAX_FRUITLESS = 3  # restarts of the workers that get no further than before


@contextmanager
def open_runner(workers: int, scheduler: str | None, progress: Progress | None) -> Iterator[Runner]:
    report = progress or (lambda *_: None)
    if scheduler:
        from .cluster import connected

        with connected(scheduler, report) as runner:
            yield runner
    elif workers == 1:
        with one_thread():
            yield partial(_here, report, get_sync)
    else:
        pool = _Pool(workers, report)
        try:
            yield pool.run
        finally:
            pool.close()


class _Pool:
    """Worker processes, which are started afresh if one of them dies."""

    def __init__(self, workers: int, report: Progress) -> None:
        self.workers, self.report = workers, report
        self._start()

    def run(self, stage: str, tasks: Sequence[Delayed]) -> list[Any]:
        furthest = fruitless = 0

        def report(stage: str, done: int, total: int) -> None:
            nonlocal furthest, fruitless
            if done > furthest:
                furthest, fruitless = done, 0
            self.report(stage, done, total)

        while fruitless < _MAX_FRUITLESS:
            try:
                return _here(report, self._get, stage, tasks)
            except BrokenExecutor:
                fruitless += 1
                self.close()
                self._start()
        raise RunStopped(f"workers keep dying ({stage}). If memory is short, use fewer of them")

    def _get(self, graph: Any, keys: Any, **more: Any) -> Any:
        more |= {"chunksize": 1, "dumps": cloudpickle.dumps, "loads": cloudpickle.loads}
        # One task more than there are workers, so that none of them waits for the next.
        return get_async(self.executor.submit, self.workers + 1, graph, keys, **more)

    def _start(self) -> None:
        self.executor, self.close = (_forked if may_fork() else _spawned)(self.workers)


def _spawned(workers: int) -> tuple[Any, Callable[[], None]]:
    """An executor, and what ends it at once."""
    # Unlike multiprocessing's, loky's workers do not run the user's script again.
    import loky

    env = _ONE_THREAD | {"LOKY_MAX_MEMORY_LEAK_SIZE": "2e9"}  # or it takes numba for a leak
    executor = loky.ProcessPoolExecutor(
        workers, initializer=_serve, initargs=(os.getpid(),), env=env
    )
    return executor, partial(executor.shutdown, kill_workers=True)


def _forked(workers: int) -> tuple[Any, Callable[[], None]]:
    """The same, but they start with all that this process has imported."""
    for name in _SHARED:
        import_module(name)
    context, others = multiprocessing.get_context("fork"), set(multiprocessing.active_children())
    executor = ProcessPoolExecutor(workers, context, _serve, (os.getpid(),))
    gc.freeze()  # a worker's collections would copy every page of the imports
    with one_thread():
        executor.submit(int)  # forks them all now, before a user's code or a progress bar starts
    children = set(multiprocessing.active_children()) - others

    def close() -> None:
        for child in children:
            child.kill()
        # While this end is open, the executor waits for the rest of a result that was cut short.
        with suppress(AttributeError):
            executor._result_queue._writer.close()  # type: ignore[attr-defined]
        executor.shutdown(cancel_futures=True)

    return executor, close


def _serve(parent: int) -> None:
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


def _here(report: Progress, get: Any, stage: str, tasks: Sequence[Delayed]) -> list[Any]:
    def count(key: Any, result: Any, graph: Any, state: dict[str, Any], worker: Any) -> None:
        done = len(state["finished"])
        report(
            stage, done, done + sum(len(state[part]) for part in ("ready", "waiting", "running"))
        )

    report(stage, 0, len(tasks))
    with Callback(posttask=count):
        return list(dask.compute(*tasks, scheduler=get))
