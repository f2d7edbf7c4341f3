"""The measurements that the networks are given, in the units in which they were logged."""

import numpy as np

from anemo_pipeline.methods.groups import Group
from anemo_pipeline.methods.results import RowValues
from anemo_pipeline.methods.sector_ratio.readings import sound_readings
from anemo_pipeline.methods.sector_ratio.settings import ReadingSettings
from anemo_pipeline.methods.window import Window
from anemo_pipeline.record import FloatArray

_USED = (
    *("mean_m_s", "turbulence_intensity", "standard_power_kw"),
    *("row_weight", "cold", "direction_deg"),
)


def network_readings(window: Window, group: Group, settings: ReadingSettings) -> RowValues:
    """The sound readings, and under the first sensor the air's stability."""
    values = sound_readings(window, group, settings)
    gradient = np.full((len(values), len(values.sensors)), np.nan)
    gradient[:, 0] = _warming_per_100_m(window)
    columns = {name: values[name] for name in _USED} | {"warming_c_per_100_m": gradient}
    return RowValues(values.rows, values.sensors, columns)


def _warming_per_100_m(window: Window) -> FloatArray:
    """From the lowest thermometer to the highest. Air that is warmer aloft shears more."""
    by_height = {
        sensor.height_m: sensor
        for sensor in window.record.of_kind("thermometer")
        if sensor.height_m is not None and sensor.turbine is None
    }
    if len(by_height) < 2:
        return np.full(len(window.record), np.nan)
    low, high = (
        np.where(window.sound[sensor.name], window.record.channel(sensor), np.nan)
        for sensor in (by_height[min(by_height)], by_height[max(by_height)])
    )
    return np.asarray(100 * (high - low) / (max(by_height) - min(by_height)))
