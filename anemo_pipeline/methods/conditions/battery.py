"""A battery that sinks below its own usual voltage."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from anemo_pipeline.methods.conditions.runs import span_of
from anemo_pipeline.methods.conditions.settings import VOLTAGE, ConditionSettings
from anemo_pipeline.methods.conditions.timeline import Timeline
from anemo_pipeline.methods.evidence import Spell
from anemo_pipeline.methods.window import WindowInfo
from anemo_pipeline.record import DAY, Record

# Nights tell of the charge, as the sun lifts the voltage by day. A modem's call is too brief.
_NIGHT_QUANTILE = 0.1
# Above the middle, so that a long decline does not become usual.
_USUAL_QUANTILE = 0.75
_LEAST_DAYS, _LEAST_SAMPLES = 3, 6


def find_voltages(record: Record, window: WindowInfo) -> Iterator[Spell]:
    """The details have the low voltage of each of the window's days, by the day's number."""
    days = (record.times - window.start) // DAY
    for battery in record.of_kind("battery"):
        volts = record.channel(battery)
        by_day = {str(day): volts[(days == day) & ~np.isnan(volts)] for day in np.unique(days)}
        lows = {
            day: float(np.sort(values)[int(_NIGHT_QUANTILE * len(values))])
            for day, values in by_day.items()
            if len(values) >= window.samples(_LEAST_SAMPLES)
        }
        span = span_of(record.times, np.array([0, -1]), window.interval_s)
        yield Spell(battery.name, VOLTAGE, *span, lows)


def low_days(timeline: Timeline, settings: ConditionSettings) -> Iterator[Spell]:
    """Each day is held against the days before it."""
    earlier: dict[str, list[float]] = defaultdict(list)
    for found in timeline.windows:
        for spell in (one for one in found.spells if one.symptom == VOLTAGE):
            known = earlier[spell.sensor]
            for day in sorted(spell.details, key=int):
                volts, start = spell.details[day], found.window.start + int(day) * DAY
                usual = sorted(known)[int(_USUAL_QUANTILE * len(known))] if known else 0
                if len(known) >= _LEAST_DAYS and volts < usual * settings.low_battery_pct / 100:
                    span = max(start, spell.start), min(start + DAY, spell.end)
                    yield Spell(spell.sensor, VOLTAGE, *span, {"value": volts, "usual": usual})
                else:
                    known.append(volts)
