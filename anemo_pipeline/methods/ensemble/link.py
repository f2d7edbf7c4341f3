"""A link: the ratio of two speeds in any weather, and its scatter, learnt window by window.

A ratio is in per cent: 100 times its logarithm. The link learns mostly from how the ratio varies
within a window, so a cup that was slow in some windows hardly bends what is learnt.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from anemo_pipeline.methods.common.statistics import mean_of
from anemo_pipeline.methods.ensemble.terms import (
    RATIO_TERMS,
    SCATTER_SECTORS,
    SCATTER_TERMS,
    SECTORS,
    SPEED_KNOTS_M_S,
    SPEED_TERMS,
    UNDIRECTED_TERMS,
    Weather,
    ratio_penalty,
    scatter_penalty,
)
from anemo_pipeline.record import FloatArray, IntArray

_LEVEL_REMOVED = 0.75
_HUBER_LIMIT = 2.0
_LEAST_SCATTER_PCT = 0.1
# A normal error's standard deviation over its geometric mean size.
_SCATTER_PER_SIZE = 1.7
# An icy first winter must not set the scatter for good.
_SCATTER_KEPT = 0.97
# A sector with this many rows has its variance doubled: it may hide a shadow or a wake.
_SELDOM_SEEN_ROWS = 30.0
# What a change of calibration, and one of friction, adds at each knot of speed.
_LEVELS = np.zeros((RATIO_TERMS, 2))
_LEVELS[SPEED_TERMS] = np.column_stack([SPEED_KNOTS_M_S**0, 50 / SPEED_KNOTS_M_S.clip(1.2) ** 2])


@dataclass(frozen=True, eq=False)
class Fit:
    """A penalised regression that takes in more rows. Single precision halves what is stored."""

    gram: NDArray[np.float32]
    moment: FloatArray
    coefficients: FloatArray

    @classmethod
    def empty(cls, terms: int) -> "Fit":
        return cls(np.zeros((terms, terms), np.float32), np.zeros(terms), np.zeros(terms))

    def adding(
        self, gram: FloatArray, moment: FloatArray, penalty: FloatArray, kept: float = 1.0
    ) -> "Fit":
        """`gram` and `moment` are the new rows' sums of products: of terms, and with the target."""
        from scipy.linalg.lapack import dposv

        gram, moment = kept * self.gram + gram, kept * self.moment + moment
        # The small ridge outweighs the rounding of the stored sums.
        system = gram + penalty
        system.flat[:: len(gram) + 1] += 1e-6 * gram.diagonal()
        return Fit(gram.astype(np.float32), moment, dposv(system.T, moment, overwrite_a=True)[1])


