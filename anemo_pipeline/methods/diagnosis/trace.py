"""One sensor's residual hour by hour or day by day, which shows when a fault is on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from anemo_pipeline.methods.common.angles import within
from anemo_pipeline.methods.common.statistics import mean_of, misfit
from anemo_pipeline.methods.ensemble.window_sums import WindowSums
from anemo_pipeline.record import HOUR, BoolArray, FloatArray, TimeArray

_SIZES_PCT = np.geomspace(0.5, 80, 100)
_SHARES = np.array([0.15, 0.3, 0.5, 0.7, 0.85, 1.0])
# In log-likelihood, and high because one hour's error is much like the next one's.
CLEARLY = 15.0


@dataclass(frozen=True)
class Spells:
    """A fault's residual while it is on, and the share of the time that it is.

    The two log-likelihoods are by how much this beats no fault, and one that is always on.
    """

    residual_pct: float
    share: float
    against_none: float
    against_steady: float

    @property
    def while_on_pct(self) -> float:
        """NaN for a fault that is steady."""
        return self.residual_pct if self.against_steady > CLEARLY and self.share < 0.8 else np.nan


@dataclass(frozen=True, eq=False)
class Trace:
    """Residuals of blocks of rows, each with its variance, and its weight in a mean."""

    starts: TimeArray
    residual: FloatArray
    variance: FloatArray
    weight: FloatArray

    @classmethod
    def hourly(
        cls, windows: Sequence[WindowSums], cup: str, sector: tuple[float, float] | None = None
    ) -> Self:
        """Of the blend, as `weighted_residuals` holds it."""
        starts, hours = [np.zeros(0, "datetime64[s]")], [np.zeros((4, 0))]
        for one in (one for one in windows if cup in one.cups):
            hours.append(one.series["hours"][one.cups.index(cup)])
            starts.append(one.start + HOUR * np.arange(hours[-1].shape[1]))
        weight, residual, error, direction = np.hstack(hours)
        used = (weight > 0) & (within(direction, *sector) & (direction >= 0) if sector else True)
        return cls(np.concatenate(starts), residual, error**2, weight).take(used)

    def __len__(self) -> int:
        return len(self.starts)

    def take(self, blocks: BoolArray) -> Self:
        return type(self)(*(values[blocks] for values in vars(self).values()))

    def between(self, start: np.datetime64 | None, end: np.datetime64 | None) -> Self:
        inside = np.ones(len(self), dtype=bool) if start is None else self.starts >= start
        return self.take(inside if end is None else inside & (self.starts < end))

    @property
    def mean(self) -> float:
        """NaN with no block."""
        return (
            float(mean_of(self.weight @ self.residual, self.weight.sum())) if len(self) else np.nan
        )

    def support(self, before: float, size: float) -> FloatArray:
        """For each block, the log-likelihood that a step of this size came just before it."""
        share = np.clip((self.residual - before) / size, -2, 3)
        return np.asarray(np.cumsum(((share - 0.5) * size**2 / self.variance)[::-1])[::-1])

    def spells(self, sign: float) -> Spells:
        """The best account of the blocks as either sound or off by one size, of this sign."""
        sizes, error = np.sign(sign) * _SIZES_PCT, np.sqrt(self.variance)
        odds = np.exp(
            misfit(self.residual / error) - misfit((self.residual - sizes[:, None]) / error)
        )
        shares = _SHARES[:, None, None]
        fits = np.log(shares * odds + (1 - shares)).sum(axis=2)
        share, size = np.unravel_index(fits.argmax(), fits.shape)
        best = float(fits.max())
        return Spells(float(sizes[size]), float(_SHARES[share]), best, best - float(fits[-1].max()))
