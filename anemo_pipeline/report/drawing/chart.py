"""What a chart shows. A page draws it as SVG, which costs far less than a plotting library."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from anemo_pipeline.record import FloatArray

# After Okabe and Ito's palette. What must be told apart also differs in shape and lightness.
BLUE, ORANGE, GREY, INK = "#0072b2", "#e69f00", "#8a929a", "#1f2933"
STATUS_COLOURS = {
    "failed": "#8c2400",
    "degraded": ORANGE,
    "insufficient_data": "#c3c9cf",
    "healthy": "#3fa58c",
}

Style = Literal["line", "thin", "dashed", "dots", "triangles", "area", "shade"]


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    label: str
    ticks: Sequence[tuple[float, str]]

    def share(self, values: ArrayLike) -> FloatArray:
        """From 0 to 1 along the axis. What lies beyond it is put at its end."""
        shares = (np.asarray(values, dtype=float) - self.low) / (self.high - self.low)
        return np.asarray(np.clip(shares, 0, 1))


@dataclass(frozen=True)
class Series:
    """NaN or None breaks a line or an outline; infinity stands for the edge of the chart."""

    style: Style
    colour: str
    x: Sequence[float]
    y: Sequence[float]
    label: str = ""


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    x: Axis
    y: Axis
    series: Sequence[Series]

    @property
    def shown(self) -> list[Series]:
        return [one for one in self.series if np.isfinite(np.array(one.x, dtype=float)).any()]


def shade(spans: Sequence[tuple[float, float]], colour: str, label: str) -> Series:
    x = [edge for start, end in spans for edge in (start, start, end, end, np.nan)]
    return Series(
        "shade", colour, x, [-np.inf, np.inf, np.inf, -np.inf, np.nan] * len(spans), label
    )


def uprights(places: Sequence[float], style: Style, colour: str, label: str) -> Series:
    x = [edge for place in places for edge in (place, place, np.nan)]
    return Series(style, colour, x, [-np.inf, np.inf, np.nan] * len(places), label)


def levels(
    steps: Sequence[tuple[float, float, float]], style: Style, colour: str, label: str = ""
) -> Series:
    """Each step is a start, an end and a value. Those that touch are joined."""
    points: list[tuple[float, float]] = []
    for start, end, value in steps:
        if points and start != points[-1][0]:
            points.append((np.nan, np.nan))
        points += [(start, value), (end, value)]
    return Series(style, colour, [x for x, _ in points], [y for _, y in points], label)
