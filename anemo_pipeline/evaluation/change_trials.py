"""Put one change that is no wear into the record, and note what the diagnosis makes of it."""

from collections.abc import Iterable, Sequence

import numpy as np

from anemo_pipeline.evaluation.changes import Change, ChangeType, apply_change
from anemo_pipeline.evaluation.faults import Fault, FaultType, inject
from anemo_pipeline.evaluation.healthy_record import HealthyRecord
from anemo_pipeline.evaluation.measures import Trial
from anemo_pipeline.evaluation.rerun import untouched
from anemo_pipeline.methods.common.angles import wrapped
from anemo_pipeline.methods.evidence import Episode, Event
from anemo_pipeline.record import DAY

LATER_WEAR = FaultType("loss", 2)
_VANE_TOLERANCE_DEG = 3.0


def try_changes(
    record: HealthyRecord, changes: Iterable[Change], length: np.timedelta64
) -> list[Trial]:
    """Later wear doubles a case's cost, so every other case has it."""
    return [try_change(record, one, length, not place % 2) for place, one in enumerate(changes)]


def try_change(
    record: HealthyRecord, change: Change, length: np.timedelta64, later_wear: bool = True
) -> Trial:
    """The record is judged up to `length` after the change. Later wear fills the second half."""
    end = change.start + length
    before = untouched(record, end)
    after = before.with_rows(apply_change(record.whole, change), change.start)
    events = after.events_beyond(before)
    named = [event for event in events if _names(event, change)]
    dated = [event for event in named if _days_off(event, change) <= _tolerance_days(change)]
    false_episodes = [
        episode
        for episode in after.cup_episodes_beyond(before, change.start)
        if not _is_true(episode, change)
    ]
    wrong = {(one.kind, one.sensor) for one in events if not _names(one, change)}
    values: dict[str, Sequence[float]] = {
        "named_and_dated_pct": [bool(dated)],
        "named_pct": [bool(named)],
        "false_episodes": [len(false_episodes)],
        "wrongly_named_pct": [bool(wrong)],
    }
    if change.type.kind == "vane_turned":
        errors = [abs(float(wrapped(event.size - change.size))) for event in named]
        values["within_3_degrees_pct"] = [bool(errors) and max(errors) <= _VANE_TOLERANCE_DEG]
    if later_wear:
        wear = _later_wear(record, change, end)
        # It is the cup that wears, whichever channel it is wired to by then.
        worn = inject(record.whole, wear)
        for measure, rerun in (
            ("wear_found_after_pct", after.with_rows(apply_change(worn, change), wear.start)),
            ("wear_found_alone_pct", before.with_rows(worn, wear.start)),
        ):
            values[measure] = rerun.flagged(wear.sensors[0], wear.start)
    return Trial(change.type.value, change, values, events, false_episodes)


def _is_true(episode: Episode, change: Change) -> bool:
    """A cup with a wrong slope does read wrongly, and one replaced after a failure did fail."""
    if episode.sensor != change.sensors[0]:
        return False
    if change.type is ChangeType.REPLACED_AFTER_FAILURE:
        return episode.kind == "failed" and bool(episode.start < change.start + change.pause)
    return change.type.kind == "calibration_changed" and episode.kind == "degraded"


def _names(event: Event, change: Change) -> bool:
    derated = [change.source] if change.type is ChangeType.DERATE else []
    return event.kind == change.type.kind and event.sensor in (None, *change.sensors, *derated)


def _days_off(event: Event, change: Change) -> float:
    """A replacement may have happened at any time in its outage."""
    unknown = change.pause if change.type.kind == "sensor_replaced" else 0 * DAY
    return float(max(change.start - event.start, event.start - change.start - unknown) / DAY)


def _tolerance_days(change: Change) -> float:
    """A change in one sector cannot show until the wind blows from there."""
    return 10.0 if change.type.kind == "exposure_changed" else 1.0


def _later_wear(record: HealthyRecord, change: Change, end: np.datetime64) -> Fault:
    cups = [s for s in record.healthy_throughout(change.start, end) if s.kind == "anemometer"]
    random = np.random.default_rng(abs(int(change.start.astype(np.int64))))
    cup = cups[random.integers(len(cups))]
    return Fault(LATER_WEAR, (cup.name,), change.start + (end - change.start) // 2, end)
