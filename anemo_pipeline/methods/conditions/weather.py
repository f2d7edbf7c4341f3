"""The wind and temperature at each sensor, as told by the instruments that work."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from anemo_pipeline.methods.conditions.runs import repeats, row_medians
from anemo_pipeline.methods.conditions.settings import HIGHEST_STALL_M_S, ConditionSettings
from anemo_pipeline.record import BoolArray, FloatArray, Record, Sensor

# The shear of a very stable night. It is allowed for both ways: in a valley or under a low jet,
# speed falls with height.
_STRONG_SHEAR = 0.5
_DIRECTIONS_DEG = (-360.0, 720.0)
# A negative calibration offset puts a calm slightly below zero.
_LOWEST_SPEED_M_S = -0.5
_VANE_SWING_DEG = 1.0
_PRODUCING_KW, _POWER_STEP_KW = 100.0, 1.01
# Among this many turning cups, one that is far ahead is more likely wrong than all the others.
_CUPS_TO_OUTVOTE, _FAR_AHEAD = 3, 1.5


@dataclass(frozen=True, eq=False)
class Weather:
    """One value per row. `wind_m_s` is 0, and `temperature_c` NaN, where nothing tells.

    `light_air` is where a cup at this height should just turn, on an ordinary profile.
    `steering` is where the nearest cups show enough wind to turn a worn cup, or to hold a vane.
    `may_stall` is where they turn, but in less.
    `stirring` is where no cup of the mast turns, but nothing else speaks for a calm.
    `in_service` is False while a turbine is off or its values are repeated or filled in.
    """

    wind_m_s: FloatArray
    windy: BoolArray
    steering: BoolArray
    light_air: BoolArray
    may_stall: BoolArray
    stirring: BoolArray
    temperature_c: FloatArray
    cold: BoolArray
    in_service: BoolArray


def out_of_range(record: Record, sensor: Sensor, settings: ConditionSettings) -> BoolArray:
    speeds_m_s = _LOWEST_SPEED_M_S, settings.max_speed_m_s
    low, high = _DIRECTIONS_DEG if sensor.kind == "vane" else speeds_m_s
    values = record.channel(sensor)
    return (values < low) | (values > high)


def by_nearness(height_m: float | None, sensors: Iterable[Sensor]) -> list[Sensor]:
    return sorted(sensors, key=lambda one: abs((one.height_m or 0) - (height_m or 0)))


def weather_at_sensors(
    record: Record, spikes: Mapping[Sensor, BoolArray], settings: ConditionSettings
) -> dict[Sensor, Weather]:
    """For each anemometer and vane. A cup that stands still is no witness, so not its own."""
    cups = record.of_kind("anemometer")
    speeds = {cup: _valid(record, cup, settings) for cup in cups}
    moving = {
        cup: np.where((speed > settings.floor_m_s) & ~repeats(speed) & ~spikes[cup], speed, np.nan)
        for cup, speed in speeds.items()
    }
    on_mast = {cup: speed for cup, speed in moving.items() if cup.turbine is None}
    still = {cup: 1 * (speeds[cup] <= settings.floor_m_s) for cup in on_mast}
    on_turbines = _table([moving[cup] for cup in cups if cup.turbine], len(record))
    farm_wind = np.nan_to_num(row_medians(on_turbines))
    temperature = air_temperature_c(record)
    cold = temperature <= settings.icing_below_c
    powers = {sensor.turbine: record.channel(sensor) for sensor in record.of_kind("power")}
    always = np.ones(len(record), dtype=bool)
    no_calm = _no_sign_of_calm(record, [speeds[cup] for cup in on_mast])

    def weather(turbine: str | None, height_m: float | None) -> Weather:
        if turbine is None:
            wind, ordinary, near = _mast_wind(on_mast, height_m, len(record))
            steering = near >= HIGHEST_STALL_M_S
            windy, light = (
                steering & (wind >= settings.turning_m_s),
                ordinary >= settings.light_air_m_s,
            )
            # Bearings wear one at a time, whereas ice stops neighbours together.
            stops = sum(still[cup] for cup in by_nearness(height_m, on_mast)[:3])
            may_stall = (near > 0) & ~steering & (stops <= 1)
            stirring = no_calm & (wind == 0)
            return Weather(
                wind, windy, steering, light, may_stall, stirring, temperature, cold, always
            )
        power = powers.get(turbine)
        in_service = always if power is None else (power > 0) & ~_made_up(power)
        wind = farm_wind
        if power is not None:
            # Where no other turbine tells of the wind, its own output does.
            producing = (farm_wind == 0) & (power >= _PRODUCING_KW) & in_service
            wind = np.where(producing, settings.farm_turning_m_s, farm_wind)
        windy = wind >= settings.farm_turning_m_s
        return Weather(wind, windy, windy, windy, ~always, ~always, temperature, cold, in_service)

    places = {s: (s.turbine, s.height_m) for s in (*cups, *record.of_kind("vane"))}
    at_place = {place: weather(*place) for place in set(places.values())}
    return {sensor: at_place[place] for sensor, place in places.items()}


def air_temperature_c(record: Record) -> FloatArray:
    """A mast's coldest reading, since another may sit in the logger's box; a farm's median."""
    thermometers = record.of_kind("thermometer")
    readings = record.matrix(thermometers)
    if any(one.turbine for one in thermometers):
        return row_medians(readings)
    return np.asarray(np.fmin.reduce(readings, axis=1, initial=np.nan))


