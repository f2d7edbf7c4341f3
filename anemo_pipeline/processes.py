"""Run jobs in local processes, one per core."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, contextmanager
from types import ModuleType
from typing import TypeVar

from anemo_pipeline.errors import AnemoError
from anemo_pipeline.settings import load_folder_settings
from anemo_pipeline.store.folder import DataFolder

TaskT = TypeVar("TaskT")
ResultT = TypeVar("ResultT")


def usable_cores() -> int:
    # A worker of somebody else's pool may not start processes.
    if multiprocessing.current_process().daemon:
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def allowed_processes(folder: DataFolder) -> int:
    return load_folder_settings(folder.settings_file).workers.processes or usable_cores()


def one_thread() -> AbstractContextManager[object]:
    """The order of a threaded sum depends on the machine, and the results must not."""
    # SciPy has a BLAS of its own, and only a library that is loaded can be limited.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import threadpool_limits

    limits: AbstractContextManager[object] = threadpool_limits(1)
    return limits


def in_processes(
    count: int, job: Callable[[TaskT], ResultT], tasks: Sequence[TaskT]
) -> Iterator[ResultT]:
    """The results, as they become ready."""
    # Forking would copy the locks of Dagster's and Arrow's threads without the threads.
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start_worker)
    try:
        with _without_main_module():
            futures = [pool.submit(job, task) for task in tasks]
        for future in as_completed(futures):
            yield future.result()
    except BrokenProcessPool as error:
        raise AnemoError(
            "A worker process died, perhaps for lack of memory. The next run goes on from here; "
            "to use less memory, set workers.processes = 1 in anemo.toml."
        ) from error
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _without_main_module() -> Iterator[None]:
    """A new process runs the main script again. No job needs that, and a user's may not bear it."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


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
