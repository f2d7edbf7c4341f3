"""A cup's stall speed by month, and the cups whose friction is rising."""

from datetime import timedelta

from anemo_pipeline.report.drawing.axes import day_number, number_axis
from anemo_pipeline.report.drawing.chart import BLUE, GREY, ORANGE, Chart, Series
from anemo_pipeline.report.history import SensorHistory, SiteHistory
from anemo_pipeline.report.source import Row

_MID_MONTH = timedelta(days=15)
_NEWS_FOR = timedelta(days=92)


def bearing_chart(site: SiteHistory, sensor: SensorHistory) -> Chart | None:
    months = site.bearings[sensor.name]
    if len(months) < 2:
        return None

    def points(rows: list[Row], column: str) -> tuple[list[float], list[float]]:
        return [day_number(r["month"] + _MID_MONTH) for r in rows], [r[column] for r in rows]

    rising = [row for row in months if row["rising"]]
    return Chart(
        "Stall speed by month",
        "The wind in which the cup would stop, beyond that of a sound one, from mild light winds. "
        "A stall of 1 m/s takes 2 % at 5 m/s, and 0.5 % at 10 m/s.",
        sensor.axis,
        number_axis([0, 1, *(row["stall_speed_m_s"] for row in months)], "stall speed, m/s"),
        [
            Series("line", GREY, *points(months, "stall_speed_low_m_s"), "95 % interval"),
            Series("line", GREY, *points(months, "stall_speed_high_m_s")),
            Series("dots", BLUE, *points(months, "stall_speed_m_s"), "month"),
            Series("triangles", ORANGE, *points(rising, "stall_speed_m_s"), "rising"),
        ],
    )


def rising_friction(site: SiteHistory) -> list[str]:
    """A sentence for each cup that is no fault yet, and has not eased since it rose."""
    if not site.period:
        return []
    said = []
    for sensor in site.sensors:
        months = site.bearings[sensor.name]
        lately = [
            row for row in months if row["rising"] and site.period[1] - row["month"] < _NEWS_FOR
        ]
        sound = sensor.about["status"] not in ("degraded", "failed")
        if lately and sound and months[-1]["stall_speed_low_m_s"] > 0:
            said.append(
                f"The friction of {sensor.name} is rising: in {months[-1]['month']:%B %Y} it "
                f"stalled at about {months[-1]['stall_speed_m_s']:.1f} m/s. Exchange it soon."
            )
    return said
