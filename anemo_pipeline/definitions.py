"""What workspace.yaml loads. The data folder is ANEMO_DATA_DIR, else ./data."""

from anemo_pipeline.defs.build import build_definitions
from anemo_pipeline.store.folder import DataFolder

defs = build_definitions(DataFolder.from_environment())
