"""The six assets that follow `raw_files`, and what goes into each one's fingerprint."""

from collections.abc import Callable
from dataclasses import dataclass

from anemo_pipeline.stages import (
    figures_of_merit,
    filtered,
    labels,
    model_residuals,
    normalized,
    weighted_residuals,
)
from anemo_pipeline.stages.batch import MethodRun
from anemo_pipeline.stages.models import section
from anemo_pipeline.store.fingerprints import fingerprint
from anemo_pipeline.store.site_store import Product


@dataclass(frozen=True)
class WindowStage:
    """Raise `version` when a change to the stage's code changes what it stores."""

    asset: str
    compute: Callable[[MethodRun], Product]
    version: int = 1
    reads_rows: bool = False
    reads_models: bool = False

    def fingerprint(self, run: MethodRun) -> str:
        batch = run.batch
        return fingerprint(
            self.version,
            section(run.method, self.asset),
            run.upstream.digest(),
            batch.source if self.reads_rows else batch.output.digest("windows"),
            run.models.digest_until(batch.slots[-1].end) if self.reads_models else None,
        )


WINDOW_STAGES = (
    WindowStage("filtered", filtered.compute, reads_rows=True),
    WindowStage("normalized", normalized.compute, reads_rows=True),
    WindowStage("model_residuals", model_residuals.compute, reads_models=True),
    WindowStage("weighted_residuals", weighted_residuals.compute),
    WindowStage("figures_of_merit", figures_of_merit.compute, reads_models=True),
    WindowStage("labels", labels.compute),
)
