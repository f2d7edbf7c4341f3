"""Data that are being lost: to ice that lasts, and in all against the user's target."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from anemo_pipeline.methods.conditions.runs import runs_of
from anemo_pipeline.methods.conditions.settings import MISSING, PATCHY, STATION, ConditionSettings
from anemo_pipeline.methods.conditions.timeline import Timeline
from anemo_pipeline.methods.evidence import Episode, Spell, StationFault
from anemo_pipeline.record import DAY, FloatArray
from anemo_pipeline.spans import Span, outside

_STEP = np.timedelta64(600, "s")
_RECENT_DAYS = 30
# It has recovered when the loss is down to this share of what the target allows.
_RECOVERED = 0.8


def lasting_ice(
    timeline: Timeline, episodes: Iterable[Episode], settings: ConditionSettings
) -> Iterator[StationFault]:
    """Ice on most cups is the whole station's. A sensor that outlasts it has its own."""
    iced = timeline.stretches(
        Spell(one.sensor, one.kind, one.start, timeline.end if one.end is None else one.end)
        for one in episodes
        if one.kind == "icing" and not one.file
    )
    sensors = {sensor for found in timeline.windows for sensor in found.window.sensors}
    cups = {sensor.name for sensor in sensors if sensor.kind == "anemometer"}
    edges = sorted(
        (time, change)
        for one in iced
        if one.sensor in cups
        for time, change in ((one.start, 1), (one.end, -1))
    )
    held = 2 * np.cumsum([change for _, change in edges]) > len(cups)
    storms = [(edges[a][0], edges[b][0]) for a, b in zip(*runs_of(held), strict=True)]
    for one in (*timeline.stretches(Spell(STATION, "icing", *span) for span in storms), *iced):
        parts = outside(one.start, one.end, storms if one.sensor else ())
        if sum(timeline.logged(*part) / DAY for part in parts) >= settings.lasting_ice_days:
            days = f"{(one.end - one.start) / DAY:.0f} days"
            reason = f"Most cups are iced, for {days}."
            if one.sensor:
                reason = f"It seems iced, for {days}, while most cups are free. It may have failed."
            yield StationFault(one.sensor or None, "lasting_ice", one.start, one.until, reason)


def low_recovery(
    timeline: Timeline, flagged: Mapping[str, Sequence[Span]], settings: ConditionSettings
) -> Iterator[StationFault]:
    """Of the top height, where one valid cup will do. The days before the record lose nothing."""
    lost = _lost_at_the_top(timeline, flagged)
    total, recent = np.cumsum(lost), int(_RECENT_DAYS * DAY / _STEP)
    lost_pct = 100 * (total - np.pad(total, (recent, 0))[:-recent]) / recent
    allowed_pct = 100 - settings.recovery_target_pct + 1e-6
    for first, after in zip(*runs_of(lost_pct > _RECOVERED * allowed_pct), strict=True):
        if len(below := first + np.flatnonzero(lost_pct[first:after] > allowed_pct)):
            lasts = after == len(lost)
            worst = 100 - (lost_pct[-1] if lasts else lost_pct[below].max())
            reason = (
                f"The top height's recovery over {_RECENT_DAYS} days "
                f"{'is' if lasts else 'fell to'} {np.floor(worst):.0f} %, "
                f"against a target of {settings.recovery_target_pct:g} %."
            )
            start, end = timeline.start + below[0] * _STEP, timeline.start + after * _STEP
            yield StationFault(None, "low_recovery", start, None if lasts else end, reason)


def _lost_at_the_top(timeline: Timeline, flagged: Mapping[str, Sequence[Span]]) -> FloatArray:
    """The share of each step that has no valid speed. The top is the highest so far."""
    times = np.arange(timeline.start, timeline.end, _STEP)

    def steps(span: Span) -> slice:
        return slice(*np.searchsorted(times, np.array(span)))

    lost: dict[str, FloatArray] = {}
    top_m = -np.inf
    for found, span in zip(timeline.windows, timeline.spans, strict=True):
        cups = [s for s in found.window.sensors if s.kind == "anemometer" and not s.turbine]
        top_m = max([top_m, *(cup.height_m or 0 for cup in cups)])
        for cup in (cup for cup in cups if (cup.height_m or 0) == top_m):
            lost.setdefault(cup.name, np.ones(len(times)))[steps(span)] = 0
    for spell in timeline.spells(PATCHY, MISSING):
        if spell.sensor in lost:
            own = lost[spell.sensor][steps((spell.start, spell.end))]
            own[:] = np.maximum(own, spell.details.get("share", 1))
    for name, shares in lost.items():
        for span in (*timeline.holes, *flagged.get(name, ())):
            shares[steps(span)] = 1
    return np.min(list(lost.values()), axis=0) if lost else np.zeros(len(times))
