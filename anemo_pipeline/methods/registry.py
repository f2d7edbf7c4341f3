"""Every method, by the name that it has in settings and in SQL."""

from typing import Any

from anemo_pipeline.methods import cassity, masked_aann, siegel, sun, zhou
from anemo_pipeline.methods.ensemble.methods import Ensemble, SectorRatio
from anemo_pipeline.methods.method import Labeller, Method

AnyMethod = Method[Any]
AnyLabeller = Labeller[Any]

_CLASSES: tuple[type[AnyLabeller], ...] = (
    *siegel.METHODS,
    *sun.METHODS,
    *cassity.METHODS,
    *zhou.METHODS,
    SectorRatio,
    *masked_aann.METHODS,
    Ensemble,
)
METHODS = {method.name: method for method in _CLASSES}
