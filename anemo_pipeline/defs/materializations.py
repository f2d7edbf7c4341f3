"""Tell Dagster what a run made: one event per partition that changed, and none for the rest."""

from collections.abc import Iterator, Mapping
from collections.abc import Set as AbstractSet
from itertools import groupby
from typing import Any

import dagster as dg

from anemo_pipeline.defs.metadata import (
    file_metadata,
    model_weights,
    report_metadata,
    site_metadata,
)
from anemo_pipeline.defs.partitions import file_of, partition_key
from anemo_pipeline.defs.specs import SPECS
from anemo_pipeline.engine.plan import summaries
from anemo_pipeline.engine.request import FILE_ASSETS
from anemo_pipeline.engine.run import RunResult
from anemo_pipeline.stages.report import Reports
from anemo_pipeline.store.folder import DataFolder, site_of
from anemo_pipeline.store.site_store import SiteStore

# The assets to report, by file.
Due = Mapping[str, list[str]]

_SPECS = {spec.key.to_user_string(): spec for spec in SPECS}


def partitions_to_report(
    instance: dg.DagsterInstance,
    result: RunResult,
    selected: AbstractSet[str],
    requested: AbstractSet[str] | None,
) -> Due:
    """What was recomputed, and more.

    That is what the run was asked for by name, which a backfill waits to hear of; or else what
    this instance has never heard of, as after a killed run.
    """
    files = {file for site in result.sites for file in site.state.files}
    due: dict[str, list[str]] = {}
    for asset in FILE_ASSETS:
        changed = result.recomputed(asset)
        if asset in selected and requested is not None:
            changed |= files & requested
        elif asset in selected:
            heard = instance.get_materialized_partitions(dg.AssetKey(asset))
            changed |= files - set(map(file_of, heard))
        for file in changed:
            due.setdefault(file, []).append(asset)
    return due


def file_materializations(
    folder: DataFolder, models_version: str, due: Due
) -> Iterator[dg.AssetMaterialization]:
    shared = {"models": models_version}
    for site, files in groupby(sorted(due, key=lambda file: (site_of(file), file)), site_of):
        store = SiteStore(folder, site)
        counts, weights = summaries(store, due), model_weights(folder, site)
        for file in files:
            entry = store.manifest.files.get(file)
            for asset in due[file]:
                if entry and asset in entry.versions:
                    metadata = file_metadata(asset, entry, counts[asset, file], weights[file])
                    yield _event(asset, partition_key(file), entry.versions | shared, metadata)


def site_materializations(
    folder: DataFolder, result: RunResult, selected: AbstractSet[str]
) -> Iterator[dg.AssetMaterialization]:
    versions = {asset: result.version(asset) for asset in ("models", "verdicts", "warehouse")}
    for asset in versions:
        if asset in selected or result.recomputed(asset):
            yield _event(asset, None, versions, site_metadata(asset, folder, result))


def report_materialization(
    folder: DataFolder, result: RunResult, reports: Reports
) -> dg.AssetMaterialization:
    versions = {"warehouse": result.version("warehouse"), "report": reports.fingerprint}
    return _event("report", None, versions, report_metadata(folder, reports))


def _event(
    asset: str, partition: str | None, versions: Mapping[str, str], metadata: Mapping[str, Any]
) -> dg.AssetMaterialization:
    """With the tags that Dagster itself puts on an output, from which it tells what is stale."""
    spec = _SPECS[asset]
    tags = {
        "dagster/data_version": versions[asset],
        "dagster/data_version_is_user_provided": "true",
        "dagster/code_version": spec.code_version or "",
    }
    for dep in spec.deps:
        upstream = dep.asset_key.to_user_string()
        tags[f"dagster/input_data_version/{upstream}"] = versions.get(upstream, "all-files")
        tags[f"dagster/input_event_pointer/{upstream}"] = "NULL"
    return dg.AssetMaterialization(asset, partition=partition, metadata=metadata, tags=tags)
