"""What is kept of each window: every link's mean ratio, and how the ratio varied about it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from anemo_pipeline.methods.diagnosis.knowledge import Compared
from anemo_pipeline.methods.sector_ratio.direction import median_of_known
from anemo_pipeline.methods.sector_ratio.pooling import TINY, WINDOW_DAYS, totals
from anemo_pipeline.record import STANDARD_INTERVAL_S, BoolArray, FloatArray, IntArray

HOUR = np.timedelta64(3600, "s")
HOURS = 24 * WINDOW_DAYS
ARCS = 24
SPEED_EDGES_M_S = np.array([4.0, 6.0, 8.0, 11.0])
SPEEDS_M_S = np.array([3.5, 5.0, 7.0, 9.5, 13.0])
# Errors last for hours, so a steady row is worth more than its variance alone would say.
_WEIGHT_POWER = 4.0
# Rows further out than this many standard deviations, and than nine in ten, are pulled in. A few
# hours of ice then cannot move a window, while a fault that is on and off keeps its weight.
_TAIL_LIMIT = 2.0
_TAIL_SHARE = 0.1
_WILD_PCT = 25.0
# Without a vane errors last longer still, as the wind stays in one sector for days.
_BLIND_WIDENING = 1.4

Sums = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Entry:
    """`terms` are each link's mean ones, so its residual can follow what is learnt later.

    The sums are (3, part, link): the departure from the window's mean times the weight, the
    weight, and the weight times the scatter. A link without enough rows has no weight.
    """

    start: np.datetime64
    ratio_pct: FloatArray
    terms: Sums
    frost: BoolArray
    iced: bool
    by_day: Sums
    by_speed: Sums
    by_direction: Sums
    by_hour: Sums

    def aged(self) -> "Entry":
        """Without the detail that only recent windows are asked for."""
        return replace(self, by_hour=self.by_hour[:, :0].copy()) if self.by_hour.size else self


def pooled(
    start: np.datetime64, found: Compared, judged: BoolArray, iced: BoolArray, min_samples: int
) -> Entry:
    """Of the (row, link) cells that are `judged`. Rows in frost are the last resort."""
    weather = found.weather
    step_s = np.diff(found.times).min().astype(int) if len(found.times) > 1 else STANDARD_INTERVAL_S
    enough = max(min_samples * STANDARD_INTERVAL_S / step_s, 2)
    used = judged & np.isfinite(found.ratio)
    frost = (used & ~weather.frost[:, None]).sum(axis=0) < 2 * enough
    frost &= (used & weather.frost[:, None]).sum(axis=0) * 4 > used.sum(axis=0)
    used &= frost | ~weather.frost[:, None]
    used &= used.sum(axis=0) >= enough
    scatter = found.scatter * np.where(weather.blind, _BLIND_WIDENING, 1)[:, None]
    weights = used * scatter**-_WEIGHT_POWER
    total = np.maximum(weights.sum(axis=0), TINY)
    residual = _tamed(np.where(used, found.residual, 0), weights, scatter)
    mean = (weights * residual).sum(axis=0) / total
    # A few hours or a narrow sector are all tail, so there only wild rows are pulled in.
    whole = np.clip(np.where(used, found.residual, 0) - mean, -_WILD_PCT, _WILD_PCT) + mean

    def sums(values: FloatArray, parts: IntArray, count: int) -> Sums:
        cells = np.hstack([weights * (values - mean), weights, weights * scatter])
        summed = totals(cells, parts, count + 1)[:count].reshape(count, 3, len(mean))
        return summed.swapaxes(0, 1).astype(np.float32)

    hours = ((found.times - start) // HOUR).astype(np.int64)
    arcs = np.nan_to_num(weather.direction_deg * ARCS // 360 % ARCS, nan=ARCS).astype(np.int64)
    return Entry(
        start,
        mean + (weights * found.expected).sum(axis=0) / total,
        (weights.T @ weather.ratio_terms / total[:, None]).astype(np.float32),
        frost,
        bool(iced.any()),
        sums(residual, hours // 24, WINDOW_DAYS),
        sums(residual, np.searchsorted(SPEED_EDGES_M_S, weather.speed_m_s), len(SPEEDS_M_S)),
        sums(whole, arcs, ARCS),
        sums(whole, hours, HOURS),
    )


def precision_of(sums: FloatArray | Sums, lasting_rows: float = 12) -> FloatArray:
    """Of each part's mean. Errors last, so it is never better than that of a single row."""
    scatter = sums[2].astype(float) / np.maximum(sums[1], TINY)
    rows = sums[1] * scatter**_WEIGHT_POWER
    return np.asarray(rows / (rows + lasting_rows) / np.maximum(scatter**2, TINY))


def stacked(parts: Sequence[NDArray[np.generic]], links: int) -> FloatArray:
    """Windows' arrays along a new first axis, with 0 for the links that came later."""
    whole = np.zeros((len(parts), *parts[0].shape[:-1], links))
    for place, part in enumerate(parts):
        whole[place, ..., : part.shape[-1]] = part
    return whole


def _tamed(residual: FloatArray, weights: FloatArray, scatter: FloatArray) -> FloatArray:
    if not len(residual):
        return residual
    used = weights > 0
    centre = np.nan_to_num(median_of_known(np.where(used, residual, np.nan).T))
    ordered = np.sort(np.abs(residual - centre) / scatter * used, axis=0)
    tail = (used.sum(axis=0) * _TAIL_SHARE).astype(int)
    limit = np.maximum(ordered[-1 - tail, np.arange(len(tail))], _TAIL_LIMIT) * scatter
    return np.asarray(centre + np.clip(residual - centre, -limit, limit))
