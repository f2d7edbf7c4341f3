"""A pair's difference against direction: denoising, matching and voting (sections 2.2 to 2.5)."""

from enum import IntEnum

import numpy as np

from anemo_pipeline.record import BoolArray, FloatArray, IntArray


class Outcome(IntEnum):
    """The challenge's codes for a pair."""

    BOTH_GOOD = 0
    FIRST_BAD = 1
    SECOND_BAD = 2
    BOTH_BAD = 3


def relative_difference(speeds: FloatArray) -> FloatArray:
    """The first speed of each row less the second, over the greater (equation 1)."""
    return np.asarray((speeds[:, 0] - speeds[:, 1]) / speeds.max(axis=1))


def neighbour_distances(
    direction_deg: FloatArray, difference: FloatArray, neighbours: int
) -> FloatArray:
    """Each point's mean distance from its nearest neighbours (equations 2 and 3)."""
    from scipy.spatial import KDTree

    points = np.column_stack([direction_deg / 360, difference])
    neighbours = min(neighbours, len(points) - 1)
    if neighbours < 1:
        return np.zeros(len(points))
    # The nearest point is the point itself.
    return np.asarray(KDTree(points).query(points, neighbours + 1)[0][:, 1:].mean(axis=1))


def most_isolated(
    direction_deg: FloatArray, distances: FloatArray, width_deg: float, share_pct: float
) -> BoolArray:
    """In each sector, the given share of points with the largest distances, rounded down."""
    sector = (direction_deg // width_deg).astype(np.int64)
    order = np.lexsort((-distances, sector))
    sorted_sector = sector[order]
    rank = np.arange(len(order)) - np.searchsorted(sorted_sector, sorted_sector)
    isolated = np.empty(len(order), dtype=bool)
    isolated[order] = 100 * (rank + 1) <= share_pct * np.bincount(sector)[sorted_sector]
    return isolated


def direction_index(direction_deg: FloatArray, count: int) -> IntArray:
    """The nearest of `count` directions, spaced evenly from north."""
    return np.asarray(np.floor(direction_deg * count / 360 + 0.5).astype(np.int64) % count)


def mean_by_direction(index: IntArray, difference: FloatArray, count: int) -> FloatArray:
    """NaN for a direction that the wind never had."""
    rows = np.bincount(index, minlength=count)
    return np.bincount(index, difference, count) / np.where(rows, rows, np.nan)


def fit_pattern(
    direction_deg: FloatArray, difference: FloatArray, count: int
) -> dict[str, FloatArray]:
    """The mean, least and greatest difference in each of `count` directions."""
    index = direction_index(direction_deg, count)
    least, greatest = np.full((2, count), np.nan)
    np.fmin.at(least, index, difference)
    np.fmax.at(greatest, index, difference)
    return {"mean": mean_by_direction(index, difference, count), "min": least, "max": greatest}


def mismatch(test: FloatArray, pattern: FloatArray) -> float:
    """Distance plus unlikeness of shape, over the directions that both have (equations 4 to 6).

    Equation 6 squares the correlation, which would make a mirror image a perfect match.
    The text wants it large, so a negative one counts as none.
    """
    test_norm, pattern_norm = (max(float(np.linalg.norm(one)), 1e-12) for one in (test, pattern))
    distance = np.linalg.norm(test - pattern) / len(test)
    correlation = min(max(float(test @ pattern) / (test_norm * pattern_norm), 0.0), 1.0)
    return float(distance / test_norm + np.sqrt(1 - correlation**2))


def bin_outcomes(
    inside: FloatArray, below: FloatArray, above: FloatArray, dominant_share: float
) -> FloatArray:
    """The outcome that each bin's counts vote for (equation 8); NaN for an empty bin."""
    total = inside + below + above
    dominant = [count > dominant_share * total for count in (inside, below, above)]
    outcomes = [Outcome.BOTH_GOOD, Outcome.FIRST_BAD, Outcome.SECOND_BAD]
    return np.where(total > 0, np.select(dominant, outcomes, Outcome.BOTH_BAD), np.nan)


def healthy_leads(votes: IntArray) -> tuple[int, int]:
    """For each anemometer, by how many votes its best good outcome leads its best bad one.

    A lead is negative just where the outcome with the most votes calls that anemometer bad.
    """
    good, first, second, both = votes.tolist()
    return max(good, second) - max(first, both), max(good, first) - max(second, both)
