"""Run the `refresh` job in this process, as the schedule runs it in another."""

import sqlite3

from sqlalchemy.exc import SQLAlchemyError

from anemo_pipeline.defs.automation import refresh_job
from anemo_pipeline.defs.build import build_definitions
from anemo_pipeline.defs.events import execute
from anemo_pipeline.defs.instance import open_instance
from anemo_pipeline.defs.resources import RunObserver
from anemo_pipeline.engine.progress import Progress, no_progress
from anemo_pipeline.engine.run import RunResult
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.store.folder import DataFolder

_QUIET_CONSOLE = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def run_refresh(folder: DataFolder, progress: Progress = no_progress) -> RunResult:
    folder.check_format()
    folder.check_has_raw()
    observer = RunObserver(progress)
    job = build_definitions(folder, observer).resolve_job_def(refresh_job.name)
    try:
        with open_instance(folder) as instance:
            run = execute(job, instance, _QUIET_CONSOLE)
    except (SQLAlchemyError, sqlite3.Error) as error:
        raise AnemoError(
            f"Dagster cannot use its storage ({str(error).splitlines()[0]}). Free some disk "
            f"space or, if it is damaged, delete {folder.dagster_home}: it holds no results."
        ) from error
    if observer.error:
        raise observer.error
    if observer.result and (run.success or observer.result.problems):
        return observer.result
    causes = [event.step_failure_data.error for event in run.get_step_failure_events()]
    cause = next((str(one.cause or one).splitlines()[0] for one in causes if one), "interrupted")
    raise AnemoError(f"The run failed ({cause}). `anemo ui` shows its log.")
