"""The six assets that follow `raw_files`, and what goes into each one's fingerprint."""

from collections.abc import Callable
from dataclasses import dataclass

from anemo_pipeline.methods.registry import AnyMethod
from anemo_pipeline.stages import (
    figures_of_merit,
    filtered,
    labels,
    model_residuals,
    normalized,
    weighted_residuals,
)
from anemo_pipeline.stages.models import section
from anemo_pipeline.stages.shared import MethodRun
from anemo_pipeline.store.fingerprints import combine, fingerprint
from anemo_pipeline.store.site_store import Product


@dataclass(frozen=True)
class WindowStage:
    """Raise `version` when a change to the stage's code changes what it stores."""

    asset: str
    compute: Callable[[MethodRun], Product]
    version: int = 1
    reads_rows: bool = False
    reads_models: bool = False

    def recipe(self, method: AnyMethod) -> str:
        """Names the code and the settings with which this stage runs a method."""
        return fingerprint(self.version, section(method, self.asset))

    def fingerprint(self, recipe: str, run: MethodRun) -> str:
        batch = run.batch
        return combine(
            recipe,
            run.upstream.digest,
            batch.source if self.reads_rows else batch.windows_digest,
            run.models.digest_until(batch.slots[-1].end) if self.reads_models else "",
        )


WINDOW_STAGES = (
    WindowStage("filtered", filtered.compute, reads_rows=True),
    WindowStage("normalized", normalized.compute, reads_rows=True),
    WindowStage("model_residuals", model_residuals.compute, reads_models=True),
    WindowStage("weighted_residuals", weighted_residuals.compute),
    WindowStage("figures_of_merit", figures_of_merit.compute, version=2, reads_models=True),
    WindowStage("labels", labels.compute),
)
