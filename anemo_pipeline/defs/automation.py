"""The job that refreshes everything, its nightly schedule, and the sensor for new files."""

import dagster as dg

from anemo_pipeline.defs.partitions import FILES, file_of, partition_changes
from anemo_pipeline.defs.resources import DataFolderResource
from anemo_pipeline.engine.discovery import list_all_files
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.settings import ScheduleSettings
from anemo_pipeline.store.folder import site_of

refresh_job = dg.define_asset_job(
    "refresh",
    description="Score what is new or changed, and publish the database.",
)


def nightly_schedule(settings: ScheduleSettings) -> dg.ScheduleDefinition:
    @dg.schedule(
        job=refresh_job,
        cron_schedule=f"{settings.time.minute} {settings.time.hour} * * *",
        execution_timezone=settings.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
    def nightly() -> dg.RunRequest:
        """One run with no partition key, which covers whichever files have changed."""
        return dg.RunRequest()

    return nightly


@dg.sensor(minimum_interval_seconds=30, default_status=dg.DefaultSensorStatus.RUNNING)
def register_files(
    context: dg.SensorEvaluationContext, data_folder: DataFolderResource
) -> dg.SensorResult | dg.SkipReason:
    """Keep one partition per file below raw/. It scores nothing."""
    try:
        files, unlisted_sites = list_all_files(data_folder.open())
    except AnemoError as error:
        return dg.SkipReason(str(error))
    new, gone = partition_changes(context.instance, files)
    gone = [key for key in gone if files and site_of(file_of(key)) not in unlisted_sites]
    requests: list[dg.AddDynamicPartitionsRequest | dg.DeleteDynamicPartitionsRequest] = []
    if new:
        requests.append(FILES.build_add_request(new))
    if gone:
        requests.append(FILES.build_delete_request(gone))
    if not requests:
        return dg.SkipReason("No file was added or removed.")
    return dg.SensorResult(dynamic_partitions_requests=requests)
