"""The faults of the station as a whole, and of its channels, from the windows' spells."""

from collections.abc import Iterator, Sequence

import numpy as np

from anemo_pipeline.methods.conditions.battery import low_days
from anemo_pipeline.methods.conditions.gaps import is_watched
from anemo_pipeline.methods.conditions.settings import (
    CLIPPED,
    DISAGREES,
    LEAP,
    MISSING,
    OUT_OF_RANGE,
    RESTING,
    STATION,
    STUCK,
    ConditionSettings,
)
from anemo_pipeline.methods.conditions.timeline import ON_PROBATION, Stretch, Timeline
from anemo_pipeline.methods.evidence import Exclusion, Spell, StationFault, StationFaultKind
from anemo_pipeline.record import DAY, HOUR, Sensor
from anemo_pipeline.spans import Span, outside

_FLAGS = {OUT_OF_RANGE: "out of range", LEAP: "spike", DISAGREES: "disagrees", STUCK: "stuck"}
# Rain or fog may blind a sonic or a lidar's highest beams for hours.
_LEAST_MISSING, _BACK_FOR = DAY, 3 * HOUR


def judge_station(
    timeline: Timeline, disconnected: Sequence[Stretch], settings: ConditionSettings
) -> tuple[list[StationFault], list[Exclusion]]:
    """Also the rows to leave out. What a disconnection explains is no fault of a channel."""
    sensors = {one.name: one for found in timeline.windows for one in found.window.sensors}
    wind = [name for name, one in sensors.items() if one.kind in ("anemometer", "vane")]
    cut_off = [(one.start - HOUR, one.end + HOUR) for one in disconnected]

    def of_channels(*symptoms: str) -> list[Spell]:
        return [spell for spell in timeline.spells(*symptoms) if spell.sensor not in wind]

    def own(spells: list[Spell]) -> list[Spell]:
        return [spell for spell in spells if outside(spell.start, spell.end, cut_off)]

    flat = [one for one in timeline.stretches(own(of_channels(STUCK, RESTING))) if _is_flat(one)]
    wild = timeline.stretches(own(of_channels(OUT_OF_RANGE, LEAP)), ON_PROBATION)
    apart = timeline.stretches(own(of_channels(DISAGREES)), ON_PROBATION)
    clipped = [Spell(STATION, CLIPPED, s.start, s.end, s.details) for s in timeline.spells(CLIPPED)]
    faults = [
        *_holes(timeline, settings),
        *(_fault(one, "disconnected", _disconnected(one, timeline)) for one in disconnected),
        *_missing(timeline, cut_off),
        *(_fault(one, "stuck", f"It holds one value, {one.each('value')[-1]:g}.") for one in flat),
        *(_fault(one, "out_of_range", _impossible(one)) for one in wild if one.is_proven),
        *(_fault(one, "disagrees", _apart(one)) for one in apart),
        *(
            _fault(one, "out_of_range", _cut_off(one))
            for one in timeline.stretches(clipped, (30 * DAY, 30 * DAY))
        ),
        *(
            _fault(one, "low_battery", _low(one))
            for one in timeline.stretches(low_days(timeline, settings), ON_PROBATION)
        ),
    ]
    flagged = [
        *(
            Exclusion(s.sensor, "disconnected", s.start, s.end)
            for s in _of_each(disconnected, sensors)
        ),
        *(Exclusion(one.sensor, "stuck", one.start, one.end) for one in flat),
        *(Exclusion(s.sensor, _FLAGS[s.symptom], s.start, s.end) for s in of_channels(*_FLAGS)),
    ]
    return faults, [one for one in flagged if one.sensor in sensors]


def _fault(one: Stretch, kind: StationFaultKind, reason: str) -> StationFault:
    return StationFault(one.sensor or None, kind, one.start, one.until, reason)


def _of_each(stretches: Sequence[Stretch], sensors: dict[str, Sensor]) -> Iterator[Spell]:
    """A thermometer's rows are flagged only where it was lost too."""
    for one in stretches:
        kinds = ("anemometer", "vane", "thermometer")[: 3 if all(one.each("blind")) else 2]
        for sensor in (sensor for sensor in sensors.values() if sensor.kind in kinds):
            yield Spell(sensor.name, "", one.start, one.end)


def _holes(timeline: Timeline, settings: ConditionSettings) -> Iterator[StationFault]:
    for start, end in timeline.holes:
        if (hours := (end - start) / HOUR) >= settings.shortest_hole_h:
            length = f"{hours:.0f} hours" if hours < 48 else f"{hours / 24:.0f} days"
            reason = f"Nothing was logged for {length}. The logger's card may still hold it."
            yield StationFault(None, "no_data", start, end if end < timeline.end else None, reason)


def _missing(timeline: Timeline, cut_off: Sequence[Span]) -> Iterator[StationFault]:
    """A channel is not missed before its first value."""
    spells: list[Spell] = []
    seen: set[str] = set()
    for found, span in zip(timeline.windows, timeline.spans, strict=True):
        present = {sensor.name for sensor in found.window.sensors if is_watched(sensor)}
        blanks = (one for one in found.spells if one.symptom == MISSING)
        spells += [one for one in blanks if one.sensor in seen or one.start > span[0]]
        spells += [Spell(name, MISSING, *span) for name in seen - present]
        seen |= present
    for one in timeline.stretches(spells, (_BACK_FOR, _BACK_FOR)):
        if one.end - one.start >= _LEAST_MISSING:
            parts = [part for s in one.spells for part in outside(s.start, s.end, cut_off)]
            if sum((timeline.logged(*part) for part in parts), 0 * DAY) >= _LEAST_MISSING:
                said = "The logger runs, but gives no possible value of it. Check its cable."
                yield _fault(one, "missing", said)


def _is_flat(one: Stretch) -> bool:
    """Two short rests that meet at a window's edge may be at different values."""
    held = any(spell.symptom == STUCK for spell in one.spells)
    return held or (one.is_proven and len(set(one.each("value"))) == 1)


def _disconnected(one: Stretch, timeline: Timeline) -> str:
    said = "The logger runs, but every cup and vane reads its offset"
    if one.start == timeline.start:
        return f"{said}, as before the sensors go up."
    return f"{said}. Check the cables, the logger's power, and that the mast stands."


def _impossible(one: Stretch) -> str:
    values = [spell.details["value"] for spell in one.spells if spell.symptom == OUT_OF_RANGE]
    if 2 * len(values) >= len(one.spells):
        return f"It gives impossible values, such as {values[0]:g}."
    largest = max(spell.details["value"] for spell in one.spells if spell.symptom == LEAP)
    return f"It leaps by up to {largest:.0f} from one row to the next, which no weather does."


def _apart(one: Stretch) -> str:
    if max(one.each("witnesses")) == 1:
        return "It is far from the other of its kind, and no third tells which is right."
    return "It is far from the others of its kind."


def _cut_off(one: Stretch) -> str:
    ceiling = np.max(one.each("value"))
    return (
        f"Speeds are cut off at {ceiling:g} m/s, so any mean of them is too low. "
        "Check the range in the logger and in its export."
    )


def _low(one: Stretch) -> str:
    return (
        f"It has sunk to {min(one.each('value')):.1f} V, from its usual "
        f"{one.each('usual')[0]:.1f} V. Check the battery and what charges it."
    )
