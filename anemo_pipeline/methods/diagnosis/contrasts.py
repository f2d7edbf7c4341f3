"""How far each link moved in a given shape over time, allowing for the weather and the season.

A link's residual is a constant, a season that is slowly drawn back to it, and each window's
weather. A shape's size is its generalised least squares coefficient beside those.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dptsv

from anemo_pipeline.methods.diagnosis.series import Series
from anemo_pipeline.methods.sector_ratio.noise import NO_INFORMATION, diagonal
from anemo_pipeline.methods.sector_ratio.pooling import TINY
from anemo_pipeline.record import DAY, BoolArray, FloatArray

# A shape that the rows pin down less than this, in percent squared, is not seen at all.
_UNSEEN = 1e4


@dataclass(frozen=True, eq=False)
class Contrast:
    """(sensor, shape, witness) sizes, and their covariance between witnesses."""

    size: FloatArray
    covariance: FloatArray

    @property
    def seen(self) -> BoolArray:
        return np.asarray(np.diagonal(self.covariance, axis1=-2, axis2=-1) < NO_INFORMATION)


@dataclass(frozen=True, eq=False)
class Expectation:
    """What each (sensor, witness) link's constant should be, before any row is seen."""

    residual_pct: FloatArray
    variance: FloatArray


class Contrasts:
    """`usable` is (sensor, witness, window). `stage` is (sensor, window): the profile of each
    sensor's present fault, whose size is fitted as well. `shapes` is (shape, window).
    """

    def __init__(
        self,
        series: Series,
        usable: BoolArray,
        stage: FloatArray,
        shapes: FloatArray,
        expected: Expectation,
        season_days: float,
    ) -> None:
        self._series, self._expected = series, expected
        starts = np.array([entry.start for entry in series.entries])
        apart = np.abs(np.diff(starts) / DAY).clip(1) / season_days
        age = np.concatenate([[0], np.cumsum(apart)])
        self._correlation = np.exp(-np.abs(age - age[:, None]))
        basis = np.ones((*usable.shape, 2 + len(shapes)))
        basis[..., 1], basis[..., 2:] = stage[:, None], shapes.T
        weighed = self._times_precision(basis, usable, np.exp(-apart))
        gram = basis.swapaxes(2, 3) @ weighed
        # The expectation is one more window, which only the constant reaches.
        told = np.zeros((*usable.shape[:2], 1, basis.shape[3]))
        told[..., 0, 0] = 1 / expected.variance
        weighed = np.concatenate([weighed, told], axis=2).swapaxes(2, 3)
        gram[..., 0, 0] += 1 / expected.variance
        self._constant = weighed[:, :, :1] / np.maximum(gram[:, :, :1, :1], TINY)
        weighed, gram = _beside(weighed, gram)
        self._level = _fitted(weighed[:, :, :1], gram[:, :, :1, 0])
        overlap = gram[:, :, 1:, :1] / np.maximum(gram[:, :, :1, :1], TINY)
        weighed, gram = _beside(weighed, gram)
        self._jumps = _fitted(weighed, np.diagonal(gram, axis1=2, axis2=3))
        self._after = (self._level + (1 - overlap) * self._jumps) * _any(self._jumps)
        self._normal = self._constant - self._level * (self._constant * _padded(stage)).sum(
            axis=3, keepdims=True
        )

    def jumps(self) -> Contrast:
        """Each shape's size, on top of any present fault."""
        return self._contrast(self._jumps)

    def level(self) -> Contrast:
        """The present fault's size."""
        return self._contrast(self._level)

    def after_jumps(self) -> Contrast:
        """What is left of the present fault after each jump."""
        return self._contrast(self._after * _any(self._level))

    def normal(self) -> FloatArray:
        """(sensor, witness): what the link reads in the long run, when both are sound."""
        return self._contrast(self._normal).size[:, 0]

    def _contrast(self, weights: FloatArray) -> Contrast:
        """From (sensor, witness, shape, window) weights."""
        series, expected = self._series, self._expected
        weights = np.ascontiguousarray(weights.swapaxes(1, 2))
        own, told = np.ascontiguousarray(weights[..., :-1]), weights[..., -1]
        size = (own * series.residual[:, None]).sum(axis=3) + told * expected.residual_pct[:, None]
        scaled = own * series.scale[:, None]
        lasting = (own.reshape(-1, own.shape[3]) @ self._correlation).reshape(own.shape)
        covariance = series.weather[:, None] * (scaled @ scaled.swapaxes(2, 3))
        covariance += series.season[:, None] * (lasting @ own.swapaxes(2, 3))
        doubt = told**2 * np.minimum(expected.variance, NO_INFORMATION)[:, None]
        return Contrast(size, covariance + diagonal(doubt + NO_INFORMATION * ~own.any(axis=3)))

    def _times_precision(
        self, basis: FloatArray, usable: BoolArray, kept: FloatArray
    ) -> FloatArray:
        """The season's precision is tridiagonal, so all links are solved as one banded system."""
        weather, season = (
            np.diagonal(matrix, axis1=1, axis2=2)[..., None]
            for matrix in (self._series.weather, self._series.season)
        )
        own = usable / (weather * self._series.scale**2)
        pull = np.append(kept / (1 - kept**2), 0)
        held = 1 + pull * np.append(kept, 0) + np.roll(pull * np.append(kept, 0), 1)
        weighed = own[..., None] * basis
        beside = np.append(-pull / season, 0)[: max(own.size - 1, 1)]
        solved = dptsv((own + held / season).ravel(), beside, weighed.reshape(own.size, -1))[2]
        return np.asarray(weighed - own[..., None] * solved.reshape(basis.shape))


def _padded(stage: FloatArray) -> FloatArray:
    return np.pad(stage, ((0, 0), (0, 1)))[:, None, None]


def _beside(weighed: FloatArray, gram: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The remaining shapes, with what the first one explains taken out."""
    first = gram[:, :, :1, :1]
    share = gram[:, :, 1:, :1] / np.where(first > 1 / _UNSEEN, first, np.inf)
    return weighed[:, :, 1:] - share * weighed[:, :, :1], gram[:, :, 1:, 1:] - share * gram[
        :, :, :1, 1:
    ]


def _fitted(weighed: FloatArray, information: FloatArray) -> FloatArray:
    return np.asarray(weighed / np.where(information > 1 / _UNSEEN, information, np.inf)[..., None])


def _any(weights: FloatArray) -> BoolArray:
    return np.asarray(weights.any(axis=3, keepdims=True))
