"""Which sector, if any, is worth testing for each cup."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from anemo_pipeline.methods.common.angles import within
from anemo_pipeline.methods.common.statistics import mean_of
from anemo_pipeline.methods.diagnosis.series import ARC_CENTRES_DEG, ARC_DEG, Series
from anemo_pipeline.methods.diagnosis.state import Finding
from anemo_pipeline.methods.ensemble.window_sums import ARCS
from anemo_pipeline.record import FloatArray, IntArray

# These set only how finely the search looks.
_SECTORS = ARC_DEG * np.array(
    [((arc + width / 2) % ARCS, width) for width, arc in product((2, 3, 4, 5, 6), range(ARCS))]
)
_WINDOWS_AGO = (2, 4, 8)
_LEAST_SQUARES, _LEAST_PCT = 6.0, 2.0


def sectors_to_try(series: Series, findings: Sequence[Finding]) -> tuple[IntArray, FloatArray]:
    """The cups with a sector that has lately slowed more than the rest, and each cup's sector.

    A sector that has been confirmed stays as it is.
    """
    cups, inside = len(series.cups), 1.0 * within(ARC_CENTRES_DEG, *_SECTORS.T[..., None]).T
    gains = np.zeros((cups, len(_SECTORS)))
    for ago in {min(ago, series.count // 2) for ago in _WINDOWS_AGO} - {0}:
        before, after = np.split(series.sectors, [-ago], axis=3)
        moved = mean_of(*after[:2].sum(axis=3)) - mean_of(*before[:2].sum(axis=3))
        errors = (
            mean_of(np.sqrt((one[2] ** 2).sum(axis=2)), one[1].sum(axis=2))
            for one in (before, after)
        )
        seen = before[1].any(axis=2) & after[1].any(axis=2)
        precision = mean_of(1.0 * seen, np.hypot(*errors) ** 2)
        own, rest = precision @ inside, precision @ (1 - inside)
        apart = mean_of((moved * precision) @ inside, own) - mean_of(
            (moved * precision) @ (1 - inside), rest
        )
        squares = apart**2 * mean_of(own * rest, own + rest) * (apart < -_LEAST_PCT)
        gains = np.maximum(gains, squares.max(axis=1))
    sectors, tried = _SECTORS[gains.argmax(axis=1)], gains.max(axis=1) > _LEAST_SQUARES
    for one in findings:
        cup = series.cups.index(one.sensor)
        if one.sector and one.is_revisable(series.count) and (one.confirmed or not tried[cup]):
            sectors[cup], tried[cup] = one.sector, True
    return np.flatnonzero(tried), sectors
