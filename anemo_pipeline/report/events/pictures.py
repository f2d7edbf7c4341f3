"""Charts that set the values logged after an event beside those before it."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import combinations

import numpy as np

from anemo_pipeline.methods.common.angles import wrapped
from anemo_pipeline.record import BoolArray, FloatArray
from anemo_pipeline.report.drawing.axes import COMPASS, day_number, number_axis, time_axis
from anemo_pipeline.report.drawing.chart import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    Axis,
    Chart,
    Series,
    levels,
    shade,
    uprights,
)
from anemo_pipeline.report.events.scene import Scene

_WINDY_M_S = 4.0
_FEWEST_ROWS = 5
_FINEST_RATIO = 0.001
_MARKS = 120
_MOST_POINTS = 1500
_TIME_TICKS = 5
_AROUND_GAP = timedelta(days=2)


def ratio_over_time(scene: Scene) -> Iterator[Chart]:
    if witness := _witness(scene):
        ratio = _ratio(scene, scene.subject, witness)
        title = f"{scene.subject} over {witness}"
        yield from _over_time(scene, ratio, title, "ratio of speeds", "Medians in wind.")


def ratio_by_direction(scene: Scene) -> Iterator[Chart]:
    if (witness := _witness(scene)) and scene.vanes:
        shows = {
            "exposure_changed": "A change of exposure shows in some directions; wear shifts all.",
            "channels_swapped": "Swapped channels turn the pattern upside down.",
        }.get(scene.event["kind"], "A change of the sensor shifts every direction alike.")
        yield from _by_direction(scene, scene.subject, witness, scene.vanes[0], shows)


def shadow_pattern(scene: Scene) -> Iterator[Chart]:
    """Of the two anemometers whose pattern by direction stands out most from their noise."""
    shows = "Shadows and wakes stay where they are, so a turned vane slides the whole pattern."
    charts = [
        (np.nanstd(chart.series[0].y) / _noise(_ratio(scene, cup, witness)), chart)
        for cup, witness in combinations(scene.cups, 2)
        for chart in _by_direction(scene, cup, witness, scene.subject, shows)
    ]
    if charts:
        chart = max(charts, key=lambda ranked: float(ranked[0]))[1]
        before, turn = chart.series[0], scene.event["size"] or 0
        x = (np.array(before.x) + turn) % 360
        y = np.array(before.y)[np.argsort(x)]
        slid = Series("dashed", ORANGE, sorted(x), list(y), f"before, turned by {turn:.0f}°")
        yield replace(chart, series=[*chart.series, slid])


def _noise(ratio: FloatArray) -> float:
    return max(float(np.median(np.abs(np.diff(ratio[np.isfinite(ratio)])))), _FINEST_RATIO)


def angle_over_time(scene: Scene) -> Iterator[Chart]:
    if not scene.vanes:
        return
    # Centred between the two levels, so that neither is cut in two where the circle closes.
    middle = (scene.event["size"] or 0) / 2
    angle = wrapped(scene.of(scene.subject) - scene.of(scene.vanes[0]) - middle) + middle
    if scene.cups:
        angle[~(scene.of(scene.cups[0]) >= _WINDY_M_S)] = np.nan
    title = f"{scene.subject} less {scene.vanes[0]}"
    yield from _over_time(scene, angle, title, "degrees", "Medians in wind.")


def difference_by_speed(scene: Scene) -> Iterator[Chart]:
    if not (witness := _witness(scene)):
        return
    speed = scene.of(witness)
    edges = np.arange(2.0, 21.0)
    series = _before_and_after(scene, speed, scene.of(scene.subject) - speed, edges)
    if series:
        yield Chart(
            f"{scene.subject} less {witness}, by speed",
            "Medians per m/s. A new slope opens a gap that grows in step with the speed; a stiff "
            "bearing takes most from a light wind.",
            number_axis([0, *_known(series, "x")], f"{witness}, m/s"),
            number_axis([0, *_known(series, "y")], "difference, m/s"),
            series,
        )


def match_by_lag(scene: Scene) -> Iterator[Chart]:
    others = scene.peers
    if not others or len(scene.days) < 2:
        return
    step = max(float(np.median(np.diff(scene.minutes))), 1.0)
    own, other = (np.diff(scene.of(name), prepend=np.nan) for name in (scene.subject, others[0]))
    if scene.of_vane:
        own, other = np.sin(np.radians(own)), np.sin(np.radians(other))
    reach = max(2 * abs(scene.event["size"] or 0), 4 * step)
    lags = np.unique(np.round(np.linspace(-reach, reach, 49) / step)) * step

    def match(rows: BoolArray, lag: float) -> float:
        earlier = scene.earlier(other, lag)
        both = rows & np.isfinite(own + earlier)
        a, b = own[both], earlier[both]
        size = np.sqrt((a @ a) * (b @ b))
        return float(a @ b / size) if size else np.nan

    before, after = ([match(rows, lag) for lag in lags] for rows in (scene.before, scene.during))
    yield Chart(
        f"How well {scene.subject} follows {others[0]}",
        "The correlation of their changes from row to row. On one clock it peaks at 0.",
        number_axis(lags, "minutes late"),
        number_axis([0, 1, *before, *after], "correlation"),
        [
            Series("dashed", BLUE, list(lags), after),
            *_pair(lags, np.array(before), np.array(after)),
        ],
    )


def logged_values(scene: Scene) -> Iterator[Chart]:
    source = scene.event["other_sensor"]
    others = [source] if source not in (None, scene.subject) else scene.peers
    lines = [(name, GREY, scene.of(name)) for name in others[:1]]
    lines += [(scene.subject, BLUE, scene.of(scene.subject))]
    caption = "Wind never follows a straight line." if source is None else ""
    unit = "degrees" if scene.of_vane else "m/s"
    yield _around_gap(scene, "The values as logged", caption, unit, lines)


def difference_from_original(scene: Scene) -> Iterator[Chart]:
    """Of a copy."""
    if (source := scene.event["other_sensor"]) is None:
        return
    own, original = scene.of(scene.subject), scene.of(source)
    if source == scene.subject:
        lag_min = _lag_of_copy_min(scene)
        original, source = scene.earlier(own, lag_min), f"its values of {lag_min / 60:g} h before"
    caption = "Real measurements never agree to the last digit for hours."
    lines = [("", BLUE, own - original)]
    yield _around_gap(scene, f"{scene.subject} less {source}", caption, "difference", lines)


def _lag_of_copy_min(scene: Scene) -> float:
    own, rows = scene.of(scene.subject), np.flatnonzero(scene.during)
    middle = rows[len(rows) // 2] if len(rows) else 0
    lags = scene.minutes[middle] - scene.minutes[:middle][own[:middle] == own[middle]]
    return float(max(lags, key=lambda lag: (scene.earlier(own, lag) == own)[rows].sum(), default=0))


def _around_gap(
    scene: Scene, title: str, caption: str, unit: str, lines: list[tuple[str, str, FloatArray]]
) -> Chart:
    start, end = scene.event["start_time"], scene.event["end_time"] or scene.until
    axis = _time(max(scene.since, start - _AROUND_GAP), min(scene.until, end + _AROUND_GAP))
    rows = np.flatnonzero((scene.days >= axis.low) & (scene.days <= axis.high))
    rows = rows[:: len(rows) // _MOST_POINTS + 1]
    series = [
        Series("line", colour, list(scene.days[rows]), list(values[rows]), name)
        for name, colour, values in lines
    ]
    filled = shade([(day_number(start), day_number(end))], ORANGE, "filled")
    return Chart(
        title, caption, axis, number_axis([0, *_known(series, "y")], unit), [filled, *series]
    )


def power_curve(scene: Scene) -> Iterator[Chart]:
    power = scene.of(scene.power)
    producing, edges = np.where(power > 0, power, np.nan), np.arange(3.0, 20.1, 0.5)
    if series := _before_and_after(scene, scene.of(scene.subject), producing, edges):
        yield Chart(
            f"The power curve of {scene.subject}",
            "Medians while producing. If it moves and the speed does not, the turbine has changed.",
            number_axis([0, *_known(series, "x")], "its own anemometer, m/s"),
            number_axis([0, *_known(series, "y")], "kW"),
            series,
        )


def _witness(scene: Scene) -> str | None:
    swapped_with = (
        scene.event["other_sensor"] if scene.event["kind"] == "channels_swapped" else None
    )
    return swapped_with or next(iter(scene.cups), None)


def _ratio(scene: Scene, sensor: str, witness: str) -> FloatArray:
    own, other = scene.of(sensor), scene.of(witness)
    rows = (other >= _WINDY_M_S) & (own > 1)
    return np.where(rows, own, np.nan) / np.where(rows, other, 1)


def _over_time(
    scene: Scene, values: FloatArray, title: str, label: str, caption: str
) -> Iterator[Chart]:
    start, axis = day_number(scene.event["start_time"]), _time(scene.since, scene.until)
    width = max((axis.high - axis.low) / _MARKS, _FEWEST_ROWS * _median_step(scene) * 1.2)
    # The event's start is an edge, so that no mark mixes the two sides.
    counts = np.arange(np.floor((axis.low - start) / width), (axis.high - start) / width + 1)
    edges = start + width * counts
    medians = _medians(scene.days, values, edges)
    if np.isfinite(medians).any():
        ends = [day_number(end) for end in [scene.event["end_time"]] if end and end < scene.until]
        marks = Series("dots", BLUE, list(edges[1:] - width / 2), list(medians))
        # A few iced hours must not flatten the step.
        reach = np.nanquantile(medians, [0.01, 0.99], method="nearest")
        lines = [uprights([start], "line", INK, "start"), uprights(ends, "dashed", INK, "end")]
        sides = [
            (scene.days[rows][0], scene.days[rows][-1], float(np.nanmedian(values[rows])))
            for rows in (scene.before, scene.during)
            if np.isfinite(values[rows]).any()
        ]
        usual = levels(sides, "line", ORANGE, "level")
        yield Chart(title, caption, axis, number_axis(reach, label), [*lines, marks, usual])


def _by_direction(scene: Scene, cup: str, witness: str, vane: str, shows: str) -> Iterator[Chart]:
    ratio, edges = _ratio(scene, cup, witness), np.arange(0.0, 361.0, 10.0)
    if series := _before_and_after(scene, scene.of(vane) % 360, ratio, edges):
        yield Chart(
            f"{cup} over {witness}, by direction",
            f"Medians per 10°, above {_WINDY_M_S:g} m/s. {shows}",
            replace(COMPASS, label=f"direction as {vane} logged it"),
            number_axis(_known(series, "y"), "ratio of speeds"),
            series,
        )


def _before_and_after(
    scene: Scene, x: FloatArray, y: FloatArray, edges: FloatArray
) -> list[Series]:
    before, after = (_medians(x[rows], y[rows], edges) for rows in (scene.before, scene.during))
    if np.isnan(before).all() or np.isnan(after).all():
        return []
    return _pair((edges[1:] + edges[:-1]) / 2, before, after)


def _pair(x: FloatArray, before: FloatArray, after: FloatArray) -> list[Series]:
    return [
        Series("line", GREY, list(x), list(before), "before"),
        Series("dots", BLUE, list(x), list(after), "after"),
    ]


def _medians(x: FloatArray, y: FloatArray, edges: FloatArray) -> FloatArray:
    """Of `y`, between each two edges of `x`."""
    known = np.isfinite(x + y)
    order = np.argsort(x[known], kind="stable")
    parts = np.split(y[known][order], np.searchsorted(x[known][order], edges))[1:-1]
    return np.array([np.median(part) if len(part) >= _FEWEST_ROWS else np.nan for part in parts])


def _known(series: list[Series], of: str) -> list[float]:
    """The x or y of the points that are drawn."""
    points = [(x, y) for one in series for x, y in zip(one.x, one.y, strict=True) if np.isfinite(y)]
    return [x if of == "x" else y for x, y in points]


def _median_step(scene: Scene) -> float:
    return float(np.median(np.diff(scene.days))) if len(scene.days) > 1 else 1.0


def _time(since: datetime, until: datetime) -> Axis:
    axis = time_axis(since, max(until, since + timedelta(hours=1)))
    return replace(axis, ticks=axis.ticks[:: len(axis.ticks) // (_TIME_TICKS + 1) + 1])
