"""Runs of consecutive rows."""

import numpy as np

from anemo_pipeline.record import BoolArray, FloatArray, IntArray


def runs_of(mask: BoolArray) -> tuple[IntArray, IntArray]:
    """The first row of each run of True, and the row after its last."""
    padded = np.zeros(len(mask) + 2, dtype=bool)
    padded[1:-1] = mask
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return edges[::2], edges[1::2]


def count_in_runs(mask: BoolArray, starts: IntArray, ends: IntArray) -> IntArray:
    total = np.concatenate([[0], np.cumsum(mask)])
    return np.asarray(total[ends] - total[starts])


def with_neighbour(same_as_next: BoolArray) -> BoolArray:
    """Both rows of every pair of consecutive rows that is marked."""
    rows = np.zeros(len(same_as_next) + 1, dtype=bool)
    rows[1:] = same_as_next
    rows[:-1] |= same_as_next
    return rows


def repeats(values: FloatArray) -> BoolArray:
    """Rows whose value equals the one before or after."""
    return with_neighbour(values[1:] == values[:-1])
