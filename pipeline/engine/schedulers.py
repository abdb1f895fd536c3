"""Where a dask graph runs: in this process, in worker processes, or on a cluster."""

import os
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import dask
import psutil
from dask.callbacks import Callback
from dask.delayed import Delayed

from ...records.errors import RunStopped
from .runner import Progress, Runner, one_thread

# One thread a worker is faster here, and keeps sums in one order whatever the machine.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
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
            yield partial(_here, report, {"scheduler": "synchronous"})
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
        self.executor = self._started()

    def run(self, stage: str, tasks: Sequence[Delayed]) -> list[Any]:
        furthest = fruitless = 0

        def report(stage: str, done: int, total: int) -> None:
            nonlocal furthest, fruitless
            if done > furthest:
                furthest, fruitless = done, 0
            self.report(stage, done, total)

        while fruitless < _MAX_FRUITLESS:
            try:
                return _here(report, {"scheduler": self.executor, "chunksize": 1}, stage, tasks)
            except BrokenExecutor:
                fruitless += 1
                self.close()
                self.executor = self._started()
        raise RunStopped(f"workers keep dying ({stage}). If memory is short, use fewer of them")

    def close(self) -> None:
        self.executor.shutdown(kill_workers=True)

    def _started(self) -> Any:
        # Unlike multiprocessing's, loky's workers do not run the user's script again.
        from loky import ProcessPoolExecutor

        return ProcessPoolExecutor(
            self.workers, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD
        )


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


def _here(report: Progress, how: dict[str, Any], stage: str, tasks: Sequence[Delayed]) -> list[Any]:
    def count(key: Any, result: Any, graph: Any, state: dict[str, Any], worker: Any) -> None:
        done = len(state["finished"])
        report(
            stage, done, done + sum(len(state[part]) for part in ("ready", "waiting", "running"))
        )

    report(stage, 0, len(tasks))
    with Callback(posttask=count):
        return list(dask.compute(*tasks, **how))
