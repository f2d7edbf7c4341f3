"""Wall time, CPU time and peak memory, each measurement in a process of its own."""

import multiprocessing
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import psutil

ROOT = Path(__file__).resolve().parents[1]


@dataclass
class Measure:
    seconds: float = 0
    peak_mb: float = 0
    result: Any = None
    cpu_seconds: float = 0


@contextmanager
def stopwatch() -> Iterator[Measure]:
    measure, start, cpu_start = Measure(), time.perf_counter(), _cpu_seconds()
    yield measure
    measure.seconds = time.perf_counter() - start
    measure.cpu_seconds = _cpu_seconds() - cpu_start


def in_own_process(work: Callable[..., Measure], *arguments: object) -> Measure:
    """`work` times the part of itself that counts."""
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context) as pool, _peak_of_children() as peak:
        measure = pool.submit(work, *arguments).result()
    measure.peak_mb = peak.peak_mb
    return measure


def anemo(*arguments: object, source: Path = ROOT) -> Measure:
    """`source` is the checkout whose code is run."""
    return python("-m", "anemo_pipeline", *arguments, source=source)


def python(*arguments: object, source: Path = ROOT) -> Measure:
    """A whole command, start-up included. The result is what it printed."""
    command = [sys.executable, *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(source)}
    with _peak_of_children() as peak, stopwatch() as measure:
        measure.result = subprocess.check_output(command, text=True, cwd=source, env=environment)
    measure.peak_mb = peak.peak_mb
    return measure


def paired(repeats: int, *contestants: Callable[[], Measure]) -> list[Measure]:
    """The medians of runs taken in turn, so that a slow minute weighs on every contestant."""
    rounds = [[run() for run in contestants] for _ in range(repeats)]
    return [_median(runs) for runs in zip(*rounds, strict=True)]


def print_row(name: str, measure: Measure, note: str = "") -> None:
    figures = f"{measure.seconds:.2f} | {measure.cpu_seconds:.2f} | {measure.peak_mb:.0f}"
    print(f"| {name} | {figures} | {note} |", flush=True)


def _cpu_seconds() -> float:
    """Of this process, and of those below it that have ended."""
    used = os.times()
    return used.user + used.system + used.children_user + used.children_system


def _median(runs: Sequence[Measure]) -> Measure:
    seconds, peak_mb = median(run.seconds for run in runs), median(run.peak_mb for run in runs)
    return Measure(seconds, peak_mb, runs[-1].result, median(run.cpu_seconds for run in runs))


@contextmanager
def _peak_of_children() -> Iterator[Measure]:
    """The largest sum of resident memory over all processes below this one."""
    peak, done = Measure(), threading.Event()

    def watch() -> None:
        while not done.wait(0.1):
            with suppress(psutil.NoSuchProcess):
                resident = sum(p.memory_info().rss for p in psutil.Process().children(True))
                peak.peak_mb = max(peak.peak_mb, resident / 1e6)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield peak
    finally:
        done.set()
        watcher.join()
