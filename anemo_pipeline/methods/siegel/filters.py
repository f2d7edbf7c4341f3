"""The paper's row filters (section 4.1, tables 1 and 2)."""

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from anemo_pipeline.methods.groups import Group
from anemo_pipeline.methods.results import Filtered
from anemo_pipeline.methods.window import MAX_LEADING_ROWS, Window
from anemo_pipeline.options import Options
from anemo_pipeline.record import BoolArray, FloatArray, Sensor, Statistic


class FilterSettings(Options):
    skip_first_rows: int = Field(default=20, ge=0, le=MAX_LEADING_ROWS)
    min_speed_m_s: NonNegativeFloat = 0.5
    max_speed_m_s: PositiveFloat = 26.0
    min_temperature_c: float = -40.0
    max_temperature_c: float = 120.0
    min_direction_deg: float = 50.0
    """The shadow of the paper's masts. A negative value keeps every direction."""
    min_direction_std_deg: float = 0.0


class PairFilterSettings(FilterSettings):
    min_speed_std_m_s: float = 1.0
    """Against icing. The paper leaves it out for shear arrays, where it dropped too much."""


def filter_rows(window: Window, group: Group, settings: FilterSettings) -> Filtered:
    """Give each dropped row the first rule that it breaks. A missing value breaks its rule."""
    record = window.record
    height_m = group.sensors[0].height_m
    vane = window.nearest_working("vane", height_m)
    thermometer = window.nearest_working("thermometer", height_m)
    speeds = record.matrix(group.sensors)

    def not_above(sensor: Sensor | None, statistic: Statistic, limit: float) -> BoolArray | None:
        if sensor is None or not record.has(sensor, statistic):
            return None
        return ~(record.channel(sensor, statistic) > limit)

    drops: dict[str, BoolArray | None] = {
        "start_of_record": window.rows_before + np.arange(len(record)) < settings.skip_first_rows,
        "speed_missing": np.isnan(speeds.sum(axis=1)),
        "speed_range": _outside(speeds, settings.min_speed_m_s, settings.max_speed_m_s),
    }
    if isinstance(settings, PairFilterSettings):
        steady = [not_above(cup, "std", settings.min_speed_std_m_s) for cup in group.sensors]
        logged = [rows for rows in steady if rows is not None]
        drops["speed_std"] = np.any(logged, axis=0) if logged else None
    drops["temperature_range"] = (
        None
        if thermometer is None
        else _outside(
            record.matrix([thermometer]), settings.min_temperature_c, settings.max_temperature_c
        )
    )
    drops["direction"] = not_above(vane, "mean", settings.min_direction_deg)
    drops["direction_std"] = not_above(vane, "std", settings.min_direction_std_deg)
    return Filtered.from_rules(len(record), drops)


def _outside(values: FloatArray, low: float, high: float) -> BoolArray:
    return np.asarray(~((values >= low) & (values <= high)).all(axis=1))
