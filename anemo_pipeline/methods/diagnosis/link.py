"""A link: the ratio of two speeds in any weather, and its scatter, learnt window by window.

A ratio is in percent: 100 times its logarithm. The link learns mostly from how the ratio varies
within a window, so a cup that was slow in some windows hardly bends what is learnt.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dposv

from anemo_pipeline.methods.diagnosis.terms import (
    RATIO_TERMS,
    SCATTER_SECTORS,
    SCATTER_TERMS,
    SECTORS,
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
        self, terms: FloatArray, target: FloatArray, penalty: FloatArray, kept: float = 1.0
    ) -> "Fit":
        gram, moment = kept * self.gram + terms.T @ terms, kept * self.moment + target @ terms
        # The small ridge outweighs the rounding of the stored sums.
        guard = np.diag(1e-6 * np.diag(gram))
        return Fit(gram.astype(np.float32), moment, dposv(gram + penalty + guard, moment)[1])


@dataclass(frozen=True, eq=False)
class Link:
    """The speed of `sensor` over that of `witness`. `rows` are counted as 10-minute ones."""

    sensor: str
    witness: str
    ratio: Fit = field(default_factory=lambda: Fit.empty(RATIO_TERMS))
    scatter: Fit = field(default_factory=lambda: Fit.empty(SCATTER_TERMS))
    sector_rows: FloatArray = field(default_factory=lambda: np.zeros(SCATTER_SECTORS))
    term_sums: FloatArray = field(default_factory=lambda: np.zeros(RATIO_TERMS))
    weight: float = 0.0
    rows: float = 0.0
    windows: int = 0
    learnt_until: np.datetime64 | None = None

    def taught(
        self, weather: Weather, ratio_pct: FloatArray, rows: IntArray, row_share: float
    ) -> "Link":
        """After these rows of one window. `row_share` is what each counts for."""
        terms, scatter_terms = weather.ratio_terms[rows], weather.scatter_terms[rows]
        ratio = ratio_pct[rows]
        known = self if self.windows else self._first_guess(terms, scatter_terms, ratio)
        errors = ratio - terms @ known.ratio.coefficients
        scatter = _SCATTER_PER_SIZE * np.exp(scatter_terms @ known.scatter.coefficients)
        strays = np.abs(errors - np.median(errors)) / scatter / _HUBER_LIMIT
        weights = row_share / scatter**2 / np.maximum(strays, 1) ** (2 if self.windows > 2 else 1)
        weight, count = self.weight + weights.sum(), self.rows + row_share * len(rows)
        removed = _LEVEL_REMOVED * weights / weights.sum()
        root = np.sqrt(weights)
        fit = self.ratio.adding(
            (terms - removed @ terms) * root[:, None],
            (ratio - removed @ ratio) * root,
            ratio_penalty() * weight / count,
        )
        return replace(
            self,
            ratio=fit,
            scatter=self._scatter_after(scatter_terms, ratio - terms @ fit.coefficients, row_share),
            sector_rows=self.sector_rows + row_share * scatter_terms[:, :SCATTER_SECTORS].sum(0),
            term_sums=self.term_sums + weights @ terms,
            weight=float(weight),
            rows=float(count),
            windows=self.windows + 1,
        )

    def is_ready(self, min_rows: int) -> bool:
        return self.rows >= min_rows

    @property
    def unfamiliarity(self) -> FloatArray:
        """By sector, the logarithm of the factor that widens the scatter."""
        return np.log1p(_SELDOM_SEEN_ROWS / (self.sector_rows + 2)) / 2

    @property
    def usual_ratio_pct(self) -> float:
        """Each sector counts alike, so that a shadow in the prevailing wind does not."""
        coefficients, mean_terms = self.ratio.coefficients, self.term_sums / self.weight
        seen = np.repeat(self.sector_rows >= 10, SECTORS // SCATTER_SECTORS)
        if not seen.any():
            return float(mean_terms @ coefficients)
        # The terms that need a direction average to about nothing round the compass.
        rest = slice(SECTORS, -20)
        return float(
            np.median(coefficients[:SECTORS][seen]) + mean_terms[rest] @ coefficients[rest]
        )

    def _first_guess(
        self, terms: FloatArray, scatter_terms: FloatArray, ratio: FloatArray
    ) -> "Link":
        tamed = np.clip(ratio, *np.quantile(ratio, [0.02, 0.98]))
        fit = self.ratio.adding(terms, tamed, ratio_penalty())
        errors = ratio - terms @ fit.coefficients
        return replace(self, ratio=fit, scatter=self._scatter_after(scatter_terms, errors, 1.0))

    def _scatter_after(self, terms: FloatArray, errors: FloatArray, row_share: float) -> Fit:
        sizes = np.abs(errors - np.median(errors))
        logs = np.log(sizes + max(0.1 * float(np.median(sizes)), _LEAST_SCATTER_PCT))
        root = row_share**0.5
        return self.scatter.adding(terms * root, logs * root, scatter_penalty(), _SCATTER_KEPT)


def predict(links: list[Link], weather: Weather) -> tuple[FloatArray, FloatArray]:
    """(row, link): the expected ratio, and its standard deviation."""
    ratios = np.array([link.ratio.coefficients for link in links]).reshape(-1, RATIO_TERMS)
    scatters = np.array([link.scatter.coefficients for link in links]).reshape(-1, SCATTER_TERMS)
    for place, link in enumerate(links):
        scatters[place, :SCATTER_SECTORS] += link.unfamiliarity
    scatter = _SCATTER_PER_SIZE * np.exp(weather.scatter_terms @ scatters.T)
    return weather.ratio_terms @ ratios.T, np.maximum(scatter, _LEAST_SCATTER_PCT)
