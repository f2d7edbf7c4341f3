"""Each row's residual and uncertainty: fused over a bank, and summed up over a window."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from anemo_pipeline.methods.results import RowValues
from anemo_pipeline.methods.sector_ratio.direction import median_of_known
from anemo_pipeline.methods.sector_ratio.pooling import TINY, totals
from anemo_pipeline.record import FloatArray, IntArray

# Rows further from the window's mean than so many of their usual distances count for less.
_OUTLYING = 2.0
_LEAST_UNCERTAINTY_PCT = 0.05


@dataclass(frozen=True, eq=False)
class Residuals:
    """(row, sensor) arrays, after an axis by network until they are `fused`.

    The uncertainty is the size that a sound sensor's residual has on average. `judged` is 1 or 0.
    """

    expected_m_s: FloatArray
    residual_pct: FloatArray
    uncertainty_pct: FloatArray
    judged: FloatArray

    @classmethod
    def of(cls, networks: list[RowValues]) -> Self:
        return cls(*(np.array([one[name] for one in networks]) for name in cls.__annotations__))

    def fused(self) -> "Residuals":
        """The networks' mean. Where they disagree, the weather is new to them: that adds doubt."""
        variance = (self.uncertainty_pct**2).mean(axis=0) + self.residual_pct.var(axis=0)
        return Residuals(
            self.expected_m_s.mean(axis=0),
            self.residual_pct.mean(axis=0),
            np.sqrt(variance),
            self.judged.min(axis=0),
        )


@dataclass(frozen=True, eq=False)
class Summary:
    """A window's rows, with an entry per sensor.

    `row_pct` is a row's usual uncertainty. `weather_pct` is what is left of it in the mean, given
    that errors last for about a day. `misfit` is the rows' scatter about their mean, against what
    the networks promised.
    """

    residual_pct: FloatArray
    row_pct: FloatArray
    weather_pct: FloatArray
    misfit: FloatArray
    rows: IntArray

    @classmethod
    def of(cls, fused: Residuals, days: IntArray) -> Self:
        """Huber's mean, by inverse variance. It keeps an on-and-off fault and drops a spike."""
        judged = fused.judged > 0
        residuals = np.where(judged, fused.residual_pct, 0)
        sureness = np.where(judged, 1 / np.maximum(fused.uncertainty_pct, _LEAST_UNCERTAINTY_PCT), 0)
        weights = sureness**2
        total = np.maximum(weights.sum(axis=0), TINY)
        centre = (residuals * weights).sum(axis=0) / total
        for _ in range(3):
            distances = np.abs(residuals - centre) * sureness
            misfit = np.nan_to_num(median_of_known(np.where(judged, distances, np.nan).T))
            tamed = weights / np.maximum(distances / np.maximum(_OUTLYING * misfit, 1), 1)
            centre = (residuals * tamed).sum(axis=0) / np.maximum(tamed.sum(axis=0), TINY)
        by_day = totals(sureness, days - days[0], int(days[-1] - days[0]) + 1)
        weather = np.sqrt((by_day**2).sum(axis=0)) / total
        return cls(centre, sureness.sum(axis=0) / total, weather, misfit, judged.sum(axis=0))

    def standard_error_pct(self, noise: FloatArray) -> FloatArray:
        """`noise` has each sensor's factors for the weather and the season, and its drift."""
        weather, season, drift_pct = noise
        variance = (weather * self.weather_pct) ** 2 + (season * self.row_pct) ** 2
        return np.asarray(np.sqrt(variance * np.maximum(self.misfit / 0.7, 1) + drift_pct**2))
