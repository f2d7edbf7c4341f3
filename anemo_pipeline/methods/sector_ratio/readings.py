"""A window's sound measurements, and the signs of stability that no loss of speed changes."""

from collections.abc import Sequence

import numpy as np

from anemo_pipeline.methods.groups import Group
from anemo_pipeline.methods.results import RowValues
from anemo_pipeline.methods.sector_ratio.settings import ReadingSettings
from anemo_pipeline.methods.window import Rows, Window
from anemo_pipeline.record import DAY_S, FloatArray, Kind, Sensor, Statistic

_ZERO_CELSIUS_K = 273.15
_STANDARD_AIR_C = 15.0


def sound_readings(window: Window, group: Group, settings: ReadingSettings) -> RowValues:
    """Columns for the group's anemometers, then for the vanes; NaN where a value is unsound."""
    cups, vanes = (*group.sensors, *_blank_nacelles(window, group)), _vanes(window, group)
    speed = _sound(window, cups)
    divisor = np.maximum(speed, 1.0)
    temperature = _beside(window, cups, "thermometer")
    power, pitch = _beside(window, cups, "power"), _beside(window, cups, "pitch")
    hour = window.record.times.astype(np.int64) % DAY_S / 3600
    of_cups = {
        "mean_m_s": speed,
        "turbulence_intensity": window.record.matrix(cups, "std") / divisor,
        "gust_factor": window.record.matrix(cups, "max") / divisor,
        "hour": np.where(window.info.dated, hour[:, None], np.full_like(speed, np.nan)),
        "standard_power_kw": standard_power_kw(power, pitch, temperature, settings),
        # A nacelle anemometer reads differently behind a rotor that stands still.
        "row_weight": np.where(power <= 0, 0.0, 1.0),
        "cold": np.where(temperature < settings.cold_below_c, 1.0, 0.0),
    }
    of_vanes = {
        "direction_deg": _sound(window, vanes),
        "direction_std_deg": _sound(window, vanes, "std"),
    }
    no_cups, no_vanes = (np.full((len(speed), len(s)), np.nan) for s in (cups, vanes))
    columns = {name: np.hstack([values, no_vanes]) for name, values in of_cups.items()}
    columns |= {name: np.hstack([no_cups, values]) for name, values in of_vanes.items()}
    return RowValues(window.rows, tuple(sensor.name for sensor in (*cups, *vanes)), columns)


def standard_power_kw(
    power_kw: FloatArray, pitch_deg: FloatArray, air_c: FloatArray, settings: ReadingSettings
) -> FloatArray:
    """The power in standard air; NaN where the turbine is off or holds power back."""
    air_k = _ZERO_CELSIUS_K + np.nan_to_num(air_c, nan=_STANDARD_AIR_C)
    standard = power_kw * air_k / (_ZERO_CELSIUS_K + _STANDARD_AIR_C)
    return np.where((power_kw > 0) & ~(pitch_deg > settings.max_pitch_deg), standard, np.nan)


def column_of(values: RowValues, column: str, sensor: str) -> FloatArray:
    """One sensor's values; all NaN where it is absent."""
    if sensor not in values.sensors or column not in values.columns:
        return np.full(len(values), np.nan)
    return values[column][:, values.sensors.index(sensor)]


def joined(parts: Sequence[RowValues]) -> RowValues:
    """Windows end to end, although their sensors may differ."""
    sensors = tuple(dict.fromkeys(sensor for part in parts for sensor in part.sensors))
    place = {sensor: index for index, sensor in enumerate(sensors)}
    rows = joined_rows([part.rows for part in parts])
    names = dict.fromkeys(name for part in parts for name in part.columns)
    columns = {name: np.full((len(rows), len(sensors)), np.nan) for name in names}
    start = 0
    for part in parts:
        for name, values in part.columns.items():
            columns[name][start : start + len(part), [place[s] for s in part.sensors]] = values
        start += len(part)
    return RowValues(rows, sensors, columns)


def joined_rows(parts: Sequence[Rows]) -> Rows:
    return Rows(
        np.concatenate([part.times for part in parts]),
        np.concatenate([part.files for part in parts]),
        np.concatenate([part.numbers for part in parts]),
    )


def _blank_nacelles(window: Window, group: Group) -> list[Sensor]:
    """Anemometers without a value in the window, which their turbine's power can stand in for."""
    present = {cup.turbine for cup in group.sensors}
    producing = {sensor.turbine for sensor in window.record.of_kind("power")}
    blank = [] if None in present else sorted(filter(None, producing - present))
    return [Sensor(turbine, "anemometer", turbine=turbine) for turbine in blank]


def _vanes(window: Window, group: Group) -> list[Sensor]:
    """The mast's vanes for a mast, the turbines' for a farm; any where those are missing."""
    vanes = window.record.of_kind("vane")
    on_mast = group.sensors[0].turbine is None
    return [vane for vane in vanes if (vane.turbine is None) == on_mast] or list(vanes)


def _sound(window: Window, sensors: Sequence[Sensor], statistic: Statistic = "mean") -> FloatArray:
    values = window.record.matrix(sensors, statistic)
    for index, sensor in enumerate(sensors):
        values[np.logical_not(window.sound.get(sensor.name, False)), index] = np.nan
    return values


def _beside(window: Window, cups: Sequence[Sensor], kind: Kind) -> FloatArray:
    """For each anemometer, the reading of this kind on its own turbine or mast."""
    beside = {sensor.turbine: sensor for sensor in window.record.of_kind(kind)}
    values = np.full((len(window.record), len(cups)), np.nan)
    for index, cup in enumerate(cups):
        if sensor := beside.get(cup.turbine):
            sound = window.sound.get(sensor.name, True)
            values[:, index] = np.where(sound, window.record.channel(sensor), np.nan)
    return values
