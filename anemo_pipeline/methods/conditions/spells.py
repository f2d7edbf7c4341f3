"""The symptoms that one window shows, and the rows that they spoil."""

from collections.abc import Sequence

import numpy as np

from anemo_pipeline.methods.conditions import icing
from anemo_pipeline.methods.conditions.runs import runs_of
from anemo_pipeline.methods.conditions.seasons import find_mild_weather
from anemo_pipeline.methods.conditions.settings import (
    HARMLESS,
    OUT_OF_RANGE,
    SPIKE,
    STUCK,
    ConditionSettings,
)
from anemo_pipeline.methods.conditions.spikes import find_spikes
from anemo_pipeline.methods.conditions.standstill import find_standstills
from anemo_pipeline.methods.conditions.weather import (
    out_of_range,
    weather_at_sensors,
    without_signal,
)
from anemo_pipeline.methods.evidence import Spell
from anemo_pipeline.methods.window import WindowInfo
from anemo_pipeline.record import BoolArray, Record, Sensor


def find_spells(record: Record, window: WindowInfo, settings: ConditionSettings) -> list[Spell]:
    """Every symptom of every sensor, in order of time."""
    if not len(record):
        return []
    step = np.timedelta64(window.interval_s, "s")

    def spells_of(sensor: Sensor, symptom: str, rows: BoolArray) -> list[Spell]:
        return [
            Spell(sensor.name, symptom, record.times[start], record.times[end - 1] + step)
            for start, end in zip(*runs_of(rows), strict=True)
        ]

    spikes = find_spikes(record, settings)
    weather = weather_at_sensors(record, spikes, settings)
    spells = find_mild_weather(record, window, settings)
    for sensor, around in weather.items():
        spells += find_standstills(record, window, sensor, around, settings)
        if sensor.kind == "anemometer":
            spells += icing.find_slowed(record, window, sensor, around, settings)
            spells += spells_of(sensor, SPIKE, spikes[sensor])
    spells = icing.with_shared_stops_frozen(spells, settings)
    spells += icing.find_near_ice(record, window, spells, list(weather), settings)
    for sensor in (*record.of_kind("thermometer"), *record.of_kind("hygrometer")):
        impossible = out_of_range(record, sensor, settings)
        spells += spells_of(sensor, OUT_OF_RANGE, impossible)
        if sensor.kind == "thermometer":
            spells += spells_of(sensor, STUCK, without_signal(record, sensor) & ~impossible)
    return sorted(spells, key=lambda spell: (spell.start, spell.sensor, spell.symptom))


def sound_rows(record: Record, spells: Sequence[Spell]) -> dict[str, BoolArray]:
    """For every sensor, the rows that hold a value and show no symptom."""
    sound = {sensor.name: ~np.isnan(record.channel(sensor)) for sensor in record.sensors}
    for spell in spells:
        if spell.symptom not in HARMLESS and spell.sensor in sound:
            first, last = np.searchsorted(record.times, np.array([spell.start, spell.end]))
            sound[spell.sensor][first:last] = False
    return sound
