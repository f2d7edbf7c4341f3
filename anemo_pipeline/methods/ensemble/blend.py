"""The witnesses' estimates as one, each weighted by its errors in earlier windows.

The weights are those of generalised least squares, row by row. Some are negative: a top cup is
best estimated by carrying the profile on from those below it.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from anemo_pipeline.methods.common.blame import Blame, Prior, allowance, assign_blame, effects_of
from anemo_pipeline.methods.common.statistics import (
    NO_INFORMATION,
    TINY,
    correlation_of,
    diagonal,
    diagonal_of,
    mean_of,
    outer,
    padded,
    totals,
)
from anemo_pipeline.methods.ensemble.estimates import (
    WEIGHT_POWER,
    Estimates,
    Shelter,
    centre_and_limit,
)
from anemo_pipeline.methods.ensemble.regression import Regression
from anemo_pipeline.methods.window import WINDOW_DAYS
from anemo_pipeline.record import BoolArray, FloatArray, IntArray

# A witness that stands out in one window by about three standard errors is left out of it.
_STANDING_OUT = Prior(log_odds=-3.5, median=3.0, log_spread=1.0, high_share=0.1)
# Links err together from day to day, and less so within a day.
_OWN_IN_A_WINDOW, _OWN_IN_A_ROW = 0.03, 0.2
_LEAST_EXPECTED_M_S = 0.5
# The variance of a witness in ice or behind a still rotor.
_LAST_RESORT = 1e4


@dataclass(frozen=True, eq=False)
class BlendModel:
    """What earlier windows say of each (cup, witness).

    `reference` is what a sound pair's residual has been: in wind, in per cent, and then in light
    wind, in m²/s². It is NaN where the two have not been seen sound together. `weather` and
    `season` are covariances between a cup's witnesses, the first per unit of a window's scatter.
    """

    reference: FloatArray = field(default_factory=lambda: np.zeros((0, 0, 2)))
    weather: FloatArray = field(default_factory=lambda: np.zeros((0, 0, 0)))
    season: FloatArray = field(default_factory=lambda: np.zeros((0, 0, 0)))
    faulty: BoolArray = field(default_factory=lambda: np.zeros((0, 0), dtype=bool))
    shelters: tuple[Shelter, ...] = ()

    def covering(self, cups: int, width: int) -> "BlendModel":
        """With a vague guess for the cups and witnesses that it has not met."""
        weather, season = (padded(one, (cups, width, width)) for one in (self.weather, self.season))
        unmet = diagonal(diagonal_of(weather) == 0)
        return replace(
            self,
            reference=padded(self.reference, (cups, width, 2), np.nan),
            weather=weather + 2 * unmet,
            season=season + unmet,
            faulty=padded(self.faulty, (cups, width)),
        )


@dataclass(frozen=True, eq=False)
class Blend:
    """(row, cup) arrays. A cup's mean residual takes each row with its `weight`.

    The uncertainty is the standard deviation of a sound cup's residual in such a row.
    """

    reconstructed_m_s: FloatArray
    residual_pct: FloatArray
    uncertainty_pct: FloatArray
    weight: FloatArray

    @classmethod
    def of(
        cls,
        measured_m_s: FloatArray,
        expected_m_s: FloatArray,
        uncertainty_pct: FloatArray,
        judged: BoolArray,
    ) -> "Blend":
        """A window's weights add up to the precision of its mean. Outlying rows get less."""
        residual = residual_pct(measured_m_s, expected_m_s)
        judged = judged & np.isfinite(residual)
        scatter = np.nan_to_num(uncertainty_pct, nan=1)
        centre, limit = centre_and_limit(residual, scatter, judged)
        strays = np.where(judged, np.abs(residual - centre) / limit, 0)
        weight = judged * scatter**-WEIGHT_POWER / np.maximum(strays, 1)
        usual = mean_of((weight * scatter).sum(axis=0), weight.sum(axis=0))
        weight = mean_of(weight, weight.sum(axis=0) * usual**2) * judged.mean(axis=0)
        return cls(expected_m_s, residual, uncertainty_pct, weight)

    @property
    def mean_pct(self) -> FloatArray:
        """By cup; NaN for one without weight."""
        total = self.weight.sum(axis=0)
        summed = np.nansum(self.weight * self.residual_pct, axis=0)
        return np.asarray(summed / np.where(total, total, np.nan))


@dataclass(frozen=True, eq=False)
class RatioBlend:
    """The blend, and by (row, cup, witness) each witness's estimate at its reference level and
    its share. `blame` is of this window alone, and `reference` the levels that were used.
    """

    blend: Blend
    expected_m_s: FloatArray
    shares: FloatArray
    blame: Blame
    trusted: BoolArray
    reference: FloatArray
    friction_pct: FloatArray


