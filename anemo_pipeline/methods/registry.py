"""Every method, by the name that it has in settings and in SQL."""

from typing import Any

from anemo_pipeline.methods import cassity, masked_aann, sector_ratio, siegel, sun, zhou
from anemo_pipeline.methods.method import Method

AnyMethod = Method[Any]

_CLASSES: tuple[type[AnyMethod], ...] = (
    *siegel.METHODS,
    *sun.METHODS,
    *cassity.METHODS,
    *zhou.METHODS,
    *sector_ratio.METHODS,
    *masked_aann.METHODS,
)
METHODS = {method.name: method for method in _CLASSES}
