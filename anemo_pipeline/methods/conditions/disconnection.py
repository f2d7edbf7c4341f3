"""A logger that runs while its sensors are not connected, so that all read their offsets."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from anemo_pipeline.methods.conditions.runs import runs_of, span_of
from anemo_pipeline.methods.conditions.settings import (
    ALL_STILL,
    FROZEN,
    MILD,
    NEAR_ICE,
    RESTING,
    STATION,
    STOPPED,
    ConditionSettings,
)
from anemo_pipeline.methods.conditions.standstill import is_still
from anemo_pipeline.methods.conditions.timeline import Stretch, Timeline
from anemo_pipeline.methods.evidence import Spell, WindowEvidence
from anemo_pipeline.methods.window import WindowInfo
from anemo_pipeline.record import DAY, HOUR, FloatArray, Record
from anemo_pipeline.spans import Span, outside

# With no signal a thermometer reads the end of its scale, which is below this.
_SCALE_END_C = -30.0
# Even in a sheltered valley something stirs a cup or a vane within a week.
LONGEST_CALM = 7 * DAY
# Cables are pulled one after another.
_TOGETHER = 2 * HOUR
# A thermometer that is lost this near to the standstill has the same cause.
_SAME_DAY = 12 * HOUR
_MOSTLY = 0.8


def find_all_still(
    record: Record, window: WindowInfo, temperature_c: FloatArray, settings: ConditionSettings
) -> Iterator[Spell]:
    """Every cup and vane of a mast rests: a calm, ice or a disconnection.

    It is `blind` with no thermometer, `lost` where one went or came back with the others, and
    `abrupt` where the next row is windy.
    """
    cups = record.of_kind("anemometer")
    sensors = (*cups, *record.of_kind("vane"))
    if not cups or any(sensor.turbine for sensor in sensors):
        return
    speeds, blank = record.matrix(cups), np.isnan(record.matrix(sensors))
    rows = np.flatnonzero(~blank[:, : len(cups)].all(axis=1) & ((~blank).sum(axis=1) > 1))
    resting = np.ones(len(record), dtype=bool)
    for sensor, lacking in zip(sensors, blank.T, strict=True):
        if not (resting := resting & (lacking | is_still(record, sensor, settings))).any():
            return
    reach = window.samples(_SAME_DAY / HOUR * 6)
    for a, b in zip(*runs_of(resting[rows]), strict=True):
        if b - a < window.samples(3) and a > 0 and b < len(rows):
            continue
        air = temperature_c[rows[a:b]]
        dead = np.isnan(temperature_c)
        dead |= (temperature_c == np.fmin.reduce(air)) & (temperature_c <= _SCALE_END_C)
        blind = dead[rows[a:b]].mean() > _MOSTLY
        about = np.concatenate([rows[max(a - reach, 0) : a], rows[b : b + reach]])
        details = {
            "blind": blind,
            "lost": blind and not dead[about].all(),
            "cold": not blind and (air <= settings.icing_below_c).any(),
            "abrupt": (speeds[rows[b : b + 2]] >= settings.turning_m_s).any(),
        }
        span = span_of(record.times, rows[a:b], window.interval_s)
        yield Spell(
            STATION, ALL_STILL, *span, {name: float(is_so) for name, is_so in details.items()}
        )


def disconnections(timeline: Timeline) -> list[Stretch]:
    """Neither a calm nor ice takes the thermometer too, and no mild calm lasts a week."""
    found = []
    for one in timeline.stretches(timeline.spells(ALL_STILL), (HOUR, HOUR)):
        logged, mild = timeline.logged(one.start, one.end), not any(one.each("cold"))
        lost = any(one.each("lost")) or (one.each("blind")[0] and _had_air(timeline, one.start))
        not_yet_up = one.start == timeline.start and (one.each("abrupt")[-1] or logged >= DAY)
        no_calm = logged >= LONGEST_CALM and not any(one.each("blind"))
        if logged >= HOUR and (lost or (mild and (not_yet_up or no_calm))):
            found.append(one)
    return found


def apart_from(found: WindowEvidence, disconnected: Sequence[Span]) -> WindowEvidence:
    """Without the stops and the ice that are only that. An older standstill carries on."""
    window = found.window
    reach = [(a - _TOGETHER, b + _TOGETHER) for a, b in disconnected]
    if not (reach := [span for span in reach if span[0] < window.end and span[1] > window.start]):
        return found
    spells = []
    for spell in found.spells:
        parts = outside(spell.start, spell.end, reach)
        if spell.symptom == NEAR_ICE:
            spells += [replace(spell, start=start, end=end) for start, end in parts]
        elif spell.symptom in (STOPPED, FROZEN) and not parts:
            edges = {edge: spell.details[edge] for edge in ("from_start", "to_end")}
            spells.append(replace(spell, symptom=RESTING, details=edges))
        else:
            spells.append(spell)
    return replace(found, spells=spells)


def _had_air(timeline: Timeline, time: np.datetime64) -> bool:
    """Whether a thermometer worked late in the window before one that has just begun then."""
    for before, (_, end), (start, _) in zip(
        timeline.windows, timeline.spans, timeline.spans[1:], strict=False
    ):
        if start <= time <= start + _SAME_DAY:
            faulty = {
                spell.sensor
                for spell in before.spells
                if spell.symptom not in (MILD, RESTING)
                and spell.start + _SAME_DAY < end <= spell.end
            }
            sensors = before.window.sensors
            return any(one.kind == "thermometer" and one.name not in faulty for one in sensors)
    return False
