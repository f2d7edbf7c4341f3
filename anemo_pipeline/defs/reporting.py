"""Get partitions' events into Dagster's log, which costs more than scoring their files."""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import dagster as dg

from anemo_pipeline.defs.materializations import Due, file_materializations
from anemo_pipeline.engine.progress import Progress
from anemo_pipeline.processes import allowed_processes, in_processes
from anemo_pipeline.store.folder import DataFolder, site_of

# A run holds its events in memory and writes each twice. Beyond one share, as in a first load,
# they go to the assets' own log alone, where the partitions show just the same.
EVENTS_PER_SHARE = 500
_SHARES_WORTH_A_POOL = 3
# SQLite has one writer at a time, so more would mostly wait for each other.
_MAX_PROCESSES = 4


def report_partitions(
    instance: dg.DagsterInstance,
    folder: DataFolder,
    due: Due,
    models_version: str,
    progress: Progress,
    all_in_run: bool,
) -> Iterator[dg.AssetMaterialization]:
    """Yields the events that go into the run's own log, and reports the others itself."""
    advance = progress("Recording in Dagster", _event_count(due))
    in_run, *others = [due] if all_in_run else _shares(due)
    with _log_held_open(instance):
        for event in file_materializations(folder, models_version, in_run):
            yield event
            advance()
    processes = _processes(instance, folder, len(others))
    if processes > 1:
        job = partial(_report_from_worker, instance.get_ref(), folder, models_version)
        counts = in_processes(processes, job, others)
    else:
        counts = map(partial(_report, instance, folder, models_version), others)
    for count in counts:
        for _ in range(count):
            advance()


def _shares(due: Due) -> list[Due]:
    """A file's events stay together, so that each follows those of its inputs."""
    shares: list[dict[str, list[str]]] = [{}]
    for file in sorted(due, key=lambda file: (site_of(file), file)):
        if _event_count(shares[-1]) >= EVENTS_PER_SHARE:
            shares.append({})
        shares[-1][file] = due[file]
    return list(shares)


def _event_count(due: Due) -> int:
    return sum(map(len, due.values()))


def _processes(instance: dg.DagsterInstance, folder: DataFolder, shares: int) -> int:
    if instance.is_ephemeral or shares < _SHARES_WORTH_A_POOL:
        return 1
    return min(allowed_processes(0), shares, _MAX_PROCESSES)


def _report_from_worker(ref: Any, folder: DataFolder, models_version: str, due: Due) -> int:
    with dg.DagsterInstance.from_ref(ref) as instance:
        return _report(instance, folder, models_version, due)


def _report(instance: dg.DagsterInstance, folder: DataFolder, models_version: str, due: Due) -> int:
    with _log_held_open(instance):
        for event in file_materializations(folder, models_version, due):
            instance.report_runless_asset_event(event)
    return _event_count(due)


@contextmanager
def _log_held_open(instance: dg.DagsterInstance) -> Iterator[None]:
    """Makes each event about a third cheaper, and does nothing for storage other than SQLite.

    Dagster connects anew for every event, and SQLite folds its log back into the database
    whenever the last connection closes. An idle one puts that off.
    """
    shards = Path(instance.root_directory, "history", "runs")
    with ExitStack() as connections:
        # The log of all assets, and that of events outside any run.
        for path in (shards / "index.db", shards / ".db"):
            if path.is_file():
                connections.enter_context(closing(sqlite3.connect(path))).execute(
                    "PRAGMA schema_version"
                ).fetchall()
        yield
