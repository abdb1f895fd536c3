"""A cluster on loopback that loses its workers or its scheduler, or gains a stranger."""

import time

import dask
import pytest
from distributed import LocalCluster

from seatrial.pipeline.engine import cache
from seatrial.pipeline.engine.cluster import connected
from seatrial.pipeline.engine.runner import task
from seatrial.records.errors import RunStopped

# Workers in this process would keep its threads limited.
pytestmark = pytest.mark.usefixtures("threads_restored")


@pytest.fixture
def threads_restored():
    from threadpoolctl import threadpool_limits

    with threadpool_limits():
        yield


@pytest.fixture
def cluster():
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster:
        yield cluster
        with dask.config.set({"distributed.comm.timeouts.connect": "0.5s"}):  # if it has gone
            cluster.close()


def naps(cluster, event, waiting=lambda: None):
    """Run some tasks, with `event` once the first is done."""

    def report(stage, done, total):
        if (stage, done) == ("Napping", 1):
            event()
        elif (stage, done) == ("Waiting for a worker", 0):
            waiting()

    with connected(cluster.scheduler_address, report) as run:
        return run("Napping", [task(time.sleep, 0.1) for _ in range(10)])


def scaled(cluster, workers):
    cluster.scale(workers)
    while len(cluster.scheduler.workers) != workers:
        time.sleep(0.01)


def test_it_says_that_it_waits_and_then_goes_on(cluster, caplog):
    assert naps(cluster, lambda: scaled(cluster, 0), lambda: scaled(cluster, 1)) == [None] * 10
    assert "No worker is left" in caplog.text


def test_a_worker_that_joins_later_is_checked(cluster, monkeypatch):
    def stranger():
        monkeypatch.setattr(cache, "code_version", lambda *_: "another")
        scaled(cluster, 2)

    with pytest.raises(RunStopped, match="has other versions"):
        naps(cluster, stranger)


def test_a_lost_scheduler_is_named(cluster):
    def lost():
        scaled(cluster, 0)  # or the worker would spend half a minute looking for it
        cluster.sync(cluster.scheduler.close)

    with pytest.raises(RunStopped, match=r"scheduler at tcp://127\.0\.0\.1:\d+ was lost"):
        naps(cluster, lost)
