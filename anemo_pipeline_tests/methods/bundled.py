"""The real mast that ships with the package."""

from pathlib import Path

import anemo_pipeline

SAMPLE = Path(anemo_pipeline.__file__).parent / "sample" / "brightwind"
