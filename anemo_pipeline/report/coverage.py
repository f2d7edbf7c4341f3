"""What each sensor logged: its timeline, its recovery by month, and its mean speed."""

from calendar import monthrange
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta

from anemo_pipeline.record import DAY_S
from anemo_pipeline.report.daily_totals import DayTotal, daily_totals
from anemo_pipeline.report.drawing.axes import day_number
from anemo_pipeline.report.drawing.strips import Stretch, Strip, strip
from anemo_pipeline.report.history import SensorHistory, SiteHistory
from anemo_pipeline.report.source import Row

_DAY = timedelta(days=1)


@dataclass(frozen=True)
class MeanSpeed:
    """`wear_pct` is how far the degraded episodes alone have moved the logged mean."""

    logged_m_s: float
    kept_m_s: float | None
    flagged_pct: float
    wear_pct: float | None

    @property
    def change_pct(self) -> float | None:
        if self.kept_m_s is None or self.logged_m_s <= 0:
            return None
        return 100 * (self.kept_m_s / self.logged_m_s - 1)


@dataclass(frozen=True)
class SensorCoverage:
    """Recovery is the share of each month, by its first day, with a value that is not flagged."""

    sensor: SensorHistory
    strip: Strip
    recovery_pct: dict[datetime, float]
    mean: MeanSpeed | None
    iced_h: float


def site_coverage(site: SiteHistory) -> list[SensorCoverage]:
    """Of the continuous record."""
    if not site.period:
        return []
    start, end = site.period
    midnight = datetime(start.year, start.month, start.day)
    days = [midnight + n * _DAY for n in range(-((midnight - end) // _DAY))]
    months = dict.fromkeys(day.replace(day=1) for day in days)
    possible_s = {month: monthrange(month.year, month.month)[1] * DAY_S for month in months}
    daily = defaultdict(list)
    for total in daily_totals(site):
        daily[total.sensor].append(total)
    return [
        _coverage(sensor, daily[sensor.name], days, possible_s)
        for sensor in site.sensors
        if not sensor.standalone and not _is_plain_nacelle_vane(sensor)
    ]


def _is_plain_nacelle_vane(sensor: SensorHistory) -> bool:
    """Those that never failed would double the length of a farm's page, and say nothing."""
    return bool(sensor.about["turbine"] and sensor.about["kind"] == "vane" and not sensor.faults)


def _coverage(
    sensor: SensorHistory,
    daily: list[DayTotal],
    days: list[datetime],
    possible_s: dict[datetime, int],
) -> SensorCoverage:
    kept_s: Counter[datetime] = Counter()
    for total in daily:
        kept_s[total.day.replace(day=1)] += total.kept_s
    empty = map(day_number, set(days) - {total.day for total in daily})
    stretches: list[Stretch] = [("gap", day, day + 1) for day in empty]
    stretches += [(row["status"], *sensor.spans[row["window_name"]]) for row in sensor.verdicts]
    if not sensor.verdicts:
        unjudged = "healthy" if sensor.about["kind"] == "vane" else "insufficient_data"
        stretches.append((unjudged, sensor.axis.low, sensor.axis.high))
    episodes = [(episode["kind"], *sensor.span_of(episode)) for episode in sensor.episodes]
    turns = (event for event in sensor.events if event["kind"] == "vane_turned")
    episodes += [("degraded", *sensor.span_of(turn)) for turn in turns]
    return SensorCoverage(
        sensor,
        strip(sensor.name, [*stretches, *episodes], sensor.axis),
        {month: min(100 * kept_s[month] / seconds, 100) for month, seconds in possible_s.items()},
        _mean_speed(sensor, daily) if daily and sensor.about["kind"] == "anemometer" else None,
        24 * sum(end - start for kind, start, end in episodes if kind == "icing"),
    )


def _mean_speed(sensor: SensorHistory, daily: list[DayTotal]) -> MeanSpeed:
    logged, logged_sum = sum(one.logged for one in daily), sum(one.logged_sum for one in daily)
    kept, kept_sum = sum(one.kept for one in daily), sum(one.kept_sum for one in daily)
    lost = sum(_lost(sensor, episode, daily) for episode in sensor.faults if episode["loss_pct"])
    wear_pct = -100 * lost / (logged_sum + lost) if lost and logged_sum + lost > 0 else None
    return MeanSpeed(
        logged_sum / logged, kept_sum / kept if kept else None, 100 * (1 - kept / logged), wear_pct
    )


def _lost(sensor: SensorHistory, episode: Row, daily: list[DayTotal]) -> float:
    """The sum of speed that an episode took away. Its first and last day count in part."""
    start, end = sensor.span_of(episode)
    days = ((day_number(total.day), total.logged_sum) for total in daily)
    logged = sum(speed * max(min(end, day + 1) - max(start, day), 0) for day, speed in days)
    return float(logged * episode["loss_pct"] / max(100 - episode["loss_pct"], 1))
