"""Share the sites that have changed among this process, local processes or a Dask cluster."""

import multiprocessing
import os
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from functools import partial

from anemo_pipeline.errors import AnemoError
from anemo_pipeline.settings import FolderSettings
from anemo_pipeline.stages.request import Request, SiteJob, SiteResult
from anemo_pipeline.stages.site_refresh import Progress, new_bytes, refresh_site
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.manifest import SiteState

# A process takes seconds to start. This much new data, or this many sites, repay that.
_BYTES_WORTH_A_POOL = 3_000_000
_SITES_WORTH_A_POOL = 8


def refresh_sites(
    folder: DataFolder,
    settings: FolderSettings,
    request: Request,
    states: Sequence[SiteState],
    progress: Progress,
) -> dict[str, SiteResult]:
    """The results of the sites that needed any work, by site."""
    sizes = {state.site: new_bytes(folder, settings, state) for state in states}
    stale = [state for state in states if sizes[state.site] is not None]
    # The largest first, so that no worker is left alone with it at the end.
    stale.sort(key=lambda state: -(sizes[state.site] or 0))
    job = partial(refresh_site, folder, settings, request)
    processes = settings.workers.processes or _processes_worth_starting(
        len(stale), sum(size or 0 for size in sizes.values())
    )
    if stale and settings.workers.dask_scheduler:
        from anemo_pipeline.stages.cluster import on_cluster

        results = on_cluster(folder, settings.workers, job, stale)
    elif min(processes, len(stale)) > 1:
        results = _in_processes(min(processes, len(stale)), job, stale)
    else:
        return {state.site: job(state, progress) for state in stale}
    advance = progress("Scoring sites", len(stale))
    finished = {}
    for result in results:
        finished[result.state.site] = result
        advance()
    return finished


def _processes_worth_starting(sites: int, size: int) -> int:
    if sites < _SITES_WORTH_A_POOL and size < _BYTES_WORTH_A_POOL:
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _in_processes(count: int, job: SiteJob, states: Sequence[SiteState]) -> Iterator[SiteResult]:
    # Forking would copy the locks of Dagster's and Arrow's threads without the threads.
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start_worker)
    try:
        for future in as_completed([pool.submit(job, state) for state in states]):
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
