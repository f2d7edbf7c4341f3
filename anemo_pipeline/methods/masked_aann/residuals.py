"""Each row's residual and uncertainty: fused over a bank, and summed up over a window."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from anemo_pipeline.methods.common.statistics import TINY, median_of_known, totals
from anemo_pipeline.methods.results import RowValues
from anemo_pipeline.record import FloatArray, IntArray

_LEAST_UNCERTAINTY_PCT = 0.05
# Strong wind is well mixed in every season, so lighter wind counts for less.
_FULL_WEIGHT_M_S = 7.0
# Rows further from the window's mean than so many of their usual distances count for less.
_OUTLYING = 2.0
# The median size of a Laplace error, over its scale.
_PROMISED_MISFIT = float(np.log(2))
# An on-and-off fault scatters the rows too, and must not hide behind that.
_MOST_WIDENING = 2.0


@dataclass(frozen=True, eq=False)
class Residuals:
    """(network, row, sensor) arrays, named as their columns in SQL.

    The uncertainty is the size that a sound sensor's residual has on average. `judged` is 1 or 0.
    """

    expected_m_s: FloatArray
    residual_pct: FloatArray
    uncertainty_pct: FloatArray
    judged: FloatArray

    @classmethod
    def of(cls, networks: Sequence[RowValues]) -> Self:
        return cls(*(np.array([one[column.name] for one in networks]) for column in fields(cls)))

    def fused(self) -> "Fused":
        """The networks' mean. Where they disagree, the weather is new to them: that adds doubt."""
        expected, judged = self.expected_m_s.mean(axis=0), self.judged[0]
        uncertainty = np.sqrt((self.uncertainty_pct**2).mean(0) + self.residual_pct.var(0))
        weights = _weights(expected, uncertainty, judged)
        means = np.nansum(self.residual_pct * weights, axis=1) / (weights.sum(axis=0) + TINY)
        disagreement = np.broadcast_to(means.std(axis=0), judged.shape)
        return Fused(expected, self.residual_pct.mean(axis=0), uncertainty, judged, disagreement)


@dataclass(frozen=True, eq=False)
class Fused:
    """(row, sensor) arrays. The disagreement is that of the networks' means over all the rows."""

    reconstructed_m_s: FloatArray
    residual_pct: FloatArray
    uncertainty_pct: FloatArray
    judged: FloatArray
    disagreement_pct: FloatArray

    @classmethod
    def of(cls, rows: RowValues) -> Self:
        return cls(*(rows[column.name] for column in fields(cls)))


@dataclass(frozen=True, eq=False)
class Summary:
    """A window's rows, with an entry per sensor.

    `row_pct` is a row's usual uncertainty. `weather_pct` is what is left of it in the mean, given
    that errors last for about a day. `misfit` is the rows' scatter about their mean, over the
    scatter that the networks promised.
    """

    residual_pct: FloatArray
    row_pct: FloatArray
    weather_pct: FloatArray
    misfit: FloatArray
    disagreement_pct: FloatArray
    rows: IntArray

    @classmethod
    def of(cls, fused: Fused, days: IntArray) -> Self:
        """Huber's weighted mean, which keeps an on-and-off fault and drops a spike."""
        judged = fused.judged > 0
        residuals = np.where(judged, fused.residual_pct, 0)
        uncertainty = np.where(judged, fused.uncertainty_pct, 1)
        weights = _weights(fused.reconstructed_m_s, uncertainty, fused.judged)
        total = weights.sum(axis=0) + TINY
        centre = (residuals * weights).sum(axis=0) / total
        for _ in range(3):
            distances = np.abs(residuals - centre) / uncertainty
            usual = np.nan_to_num(median_of_known(np.where(judged, distances, np.nan).T))
            tamed = weights / np.maximum(distances / np.maximum(_OUTLYING * usual, 1), 1)
            centre = (residuals * tamed).sum(axis=0) / (tamed.sum(axis=0) + TINY)
        by_day = (
            totals(weights * uncertainty, days - days[0], int(days[-1] - days[0]) + 1).T / total
        )
        return cls(
            centre,
            by_day.sum(axis=0),
            np.sqrt((by_day**2).sum(axis=0)),
            usual / _PROMISED_MISFIT,
            fused.disagreement_pct[0],
            judged.sum(axis=0),
        )

    @property
    def widening(self) -> FloatArray:
        return self.misfit.clip(0.8, _MOST_WIDENING)

    def standard_error_pct(self, noise: FloatArray) -> FloatArray:
        """`noise` has each sensor's factors for the weather and the season, and its drift."""
        weather, season, drift_pct = noise
        variance = (weather * self.weather_pct) ** 2 + (season * self.row_pct) ** 2
        variance = variance * self.widening**2 + 2 * self.disagreement_pct**2 + drift_pct**2
        return np.asarray(np.sqrt(variance))


def _weights(speed_m_s: FloatArray, uncertainty_pct: FloatArray, judged: FloatArray) -> FloatArray:
    strength = np.minimum(speed_m_s / _FULL_WEIGHT_M_S, 1)
    return np.where(judged > 0, (strength / uncertainty_pct.clip(_LEAST_UNCERTAINTY_PCT)) ** 2, 0)
