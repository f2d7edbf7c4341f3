"""Years of rows as about as many points as a screen can show, with every peak among them."""

import numpy as np

from anemo_pipeline.methods.common.statistics import median_of_known
from anemo_pipeline.record import FloatArray, IntArray

BUCKETS = 500
Points = dict[str, list[int] | list[float]]


def envelope(ms: IntArray, values: FloatArray, step_ms: int, buckets: int = BUCKETS) -> Points:
    """The lowest and highest row of each bucket, each at its own time."""
    if len(values) <= 2 * buckets:
        return _line(ms, values, 1.5 * step_ms)
    rows = _buckets(values, buckets)
    missing, size = np.isnan(rows), rows.shape[1]
    extremes = np.where(missing, np.inf, rows).argmin(1), np.where(missing, -np.inf, rows).argmax(1)
    picked = np.unique(np.array(extremes) + size * np.arange(len(rows)))
    return _line(ms[picked], values[picked], 2.5 * size * step_ms)


def medians(ms: IntArray, values: FloatArray, step_ms: int) -> Points:
    """A loss of 2 % is lost in the envelope of a ratio, and plain in its running median."""
    rows = _buckets(values, min(BUCKETS // 4, len(values) // 6 + 1))
    size = rows.shape[1]
    middles = ms[np.minimum(size * np.arange(len(rows)) + size // 2, len(ms) - 1)]
    return _line(middles, median_of_known(rows), 2.5 * size * step_ms)


def dots(ms: IntArray, values: FloatArray) -> Points:
    """Evenly chosen rows. A direction has no peaks: 359 degrees lies beside 0."""
    chosen = slice(None, None, len(ms) // (2 * BUCKETS) + 1)
    # The page draws each as a line of no length, so that all panels are drawn alike.
    return _line(ms[chosen].repeat(2), values[chosen].repeat(2), 0)


def _buckets(values: FloatArray, count: int) -> FloatArray:
    size = max(-(-len(values) // count), 1)
    return np.pad(values, (0, -len(values) % size), constant_values=np.nan).reshape(-1, size)


def _line(ms: IntArray, values: FloatArray, longest_step_ms: float) -> Points:
    """NaN, which the page gets as null, breaks the line."""
    known = np.isfinite(values)
    ms, values = ms[known], values[known]
    breaks = np.flatnonzero(np.diff(ms) > longest_step_ms) + 1
    heights = np.insert(values.round(4), breaks, np.nan)
    return {"x": np.insert(ms, breaks, ms[breaks - 1]).tolist(), "y": heights.tolist()}
