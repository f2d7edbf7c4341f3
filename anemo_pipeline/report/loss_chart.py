"""How much a worn anemometer loses at each wind speed."""

from anemo_pipeline.report.drawing.axes import number_axis
from anemo_pipeline.report.drawing.chart import BLUE, GREY, ORANGE, Chart, Series, Style
from anemo_pipeline.report.history import SensorHistory
from anemo_pipeline.report.wording import shape_words

# For the latest episodes, newest first.
_LOOKS: tuple[tuple[Style, str], ...] = (("triangles", ORANGE), ("dots", BLUE), ("dashed", GREY))


def loss_chart(sensor: SensorHistory) -> Chart | None:
    episodes = [one for one in reversed(sensor.faults) if one.get("speeds_m_s")][: len(_LOOKS)]
    if not episodes:
        return None
    series = []
    for one, (style, colour) in zip(episodes, _LOOKS, strict=False):
        label = f"from {one['start_time']:%Y-%m-%d}: {shape_words(one['shape'])}"
        points = one["speeds_m_s"], one["loss_by_speed_pct"]
        series += [Series("line", colour, *points)] if style != "dashed" else []
        series.append(Series(style, colour, *points, label))
    return Chart(
        "Loss by wind speed",
        "A stiff bearing takes its largest share from a light wind. A wrong slope or a damaged "
        "cup takes the same share of any wind.",
        number_axis([0, *(x for one in series for x in one.x)], "wind speed, m/s"),
        number_axis([0, *(y for one in series for y in one.y)], "loss, %"),
        series,
    )
