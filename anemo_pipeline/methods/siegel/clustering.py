"""The figure of merit: the mean of the slower of two clusters (section 6.1)."""

from typing import Literal

import numpy as np
from pydantic import PositiveInt

from anemo_pipeline.methods.results import Figure, RowValues
from anemo_pipeline.methods.window import WindowInfo
from anemo_pipeline.options import Options
from anemo_pipeline.record import FloatArray


class ClusterSettings(Options):
    min_cluster_samples: PositiveInt = 60
    """In 10-minute samples. A smaller cluster is taken for outliers that passed the filters."""
    clustering: Literal["two_means", "gaussian_mixture"] = "two_means"


def two_means(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The lower and the upper cluster with the least within-cluster sum of squares.

    In one dimension the clusters are the two ends of the sorted values, so trying every
    cut gives the optimum that the paper's five random restarts look for.
    """
    ordered = np.sort(values)
    if len(ordered) < 2 or ordered[0] == ordered[-1]:
        return ordered, ordered[:0]
    lower_sizes = np.arange(1, len(ordered))
    lower_sums = np.cumsum(ordered - ordered.mean())[:-1]
    between_clusters = lower_sums**2 / (lower_sizes * (len(ordered) - lower_sizes))
    cut = int(between_clusters.argmax()) + 1
    return ordered[:cut], ordered[cut:]


def two_gaussians(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The values by their likelier of two normal components, the lower cluster first.

    Expectation maximisation from the 2-means split, stopped as scikit-learn stops it.
    """
    lower, upper = two_means(values)
    if not len(upper):
        return lower, upper
    ordered = np.concatenate([lower, upper])
    shares = np.repeat(np.eye(2), [len(lower), len(upper)], axis=1)
    likelihood = -np.inf
    for _ in range(100):
        sizes = shares.sum(axis=1, keepdims=True) + 1e-12
        squares = (ordered - (shares @ ordered)[:, None] / sizes) ** 2
        # The floor stops a component from collapsing on to one repeated value.
        variances = (shares * squares).sum(axis=1, keepdims=True) / sizes + 1e-6
        log_densities = np.log(sizes / np.sqrt(variances)) - squares / (2 * variances)
        log_totals = np.logaddexp(*log_densities)
        shares = np.exp(log_densities - log_totals)
        likelihood, before = float(log_totals.mean()), likelihood
        if abs(likelihood - before) < 1e-3:
            break
    in_first = shares[0] >= shares[1]
    clusters = [ordered[in_first], ordered[~in_first]]
    clusters.sort(key=lambda cluster: cluster.mean() if len(cluster) else np.inf)
    return clusters[0], clusters[1]


def slower_cluster(
    sensor: str | None, clusters: tuple[FloatArray, FloatArray], min_rows: int
) -> Figure:
    """The lower mean among clusters with enough rows; NaN where neither has."""
    lower, upper = clusters
    means = []
    details = {"lower_rows": float(len(lower)), "upper_rows": float(len(upper))}
    for name, cluster in (("lower_mean_m_s", lower), ("upper_mean_m_s", upper)):
        if len(cluster):
            details[name] = float(cluster.sum() / len(cluster))
        if len(cluster) >= min_rows:
            means.append(details[name])
    return Figure(sensor, min(means, default=np.nan), len(lower) + len(upper), details)


def cluster_figures(
    window: WindowInfo, residuals: RowValues, settings: ClusterSettings
) -> list[Figure]:
    """Each sensor's figure of merit, in m/s, from the residuals of its mean speed."""
    min_rows = window.samples(settings.min_cluster_samples)
    split = two_means if settings.clustering == "two_means" else two_gaussians
    return [
        slower_cluster(sensor, split(residuals["residual_m_s"][:, column]), min_rows)
        for column, sensor in enumerate(residuals.sensors)
    ]
