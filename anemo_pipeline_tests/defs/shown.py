"""Start runs as the UI does, and read what it would show from Dagster's own resolvers."""

import dagster as dg
from dagster._core.definitions.data_version import CachingStaleStatusResolver
from dagster._core.execution.backfill import BulkActionStatus, PartitionBackfill
from dagster._core.loader import LoadingContextForTest

from anemo_pipeline.defs.build import build_definitions
from anemo_pipeline.defs.partitions import FILES, FILES_NAME
from anemo_pipeline.engine.request import ASSET_ORDER, FILE_ASSETS

QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def materialize(folder, instance, assets=ASSET_ORDER, partition=None):
    job = build_definitions(folder).resolve_job_def("refresh")
    selection = [dg.AssetKey(asset) for asset in assets]
    return job.execute_in_process(QUIET, instance, partition, False, asset_selection=selection)


def start_materialize_all(folder, instance, keys):
    """The backfill's first run, which is its last if a partition fails."""
    instance.add_dynamic_partitions(FILES_NAME, keys)
    assets = [dg.AssetKey(asset) for asset in ASSET_ORDER]
    instance.add_backfill(
        PartitionBackfill("all", BulkActionStatus.REQUESTED, False, {}, 0.0, asset_selection=assets)
    )
    tags = {
        "dagster/backfill": "all",
        "dagster/asset_partition_range_start": keys[0],
        "dagster/asset_partition_range_end": keys[-1],
    }
    job = build_definitions(folder).resolve_job_def("refresh")
    return job.execute_in_process(
        QUIET, instance, None, False, asset_selection=assets[:3], tags=tags
    )


def materialized(run):
    events = (event.materialization for event in run.get_asset_materialization_events())
    return {(one.asset_key.to_user_string(), one.partition): one for one in events}


def not_fresh(folder, instance):
    """STALE or MISSING, by asset and partition."""
    graph = build_definitions(folder).resolve_asset_graph()
    resolver = CachingStaleStatusResolver(instance, graph, LoadingContextForTest(instance))
    keys = instance.get_dynamic_partitions(FILES_NAME)
    statuses = {
        (asset, key): resolver.get_status(dg.AssetKey(asset), key).name
        for asset in ASSET_ORDER
        for key in (keys if asset in FILE_ASSETS else [None])
    }
    return {pair: status for pair, status in statuses.items() if status != "FRESH"}


def failed(instance):
    return with_status(instance, "FAILED")


def with_status(instance, name):
    keys = instance.get_dynamic_partitions(FILES_NAME)
    return {
        (asset, key)
        for asset in FILE_ASSETS
        for key, status in instance.get_status_by_partition(dg.AssetKey(asset), keys, FILES).items()
        if status and status.name == name
    }
