"""A sensor's residual hour by hour, which shows when a fault is on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from anemo_pipeline.methods.sector_ratio.figures import BLOCK
from anemo_pipeline.methods.sector_ratio.pooling import TINY, mean_pct
from anemo_pipeline.methods.verdict.history import History
from anemo_pipeline.methods.verdict.weighing import Finding
from anemo_pipeline.record import FloatArray, TimeArray

_SIZES_PCT = np.geomspace(0.5, 80, 100)
# Links err together from day to day, and a little less so from hour to hour.
_SHARED = 0.8
_SHARES = np.array([0.15, 0.3, 0.5, 0.7, 0.85, 1.0])


@dataclass(frozen=True)
class Spells:
    """A fault's residual while it is on, and the share of the time that it is.

    The two log-likelihoods are by how much this beats no fault, and one that is always on.
    """

    residual_pct: float
    share: float
    against_none: float
    against_steady: float


@dataclass(frozen=True, eq=False)
class Trace:
    """Residuals of blocks of rows, each with its variance."""

    starts: TimeArray
    residual_pct: FloatArray
    variance: FloatArray

    def support(self, size_pct: float) -> FloatArray:
        """How much each block favours a fault of this size over none."""
        share = np.clip(self.residual_pct / size_pct, -2, 3)
        return np.asarray((share - 0.5) / self.variance)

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


def trace_of(history: History, sensor: int, windows: Sequence[int], finding: Finding) -> Trace:
    """Against the witnesses that the finding trusts, in blocks that have those that matter."""
    width = len(history.profiles[sensor].sensors) - 1
    parts = {
        window: history.figures[window, sensor].series["block_sums"].reshape(3, -1, width)
        for window in windows
        if (window, sensor) in history.figures
    }
    starts = [history.windows[w].start + BLOCK * np.arange(p.shape[1]) for w, p in parts.items()]
    sums = np.concatenate(list(parts.values()), axis=1)
    shares = finding.shares[:width] * (sums[1] > 0)
    known = shares.sum(axis=1) > 0.5
    sums, shares = sums[:, known], shares[known] / shares[known].sum(axis=1, keepdims=True)
    residual = (shares * (mean_pct(sums) - finding.levels[:width])).sum(axis=1)
    # Errors last, so a block's mean is little steadier than one of its rows.
    weight = np.maximum(sums[1], TINY)
    spread = shares * np.sqrt(((sums[2] / weight) ** 2 + 1 / weight) / 2)
    weather = history.noise.weather[sensor, :width, :width]
    scale = np.sqrt(np.maximum(np.diag(weather), TINY))
    correlation = _SHARED * weather / np.outer(scale, scale) + (1 - _SHARED) * np.eye(width)
    variance = np.einsum("bi,ij,bj->b", spread, correlation, spread)
    return Trace(np.concatenate(starts)[known], residual, variance)
