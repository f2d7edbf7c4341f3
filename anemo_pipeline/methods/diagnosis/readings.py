"""The sound measurements of a mast or a farm, by channel, in the form that is compared."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from anemo_pipeline.methods.conditions import sound_rows
from anemo_pipeline.methods.conditions.settings import FROZEN, SLOWED
from anemo_pipeline.methods.diagnosis.stand_ins import telling_power_kw
from anemo_pipeline.methods.evidence import Spell
from anemo_pipeline.methods.sector_ratio.direction import median_of_known
from anemo_pipeline.methods.sector_ratio.settings import ReadingSettings
from anemo_pipeline.record import (
    DAY,
    BoolArray,
    FloatArray,
    IntArray,
    Kind,
    Record,
    Sensor,
    TimeArray,
    typical_interval_s,
)

# Thin ice comes before the ice that stops a cup, and outlasts it.
_ICE_LINGERS = DAY
_CONTROLS: tuple[Kind, ...] = ("power", "pitch", "rotor")


@dataclass(frozen=True, eq=False)
class Readings:
    """`means` has each anemometer's and vane's, with NaN where it is unsound.

    By a turbine's anemometer, `outputs_kw` is its power as logged, and `powers_kw` that in
    standard air, where it tells of the wind. `spreads` is a cup's turbulence intensity or a
    vane's standard deviation. `frost` marks rows that may hold thin ice, and `iced` those near
    ice that was seen.
    """

    times: TimeArray
    means: dict[str, FloatArray]
    spreads: dict[str, FloatArray]
    powers_kw: dict[str, FloatArray]
    temperatures_c: dict[str, FloatArray]
    frost: BoolArray
    iced: BoolArray
    sensors: dict[str, Sensor]
    outputs_kw: dict[str, FloatArray] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.times)

    @cached_property
    def interval_s(self) -> int:
        return typical_interval_s(self.times)

    def take(self, rows: slice | BoolArray | IntArray) -> Self:
        means, spreads, powers, temperatures, outputs = (
            {name: values[rows] for name, values in part.items()} for part in self._channels
        )
        frost, iced = self.frost[rows], self.iced[rows]
        return type(self)(
            self.times[rows],
            means,
            spreads,
            powers,
            temperatures,
            frost,
            iced,
            self.sensors,
            outputs,
        )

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

    @property
    def _channels(self) -> tuple[dict[str, FloatArray], ...]:
        return self.means, self.spreads, self.powers_kw, self.temperatures_c, self.outputs_kw


def joined(parts: Sequence[Readings]) -> Readings:
    """End to end, although their channels may differ."""

    def channels(kind: int) -> dict[str, FloatArray]:
        held = [(part._channels[kind], np.full(len(part), np.nan)) for part in parts]
        names = sorted({name for own, _ in held for name in own})
        return {n: np.concatenate([own.get(n, blank) for own, blank in held]) for n in names}

    return Readings(
        np.concatenate([part.times for part in parts]),
        channels(0),
        channels(1),
        channels(2),
        channels(3),
        np.concatenate([part.frost for part in parts]),
        np.concatenate([part.iced for part in parts]),
        {name: sensor for part in parts for name, sensor in part.sensors.items()},
        channels(4),
    )


def own_sensors(record: Record, of_farm: bool) -> list[Sensor]:
    """The farm's or the mast's anemometers and vanes; any vanes where it has none of its own."""
    own = [sensor for sensor in record.sensors if (sensor.turbine is not None) == of_farm]
    vanes = [sensor for sensor in own if sensor.kind == "vane"] or record.of_kind("vane")
    return [*(sensor for sensor in own if sensor.kind == "anemometer"), *vanes]


def read(
    record: Record, spells: Sequence[Spell], of_farm: bool, settings: ReadingSettings
) -> Readings:
    sound = sound_rows(record, spells)

    def values(sensor: Sensor | None) -> FloatArray:
        if sensor is None:
            return np.full(len(record), np.nan)
        return np.where(sound[sensor.name], record.channel(sensor), np.nan)

    beside = {(sensor.turbine, sensor.kind): sensor for sensor in record.sensors}
    thermometers = record.of_kind("thermometer")
    temperatures = {one.name: values(one) for one in thermometers}
    # The site's, as a nacelle's own thermometer is often wrong or missing.
    air = median_of_known(np.column_stack([values(None), *temperatures.values()]))
    means, spreads, powers, outputs = {}, {}, {}, {}
    for sensor in own_sensors(record, of_farm):
        mean = values(sensor)
        if sensor.kind == "anemometer" and (sensor.turbine, "power") in beside and of_farm:
            power, pitch, rotor = (values(beside.get((sensor.turbine, kind))) for kind in _CONTROLS)
            powers[sensor.name] = telling_power_kw(power, pitch, rotor, air, settings)
            outputs[sensor.name] = power
            # A nacelle anemometer reads differently behind a rotor that stands still.
            mean[power <= 0] = np.nan
        means[sensor.name] = mean
        if record.has(sensor, "std"):
            divisor = np.maximum(mean, 1) if sensor.kind == "anemometer" else mean * 0 + 1
            spreads[sensor.name] = record.channel(sensor, "std") / divisor
    iced = np.zeros(len(record), dtype=bool)
    for spell in spells:
        if spell.symptom in (FROZEN, SLOWED) and spell.sensor in means:
            reach = np.array([spell.start - _ICE_LINGERS, spell.end + _ICE_LINGERS])
            iced[slice(*np.searchsorted(record.times, reach))] = True
    frost = np.where(np.isnan(air), iced, air < settings.cold_below_c)
    on_mast = {
        one.name: temperatures[one.name] for one in thermometers if one.height_m and not of_farm
    }
    sensors = {one.name: one for one in record.sensors if one.name in means | on_mast}
    return Readings(
        record.times, means, spreads, powers, on_mast, frost, iced & frost, sensors, outputs
    )
