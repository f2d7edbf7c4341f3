"""A vane that hangs, wanders or runs backwards, against the others. A constant turn is none."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from anemo_pipeline.methods.common.angles import median_angle, wrapped
from anemo_pipeline.methods.conditions.runs import runs_of, span_of
from anemo_pipeline.methods.conditions.settings import ASTRAY
from anemo_pipeline.methods.conditions.timeline import ON_PROBATION, Timeline
from anemo_pipeline.methods.conditions.weather import Weather, by_nearness
from anemo_pipeline.methods.evidence import Episode, Exclusion, Spell
from anemo_pipeline.methods.window import WindowInfo
from anemo_pipeline.record import DAY, BoolArray, FloatArray, Record, Sensor, TimeArray, has_cups

# The wind seldom turns further between neighbouring heights, and then not for hours.
_APART_DEG, _VEER_DEG_PER_M = 30.0, 0.2
# It strays where this share of so many samples is apart: most for hours, or many for a day.
_STRETCHES = ((0.5, 36), (0.25, 144))
# A difference that holds for a day of wind is a turned north mark.
_TURN_SAMPLES = 144
# Hours apart that make a fault. In the cold, ice may hold a vane back for days.
_MILD_H, _COLD_H = 6.0, 72.0
_IN_STEP_DEG = 15.0


def find_astray(
    record: Record,
    window: WindowInfo,
    weather: Mapping[Sensor, Weather],
    sound: Mapping[str, BoolArray],
) -> Iterator[Spell]:
    """Each is held against its two nearest. With one `witnesses`, either may be at fault."""
    directions = {
        vane: np.where(sound[vane.name] & weather[vane].steering, record.channel(vane), np.nan)
        for vane in record.of_kind("vane")
        if not vane.turbine
    }
    length = _rows(window, _STRETCHES[0][1])
    for vane, own in directions.items():
        shared = {other: np.isfinite(own + theirs).sum() for other, theirs in directions.items()}
        others = [one for one in by_nearness(vane.height_m, directions) if one != vane]
        most = max((shared[one] for one in others), default=0)
        others = [one for one in others if 2 * shared[one] >= most][:2]
        rows = np.flatnonzero(np.isfinite(own + sum(directions[one] for one in others)))
        if not has_cups(vane) or not others or len(rows) < length:
            continue
        theirs = [directions[one][rows] for one in others]
        backwards = all(_is_mirrored(own[rows], one) for one in theirs)
        off = np.ones(len(rows), dtype=bool)
        for other, direction in zip(() if backwards else others, theirs, strict=False):
            limit = _APART_DEG + _VEER_DEG_PER_M * abs((vane.height_m or 0) - (other.height_m or 0))
            off &= _strays(own[rows] - direction, limit, window, length // 2)
        for part in _stretches(off, record.times[rows], window):
            erratic = [_is_erratic(one[part]) for one in (own[rows], *theirs)]
            if erratic == [False, True]:
                continue
            apart = rows[part][off[part]]
            hours = np.where(weather[vane].cold[apart], _COLD_H, _MILD_H)
            details = {
                "proof": float(np.sum(window.interval_s / 3600 / hours)),
                "backwards": float(backwards),
                "witnesses": 2.0 if erratic == [True, False] else float(len(others)),
            }
            # Between the windy rows of a window that it fills, it was no better.
            whole = 2 * (part.stop - part.start) > len(rows) > window.samples(_TURN_SAMPLES)
            first = 0 if whole and part.start < length else apart[0]
            last = len(record) - 1 if whole and part.stop > len(rows) - length else apart[-1]
            span = span_of(record.times, np.array([first, last]), window.interval_s)
            yield Spell(vane.name, ASTRAY, *span, details)


def judge_vanes(timeline: Timeline) -> tuple[list[Episode], list[Exclusion]]:
    episodes, brief = [], []
    # A steady wind can hide the fault for a whole window.
    stretches = timeline.stretches(timeline.spells(ASTRAY), (ON_PROBATION[1], ON_PROBATION[1]))
    for one in stretches:
        if not one.is_proven:
            brief += [Exclusion(one.sensor, "disagrees", s.start, s.end) for s in one.spells]
            continue
        rivals = sorted(
            {o.sensor for o in stretches if o.start < one.end and one.start < o.end} - {one.sensor}
        )
        fault = "runs backwards" if any(one.each("backwards")) else "hangs or wanders"
        check = "wiring" if any(one.each("backwards")) else "tail, bearing and cable"
        reason = f"It {fault}: it does not follow the other vanes in wind. Check its {check}."
        if rivals and max(one.each("witnesses")) == 1:
            reason = (
                f"It or {' or '.join(rivals)} {fault}: they disagree in wind, and no third vane "
                f"tells which is right. Check the {check} of both."
            )
        episodes.append(Episode(one.sensor, "degraded", one.start, one.until, reason))
    return episodes, brief


def _strays(difference: FloatArray, limit: float, window: WindowInfo, least: int) -> BoolArray:
    """Rows that leave the running median of the difference, which keeps a step as it is."""
    off = np.abs(wrapped(difference - median_angle(difference))) > limit
    if np.count_nonzero(off) < least:
        return np.zeros(len(off), dtype=bool)
    reach, radians = window.samples(_TURN_SAMPLES), np.radians(difference)
    east, north = (
        np.median(
            sliding_window_view(np.pad(part, reach, "median", stat_length=5), 2 * reach + 1), 1
        )
        for part in (np.sin(radians), np.cos(radians))
    )
    return np.abs(wrapped(difference - np.degrees(np.arctan2(east, north)))) > limit


def _rows(window: WindowInfo, samples: int) -> int:
    return max(window.samples(samples), 6)


def _stretches(off: BoolArray, times: TimeArray, window: WindowInfo) -> Sequence[slice]:
    """From the first to the last row that is off, wherever many are."""
    dense = np.zeros(len(off), dtype=bool)
    for share, samples in _STRETCHES if off.any() else ():
        span = np.ones(min(_rows(window, samples), len(off)))
        many = np.convolve(off, span, "valid") > share * _rows(window, samples)
        dense |= np.convolve(many, span) > 0
    found: list[slice] = []
    for a, b in zip(*runs_of(dense), strict=True):
        first, last = a + np.flatnonzero(off[a:b])[[0, -1]]
        if found and times[first] - times[found[-1].stop - 1] <= 2 * DAY:
            first = found.pop().start
        found.append(slice(first, last + 1))
    return found


def _is_mirrored(one: FloatArray, other: FloatArray) -> bool:
    """Their sum is steady, and their difference is not."""

    def steady(angles: FloatArray) -> float:
        return float(np.mean(np.abs(wrapped(angles - median_angle(angles))) < _IN_STEP_DEG))

    return steady(one - other) < 0.6 and steady(one + other) > 0.8


def _is_erratic(directions: FloatArray) -> bool:
    """No wind that turns a vane swings so far in most rows."""
    return bool(np.median(np.abs(wrapped(np.diff(directions)))) > _APART_DEG)
