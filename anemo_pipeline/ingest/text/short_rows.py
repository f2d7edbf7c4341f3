"""Tell rows that stop before their last cells from rows that lost a cell or were cut."""

from collections.abc import Callable, Sequence

import numpy as np

from anemo_pipeline.record import BoolArray, IntArray

_SAMPLE_ROWS = 20
_MAX_WIDTHS = 50
# From this many rows of one width on, it is the writer's habit and no accident.
_HABIT = 3


def ending_early(widths: IntArray, width: int, cells_of: Callable[[int], list[str]]) -> BoolArray:
    """The short rows whose cells stand in the right columns, to judge by the nearest whole rows."""
    early = np.zeros(len(widths), dtype=bool)
    whole = np.flatnonzero(widths >= width)
    for count in np.unique(widths[(widths < width) & (widths > 1)])[-_MAX_WIDTHS:]:
        rows = np.flatnonzero(widths == count)
        if not len(whole):
            early[rows] = len(rows) >= _HABIT and count > width / 2
            continue
        sample = rows[:: 1 + len(rows) // _SAMPLE_ROWS]
        nearest = whole[np.maximum(np.searchsorted(whole, sample) - 1, 0)]
        short = [cells_of(row)[:count] for row in sample]
        full = [cells_of(row)[:width] for row in nearest]
        in_place = _distances(short, [cells[:count] for cells in full], count)
        moved = _distances(short, [cells[width - count :] for cells in full], count)
        # Had cells gone from the middle, all that follow would have moved left.
        if_lost = np.cumsum((moved - in_place)[::-1]).min() / len(sample)
        early[rows] = if_lost > (-0.2 if len(rows) >= _HABIT else 0.2)
    # A last row that is the first to be short was cut.
    early[-1] &= len(widths) > 1 and widths[-1] == widths[-2]
    return early


def _distances(
    rows: Sequence[Sequence[str]], others: Sequence[Sequence[str]], count: int
) -> np.ndarray:
    """For each column, the sum over the rows of how unlike two cells are, from 0 to 1."""
    total = np.zeros(count)
    for row, other in zip(rows, others, strict=True):
        for place, pair in enumerate(zip(row, other, strict=False)):
            total[place] += _distance(*pair)
    return total


def _distance(cell: str, other: str) -> float:
    numbers = [_number(cell), _number(other)]
    one, two = numbers
    if one is None or two is None:
        return float(bool(cell and other) and numbers != [None, None])
    return abs(one - two) / (abs(one) + abs(two) or 1)


def _number(cell: str) -> float | None:
    try:
        number = float(cell.replace(",", "."))
    except ValueError:
        return None
    return number if abs(number) < 1e15 else None
