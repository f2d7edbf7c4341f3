"""How long each row lasts, where the holes are, and which local month a row is of."""

from functools import cached_property

import numpy as np
from scipy.ndimage import median_filter

from anemo_pipeline.record import DAY_S, BoolArray, FloatArray, IntArray, TimeArray

_HOUR_S = 3600
# The logging interval is the usual step among this many.
_STEPS_AROUND = 13


class Timeline:
    """`zones_s` is each row's local time less its stored one. No row outlasts `interval_s`.

    Sums are kept by bin: a local hour, or one logging interval if that is longer.
    """

    def __init__(self, times: TimeArray, zones_s: IntArray, interval_s: int) -> None:
        self.times = times
        seconds = times.astype(np.int64)
        steps = np.append(np.diff(seconds), interval_s)
        usual = median_filter(steps[:-1], _STEPS_AROUND, mode="mirror") if len(times) > 1 else steps
        usual = np.append(usual, usual[-1])[: len(times)]
        # Stamps that wander by a few seconds change no interval, and leave no hole.
        self.intervals_s = np.where(usual > 0.95 * interval_s, interval_s, usual)
        self.before_hole: BoolArray = steps >= 1.5 * self.intervals_s
        self.lengths_s = np.where(self.before_hole, self.intervals_s, steps)
        self.lengths_s[-1], self.before_hole[-1] = self.intervals_s[-1], False
        self.end = times[-1] + np.timedelta64(self.lengths_s[-1], "s")
        self.local_s = seconds + zones_s

        bin_s = max(_HOUR_S, interval_s)
        first, last = self.local_s.min(), (self.local_s + self.lengths_s).max()
        edges = bin_s * np.arange(first // bin_s, -(-last // bin_s) + 1)
        self.bins = self.local_s // bin_s - first // bin_s
        self.campaign_s = np.diff(edges.clip(first, last)).astype(float)
        months = edges[:-1].astype("datetime64[s]").astype("datetime64[M]")
        self.months, self.month_of_bin = np.unique(months, return_inverse=True)

    @cached_property
    def days(self) -> IntArray:
        return np.asarray(self.local_s // DAY_S - self.local_s.min() // DAY_S)

    @cached_property
    def month_lengths_s(self) -> FloatArray:
        starts, ends = (one.astype("datetime64[s]") for one in (self.months, self.months + 1))
        return np.asarray((ends - starts).astype(float))

    def binned(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """By bin: the seconds that have a value, and the values' integral over those."""
        seconds, count = self.lengths_s * np.isfinite(values), len(self.campaign_s)
        sums = np.bincount(self.bins, seconds * np.nan_to_num(values), count)
        return np.bincount(self.bins, seconds, count).astype(float), sums.astype(float)

    def monthly(self, by_bin: FloatArray) -> FloatArray:
        return np.bincount(self.month_of_bin, by_bin, len(self.months)).astype(float)

    def counted(self, seconds: FloatArray, min_coverage_pct: float) -> BoolArray:
        """By month. All Januaries are one, so a year that begins in mid-month has twelve."""
        covered = self._pooled(self.monthly(seconds) / self.month_lengths_s)
        return np.asarray((100 * covered >= min_coverage_pct) & (covered > 0))

    def weights(self, seconds: FloatArray, min_coverage_pct: float) -> FloatArray:
        """By bin, the share that each of its seconds has in the mean of monthly means.

        Where no month counts, that is the plain mean over time.
        """
        counted = self.counted(seconds, min_coverage_pct)
        pooled = self._pooled(self.monthly(seconds)).clip(1)
        weights = (counted / pooled if counted.any() else np.ones(len(pooled)))[self.month_of_bin]
        return np.asarray(weights / (weights @ seconds or np.nan))

    def _pooled(self, by_month: FloatArray) -> FloatArray:
        of_year = self.months.astype(np.int64) % 12
        return np.asarray(np.bincount(of_year, by_month, 12)[of_year])
