"""A chart's series as SVG paths."""

from dataclasses import dataclass

import numpy as np

from anemo_pipeline.report.drawing.chart import Chart, Series

_MARKERS = {"dots": "h0", "triangles": "m0 -4l4 7h-8z"}


@dataclass(frozen=True)
class Frame:
    """The plotting area within a drawing, in its pixels."""

    left: float
    top: float
    width: float
    height: float


def series_path(chart: Chart, series: Series, frame: Frame) -> str:
    x = frame.left + frame.width * chart.x.share(series.x)
    y = frame.top + frame.height * (1 - chart.y.share(series.y))
    known = np.isfinite(x + y)
    starts = known & ~np.concatenate([[False], known[:-1]])
    points = zip(starts[known].tolist(), x[known].tolist(), y[known].tolist(), strict=True)
    if marker := _MARKERS.get(series.style):
        return "".join(f"M{across:.1f} {down:.1f}{marker}" for _, across, down in points)
    return "".join(f"{'M' if new else 'L'}{across:.1f} {down:.1f}" for new, across, down in points)
