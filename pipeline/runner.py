"""Where a dask graph runs: in this process, in worker processes, or on a cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import dask
from dask.callbacks import Callback
from dask.delayed import Delayed
from threadpoolctl import threadpool_limits

from ..records.errors import InputError

Progress = Callable[[str, int, int], None]  # stage, tasks done, tasks in all
Runner = Callable[[str, Sequence[Delayed]], list[Any]]

# One thread a worker is faster here, and keeps sums in one order whatever the machine.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def task(function: Callable[..., Any], *fixed: Any, after: Sequence[Any] = ()) -> Delayed:
    """function(*fixed, *after), where only `after` may hold other tasks."""
    return dask.delayed(partial(function, *fixed), pure=False)(*after)


@contextmanager
def open_runner(workers: int, scheduler: str | None, progress: Progress | None) -> Iterator[Runner]:
    report = progress or (lambda *_: None)
    if scheduler:
        import distributed

        try:
            client = distributed.Client(scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no dask scheduler answers at {scheduler}: {error}") from error
        with client:
            yield partial(_on_cluster, client, report)
    elif workers == 1:
        with threadpool_limits(1):
            yield partial(_here, report, {"scheduler": "synchronous"})
    else:
        # Unlike multiprocessing's, loky's workers do not run the user's script again.
        from loky import ProcessPoolExecutor

        pool = ProcessPoolExecutor(workers, env=_ONE_THREAD)
        try:
            yield partial(_here, report, {"scheduler": pool, "chunksize": 1})
        finally:
            pool.shutdown(kill_workers=True)


def _here(report: Progress, how: dict[str, Any], stage: str, tasks: Sequence[Delayed]) -> list[Any]:
    def count(key: Any, result: Any, graph: Any, state: dict[str, Any], worker: Any) -> None:
        done = len(state["finished"])
        report(
            stage, done, done + sum(len(state[part]) for part in ("ready", "waiting", "running"))
        )

    report(stage, 0, len(tasks))
    with Callback(posttask=count):
        return list(dask.compute(*tasks, **how))


def _on_cluster(client: Any, report: Progress, stage: str, tasks: Sequence[Delayed]) -> list[Any]:
    import distributed

    futures = client.compute(list(tasks))
    for done, _ in enumerate(distributed.as_completed(futures, loop=client.loop), 1):
        report(stage, done, len(futures))
    return list(client.gather(futures))
