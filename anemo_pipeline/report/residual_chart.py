"""The key plot: a sensor's residual in every window, with its threshold and its episodes."""

from anemo_pipeline.report.drawing.axes import day_number, number_axis
from anemo_pipeline.report.drawing.chart import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    STATUS_COLOURS,
    Chart,
    Series,
    Style,
    levels,
    shade,
    uprights,
)
from anemo_pipeline.report.history import SensorHistory, SiteHistory
from anemo_pipeline.report.source import Row, grouped

# A database of an earlier release has only the second.
_OWN_METHODS = ("ensemble", "sector_ratio")


def residual_chart(site: SiteHistory, sensor: SensorHistory) -> Chart | None:
    """Where the ensemble has judged nothing, the figure of another method stands in."""
    figured = (row for row in sensor.labels if row["sensor"] and row["figure_of_merit"] is not None)
    by_method = grouped(figured, "method")
    if not by_method:
        return None
    method = next((one for one in _OWN_METHODS if one in by_method), min(by_method))
    labels, own = by_method[method], method in _OWN_METHODS
    limits = [
        (*sensor.spans[row["window_name"]], row["threshold"])
        for row in labels
        if row["threshold"] is not None
    ]
    thresholds = [levels(limits, "dashed", GREY, "threshold")]
    reach = [row["figure_of_merit"] for row in labels]
    if own:
        thresholds = [
            levels([(a, b, side * abs(limit)) for a, b, limit in limits], "dashed", GREY, label)
            for side, label in ((-1, "threshold"), (1, ""))
        ]
    if limits:
        # One nearly empty window has a threshold that would flatten all the rest.
        usual = sorted((limit for *_, limit in limits), key=abs)[len(limits) * 9 // 10]
        reach += [1.1 * usual, -1.1 * usual if own else 0]
    caption = (
        "How far the sensor reads from what its neighbours imply. The verdict adds up these "
        "residuals over time and weighs light wind too, so a mark within the threshold can be "
        "judged degraded."
        if own
        else f"Each mark is one window's figure of merit from {method}."
    )
    return Chart(
        "Residual by file" if sensor.standalone else "Residual over time",
        caption,
        sensor.axis,
        number_axis(reach, "residual, %" if own else "figure of merit"),
        [*_background(site, sensor), *thresholds, *_marks(sensor, labels)],
    )


def _background(site: SiteHistory, sensor: SensorHistory) -> list[Series]:
    if sensor.standalone:
        return []
    baseline = [(day_number(p["start_time"]), day_number(p["end_time"])) for p in site.baseline]
    by_kind = grouped(sensor.faults, "kind")
    return [
        shade([one for one in baseline if one[1] > sensor.axis.low], BLUE, "baseline"),
        *(
            shade(
                [sensor.span_of(one) for one in episodes], STATUS_COLOURS[kind], f"{kind} episode"
            )
            for kind, episodes in sorted(by_kind.items())
        ),
        uprights([sensor.span_of(one)[0] for one in sensor.faults], "line", INK, "onset"),
    ]


def _marks(sensor: SensorHistory, labels: list[Row]) -> list[Series]:
    degraded = {row["window_name"] for row in sensor.verdicts if row["status"] == "degraded"}

    def marks(style: Style, colour: str, label: str, bad: bool) -> Series:
        chosen = [row for row in labels if (row["window_name"] in degraded) == bad]
        middles = [sum(sensor.spans[row["window_name"]]) / 2 for row in chosen]
        return Series(style, colour, middles, [row["figure_of_merit"] for row in chosen], label)

    return [
        marks("dots", INK, "window", False),
        marks("triangles", ORANGE, "judged degraded", True),
    ]