def blend_witnesses(
    estimates: Estimates,
    regression: Regression,
    model: BlendModel,
    days: IntArray,
    ready: BoolArray,
) -> RatioBlend:
    """`ready` marks the (cup, witness) links that have learnt enough to judge by."""
    weights, scatter = estimates.weights, estimates.scatter_pct
    heard, known = weights.any(axis=0), np.isfinite(model.reference[..., 0])
    # A new cup takes its level from its first window.
    level = np.where(known, model.reference[..., 0], estimates.mean_pct)
    light = np.nan_to_num(model.reference[..., 1])
    doubted = model.faulty | ~ready | ~(known | ~known.any(axis=1, keepdims=True))
    by_day = totals(weights * scatter, days, int(days[-1]) + 1)
    scale = np.where(heard, mean_of(np.sqrt((by_day**2).sum(axis=2)), weights.sum(axis=0)), 1)
    effects = effects_of(_wake(regression)[..., None])
    causes = np.pad(doubted, ((0, 0), (1, 1)))
    blame = assign_blame(
        (estimates.mean_pct - level) * heard,
        model.weather * outer(scale)
        + model.season
        + diagonal(np.where(heard, 0, NO_INFORMATION))
        + allowance(effects, causes & (heard & ~doubted).any(axis=1, keepdims=True)),
        effects,
        _STANDING_OUT._replace(high_share=0.4) if regression.curves else _STANDING_OUT,
    )
    causes |= blame.causes

    slowness = estimates.slowness
    gain = np.exp((level - slowness * light) / 100)
    expected = np.sqrt(np.maximum((estimates.expected_m_s * gain) ** 2 + light, 0))
    silent = np.isnan(expected)
    spread = scatter * np.sqrt(diagonal_of(model.weather) / WINDOW_DAYS)
    pull = ~silent * _precision_sums(
        correlation_of(model.weather, _OWN_IN_A_WINDOW),
        spread,
        model.season + allowance(effects, causes),
        NO_INFORMATION * silent + _LAST_RESORT * ~estimates.comparable,
    )
    total = np.where(silent.all(axis=2), np.nan, pull.sum(axis=2))
    shares = pull / total[..., None]
    parts = shares * scatter
    mixed = (parts.swapaxes(0, 1) @ correlation_of(model.weather, _OWN_IN_A_ROW)).swapaxes(0, 1)
    trusted = heard & ~causes[:, 1:-1]
    speaking = np.where(trusted.any(axis=1, keepdims=True), trusted, heard & ready)
    blend = Blend.of(
        estimates.measured_m_s,
        np.maximum((shares * np.nan_to_num(expected)).sum(axis=2), 0),
        np.sqrt(np.maximum((mixed * parts).sum(axis=2), TINY)),
        np.asarray(((weights > 0) & speaking).any(axis=2)),
    )
    friction = mean_of((slowness * heard).sum(axis=1), heard.sum(axis=1))
    reference = np.stack([level, light], axis=2)
    return RatioBlend(blend, expected, shares, blame, trusted, reference, friction)


def residual_pct(measured_m_s: FloatArray, expected_m_s: FloatArray) -> FloatArray:
    return 100 * (measured_m_s - expected_m_s) / np.maximum(expected_m_s, _LEAST_EXPECTED_M_S)


def _precision_sums(
    correlation: FloatArray, spread: FloatArray, lasting: FloatArray, own: FloatArray
) -> FloatArray:
    """The inverse covariance times ones, by (row, cup, witness) as `spread` and `own` are.

    The covariance is a cup's `correlation` scaled by `spread`, plus `lasting`, plus `own` on the
    diagonal. It is positive definite, so Gauss's elimination needs no pivot and can take all rows
    at once. LAPACK would take the thousands of tiny matrices one by one.
    """
    spread, width = np.ascontiguousarray(spread.T), spread.shape[2]
    upper = [
        correlation.T[k:, k, :, None] * (spread[k] * spread[k:]) + lasting.T[k:, k, :, None]
        for k in range(width)
    ]
    sums = np.ones(spread.shape)
    for k, row in enumerate(upper):
        row[0] += own.T[k]
        factors = row[1:] / row[0]
        sums[k + 1 :] -= factors * sums[k]
        for ahead, factor in enumerate(factors, start=1):
            upper[k + ahead] -= factor * row[ahead:]
    for k, row in reversed(list(enumerate(upper))):
        sums[k] = (sums[k] - (row[1:] * sums[k + 1 :]).sum(axis=0)) / row[0]
    return np.ascontiguousarray(sums.T)


def _wake(regression: Regression) -> FloatArray:
    """A wake slows an anemometer against its neighbours, and not against its turbine's power."""
    node, _, sign = regression.layout
    power = node >= len(regression.cups)
    return np.asarray(1.0 * (sign != 0) * ~power * power.any(axis=1, keepdims=True))
