"""The assets, computed by one op.

An op's output counts as a materialization of every partition in its run's range, all with
one data version, and the files that change in a night form no range. So, as dagster-dbt
does, one op runs whichever assets are selected and reports what it made, event by event.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, product

import dagster as dg

from anemo_pipeline.defs.checks import CHECK_SPECS, evaluate_checks
from anemo_pipeline.defs.events import (
    EventLog,
    backfill_assets,
    queued_alongside,
    staying_connected,
)
from anemo_pipeline.defs.materializations import Materializations, report_failed
from anemo_pipeline.defs.metadata import report_metadata
from anemo_pipeline.defs.partitions import FILES, FILES_NAME, file_of, partition_changes
from anemo_pipeline.defs.resources import DataFolderResource, RunObserver
from anemo_pipeline.defs.specs import SPECS
from anemo_pipeline.engine.discovery import list_all_files
from anemo_pipeline.engine.request import FILE_ASSETS, Request
from anemo_pipeline.engine.run import RunResult, refresh_folder
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.settings import load_folder_settings
from anemo_pipeline.stages.report import refresh_reports
from anemo_pipeline.store.folder import DataFolder, site_of


@dg.multi_asset(
    specs=list(SPECS.values()),
    check_specs=CHECK_SPECS,
    can_subset=True,
    backfill_policy=dg.BackfillPolicy.single_run(),
)
def anemo_assets(
    context: dg.AssetExecutionContext,
    data_folder: DataFolderResource,
    observer: dg.ResourceParam[RunObserver],
) -> Iterator[dg.AssetMaterialization | dg.AssetCheckEvaluation]:
    folder = data_folder.open()
    selected = {key.to_user_string() for key in context.selected_asset_keys}
    checks = set(context.selected_asset_check_keys)
    checked = {key.asset_key.to_user_string() for key in checks}
    # Dagster queues a run for each range of adjacent files. The first does the work of them all.
    queued = queued_alongside(context, FILES)
    partitioned = context.has_partition_key or context.has_partition_key_range
    keys = chain(context.partition_keys, *queued.values()) if partitioned else ()
    files = frozenset(map(file_of, keys))
    try:
        request = Request.for_assets(selected | checked, files or None)
        result = observer.result = refresh_folder(folder, request, observer.progress)
        failed = _files_of_failed_sites(context.instance, folder, result)
        # Dagster starts nothing that follows a failed partition, and `models` follows them all.
        # So this run does the rest of its backfill for the other sites.
        if failed & files and (rest := _later_in_backfill(context, request)):
            selected |= rest
            checks |= {one.key for one in CHECK_SPECS if one.asset_key.to_user_string() in rest}
            request = Request.for_assets(selected, files)
            result = observer.result = refresh_folder(folder, request, observer.progress)
            failed = _files_of_failed_sites(context.instance, folder, result)
    except (AnemoError, OSError) as error:
        observer.error = error
        raise dg.Failure(str(error), allow_retries=False) from error
    for message in (*result.warnings, *result.rejected.values()):
        context.log.warning(message)
    _register_files(context.instance, result, failed)
    with staying_connected(context.instance):
        log = EventLog(context, FILE_ASSETS)
        made = Materializations(log, folder, request, result, set(product(selected, files)))
        yield from made.report(observer.progress)
        report_failed(log, request, failed & files if files else failed)
        if "report" in selected:
            observer.progress("Drawing reports", 1)
            reports = refresh_reports(folder)
            observer.result = replace(result, warnings=[*result.warnings, *reports.problems])
            for message in reports.problems:
                context.log.warning(message)
            yield made.whole("report", reports.fingerprint, report_metadata(folder, reports))
        settings = load_folder_settings(folder.settings_file).checks
        yield from evaluate_checks(folder, settings, checks)
    if result.problems:
        raise dg.Failure("\n".join(result.problems), allow_retries=False)
    for run_id in queued.keys() & queued_alongside(context, FILES):
        context.log.info(f"The queued run {run_id} is removed, as this one has done its work.")
        context.instance.delete_run(run_id)


def _later_in_backfill(context: dg.AssetExecutionContext, request: Request) -> set[str]:
    return {asset for asset in backfill_assets(context) & set(SPECS) if not request.includes(asset)}


def _files_of_failed_sites(
    instance: dg.DagsterInstance, folder: DataFolder, result: RunResult
) -> set[str]:
    """Those that were scored before, and those that are waiting to be."""
    failed = {site.state.site: site.state.files for site in result.sites if site.problem}
    if not failed:
        return set()
    # A site with wrong settings cannot be listed, but may have partitions from before.
    registered = map(file_of, instance.get_dynamic_partitions(FILES_NAME))
    files = chain(list_all_files(folder)[0], registered, *failed.values())
    return {file for file in files if site_of(file) in failed}


def _register_files(instance: dg.DagsterInstance, result: RunResult, failed: set[str]) -> None:
    """Done here too, because the sensor runs only while the daemon does."""
    files = chain(failed, *(site.state.files for site in result.sites))
    new, gone = partition_changes(instance, files)
    instance.add_dynamic_partitions(FILES_NAME, new)
    # A partial run has not looked at every site.
    for key in gone if result.complete else ():
        instance.delete_dynamic_partition(FILES_NAME, key)
