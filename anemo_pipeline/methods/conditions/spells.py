"""The symptoms that one window shows, and the rows that they spoil."""

from collections.abc import Sequence

import numpy as np

from anemo_pipeline.methods.conditions import channels, icing
from anemo_pipeline.methods.conditions.battery import find_voltages
from anemo_pipeline.methods.conditions.disconnection import find_all_still
from anemo_pipeline.methods.conditions.gaps import find_gaps
from anemo_pipeline.methods.conditions.runs import runs_of
from anemo_pipeline.methods.conditions.seasons import find_mild_weather
from anemo_pipeline.methods.conditions.settings import ALL_STILL, HARMLESS, SPIKE, ConditionSettings
from anemo_pipeline.methods.conditions.spikes import find_spikes
from anemo_pipeline.methods.conditions.standstill import find_standstills
from anemo_pipeline.methods.conditions.vanes import find_astray
from anemo_pipeline.methods.conditions.weather import air_temperature_c, weather_at_sensors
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

    of_station = [] if window.standalone else list(find_gaps(record, window))
    of_station += channels.find_channel_faults(record, window)
    record = channels.without(record, of_station)
    temperature_c = air_temperature_c(record)
    if not window.standalone:
        cold = temperature_c <= settings.icing_below_c
        of_cups = channels.find_statistic_faults(record, window, cold, settings)
        record = channels.without(record, of_cups)
        of_station += [*of_cups, *find_voltages(record, window)]
        of_station += find_all_still(record, window, temperature_c, settings)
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
    spells += of_station
    if sum(not vane.turbine for vane in record.of_kind("vane")) > 1:
        spells += find_astray(record, window, weather, sound_rows(record, spells))
    return sorted(spells, key=lambda spell: (spell.start, spell.sensor, spell.symptom))


def sound_rows(record: Record, spells: Sequence[Spell]) -> dict[str, BoolArray]:
    """For every sensor, the rows that hold a value and show no symptom."""
    sound = {sensor.name: ~np.isnan(record.channel(sensor)) for sensor in record.sensors}
    for spell in spells:
        names = [spell.sensor] if spell.symptom not in HARMLESS and spell.sensor in sound else []
        if spell.symptom == ALL_STILL and spell.details["blind"]:
            names = [one.name for one in record.sensors if one.kind in ("anemometer", "vane")]
        for name in names:
            first, last = np.searchsorted(record.times, np.array([spell.start, spell.end]))
            sound[name][first:last] = False
    return sound
