"""Timing, and a figure beside its target."""

import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import psutil


@dataclass(frozen=True)
class Figure:
    quantity: str
    value: float
    units: str = "×"
    at_least: float | None = None
    at_most: float | None = None

    def __str__(self) -> str:
        target = verdict = ""
        if self.at_least is not None:
            target, verdict = f"≥ {self.at_least:g}", _verdict(self.value >= self.at_least)
        if self.at_most is not None:
            target, verdict = f"≤ {self.at_most:g}", _verdict(self.value <= self.at_most)
        return f"{self.quantity} | {self.value:.3g} {self.units} | {target} | {verdict}"


def _verdict(met: bool) -> str:
    return "met" if met else "missed"


def medians(*jobs: Callable[[], object], repeats: int = 15) -> list[float]:
    """Seconds for each job. They take turns, so that a busy spell slows them alike."""
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(repeats):
        for job, taken in zip(jobs, times, strict=True):
            start = time.perf_counter()
            job()
            taken.append(time.perf_counter() - start)
    return [median(taken) for taken in times]


class Cost(NamedTuple):
    seconds: float
    memory: float  # bytes: the peak of the resident memory of a process and its workers together


def cost(module: str, *arguments: object, status: int = 0) -> Cost:
    """Of running a module in a new interpreter."""
    command = [sys.executable, "-m", module, *map(str, arguments)]
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.01 if time.perf_counter() < start + 1 else 0.1)
    if process.returncode != status:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Cost(time.perf_counter() - start, peak)
