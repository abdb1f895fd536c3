"""Workers, a cluster on loopback, and processes that die: the results never change."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress

import psutil
import pytest
import tomli_w
from distributed import Client

from seatrial.campaigns import InputError, design, run
from seatrial.cli import main
from seatrial.pipeline.engine import bursts

pytestmark = pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")
CAMPAIGN = {
    "name": "storm",
    "duration": 600,
    "state_duration": 300,
    "site": {"depth": 4.0, "slope_deg": 2.0},
    "sea": {"hm0": 0.8, "tp": 7.0},
    "instrument": [
        {"kind": "cdp", "rate": 4, "bin_size": 0.02, "burst_duration": 256, "burst_interval": 300},
        {"kind": "sounder", "rate": 4, "burst_duration": 256, "burst_interval": 300},
    ],
}
SOUNDER = CAMPAIGN | {"duration": 1200, "instrument": CAMPAIGN["instrument"][1:]}
STUDY = {
    "seeds": 3,
    "budget": "none",
    "campaign": SOUNDER | {"duration": 300},
    "vary": {"instrument.sounder.rate": [2, 4]},
    "quantity": [{"name": "sounder.hm0", "within_percent": 50}],
}


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.glob("[!.]*/*/*.nc")} | {
        name: (folder / name).read_bytes() for name in ("results.nc", "validation.json")
    }


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@contextmanager
def started(*arguments, **options):
    process = subprocess.Popen([sys.executable, "-m", *map(str, arguments)], **options)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def killing(victim):
    """A progress callback that kills a process once, early in the simulation."""
    killed = []

    def progress(stage, done, total):
        if stage == "Simulating" and done == 1 and not killed:
            killed.append(victim())
            killed[0].kill()

    return progress, killed


def pool_worker():
    children = psutil.Process().children()
    return next(child for child in children if "LokyProcess" in " ".join(child.cmdline()))


@contextmanager
def cluster(folder):
    file, quiet = folder / "scheduler.json", {"stderr": subprocess.DEVNULL, "cwd": folder}
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    local += ["--scheduler-file", file]
    with ExitStack() as stack:
        stack.enter_context(started("dask", "scheduler", "--port", 0, *local, **quiet))
        workers = [
            stack.enter_context(started("dask", "worker", "--no-nanny", *local, *more, **quiet))
            for more in (["--nthreads", 1], ["--nthreads", 2])
        ]
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers


def test_one_worker_two_and_a_cluster_agree_even_if_a_worker_is_killed(tmp_path):
    wanted = contents(run(CAMPAIGN, tmp_path / "one", workers=1, report=False).folder)
    assert len(wanted) == 14

    progress, killed = killing(pool_worker)
    assert (
        contents(run(CAMPAIGN, tmp_path / "two", workers=2, progress=progress, report=False).folder)
        == wanted
    )
    assert killed

    with cluster(tmp_path) as (address, workers):
        progress, killed = killing(lambda: workers[0])
        outcome = run(
            CAMPAIGN, tmp_path / "cluster", scheduler=address, progress=progress, report=False
        )
        assert contents(outcome.folder) == wanted and killed
        there = design(STUDY, tmp_path / "study there", scheduler=address).results
        assert there.identical(design(STUDY, tmp_path / "study here", workers=1).results)
        with pytest.raises(InputError, match="above still water"):
            high = {"instrument.sounder.height": 9}
            run(SOUNDER, tmp_path / "bad", overrides=high, scheduler=address)
    assert not (tmp_path / "bad").exists()


def assert_it_resumes(campaign, out, kept):
    assert not (out / "results.nc").exists()
    assert kept in run(campaign, out, report=False).notes[-1]
    assert contents(out) == contents(run(campaign, out.parent / "unbroken", report=False).folder)
    assert not (out / ".seatrial-staging").exists()


def test_a_killed_run_resumes(tmp_path):
    code = f"""if True:
        import os, seatrial
        def progress(stage, done, total):
            if (stage, done) == ("Simulating", 3):
                os.kill(os.getpid(), {signal.SIGKILL:d})
        seatrial.run({SOUNDER}, "out", progress=progress)
    """
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == -signal.SIGKILL
    assert_it_resumes(SOUNDER, tmp_path / "out", "3 of 4 simulated bursts")


def test_ctrl_c_stops_the_command_even_if_a_library_swallows_it(tmp_path, monkeypatch, capsys):
    file, out, write = tmp_path / "storm.toml", tmp_path / "out", bursts.write_record
    file.write_text(tomli_w.dumps(SOUNDER))

    def interrupted_write(*arguments):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        write(*arguments)

    # A shell ignores Ctrl-C in what it starts in the background.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
        patch.setattr(bursts, "write_record", interrupted_write)
        patch.setattr(sys, "argv", ["seatrial", "run", str(file), "-o", str(out)])
        main()
    signal.signal(signal.SIGINT, handler)
    assert stop.value.code == 130 and "the same command resumes" in capsys.readouterr().err
    assert_it_resumes(file, out, "1 of 4 cleaned bursts")
