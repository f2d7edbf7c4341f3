"""Axes with round ticks."""

import math
from collections.abc import Iterable
from datetime import datetime, timedelta

from anemo_pipeline.report.drawing.chart import Axis

_EPOCH = datetime(1970, 1, 1)
_DAY = timedelta(days=1)

COMPASS = Axis(0, 360, "wind direction", [(90 * n, name) for n, name in enumerate("NESWN")])


def day_number(moment: datetime) -> float:
    return (moment - _EPOCH) / _DAY


def number_axis(values: Iterable[float | None], label: str, most_ticks: int = 6) -> Axis:
    known = [value for value in values if value is not None and math.isfinite(value)] or [0]
    low, high = min(known), max(known)
    if high - low < 1e-6 * max(abs(high), 1):
        low, high = low - max(abs(low), 1), high + max(abs(high), 1)
    rough = (high - low) / most_ticks
    decade = 10.0 ** math.floor(math.log10(rough))
    step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= rough)
    marks = [step * n for n in range(math.floor(low / step), math.ceil(high / step) + 1)]
    return Axis(marks[0], marks[-1], label, [(m, f"{m:g}".replace("-", "−")) for m in marks])


def count_axis(count: int, label: str) -> Axis:
    """Item n, counted from 1, reaches from n - 0.5 to n + 0.5."""
    ticks = number_axis([0, max(count, 8)], label, 8).ticks
    return Axis(0.5, count + 0.5, label, [tick for tick in ticks if 1 <= tick[0] <= count])


def time_axis(start: datetime, end: datetime) -> Axis:
    """In days since 1970."""
    low, high = day_number(start), day_number(max(end, start + timedelta(minutes=1)))
    days = [_EPOCH + number * _DAY for number in range(math.ceil(low), math.floor(high) + 1)]
    if len(days) > 75:
        step = next((n for n in (1, 2, 3, 6) if len(days) <= 275 * n), 12 * (len(days) // 3300 + 1))
        marks = [d for d in days if d.day == 1 and (12 * d.year + d.month - 1) % step == 0]
        ticks = [(day_number(mark), f"{mark:%b %Y}") for mark in marks]
    elif len(days) < 2:
        ticks = [(day_number(mark), f"{mark.day} {mark:%b %H:%M}") for mark in (start, end)]
    else:
        marks = days[:: len(days) // 8 + 1]
        ticks = [(day_number(mark), f"{mark.day} {mark:%b}") for mark in marks]
    return Axis(low, high, "", ticks)
