"""Put the definitions together for one data folder."""

import dagster as dg

from anemo_pipeline.defs.assets import anemo_assets
from anemo_pipeline.defs.automation import nightly_schedule, refresh_job, register_files
from anemo_pipeline.defs.resources import DataFolderResource, RunObserver
from anemo_pipeline.settings import load_folder_settings
from anemo_pipeline.store.folder import DataFolder


def build_definitions(folder: DataFolder, observer: RunObserver | None = None) -> dg.Definitions:
    return dg.Definitions(
        assets=[anemo_assets],
        jobs=[refresh_job],
        schedules=[nightly_schedule(load_folder_settings(folder.settings_file).schedule)],
        sensors=[register_files],
        resources={
            "data_folder": DataFolderResource(path=str(folder.root)),
            "observer": observer or RunObserver(),
        },
        # There is one op, so a process for it would only cost its start-up.
        executor=dg.in_process_executor,
    )