@dataclass(frozen=True, eq=False)
class Link:
    """The speed of `sensor` over that of `witness`. `rows` counts windy 10-minute rows.

    `term_sums` has the weighted sums of the terms in windy rows and in light wind, and `weight`
    those rows' weights. `errors` is the count and the sum of squared errors in m/s, each taken
    before its window was learnt.
    """

    sensor: str
    witness: str
    ratio: Fit = field(default_factory=lambda: Fit.empty(RATIO_TERMS))
    scatter: Fit = field(default_factory=lambda: Fit.empty(SCATTER_TERMS))
    coefficients: FloatArray = field(default_factory=lambda: np.zeros(RATIO_TERMS))
    sector_rows: FloatArray = field(default_factory=lambda: np.zeros(SCATTER_SECTORS))
    term_sums: FloatArray = field(default_factory=lambda: np.zeros((2, RATIO_TERMS)))
    weight: FloatArray = field(default_factory=lambda: np.zeros(2))
    errors: tuple[float, float] = (0.0, 0.0)
    rows: float = 0.0
    windows: int = 0
    learnt_until: np.datetime64 | None = None

    def learning(
        self,
        weather: Weather,
        ratio_pct: FloatArray,
        rows: IntArray,
        row_worth: float,
        min_speed_m_s: float,
        keep_level: bool,
    ) -> "Link":
        """After these rows of one window.

        To `keep_level` is to leave the mean prediction for the earlier rows as it was, in wind
        and in light wind. Residuals of different months then compare, and no drift is learnt.
        """
        terms, scatter_terms = weather.ratio_terms, weather.scatter_terms
        ratio, speed = ratio_pct[rows], weather.speed_m_s[rows]
        known = self if self.windows else self._first_guess(weather, rows, ratio)
        errors = ratio - (terms @ known.ratio.coefficients)[rows]
        scatter = _SCATTER_PER_SIZE * np.exp(scatter_terms @ known.scatter.coefficients)[rows]
        strays = np.abs(errors - _median(errors)) / scatter / _HUBER_LIMIT
        weights = row_worth / scatter**2 / np.maximum(strays, 1) ** (2 if self.windows > 2 else 1)
        windy = speed >= min_speed_m_s
        by_wind = np.array([windy, ~windy]) * weights
        weight, count = self.weight + by_wind.sum(axis=1), self.rows + row_worth * windy.sum()
        sums = _in_all_rows([*by_wind, weights * ratio], rows, weather) @ terms
        # The sums of products, once a share of their means is taken from the terms and the ratio.
        totals = sums[0] + sums[1]
        removed = totals * _LEVEL_REMOVED * (2 - _LEVEL_REMOVED) / weights.sum()
        fit = self.ratio.adding(
            weather.ratio_gram(*_in_all_rows([weights], rows, weather)) - np.outer(removed, totals),
            sums[2] - removed * (weights @ ratio),
            ratio_penalty() * (weight.sum() / max(count, 1)),
        )
        coefficients = fit.coefficients
        if keep_level and self.windows:
            earlier = self.mean_terms
            moved = earlier @ (self.coefficients - coefficients)
            coefficients = coefficients + _LEVELS @ np.linalg.lstsq(earlier @ _LEVELS, moved)[0]
        unseen = (np.clip(errors, -100, 100) * speed / 100)[: len(rows) * bool(self.windows)]
        return replace(
            self,
            ratio=fit,
            scatter=self._scatter_after(weather, rows, ratio, fit, row_worth),
            coefficients=coefficients,
            sector_rows=self.sector_rows
            + row_worth * windy @ scatter_terms[rows, :SCATTER_SECTORS],
            term_sums=self.term_sums + sums[:2],
            weight=weight,
            errors=(self.errors[0] + len(unseen), self.errors[1] + float(unseen @ unseen)),
            rows=float(count),
            windows=self.windows + 1,
        )

    @property
    def mean_terms(self) -> FloatArray:
        """(windy or light, term)."""
        return mean_of(self.term_sums, self.weight[:, None])

    @property
    def rmse_m_s(self) -> float:
        return float(np.sqrt(self.errors[1] / self.errors[0])) if self.errors[0] else np.nan

    @property
    def usual_ratio_pct(self) -> float:
        """Each sector counts alike, so that a shadow in the prevailing wind does not."""
        coefficients, mean_terms = self.coefficients, self.mean_terms[0]
        seen = np.repeat(self.sector_rows >= 10, SECTORS // SCATTER_SECTORS)
        if not seen.any():
            return float(mean_terms @ coefficients)
        # The terms that need a direction average to about nothing round the compass.
        rest = mean_terms[UNDIRECTED_TERMS] @ coefficients[UNDIRECTED_TERMS]
        return float(np.median(coefficients[:SECTORS][seen]) + rest)

    @property
    def usual_light_m2_s2(self) -> float:
        """By how much more the sensor's speed squared exceeds the witness's in light wind."""
        by_speed = self.coefficients[SPEED_TERMS]
        light, windy = np.interp([1.8, 2.4], SPEED_KNOTS_M_S, by_speed), by_speed[6:9].mean()
        return float(np.mean(2 * np.tanh((light - windy) / 100) * np.square([1.8, 2.4])))

    def _first_guess(self, weather: Weather, rows: IntArray, ratio: FloatArray) -> "Link":
        weights = np.minimum(weather.speed_m_s[rows] / 4, 1) ** 2
        tamed = np.clip(ratio, *np.quantile(ratio, [0.02, 0.98]))
        weights, weighted = _in_all_rows([weights, weights * tamed], rows, weather)
        moment = weighted @ weather.ratio_terms
        fit = self.ratio.adding(weather.ratio_gram(weights), moment, ratio_penalty())
        return replace(self, ratio=fit, scatter=self._scatter_after(weather, rows, ratio, fit, 1.0))

    def _scatter_after(
        self, weather: Weather, rows: IntArray, ratio: FloatArray, fit: Fit, row_worth: float
    ) -> Fit:
        errors = ratio - (weather.ratio_terms @ fit.coefficients)[rows]
        sizes = np.abs(errors - _median(errors))
        logs = np.log(sizes + max(0.1 * _median(sizes), _LEAST_SCATTER_PCT))
        if len(rows) == len(terms := weather.scatter_terms):
            gram = weather.scatter_gram
        else:
            terms = terms[rows]
            gram = terms.T @ terms
        moment = row_worth * (logs @ terms)
        return self.scatter.adding(row_worth * gram, moment, scatter_penalty(), _SCATTER_KEPT)


def predict(links: Sequence[Link], weather: Weather) -> tuple[FloatArray, FloatArray]:
    """(row, link): the expected ratio, and its standard deviation. NaN until a link has learnt."""
    ratios = np.array([link.coefficients for link in links]).reshape(-1, RATIO_TERMS)
    scatters = np.array([link.scatter.coefficients for link in links]).reshape(-1, SCATTER_TERMS)
    for place, link in enumerate(links):
        unfamiliar = np.log1p(_SELDOM_SEEN_ROWS / (link.sector_rows + 2)) / 2
        scatters[place, :SCATTER_SECTORS] += unfamiliar
        ratios[place] += 0 if link.windows else np.nan
    scatter = _SCATTER_PER_SIZE * np.exp(weather.scatter_terms @ scatters.T)
    return weather.ratio_terms @ ratios.T, np.maximum(scatter, _LEAST_SCATTER_PCT)


def _in_all_rows(values: Sequence[FloatArray], rows: IntArray, weather: Weather) -> FloatArray:
    """With 0 in the other rows, which spares each link a copy of the terms."""
    spread = np.zeros((len(values), len(weather.speed_m_s)))
    spread[:, rows] = values
    return spread


def _median(values: FloatArray) -> float:
    """A third of numpy's time, for a window's rows."""
    ordered = np.sort(values)
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2
