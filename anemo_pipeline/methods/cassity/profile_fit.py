"""How well each row follows a logarithmic profile, and how badly is too badly (section 2.4)."""

from typing import Literal

import numpy as np

from anemo_pipeline.record import FloatArray

# "exp_speed" is the paper's own way to straighten the profile. It does so only where the
# speed gains 1 m/s for each factor of e in height.
Straightening = Literal["log_height", "exp_speed"]


def r_squared(speeds: FloatArray, heights_m: FloatArray, way: Straightening) -> FloatArray:
    """Of a straight line through each row of (row, sensor) speeds, which must not all be equal."""
    x = np.log(heights_m) if way == "log_height" else heights_m
    # A common factor leaves R squared alone, and keeps the exponential finite.
    y = speeds if way == "log_height" else np.exp(speeds - speeds.max(axis=1, keepdims=True))
    x, y = x - x.mean(), y - y.mean(axis=1, keepdims=True)
    return np.asarray((y @ x) ** 2 / np.maximum((x @ x) * (y**2).sum(axis=1), 1e-300))


def poor_shares(r_squared_by_row: FloatArray, limits: FloatArray) -> FloatArray:
    """The share of a window's rows at or below each limit."""
    return np.asarray((r_squared_by_row[:, None] <= limits).mean(axis=0))


def search_threshold(baseline: FloatArray, scored: FloatArray, margin: float) -> tuple[int, float]:
    """From (window, limit) poor shares: the limit that best parts the sets, and a bad share.

    The limits rise, and a tie goes to the highest, which sees the most. A bad share is just
    above any that the baseline has.
    """
    gaps = scored.mean(axis=0) - baseline.mean(axis=0)
    best = int(np.flatnonzero(gaps == gaps.max())[-1])
    return best, float(baseline[:, best].max() + margin)
