"""One sensor's residual hour by hour or day by day, which shows when a fault is on."""

from dataclasses import dataclass

import numpy as np

from anemo_pipeline.methods.sector_ratio.pooling import TINY
from anemo_pipeline.record import BoolArray, FloatArray, TimeArray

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
        return self.residual_pct if self.against_steady > CLEARLY else np.nan


@dataclass(frozen=True, eq=False)
class Trace:
    """Residuals of blocks of rows, each with its variance."""

    starts: TimeArray
    residual_pct: FloatArray
    variance: FloatArray

    def __len__(self) -> int:
        return len(self.starts)

    def take(self, blocks: BoolArray) -> "Trace":
        return Trace(self.starts[blocks], self.residual_pct[blocks], self.variance[blocks])

    def mean_pct(self, blocks: BoolArray | slice = slice(None)) -> float:
        weights = 1 / self.variance[blocks]
        return float(weights @ self.residual_pct[blocks] / max(weights.sum(), TINY))

    def support(self, before_pct: float, size_pct: float) -> FloatArray:
        """For each block, the log-likelihood that a step of this size came just before it."""
        share = np.clip((self.residual_pct - before_pct) / size_pct, -2, 3)
        gains = (share - 0.5) * size_pct**2 / self.variance
        return np.asarray(np.cumsum(gains[::-1])[::-1])

    def spells(self, sign: float) -> Spells:
        """The best account of the blocks as either sound or off by one size, of this sign."""
        sizes = np.sign(sign) * _SIZES_PCT
        # Student's t with four degrees of freedom, so that a stray block decides nothing.
        off = (1 + self.residual_pct**2 / self.variance / 4) ** -2.5
        on = (1 + (self.residual_pct - sizes[:, None]) ** 2 / self.variance / 4) ** -2.5
        shares = _SHARES[:, None, None]
        fits = np.log(shares * on / off + (1 - shares)).sum(axis=2)
        share, size = np.unravel_index(fits.argmax(), fits.shape)
        best = float(fits.max())
        return Spells(float(sizes[size]), float(_SHARES[share]), best, best - float(fits[-1].max()))
