"""Follow the slow changes that sound sensors show, such as a crop growing under the lowest cup.

A Kalman filter holds each link's level. It is drawn back to the baseline's, and may stray only
as far as the site's own noise allows, so it follows a season but not a failing bearing.
"""

import numpy as np

from anemo_pipeline.methods.sector_ratio.noise import NO_INFORMATION, diagonal
from anemo_pipeline.methods.sector_ratio.pooling import mean_pct
from anemo_pipeline.methods.verdict.history import History
from anemo_pipeline.record import DAY, BoolArray, FloatArray, IntArray

# The estimate of noise moves slowly and within bounds, so that a fault cannot hide behind it.
_UNREST_RATE = 0.15
_MOST_SURPRISE = 4.0
_MOST_UNREST = 4.0


class Seasons:
    """Entry n of the levels, in percent, and of their covariance is as known before window n."""

    def __init__(self, history: History, season_days: float) -> None:
        self._means = mean_pct(history.sums)
        self._passing = history.noise.passing(history.sums)
        self._lasting = history.noise.lasting(history.sums)
        replaced = np.pad(history.replaced, ((0, 0), (0, 1)))
        self._afresh = np.asarray(replaced[:, history.members].any(axis=2))
        starts = np.array([window.start for window in history.windows])
        self._age = ((starts - starts[0]) / DAY).astype(float) / season_days
        self._levels = np.zeros_like(self._means)
        self._present = history.sums[1] > 0
        self._unrest = np.ones(history.replaced.shape)
        self._doubts = self._lasting.copy()

    def learn(self, window: int, unsound: BoolArray) -> None:
        """Take in a window, without its unsound (sensor, witness) links, ready for the next one."""
        ignored = diagonal(np.where(unsound, NO_INFORMATION, 0))
        level, doubt = self._levels[window], self._doubts[window]
        precision = np.linalg.inv(doubt + self._passing[window] * self.unrest(window) + ignored)
        gain, surprise = doubt @ precision, (self._means[window] - level)[..., None]
        level = level + (gain @ surprise)[..., 0]
        links = (self._present[window] & ~unsound).sum(axis=1)
        excess = (surprise.swapaxes(1, 2) @ precision @ surprise)[:, 0, 0] / np.maximum(links, 1)
        step = _UNREST_RATE * (np.minimum(excess, _MOST_SURPRISE) - 1) * (links > 0)
        self._unrest[window + 1] = np.clip(self._unrest[window] * (1 + step), 1, _MOST_UNREST)
        kept = np.exp(self._age[window] - self._age[window + 1]) * ~self._afresh[window + 1]
        self._levels[window + 1], self._doubts[window + 1] = _faded(
            level, doubt - gain @ doubt, kept, self._lasting[window + 1]
        )

    def unrest(self, window: int) -> FloatArray:
        """By how much each sensor's recent weather has been noisier than its baseline's."""
        return self._unrest[window, :, None, None]

    def foresee(self, known: IntArray, window: int) -> tuple[FloatArray, FloatArray]:
        """Levels in `window` and their covariance, from before each of the `known` windows.

        A negative entry stands for the baseline alone.
        """
        then = np.maximum(known, 0)
        kept = np.where(known < 0, 0, np.exp(self._age[then] - self._age[window]))[:, None]
        return _faded(self._levels[then], self._doubts[then], kept, self._lasting[window])


def _faded(
    level: FloatArray, doubt: FloatArray, kept: FloatArray, lasting: FloatArray
) -> tuple[FloatArray, FloatArray]:
    share = kept[..., None, None] ** 2
    return level * kept[..., None], share * doubt + (1 - share) * lasting
