"""A farm's turbines in the order in which to visit them."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import IntEnum

from anemo_pipeline.report import wording
from anemo_pipeline.report.history import FAULTS, SensorHistory, SiteHistory, in_natural_order
from anemo_pipeline.report.source import Row, grouped

VISITS = 5
_RECENT = timedelta(days=90)
# A fault that keeps coming back is worth a visit even between its bouts.
_LEAST_BOUTS = 2


class Concern(IntEnum):
    """The most urgent first."""

    FAILED = 0
    DEGRADED = 1
    RECURRING = 2
    POWER = 3
    UNKNOWN = 4


@dataclass(frozen=True)
class Job:
    """Within one concern, a greater `weight` comes first."""

    sensor: SensorHistory
    concern: Concern
    weight: float
    headline: str
    since: datetime | None
    reason: str


def turbines_of(site: SiteHistory) -> list[SensorHistory]:
    """Their anemometers, in the order of their names."""
    cups = [s for s in site.sensors if s.about["turbine"] and s.about["kind"] == "anemometer"]
    return sorted(cups, key=lambda sensor: in_natural_order(sensor.name))


def work_list(site: SiteHistory) -> list[Job]:
    """A turbine with nothing against it has no job."""
    if not site.period or not (turbines := turbines_of(site)):
        return []
    lasting = site.source.rows(
        """FROM events WHERE site = $site AND kind = 'power_changed' AND end_time IS NULL
        AND size < 0 AND NOT dismissed ORDER BY size"""
    )
    losses = grouped(lasting, "sensor")
    jobs = (_job(one, losses[one.name], site.period[1] - _RECENT) for one in turbines)
    return sorted(filter(None, jobs), key=lambda job: (job.concern, -job.weight))


def least_error_pct(row: Row) -> float:
    """The end of the 95 % interval that is nearer to zero: both large and sure, or small."""
    low, high = row["loss_low_pct"], row["loss_high_pct"]
    return 0.0 if None in (low, high) else float(max(low, -high, 0))


def _job(sensor: SensorHistory, power_losses: list[Row], recently: datetime) -> Job | None:
    now = sensor.about
    status, since, reason = now["status"], now["since"], now["reason"]
    if status == "failed" and not now["dismissed"]:
        return Job(sensor, Concern.FAILED, 0, "failed", since, reason)
    if status == "degraded" and not now["dismissed"]:
        headline = wording.size(now) or "degraded"
        return Job(sensor, Concern.DEGRADED, least_error_pct(now), headline, since, reason)
    bouts = [
        one
        for one in sensor.faults
        if one["end_time"] and one["end_time"] > recently and not one["dismissed"]
    ]
    if len(bouts) >= _LEAST_BOUTS:
        faulty = [v for v in sensor.verdicts if v["status"] in FAULTS]
        weight = sum(least_error_pct(v) for v in faulty if v["window_end"] > recently)
        said = (
            f"It was at fault {len(bouts)} times in the last {_RECENT.days} days, "
            f"last until {bouts[-1]['end_time']:%Y-%m-%d}."
        )
        return Job(
            sensor, Concern.RECURRING, weight, "comes and goes", bouts[0]["start_time"], said
        )
    if power_losses:
        worst = power_losses[0]
        headline = f"power {-worst['size']:.0f} % down"
        start, said = worst["start_time"], worst["reason"]
        return Job(sensor, Concern.POWER, -worst["size"], headline, start, said)
    if status == "insufficient_data":
        return Job(sensor, Concern.UNKNOWN, 0, wording.status_words(status), since, reason)
    return None
