"""Rows of coloured stretches along one axis."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from anemo_pipeline.report.drawing.chart import Axis

STRIP_WIDTH = 1000
# Top and height, in the order of drawing. Worse is taller, so that colour is not needed.
_BANDS = {
    "insufficient_data": (10, 4),
    "healthy": (8, 8),
    "degraded": (5, 14),
    "failed": (5, 14),
    "gap": (5, 14),
    "icing": (0, 4),
}
_NARROWEST = 2

Stretch = tuple[str, float, float]


@dataclass(frozen=True)
class Strip:
    """`paths` holds an SVG path for each state."""

    name: str
    paths: dict[str, str]


def strip(name: str, stretches: Iterable[Stretch], axis: Axis) -> Strip:
    runs = joined_runs(stretches, axis)
    paths = {
        state: "".join(f"M{left} {top}H{right}v{height}H{left}z" for left, right in runs[state])
        for state, (top, height) in _BANDS.items()
        if state in runs
    }
    return Strip(name, paths)


def joined_runs(stretches: Iterable[Stretch], axis: Axis) -> dict[str, list[list[int]]]:
    """Stretches that touch on the page are joined, which bounds the size of any record."""
    scale = STRIP_WIDTH / (axis.high - axis.low)
    runs: dict[str, list[list[int]]] = defaultdict(list)
    for state, start, end in sorted(stretches):
        left = min(max(round((start - axis.low) * scale), 0), STRIP_WIDTH - _NARROWEST)
        right = min(max(round((end - axis.low) * scale), left + _NARROWEST), STRIP_WIDTH)
        if runs[state] and left <= runs[state][-1][1]:
            runs[state][-1][1] = max(right, runs[state][-1][1])
        else:
            runs[state].append([left, right])
    return runs
