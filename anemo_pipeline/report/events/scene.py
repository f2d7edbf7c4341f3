"""The logged values around one event, and the sensors that it is best compared with."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from anemo_pipeline.record import DAY_S, BoolArray, FloatArray
from anemo_pipeline.report.drawing.axes import day_number
from anemo_pipeline.report.history import SensorHistory, SiteHistory
from anemo_pipeline.report.source import Row, stored_query

_MOST_WITNESSES = 4


@dataclass(frozen=True, eq=False)
class Scene:
    """`days` counts from 1970, and `values` has each sensor's mean on those rows.

    `cups` and `vanes` are the other sensors that worked, nearest first; `changed` are those of
    the event. `power` names the power channel of the subject's turbine.
    """

    event: Row
    changed: list[str]
    since: datetime
    until: datetime
    days: FloatArray
    values: dict[str, FloatArray]
    cups: list[str]
    vanes: list[str]
    power: str
    of_vane: bool

    @property
    def subject(self) -> str:
        return self.changed[0]

    @property
    def before(self) -> BoolArray:
        return self.days < day_number(self.event["start_time"])

    @property
    def during(self) -> BoolArray:
        return ~self.before & (self.days < day_number(self.event["end_time"] or self.until))

    @property
    def peers(self) -> list[str]:
        return self.vanes if self.of_vane else self.cups

    @property
    def minutes(self) -> FloatArray:
        return np.round(self.days * 1440)

    def earlier(self, values: FloatArray, lag_min: float) -> FloatArray:
        """In each row, the value of that long before; NaN where there was no row."""
        minutes = self.minutes
        rows = np.minimum(np.searchsorted(minutes, minutes - lag_min), len(minutes) - 1)
        return np.where(minutes[rows] == minutes - lag_min, values[rows], np.nan)

    def of(self, sensor: str) -> FloatArray:
        return self.values.get(sensor, np.full(len(self.days), np.nan))


def load_scene(site: SiteHistory, rows: list[Row], reach: timedelta) -> Scene:
    """`rows` are one event's. The record is read from `reach` before it to as long after."""
    assert site.period
    event, changed = rows[0], [row["sensor"] for row in rows]
    last = event["end_time"] if event["kind"] == "filled_gap" else None
    since = max(event["start_time"] - reach, site.period[0])
    until = min((last or event["start_time"]) + reach, site.period[1])
    cups, vanes = (_witnesses(site, changed, kind, since, until) for kind in ("anemometer", "vane"))
    subject = next((one.about for one in site.sensors if one.name == changed[0]), {})
    wanted = list(filter(None, [*changed, *cups, *vanes, event["other_sensor"]]))
    site.source.narrow_raw_files(
        row["file"]
        for row in site.files
        if row["first_time"] and row["first_time"] < until and row["last_time"] >= since
    )
    found = site.source.rows(
        stored_query("logged_means"),
        sensors=wanted,
        turbine=subject.get("turbine") or "",
        since=since,
        until=until,
    )
    seconds = np.unique([second for row in found for second in row["seconds"]])
    values = {row["sensor"]: np.full(len(seconds), np.nan) for row in found}
    for row in found:
        values[row["sensor"]][np.searchsorted(seconds, row["seconds"])] = row["means"]
    start_s = day_number(event["start_time"]) * DAY_S

    def on_both_sides(names: list[str]) -> list[str]:
        spans = {row["sensor"]: (row["seconds"][0], row["seconds"][-1]) for row in found}
        return [
            name for name in names if name in spans and spans[name][0] < start_s < spans[name][1]
        ]

    cups, vanes = on_both_sides(cups), on_both_sides(vanes)
    power = next((row["sensor"] for row in found if row["kind"] == "power"), "")
    days, of_vane = seconds / DAY_S, subject.get("kind") == "vane"
    return Scene(event, changed, since, until, days, values, cups, vanes, power, of_vane)


def _witnesses(
    site: SiteHistory, changed: list[str], kind: str, since: datetime, until: datetime
) -> list[str]:
    subject = next((one.about for one in site.sensors if one.name == changed[0]), {})

    def troubled(one: SensorHistory) -> bool:
        spans = [(row["start_time"], row["end_time"] or until) for row in one.faults]
        # A short fill hardly moves a median.
        spans += [(row["start_time"],) * 2 for row in one.events if row["kind"] != "filled_gap"]
        return any(start < until and end > since for start, end in spans)

    def distance(one: SensorHistory) -> tuple[bool, bool, float]:
        apart_m = abs((one.about["height_m"] or 0) - (subject.get("height_m") or 0))
        return troubled(one), bool(one.about["turbine"]) != bool(subject.get("turbine")), apart_m

    others = [one for one in site.sensors if one.about["kind"] == kind and one.name not in changed]
    if kind == "vane":
        # A cup that has failed drops out of a ratio by itself; a stuck vane would not.
        others = [one for one in others if not any(_covers(f, since, until) for f in one.faults)]
    return [one.name for one in sorted(others, key=distance)[:_MOST_WITNESSES]]


def _covers(fault: Row, since: datetime, until: datetime) -> bool:
    """For more than a quarter of the time."""
    overlap = min(fault["end_time"] or until, until) - max(fault["start_time"], since)
    return bool(overlap > (until - since) / 4)
