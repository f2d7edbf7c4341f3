"""The percentage difference between two anemometers, and its distribution (section 2.3)."""

import numpy as np

from anemo_pipeline.record import FloatArray

# The likelihood of a constant grows without end with the shape.
_MAX_SHAPE = 1000.0


def percentage_difference(first: FloatArray, second: FloatArray) -> FloatArray:
    """The first speed less the second, in % of their mean; 0 where both are 0."""
    return 200 * (first - second) / np.maximum(first + second, 1e-12)


def fit_weibull(values: FloatArray) -> FloatArray:
    """The maximum-likelihood (shape, scale) of each column of positive (row, column) values.

    The scale has a closed form given the shape, which Newton's method finds for all columns
    at once, a hundred times faster than scipy's general optimizer.
    """
    largest = values.max(axis=0)
    logs = np.log(values / largest)
    mean_log = logs.mean(axis=0)
    shape = np.pi / np.sqrt(6) / np.maximum(logs.std(axis=0), 1 / _MAX_SHAPE)
    for _ in range(100):
        weights = np.exp(shape * logs)
        weights /= weights.sum(axis=0)
        centre = (weights * logs).sum(axis=0)
        spread = (weights * (logs - centre) ** 2).sum(axis=0)
        newton = shape - (centre - mean_log - 1 / shape) / (spread + shape**-2)
        shape, before = np.minimum(np.maximum(newton, shape / 2), _MAX_SHAPE), shape
        if (np.abs(shape - before) < 1e-9 * shape).all():
            break
    scale = largest * np.exp(shape * logs).mean(axis=0) ** (1 / shape)
    return np.column_stack([shape, scale])


def kolmogorov_smirnov(first: FloatArray, second: FloatArray) -> tuple[float, float]:
    """The two-sample statistic of two sorted samples, and its large-sample p-value."""
    from scipy.special import kolmogorov

    # The gap is widest at, or just before, a step of either one of the two distributions.
    gaps = [
        np.searchsorted(first, first, side) / len(first)
        - np.searchsorted(second, first, side) / len(second)
        for side in ("left", "right")
    ]
    statistic = float(np.abs(gaps).max())
    size = len(first) * len(second) / (len(first) + len(second))
    return statistic, float(kolmogorov(statistic * np.sqrt(size)))
