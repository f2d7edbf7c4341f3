"""Rows' residuals summed into a day's or a window's.

Sums are a (4, ..., witness) array of totals that add up over days and windows: weighted
residual, weight, exposure (weight times standard deviation) and the square of each day's
exposure. Errors last for about a day, so their noise follows the last two, not the row count.
"""

import numpy as np

from anemo_pipeline.methods.window import WINDOW_LENGTH
from anemo_pipeline.record import DAY, FloatArray, IntArray, TimeArray

WINDOW_DAYS = int(WINDOW_LENGTH // DAY)
# Rows beyond this share at either end are pulled in: a few hours of ice cannot move a window,
# while a fault that is on for a fifth of the time keeps its weight.
_TAIL_SHARE = 0.1
TINY = 1e-12


def daily_sums(residuals: FloatArray, weights: FloatArray, days: IntArray) -> FloatArray:
    """(4, day, witness) sums of (row, witness) arrays. `days` count from 0."""
    tamed = np.zeros_like(weights)
    for window in np.unique(days // WINDOW_DAYS):
        rows = days // WINDOW_DAYS == window
        tamed[rows] = _winsorized(residuals[rows], weights[rows])
    residual, weight, exposure = (
        totals(values, days, int(days.max()) + 1)
        for values in (tamed * weights, weights, np.sqrt(weights))
    )
    return np.array([residual, weight, exposure, exposure**2])


def days_of(times: TimeArray) -> IntArray:
    return np.asarray((times - times[0]) // DAY, dtype=np.int64)


def totals(values: FloatArray, groups: IntArray, count: int) -> FloatArray:
    """The (group, column) sums of (row, column) values."""
    width = values.shape[1]
    places = groups[:, None] * width + np.arange(width)
    sums = np.bincount(places.ravel(), values.ravel(), count * width)
    return sums.reshape(count, width).astype(float)


def mean_pct(sums: FloatArray) -> FloatArray:
    return np.asarray(sums[0] / np.maximum(sums[1], TINY))


def _winsorized(residuals: FloatArray, weights: FloatArray) -> FloatArray:
    """Residuals with their tails pulled in; 0 on rows without weight."""
    used = weights > 0
    known = np.where(used, residuals, 0)
    root = np.sqrt(np.where(used, weights, 1))
    count = used.sum(axis=0)
    tail = (count * _TAIL_SHARE).astype(int)
    columns = np.arange(used.shape[1])
    for _ in range(2):
        centre = (known * weights).sum(axis=0) / np.maximum(weights.sum(axis=0), TINY)
        scores = np.where(used, (residuals - centre) * root, np.nan)
        ordered = np.sort(scores, axis=0)
        scores = np.clip(scores, ordered[tail, columns], ordered[count - 1 - tail, columns])
        known = np.where(used, centre + scores / root, 0)
    return known
