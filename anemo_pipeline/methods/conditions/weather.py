"""The wind and temperature at each sensor, as told by the instruments that work."""

from dataclasses import dataclass

import numpy as np

from anemo_pipeline.methods.conditions.runs import repeats
from anemo_pipeline.methods.conditions.settings import ConditionSettings
from anemo_pipeline.record import BoolArray, FloatArray, Record, Sensor

# The shear of a very stable night, so that wind aloft is never overrated lower down.
_STRONG_SHEAR = 0.5
_RANGES = {"vane": (-360.0, 720.0), "thermometer": (-70.0, 65.0), "hygrometer": (0.0, 110.0)}
# A negative calibration offset puts a calm slightly below zero.
_LOWEST_SPEED_M_S = -0.5


@dataclass(frozen=True, eq=False)
class Weather:
    """One value per row. `wind_m_s` is 0, and `temperature_c` NaN, where nothing tells.

    `in_service` is False while a turbine is off or its controller repeats old values.
    """

    wind_m_s: FloatArray
    windy: BoolArray
    temperature_c: FloatArray
    cold: BoolArray
    in_service: BoolArray


def out_of_range(record: Record, sensor: Sensor, settings: ConditionSettings) -> BoolArray:
    ranges = {**_RANGES, "anemometer": (_LOWEST_SPEED_M_S, settings.max_speed_m_s)}
    low, high = ranges.get(sensor.kind, (-np.inf, np.inf))
    values = record.channel(sensor)
    return (values < low) | (values > high)


def weather_at_sensors(record: Record, settings: ConditionSettings) -> dict[Sensor, Weather]:
    """For each anemometer and vane. A cup that stands still is no witness, so not its own."""

    def valid(sensor: Sensor) -> FloatArray:
        return np.where(out_of_range(record, sensor, settings), np.nan, record.channel(sensor))

    cups = record.of_kind("anemometer")
    speeds = {cup: valid(cup) for cup in cups}
    moving = {
        cup: np.where((speed > settings.floor_m_s) & ~repeats(speed), speed, np.nan)
        for cup, speed in speeds.items()
    }
    on_mast = {cup: speed for cup, speed in moving.items() if cup.turbine is None}
    farm_wind = np.nan_to_num(_median([moving[cup] for cup in cups if cup.turbine], len(record)))
    temperature = _temperature({s: valid(s) for s in record.of_kind("thermometer")}, len(record))
    cold = temperature <= settings.icing_below_c
    powers = {sensor.turbine: record.channel(sensor) for sensor in record.of_kind("power")}

    def weather(turbine: str | None, height_m: float | None) -> Weather:
        in_service = np.ones(len(record), dtype=bool)
        if turbine is None:
            wind = _mast_wind(on_mast, height_m, len(record))
            return Weather(wind, wind >= settings.turning_m_s, temperature, cold, in_service)
        if turbine in powers:
            in_service = (powers[turbine] > 0) & ~repeats(powers[turbine])
        windy = farm_wind >= settings.farm_turning_m_s
        return Weather(farm_wind, windy, temperature, cold, in_service)

    places = {s: (s.turbine, s.height_m) for s in (*cups, *record.of_kind("vane"))}
    at_place = {place: weather(*place) for place in set(places.values())}
    return {sensor: at_place[place] for sensor, place in places.items()}


def _mast_wind(speeds: dict[Sensor, FloatArray], height_m: float | None, rows: int) -> FloatArray:
    """The least wind that the fastest cup implies at this height."""
    wind = np.zeros(rows)
    for cup, speed in speeds.items():
        share = height_m / cup.height_m if height_m and cup.height_m else 1.0
        wind = np.fmax(wind, speed * min(abs(share), 1.0) ** _STRONG_SHEAR)
    return wind


def _temperature(readings: dict[Sensor, FloatArray], rows: int) -> FloatArray:
    """A mast's coldest reading, since another may sit in the logger's box; a farm's median."""
    if any(sensor.turbine for sensor in readings):
        return _median(list(readings.values()), rows)
    return np.asarray(np.fmin.reduce([np.full(rows, np.nan), *readings.values()]))


def _median(columns: list[FloatArray], rows: int) -> FloatArray:
    """The lower median of each row's values. Several times quicker than nanmedian."""
    if not columns:
        return np.full(rows, np.nan)
    ordered = np.sort(np.column_stack(columns), axis=1)
    middle = (np.count_nonzero(~np.isnan(ordered), axis=1) - 1) // 2
    return np.asarray(ordered[np.arange(rows), middle])
