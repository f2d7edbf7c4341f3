"""The assets, computed by one op.

An op's output counts as a materialization of every partition in its run's range, all with
one data version, and the files that change in a night form no range. So, as dagster-dbt
does, one op runs whichever assets are selected and reports what it made, event by event.
"""

from collections.abc import Iterator
from dataclasses import replace

import dagster as dg

from anemo_pipeline.defs.checks import CHECK_SPECS, evaluate_checks
from anemo_pipeline.defs.materializations import (
    partitions_to_report,
    report_materialization,
    site_materializations,
)
from anemo_pipeline.defs.partitions import FILES_NAME, file_of, partition_changes
from anemo_pipeline.defs.reporting import report_partitions
from anemo_pipeline.defs.resources import DataFolderResource, RunObserver
from anemo_pipeline.defs.specs import SPECS
from anemo_pipeline.engine.request import Request
from anemo_pipeline.engine.run import RunResult, refresh_folder
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.settings import load_folder_settings
from anemo_pipeline.stages.report import refresh_reports


@dg.multi_asset(
    specs=SPECS,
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
    partitioned = context.has_partition_key or context.has_partition_key_range
    requested = frozenset(map(file_of, context.partition_keys)) if partitioned else None
    checked = {key.asset_key.to_user_string() for key in context.selected_asset_check_keys}
    try:
        request = Request.for_assets(selected | checked, requested)
        result = observer.result = refresh_folder(folder, request, observer.progress)
    except (AnemoError, OSError) as error:
        observer.error = error
        raise dg.Failure(str(error), allow_retries=False) from error
    for message in (*result.warnings, *result.rejected.values()):
        context.log.warning(message)
    _register_files(context.instance, result)
    due = partitions_to_report(context.instance, result, selected, requested)
    # A backfill hears only of the events of its own runs.
    yield from report_partitions(
        context.instance, folder, due, result.version("models"), observer.progress, partitioned
    )
    yield from site_materializations(folder, result, selected)
    if "report" in selected:
        observer.progress("Drawing reports", 1)
        reports = refresh_reports(folder)
        observer.result = replace(result, warnings=[*result.warnings, *reports.problems])
        for message in reports.problems:
            context.log.warning(message)
        yield report_materialization(folder, result, reports)
    settings = load_folder_settings(folder.settings_file).checks
    yield from evaluate_checks(folder, settings, context.selected_asset_check_keys)
    if result.problems:
        raise dg.Failure("\n".join(result.problems), allow_retries=False)


def _register_files(instance: dg.DagsterInstance, result: RunResult) -> None:
    """Done here too, because the sensor runs only while the daemon does."""
    files = (file for site in result.sites for file in site.state.files)
    new, gone = partition_changes(instance, files)
    instance.add_dynamic_partitions(FILES_NAME, new)
    # A partial run has not looked at every site.
    for key in gone if result.complete else ():
        instance.delete_dynamic_partition(FILES_NAME, key)
