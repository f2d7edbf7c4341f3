"""All that Anemo needs of Dagster beyond its public interface. Check here before an upgrade."""

import json
import logging
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from collections.abc import Set as AbstractSet
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import islice
from typing import Any

import dagster as dg
import sqlalchemy
from dagster._core.definitions import data_version as tag
from dagster._core.definitions.job_base import InMemoryJob
from dagster._core.events import AssetMaterializationPlannedData, StepMaterializationData
from dagster._core.execution.api import execute_run
from dagster._core.remote_origin import (
    RegisteredCodeLocationOrigin,
    RemoteJobOrigin,
    RemoteRepositoryOrigin,
)
from dagster._core.storage.event_log import (
    SqlEventLogStorage,
    SqlEventLogStorageTable,
    SqliteEventLogStorage,
)
from dagster._core.storage.tags import (
    ASSET_PARTITION_RANGE_END_TAG,
    ASSET_PARTITION_RANGE_START_TAG,
    BACKFILL_ID_TAG,
    PARTITION_NAME_TAG,
)

# As in workspace.yaml, so that every way of starting the UI shares runs and the schedule's state.
LOCATION = "anemo_pipeline.definitions"
_EVENTS_PER_TRANSACTION = 1000
_MATERIALIZED = dg.DagsterEventType.ASSET_MATERIALIZATION


class EventLog:
    """What the instance has been told of the assets, and how one run tells it more."""

    def __init__(self, context: dg.AssetExecutionContext, assets: Sequence[str]) -> None:
        self._instance, self._run = context.instance, context.run
        self._storage = context.instance.event_log_storage
        self._step, self._keys = context.op_def.name, list(map(dg.AssetKey, assets))

    def versions(self, asset: str) -> dict[str, str]:
        """Each partition's data version. Blank where it failed or waits for a run."""
        key, name = dg.AssetKey(asset), tag.DATA_VERSION_TAG
        tags = self._storage.get_latest_tags_by_partition(key, _MATERIALIZED, [name])
        unmade = self._storage.get_latest_asset_partition_materialization_attempts_without_materializations  # noqa: E501
        return {one: tags[one][name] for one in tags} | dict.fromkeys(unmade(key), "")

    def latest(self, asset: str) -> tuple[str, str]:
        """The place in the log of an asset's newest materialization, and its data version."""
        for record in self._instance.fetch_materializations(dg.AssetKey(asset), limit=1).records:
            version = tag.extract_data_version_from_entry(record.event_log_entry)
            return str(record.storage_id), (version or tag.DEFAULT_DATA_VERSION).value
        return tag.NULL_EVENT_POINTER, tag.NULL_DATA_VERSION.value

    def newest(self) -> dict[str, dg.AssetMaterialization]:
        """By asset, the materialization from which its page takes the row count."""
        events = self._instance.get_latest_materialization_events(self._keys)
        made = (event.asset_materialization for event in events.values() if event)
        return {one.asset_key.to_user_string(): one for one in made if one}

    def keep_only(self, partitions: AbstractSet[str]) -> None:
        """Make all other partitions missing. Their events stay in their runs' logs.

        Dagster cannot wipe one partition, and one that is deleted comes back with its history.
        """
        if not isinstance(self._storage, SqlEventLogStorage):
            return
        # Each partition has been through the first asset.
        gone = iter(self._instance.get_materialized_partitions(self._keys[0]) - partitions)
        event = SqlEventLogStorageTable.c
        detach = SqlEventLogStorageTable.update().values(asset_key=None, partition=None)
        detach = detach.where(event.asset_key.in_([key.to_string() for key in self._keys]))
        while batch := list(islice(gone, _EVENTS_PER_TRANSACTION)):
            with self._storage.index_connection() as connection:
                connection.execute(detach.where(event.partition.in_(batch)))
            for key in self._keys:
                self._storage.wipe_asset_cached_status(key)

    def add(self, materializations: Iterable[dg.AssetMaterialization]) -> None:
        """Far cheaper than yielding them. They show on the assets, but not in the run's log."""
        self._store(_MATERIALIZED, map(StepMaterializationData, materializations))

    def expect(self, asset: str, partitions: Iterable[str]) -> None:
        """A partition shows as failed if a run was to make it, did not, and then failed."""
        planned = (AssetMaterializationPlannedData(dg.AssetKey(asset), one) for one in partitions)
        self._store(dg.DagsterEventType.ASSET_MATERIALIZATION_PLANNED, planned)

    def recall(self) -> dict[str, str]:
        """What was last given to `remember`, unless any partition's events have changed since."""
        kept = self._instance.daemon_cursor_storage.get_cursor_values({LOCATION})
        extent, notes = json.loads(kept.get(LOCATION, "[null, {}]"))
        return notes if extent and extent == self._extent() else {}

    def remember(self, notes: Mapping[str, str]) -> None:
        kept = json.dumps([self._extent(), notes])
        self._instance.daemon_cursor_storage.set_cursor_values({LOCATION: kept})

    def _extent(self) -> list[int] | None:
        """Changes with each event of a partition, each wipe, and each run deleted."""
        if not isinstance(self._storage, SqlEventLogStorage):
            return None
        event = SqlEventLogStorageTable.c
        wiped = event.dagster_event_type == dg.DagsterEventType.ASSET_WIPED.value
        query = sqlalchemy.select(sqlalchemy.func.count(), sqlalchemy.func.max(event.id)).where(
            event.asset_key.in_([key.to_string() for key in self._keys]),
            event.partition.is_not(None) | wiped,
        )
        with self._storage.index_connection() as connection:
            return list(connection.execute(query).one())

    def _store(self, kind: dg.DagsterEventType, payloads: Iterable[Any]) -> None:
        entries = (self._entry(kind, payload) for payload in payloads)
        while batch := list(islice(entries, _EVENTS_PER_TRANSACTION)):
            if isinstance(self._storage, SqliteEventLogStorage):
                _store_in_sqlite(self._storage, batch)
            else:
                self._storage.store_event_batch(batch)

    def _entry(self, kind: dg.DagsterEventType, payload: Any) -> dg.EventLogEntry:
        job, step = self._run.job_name, self._step
        event = dg.DagsterEvent(kind.value, job, event_specific_data=payload, step_key=step)
        return dg.EventLogEntry(  # type: ignore[no-untyped-call]
            None, logging.DEBUG, "", self._run.run_id, time.time(), step, job, event
        )


