"""Robust statistics and small matrix helpers."""

import numpy as np

from anemo_pipeline.record import FloatArray, IntArray

TINY = 1e-12
# The variance of something that was not measured.
NO_INFORMATION = 1e8
NINETY_FIVE_PERCENT = 1.96


def median_of_known(values: FloatArray) -> FloatArray:
    """Along the last axis. Unlike numpy's, it is quick on short rows and quiet on empty ones."""
    *shape, length = values.shape
    if not length:
        return np.full(shape, np.nan)
    ordered = np.sort(values, axis=-1).reshape(-1, length)
    count, rows = np.isfinite(ordered).sum(axis=1), np.arange(len(ordered))
    middle = (ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2
    return np.asarray(middle.reshape(shape))


def mean_of(weighted_sum: FloatArray, weight: FloatArray) -> FloatArray:
    """0 where there is no weight."""
    return np.asarray(weighted_sum / np.maximum(weight, TINY))


def totals(values: np.ndarray, groups: IntArray, count: int) -> FloatArray:
    """Sums over the first axis, as (..., group). Rows of no group in range are left out."""
    members = (groups[:, None] == np.arange(count)).astype(float)
    return np.asarray(np.tensordot(values, members, axes=(0, 0)))


def misfit(scores: FloatArray) -> FloatArray:
    """The negative log-likelihood under Student's t with four degrees of freedom."""
    return np.asarray(2.5 * np.log1p(scores**2 / 4))


def hats(values: FloatArray, knots: FloatArray) -> FloatArray:
    """(row, knot): a broken line's basis, level beyond the outer knots."""
    place = np.interp(values, knots, np.arange(len(knots)))
    return np.asarray(np.maximum(1 - np.abs(place[:, None] - np.arange(len(knots))), 0))


def diagonal(values: np.ndarray) -> FloatArray:
    return np.asarray(values[..., None] * np.eye(values.shape[-1]))


def diagonal_of(matrices: FloatArray) -> FloatArray:
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def outer(values: FloatArray) -> FloatArray:
    return values[..., :, None] * values[..., None, :]


def correlation_of(covariance: FloatArray, shrinkage: float) -> FloatArray:
    """Drawn towards no correlation by this share."""
    scale = np.sqrt(np.maximum(diagonal_of(covariance), TINY))
    alone = np.eye(scale.shape[-1])
    return np.asarray((1 - shrinkage) * covariance / outer(scale) + shrinkage * alone)


def padded(values: np.ndarray, shape: tuple[int, ...], blank: float = 0) -> np.ndarray:
    """Grown at the end of each axis to this shape."""
    if values.shape == shape:
        return values
    whole = np.full(shape, blank, dtype=values.dtype)
    whole[tuple(map(slice, values.shape))] = values
    return whole


def plain_pct(logarithmic_pct: float) -> float:
    """From 100 times the logarithm of a ratio, to the per cent by which it exceeds one."""
    return float(100 * np.expm1(logarithmic_pct / 100))
