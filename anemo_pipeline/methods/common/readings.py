"""The sound measurements of a mast or a farm, by channel, in the form that is compared."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from anemo_pipeline.methods.common.power_curves import telling_power_kw
from anemo_pipeline.methods.common.statistics import median_of_known
from anemo_pipeline.methods.results import RowValues
from anemo_pipeline.methods.window import Rows
from anemo_pipeline.options import Options
from anemo_pipeline.record import (
    DAY,
    DAY_S,
    STANDARD_INTERVAL_S,
    BoolArray,
    FloatArray,
    IntArray,
    Kind,
    Record,
    Sensor,
    TimeArray,
    same_text,
    typical_interval_s,
)

# Thin ice comes before the ice that stops a cup, and outlasts it.
_ICE_LINGERS = DAY
_CONTROLS: tuple[Kind, ...] = ("power", "pitch", "rotor")
_LEAST_RISE_M = 10.0
_CHILLY_C = 6.0
_BY_CHANNEL = ("means", "spreads", "powers_kw", "outputs_kw")
_BY_ROW = ("times", "hour", "warming_c_per_100_m", "chilly", "frost", "iced")


class ReadingSettings(Options):
    max_pitch_deg: float = 3.0
    """Blades turned out further than this mean a turbine that is curtailed or at rated power."""
    cold_below_c: float = 1.0
    """Thin ice slows a cup without stopping it, so colder rows are the last resort."""


@dataclass(frozen=True, eq=False)
class Readings:
    """`means` has each anemometer's and vane's, with NaN where it is unsound.

    `spreads` is a cup's turbulence intensity or a vane's standard deviation. By a turbine's
    anemometer, `outputs_kw` is its power as logged, and `powers_kw` that in standard air, where
    it tells of the wind. `chilly` air stiffens a sound bearing. `frost` marks rows that may hold
    thin ice, and `iced` those near ice that was seen.
    """

    sensors: dict[str, Sensor]
    means: dict[str, FloatArray]
    spreads: dict[str, FloatArray]
    powers_kw: dict[str, FloatArray]
    outputs_kw: dict[str, FloatArray]
    times: TimeArray
    hour: FloatArray
    warming_c_per_100_m: FloatArray
    chilly: BoolArray
    frost: BoolArray
    iced: BoolArray

    def __len__(self) -> int:
        return len(self.times)

    @cached_property
    def interval_s(self) -> int:
        return typical_interval_s(self.times)

    @property
    def row_worth(self) -> float:
        """In 10-minute rows. An hour's mean tells about as much as three of those."""
        return min(self.interval_s / STANDARD_INTERVAL_S, 3.0)

    def of_kind(self, kind: Kind) -> list[str]:
        return [name for name, sensor in self.sensors.items() if sensor.kind == kind]

    def take(self, rows: slice | BoolArray | IntArray) -> Self:
        taken: dict[str, Any] = {name: getattr(self, name)[rows] for name in _BY_ROW}
        for part in _BY_CHANNEL:
            taken[part] = {name: values[rows] for name, values in getattr(self, part).items()}
        return replace(self, **taken)

    def matrix(self, names: Sequence[str], of: dict[str, FloatArray] | None = None) -> FloatArray:
        """(row, channel) means, or values `of` another kind; NaN for an absent channel."""
        channels = self.means if of is None else of
        values = np.full((len(self), len(names)), np.nan)
        for place, name in enumerate(names):
            if name in channels:
                values[:, place] = channels[name]
        return values

    def changed(
        self, names: Iterable[str], rows: BoolArray, change: Callable[[FloatArray], FloatArray]
    ) -> Self:
        """With these channels' means changed on these rows."""
        new = {
            name: np.where(rows, change(self.means[name]), self.means[name])
            for name in names
            if name in self.means
        }
        return replace(self, means=self.means | new)

    def without(self, names: Iterable[str], rows: BoolArray) -> Self:
        return self.changed(names, rows, lambda values: values * np.nan)

    def as_values(self, rows: Rows | None = None) -> RowValues:
        """The columns of `normalized`: for the anemometers, and then for the vanes."""
        cups, vanes = self.of_kind("anemometer"), self.of_kind("vane")
        names, count = (*cups, *vanes), len(self)
        is_cup = np.arange(len(names)) < len(cups)

        def of_cups(values: FloatArray) -> FloatArray:
            return np.where(is_cup, values, np.nan)

        means, spreads = self.matrix(names), self.matrix(names, self.spreads)
        columns = {
            "mean_m_s": of_cups(means),
            "turbulence_intensity": of_cups(spreads),
            "hour": of_cups(self.hour[:, None]),
            "standard_power_kw": self.matrix(names, self.powers_kw),
            "row_weight": of_cups(np.where(self.matrix(names, self.outputs_kw) <= 0, 0.0, 1.0)),
            "cold": of_cups(self.frost[:, None].astype(float)),
            "warming_c_per_100_m": np.where(
                np.arange(len(names)) == 0, self.warming_c_per_100_m[:, None], np.nan
            ),
            "direction_deg": np.where(is_cup, np.nan, means),
            "direction_std_deg": np.where(is_cup, np.nan, spreads),
        }
        unnamed = Rows(self.times, same_text("", count), np.arange(count)) if rows is None else rows
        return RowValues(unnamed, names, columns)