def _made_up(power_kw: FloatArray) -> BoolArray:
    """Rows that repeat a value, or that lie on a straight line with the four about them."""
    rounding = min(_POWER_STEP_KW, np.fmax.reduce(power_kw, initial=0) / 500)
    straight = np.zeros(len(power_kw), dtype=bool)
    straight[1:-1] = np.abs(np.diff(power_kw, 2)) <= rounding
    return repeats(power_kw) | (straight & np.roll(straight, 1) & np.roll(straight, -1))


def _mast_wind(
    speeds: dict[Sensor, FloatArray], height_m: float | None, rows: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The least wind that the cups imply at this height, and the same if it rises with height.

    The third is that by the two nearest that turn, which show the calm below a jet.
    """
    if not speeds:
        return np.zeros(rows), np.zeros(rows), np.zeros(rows)
    cups = by_nearness(height_m, speeds)
    shares = np.array([abs(height_m / c.height_m) if height_m and c.height_m else 1 for c in cups])
    turning = np.fmax(np.array([speeds[cup] for cup in cups]), 0)
    ordinary = turning * np.minimum(shares, 1)[:, None] ** _STRONG_SHEAR
    nearest = (turning > 0) & (np.cumsum(turning > 0, axis=0) <= 2)
    near = (nearest * ordinary).sum(axis=0) / np.maximum(nearest.sum(axis=0), 1)
    implied = turning * np.minimum(shares, 1 / shares)[:, None] ** _STRONG_SHEAR
    fastest = implied.max(axis=0)
    level = _FAR_AHEAD * implied >= fastest
    outvoted = (level.sum(axis=0) == 1) & ((turning > 0).sum(axis=0) >= _CUPS_TO_OUTVOTE)
    return np.where(outvoted, (implied * ~level).max(axis=0), fastest), ordinary.max(axis=0), near


def _no_sign_of_calm(record: Record, speeds: list[FloatArray]) -> BoolArray:
    """A vane swings, or no cup is logged, or a lone cup has no vane to bear it out."""
    directions = record.matrix([vane for vane in record.of_kind("vane") if vane.turbine is None])
    swings = np.abs(np.diff(directions, axis=0, prepend=np.nan)) > _VANE_SWING_DEG
    cups = np.count_nonzero(~np.isnan(_table(speeds, len(record))), axis=1)
    lone = (cups == 1) & np.isnan(directions).all(axis=1)
    return np.asarray(swings.any(axis=1) | (cups == 0) | lone)


def _valid(record: Record, sensor: Sensor, settings: ConditionSettings) -> FloatArray:
    return np.where(out_of_range(record, sensor, settings), np.nan, record.channel(sensor))


def _table(columns: list[FloatArray], rows: int) -> FloatArray:
    return np.column_stack(columns) if columns else np.empty((rows, 0))
