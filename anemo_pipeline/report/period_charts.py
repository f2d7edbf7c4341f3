"""Charts that set a sensor's baseline beside how it behaves now."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from anemo_pipeline.report.drawing.axes import COMPASS, number_axis
from anemo_pipeline.report.drawing.chart import BLUE, GREY, ORANGE, Chart, Series, Style
from anemo_pipeline.report.history import SensorHistory, SiteHistory
from anemo_pipeline.report.source import Row, grouped, stored_query

_RECENT = timedelta(days=30)
_SECTORS = range(36)
_LOOKS: dict[str, tuple[Style, str]] = {
    "baseline": ("line", GREY),
    "now": ("dots", BLUE),
    "worst episode": ("triangles", ORANGE),
}


def direction_charts(site: SiteHistory, sensors: Sequence[SensorHistory]) -> dict[str, Chart]:
    partners = {one.name: partner for one in sensors if (partner := _partner(site, one))}
    periods = [
        period | {"partner": partners[one.name]}
        for one in sensors
        if one.name in partners
        for period in _periods(site, one, partners[one.name])
    ]
    charts = {}
    for name, rows in _query(site, "direction_ratios", "sector_ratio", periods).items():
        series = []
        for period, found in _by_period(rows):
            ratios = {row["sector"]: row["ratio"] for row in found}
            x = [10 * sector + 5 for sector in _SECTORS]
            series.append(
                Series(*_LOOKS[period], x, [ratios.get(s, np.nan) for s in _SECTORS], period)
            )
        charts[name] = Chart(
            f"Ratio to {partners[name]} by direction",
            f"Medians per 10°, above 4 m/s. {_dates(periods, name)} A shadow or wake shows in a "
            "few directions; wear shifts them all.",
            COMPASS,
            number_axis([row["ratio"] for row in rows], "ratio of speeds"),
            series,
        )
    return charts


def power_charts(site: SiteHistory, sensors: Sequence[SensorHistory]) -> dict[str, Chart]:
    fitted = any(model["method"] == "rwssa_aann" for model in site.models)
    if not fitted or "power_kw" not in site.source.columns("normalized"):
        return {}
    periods = [p for one in sensors if one.about["turbine"] for p in _periods(site, one, one.name)]
    return {
        name: Chart(
            "Power curve",
            f"Medians while producing. {_dates(periods, name)} An anemometer that reads low moves "
            "the curve to the left.",
            number_axis([0, *(row["speed_m_s"] for row in rows)], "measured speed, m/s"),
            number_axis([0, *(row["power_kw"] for row in rows)], "power, kW"),
            [
                Series(
                    *_LOOKS[period],
                    [row["speed_m_s"] for row in found],
                    [row["power_kw"] for row in found],
                    period,
                )
                for period, found in _by_period(rows)
            ],
        )
        for name, rows in _query(site, "power_curves", "rwssa_aann", periods).items()
    }


def _query(site: SiteHistory, query: str, method: str, periods: list[Row]) -> dict[str, list[Row]]:
    if not periods:
        return {}
    spans = {(period["start_time"], period["end_time"]) for period in periods}
    files = {file for span in spans for file in site.files_between(*span)}
    for relation in ("normalized", "weighted_residuals"):
        site.source.narrow(relation, [method], files)
    return grouped(site.source.rows(stored_query(query), periods=periods), "sensor")


def _by_period(rows: list[Row]) -> list[tuple[str, list[Row]]]:
    found = grouped(rows, "period")
    return [(period, found[period]) for period in _LOOKS if period in found]


def _partner(site: SiteHistory, sensor: SensorHistory) -> str | None:
    """Its closest witness, and a healthy one if there is any."""
    status = {one.name: one.about["status"] for one in site.sensors}
    witnesses = [
        name
        for model in site.models
        if model["method"] == "sector_ratio" and model["sensors"][:1] == [sensor.name]
        for name in model["sensors"][1:]
        if name in status
    ]
    return min(witnesses, key=lambda name: status[name] != "healthy", default=None)


def _periods(site: SiteHistory, sensor: SensorHistory, partner: str) -> list[Row]:
    """Now is the last month in which both worked, and starts no earlier than a lasting fault."""
    both = [one for one in site.sensors if one.name in (sensor.name, partner)]
    ends = [_last_judged(one) for one in both]
    if sensor.standalone or not site.period or not site.baseline or not all(ends):
        return []
    end = min(site.period[1], *filter(None, ends))
    degraded = [episode for episode in sensor.faults if episode["kind"] == "degraded"]
    onsets = [episode["start_time"] for episode in degraded if not episode["end_time"]]
    spans = [("baseline", part["start_time"], part["end_time"]) for part in site.baseline]
    spans.append(("now", max([end - _RECENT, site.period[0], *onsets]), end))
    if degraded and not onsets:
        worst = max(degraded, key=lambda episode: abs(episode["loss_pct"] or 0))
        spans.append(("worst episode", worst["start_time"], worst["end_time"]))
    return [
        {"sensor": sensor.name, "period": period, "start_time": start, "end_time": stop}
        for period, start, stop in spans
    ]


def _last_judged(sensor: SensorHistory) -> datetime | None:
    judged = (v for v in sensor.verdicts if v["status"] in ("healthy", "degraded"))
    return max((v["window_end"] for v in judged if not v["standalone"]), default=None)


def _dates(periods: list[Row], sensor: str) -> str:
    return " ".join(
        f"{one['period'].capitalize()}: {one['start_time']:%Y-%m-%d} to {one['end_time']:%Y-%m-%d}."
        for one in periods
        if one["sensor"] == sensor and one["period"] != "baseline"
    )
