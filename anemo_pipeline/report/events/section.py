"""A site's events in order of time, with the pictures that suit each kind."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import timedelta

from anemo_pipeline.report.drawing.axes import day_number
from anemo_pipeline.report.drawing.chart import Chart
from anemo_pipeline.report.events import pictures
from anemo_pipeline.report.events.scene import Scene, load_scene
from anemo_pipeline.report.history import SiteHistory
from anemo_pipeline.report.source import Row, grouped

Picture = Callable[[Scene], Iterator[Chart]]

# What the page calls each kind, the days shown on either side, and its pictures.
_KINDS: dict[str, tuple[str, int, tuple[Picture, ...]]] = {
    "vane_turned": ("Vane turned", 30, (pictures.angle_over_time, pictures.shadow_pattern)),
    "clock_offset": ("Clock offset", 5, (pictures.match_by_lag,)),
    "channels_swapped": (
        "Channels swapped",
        20,
        (pictures.ratio_over_time, pictures.ratio_by_direction),
    ),
    "unit_changed": ("Unit changed", 10, (pictures.ratio_over_time,)),
    "calibration_changed": (
        "Calibration changed",
        20,
        (pictures.ratio_over_time, pictures.difference_by_speed),
    ),
    "sensor_replaced": (
        "Sensor replaced",
        30,
        (pictures.ratio_over_time, pictures.ratio_by_direction),
    ),
    "exposure_changed": ("Exposure changed", 45, (pictures.ratio_by_direction,)),
    "offset_changed": ("Offset changed", 0, ()),
    "filled_gap": ("Gap filled", 10, (pictures.logged_values, pictures.difference_from_original)),
    "power_changed": ("Power changed", 20, (pictures.power_curve, pictures.ratio_over_time)),
}
# Each picture reads weeks of rows, every time that the page is drawn.
MOST_PICTURED = 12


@dataclass(frozen=True)
class EventSection:
    """`rows` has one for each sensor. `place` is along the timeline, from 0 to 1."""

    number: int
    title: str
    rows: list[Row]
    place: float
    charts: list[Chart]

    @property
    def reasons(self) -> dict[str, list[str]]:
        """Each reason once, with the sensors that it is given for."""
        return {
            reason: list(dict.fromkeys(row["sensor"] or "The whole site" for row in rows))
            for reason, rows in grouped(self.rows, "reason").items()
        }


def event_sections(site: SiteHistory) -> list[EventSection]:
    """Lasting ones are pictured first."""
    together = _together(site.events if site.period else [])
    groups = [sorted(rows, key=lambda row: -abs(row["size"] or 0)) for rows in together]
    by_concern = sorted(range(len(groups)), key=lambda n: (not groups[n][0]["end_time"], n))
    sections = []
    for number, rows in enumerate(groups):
        title, days, draws = _KINDS[rows[0]["kind"]]
        charts = []
        if draws and number in by_concern[-MOST_PICTURED:] and rows[0]["sensor"]:
            scene = load_scene(site, rows, timedelta(days=days))
            charts = [chart for draw in draws for chart in draw(scene)]
        place = float(site.axis.share(day_number(rows[0]["start_time"])))
        sections.append(EventSection(number + 1, title, rows, place, charts))
    return sections


def _together(events: list[Row]) -> list[list[Row]]:
    """Changes of one kind that begin together are one event, and so are fills that overlap."""
    groups: list[list[Row]] = []
    latest: dict[str, list[Row]] = {}
    for row in sorted(events, key=lambda one: one["start_time"]):
        group = latest.get(row["kind"], [])
        edge = "end_time" if row["kind"] == "filled_gap" else "start_time"
        if not any(row["start_time"] <= (one[edge] or row["start_time"]) for one in group):
            groups.append(group := [])
        group.append(row)
        latest[row["kind"]] = group
    return groups
