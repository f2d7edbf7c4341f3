"""Share the sites that have changed among this process, local processes or a Dask cluster."""

from collections.abc import Sequence
from functools import partial

from anemo_pipeline.engine.changes import new_bytes
from anemo_pipeline.engine.progress import Progress
from anemo_pipeline.engine.request import Request, SiteResult
from anemo_pipeline.processes import allowed_processes, in_processes
from anemo_pipeline.settings import FolderSettings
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
    if not stale:
        return {}
    # The detector and SciPy take longer to import than a run with nothing to do takes.
    from anemo_pipeline.engine.site import refresh_site

    job = partial(refresh_site, folder, settings, request)
    processes = allowed_processes(settings.workers.processes)
    worth_a_pool = (
        settings.workers.processes
        or len(stale) >= _SITES_WORTH_A_POOL
        or sum(size or 0 for size in sizes.values()) >= _BYTES_WORTH_A_POOL
    )
    if settings.workers.dask_scheduler:
        from anemo_pipeline.engine.cluster import on_cluster

        results = on_cluster(folder, settings.workers, job, stale)
    elif worth_a_pool and min(processes, len(stale)) > 1:
        results = in_processes(min(processes, len(stale)), job, stale)
    else:
        return {state.site: job(state, progress, processes) for state in stale}
    advance = progress("Scoring sites", len(stale))
    finished = {}
    for result in results:
        finished[result.state.site] = result
        advance()
    return finished
