"""Each asset's code version: its stage's own, and those of the methods that it runs."""

from anemo_pipeline.engine import inventory
from anemo_pipeline.engine.chain import WINDOW_STAGES
from anemo_pipeline.methods import conditions, handover
from anemo_pipeline.methods.diagnosis.settings import VERSION as DETECTOR_VERSION
from anemo_pipeline.methods.registry import METHODS
from anemo_pipeline.stages import models, raw_files, shared, warehouse
from anemo_pipeline.store.fingerprints import fingerprint

_METHODS = fingerprint(
    shared.VERSION,
    conditions.VERSION,
    DETECTOR_VERSION,
    {name: one.version for name, one in METHODS.items()},
)[:8]

CODE_VERSIONS = {
    "raw_files": f"{raw_files.VERSION}.{inventory.VERSION}",
    **{stage.asset: f"{stage.version}.{_METHODS}" for stage in WINDOW_STAGES},
    "models": f"{models.VERSION}.{_METHODS}",
    "verdicts": shared.VERDICTS_VERSION,
    "handover": str(handover.VERSION),
    "warehouse": str(warehouse.VERSION),
}
