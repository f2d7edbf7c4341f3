"""Symptoms that need no model: a sensor that stands still while the others turn."""

from collections.abc import Sequence

import numpy as np
from pydantic import PositiveFloat, PositiveInt

from anemo_pipeline.methods.evidence import Spell
from anemo_pipeline.methods.window import WindowInfo
from anemo_pipeline.options import Options
from anemo_pipeline.record import BoolArray, Record

VERSION = 1


class ConditionSettings(Options):
    turning_m_s: PositiveFloat = 3.0
    min_stuck_samples: PositiveInt = 6


def find_spells(record: Record, window: WindowInfo, settings: ConditionSettings) -> list[Spell]:
    """Runs of one repeated value during which some anemometer turns."""
    turning = (record.matrix(record.of_kind("anemometer")) > settings.turning_m_s).sum(axis=1) > 0
    step = np.timedelta64(window.interval_s, "s")
    return [
        Spell(sensor.name, "stuck", record.times[run[0]], record.times[run[-1]] + step)
        for sensor in (*record.of_kind("anemometer"), *record.of_kind("vane"))
        for run in np.split(
            np.arange(len(record)), np.flatnonzero(np.diff(record.channel(sensor))) + 1
        )
        if len(run) > 1 and turning[run].sum() >= window.samples(settings.min_stuck_samples)
    ]


def sound_rows(record: Record, spells: Sequence[Spell]) -> dict[str, BoolArray]:
    """For every sensor, the rows that hold a value and lie in none of its spells."""
    sound = {sensor.name: ~np.isnan(record.channel(sensor)) for sensor in record.sensors}
    for spell in spells:
        sound[spell.sensor] &= (record.times < spell.start) | (record.times >= spell.end)
    return sound
