"""What happened in a month, and what there is to do about it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from anemo_pipeline.report.monthly.month import Month
from anemo_pipeline.report.source import Row

_REMEDIES = {
    "failed": "Repair or replace it.",
    "degraded": "Replace it at the next visit, and have it calibrated as it was found.",
} | dict.fromkeys(
    ("disconnected", "missing", "stuck", "out_of_range", "disagrees"),
    "Check the sensor and its wiring.",
)
# Stretches of one kind that lie this close are one entry, as in a night of ice.
_SAME_OCCASION = timedelta(hours=12)


@dataclass(frozen=True)
class Entry:
    """Times are local. There is no `end` while it lasts, and no sensor for the whole station."""

    kind: str
    sensors: tuple[str, ...]
    start: datetime
    end: datetime | None
    note: str = ""

    @property
    def remedy(self) -> str:
        return "" if self.end else _REMEDIES.get(self.kind, "")


def findings(month: Month) -> list[Entry]:
    """The sensors' and the station's faults, and events. Those that still last come first."""
    rows = [
        *month.during("episodes", "kind <> 'icing' AND NOT dismissed AND file IS NULL"),
        *month.during("events", "NOT dismissed AND kind <> 'sensor_replaced'"),
        # The log has every hole.
        *month.during("station_faults", "kind <> 'no_data'"),
        # A replacement has no end, but is news only once.
        *(
            row | {"end_time": row["start_time"]}
            for row in month.during("events", "kind = 'sensor_replaced' AND start_time >= $start")
        ),
    ]
    entries = [_entry(month, row, row["kind"], row["reason"]) for row in rows]
    return sorted(entries, key=lambda one: (one.end is not None, one.start))


def log(month: Month) -> list[Entry]:
    """Every stretch that is missing or left out, in order of time."""
    entries = [_entry(month, row, "no_data", "") for row in month.during("_clock", "hole")]
    for row in month.during("exclusions", "(file IS NULL OR made_by = 'analyst')"):
        # Anemo's reasons for a fault are among the findings.
        note = f"By the analyst. {row['note'] or ''}" if row["made_by"] == "analyst" else ""
        entries.append(_entry(month, row, row["reason"], note))
    return sorted(_joined(entries), key=lambda one: (one.start, one.kind))


def _entry(month: Month, row: Row, kind: str, note: str) -> Entry:
    sensors = tuple(filter(None, [row.get("sensor") or row.get("channel")]))
    end = row["end_time"] and month.local(row["end_time"])
    return Entry(kind, sensors, month.local(row["start_time"]), end, note)


def _joined(entries: list[Entry]) -> Iterator[Entry]:
    """Only ice and spikes: the dates of anything else are each sensor's own."""
    latest: dict[str, Entry] = {}
    for one in sorted(entries, key=lambda one: one.start):
        before = latest.get(one.kind)
        if one.kind not in ("icing", "spike"):
            yield one
        elif before and (not before.end or one.start <= before.end + _SAME_OCCASION):
            end = before.end and one.end and max(before.end, one.end)
            sensors = tuple(sorted({*before.sensors, *one.sensors}))
            latest[one.kind] = replace(before, sensors=sensors, end=end)
        else:
            yield from filter(None, [before])
            latest[one.kind] = one
    yield from latest.values()
