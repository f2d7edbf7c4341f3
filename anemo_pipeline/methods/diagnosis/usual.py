"""A turbine's windows against its usual level, which no single account of its past can bend.

A nacelle anemometer's faults are many, large and short. Its median over the windows in which
it was sound outlasts a wrong guess at any one of them, so that has the last word.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from anemo_pipeline.methods.diagnosis.series import Series
from anemo_pipeline.methods.diagnosis.two_witnesses import has_power
from anemo_pipeline.methods.sector_ratio.direction import median_of_known
from anemo_pipeline.record import BoolArray, FloatArray

_LEAST_WINDOWS = 4
_POWER_WEIGHT = 0.7
# Against both witnesses, one window is enough from this size on, in percent and in its spread.
_PLAIN_PCT, _PLAIN_SPREADS = 4.0, 3.0


@dataclass(frozen=True, eq=False)
class Departures:
    """(anemometer, window), in percent: against its power, its neighbours and both.

    NaN where it was not compared, or has no usual level yet. `spread` is by anemometer.
    """

    own: FloatArray
    near: FloatArray
    both: FloatArray
    spread: FloatArray

    @classmethod
    def of(cls, series: Series, usable: BoolArray, stage: FloatArray) -> "Departures":
        cups, witnesses, windows = usable.shape
        residual = np.where(usable, series.residual, np.nan)
        sound = np.where((stage == 0)[:, None], residual, np.nan)
        usual = median_of_known(sound.reshape(-1, windows)).reshape(cups, witnesses)
        usual[np.isfinite(sound).sum(axis=2) < _LEAST_WINDOWS] = np.nan
        departures = residual - usual[..., None]
        powered = has_power(series)
        own = np.where(powered[:, None], departures[:, 0], np.nan)
        departures[powered, 0] = np.nan
        near = median_of_known(departures.swapaxes(1, 2).reshape(-1, witnesses)).reshape(own.shape)
        both = _POWER_WEIGHT * own + (1 - _POWER_WEIGHT) * near
        both = np.where(np.isnan(both), np.fmax(own, near), both)
        spread = 1.48 * median_of_known(np.abs(np.where(stage == 0, both, np.nan)))
        return cls(own, near, both, spread)

    @cached_property
    def plainly_off(self) -> BoolArray:
        """By anemometer, in the newest window."""
        own, near, both = self.own[:, -1], self.near[:, -1], self.both[:, -1]
        limit = np.maximum(_PLAIN_PCT, _PLAIN_SPREADS * self.spread)
        each = np.minimum(own * np.sign(both), near * np.sign(both))
        return np.asarray((np.abs(both) > limit) & (each > np.abs(both) / 2))

    def normal_since(self, cup: int, size_pct: float, least_pct: float) -> int | None:
        """From which window on a fault has been gone, if for two, or for one after a plain one."""
        compared = np.isfinite(self.both[cup])
        off = np.flatnonzero(self.both[cup] * np.sign(size_pct) >= least_pct)
        since = off[-1] + 1 if len(off) else 0
        enough = 1 if abs(size_pct) > _PLAIN_PCT else 2
        return int(since) if compared[since:].sum() >= enough else None