def _store_in_sqlite(storage: SqliteEventLogStorage, entries: Sequence[dg.EventLogEntry]) -> None:
    """One asset's events in one transaction, which Dagster itself offers for PostgreSQL only."""
    insert, rows = SqlEventLogStorageTable.insert(), list(map(storage._event_to_row, entries))
    with storage.index_transaction() as connection:
        ids = [connection.execute(insert, row).lastrowid for row in rows]
        storage._store_asset_event_tags(connection, entries, ids)
        storage._store_asset_event(connection, entries[-1], ids[-1])


@contextmanager
def staying_connected(instance: dg.DagsterInstance) -> Iterator[None]:
    """For each event Dagster connects to SQLite anew, compiles its SQL and checkpoints the file."""
    storage = instance.event_log_storage
    if not isinstance(storage, SqliteEventLogStorage) or "_connect" in vars(storage):
        yield
        return
    connect = storage._connect

    @cache
    def engine(shard: str) -> sqlalchemy.Engine:
        with connect(shard) as first:
            kept = sqlalchemy.create_engine(first.engine.url, connect_args={"timeout": 30})
        undo.callback(kept.dispose)
        return kept

    with ExitStack() as undo:
        vars(storage)["_connect"] = lambda shard: engine(shard).begin()
        undo.callback(delattr, storage, "_connect")
        yield


def provenance(
    spec: dg.AssetSpec, version: str, inputs: Mapping[str, tuple[str, str]]
) -> dict[str, str]:
    """The tags from which Dagster tells what is stale. `inputs` is as from `EventLog.latest`."""
    tags = {
        tag.DATA_VERSION_TAG: version,
        tag.DATA_VERSION_IS_USER_PROVIDED_TAG: "true",
        tag.CODE_VERSION_TAG: spec.code_version or "",
    }
    for asset, (place, input_version) in inputs.items():
        tags[f"{tag.INPUT_EVENT_POINTER_TAG_PREFIX}/{asset}"] = place
        tags[f"{tag.INPUT_DATA_VERSION_TAG_PREFIX}/{asset}"] = input_version
    return tags


def backfill_assets(context: dg.AssetExecutionContext) -> set[str]:
    """What all the runs of this run's backfill are to make. Empty if it has none."""
    name = context.run.tags.get(BACKFILL_ID_TAG)
    backfill = context.instance.get_backfill(name) if name else None
    keys = backfill.asset_selection if backfill else None
    return {key.to_user_string() for key in keys or ()}


def queued_alongside(
    context: dg.AssetExecutionContext, partitions: dg.DynamicPartitionsDefinition
) -> dict[str, Sequence[str]]:
    """By run id, the partitions of the same backfill and assets that still wait for a run."""
    if not (backfill := context.run.tags.get(BACKFILL_ID_TAG)):
        return {}
    queued = dg.RunsFilter(tags={BACKFILL_ID_TAG: backfill}, statuses=[dg.DagsterRunStatus.QUEUED])
    keys = list(partitions.get_partition_keys(dynamic_partitions_store=context.instance))
    ranges: dict[str, Sequence[str]] = {}
    for run in context.instance.get_runs(queued):
        first, last = (
            run.tags.get(end, run.tags.get(PARTITION_NAME_TAG, ""))
            for end in (ASSET_PARTITION_RANGE_START_TAG, ASSET_PARTITION_RANGE_END_TAG)
        )
        if run.asset_selection == context.run.asset_selection and first in keys and last in keys:
            ranges[run.run_id] = keys[keys.index(first) : keys.index(last) + 1]
    return ranges


def execute(
    job: dg.JobDefinition, instance: dg.DagsterInstance, config: Mapping[str, Any]
) -> dg.JobExecutionResult:
    """In this process. The run names its code location, so that the UI can re-execute it."""
    repository = RemoteRepositoryOrigin(RegisteredCodeLocationOrigin(LOCATION), "__repository__")
    origin = RemoteJobOrigin(repository, job.name)
    with staying_connected(instance):
        run = instance.create_run_for_job(job, run_config=config, remote_job_origin=origin)
        return execute_run(InMemoryJob(job), run, instance)


def serve(host: str, port: int, import_from: str) -> None:
    """The webserver and the daemon, as `dg dev` starts them, until this process is interrupted."""
    from dagster._cli.dev import WorkspaceOpts, dev_command_impl  # type: ignore[attr-defined]

    workspace = WorkspaceOpts(module_name=[LOCATION], working_directory=import_from)
    dev_command_impl("warning", "info", "colored", str(port), host, False, None, False, workspace)
