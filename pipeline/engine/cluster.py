"""Run tasks on a dask.distributed cluster."""

import asyncio
import logging
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

import distributed

from ...records.errors import LOG, InputError, RunStopped
from .cache import EVERY_LAYER, code_version
from .runner import Progress, Runner, Task, dask_graph, one_thread

_TIMEOUT = 10  # s that a scheduler has to answer
_WORKER_POLL, _TASK_POLL = 0.5, 0.01  # s between looks at the workers, and at the tasks
_WAITING = "Waiting for a worker"


class _OneThread(distributed.WorkerPlugin):
    name = "seatrial-one-thread"
    idempotent = True

    def setup(self, worker: Any) -> None:
        one_thread()


@contextmanager
def connected(address: str, report: Progress) -> Iterator[Runner]:
    """Yield a runner that uses the scheduler at `address`."""
    try:
        client = distributed.Client(address, timeout=_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no dask scheduler answers at {address}: {error}") from error
    log = logging.getLogger("distributed.client")
    log.addFilter(_is_not_a_lost_connection)
    try:
        cluster = _Cluster(client, address, report)
        with cluster.explain_lost_scheduler():
            cluster.wait_for_a_worker()
            client.register_plugin(_OneThread())
        yield cluster.run
    finally:
        with suppress(OSError, CancelledError):
            client.close()
        log.removeFilter(_is_not_a_lost_connection)


def _is_not_a_lost_connection(record: logging.LogRecord) -> bool:
    """dask logs a traceback when it cannot reconnect. `RunStopped` says that in plain words."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, OSError | asyncio.CancelledError)


class _Cluster:
    """Workers come and go at any time, and the scheduler may go too."""

    def __init__(self, client: distributed.Client, address: str, report: Progress) -> None:
        self.client, self.address, self.report = client, address, report
        self.checked: set[str] = set()

    def run(self, stage: str, tasks: Sequence[Task]) -> list[Any]:
        # Every step is asked for, so that progress counts them all and not just the last few.
        graph = dask_graph(tasks)
        with self.explain_lost_scheduler():
            self.wait_for_a_worker()
            futures = dict(zip(graph, self.client.get(graph, list(graph), sync=False), strict=True))
            try:
                self._wait_for(stage, list(futures.values()))
                results = list(self.client.gather([futures[task.key] for task in tasks]))
                self._check_workers()
                return results
            except distributed.KilledWorker as error:
                raise RunStopped(f"workers keep dying ({stage}). Give each more memory") from error
            finally:
                if self.client.status == "running":
                    with suppress(OSError):
                        self.client.cancel(list(futures.values()))

    def _wait_for(self, stage: str, futures: list[distributed.Future]) -> None:
        self.report(stage, 0, len(futures))
        finished = distributed.as_completed(futures, loop=self.client.loop)
        last_poll = time.monotonic()
        for done in range(1, len(futures) + 1):
            while True:
                if time.monotonic() > last_poll + _WORKER_POLL:
                    self.wait_for_a_worker(running=True)
                    last_poll = time.monotonic()
                if finished.has_ready():
                    break
                time.sleep(_TASK_POLL)
            future = next(finished)
            if future.status != "finished":
                self._check_workers()  # another version may be the cause
                future.result()  # raises at once, and not after all the rest
            self.report(stage, done, len(futures))

    def wait_for_a_worker(self, running: bool = False) -> None:
        """Return once there is a worker. A batch queue may take its time."""
        if not self._check_workers():
            if running:
                LOG.warning("No worker is left at %s. Waiting for one to join.", self.address)
            self.report(_WAITING, 0, 1)
            while not self._check_workers():
                time.sleep(_WORKER_POLL)
            self.report(_WAITING, 1, 1)

    def _check_workers(self) -> set[str]:
        """Return the workers that are there now. New ones must have our versions."""

        def version_there() -> str:  # nested, so that it reaches a worker that lacks seatrial
            try:
                from seatrial.pipeline.engine.cache import code_version as there
            except ImportError:
                return ""
            return there(*EVERY_LAYER)

        if self.client.status != "running":
            raise ConnectionError("the connection closed")
        present = set(self.client.nthreads())
        self.checked &= present  # a later worker may get the same address
        if new := sorted(present - self.checked):
            versions = self.client.run(version_there, workers=new, on_error="return")
            for worker, version in versions.items():
                if isinstance(version, OSError):  # it has just left
                    continue
                if version != code_version(*EVERY_LAYER):
                    raise RunStopped(
                        f"the worker at {worker} lacks seatrial, or has other versions of it or "
                        "of its libraries; start the workers from this environment"
                    )
                self.checked.add(worker)
        return present

    @contextmanager
    def explain_lost_scheduler(self) -> Iterator[None]:
        """dask reports a lost scheduler by many kinds of exception, so ask whether it is there."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            if not isinstance(error, CancelledError) and self._scheduler_answers():
                raise
            raise RunStopped(
                f"the dask scheduler at {self.address} was lost, or dropped the work"
            ) from error

    def _scheduler_answers(self) -> bool:
        with suppress(OSError, CancelledError, RuntimeError, AttributeError):
            return self.client.status == "running" and self.client.nthreads() is not None
        return False
