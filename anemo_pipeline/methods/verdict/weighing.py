"""Go through the windows in order, and weigh each with those just before it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from anemo_pipeline.methods.sector_ratio.blame import assign_blame
from anemo_pipeline.methods.sector_ratio.pooling import mean_pct
from anemo_pipeline.methods.verdict.history import History
from anemo_pipeline.methods.verdict.seasons import Seasons
from anemo_pipeline.methods.verdict.settings import VerdictSettings
from anemo_pipeline.record import BoolArray, FloatArray, IntArray

# Each test pools this many windows, and compares them with the level from so many windows ago.
# The last two use the baseline's level, for a decline too slow to stand out from the seasons.
_POOLED = np.array([1, 1, 2, 3, 6, 1, 6])
_LOOK_BACK = np.array([1, 3, 3, 4, 8, 10**6, 10**6])
_AGAINST_SEASON, _AGAINST_BASELINE = 1, 5
# A sensor that was faulty a moment ago most likely still is.
_STAYING_PRICE_SHARE = 0.45
_STAYING_LOSS_SHARE = 0.8
_RECENT_WINDOWS = 3

Outcome = Literal["sound", "degraded", "maybe_ice"]


@dataclass(frozen=True, eq=False)
class Finding:
    """One sensor in one window. The arrays are by witness, and `levels` are the season's.

    `windows` were pooled to reach the outcome; the residual is this window's alone.
    """

    outcome: Outcome
    residual_pct: float
    standard_error_pct: float
    windows: int
    trusted: BoolArray
    shares: FloatArray
    levels: FloatArray


def weigh(history: History, settings: VerdictSettings) -> dict[tuple[int, int], Finding]:
    """Findings by (window, sensor), wherever there is a figure. None uses a later window."""
    scales = _Scales(history, settings)
    return {
        (window, sensor): finding
        for window in range(len(history.windows))
        for sensor, finding in scales.weigh(window).items()
    }


class _Scales:
    """Arrays are (test, sensor), then witness."""

    def __init__(self, history: History, settings: VerdictSettings) -> None:
        self._history, self._settings = history, settings
        self._seasons = Seasons(history, settings.season_days)
        count = len(history.sensors)
        # Suspicion reaches back over the pooled windows, to keep a fault out of the seasons.
        self._suspects = np.zeros_like(history.replaced)
        self._distrusted = np.zeros(history.sums.shape[1:], dtype=bool)
        self._learnt = 0
        self._degraded = np.zeros(count, dtype=bool)
        self._cold_run = np.zeros(count, dtype=int)
        # The first window that may be pooled: none from before a recovery or a replacement.
        self._since = np.zeros(count, dtype=int)

    def weigh(self, window: int) -> dict[int, Finding]:
        history = self._history
        self._advance_to(window)
        levels, doubts = self._seasons.foresee(window + 1 - _LOOK_BACK, window)
        first, sums = self._pool(window)
        unrest = self._seasons.unrest(max(window - 1, 0))
        covariance = history.noise.passing(sums) * unrest + doubts
        blame = assign_blame(mean_pct(sums) - levels, covariance, self._prices_at(window))
        self._distrusted[window] = ~blame.trusted[_AGAINST_SEASON]

        now = mean_pct(history.sums[:, window])
        residual = (blame.shares * (now - levels)).sum(axis=-1)
        noise = history.noise.passing(history.sums[:, window]) * unrest + doubts
        variance = np.einsum("tsi,tsij,tsj->ts", blame.shares, noise, blame.shares)
        size = blame.residual_pct
        least = self._settings.min_loss_pct * np.where(self._degraded, _STAYING_LOSS_SHARE, 1)
        # A return to the baseline's level, at a season's end, is no fault.
        from_baseline = (blame.shares * mean_pct(sums)).sum(axis=-1) * np.sign(size)
        # Earlier windows count only while this one looks more like the fault than like none.
        still_on = (residual - size / 2) * size / variance > np.where(self._degraded, -1, 0)
        holds = (np.minimum(np.abs(size), from_baseline) >= least) & still_on
        margins = np.where(holds, blame.margin, -np.inf)

        findings = {}
        for sensor in np.flatnonzero(history.sums[1, window].any(axis=1)).tolist():
            test = int(margins[:, sensor].argmax())
            outcome = self._decide(window, sensor, margins[test, sensor] > 0, first[test, sensor])
            at = (test if outcome != "sound" else _AGAINST_BASELINE, sensor)
            findings[sensor] = Finding(
                outcome,
                float(residual[at]),
                float(variance[at]) ** 0.5,
                int(window + 1 - first[at]),
                blame.trusted[at],
                blame.shares[at],
                levels[at],
            )
        return findings

    def _advance_to(self, window: int) -> None:
        for earlier in range(self._learnt, window):
            self._seasons.learn(earlier, self._unsound_links(earlier))
        self._learnt = window
        replaced = self._history.replaced[window]
        self._degraded &= ~replaced
        # After a frost, a loss must show without the frost's windows.
        thawed = (self._cold_run > 0) & ~self._history.cold[window]
        self._since[replaced | thawed] = window

    def _pool(self, window: int) -> tuple[IntArray, FloatArray]:
        """For each test and sensor, the first window pooled and the sums since then."""
        first = np.maximum(window + 1 - _POOLED[:, None], self._since)
        recent = np.arange(max(window + 1 - _POOLED.max(), 0), window + 1)
        pooled = recent[:, None, None] >= first
        sums = np.einsum("wts,qwsk->qtsk", pooled, self._history.sums[:, recent])
        # A witness that is silent now cannot speak for this window.
        return first, sums * (self._history.sums[1, window] > 0)

    def _prices_at(self, window: int) -> FloatArray:
        lately = self._suspects[max(window - _RECENT_WINDOWS, 0) : window].any(axis=0)
        cheap = np.append(lately | self._degraded, False)[self._history.members]
        cheap[:, 0] = self._degraded
        return np.where(cheap, _STAYING_PRICE_SHARE, 1.0) * (self._settings.standard_errors**2 / 2)

    def _unsound_links(self, window: int) -> BoolArray:
        involved = np.append(self._suspects[window], False)[self._history.members]
        return np.asarray(involved[:, :1] | involved[:, 1:] | self._distrusted[window])

    def _decide(self, window: int, sensor: int, off: bool, first: int) -> Outcome:
        was_degraded = self._degraded[sensor]
        if not off:
            if was_degraded or self._cold_run[sensor]:
                self._since[sensor] = window
            self._degraded[sensor], self._cold_run[sensor] = False, 0
            return "sound"
        self._suspects[window, sensor] = True
        if not was_degraded:
            self._learnt = min(self._learnt, max(first - 1, 0))
            self._suspects[max(first - 1, 0) : window, sensor] = True
            if self._history.cold[window, sensor] and not self._history.windows[window].standalone:
                self._cold_run[sensor] += 1
                if self._cold_run[sensor] < self._settings.cold_windows:
                    return "maybe_ice"
        self._degraded[sensor], self._cold_run[sensor] = True, 0
        return "degraded"
