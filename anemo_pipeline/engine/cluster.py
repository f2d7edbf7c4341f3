"""Score sites on a Dask cluster whose workers share the data folder."""

import asyncio
import uuid
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError

from anemo_pipeline.engine.request import SiteJob, SiteResult
from anemo_pipeline.engine.versions import CODE_VERSIONS
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.settings import WorkerSettings
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.manifest import SiteState

_TOKEN = "cluster_token"


def on_cluster(
    folder: DataFolder, settings: WorkerSettings, job: SiteJob, states: Sequence[SiteState]
) -> Iterator[SiteResult]:
    """Dask gives the site of a worker that dies to another, and a site can be redone safely."""
    try:
        import distributed
    except ImportError as error:
        raise AnemoError(
            f"{folder.settings_file} sets workers.dask_scheduler, which needs Anemo's extra "
            '`cluster`: pip install ".[cluster]".'
        ) from error
    # Proves that a worker sees this very folder, and no other of the same name.
    token = uuid.uuid4().hex
    (folder.store / _TOKEN).write_text(token)
    try:
        asyncio.run(asyncio.wait_for(_greet(settings.dask_scheduler), settings.dask_timeout_s))
        with distributed.Client(
            settings.dask_scheduler, timeout=settings.dask_timeout_s, set_as_default=False
        ) as client:
            client.wait_for_workers(1, timeout=settings.dask_timeout_s)
            futures = {
                client.submit(_checked, folder, token, CODE_VERSIONS, job, state, pure=False): state
                for state in states
            }
            for future in distributed.as_completed(futures, loop=client.loop):
                try:
                    yield future.result()
                except distributed.KilledWorker:
                    site = futures[future]
                    yield SiteResult(site, problem=f"{site.site}: each worker that tried it died.")
    except (OSError, ValueError, CancelledError) as error:
        raise AnemoError(
            f"The Dask cluster at {settings.dask_scheduler} cannot be used "
            f"({str(error) or 'no answer'}). Start it, or remove workers.dask_scheduler "
            f"from {folder.settings_file}."
        ) from error


async def _greet(address: str | None) -> None:
    """A client waits for ever on a port that accepts it and then says nothing."""
    import distributed

    options = distributed.Security().get_connection_args("client")
    connection = await distributed.comm.connect(address, **options)
    await connection.close()


def _checked(
    folder: DataFolder, token: str, versions: dict[str, str], job: SiteJob, state: SiteState
) -> SiteResult:
    seen = folder.store / _TOKEN
    if not seen.is_file() or seen.read_text() != token:
        raise AnemoError(f"A Dask worker does not see {folder.root}. Mount it at that same path.")
    if versions != CODE_VERSIONS:
        raise AnemoError("A Dask worker has another version of Anemo. Install the same one there.")
    return job(state)
