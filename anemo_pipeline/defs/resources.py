"""What a run works on, and who watches it."""

from dataclasses import dataclass

import dagster as dg

from anemo_pipeline.engine.progress import Progress, no_progress
from anemo_pipeline.engine.run import RunResult
from anemo_pipeline.store.folder import DataFolder


class DataFolderResource(dg.ConfigurableResource[DataFolder]):
    """The data folder, which holds raw/, the store and the database."""

    path: str

    def open(self) -> DataFolder:
        return DataFolder(self.path)


@dataclass
class RunObserver:
    """How a command that runs the job in its own process shows progress and gets the result."""

    progress: Progress = no_progress
    result: RunResult | None = None
    error: Exception | None = None
