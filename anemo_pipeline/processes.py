"""Run jobs in local processes, one per core."""

import atexit
import ctypes
import gc
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, contextmanager
from typing import TypeVar

from anemo_pipeline.errors import AnemoError

TaskT = TypeVar("TaskT")
ResultT = TypeVar("ResultT")

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def tune_interpreter() -> None:
    """For a process that is Anemo's own, before it imports numpy."""
    # The libraries make a million objects that live on, and the collector would walk through them
    # again and again, and once more at the exit.
    gc.set_threshold(200_000, 10, 100)
    atexit.register(gc.freeze)
    # Idle BLAS threads spin, and no result may depend on their number anyway.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        # glibc would hand each window's arrays back to the system, and fetch them again.
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 256 << 20)
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


def allowed_processes(setting: int) -> int:
    """`setting` is workers.processes."""
    from joblib import effective_n_jobs

    return int(effective_n_jobs(setting or -1))


def one_thread() -> AbstractContextManager[object]:
    """The order of a threaded sum depends on the machine, and the results must not."""
    # SciPy has a BLAS of its own, and only a library that is loaded can be limited.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import threadpool_limits

    limits: AbstractContextManager[object] = threadpool_limits(1)
    return limits


def in_processes(
    count: int, job: Callable[[TaskT], ResultT], tasks: Iterable[TaskT]
) -> Iterator[ResultT]:
    """The results, as they become ready."""
    from joblib import Parallel, delayed, parallel_config

    with parallel_config("loky", inner_max_num_threads=1, idle_worker_timeout=5):
        pool = Parallel(
            count,
            return_as="generator_unordered",
            batch_size=1,
            max_nbytes=None,
            initializer=_start_worker,
            initargs=(os.getpid(),),
        )
    with _deaths_explained():
        yield from pool(map(delayed(job), tasks))


@contextmanager
def in_another_process(job: Callable[[], ResultT]) -> Iterator[Callable[[], ResultT]]:
    """Gives a function that waits for the result. The process ends with the block."""
    from joblib.externals.loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(1, initializer=_start_worker, initargs=(os.getpid(),))
    running = pool.submit(job)
    try:
        with _deaths_explained():
            yield running.result
    finally:
        pool.shutdown(kill_workers=not running.done())


@contextmanager
def _deaths_explained() -> Iterator[None]:
    try:
        yield
    except BrokenProcessPool as error:
        raise AnemoError(
            "A worker process died, perhaps for lack of memory. The next run goes on from here; "
            "to use less memory, set workers.processes = 1 in anemo.toml."
        ) from error


def _start_worker(parent: int) -> None:
    tune_interpreter()

    def exit_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()
