"""Runs of consecutive rows."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from anemo_pipeline.record import BoolArray, FloatArray, IntArray, TimeArray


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


def runs_of_one_value(values: FloatArray, mask: BoolArray) -> tuple[IntArray, IntArray]:
    """As `runs_of`, but a run also ends where the value changes."""
    edges = np.concatenate([[0], np.flatnonzero(values[1:] != values[:-1]) + 1, [len(values)]])
    marked = mask[edges[:-1]]
    return edges[:-1][marked], edges[1:][marked]


def within_band(values: FloatArray, rows: int, width: float) -> BoolArray:
    """Rows that belong to a stretch of `rows` whose values span no more than `width`."""
    small_steps = np.abs(np.diff(values)) <= width
    starts, ends = runs_of(small_steps)
    inside = np.zeros(len(values), dtype=bool)
    long = ends - starts >= rows - 1
    if not long.any():
        return inside
    for start, end in zip(starts[long], ends[long] + 1, strict=True):
        narrow = np.ptp(sliding_window_view(values[start:end], rows), axis=1) <= width
        inside[start:end] |= np.convolve(narrow, np.ones(rows)) > 0
    # Sound values on either side may lie in the band by chance.
    for start, end in zip(*runs_of(inside), strict=True):
        off = np.abs(values[start:end] - np.median(values[start:end]))
        typical = start + np.flatnonzero(off <= np.quantile(off, 0.9))
        inside[start : typical[0]] = inside[typical[-1] + 1 : end] = False
    return inside


def span_of(
    times: TimeArray, rows: IntArray, interval_s: int
) -> tuple[np.datetime64, np.datetime64]:
    """From the first of these rows to the end of the last."""
    return times[rows[0]], times[rows[-1]] + np.timedelta64(interval_s, "s")


def running_median(values: FloatArray) -> FloatArray:
    """Of five rows, in each column; NaN beside a blank. The ends are mirrored."""
    padded = np.pad(values, ((2, 2), (0, 0)), mode="reflect")
    a, b, c, d, own = padded[:-4], padded[1:-3], padded[3:-1], padded[4:], values
    # The middle two of the four neighbours bound the median.
    one = np.maximum(np.minimum(a, b), np.minimum(c, d))
    other = np.minimum(np.maximum(a, b), np.maximum(c, d))
    return np.clip(own, np.minimum(one, other), np.maximum(one, other))


def row_medians(table: FloatArray) -> FloatArray:
    """The lower median of each row's values. Several times quicker than nanmedian."""
    if not table.shape[1]:
        return np.full(len(table), np.nan)
    ordered = np.sort(table, axis=1)
    middle = (np.count_nonzero(~np.isnan(ordered), axis=1) - 1) // 2
    return np.asarray(ordered[np.arange(len(table)), middle])
