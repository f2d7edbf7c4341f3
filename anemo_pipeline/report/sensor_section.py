"""The evidence on each anemometer."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from anemo_pipeline.report.bearing_chart import bearing_chart
from anemo_pipeline.report.drawing.chart import Chart
from anemo_pipeline.report.drawing.strips import Strip, strip
from anemo_pipeline.report.history import FAULTS, SensorHistory, SiteHistory
from anemo_pipeline.report.loss_chart import loss_chart
from anemo_pipeline.report.period_charts import direction_charts, power_charts
from anemo_pipeline.report.residual_chart import residual_chart
from anemo_pipeline.report.source import Row, grouped, stored_query
from anemo_pipeline.report.window_charts import close_ups, hourly_close_ups

_RECENT = timedelta(days=30)


@dataclass(frozen=True)
class Opinion:
    """What one method said. `latest` is its last label that has a figure, if it still holds."""

    strip: Strip
    whole_array: bool
    flagged: int
    judged: int
    latest: Row | None


@dataclass(frozen=True)
class SensorSection:
    sensor: SensorHistory
    charts: dict[str, Chart]
    opinions: list[Opinion]
    weights: dict[str, list[Row]]


def sensor_sections(site: SiteHistory, sensors: Sequence[SensorHistory]) -> list[SensorSection]:
    if not sensors:
        return []
    directions, powers = direction_charts(site, sensors), power_charts(site, sensors)
    windows, hourly = close_ups(site, sensors), hourly_close_ups(site, sensors)
    since = site.period[1] - _RECENT if site.period else datetime(1970, 1, 1)
    alone = {window["file"] for window in site.windows if window["standalone"]}
    files = alone | site.files_between(since, datetime.max)
    site.source.narrow("model_residuals", ["sector_ratio", "ensemble"], files)
    weights = grouped(site.source.rows(stored_query("model_weights"), since=since), "sensor")
    sections = []
    for one in sensors:
        charts = {
            "residual": residual_chart(site, one),
            "loss": loss_chart(one),
            "bearing": bearing_chart(site, one),
            "direction": directions.get(one.name),
            **dict(zip(("histogram", "reconstruction"), windows.get(one.name, ()), strict=False)),
            "network": hourly.get(one.name),
            "power": powers.get(one.name),
        }
        drawn = {name: chart for name, chart in charts.items() if chart}
        sections.append(
            SensorSection(one, drawn, _opinions(one), grouped(weights[one.name], "method"))
        )
    return sections


def _is_outdated(label: Row, sensor: SensorHistory) -> bool:
    """A method cannot judge a dead cup, and what it said before the failure is no news of it."""
    return sensor.about["status"] == "failed" and label["status"] not in FAULTS


def _opinions(sensor: SensorHistory) -> list[Opinion]:
    opinions = []
    for method, labels in sorted(grouped(sensor.labels, "method").items()):
        stretches = ((row["status"], *sensor.spans[row["window_name"]]) for row in labels)
        judged = [row for row in labels if row["status"] != "insufficient_data"]
        opinions.append(
            Opinion(
                strip(method, stretches, sensor.axis),
                whole_array=labels[0]["sensor"] is None,
                flagged=sum(row["status"] in FAULTS for row in judged),
                judged=len(judged),
                latest=judged[-1] if judged and not _is_outdated(judged[-1], sensor) else None,
            )
        )
    return opinions
