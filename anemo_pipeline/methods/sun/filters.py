"""The range and icing checks that both of the paper's methods start with (section 2.1)."""

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat

from anemo_pipeline.methods.groups import Group
from anemo_pipeline.methods.surroundings import nearest_channel
from anemo_pipeline.methods.window import Window
from anemo_pipeline.options import Options
from anemo_pipeline.record import BoolArray, TimeArray


class FilterSettings(Options):
    min_speed_m_s: PositiveFloat = 0.4
    max_speed_m_s: PositiveFloat = 75.0
    icing_temperature_c: float = 0.0
    icing_speed_std_m_s: NonNegativeFloat = 0.05
    """The paper says "zero or near zero": these are half of what its loggers resolve."""
    icing_direction_std_deg: NonNegativeFloat = 0.5
    icing_margin_minutes: NonNegativeFloat = 30.0


def range_and_icing(
    window: Window, group: Group, settings: FilterSettings
) -> dict[str, BoolArray | None]:
    """The rows that each rule drops, in order; None for a rule without its channels."""
    speeds = window.record.matrix(group.sensors)
    out_of_range = (speeds < settings.min_speed_m_s) | (speeds > settings.max_speed_m_s)
    iced = _iced(window, group, settings)
    margin_s = 60 * settings.icing_margin_minutes
    return {
        "speed_missing": np.isnan(speeds.sum(axis=1)),
        "speed_range": np.asarray(out_of_range.any(axis=1)),
        "icing": iced,
        "icing_margin": None if iced is None else _near(window.record.times, iced, margin_s),
    }


def _iced(window: Window, group: Group, settings: FilterSettings) -> BoolArray | None:
    record = window.record
    still = [
        record.channel(cup, "std") <= settings.icing_speed_std_m_s
        for cup in group.sensors
        if record.has(cup, "std")
    ]
    if (direction_std := nearest_channel(window, group, "vane", "std")) is not None:
        still.append(direction_std <= settings.icing_direction_std_deg)
    if not still:
        return None
    temperature = nearest_channel(window, group, "thermometer")
    # Where the temperature is unknown, it may be freezing.
    may_freeze = True if temperature is None else ~(temperature > settings.icing_temperature_c)
    return np.asarray(np.any(still, axis=0) & may_freeze)


def _near(times: TimeArray, marked: BoolArray, margin_s: float) -> BoolArray:
    seconds = times.astype(np.int64)
    first = np.searchsorted(seconds[marked], seconds - margin_s, side="left")
    after_last = np.searchsorted(seconds[marked], seconds + margin_s, side="right")
    return after_last > first
