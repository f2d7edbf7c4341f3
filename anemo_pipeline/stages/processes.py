"""Run jobs in local processes, one per core."""

import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

from anemo_pipeline.errors import AnemoError

TaskT = TypeVar("TaskT")
ResultT = TypeVar("ResultT")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_processes(
    count: int, job: Callable[[TaskT], ResultT], tasks: Sequence[TaskT]
) -> Iterator[ResultT]:
    """The results, as they become ready."""
    # Forking would copy the locks of Dagster's and Arrow's threads without the threads.
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start_worker)
    try:
        for future in as_completed([pool.submit(job, task) for task in tasks]):
            yield future.result()
    except BrokenProcessPool as error:
        raise AnemoError(
            "A worker process died, perhaps for lack of memory. The next run goes on from here; "
            "to use less memory, set workers.processes = 1 in anemo.toml."
        ) from error
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    """One thread each, since there is a process per core; and never outlive a killed run."""
    import pyarrow

    os.environ["OMP_NUM_THREADS"] = "1"
    pyarrow.set_cpu_count(1)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