def joined(parts: Sequence[Readings]) -> Readings:
    """End to end, although their channels may differ."""
    whole: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts]) for name in _BY_ROW
    }
    for kind in _BY_CHANNEL:
        held = [(getattr(part, kind), np.full(len(part), np.nan)) for part in parts]
        names = sorted({name for own, _ in held for name in own})
        whole[kind] = {n: np.concatenate([own.get(n, blank) for own, blank in held]) for n in names}
    return Readings({name: one for part in parts for name, one in part.sensors.items()}, **whole)


def read(
    record: Record,
    sound: Mapping[str, BoolArray],
    of_farm: bool,
    settings: ReadingSettings,
    dated: bool = True,
    ice: Iterable[tuple[str, np.datetime64, np.datetime64]] = (),
) -> Readings:
    """Of the farm or of the mast. `ice` lists each sensor that ice stopped or slowed, and when."""

    def values(sensor: Sensor | None) -> FloatArray:
        if sensor is None or sensor.name not in sound:
            return np.full(len(record), np.nan)
        return np.where(sound[sensor.name], record.channel(sensor), np.nan)

    beside = {(sensor.turbine, sensor.kind): sensor for sensor in record.sensors}
    temperatures = {one: values(one) for one in record.of_kind("thermometer")}
    # The site's, as a nacelle's own thermometer is often wrong or missing.
    air = median_of_known(np.column_stack([values(None), *temperatures.values()]))
    sensors = {one.name: one for one in _own_sensors(record, of_farm)}
    means, spreads, powers, outputs = {}, {}, {}, {}
    for name, sensor in sensors.items():
        means[name] = mean = values(sensor)
        if sensor.kind == "anemometer" and (sensor.turbine, "power") in beside and of_farm:
            power, pitch, rotor = (values(beside.get((sensor.turbine, kind))) for kind in _CONTROLS)
            powers[name] = telling_power_kw(power, pitch > settings.max_pitch_deg, rotor, air)
            outputs[name] = power
        if record.has(sensor, "std"):
            divisor = np.maximum(mean, 1) if sensor.kind == "anemometer" else mean * 0 + 1
            spreads[name] = record.channel(sensor, "std") / divisor
    iced = np.zeros(len(record), dtype=bool)
    for name, start, end in ice:
        if name in means:
            reach = np.array([start - _ICE_LINGERS, end + _ICE_LINGERS])
            iced[slice(*np.searchsorted(record.times, reach))] = True
    frost = np.where(np.isnan(air), iced, air < settings.cold_below_c)
    hour = record.times.astype(np.int64) % DAY_S / 3600 + (0 if dated else np.nan)
    warming = _warming_per_100_m({} if of_farm else temperatures, len(record))
    return Readings(
        sensors,
        means,
        spreads,
        powers,
        outputs,
        record.times,
        hour,
        warming,
        air < _CHILLY_C,
        frost,
        iced & frost,
    )


def _own_sensors(record: Record, of_farm: bool) -> list[Sensor]:
    """Its anemometers and vanes; any vanes where it has none of its own.

    A turbine's anemometer without a value is listed too, since its power can stand in for it.
    """
    own = [sensor for sensor in record.sensors if (sensor.turbine is not None) == of_farm]
    cups = [sensor for sensor in own if sensor.kind == "anemometer"]
    producing = {sensor.turbine or "" for sensor in own if sensor.kind == "power" and of_farm}
    blank = sorted(producing - {cup.turbine for cup in cups}) if cups else []
    vanes = [sensor for sensor in own if sensor.kind == "vane"] or record.of_kind("vane")
    return [*cups, *(Sensor(name, "anemometer", turbine=name) for name in blank), *vanes]


def _warming_per_100_m(temperatures: Mapping[Sensor, FloatArray], rows: int) -> FloatArray:
    """To the highest thermometer, from that nearest to a third of its height."""
    by_height = {
        sensor.height_m: values
        for sensor, values in temperatures.items()
        if sensor.height_m and sensor.turbine is None and np.isfinite(values).mean() > 0.5
    }
    upper = max(by_height, default=0.0)
    below = [height for height in by_height if height <= upper - _LEAST_RISE_M]
    if not below:
        return np.full(rows, np.nan)
    lower = min(below, key=lambda height: abs(height - upper / 3))
    return np.asarray(100 * (by_height[upper] - by_height[lower]) / (upper - lower))
