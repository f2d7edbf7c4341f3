"""A turbine's windows against its usual level, which no single account of its past can bend.

A nacelle anemometer's faults are many, large and short. Its median over the windows in which
it was sound outlasts a wrong guess at any one of them, so that has the last word.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from anemo_pipeline.methods.diagnosis.faults import Fault
from anemo_pipeline.methods.diagnosis.series import Series
from anemo_pipeline.methods.diagnosis.two_witnesses import has_power
from anemo_pipeline.methods.sector_ratio.blame import Blame
from anemo_pipeline.methods.sector_ratio.direction import median_of_known
from anemo_pipeline.record import BoolArray, FloatArray, IntArray

_LEAST_WINDOWS = 4
_ALONE_SHARE = 0.35
_STAYING = 0.8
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
    names: list[str]
    least_pct: float

    @classmethod
    def of(
        cls, series: Series, usable: BoolArray, stage: FloatArray, least_pct: float
    ) -> "Departures":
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
        return cls(own, near, both, spread, series.names, least_pct)

    @cached_property
    def shown(self) -> FloatArray:
        """`both`, but less for a turbine with no neighbour to tell a season from a fault."""
        return np.where(np.isnan(self.near).all(axis=1, keepdims=True), _ALONE_SHARE, 1) * self.both

    @cached_property
    def plainly_off(self) -> BoolArray:
        """By anemometer, in the newest window."""
        own, near, both = self.own[:, -1], self.near[:, -1], self.both[:, -1]
        limit = np.maximum(_PLAIN_PCT, _PLAIN_SPREADS * self.spread)
        each = np.minimum(own * np.sign(both), near * np.sign(both))
        return np.asarray((np.abs(both) > limit) & (each > np.abs(both) / 2))

    def sifted(
        self, gains: FloatArray, jumps: Blame, firsts: IntArray, free: BoolArray, price: float
    ) -> FloatArray:
        """The (anemometer, shape) gains of new faults, for the shapes that are `free` to be one.

        A step must show in the newest window. One that was always there has no usual level to
        depart from, and needs only its evidence against the fleet.
        """
        shown = self.shown[:, -1:] * np.sign(jumps.residual_pct) >= self.least_pct
        always = (jumps.margin > 0) & (np.abs(jumps.residual_pct) > _PLAIN_PCT)
        sifted = np.where(firsts == 0, always * (price + jumps.margin), gains * shown)
        sifted[:, 0] = np.maximum(sifted[:, 0], price * self.plainly_off)
        return np.where(free, sifted, gains)

    def overruling(
        self, faults: Sequence[Fault], reviewed: Sequence[Fault], level: Blame, settled: set[str]
    ) -> list[Fault]:
        """The reviewed faults, but none stays that has gone, and none goes that is plainly there.

        The anemometers whose fault has gone are added to `settled`.
        """
        after = {(one.sensor, one.first): one for one in reviewed}
        for fault in (one for one in faults if one.after is None):
            cup, key = self.names.index(fault.sensor), (fault.sensor, fault.first)
            size = float(level.residual_pct[cup, 0])
            if (since := self._normal_since(cup, size)) is not None:
                settled.add(fault.sensor)
                after[key] = replace(fault, after=since)
                if since <= fault.first:
                    del after[key]
            elif self.plainly_off[cup] and size * self.both[cup, -1] > 0:
                after[key] = fault
        return list(after.values())

    def _normal_since(self, cup: int, size_pct: float) -> int | None:
        """From which window on a fault has been gone, if for two, or for one after a plain one."""
        off = np.flatnonzero(self.shown[cup] * np.sign(size_pct) >= _STAYING * self.least_pct)
        since = int(off[-1]) + 1 if len(off) else 0
        enough = 1 if abs(size_pct) > _PLAIN_PCT else 2
        return since if np.isfinite(self.both[cup, since:]).sum() >= enough else None
