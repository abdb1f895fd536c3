"""Running the graph on a dask.distributed cluster."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import distributed
from dask.delayed import Delayed

from ...records.errors import InputError
from .cache import EVERY_LAYER, code_version
from .runner import Progress, Runner, one_thread


class _OneThread(distributed.WorkerPlugin):
    name = "seatrial-one-thread"
    idempotent = True

    def setup(self, worker: Any) -> None:
        one_thread()


@contextmanager
def connected(address: str, report: Progress) -> Iterator[Runner]:
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no dask scheduler answers at {address}: {error}") from error
    with client:
        if not client.nthreads():  # a batch queue may take its time
            report("Waiting for a worker", 0, 1)
            client.wait_for_workers(1)
            report("Waiting for a worker", 1, 1)
        _refuse_other_versions(client)
        client.register_plugin(_OneThread())
        yield partial(_run, client, report)


def _refuse_other_versions(client: distributed.Client) -> None:
    def version_there() -> str:  # nested, so that it reaches a worker that lacks seatrial
        try:
            from seatrial.pipeline.engine.cache import code_version as there
        except ImportError:
            return ""
        return there(*EVERY_LAYER)

    for worker, version in client.run(version_there).items():
        if version != code_version(*EVERY_LAYER):
            raise InputError(
                f"the worker at {worker} lacks seatrial, or has other versions of it or of its "
                "libraries; start the workers from this environment"
            )


def _run(
    client: distributed.Client, report: Progress, stage: str, tasks: Sequence[Delayed]
) -> list[Any]:
    # Every step is asked for, so that progress counts them all and not just the last few.
    graph = {key: step for task in tasks for key, step in task.dask.items()}
    futures = dict(zip(graph, client.get(graph, list(graph), sync=False), strict=True))
    report(stage, 0, len(futures))
    try:
        finished = distributed.as_completed(futures.values(), loop=client.loop)
        for done, future in enumerate(finished, 1):
            if future.status != "finished":
                future.result()  # raises at once, and not after all the rest
            report(stage, done, len(futures))
        return list(client.gather([futures[task.key] for task in tasks]))
    except distributed.KilledWorker as error:
        raise InputError(f"workers keep dying ({stage}). Give each more memory") from error
    finally:
        client.cancel(list(futures.values()))
