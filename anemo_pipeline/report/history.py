"""A site's windows, verdicts and episodes, arranged by sensor and placed along an axis."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

from anemo_pipeline.report.drawing.axes import count_axis, day_number, time_axis
from anemo_pipeline.report.drawing.chart import STATUS_COLOURS, Axis
from anemo_pipeline.report.source import Row, Source, grouped

FAULTS = ("failed", "degraded")

# A window is named by its first day, or by its file where it stands alone.
_IN_WINDOWS = """
    SELECT t.*, w.standalone,
        CASE WHEN w.standalone THEN w.file ELSE strftime(w.window_start, '%Y-%m-%d') END
            AS window_name
    FROM {relation} AS t JOIN windows AS w
        ON t.file = w.file AND t.window_start IS NOT DISTINCT FROM w.window_start
    WHERE t.site = $site {condition}
    ORDER BY t.window_start, t.file, t.sensor, {order}"""


@dataclass(frozen=True, eq=False)
class SensorHistory:
    """`about` is its row of `sensors` and of `sensor_health`; `spans` places windows by name."""

    about: Row
    axis: Axis
    spans: dict[str, tuple[float, float]]
    verdicts: list[Row]
    labels: list[Row]
    episodes: list[Row]
    events: list[Row]

    @property
    def name(self) -> str:
        return str(self.about["sensor"])

    @property
    def standalone(self) -> bool:
        return bool(self.verdicts and self.verdicts[0]["standalone"])

    @property
    def faults(self) -> list[Row]:
        return [episode for episode in self.episodes if episode["kind"] in FAULTS]

    def span_of(self, episode: Row) -> tuple[float, float]:
        end = episode["end_time"]
        return day_number(episode["start_time"]), day_number(end) if end else self.axis.high

    def concern(self) -> tuple[int, float, int]:
        """Sorts the worst first: by present state, by present loss, by faults in the past."""
        status = self.about["status"]
        loss = abs(self.about["loss_pct"] or 0) if status == "degraded" else 0
        bad_windows = sum(verdict["status"] in FAULTS for verdict in self.verdicts)
        return list(STATUS_COLOURS).index(status), -loss, -bad_windows


class SiteHistory:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.windows = source.rows(
            "SELECT * EXCLUDE (sensors) FROM windows WHERE site = $site ORDER BY window_start, file"
        )
        record = [window for window in self.windows if not window["standalone"]]
        self.period: tuple[datetime, datetime] | None = None
        if record:
            last_row = timedelta(seconds=record[-1]["interval_s"])
            self.period = record[0]["first_time"], record[-1]["last_time"] + last_row
        self._spans = {
            f"{w['window_start']:%Y-%m-%d}": (
                day_number(w["window_start"]),
                day_number(w["window_end"]),
            )
            for w in record
        }
        self.baseline = [row for row in source.table("baselines") if row["start_time"]]

    def in_windows(self, relation: str, order: str, condition: str = "") -> list[Row]:
        sql = _IN_WINDOWS.format(relation=relation, order=order, condition=condition)
        return self.source.rows(sql)

    def files_between(self, start: datetime, end: datetime) -> set[str]:
        """Those that own a window of the continuous record which reaches into this time."""
        record = (window for window in self.windows if not window["standalone"])
        return {w["file"] for w in record if w["window_start"] < end and start < w["window_end"]}

    @cached_property
    def axis(self) -> Axis:
        return time_axis(*self.period) if self.period else count_axis(1, "")

    @cached_property
    def files(self) -> list[Row]:
        return self.source.table("files")

    @cached_property
    def events(self) -> list[Row]:
        """A database of format 1 has none."""
        held = self.source.rows("SELECT $site FROM duckdb_columns WHERE table_name = 'events'")
        return self.source.table("events", "start_time, kind, sensor") if held else []

    @cached_property
    def bearings(self) -> dict[str, list[Row]]:
        """By sensor. A database of an earlier format has none."""
        held = self.source.rows("SELECT $site FROM duckdb_columns WHERE table_name = 'bearings'")
        return grouped(self.source.table("bearings", "month") if held else [], "sensor")

    @cached_property
    def models(self) -> list[Row]:
        return self.source.rows(
            """SELECT method, model, sensors, validation_rmse_m_s, warning
            FROM models WHERE site = $site ORDER BY ALL"""
        )

    @cached_property
    def sensors(self) -> list[SensorHistory]:
        """Anemometers, then vanes, each from the top down."""
        verdicts = grouped(self.in_windows("verdicts", "t.status"), "sensor")
        labels = grouped(self.in_windows("labels", "t.method"), "sensor")
        episodes = grouped(self.source.table("episodes", "start_time, sensor, kind"), "sensor")
        events = grouped(self.events, "sensor")
        described = self.source.rows(
            """FROM sensors JOIN sensor_health USING (site, sensor) WHERE site = $site
            ORDER BY kind, CASE WHEN last_time IS NOT NULL THEN height_m END DESC, sensor"""
        )
        found = []
        for about in described:
            name = about["sensor"]
            own = [row for row in verdicts[name] if not row["standalone"]] or verdicts[name]
            axis, spans = self.axis, self._spans
            if own and own[0]["standalone"]:
                own.sort(key=lambda verdict: in_natural_order(verdict["file"]))
                axis = count_axis(len(own), "files, in order of name")
                spans = {row["file"]: (n + 0.5, n + 1.5) for n, row in enumerate(own)}
            # A method that judges a whole array names no sensor.
            of_arrays = labels[None] if labels[name] and not about["turbine"] else []
            judged = {row["window_name"] for row in own}
            said = [row for row in (*labels[name], *of_arrays) if row["window_name"] in judged]
            said.sort(key=lambda label: spans[label["window_name"]])
            of_record = [episode for episode in episodes[name] if not episode["file"]]
            found.append(SensorHistory(about, axis, spans, own, said, of_record, events[name]))
        return found

    @cached_property
    def worst_first(self) -> list[SensorHistory]:
        """The anemometers that some method has judged."""
        return sorted(filter(_is_judged, self.sensors), key=SensorHistory.concern)


def _is_judged(sensor: SensorHistory) -> bool:
    return any(label["status"] != "insufficient_data" for label in sensor.labels)


def in_natural_order(name: str) -> list[str]:
    """So that pairdata2 comes before pairdata10."""
    return [part.zfill(12) if n % 2 else part for n, part in enumerate(re.split("([0-9]+)", name))]
