"""A nacelle anemometer is at fault only if it has moved against its own turbine's power too."""

from dataclasses import replace

import numpy as np

from anemo_pipeline.methods.diagnosis.series import Series
from anemo_pipeline.methods.diagnosis.stand_ins import is_power
from anemo_pipeline.methods.sector_ratio.blame import Blame
from anemo_pipeline.record import BoolArray, FloatArray

_LEAST_SHARE = 0.5


def has_power(series: Series) -> BoolArray:
    """By anemometer. Its turbine's power is always the first witness."""
    nodes = series.knowledge.nodes
    return series.real[:, 0] & [is_power(nodes[first]) for first in series.witness[:, 0]]


def heeding_power(blame: Blame, series: Series, sizes: FloatArray, seen: BoolArray) -> Blame:
    """A wake slows a turbine's anemometer and its power alike, so it accuses nobody.

    `sizes` and `seen` are (anemometer, ..., witness).
    """
    own, residual = sizes[..., 0], blame.residual_pct
    heard = (seen[..., 0].T & has_power(series)).T
    denied = heard & (own * residual < _LEAST_SHARE * residual**2)
    return replace(
        blame,
        margin=np.where(denied, np.minimum(blame.margin, -1), blame.margin),
        residual_pct=np.where(denied, np.where(own * residual > 0, own, 0), residual),
    )
