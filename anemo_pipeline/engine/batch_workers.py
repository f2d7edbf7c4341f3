"""Share one site's batches among local processes, where it has enough of them to score."""

from collections.abc import Iterator, Sequence
from functools import partial

from anemo_pipeline.engine.discovery import SiteFiles
from anemo_pipeline.engine.plan import BatchId, ScoredBatch, SiteScorer
from anemo_pipeline.engine.progress import Progress
from anemo_pipeline.engine.request import Request
from anemo_pipeline.processes import in_processes, one_thread
from anemo_pipeline.record import Sensor
from anemo_pipeline.stages.shared import StoredSite
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.site_store import SiteStore

# A process takes a third as long to start as this many windows take to score.
WINDOWS_WORTH_A_PROCESS = 150
# Each share opens the site anew, and the last one keeps the other processes waiting.
_SHARES_PER_PROCESS = 6


def score_outdated(
    scorer: SiteScorer, listed: SiteFiles, processes: int, progress: Progress
) -> dict[str, set[str]]:
    """Returns the files that were recomputed, by asset."""
    windows = scorer.outdated()
    count = min(processes, len(windows), sum(windows.values()) // WINDOWS_WORTH_A_PROCESS)
    if count > 1:
        batches = _in_processes(count, scorer, listed, list(windows))
    else:
        batches = map(scorer.score, windows)
    advance = progress(f"{scorer.store.site}: scoring", len(windows))
    scored = []
    for batch in batches:
        scored.append(batch)
        advance()
    return scorer.finish(scored)


def _in_processes(
    count: int, scorer: SiteScorer, listed: SiteFiles, ids: Sequence[BatchId]
) -> Iterator[ScoredBatch]:
    """The workers write the Parquet files, and only this process writes the manifest."""
    store = scorer.store
    store.save()
    size = max(1, len(ids) // (count * _SHARES_PER_PROCESS))
    shares = [ids[first : first + size] for first in range(0, len(ids), size)]
    job = partial(_score_share, store.folder, store.site, listed, scorer.request)
    for batches, sensor_sets in in_processes(count, job, shares):
        store.manifest.sensor_sets |= sensor_sets
        for batch in batches:
            scorer.adopt(batch)
            yield batch


def _score_share(
    folder: DataFolder, site: str, listed: SiteFiles, request: Request, ids: Sequence[BatchId]
) -> tuple[list[ScoredBatch], dict[str, tuple[Sensor, ...]]]:
    store = SiteStore(folder, site)
    with one_thread():
        stored = StoredSite(store, listed.settings, listed.decisions)
        batches = list(map(SiteScorer(stored, request).score, ids))
    return batches, store.manifest.sensor_sets
